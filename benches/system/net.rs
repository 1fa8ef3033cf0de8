//! Loopback UDP in batches, so that the load costs less than the server that it measures.

use std::io::{IoSlice, IoSliceMut};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::os::fd::{AsFd, AsRawFd};
use std::time::{Duration, SystemTime};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::{
    self, ControlMessage, ControlMessageOwned, MsgFlags, MultiHeaders, SockaddrIn, sockopt,
};
use nix::sys::time::TimeSpec;

use crate::Result;

pub const SERVER: u16 = 16060;
pub const ADMIN: u16 = 16061;
pub const FOCUS: u16 = 16071;
pub const CLIENT: u16 = 16072;

const BATCH: usize = 32;
const DATAGRAM_BYTES: usize = 4096;

pub fn local(port: u16) -> SocketAddrV4 {
    SocketAddrV4::new(Ipv4Addr::LOCALHOST, port)
}

pub struct Datagram<'a> {
    pub bytes: &'a [u8],
    /// When the kernel took it, on a port that is [`Port::stamped`].
    pub arrived: Option<SystemTime>,
}

pub struct Port {
    socket: UdpSocket,
    buffers: Vec<u8>,
    stamped: bool,
}

impl Port {
    pub fn bind(port: u16) -> Result<Port> {
        let socket = UdpSocket::bind(local(port))?;
        socket::setsockopt(&socket, sockopt::RcvBuf, &(4 << 20))?;
        Ok(Port { socket, buffers: Vec::new(), stamped: false })
    }

    pub fn stamped() -> Result<Port> {
        let port = Port::bind(0)?;
        socket::setsockopt(&port.socket, sockopt::ReceiveTimestampns, &true)?;
        Ok(Port { stamped: true, ..port })
    }

    pub fn number(&self) -> u16 {
        self.socket.local_addr().map_or(0, |address| address.port())
    }

    pub fn socket(&self) -> &UdpSocket {
        &self.socket
    }

    pub fn send_to(&self, bytes: &[u8], port: u16) -> Result<()> {
        self.socket.send_to(bytes, local(port))?;
        Ok(())
    }

    /// False when nothing came in that time.
    pub fn wait(&self, patience: Duration) -> Result<bool> {
        Ok(poll(&mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)], patience.as_millis() as u16)? > 0)
    }

    /// Reads one batch of what is there, and returns its size.
    pub fn receive(&mut self, mut take: impl FnMut(Datagram<'_>)) -> Result<usize> {
        self.buffers.resize(BATCH * DATAGRAM_BYTES, 0);
        let mut headers =
            MultiHeaders::<()>::preallocate(BATCH, self.stamped.then(|| nix::cmsg_space!(TimeSpec)));
        let mut slices: Vec<_> =
            self.buffers.chunks_mut(DATAGRAM_BYTES).map(|buffer| [IoSliceMut::new(buffer)]).collect();
        let messages = match socket::recvmmsg(
            self.socket.as_raw_fd(),
            &mut headers,
            &mut slices,
            MsgFlags::MSG_DONTWAIT,
            None,
        ) {
            Err(Errno::EAGAIN) => return Ok(0),
            other => other?,
        };
        let mut count = 0;
        for message in messages {
            let arrived = message.cmsgs()?.find_map(|control| match control {
                ControlMessageOwned::ScmTimestampns(time) => {
                    Some(SystemTime::UNIX_EPOCH + Duration::from(time))
                }
                _ => None,
            });
            take(Datagram { bytes: message.iovs().next().unwrap_or_default(), arrived });
            count += 1;
        }
        Ok(count)
    }

    pub fn drain(&mut self, mut take: impl FnMut(Datagram<'_>)) -> Result<usize> {
        let mut total = 0;
        loop {
            match self.receive(&mut take)? {
                BATCH => total += BATCH,
                count => return Ok(total + count),
            }
        }
    }

    /// Sends the messages to the server and clears them. Neighbours of one size cross the kernel as one.
    pub fn flush(&self, messages: &mut Vec<String>) -> Result<()> {
        for run in messages.chunk_by(|a, b| a.len() == b.len()).flat_map(|run| run.chunks(BATCH)) {
            let (size, slices) = (
                run[0].len() as u16,
                run.iter().map(|text| IoSlice::new(text.as_bytes())).collect::<Vec<_>>(),
            );
            let (control, to) = ([ControlMessage::UdpGsoSegments(&size)], SockaddrIn::from(local(SERVER)));
            socket::sendmsg(self.socket.as_raw_fd(), &slices, &control, MsgFlags::empty(), Some(&to))?;
        }
        messages.clear();
        Ok(())
    }
}

/// The baseline: nothing but `sendmmsg`, with everything prepared beforehand.
pub struct BareLoop<'a> {
    headers: MultiHeaders<SockaddrIn>,
    slices: Vec<[IoSlice<'a>; 1]>,
    addresses: Vec<Option<SockaddrIn>>,
}

impl<'a> BareLoop<'a> {
    const BATCH: usize = 128;

    pub fn new(datagrams: impl Iterator<Item = (u16, &'a [u8])>) -> Self {
        let (addresses, slices) =
            datagrams.map(|(port, bytes)| (Some(local(port).into()), [IoSlice::new(bytes)])).unzip();
        BareLoop { headers: MultiHeaders::preallocate(Self::BATCH, None), slices, addresses }
    }

    pub fn send(&mut self, from: &UdpSocket) -> Result<()> {
        for (slices, addresses) in self.slices.chunks(Self::BATCH).zip(self.addresses.chunks(Self::BATCH)) {
            socket::sendmmsg(from.as_raw_fd(), &mut self.headers, slices, addresses, [], MsgFlags::empty())?;
        }
        Ok(())
    }
}
