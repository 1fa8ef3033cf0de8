//! How long a worker's input has waited, and how fast it comes.

use std::time::{Duration, SystemTime};

use crate::base::{Clock, Instant, Load};

/// More than the two clocks drift apart, or than lies between reading one and the other.
const STEP: Duration = Duration::from_millis(20);
/// How long after a step datagrams that were stamped before it may still be queued.
const STEP_SHADOW: Duration = Duration::from_secs(1);
/// Input is dense from 32 a millisecond on, when a wake-up for each would cost more than the work.
const DENSE_WINDOW: Duration = Duration::from_millis(4);
const DENSE_INPUTS: usize = 128;

/// With less delay and fill than this, a worker has caught up with its input.
const CAUGHT_UP: Load = Load { delay: Duration::from_millis(10), fill_percent: 25 };
/// Two pauses in a row make a long time, but not this many batches.
const STANDING_BATCHES: u32 = 16;

pub struct Meter {
    clock: Clock,
    /// The kernel stamps datagrams with the wall clock, so after a step its stamps mean nothing.
    stamps_valid_from: Instant,
    delay: Duration,
    inputs: usize,
    window_start: Instant,
    window_inputs: usize,
    dense: bool,
    /// Since when the worker has been behind, and for how many batches.
    behind: Option<(Instant, u32)>,
}

impl Meter {
    pub fn new(clock: Clock) -> Meter {
        Meter {
            clock,
            stamps_valid_from: clock.now,
            delay: Duration::ZERO,
            inputs: 0,
            window_start: clock.now,
            window_inputs: 0,
            dense: false,
            behind: None,
        }
    }

    pub fn start_batch(&mut self, clock: Clock) {
        let expected = self.clock.wall + (clock.now - self.clock.now);
        if clock.wall.duration_since(expected).unwrap_or_else(|behind| behind.duration()) > STEP {
            self.stamps_valid_from = clock.now + STEP_SHADOW;
        }
        self.window_inputs += self.inputs;
        let window = clock.now - self.window_start;
        if window >= DENSE_WINDOW {
            self.dense = DENSE_WINDOW * self.window_inputs as u32 >= window * DENSE_INPUTS as u32;
            (self.window_start, self.window_inputs) = (clock.now, 0);
        }
        (self.clock, self.delay, self.inputs) = (clock, Duration::ZERO, 0);
    }

    pub fn datagram(&mut self, arrival: Option<SystemTime>) {
        let arrival = arrival.filter(|_| self.clock.now >= self.stamps_valid_from);
        self.input(
            arrival.and_then(|arrival| self.clock.wall.duration_since(arrival).ok()).unwrap_or_default(),
        );
    }

    pub fn queued_at(&mut self, queued: Instant) {
        self.input(self.clock.now - queued);
    }

    fn input(&mut self, delay: Duration) {
        self.inputs += 1;
        self.delay = self.delay.max(delay);
    }

    /// Ends a batch. Its load counts only if the queue is a standing one: after a pause of the
    /// thread, or a burst, serving what has piled up is quicker than refusing it would help.
    pub fn load(&mut self, fill_percent: u8, standing: Duration) -> Load {
        if self.delay < CAUGHT_UP.delay && fill_percent < CAUGHT_UP.fill_percent {
            self.behind = None;
            return Load::default();
        }
        let (since, batches) = self.behind.get_or_insert((self.clock.now, 0));
        *batches = batches.saturating_add(1);
        if standing.is_zero() || (self.clock.now - *since >= standing && *batches >= STANDING_BATCHES) {
            Load { delay: self.delay, fill_percent }
        } else {
            Load::default()
        }
    }

    /// The size of this batch.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// A worker that is behind counts too: starved of CPU, it reads slowly however much there is.
    pub fn is_dense(&self) -> bool {
        self.dense || self.behind.is_some_and(|(_, batches)| batches >= STANDING_BATCHES)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wall(millis: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_millis(millis)
    }

    fn clock(now_millis: u64, wall_millis: u64) -> Clock {
        Clock { now: Instant::ORIGIN + Duration::from_millis(now_millis), wall: wall(wall_millis) }
    }

    #[test]
    fn a_step_of_the_wall_clock_is_not_taken_for_delay() {
        let mut meter = Meter::new(clock(0, 5000));
        let mut delay = |clock, arrival| {
            meter.start_batch(clock);
            meter.datagram(Some(wall(arrival)));
            meter.delay.as_millis()
        };
        assert_eq!(delay(clock(100, 5100), 5070), 30);
        assert_eq!(delay(clock(110, 905_110), 5105), 0, "forwards");
        assert_eq!(delay(clock(120, 905_120), 5106), 0, "stamped before the step");
        assert_eq!(delay(clock(2000, 907_000), 906_960), 40);
        assert_eq!(delay(clock(2010, 1000), 907_005), 0, "backwards");
    }

    #[test]
    fn a_pause_is_no_load_but_a_standing_queue_is() {
        let mut meter = Meter::new(clock(0, 0));
        let mut batch = |at, waited| {
            meter.start_batch(clock(at, at));
            meter.datagram(Some(wall(at - waited)));
            meter.load(0, Duration::from_millis(100)).delay.as_millis()
        };
        assert_eq!([batch(1000, 900), batch(2000, 900), batch(2001, 0)], [0; 3], "two pauses");
        let reported: Vec<_> = (0..30).map(|n| batch(3000 + 5 * n, 60)).collect();
        assert_eq!((&reported[..20], &reported[20..]), (&[0; 20][..], &[60; 10][..]));
        assert_eq!([batch(3200, 1), batch(3201, 60)], [0; 2], "it has caught up");
    }

    #[test]
    fn a_burst_after_silence_is_not_dense_but_a_steady_flood_is() {
        let mut meter = Meter::new(clock(0, 0));
        let mut batch = |at, inputs| {
            meter.start_batch(clock(at, at));
            (0..inputs).for_each(|_| meter.datagram(None));
            meter.is_dense()
        };
        let dense = [batch(1000, 200), batch(2000, 200), batch(2004, 100), batch(2008, 0)];
        assert_eq!(dense, [false, false, true, false]);
    }
}
