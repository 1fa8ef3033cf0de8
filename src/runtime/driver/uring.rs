//! The io_uring path. Streams run on `tokio-uring`. It has neither multishot receives nor provided
//! buffers, so datagrams have a ring of their own, whose completions are made only when we ask.
#![allow(unsafe_code)]

use std::io;
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::rc::Rc;
use std::sync::atomic::{Ordering, fence};

use io_uring::types::{CancelBuilder, Fd, RecvMsgOut, Timespec};
use io_uring::{IoUring, cqueue, opcode, squeue};
use socket2::Socket;
use tokio_uring::net::TcpStream;

use super::buffer_ring::BufferRing;
use super::{Driver, SIP_BATCH, SIP_DATAGRAM_BYTES, send_run};
use crate::runtime::WorkerCounters;
use crate::runtime::streams::Stream;
use crate::runtime::sys::{self, CONTROL_BYTES, Datagram, EventFd, NAME_BYTES, Packets, Poller, Source};
use crate::runtime::udp::{SipSocket, SipSockets};

const SUBMISSIONS: u32 = 256;
const COMPLETIONS: u32 = 1024;
/// Before the payload come the kernel's own header, the name and the control messages.
const BUFFER_BYTES: usize = 64 + NAME_BYTES + CONTROL_BYTES + SIP_DATAGRAM_BYTES;

/// What a completion is for. Below these, the number is the position of a SIP socket.
const SEND: u64 = 1 << 16;
const POLLER: u64 = SEND + 1;
const FIRST_SIGNAL: u64 = SEND + 2;

pub struct Uring {
    ring: IoUring,
    /// One for each SIP socket, so that a flood on one leaves the others their buffers.
    buffers: Vec<BufferRing>,
    /// Tells multishot receives how to lay out a buffer.
    layout: Box<libc::msghdr>,
    /// Media ports and stream listeners. A request in the ring would keep a closed port bound until
    /// it was cancelled, so they are in an epoll set, which the ring watches.
    poller: Rc<Poller>,
    signals: [RawFd; 2],
    /// Polling the ring itself does not show work that it has deferred. This does.
    proxy: Rc<EventFd>,
    /// Reaped, and not yet acted upon.
    completions: Vec<cqueue::Entry>,
}

impl Uring {
    /// The sockets and signals must stay open for as long as the driver is in use.
    pub fn new(poller: Rc<Poller>, sockets: &SipSockets, signals: [BorrowedFd<'_>; 2]) -> io::Result<Uring> {
        let ring = IoUring::builder()
            .setup_single_issuer()
            .setup_defer_taskrun()
            .setup_taskrun_flag()
            .setup_submit_all()
            .setup_cqsize(COMPLETIONS)
            .build(SUBMISSIONS)?;
        let proxy = Rc::new(EventFd::new()?);
        ring.submitter().register_eventfd(proxy.as_fd().as_raw_fd())?;
        // SAFETY: with deferred task work, requests run only while we enter the ring, and the ring
        // is dropped together with the buffers.
        let register = |group| unsafe { BufferRing::register(&ring, group, SIP_BATCH as u16, BUFFER_BYTES) };
        let buffers = (0..sockets.iter().count() as u16).map(register).collect::<io::Result<_>>()?;
        let mut layout = Box::new(sys::empty_header());
        (layout.msg_namelen, layout.msg_controllen) = (NAME_BYTES as _, CONTROL_BYTES as _);

        let signals = signals.map(|signal| signal.as_raw_fd());
        let mut driver = Uring { ring, buffers, layout, poller, signals, proxy, completions: Vec::new() };
        sockets
            .iter()
            .zip(0..)
            .try_for_each(|(socket, position)| driver.start_receiving(socket, position))?;
        [POLLER, FIRST_SIGNAL, FIRST_SIGNAL + 1]
            .into_iter()
            .try_for_each(|what| driver.start_polling(what))?;
        Ok(driver)
    }

    fn start_receiving(&mut self, socket: &SipSocket, position: u16) -> io::Result<()> {
        let request = opcode::RecvMsgMulti::new(Fd(socket.as_fd().as_raw_fd()), &*self.layout, position);
        // SAFETY: the layout is boxed, and lives as long as the ring.
        unsafe { self.push(request.build().user_data(position.into())) }
    }

    /// A signal is watched for its edges. The poller is asked afresh each time, since one look at it
    /// may not take all that is ready.
    fn start_polling(&mut self, what: u64) -> io::Result<()> {
        let signal = what.checked_sub(FIRST_SIGNAL).map(|index| self.signals[index as usize]);
        let fd = signal.unwrap_or(self.poller.as_fd().as_raw_fd());
        let request = opcode::PollAdd::new(Fd(fd), libc::POLLIN as u32).multi(signal.is_some());
        // SAFETY: the request points at nothing.
        unsafe { self.push(request.build().user_data(what)) }
    }

    /// # Safety
    /// What `request` points at stays valid until it completes.
    unsafe fn push(&mut self, request: squeue::Entry) -> io::Result<()> {
        // SAFETY: the caller's promise.
        while unsafe { self.ring.submission().push(&request) }.is_err() {
            self.enter(false)?;
        }
        Ok(())
    }

    fn kernel_has_work(&mut self) -> bool {
        let queue = self.ring.submission();
        !queue.is_empty() || queue.taskrun() || queue.cq_overflow()
    }

    /// Submits and reaps. It makes no system call if there is nothing to do and no wish to sleep.
    fn enter(&mut self, block: bool) -> io::Result<()> {
        if (block || self.kernel_has_work())
            && let Err(error) = self.ring.submit_and_wait(block.into())
            && !matches!(error.raw_os_error(), Some(libc::EINTR | libc::EAGAIN | libc::EBUSY))
        {
            return Err(error);
        }
        self.completions.extend(self.ring.completion());
        Ok(())
    }

    /// Sends `count` queued packets and returns how many went. They cannot block, so the kernel does
    /// them in order before it returns.
    fn complete_sends(&mut self, mut count: usize) -> io::Result<usize> {
        let mut sent = 0;
        while count > 0 {
            self.enter(false)?;
            for completion in self.completions.extract_if(.., |completion| completion.user_data() == SEND) {
                sent += usize::from(completion.result() >= 0);
                count -= 1;
            }
        }
        Ok(sent)
    }
}

impl Driver for Uring {
    type Stream = TcpStream;

