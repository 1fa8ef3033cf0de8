//! How long a worker's input has waited, and how fast it comes.

use std::time::{Duration, SystemTime};

use crate::base::{Clock, Instant};

/// More than the two clocks drift apart, or than lies between reading one and the other.
const STEP: Duration = Duration::from_millis(20);
/// How long after a step datagrams that were stamped before it may still be queued.
const STEP_SHADOW: Duration = Duration::from_secs(1);
/// Input is dense from 32 a millisecond on, when a wake-up for each would cost more than the work.
const DENSE_WINDOW: Duration = Duration::from_millis(4);
const DENSE_INPUTS: usize = 128;

pub struct Meter {
    clock: Clock,
    /// The kernel stamps datagrams with the wall clock, so after a step its stamps mean nothing.
    stamps_valid_from: Instant,
    delay: Duration,
    inputs: usize,
    window_start: Instant,
    window_inputs: usize,
    dense: bool,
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

    /// The longest wait in this batch.
    pub fn delay(&self) -> Duration {
        self.delay
    }

    /// The size of this batch.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn is_dense(&self) -> bool {
        self.dense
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
            meter.delay().as_millis()
        };
        assert_eq!(delay(clock(100, 5100), 5070), 30);
        assert_eq!(delay(clock(110, 905_110), 5105), 0, "forwards");
        assert_eq!(delay(clock(120, 905_120), 5106), 0, "stamped before the step");
        assert_eq!(delay(clock(2000, 907_000), 906_960), 40);
        assert_eq!(delay(clock(2010, 1000), 907_005), 0, "backwards");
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
