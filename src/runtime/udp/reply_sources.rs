//! Which of our addresses each peer last wrote to.

use std::hash::BuildHasher;
use std::net::{IpAddr, SocketAddr};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const SLOTS: usize = 1 << 18;
/// A slot holds a position in `locals` in these bits, and part of the peer's hash in the rest.
const LOCAL_MASK: u32 = 0xff;

/// Lets a wildcard listener answer from the address that a request came to (RFC 3581 4), even when
/// another core answers. It is a lock-free cache of fixed size: for a peer that it does not hold,
/// the routing table chooses.
pub struct ReplySources {
    hasher: foldhash::quality::RandomState,
    slots: Box<[AtomicU32]>,
    locals: [OnceLock<IpAddr>; LOCAL_MASK as usize + 1],
}

impl Default for ReplySources {
    fn default() -> Self {
        ReplySources {
            hasher: Default::default(),
            slots: (0..SLOTS).map(|_| AtomicU32::new(0)).collect(),
            locals: [const { OnceLock::new() }; _],
        }
    }
}

impl ReplySources {
    pub fn remember(&self, peer: SocketAddr, local: IpAddr) {
        let (slot, tag) = self.locate(peer);
        let position = self.locals.iter().position(|known| *known.get_or_init(|| local) == local);
        let entry = position.map_or(0, |position| tag | position as u32);
        // Writing only a change keeps the cache line shared between the cores.
        if slot.load(Relaxed) != entry {
            slot.store(entry, Release);
        }
    }

    pub fn get(&self, peer: SocketAddr) -> Option<IpAddr> {
        let (slot, tag) = self.locate(peer);
        let entry = slot.load(Acquire);
        let local = self.locals[(entry & LOCAL_MASK) as usize].get().filter(|_| entry & !LOCAL_MASK == tag);
        local.copied().filter(|local| local.is_ipv4() == peer.is_ipv4())
    }

    /// For when sending from the address fails, since the host may have lost it.
    pub fn forget(&self, peer: SocketAddr) {
        self.locate(peer).0.store(0, Relaxed);
    }

    /// A tag is never zero, so an empty slot matches no peer.
    fn locate(&self, peer: SocketAddr) -> (&AtomicU32, u32) {
        let hash = self.hasher.hash_one(peer);
        (&self.slots[hash as usize % SLOTS], (hash >> 32) as u32 & !LOCAL_MASK | 1 << 31)
    }
}
