//! The path for where io_uring is blocked: epoll, `recvmmsg` and `sendmmsg`, and streams on tokio.

use std::io;
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;

use socket2::{SockRef, Socket};
use tokio::io::Interest;
use tokio::net::TcpStream;

use super::{Driver, SIP_BATCH, SIP_DATAGRAM_BYTES, send_run};
use crate::base::ListenerId;
use crate::runtime::WorkerCounters;
use crate::runtime::streams::Stream;
use crate::runtime::sys::{Datagram, Packets, Poller, ReceiveBatch, Source};
use crate::runtime::udp::{SipSocket, SipSockets};

pub struct Epoll {
    poller: Rc<Poller>,
    readable: Vec<ListenerId>,
    batch: ReceiveBatch,
}

impl Epoll {
    pub fn new(poller: Rc<Poller>, sockets: &SipSockets, signals: [BorrowedFd<'_>; 2]) -> io::Result<Epoll> {
        signals.into_iter().try_for_each(|signal| poller.add(signal, Source::Signal))?;
        sockets.iter().try_for_each(|socket| poller.add(socket.as_fd(), Source::Sip(socket.listener)))?;
        Ok(Epoll { poller, readable: Vec::new(), batch: ReceiveBatch::new(SIP_BATCH, SIP_DATAGRAM_BYTES) })
    }
}

impl Driver for Epoll {
    type Stream = TcpStream;

    fn wait(&mut self, block: bool, sockets: &SipSockets, ready: &mut Vec<Source>) -> io::Result<()> {
        self.poller.wait(block, |source, has_error| match source {
            Source::Signal => {}
            Source::Sip(listener) => {
                self.readable.push(listener);
                sockets.get(listener).filter(|_| has_error).inspect(|socket| socket.note_error());
            }
            Source::Acceptor(_) | Source::Media(_) => ready.push(source),
        })
    }

    fn receive(
        &mut self,
        sockets: &SipSockets,
        _: &WorkerCounters,
        mut deliver: impl FnMut(&SipSocket, Datagram<'_>),
    ) -> io::Result<()> {
        for socket in self.readable.drain(..).filter_map(|listener| sockets.get(listener)) {
            // A pending ICMP error fails one call. The second keeps a run of them from starving input.
            for _ in 0..2 {
                match self.batch.receive(socket.as_fd()) {
                    Ok(datagrams) => {
                        datagrams.for_each(|datagram| deliver(socket, datagram));
                        break;
                    }
                    Err(_) => socket.note_error(),
                }
            }
        }
        Ok(())
    }

    fn send(&mut self, packets: &mut Packets<'_>) -> io::Result<usize> {
        let (mut next, mut sent) = (0, 0);
        while next < packets.count() {
            sent += send_run(packets, next);
            next += packets.run_length(next);
        }
        Ok(sent)
    }

    fn proxy(&self) -> Rc<dyn AsFd> {
        self.poller.clone()
    }

    fn arm_proxy(&mut self) -> io::Result<bool> {
        // Looking loses nothing: a socket is reported again, and a signal only asks for a batch.
        let mut quiet = true;
        self.poller.wait(false, |_, _| quiet = false)?;
        Ok(quiet)
    }

    async fn run_streams() -> io::Result<()> {
        // The reactor is polled at the end of the first yield, and the tasks it woke run in the second.
        tokio::task::yield_now().await;
        tokio::task::yield_now().await;
        Ok(())
    }
}

impl Stream for TcpStream {
    fn adopt(socket: Socket) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        TcpStream::from_std(socket.into())
    }

    async fn read(&self, mut buffer: Vec<u8>) -> io::Result<Vec<u8>> {
        // A peer that always has more to say must not keep the thread, so every read ends in a yield
        // or counts towards one.
        tokio::task::consume_budget().await;
        loop {
            self.readable().await?;
            match self.try_read_buf(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Ok(length) if length == buffer.capacity() => {
                    tokio::task::yield_now().await;
                    return Ok(buffer);
                }
                result => return result.map(|_| buffer),
            }
        }
    }

    async fn write_all(&self, bytes: Vec<u8>) -> io::Result<()> {
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let send = || SockRef::from(self).send_with_flags(rest, libc::MSG_NOSIGNAL);
            rest = &rest[self.async_io(Interest::WRITABLE, send).await?..];
        }
        Ok(())
    }

    fn shut_down(&self) -> io::Result<()> {
        SockRef::from(self).shutdown(Shutdown::Both)
    }
}
