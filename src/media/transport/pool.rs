//! One core's pairs of ports, and which legs use each.
//!
//! Legs that share a pair are told apart by their remote addresses. When we answer we know that
//! address, and pick a pair on which it is new. When we offer we do not, so we give the leg a pair
//! of its own while pairs are plentiful, and otherwise put at most [`BATCH_LEGS`] on one: a server
//! like this one can then answer each from a different pair. Offers and answers use different pairs,
//! so that two servers offering to each other at once cannot pick the same two.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use super::leg::Marks;
use super::{Channel, LegId, PortMap};
use crate::base::{CoreId, Instant, MediaPorts, Random};

/// The legs on a pair that is shared by choice.
const BATCH_LEGS: usize = 128;
/// The legs on a pair when nothing else is left. Each packet searches them.
const MAX_LEGS: usize = 1024;
/// Once this many pairs are in use, or half the pool, pairs are no longer plentiful.
const PLENTIFUL_PAIRS: usize = 1024;
/// Offers or answers alone take no more pairs than this while they can share.
const MAX_PAIRS_PER_USE: usize = 2048;
const SHARING_PROBES: usize = 8;
const BIND_ATTEMPTS: usize = 16;
/// After that many binds have failed in a row, the process is probably out of files.
const BIND_PAUSE: Duration = Duration::from_millis(100);
/// An empty pair stays bound this long, so that a busy server makes no system call per leg.
const LINGER: Duration = Duration::from_secs(1);
/// The pairs closed in one poll. The end of a large call frees hundreds at once.
const RELEASE_SLICE: usize = 32;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::media) struct Need {
    /// The reserve may be used.
    pub emergency: bool,
    /// One of many in a large session: an offer shares its pair at once.
    pub crowd: bool,
    /// A speech port that an answer should share if it can, so that one burst leaves in one batch.
    pub beside: Option<u16>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Use {
    #[default]
    Offers,
    Answers,
    Reserve,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tenant {
    pub leg: LegId,
    pub marks: Marks,
}

/// A datagram that may belong to a leg whose answer is still on its way.
#[derive(Debug)]
pub(super) struct Early {
    pub channel: Channel,
    pub from: SocketAddr,
    pub bytes: Box<[u8]>,
}

#[derive(Debug, Default)]
pub(super) struct Pair {
    port: u16,
    purpose: Use,
    /// Its place in `Pool::open`.
    position: usize,
    /// Oldest first.
    pub tenants: Vec<Tenant>,
    pub early: VecDeque<Early>,
}

impl Pair {
    fn suits(&self, marks: &Marks, limit: usize) -> bool {
        let unknown = *marks == Marks::default();
        self.tenants.len() < limit
            && (unknown || !self.tenants.iter().any(|tenant| tenant.marks.clash(marks)))
    }

    pub fn awaits_answer(&self) -> bool {
        self.tenants.iter().any(|tenant| tenant.marks == Marks::default())
    }
}

pub(super) struct Pool {
    core: CoreId,
    map: Arc<PortMap>,
    driver: Box<dyn MediaPorts>,
    pairs: Vec<Pair>,
    unbound: VecDeque<usize>,
    /// Bound and empty, each with the time at which to close it.
    idle: VecDeque<(usize, Instant)>,
    /// Per use: the pairs that have tenants and room for more.
    open: [Vec<usize>; 3],
    /// Per use: the pairs that have tenants.
    used: [usize; 3],
    ordinary: usize,
    reserve: usize,
    max_legs: usize,
    /// The pair that shared offers go to.
    filling: Option<usize>,
    cursor: usize,
    bind_again: Instant,
}

impl Pool {
    pub fn new(
        core: CoreId,
        map: Arc<PortMap>,
        file_budget: usize,
        driver: Box<dyn MediaPorts>,
        random: &mut Random,
    ) -> Pool {
        let pairs: Vec<_> = map.share(core).map(|port| Pair { port, ..Pair::default() }).collect();
        // Shuffled, so that ports are hard to guess and two servers on one host rarely collide.
        let mut unbound: VecDeque<_> = (0..pairs.len()).collect();
        for last in 1..unbound.len() {
            unbound.swap(last, random.below(last as u64 + 1) as usize);
        }
        let capacity = pairs.len().min(file_budget / 2);
        let reserve = (capacity * map.reserve_percent).div_ceil(100).min(capacity.saturating_sub(1));
        Pool {
            core,
            map,
            driver,
            pairs,
            unbound,
            idle: VecDeque::new(),
            open: Default::default(),
            used: [0; 3],
            ordinary: capacity - reserve,
            reserve,
            // The fewer the pairs, the sooner sharing makes sources ambiguous.
            max_legs: (8 * capacity).min(MAX_LEGS),
            filling: None,
            cursor: 0,
            bind_again: Instant::ORIGIN,
        }
    }

    pub fn ports_in_use(&self) -> usize {
        2 * self.used.iter().sum::<usize>()
    }

    pub fn bound_ports(&self) -> usize {
        2 * (self.pairs.len() - self.unbound.len())
    }

    fn index(&self, port: u16) -> Option<usize> {
        self.map.find(port).filter(|(core, ..)| *core == self.core).map(|(_, index, _)| index)
    }

    /// The pair that either of its ports names.
    pub fn pair(&mut self, port: u16) -> Option<&mut Pair> {
        self.index(port).map(|index| &mut self.pairs[index])
    }

    /// Finds a pair for a leg, which `tenant` makes from the speech port. An offer has no marks.
    pub fn place(
        &mut self,
        now: Instant,
        marks: Option<Marks>,
        need: Need,
        tenant: impl FnOnce(u16) -> LegId,
    ) -> Option<LegId> {
        let purpose = if marks.is_some() { Use::Answers } else { Use::Offers };
        let marks = marks.unwrap_or_default();
        let index = self.choose(now, purpose, &marks, need).or_else(|| self.squeeze(now, purpose, need))?;
        let pair = &mut self.pairs[index];
        let leg = tenant(pair.port);
        pair.tenants.push(Tenant { leg, marks });
        if pair.tenants.len() == self.max_legs {
            self.unlist(index);
        }
        Some(leg)
    }

    /// A pair on which the leg's packets will be unambiguous.
    fn choose(&mut self, now: Instant, purpose: Use, marks: &Marks, need: Need) -> Option<usize> {
        let plentiful = self.ordinary_used() < (self.ordinary / 2).min(PLENTIFUL_PAIRS);
        let fills = purpose == Use::Offers && (need.crowd || !plentiful);
        let neighbour = if fills { self.filling } else { need.beside.and_then(|port| self.index(port)) };
        if let Some(index) = neighbour.filter(|_| fills || purpose == Use::Answers) {
            let pair = &self.pairs[index];
            let in_use = pair.purpose == purpose && !pair.tenants.is_empty();
            if in_use && pair.suits(marks, BATCH_LEGS.min(self.max_legs)) {
                return Some(index);
            }
        }
        if purpose == Use::Answers
            && !plentiful
            && let Some(index) = self.probe(marks)
        {
            return Some(index);
        }
        if self.used[purpose as usize] < (self.ordinary * 3 / 4).min(MAX_PAIRS_PER_USE)
            && let Some(index) = self.take_empty(now, purpose)
        {
            self.filling = if fills { Some(index) } else { self.filling };
            return Some(index);
        }
        if need.emergency { self.take_empty(now, Use::Reserve) } else { None }
    }

    /// Any pair with room. A call whose source may be ambiguous is better than none.
    fn squeeze(&mut self, now: Instant, purpose: Use, need: Need) -> Option<usize> {
        self.next_open(purpose)
            .or_else(|| self.take_empty(now, purpose))
            .or_else(|| self.next_open(Use::Offers))
            .or_else(|| self.next_open(Use::Answers))
            .or_else(|| self.next_open(Use::Reserve).filter(|_| need.emergency))
    }

    fn ordinary_used(&self) -> usize {
        self.used[Use::Offers as usize] + self.used[Use::Answers as usize]
    }

    /// Looks at pairs far apart, since one peer's legs lie on neighbouring ones.
    fn probe(&mut self, marks: &Marks) -> Option<usize> {
        self.cursor = self.cursor.wrapping_add(1);
        let open = &self.open[Use::Answers as usize];
        let probes = SHARING_PROBES.min(open.len());
        let mut candidates = (0..probes).map(|n| open[(self.cursor + n * open.len() / probes) % open.len()]);
        candidates.find(|index| self.pairs[*index].suits(marks, self.max_legs))
    }

    fn next_open(&mut self, purpose: Use) -> Option<usize> {
        let open = &self.open[purpose as usize];
        // An answer has moved the cursor already, and a stride of two would skip half the pairs.
        self.cursor = self.cursor.wrapping_add(usize::from(purpose != Use::Answers));
        Some(open[self.cursor.checked_rem(open.len())?])
    }

    fn take_empty(&mut self, now: Instant, purpose: Use) -> Option<usize> {
        let allowed = match purpose {
            Use::Reserve => self.used[Use::Reserve as usize] < self.reserve,
            _ => self.ordinary_used() < self.ordinary,
        };
        if !allowed {
            return None;
        }
        let index = self.idle.pop_front().map(|(index, _)| index).or_else(|| self.bind(now))?;
        self.pairs[index].purpose = purpose;
        self.used[purpose as usize] += 1;
        self.list(index);
        Some(index)
    }

    fn bind(&mut self, now: Instant) -> Option<usize> {
        if now < self.bind_again {
            return None;
        }
        for _ in 0..BIND_ATTEMPTS.min(self.unbound.len()) {
            let index = self.unbound.pop_front()?;
            let port = self.pairs[index].port;
            if self.driver.bind(port) {
                if self.driver.bind(Channel::Floor.port(port)) {
                    self.map.set_bound(port, true);
                    return Some(index);
                }
                self.driver.release(port);
            }
            self.unbound.push_back(index);
        }
        self.bind_again = now + BIND_PAUSE;
        None
    }

    pub fn vacate(&mut self, now: Instant, port: u16, leg: LegId) {
        let Some(index) = self.index(port) else { return };
        if self.pairs[index].tenants.len() == self.max_legs {
            self.list(index);
        }
        let pair = &mut self.pairs[index];
        pair.tenants.retain(|tenant| tenant.leg != leg);
        if pair.tenants.is_empty() {
            pair.tenants.shrink_to(4);
            self.used[pair.purpose as usize] -= 1;
            self.unlist(index);
            self.idle.push_back((index, now + LINGER));
        }
    }

    /// Closes the pairs that have lingered, and says when the next will have.
    pub fn release_idle(&mut self, now: Instant) -> Option<Instant> {
        for _ in 0..RELEASE_SLICE {
            let Some((index, _)) = self.idle.pop_front_if(|(_, until)| *until <= now) else { break };
            let port = self.pairs[index].port;
            self.map.set_bound(port, false);
            Channel::BOTH.into_iter().for_each(|channel| self.driver.release(channel.port(port)));
            self.unbound.push_back(index);
        }
        self.idle.front().map(|(_, until)| *until)
    }

    fn list(&mut self, index: usize) {
        let pair = &mut self.pairs[index];
        let open = &mut self.open[pair.purpose as usize];
        pair.position = open.len();
        open.push(index);
    }

    fn unlist(&mut self, index: usize) {
        let Pair { purpose, position, .. } = self.pairs[index];
        let open = &mut self.open[purpose as usize];
        open.swap_remove(position);
        if let Some(moved) = open.get(position) {
            self.pairs[*moved].position = position;
        }
    }
}
