//! A hierarchical timer wheel with millisecond ticks. Starting and cancelling take constant time,
//! and a cancelled timer leaves nothing behind.

use super::{Instant, Key, Slab};

const NANOS_PER_TICK: u64 = 1_000_000;
const SLOT_BITS: u32 = 6;
const SLOTS: usize = 1 << SLOT_BITS;
/// Enough for every tick that an [`Instant`] can name.
const LEVELS: usize = 8;
const _: () = assert!(u64::MAX / NANOS_PER_TICK < 1 << (SLOT_BITS as usize * LEVELS));

/// Names a running timer. Cancelling one that has fired or was cancelled does nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerId(Key<()>);

struct Entry<T> {
    tick: u64,
    bucket: u16,
    position: u32,
    event: T,
}

pub struct Wheel<T> {
    entries: Slab<Entry<T>>,
    /// Level `n` holds the timers whose tick first differs from `tick` in its `n`th group of bits.
    buckets: Vec<Vec<Key<Entry<T>>>>,
    occupied: [u64; LEVELS],
    tick: u64,
}

impl<T> Default for Wheel<T> {
    fn default() -> Self {
        let buckets = (0..LEVELS * SLOTS).map(|_| Vec::new()).collect();
        Wheel { entries: Slab::default(), buckets, occupied: [0; LEVELS], tick: 0 }
    }
}

impl<T> Wheel<T> {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The timer fires at `deadline` rounded up to a tick, never before.
    pub fn start(&mut self, deadline: Instant, event: T) -> TimerId {
        let tick = deadline.as_nanos().div_ceil(NANOS_PER_TICK).max(self.tick);
        let key = self.entries.insert(Entry { tick, bucket: 0, position: 0, event });
        self.file(key);
        TimerId(Key::from_bits(key.to_bits()).expect("a key's own bits are valid"))
    }

    /// Cancels the timer that `timer` holds, if any, and puts a new one in its place.
    pub fn restart(&mut self, timer: &mut Option<TimerId>, deadline: Instant, event: T) {
        self.stop(timer);
        *timer = Some(self.start(deadline, event));
    }

    pub fn stop(&mut self, timer: &mut Option<TimerId>) {
        let key = timer.take().and_then(|id| Key::from_bits(id.0.to_bits()));
        let Some(entry) = key.and_then(|key| self.entries.remove(key)) else { return };
        let (index, position) = (usize::from(entry.bucket), entry.position as usize);
        let bucket = &mut self.buckets[index];
        bucket.swap_remove(position);
        if let Some(moved) = bucket.get(position).and_then(|key| self.entries.get_mut(*key)) {
            moved.position = entry.position;
        } else if bucket.is_empty() {
            self.occupied[index / SLOTS] &= !(1 << (index % SLOTS));
        }
    }

    /// When [`Wheel::pop`] should next be called. That may be before any timer is due, to move
    /// distant timers down a level.
    pub fn next_deadline(&self) -> Option<Instant> {
        self.first_bucket().map(|(_, tick)| Instant::from_nanos(tick.saturating_mul(NANOS_PER_TICK)))
    }

    /// Takes one timer that is due.
    pub fn pop(&mut self, now: Instant) -> Option<T> {
        let now = now.as_nanos() / NANOS_PER_TICK;
        while let Some((index, tick)) = self.first_bucket().filter(|(_, tick)| *tick <= now) {
            self.tick = tick;
            if index < SLOTS {
                let key = self.buckets[index].pop()?;
                if self.buckets[index].is_empty() {
                    self.occupied[0] &= !(1 << index);
                }
                return self.entries.remove(key).map(|entry| entry.event);
            }
            self.occupied[index / SLOTS] &= !(1 << (index % SLOTS));
            for key in std::mem::take(&mut self.buckets[index]) {
                self.file(key);
            }
        }
        self.tick = self.tick.max(now);
        None
    }

    /// The earliest bucket that holds anything, and the first tick that it covers.
    fn first_bucket(&self) -> Option<(usize, u64)> {
        let level = self.occupied.iter().position(|slots| *slots != 0)?;
        let slot = self.occupied[level].trailing_zeros();
        let shift = level as u32 * SLOT_BITS;
        let above = self.tick >> (shift + SLOT_BITS) << (shift + SLOT_BITS);
        Some((level * SLOTS + slot as usize, above | u64::from(slot) << shift))
    }

    fn file(&mut self, key: Key<Entry<T>>) {
        let Some(entry) = self.entries.get_mut(key) else { return };
        let level = ((entry.tick ^ self.tick) | 1).ilog2() / SLOT_BITS;
        let slot = (entry.tick >> (level * SLOT_BITS)) as usize % SLOTS;
        let index = level as usize * SLOTS + slot;
        (entry.bucket, entry.position) = (index as u16, self.buckets[index].len() as u32);
        self.buckets[index].push(key);
        self.occupied[level as usize] |= 1 << slot;
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::base::Random;

    #[test]
    fn every_timer_that_is_not_stopped_fires_on_its_tick() {
        let mut random = Random::from_number(1);
        let (mut wheel, mut now) = (Wheel::default(), Instant::ORIGIN);
        let (mut started, mut stopped, mut fired) = (Vec::new(), Vec::new(), Vec::new());
        for round in 0..5000 {
            let magnitude = random.below(34);
            let deadline = now + Duration::from_millis(random.below(1 << magnitude));
            started.push(Some(wheel.start(deadline, (round, deadline))));
            let victim = random.below(started.len() as u64 * 3) as usize;
            if victim < started.len() && started[victim].is_some() {
                wheel.stop(&mut started[victim]);
                stopped.push(victim);
            }
            while let Some(next) = wheel.next_deadline().filter(|_| round == 4999 || random.below(2) == 0) {
                now = now.max(next);
                while let Some((timer, deadline)) = wheel.pop(now) {
                    assert_eq!(deadline, now);
                    started[timer] = None;
                    fired.push(timer);
                }
            }
        }
        fired.append(&mut stopped);
        fired.sort_unstable();
        assert_eq!(fired, (0..5000).collect::<Vec<_>>());
        assert!(wheel.is_empty());
    }

    #[test]
    fn the_most_distant_deadline_neither_overflows_nor_fires() {
        let mut wheel = Wheel::default();
        wheel.start(Instant::ORIGIN + Duration::MAX, ());
        assert_eq!(wheel.pop(Instant::ORIGIN + Duration::from_secs(1 << 32)), None);
        assert_eq!(wheel.len(), 1);
    }
}
