//! What is left of a transaction while it only absorbs retransmissions (Timers J, L and M).
//!
//! These outnumber live transactions a thousand to one, so each is a digest and a few bits. All
//! last equally long, so a queue orders them and none needs a timer.

use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::time::Duration;

use crate::base::{Instant, Map};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tombstone {
    /// An INVITE server transaction whose final response needs no more retransmitting.
    Absorbing,
    /// A non-INVITE whose response held nothing but this status, or an INVITE that was shed.
    Answered(u16),
    /// A re-INVITE of ours: each 2xx gets its ACK.
    Reinvited,
    /// An initial INVITE of ours. A 2xx from any but the chosen dialog gets ACK and BYE.
    Invited { chosen_tag: Option<NonZeroU32>, forks: u8 },
}

/// Beyond this the oldest go early. That is 32 s of 85,000 calls a second on one core.
const CAPACITY: usize = 1 << 23;
/// Many small maps, so that growing one does not stall the worker.
const MAPS: usize = 256;
/// Tombstones are cleared in batches this far apart, and so last up to this much longer.
const GRAIN: Duration = Duration::from_millis(128);

/// The maps are far larger than any cache. Entered in a row, this many wait for memory together.
const NEWCOMERS: usize = 16;

pub(super) struct Tombstones {
    /// The latest, which are not in `maps` yet and count before them.
    newcomers: Vec<(u64, Tombstone)>,
    maps: Vec<Map<u64, Tombstone>>,
    /// Keys in order of arrival, in batches that expire together.
    batches: VecDeque<(Instant, Vec<u64>)>,
    len: usize,
}

impl Default for Tombstones {
    fn default() -> Self {
        Tombstones {
            newcomers: Vec::with_capacity(NEWCOMERS),
            maps: (0..MAPS).map(|_| Map::default()).collect(),
            batches: VecDeque::new(),
            len: 0,
        }
    }
}

impl Tombstones {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get_mut(&mut self, key: u64) -> Option<&mut Tombstone> {
        match self.newcomers.iter_mut().rfind(|(newcomer, _)| *newcomer == key) {
            Some((_, tombstone)) => Some(tombstone),
            None => self.maps[key as usize % MAPS].get_mut(&key),
        }
    }

    /// One that takes the place of another lasts only as long as that would have.
    pub fn insert(&mut self, key: u64, tombstone: Tombstone, until: Instant) {
        if self.newcomers.len() == NEWCOMERS {
            self.file_newcomers();
        }
        self.newcomers.push((key, tombstone));
        match self.batches.back_mut() {
            Some((expiry, keys)) if *expiry >= until => keys.push(key),
            _ => self.batches.push_back((until + GRAIN, vec![key])),
        }
        self.len += 1;
        if self.len > CAPACITY {
            self.clear_oldest();
        }
    }

    /// Clears a few that are due. False when none is.
    pub fn expire_some(&mut self, now: Instant) -> bool {
        let due = self.next_deadline().is_some_and(|expiry| expiry <= now);
        if due {
            self.clear_oldest();
        }
        due
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.batches.front().map(|(expiry, _)| *expiry)
    }

    fn file_newcomers(&mut self) {
        for (key, tombstone) in self.newcomers.drain(..) {
            self.maps[key as usize % MAPS].insert(key, tombstone);
        }
    }

    fn clear_oldest(&mut self) {
        self.file_newcomers();
        let Some((_, keys)) = self.batches.front_mut() else { return };
        for key in keys.drain(keys.len().saturating_sub(16)..) {
            self.maps[key as usize % MAPS].remove(&key);
            self.len -= 1;
        }
        if keys.is_empty() {
            self.batches.pop_front();
        }
    }
}