    fn wait(&mut self, block: bool, _: &SipSockets, ready: &mut Vec<Source>) -> io::Result<()> {
        self.ring.completion().disable_eventfd();
        self.enter(block && self.completions.is_empty())?;
        if self.completions.iter().any(|completion| completion.user_data() == POLLER) {
            self.poller.wait(false, |source, _| ready.push(source))?;
        }
        Ok(())
    }

    fn receive(
        &mut self,
        sockets: &SipSockets,
        counters: &WorkerCounters,
        mut deliver: impl FnMut(&SipSocket, Datagram<'_>),
    ) -> io::Result<()> {
        let count = self.completions.len();
        for index in 0..count {
            let completion = &self.completions[index];
            let (what, result, flags) = (completion.user_data(), completion.result(), completion.flags());
            let socket = sockets.iter().nth(what as usize);
            match (socket, usize::try_from(result), cqueue::buffer_select(flags)) {
                (Some(socket), Ok(length), Some(id)) => {
                    let read = |buffer: &[u8]| {
                        parse(buffer, &self.layout)
                            .into_iter()
                            .for_each(|datagram| deliver(socket, datagram));
                    };
                    // SAFETY: that is what this completion says, and each is looked at once.
                    unsafe { self.buffers[what as usize].consume(id, length, read) };
                }
                // The rest of the datagrams are still in the socket.
                (Some(_), ..) if result == -libc::ENOBUFS => counters.buffers_exhausted.increment(),
                (Some(socket), ..) => socket.note_error(),
                (None, ..) => {}
            }
            match socket {
                _ if cqueue::more(flags) => {}
                Some(socket) => self.start_receiving(socket, what as u16)?,
                None => self.start_polling(what)?,
            }
        }
        self.completions.drain(..count);
        Ok(())
    }

    /// A run on one socket is cheapest through `sendmmsg`. Lone packets share one entry into the ring.
    fn send(&mut self, packets: &mut Packets<'_>) -> io::Result<usize> {
        let (mut next, mut queued, mut sent) = (0, 0, 0);
        while next < packets.count() {
            let run = packets.run_length(next);
            if run > 1 {
                sent += self.complete_sends(std::mem::take(&mut queued))? + send_run(packets, next);
            } else {
                let (socket, header) = packets.message(next);
                let request = opcode::SendMsg::new(Fd(socket), header).flags(libc::MSG_DONTWAIT as u32);
                // SAFETY: `complete_sends` sees the request through before `packets` is given up. If
                // the ring fails first, the worker ends and submits nothing more.
                unsafe { self.push(request.build().user_data(SEND)) }?;
                queued += 1;
            }
            next += run;
        }
        Ok(sent + self.complete_sends(queued)?)
    }

    fn proxy(&self) -> Rc<dyn AsFd> {
        self.proxy.clone()
    }

    fn arm_proxy(&mut self) -> io::Result<bool> {
        self.ring.completion().enable_eventfd();
        // Either the kernel sees the flag, or we see its work.
        fence(Ordering::SeqCst);
        Ok(self.completions.is_empty() && !self.kernel_has_work() && self.ring.completion().is_empty())
    }

    async fn run_streams() -> io::Result<()> {
        // `tokio-uring` submits only when its thread parks, which a mere yield does not make it do.
        tokio_uring::no_op().await
    }
}

impl Drop for Uring {
    /// A closed ring lets go of its sockets in its own time, but their ports should be free at once.
    fn drop(&mut self) {
        let patience = Timespec::new().sec(1);
        if let Err(error) = self.ring.submitter().register_sync_cancel(Some(patience), CancelBuilder::any()) {
            tracing::debug!(%error, "cannot cancel the ring's requests");
        }
        if self.ring.submission().is_empty() {
            let _ = self.enter(false);
        }
    }
}

fn parse<'a>(buffer: &'a [u8], layout: &libc::msghdr) -> Option<Datagram<'a>> {
    let message = RecvMsgOut::parse(buffer, layout).ok()?;
    // `message` lends its parts only for its own lifetime, so they are found again in the buffer.
    let (head, payload) = buffer.split_at(buffer.len() - message.payload_data().len());
    let control = &head[head.len() - CONTROL_BYTES..][..message.control_data().len()];
    Datagram::new(message.name_data(), control, payload, message.is_payload_truncated())
}

impl Stream for TcpStream {
    fn adopt(socket: Socket) -> io::Result<Self> {
        // The ring does the waiting. Some kernels would fail the request on a non-blocking socket.
        socket.set_nonblocking(false)?;
        Ok(TcpStream::from_std(socket.into()))
    }

    async fn read(&self, buffer: Vec<u8>) -> io::Result<Vec<u8>> {
        let (result, buffer) = TcpStream::read(self, buffer).await;
        result.map(|_| buffer)
    }

    async fn write_all(&self, bytes: Vec<u8>) -> io::Result<()> {
        TcpStream::write_all(self, bytes).await.0
    }

    fn shut_down(&self) -> io::Result<()> {
        self.shutdown(Shutdown::Both)
    }
}
