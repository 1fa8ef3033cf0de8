//! The queues between cores. Nothing here sleeps or wakes anyone, so a single-threaded simulation
//! uses them just as the workers do.

use std::collections::VecDeque;

use crossbeam::queue::ArrayQueue;

use crate::base::{CoreId, Lane};

/// One bounded lock-free queue for each receiver and [`Lane`], shared by all senders.
pub struct Queues<T> {
    inboxes: Box<[[ArrayQueue<T>; 3]]>,
}

impl<T> Queues<T> {
    /// Each queue holds `capacity` items, and at least one.
    pub fn new(cores: usize, capacity: usize) -> Self {
        let inbox = |_| std::array::from_fn(|_| ArrayQueue::new(capacity.max(1)));
        Queues { inboxes: (0..cores).map(inbox).collect() }
    }

    /// Hands the item back if its queue is full.
    pub fn push(&self, to: CoreId, lane: Lane, item: T) -> Result<(), T> {
        self.inboxes[to.index()][lane as usize].push(item)
    }

    /// The oldest item of the most urgent lane.
    pub fn pop(&self, core: CoreId) -> Option<T> {
        // `pop` costs a fence even when there is nothing to take.
        self.inboxes[core.index()].iter().filter(|queue| !queue.is_empty()).find_map(ArrayQueue::pop)
    }

    pub fn is_empty(&self, core: CoreId) -> bool {
        self.inboxes[core.index()].iter().all(ArrayQueue::is_empty)
    }

    /// How many items wait for `core`, over all lanes.
    pub fn depth(&self, core: CoreId) -> usize {
        self.inboxes[core.index()].iter().map(ArrayQueue::len).sum()
    }

    /// How full the fullest lane of `core` is.
    pub fn fill_percent(&self, core: CoreId) -> u8 {
        let fill = |queue: &ArrayQueue<T>| percent(queue.len(), queue.capacity());
        self.inboxes[core.index()].iter().map(fill).max().unwrap_or(0)
    }
}

/// What became of a posted item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Queued,
    /// Its queue is full, so it waits at the sender for [`Backlog::retry`].
    Held,
    /// Its queue is full and its lane is [`Lane::Datagram`].
    Dropped,
}

/// One sender's way into the [`Queues`]. It keeps, in order, what may not be dropped and did not fit.
///
/// The backlog refuses nothing. It stays bounded because its owner reports
/// [`Backlog::fill_percent`] as load, and takes no input from the network while [`Backlog::is_full`]:
/// past the limit, only work that the core had already accepted can add to it.
pub struct Backlog<T> {
    held: Box<[[VecDeque<T>; 2]]>,
    len: usize,
    limit: usize,
}

impl<T> Backlog<T> {
    const LANES: [Lane; 2] = [Lane::Emergency, Lane::Ordinary];

    pub fn new(cores: usize, limit: usize) -> Self {
        Backlog { held: (0..cores).map(|_| Default::default()).collect(), len: 0, limit: limit.max(1) }
    }

    pub fn post(&mut self, queues: &Queues<T>, to: CoreId, lane: Lane, item: T) -> Delivery {
        let Some(held) = self.held[to.index()].get_mut(lane as usize) else {
            return queues.push(to, lane, item).map_or(Delivery::Dropped, |()| Delivery::Queued);
        };
        let pushed = if held.is_empty() { queues.push(to, lane, item) } else { Err(item) };
        let Err(item) = pushed else { return Delivery::Queued };
        held.push_back(item);
        self.len += 1;
        Delivery::Held
    }

    /// Moves on whatever fits now, and calls `reached` once for each core that got something.
    pub fn retry(&mut self, queues: &Queues<T>, mut reached: impl FnMut(CoreId)) {
        if self.is_empty() {
            return;
        }
        for (to, lanes) in (0..).map(CoreId).zip(&mut self.held) {
            let before = self.len;
            for (lane, held) in Self::LANES.into_iter().zip(lanes) {
                while let Some(item) = held.pop_front() {
                    if let Err(item) = queues.push(to, lane, item) {
                        held.push_front(item);
                        break;
                    }
                    self.len -= 1;
                }
            }
            if self.len < before {
                reached(to);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn is_full(&self) -> bool {
        self.len >= self.limit
    }

    pub fn fill_percent(&self) -> u8 {
        percent(self.len, self.limit)
    }
}

/// `used` as a share of `capacity`, at most 100.
pub(super) fn percent(used: usize, capacity: usize) -> u8 {
    (used.saturating_mul(100) / capacity.max(1)).min(100) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    const TO: CoreId = CoreId(1);

    fn drain(queues: &Queues<u32>) -> Vec<u32> {
        std::iter::from_fn(|| queues.pop(TO)).collect()
    }

    #[test]
    fn emergencies_overtake_the_other_lanes() {
        let queues = Queues::new(2, 4);
        for (lane, item) in [(Lane::Datagram, 3), (Lane::Ordinary, 2), (Lane::Emergency, 1)] {
            queues.push(TO, lane, item).unwrap();
        }
        assert_eq!((queues.depth(TO), queues.fill_percent(TO)), (3, 25));
        assert!(queues.is_empty(CoreId(0)));
        assert_eq!(drain(&queues), [1, 2, 3]);
    }

    #[test]
    fn a_full_queue_drops_only_datagrams() {
        let (queues, mut backlog) = (Queues::new(2, 1), Backlog::new(2, 2));
        let mut post_two = |lane| [0, 1].map(|item| backlog.post(&queues, TO, lane, item));
        assert_eq!(post_two(Lane::Datagram), [Delivery::Queued, Delivery::Dropped]);
        assert_eq!(post_two(Lane::Ordinary), [Delivery::Queued, Delivery::Held]);
        assert_eq!(post_two(Lane::Emergency), [Delivery::Queued, Delivery::Held]);
        assert_eq!((backlog.is_full(), backlog.fill_percent()), (true, 100));
    }

    #[test]
    fn a_later_item_does_not_overtake_a_held_one() {
        let (queues, mut backlog) = (Queues::new(2, 2), Backlog::new(2, 8));
        for item in 0..3 {
            backlog.post(&queues, TO, Lane::Ordinary, item);
        }
        assert_eq!(drain(&queues), [0, 1]);
        assert_eq!(backlog.post(&queues, TO, Lane::Ordinary, 3), Delivery::Held);

        let mut reached = Vec::new();
        backlog.retry(&queues, |core| reached.push(core));
        assert_eq!((drain(&queues), reached, backlog.len()), (vec![2, 3], vec![TO], 0));
    }
}
