//! Sends on legs.

use std::net::SocketAddr;
use std::ops::Range;

use smallvec::SmallVec;

use super::{Channel, LegId, Transport};
use crate::base::MediaTransmit;
use crate::media::amr::Payload;
use crate::wire::rtp::Rtp;

impl Transport {
    /// Puts a datagram in the outbox's arena, to be sent any number of times.
    pub fn write(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Range<usize> {
        let start = self.outbox.bytes.len();
        write(&mut self.outbox.bytes);
        start..self.outbox.bytes.len()
    }

    /// False if the leg has no address on that channel.
    pub fn send(&mut self, leg: LegId, channel: Channel, range: Range<usize>) -> bool {
        let Some(leg) = self.legs.get(leg) else { return false };
        let Some(to) = leg.peer.as_ref().and_then(|peer| peer.address(channel)) else { return false };
        let port = channel.port(leg.port);
        match self.map.listener(to) {
            None => self.outbox.transmits.push(MediaTransmit { port, to, range }),
            Some(owner) => {
                let from = SocketAddr::new(self.map.advertise, port);
                self.local.send(owner, to.port(), from, &self.outbox.bytes[range]);
            }
        }
        true
    }

    pub fn send_floor(&mut self, leg: LegId, write: impl FnOnce(&mut Vec<u8>)) {
        let range = self.write(write);
        self.send(leg, Channel::Floor, range);
    }

    /// Passes on a datagram unchanged.
    pub fn relay(&mut self, leg: LegId, channel: Channel, bytes: &[u8]) {
        let range = self.write(|out| out.extend_from_slice(bytes));
        self.pass_on(leg, channel, range);
    }

    /// Sends what came from another leg.
    pub fn pass_on(&mut self, leg: LegId, channel: Channel, range: Range<usize>) {
        if self.send(leg, channel, range) {
            self.counters.forwarded.increment();
        }
    }

    /// Copies speech to listeners. All those with the same payload type and packing share one copy.
    pub fn forward(&mut self, rtp: Rtp<'_>, talker: LegId, listeners: impl IntoIterator<Item = LegId>) {
        let speech = self.terms(talker).filter(|terms| terms.is_speech(rtp.payload_type()));
        let packing = speech.map(|terms| terms.speech.format.octet_aligned);
        let mut copies = SmallVec::<[((u8, Option<bool>), Range<usize>); 4]>::new();
        for listener in listeners {
            let Some(terms) = self.terms(listener).filter(|terms| terms.theirs.listens) else { continue };
            let payload_type = packing.map_or(rtp.payload_type(), |_| terms.theirs.payload_type);
            let repack_from = packing.filter(|packing| *packing != terms.speech.format.octet_aligned);
            let form = (payload_type, repack_from);
            let copy = copies.iter().position(|(copy, _)| *copy == form).unwrap_or_else(|| {
                copies.push((form, self.write(|out| write_speech(rtp, payload_type, repack_from, out))));
                copies.len() - 1
            });
            self.pass_on(listener, Channel::Speech, copies[copy].1.clone());
        }
    }
}

/// `repack_from` is the talker's `octet-align`, if the listener has the other. What is not plainly
/// AMR-WB may be encrypted, and passes as it is.
fn write_speech(rtp: Rtp<'_>, payload_type: u8, repack_from: Option<bool>, out: &mut Vec<u8>) {
    if let Some(octet_aligned) = repack_from
        && let Some(payload) = rtp.clear_payload().and_then(|bytes| Payload::parse(bytes, octet_aligned))
        && payload.is_exact()
    {
        rtp.write_header(payload_type, out);
        payload.write(!octet_aligned, out);
    } else {
        rtp.write(payload_type, out);
    }
}
