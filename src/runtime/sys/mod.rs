//! Safe wrappers for the system calls that the standard library and `socket2` lack.
#![allow(unsafe_code)]

mod address;
mod allocator;
mod heap;
mod poller;
mod process;
mod receive;
mod send;
mod signals;
mod socket;

use std::io;
use std::os::fd::{FromRawFd, OwnedFd};

pub use allocator::{Allocator, keep_freed_blocks};
pub use heap::{keep_freed_memory, prepare_heap};
pub use poller::{Poller, Source};
pub use process::{allowed_cpus, pin_thread, raise_open_files_limit, reserve_descriptors};
pub use receive::{CONTROL_BYTES, Datagram, NAME_BYTES, ReceiveBatch};
pub use send::{Packets, SendBatch};
pub use signals::{EventFd, TimerFd, Watched};
pub use socket::SocketExt;

/// Turns the C convention for failure into ours.
fn check(result: libc::c_int) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

/// # Safety
/// `result` comes straight from a call that creates a descriptor.
unsafe fn new_fd(result: libc::c_int) -> io::Result<OwnedFd> {
    check(result)?;
    // SAFETY: the descriptor is new, so nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(result) })
}

/// A kernel structure that can be copied from and to bytes.
///
/// # Safety
/// Every bit pattern is a valid value, and the type has no padding.
unsafe trait Plain: Copy {
    fn read(bytes: &[u8]) -> Option<Self> {
        // SAFETY: the bytes are there, and any bytes make a valid value.
        (bytes.len() >= size_of::<Self>()).then(|| unsafe { bytes.as_ptr().cast::<Self>().read_unaligned() })
    }

    fn as_bytes(&self) -> &[u8] {
        // SAFETY: without padding, every byte of the value is initialised.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), size_of::<Self>()) }
    }
}

macro_rules! plain {
    ($($kind:ty),*) => {
        // SAFETY: each is made of integers only, laid out without gaps.
        $(unsafe impl Plain for $kind {})*
    };
}

plain!(u16, libc::sockaddr_in, libc::sockaddr_in6, libc::cmsghdr, libc::timespec);
plain!(libc::in_pktinfo, libc::in6_pktinfo, libc::sock_extended_err);

/// A message header that points at nothing. Some C libraries hide fields, so it cannot be spelt out.
pub fn empty_header() -> libc::msghdr {
    // SAFETY: null pointers and zero lengths are valid.
    unsafe { std::mem::zeroed() }
}

/// Control messages start on multiples of the word size.
const fn control_align(length: usize) -> usize {
    length.next_multiple_of(size_of::<usize>())
}
