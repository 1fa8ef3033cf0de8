//! The floor request queue: by rank, then priority, then arrival.

use std::cmp::Reverse;

use super::Rank;
use crate::media::LegId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Request {
    pub leg: LegId,
    pub rank: Rank,
    pub priority: u8,
}

impl Request {
    fn order(&self) -> Reverse<(Rank, u8)> {
        Reverse((self.rank, self.priority))
    }
}

/// No longer than `floor.queue_size`, except that it always has room for one pre-emptive request.
#[derive(Debug, Default)]
pub(super) struct Queue(Vec<Request>);

impl Queue {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// A request and its position, from 1.
    pub fn find(&self, leg: LegId) -> Option<(usize, Request)> {
        (1..).zip(self.0.iter().copied()).find(|(_, request)| request.leg == leg)
    }

    /// A repeated request keeps its place.
    pub fn insert(&mut self, request: Request) {
        if !self.0.contains(&request) {
            self.remove(request.leg);
            self.0.insert(self.0.partition_point(|ahead| ahead.order() <= request.order()), request);
        }
    }

    pub fn remove(&mut self, leg: LegId) {
        self.0.retain(|request| request.leg != leg);
    }

    pub fn take_first(&mut self) -> Option<Request> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    pub fn take_last_below(&mut self, rank: Rank) -> Option<Request> {
        self.0.pop_if(|last| last.rank < rank)
    }

    pub fn legs(&self) -> Vec<LegId> {
        self.0.iter().map(|request| request.leg).collect()
    }

    pub fn limit_rank(&mut self, rank: Rank) {
        self.0.iter_mut().for_each(|request| request.rank = request.rank.min(rank));
        self.0.sort_by_key(Request::order);
    }
}
