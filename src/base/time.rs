//! Time as a value. Only the runtime reads a clock; everything below it is told the time.

use std::ops::{Add, AddAssign, Sub};
use std::time::{Duration, SystemTime};

/// A point on the monotonic clock, counted from an origin that all cores share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(u64);

impl Instant {
    pub const ORIGIN: Instant = Instant(0);

    pub const fn from_nanos(nanos: u64) -> Instant {
        Instant(nanos)
    }

    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

/// Saturates, because peers choose some of the durations.
impl Add<Duration> for Instant {
    type Output = Instant;

    fn add(self, span: Duration) -> Instant {
        Instant(self.0.saturating_add(u64::try_from(span.as_nanos()).unwrap_or(u64::MAX)))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}

/// Zero when `earlier` is in fact later.
impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Instant) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

/// Both clocks at one moment. Timers use only `now`, so a step of the wall clock moves none of them.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub now: Instant,
    /// For token expiry, dates in documents and stored records.
    pub wall: SystemTime,
}
