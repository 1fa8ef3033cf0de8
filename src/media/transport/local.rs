//! Datagrams from one of this process's media ports to another, which never enter the kernel.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;

use crate::base::CoreId;
use crate::media::MediaCounters;

/// How many of our own datagrams may follow from one event. A peer's SDP can name our ports, and
/// so close a loop. From one radio user to another there are four: request, grant, and speech twice.
const MAX_HOPS: u8 = 8;
/// Above what a burst to the largest session needs.
const MAX_QUEUED: usize = 32 * 1024;

#[derive(Debug)]
pub struct LocalDatagram {
    pub(in crate::media) port: u16,
    pub(in crate::media) from: SocketAddr,
    pub(in crate::media) bytes: Box<[u8]>,
    hops: u8,
}

pub(in crate::media) struct Local {
    core: CoreId,
    queue: VecDeque<LocalDatagram>,
    handoffs: VecDeque<(CoreId, LocalDatagram)>,
    /// Of the datagram being handled.
    hops: u8,
    counters: Arc<MediaCounters>,
}

impl Local {
    pub(super) fn new(core: CoreId, counters: Arc<MediaCounters>) -> Local {
        Local { core, queue: VecDeque::new(), handoffs: VecDeque::new(), hops: 0, counters }
    }

    pub(super) fn send(&mut self, owner: CoreId, port: u16, from: SocketAddr, bytes: &[u8]) {
        if self.hops == MAX_HOPS || self.handoffs.len() == MAX_QUEUED {
            return self.counters.looped.increment();
        }
        let datagram = LocalDatagram { port, from, bytes: bytes.into(), hops: self.hops + 1 };
        if owner == self.core { self.push(datagram) } else { self.handoffs.push_back((owner, datagram)) }
    }

    /// Queues again a datagram that this core received too early.
    pub(super) fn replay(&mut self, port: u16, from: SocketAddr, bytes: &[u8]) {
        self.send(self.core, port, from, bytes);
    }

    pub fn push(&mut self, datagram: LocalDatagram) {
        if self.queue.len() < MAX_QUEUED {
            self.queue.push_back(datagram)
        } else {
            self.counters.looped.increment()
        }
    }

    pub fn has_work(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Takes a datagram. Whatever is sent until [`Local::end`] counts as following from it.
    pub fn begin(&mut self) -> Option<LocalDatagram> {
        self.queue.pop_front().inspect(|datagram| self.hops = datagram.hops)
    }

    pub fn end(&mut self) {
        self.hops = 0;
    }

    pub fn next_handoff(&mut self) -> Option<(CoreId, LocalDatagram)> {
        self.handoffs.pop_front()
    }
}
