//! Sends SIP datagrams. Both I/O paths use `sendmmsg` here: it stops at a failure, so a datagram
//! can be tried again without being overtaken.

use std::hash::BuildHasher;
use std::io;
use std::os::fd::AsFd;

use smallvec::SmallVec;

use super::SipSockets;
use super::spool::Spool;
use crate::base::{SendToken, SipOutbox, SipTransmit};
use crate::runtime::WorkerCounters;
use crate::runtime::sys::{Packets, SendBatch};
use crate::wire::sip::peek_call_id;

/// Transmits for one system call. Also the most segments that the kernel takes in one packet.
const WINDOW: usize = 64;
const SEGMENTED_BYTES: usize = 65_000;
/// Fits any path, so a failure at this size was not for its size.
const SAFE_SEGMENT_BYTES: usize = 1200;
/// A send may fail with an ICMP error that was meant for an earlier datagram to another peer. That
/// clears the error, so only one that fails this often in a row has failed for itself.
const ATTEMPTS: usize = 8;

pub struct SipSender {
    spool: Spool<SipTransmit>,
    batch: SendBatch,
    /// Larger datagrams are sent one by one. Falls when the kernel refuses a size.
    max_segment_bytes: usize,
    /// The transmits that did not go, until the worker tells the engine.
    pub failed: Vec<SendToken>,
}

/// Why a window was not sent to its end.
enum Stop {
    /// The socket's send buffer is full.
    Blocked,
    /// A packet of several segments of this size failed.
    Segmentation(usize, io::Error),
}

impl SipSender {
    pub fn new(segmentation: bool) -> SipSender {
        SipSender {
            spool: Spool::default(),
            batch: SendBatch::default(),
            max_segment_bytes: if segmentation { SEGMENTED_BYTES } else { 0 },
            failed: Vec::new(),
        }
    }

    /// Whether datagrams wait for room in a send buffer.
    pub fn is_blocked(&self) -> bool {
        !self.spool.is_empty()
    }

    /// Takes the transmits of `outbox`, which are all for UDP.
    pub fn take(&mut self, outbox: &mut SipOutbox, sockets: &SipSockets, counters: &WorkerCounters) {
        let has_room = !self.spool.is_full();
        outbox.transmits.retain(|transmit| {
            let sendable = has_room && sockets.get(transmit.flow.listener).is_some();
            if !sendable {
                counters.send_errors.increment();
                self.failed.extend(transmit.token);
            }
            sendable
        });
        self.spool.take(&mut outbox.bytes, &mut outbox.transmits);
    }

    /// Sends all that the kernel will take. With `segment`, like datagrams for one peer go as one.
    pub fn flush(&mut self, sockets: &SipSockets, segment: bool, counters: &WorkerCounters) {
        self.flush_with(sockets, segment, counters, |packets, first| packets.send_run(first));
    }

    fn flush_with(
        &mut self,
        sockets: &SipSockets,
        mut segment: bool,
        counters: &WorkerCounters,
        mut send_run: impl FnMut(&mut Packets<'_>, usize) -> io::Result<usize>,
    ) {
        while let Some((bytes, window)) = self.spool.front(WINDOW) {
            let max_segment_bytes = if segment { self.max_segment_bytes } else { 0 };
            if max_segment_bytes > 0 && window.len() > 2 {
                bring_alike_together(window, bytes);
            }
            let mut packets = self.batch.start();
            pack(&mut packets, bytes, window, sockets, max_segment_bytes);
            let (done, stop) = send(&mut packets, window, sockets, counters, &mut self.failed, &mut send_run);
            self.spool.advance(done);
            match stop {
                None => {}
                Some(Stop::Blocked) => return counters.sends_deferred.increment(),
                Some(Stop::Segmentation(size, error)) => {
                    segment = false;
                    match error.raw_os_error() {
                        // The device or the route cannot segment.
                        Some(libc::EIO) => self.max_segment_bytes = 0,
                        Some(libc::EINVAL | libc::EMSGSIZE) => {
                            self.max_segment_bytes = (size - 1).max(SAFE_SEGMENT_BYTES);
                        }
                        _ => {}
                    }
                }
            }
        }
    }
}

/// Makes neighbours of the datagrams that could be segments of one packet. Only those of one call
/// must keep their order, so all the calls' first datagrams go before all their second ones.
fn bring_alike_together(window: &mut [SipTransmit], bytes: &[u8]) {
    let hasher = foldhash::fast::FixedState::default();
    let (mut calls, mut order) = (SmallVec::<[u32; WINDOW]>::new(), SmallVec::<[_; WINDOW]>::new());
    for (position, SipTransmit { flow, range, .. }) in window.iter().enumerate() {
        // A collision only costs a chance to join two datagrams.
        let path = hasher.hash_one((flow.listener, flow.peer)) as u16;
        let call = hasher.hash_one((path, peek_call_id(&bytes[range.clone()]))) as u32;
        let turn = calls.iter().filter(|earlier| **earlier == call).count() as u8;
        calls.push(call);
        // By turn, then by path, then the longest first.
        let fields = [turn.into(), path, !(range.len() as u16), position as u16];
        order.push(fields.into_iter().fold(0, |key, field| key << 16 | u64::from(field)));
    }
    order.sort_unstable();
    for slot in 0..window.len() {
        // What stood before this slot has been swapped to where its own slot's transmit was.
        let mut position = usize::from(order[slot] as u8);
        while position < slot {
            position = usize::from(order[position] as u8);
        }
        window.swap(slot, position);
    }
}

fn pack<'a>(
    packets: &mut Packets<'a>,
    bytes: &'a [u8],
    mut window: &[SipTransmit],
    sockets: &'a SipSockets,
    max_segment_bytes: usize,
) {
    while let Some(SipTransmit { flow, .. }) = window.first() {
        let socket = sockets.get(flow.listener).expect("checked when the transmit was taken");
        let source = socket.reply_sources.as_ref().and_then(|sources| sources.get(flow.peer));
        let (group, rest) = window.split_at(group_length(window, max_segment_bytes));
        packets.push(socket.as_fd(), source, flow.peer, group.iter().map(|each| &bytes[each.range.clone()]));
        window = rest;
    }
}

