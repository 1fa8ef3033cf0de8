//! Socket options.

use std::io;
use std::os::fd::AsRawFd;

use socket2::Socket;

use super::check;

/// The state of a socket's receive buffer.
#[derive(Clone, Copy, Debug)]
pub struct ReceiveQueue {
    pub used_bytes: usize,
    pub capacity_bytes: usize,
    /// Since the socket was made. Wraps around.
    pub drops: u32,
}

pub trait SocketExt {
    fn set_option(&self, level: i32, name: i32, value: i32) -> io::Result<()>;

    /// Sizes both buffers: past `net.core.rmem_max` and `wmem_max` if we may, else up to them.
    fn set_buffers(&self, bytes: usize) -> io::Result<()> {
        let bytes = i32::try_from(bytes).unwrap_or(i32::MAX);
        [(libc::SO_RCVBUFFORCE, libc::SO_RCVBUF), (libc::SO_SNDBUFFORCE, libc::SO_SNDBUF)]
            .into_iter()
            .try_for_each(|(forced, capped)| {
                self.set_option(libc::SOL_SOCKET, forced, bytes)
                    .or_else(|_| self.set_option(libc::SOL_SOCKET, capped, bytes))
            })
    }

    fn receive_queue(&self) -> io::Result<ReceiveQueue>;
}

impl SocketExt for Socket {
    fn set_option(&self, level: i32, name: i32, value: i32) -> io::Result<()> {
        let length = size_of_val(&value) as libc::socklen_t;
        // SAFETY: the pointer and length are those of `value`.
        check(unsafe { libc::setsockopt(self.as_raw_fd(), level, name, (&raw const value).cast(), length) })
            .map(drop)
    }

    fn receive_queue(&self) -> io::Result<ReceiveQueue> {
        let mut info = [0u32; libc::SK_MEMINFO_DROPS as usize + 1];
        let mut length = size_of_val(&info) as libc::socklen_t;
        let buffer = info.as_mut_ptr().cast();
        // SAFETY: the pointer and length are those of `info`.
        check(unsafe {
            libc::getsockopt(self.as_raw_fd(), libc::SOL_SOCKET, libc::SO_MEMINFO, buffer, &mut length)
        })?;
        Ok(ReceiveQueue {
            used_bytes: info[libc::SK_MEMINFO_RMEM_ALLOC as usize] as usize,
            capacity_bytes: info[libc::SK_MEMINFO_RCVBUF as usize] as usize,
            drops: info[libc::SK_MEMINFO_DROPS as usize],
        })
    }
}
