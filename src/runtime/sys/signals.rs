//! Descriptors that end a worker's wait. They are watched for edges, so none is ever read.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::rc::Rc;
use std::time::Duration;

use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::{check, new_fd};

pub struct EventFd(OwnedFd);

impl EventFd {
    pub fn new() -> io::Result<EventFd> {
        // SAFETY: takes no pointer, and creates the descriptor.
        unsafe { new_fd(libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK)) }.map(EventFd)
    }

    pub fn signal(&self) {
        // SAFETY: takes no pointer. It fails only once the count has reached 2^64.
        unsafe { libc::eventfd_write(self.0.as_raw_fd(), 1) };
    }
}

impl AsFd for EventFd {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// A one-shot timer on the monotonic clock.
pub struct TimerFd(OwnedFd);

impl TimerFd {
    pub fn new() -> io::Result<TimerFd> {
        let flags = libc::TFD_CLOEXEC | libc::TFD_NONBLOCK;
        // SAFETY: takes no pointer, and creates the descriptor.
        unsafe { new_fd(libc::timerfd_create(libc::CLOCK_MONOTONIC, flags)) }.map(TimerFd)
    }

    pub fn set(&self, after: Duration) -> io::Result<()> {
        // Zero would disarm the timer.
        let after = after.max(Duration::from_nanos(1));
        let timer = libc::itimerspec {
            it_interval: libc::timespec { tv_sec: 0, tv_nsec: 0 },
            it_value: libc::timespec { tv_sec: after.as_secs() as _, tv_nsec: after.subsec_nanos().into() },
        };
        // SAFETY: `timer` outlives the call, and the old value may be null.
        check(unsafe { libc::timerfd_settime(self.0.as_raw_fd(), 0, &timer, std::ptr::null_mut()) }).map(drop)
    }
}

impl AsFd for TimerFd {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// A descriptor that tokio watches for us, and that stays open meanwhile.
pub struct Watched(RawFd, #[expect(dead_code, reason = "held to keep the descriptor open")] Rc<dyn AsFd>);

impl Watched {
    pub fn register(owner: Rc<dyn AsFd>) -> io::Result<AsyncFd<Watched>> {
        let watched = Watched(owner.as_fd().as_raw_fd(), owner);
        // SAFETY: `watched` always names the same descriptor, and keeps its owner alive.
        Ok(unsafe { AsyncFd::register_with_interest(watched, Interest::READABLE) }?)
    }
}

impl AsRawFd for Watched {
    fn as_raw_fd(&self) -> RawFd {
        self.0
    }
}