/// How many of the first transmits can be segments of one packet.
fn group_length(window: &[SipTransmit], max_segment_bytes: usize) -> usize {
    let (flow, size) = (window[0].flow, window[0].range.len());
    if !(1..=max_segment_bytes).contains(&size) {
        return 1;
    }
    let joins = |pair: &&[SipTransmit]| {
        pair[1].flow == flow && pair[0].range.len() == size && (1..=size).contains(&pair[1].range.len())
    };
    (1 + window.windows(2).take_while(joins).count()).min(SEGMENTED_BYTES / size)
}

/// Returns how many transmits of `window` have been sent or given up.
fn send(
    packets: &mut Packets<'_>,
    window: &[SipTransmit],
    sockets: &SipSockets,
    counters: &WorkerCounters,
    failed: &mut Vec<SendToken>,
    send_run: &mut impl FnMut(&mut Packets<'_>, usize) -> io::Result<usize>,
) -> (usize, Option<Stop>) {
    let (mut packet, mut done, mut attempts) = (0, 0, 0);
    while let Some(transmit) = window.get(done) {
        let socket = sockets.get(transmit.flow.listener).expect("checked when the transmit was taken");
        let result = send_run(packets, packet);
        // A short count hides the error that caused it.
        if !result.as_ref().is_ok_and(|&sent| sent == packets.run_length(packet)) {
            socket.note_error();
        }
        match result {
            Ok(sent) => {
                let datagrams: usize = (packet..packet + sent).map(|index| packets.segments(index)).sum();
                counters.datagrams_out.add(datagrams as u64);
                (packet, done, attempts) = (packet + sent, done + datagrams, 0);
            }
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return (done, Some(Stop::Blocked)),
            Err(_) if attempts + 1 < ATTEMPTS => attempts += 1,
            Err(error) if packets.segments(packet) > 1 => {
                return (done, Some(Stop::Segmentation(transmit.range.len(), error)));
            }
            Err(error) => {
                tracing::debug!(peer = %transmit.flow.peer, %error, "cannot send a SIP datagram");
                counters.send_errors.increment();
                socket.reply_sources.iter().for_each(|sources| sources.forget(transmit.flow.peer));
                // A full device queue is congestion, which retransmission mends, and no verdict on the peer.
                let transient = matches!(error.raw_os_error(), Some(libc::ENOBUFS | libc::ENOMEM));
                failed.extend(transmit.token.filter(|_| !transient));
                (packet, done, attempts) = (packet + 1, done + 1, 0);
            }
        }
    }
    (done, None)
}

/// Loopback never fills a send buffer and segments any size, so these tests play the kernel.
#[cfg(test)]
mod tests {
    use std::net::UdpSocket;

    use super::*;
    use crate::base::{Flow, ListenerId, Transport};
    use crate::runtime::udp::SipSocket;

    struct Rig {
        sender: SipSender,
        sockets: SipSockets,
        counters: WorkerCounters,
        peer: UdpSocket,
    }

    impl Rig {
        fn new() -> Rig {
            let bind = || UdpSocket::bind("127.0.0.1:0").unwrap();
            let sockets = SipSockets::new(vec![SipSocket::new(ListenerId(0), bind().into(), None)]);
            Rig { sender: SipSender::new(true), sockets, counters: WorkerCounters::default(), peer: bind() }
        }

        /// Queues datagrams of these sizes. Each one's token is its size.
        fn queue(&mut self, sizes: &[usize]) {
            let peer = self.peer.local_addr().unwrap();
            let flow = Flow { transport: Transport::Udp, listener: ListenerId(0), peer, connection: None };
            let transmit = |&size| SipTransmit {
                flow,
                range: 0..size,
                token: Some(SendToken(size as u64)),
                server_name: None,
            };
            let transmits = sizes.iter().map(transmit).collect();
            let mut outbox = SipOutbox { bytes: vec![0; 2000], transmits, lookups: Vec::new() };
            self.sender.take(&mut outbox, &self.sockets, &self.counters);
        }

        /// Flushes, failing the first `failures` calls. Returns the segments of each packet sent.
        fn flush(&mut self, segment: bool, error: i32, mut failures: usize) -> Vec<usize> {
            let mut segments = Vec::new();
            self.sender.flush_with(&self.sockets, segment, &self.counters, |packets, first| {
                if failures > 0 {
                    failures -= 1;
                    return Err(io::Error::from_raw_os_error(error));
                }
                segments.extend((first..packets.count()).map(|index| packets.segments(index)));
                packets.send_run(first)
            });
            segments
        }

        fn received(&self, count: usize) -> Vec<usize> {
            self.peer.set_read_timeout(Some(std::time::Duration::from_secs(20))).unwrap();
            (0..count).map(|_| self.peer.recv(&mut [0; 8192]).unwrap()).collect()
        }
    }

    #[test]
    fn a_full_send_buffer_delays_datagrams_and_keeps_their_order() {
        let mut rig = Rig::new();
        rig.queue(&[1, 2]);
        rig.flush(false, libc::EAGAIN, 1);
        assert!(rig.sender.is_blocked());
        rig.queue(&[3]);
        rig.flush(false, 0, 0);
        assert_eq!(rig.received(3), [1, 2, 3]);
        assert_eq!((rig.counters.sends_deferred.get(), rig.sender.is_blocked()), (1, false));
    }

    #[test]
    fn a_lasting_error_costs_one_datagram_and_congestion_fails_no_transaction() {
        for (error, failed) in [(libc::ENETUNREACH, vec![SendToken(1)]), (libc::ENOBUFS, vec![])] {
            let mut rig = Rig::new();
            rig.queue(&[1, 2]);
            rig.flush(false, error, ATTEMPTS);
            assert_eq!((rig.received(1), rig.counters.send_errors.get()), (vec![2], 1));
            assert_eq!(rig.sender.failed, failed);
        }
    }

    #[test]
    fn segments_arrive_as_the_datagrams_that_they_were() {
        let (mut rig, sizes) = (Rig::new(), [500, 500, 300, 300, 700, 0, 9]);
        rig.queue(&sizes);
        assert_eq!(rig.flush(true, 0, 0), [3, 1, 1, 1, 1]);
        assert_eq!(rig.received(sizes.len()), sizes);
    }

    #[test]
    fn calls_are_interleaved_to_join_datagrams_but_each_keeps_its_order() {
        let messages = ["ACK a", "BYE.. a", "ACK b", "BYE.. b"]
            .map(|text| text.replace(' ', "\r\nCall-ID: ") + "\r\n\r\n");
        let (mut rig, mut outbox) = (Rig::new(), SipOutbox::default());
        let peer = rig.peer.local_addr().unwrap();
        let flow = Flow { transport: Transport::Udp, listener: ListenerId(0), peer, connection: None };
        for message in &messages {
            let range = outbox.bytes.len()..outbox.bytes.len() + message.len();
            outbox.bytes.extend_from_slice(message.as_bytes());
            outbox.transmits.push(SipTransmit { flow, range, token: None, server_name: None });
        }
        rig.sender.take(&mut outbox, &rig.sockets, &rig.counters);
        assert_eq!(rig.flush(true, 0, 0), [2, 2]);
        assert_eq!(rig.received(4), [0, 2, 1, 3].map(|n| messages[n].len()));
    }

    #[test]
    fn a_size_that_cannot_be_segmented_goes_singly_from_then_on() {
        let mut rig = Rig::new();
        rig.queue(&[1600, 1600]);
        assert_eq!(rig.flush(true, libc::EMSGSIZE, ATTEMPTS), [1, 1]);
        rig.queue(&[1600, 1600, 400, 400]);
        assert_eq!(rig.flush(true, 0, 0), [1, 1, 2]);
        assert_eq!((rig.received(6), rig.sender.failed.len()), (vec![1600, 1600, 1600, 1600, 400, 400], 0));
    }
}
