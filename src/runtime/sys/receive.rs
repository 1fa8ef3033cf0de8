//! `recvmmsg`, and the control messages that come with a datagram.

use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::{Duration, SystemTime};

use super::{Plain, address, check, control_align, empty_header};

/// Room for either kind of socket address, rounded up to keep what follows aligned.
pub const NAME_BYTES: usize = 32;
/// Room for a timestamp, a local address and an ICMP error with its sender.
pub const CONTROL_BYTES: usize = 160;

/// A datagram in a receive buffer.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    /// The sender or, from an error queue, where the refused datagram was going.
    pub peer: SocketAddr,
    pub bytes: &'a [u8],
    pub truncated: bool,
    control: &'a [u8],
}

impl<'a> Datagram<'a> {
    pub fn new(name: &[u8], control: &'a [u8], bytes: &'a [u8], truncated: bool) -> Option<Self> {
        Some(Datagram { peer: address::decode(name)?, bytes, truncated, control })
    }

    /// When the kernel received it, under `SO_TIMESTAMPNS`.
    pub fn arrival(&self) -> Option<SystemTime> {
        let stamp: libc::timespec = self.control(libc::SOL_SOCKET, libc::SO_TIMESTAMPNS)?;
        let since_epoch = Duration::new(stamp.tv_sec.try_into().ok()?, stamp.tv_nsec.try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since_epoch)
    }

    /// The address of ours that it came to, under `IP_PKTINFO` or `IPV6_RECVPKTINFO`.
    pub fn local_address(&self) -> Option<IpAddr> {
        if self.peer.is_ipv4() {
            let info: libc::in_pktinfo = self.control(libc::SOL_IP, libc::IP_PKTINFO)?;
            return Some(address::from_in_addr(info.ipi_spec_dst).into());
        }
        let info: libc::in6_pktinfo = self.control(libc::SOL_IPV6, libc::IPV6_PKTINFO)?;
        Some(Ipv6Addr::from(info.ipi6_addr.s6_addr)).filter(|ip| !ip.is_multicast()).map(IpAddr::V6)
    }

    /// For an entry of an error queue that ICMP caused, the error number that it stands for.
    pub fn icmp_error(&self) -> Option<i32> {
        let error: libc::sock_extended_err = self
            .control(libc::SOL_IP, libc::IP_RECVERR)
            .or_else(|| self.control(libc::SOL_IPV6, libc::IPV6_RECVERR))?;
        matches!(error.ee_origin, libc::SO_EE_ORIGIN_ICMP | libc::SO_EE_ORIGIN_ICMP6)
            .then_some(error.ee_errno as i32)
    }

    fn control<T: Plain>(&self, level: i32, kind: i32) -> Option<T> {
        let mut rest = self.control;
        loop {
            let header = libc::cmsghdr::read(rest)?;
            let data = rest.get(size_of_val(&header)..header.cmsg_len as _)?;
            if (header.cmsg_level, header.cmsg_type) == (level, kind) {
                return T::read(data);
            }
            rest = rest.get(control_align(header.cmsg_len as _)..)?;
        }
    }
}

/// Buffers for one `recvmmsg`, used again and again. Pages that no datagram reaches cost no memory.
pub struct ReceiveBatch {
    /// Each slot holds a name, control messages and a payload.
    slots: Vec<u8>,
    slot_bytes: usize,
    /// Pointed to by `headers`, and pointing into `slots`. None of the three ever grows.
    _vectors: Vec<libc::iovec>,
    headers: Vec<libc::mmsghdr>,
    filled: usize,
}

impl ReceiveBatch {
    const PAYLOAD_AT: usize = NAME_BYTES + CONTROL_BYTES;

    pub fn new(datagrams: usize, payload_bytes: usize) -> ReceiveBatch {
        let slot_bytes = Self::PAYLOAD_AT + payload_bytes;
        let mut slots = vec![0u8; datagrams * slot_bytes];
        let base = slots.as_mut_ptr();
        let at = |slot: usize, offset: usize| base.wrapping_add(slot * slot_bytes + offset).cast();
        let mut vectors: Vec<_> = (0..datagrams)
            .map(|slot| libc::iovec { iov_base: at(slot, Self::PAYLOAD_AT), iov_len: payload_bytes })
            .collect();
        let header = |slot| {
            let mut header = empty_header();
            header.msg_name = at(slot, 0);
            header.msg_control = at(slot, NAME_BYTES);
            header.msg_iov = vectors.as_mut_ptr().wrapping_add(slot);
            header.msg_iovlen = 1;
            libc::mmsghdr { msg_hdr: header, msg_len: 0 }
        };
        let headers = (0..datagrams).map(header).collect();
        ReceiveBatch { slots, slot_bytes, _vectors: vectors, headers, filled: datagrams }
    }

    /// Takes the datagrams that are waiting, without blocking.
    pub fn receive<'a>(
        &'a mut self,
        socket: BorrowedFd<'_>,
    ) -> io::Result<impl Iterator<Item = Datagram<'a>> + use<'a>> {
        self.read(socket, 0)
    }

    /// Takes the entries of the socket's error queue.
    pub fn receive_errors<'a>(
        &'a mut self,
        socket: BorrowedFd<'_>,
    ) -> io::Result<impl Iterator<Item = Datagram<'a>> + use<'a>> {
        self.read(socket, libc::MSG_ERRQUEUE)
    }

    fn read<'a>(
        &'a mut self,
        socket: BorrowedFd<'_>,
        flags: i32,
    ) -> io::Result<impl Iterator<Item = Datagram<'a>> + use<'a>> {
        // The kernel overwrote the lengths of the headers that it filled last time.
        for header in &mut self.headers[..std::mem::take(&mut self.filled)] {
            header.msg_hdr.msg_namelen = NAME_BYTES as _;
            header.msg_hdr.msg_controllen = CONTROL_BYTES as _;
        }
        let (headers, count) = (self.headers.as_mut_ptr(), self.headers.len() as u32);
        let flags = (flags | libc::MSG_DONTWAIT) as _;
        // SAFETY: every header points into `slots` and `_vectors`, which nothing else borrows now.
        let result =
            unsafe { libc::recvmmsg(socket.as_raw_fd(), headers, count, flags, std::ptr::null_mut()) };
        self.filled = match check(result) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            other => other?,
        };
        let filled = self.headers[..self.filled].iter().zip(self.slots.chunks_exact(self.slot_bytes));
        Ok(filled.filter_map(|(header, slot)| {
            let control = slot[NAME_BYTES..].get(..header.msg_hdr.msg_controllen as _)?;
            let bytes = slot[Self::PAYLOAD_AT..].get(..header.msg_len as usize)?;
            Datagram::new(slot, control, bytes, header.msg_hdr.msg_flags & libc::MSG_TRUNC != 0)
        }))
    }
}
