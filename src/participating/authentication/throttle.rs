//! Limits on what a source may ask, and on guessing passwords.
//!
//! Each act adds to a debt that time pays off. The ledger holds the moment at which it will be paid.

use std::net::IpAddr;
use std::time::Duration;

use crate::base::{Flow, Instant};
use crate::directory::User;
use crate::function::{Context, Ledger};
use crate::stack::Hop;

/// A source may send this much of its rate at once.
const REQUEST_BURST: Duration = Duration::from_secs(1);
/// What one wrong password costs.
const PENALTY: Duration = Duration::from_secs(10);
const GUESSES_PER_SOURCE: u32 = 20;
const GUESSES_PER_USER: u32 = 10;

pub fn octets(address: IpAddr) -> [u8; 16] {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    }
}

/// Whoever has one IPv6 address has its whole /64.
fn source_key(cx: &Context, address: IpAddr) -> u64 {
    let significant = if address.to_canonical().is_ipv4() { 16 } else { 8 };
    cx.secrets.digest(&[b"source", &octets(address)[..significant]])
}

#[derive(Clone, Copy)]
struct Debt<'a> {
    ledger: &'a Ledger,
    key: u64,
    now: Instant,
}

impl Debt<'_> {
    fn outstanding(self) -> Duration {
        Instant::from_nanos(self.ledger.get(self.key)) - self.now
    }

    fn add(self, cost: Duration) {
        self.ledger.raise(self.key, |paid| (Instant::from_nanos(paid).max(self.now) + cost).as_nanos());
    }

    fn reaches(self, guesses: u32) -> bool {
        self.outstanding() > PENALTY * (guesses - 1)
    }
}

/// `limits.requests_per_source`. A request that is refused costs nothing.
pub fn admit_request(cx: &Context, source: IpAddr) -> bool {
    let debt = Debt { ledger: &cx.registry.ledgers.requests, key: source_key(cx, source), now: cx.clock.now };
    let cost = Duration::from_secs(1) / cx.directory.settings.limits.requests_per_source.max(1);
    let admitted = debt.outstanding() + cost <= REQUEST_BURST;
    if admitted {
        debt.add(cost);
    }
    admitted
}

/// The wrong passwords that count against one attempt to authenticate.
pub struct Guesses<'a> {
    source: Debt<'a>,
    user: Debt<'a>,
}

impl<'a> Guesses<'a> {
    /// A registered client has its own account, which not even a stranger behind its NAT can touch.
    pub fn of(cx: &'a Context, user: &User, flow: Flow) -> Guesses<'a> {
        let (ledgers, now, id) = (&cx.registry.ledgers, cx.clock.now, user.id.as_str().as_bytes());
        let is_own = |hop: &Hop| matches!(hop, Hop::Flow(own) if *own == flow || (own.connection.is_some() && own.connection == flow.connection));
        let key = cx.secrets.digest(&[b"user", id]);
        if cx
            .registry
            .reach(&user.id)
            .is_some_and(|reach| reach.bindings.iter().any(|binding| is_own(&binding.hop)))
        {
            let own = |key| Debt { ledger: &ledgers.own_guesses, key, now };
            let path = cx.secrets.digest(&[id, &octets(flow.peer.ip()), &flow.peer.port().to_le_bytes()]);
            return Guesses { source: own(path), user: own(key) };
        }
        let common = |key| Debt { ledger: &ledgers.guesses, key, now };
        Guesses { source: common(source_key(cx, flow.peer.ip())), user: common(key) }
    }

    /// Guesses at a user shut out only the sources that have guessed wrong, never the user.
    pub fn are_used_up(&self) -> bool {
        self.source.reaches(GUESSES_PER_SOURCE)
            || (self.user.reaches(GUESSES_PER_USER) && self.source.reaches(1))
    }

    pub fn count_wrong(&self) {
        self.source.add(PENALTY);
        // Capped, so that the user's debt ends soon after the guessing does.
        if !self.user.reaches(2 * GUESSES_PER_USER) {
            self.user.add(PENALTY);
        }
    }
}
