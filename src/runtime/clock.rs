//! The real clocks, and the alarm that wakes a worker at its deadline.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::SystemTime;

use super::sys::TimerFd;
use crate::base::{Clock, Instant};

/// Counts from the moment at which it was made. Copies share that origin.
#[derive(Clone, Copy, Debug)]
pub struct SystemClock(std::time::Instant);

impl SystemClock {
    pub fn start() -> SystemClock {
        SystemClock(std::time::Instant::now())
    }

    pub fn now(self) -> Instant {
        Instant::ORIGIN + self.0.elapsed()
    }

    pub fn read(self) -> Clock {
        Clock { now: self.now(), wall: SystemTime::now() }
    }
}

/// A timeout on every wait would have the kernel start and cancel a hardware timer each time. This
/// one is set only when the deadline comes nearer, at the price of ringing early now and then.
pub struct Alarm {
    timer: TimerFd,
    rings_at: Instant,
}

impl Alarm {
    pub fn new() -> io::Result<Alarm> {
        Ok(Alarm { timer: TimerFd::new()?, rings_at: Instant::ORIGIN })
    }

    /// Makes sure that it rings no later than `deadline`.
    pub fn ring_by(&mut self, deadline: Instant, now: Instant) -> io::Result<()> {
        if self.rings_at <= now || deadline < self.rings_at {
            self.timer.set(deadline - now)?;
            self.rings_at = deadline;
        }
        Ok(())
    }
}

impl AsFd for Alarm {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.timer.as_fd()
    }
}
