//! The limits on connections, which hold for the whole process.

use std::collections::hash_map::Entry;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arc_swap::ArcSwap;
use ipnet::IpNet;

use crate::base::Map;
use crate::runtime::Limits;

/// Its lock is taken when a connection opens or closes, and never for a message.
pub struct Admission {
    trusted: ArcSwap<Vec<IpNet>>,
    limits: Limits,
    open: Mutex<Open>,
}

#[derive(Default)]
struct Open {
    total: usize,
    untrusted: usize,
    by_source: Map<IpAddr, usize>,
}

/// One connection's place under the limits, given back when dropped.
pub struct Seat {
    admission: Arc<Admission>,
    /// If an untrusted source opened the connection.
    source: Option<IpAddr>,
}

impl Admission {
    pub fn new(trusted: Vec<IpNet>, limits: Limits) -> Admission {
        Admission { trusted: ArcSwap::from_pointee(trusted), limits, open: Mutex::default() }
    }

    pub fn set_trusted(&self, trusted: Vec<IpNet>) {
        self.trusted.store(trusted.into());
    }

    pub fn trusts(&self, peer: IpAddr) -> bool {
        self.trusted.load().iter().any(|network| network.contains(&peer))
    }

    /// `stranger` is the peer, if it is untrusted and opened the connection itself.
    pub fn admit(self: &Arc<Self>, stranger: Option<IpAddr>) -> Option<Seat> {
        let (limits, open) = (self.limits, &mut *self.lock());
        if open.total >= limits.connections {
            return None;
        }
        let source = stranger.map(source_of);
        if let Some(source) = source {
            let held = open.by_source.get(&source).copied().unwrap_or(0);
            let reserve = limits.connections / 10;
            if held >= limits.connections_per_source || open.untrusted >= limits.connections - reserve {
                return None;
            }
            open.by_source.insert(source, held + 1);
            open.untrusted += 1;
        }
        open.total += 1;
        Some(Seat { admission: self.clone(), source })
    }

    fn lock(&self) -> MutexGuard<'_, Open> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One IPv6 host commonly has a whole /64 to itself.
fn source_of(peer: IpAddr) -> IpAddr {
    match peer {
        IpAddr::V4(_) => peer,
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let open = &mut *self.admission.lock();
        open.total -= 1;
        if let Some(Entry::Occupied(mut held)) = self.source.map(|source| open.by_source.entry(source)) {
            open.untrusted -= 1;
            *held.get_mut() -= 1;
            if *held.get() == 0 {
                held.remove();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strangers_are_counted_by_prefix_and_leave_a_reserve() {
        let limits = Limits { connections: 10, connections_per_source: 1, ..Limits::default() };
        let admission = Arc::new(Admission::new(Vec::new(), limits));
        let stranger = |prefix, host| admission.admit(Some([0x2001, 0xdb8, 0, prefix, 0, 0, 0, host].into()));

        let mut seats: Vec<_> = stranger(0, 1).into_iter().chain(stranger(0, 2)).collect();
        assert_eq!(seats.len(), 1);
        seats.extend((1..20).filter_map(|prefix| stranger(prefix, 1)));
        assert_eq!(seats.len(), 9);
        seats.extend((0..5).filter_map(|_| admission.admit(None)));
        assert_eq!(seats.len(), 10);

        seats.clear();
        assert!(stranger(0, 2).is_some());
        assert!(admission.lock().by_source.is_empty());
    }
}
