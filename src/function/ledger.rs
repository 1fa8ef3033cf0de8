//! What all cores must agree on about strangers, who choose their core by their Call-ID.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const SLOTS: usize = 1 << 16;

/// A fixed number of values that only rise, each found by a keyed hash. Keys may share a value, so
/// it suits only checks that then err towards caution. It takes no memory until it is used.
#[derive(Default)]
pub struct Ledger(OnceLock<Box<[AtomicU64]>>);

impl Ledger {
    pub fn get(&self, hash: u64) -> u64 {
        self.slot(hash).load(Relaxed)
    }

    /// Raises a value to what `next` makes of it. False when that is no higher.
    pub fn raise(&self, hash: u64, next: impl Fn(u64) -> u64) -> bool {
        self.slot(hash).fetch_update(Relaxed, Relaxed, |old| Some(next(old)).filter(|new| *new > old)).is_ok()
    }

    fn slot(&self, hash: u64) -> &AtomicU64 {
        &self.0.get_or_init(|| (0..SLOTS).map(|_| AtomicU64::new(0)).collect())[hash as usize % SLOTS]
    }
}

#[derive(Default)]
pub struct Ledgers {
    /// The latest use of a digest nonce.
    pub nonces: Ledger,
    /// When a source will have paid off its requests.
    pub requests: Ledger,
    /// When a source, or a user, will have lived down its wrong passwords.
    pub guesses: Ledger,
    /// The same for the path of a registered client, where no stranger's guesses can count.
    pub own_guesses: Ledger,
}
