//! An epoll set.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use super::{check, new_fd};
use crate::base::ListenerId;

/// What a descriptor in the set is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The doorbell or the alarm. It only ends a wait, and is never read.
    Signal,
    Sip(ListenerId),
    Acceptor(ListenerId),
    Media(u16),
}

impl Source {
    fn to_bits(self) -> u64 {
        match self {
            Source::Signal => 0,
            Source::Sip(listener) => 1 << 16 | u64::from(listener.0),
            Source::Acceptor(listener) => 2 << 16 | u64::from(listener.0),
            Source::Media(port) => 3 << 16 | u64::from(port),
        }
    }

    fn from_bits(bits: u64) -> Source {
        match bits >> 16 {
            1 => Source::Sip(ListenerId(bits as u8)),
            2 => Source::Acceptor(ListenerId(bits as u8)),
            3 => Source::Media(bits as u16),
            _ => Source::Signal,
        }
    }
}

/// Sockets are reported for as long as they have input, in rotation, so none can starve another.
/// Closing a descriptor takes it out of the set.
pub struct Poller(OwnedFd);

impl Poller {
    const EVENTS: usize = 64;

    pub fn new() -> io::Result<Poller> {
        // SAFETY: takes no pointer, and creates the descriptor.
        unsafe { new_fd(libc::epoll_create1(libc::EPOLL_CLOEXEC)) }.map(Poller)
    }

    pub fn add(&self, fd: BorrowedFd<'_>, source: Source) -> io::Result<()> {
        let edge = if source == Source::Signal { libc::EPOLLET } else { 0 };
        self.control(libc::EPOLL_CTL_ADD, fd, libc::EPOLLIN | edge, source)
    }

    /// Stops or resumes the reports for a socket in the set.
    pub fn watch(&self, fd: BorrowedFd<'_>, source: Source, watched: bool) -> io::Result<()> {
        self.control(libc::EPOLL_CTL_MOD, fd, if watched { libc::EPOLLIN } else { 0 }, source)
    }

    fn control(&self, operation: i32, fd: BorrowedFd<'_>, events: i32, source: Source) -> io::Result<()> {
        let mut event = libc::epoll_event { events: events as u32, u64: source.to_bits() };
        // SAFETY: `event` outlives the call.
        check(unsafe { libc::epoll_ctl(self.0.as_raw_fd(), operation, fd.as_raw_fd(), &mut event) }).map(drop)
    }

    /// Calls `ready` for some of the ready sources, saying whether each has an error to read.
    pub fn wait(&self, block: bool, mut ready: impl FnMut(Source, bool)) -> io::Result<()> {
        let mut events = [libc::epoll_event { events: 0, u64: 0 }; Self::EVENTS];
        let timeout = if block { -1 } else { 0 };
        // SAFETY: `events` has room for as many as we ask for.
        let result = unsafe {
            libc::epoll_wait(self.0.as_raw_fd(), events.as_mut_ptr(), Self::EVENTS as i32, timeout)
        };
        let count = match check(result) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            other => other?,
        };
        for event in &events[..count] {
            ready(Source::from_bits(event.u64), event.events & libc::EPOLLERR as u32 != 0);
        }
        Ok(())
    }
}

impl AsFd for Poller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
