//! One worker's SIP datagram sockets, and what the kernel has to say about them.

use std::cell::Cell;
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

use socket2::Socket;

use super::ReplySources;
use crate::base::ListenerId;
use crate::runtime::WorkerCounters;
use crate::runtime::queues::percent;
use crate::runtime::sys::{ReceiveBatch, SocketExt};

/// A batch of this size suggests that more is waiting in the kernel.
const BUSY_BATCH: usize = 16;
const ERROR_BATCH: usize = 64;
/// An ICMP error quotes no more than fits into the smallest IPv6 packet.
const QUOTED_BYTES: usize = 1280;

pub struct SipSocket {
    pub listener: ListenerId,
    /// For a wildcard listener.
    pub reply_sources: Option<Arc<ReplySources>>,
    socket: Socket,
    received: Cell<usize>,
    has_errors: Cell<bool>,
    drops: Cell<u32>,
    fill_percent: Cell<u8>,
}

impl SipSocket {
    pub fn new(listener: ListenerId, socket: Socket, reply_sources: Option<Arc<ReplySources>>) -> SipSocket {
        let (received, has_errors, drops, fill_percent) = Default::default();
        SipSocket { listener, reply_sources, socket, received, has_errors, drops, fill_percent }
    }

    pub fn note_datagram(&self) {
        self.received.set(self.received.get() + 1);
    }

    /// An ICMP error fails whichever call on the socket comes next, once. Whoever meets such a
    /// failure says so here, and carries on.
    pub fn note_error(&self) {
        self.has_errors.set(true);
    }

    /// Without this, the kernel would send the segments as one datagram.
    pub fn can_segment(&self) -> bool {
        self.socket.set_option(libc::SOL_UDP, libc::UDP_SEGMENT, 0).is_ok()
    }

    /// Asks the kernel only from a large batch on, and until the buffer is seen empty again.
    fn sample(&self, counters: &WorkerCounters) -> u8 {
        if (self.received.take() >= BUSY_BATCH || self.fill_percent.get() > 0)
            && let Ok(queue) = self.socket.receive_queue()
        {
            counters.kernel_drops.add(queue.drops.wrapping_sub(self.drops.replace(queue.drops)).into());
            self.fill_percent.set(percent(queue.used_bytes, queue.capacity_bytes));
        }
        self.fill_percent.get()
    }
}

impl AsFd for SipSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

pub struct SipSockets {
    sockets: Vec<SipSocket>,
    errors: ReceiveBatch,
}

impl SipSockets {
    pub fn new(sockets: Vec<SipSocket>) -> SipSockets {
        SipSockets { sockets, errors: ReceiveBatch::new(ERROR_BATCH, QUOTED_BYTES) }
    }

    pub fn get(&self, listener: ListenerId) -> Option<&SipSocket> {
        self.iter().find(|socket| socket.listener == listener)
    }

    pub fn iter(&self) -> impl Iterator<Item = &SipSocket> {
        self.sockets.iter()
    }

    /// How full the fullest receive buffer is. To be called once after each batch.
    pub fn sample_fill(&self, counters: &WorkerCounters) -> u8 {
        self.iter().map(|socket| socket.sample(counters)).max().unwrap_or(0)
    }

    pub fn have_errors(&self) -> bool {
        self.iter().any(|socket| socket.has_errors.get())
    }

    /// Reads a batch from each error queue that may hold something.
    pub fn read_errors(&mut self, counters: &WorkerCounters, mut unreachable: impl FnMut(SocketAddr, &[u8])) {
        for socket in self.sockets.iter().filter(|socket| socket.has_errors.take()) {
            for entry in self.errors.receive_errors(socket.as_fd()).into_iter().flatten() {
                // There may be more than one batch.
                socket.note_error();
                let Some(error) = entry.icmp_error() else { continue };
                counters.icmp_errors.increment();
                // The others are soft errors, which a retransmission may get past (RFC 1122 4.2.3.9).
                if matches!(error, libc::ECONNREFUSED | libc::ENOPROTOOPT) {
                    unreachable(entry.peer, entry.bytes);
                }
            }
        }
    }
}
