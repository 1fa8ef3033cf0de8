//! Sends on legs.

use std::net::SocketAddr;
use std::ops::Range;

use smallvec::SmallVec;

use super::{Channel, LegId, Transport};
use crate::base::MediaTransmit;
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

    /// Copies speech to listeners. All those with the same payload type share one copy.
    pub fn forward(&mut self, rtp: Rtp<'_>, talker: LegId, listeners: impl IntoIterator<Item = LegId>) {
        let mapped = self.terms(talker).is_some_and(|terms| terms.is_speech(rtp.payload_type()));
        let mut copies = SmallVec::<[(u8, Range<usize>); 4]>::new();
        for listener in listeners {
            let Some(terms) = self.terms(listener).filter(|terms| terms.theirs.listens) else { continue };
            let payload_type = if mapped { terms.theirs.payload_type } else { rtp.payload_type() };
            let copy = copies.iter().position(|(copy, _)| *copy == payload_type).unwrap_or_else(|| {
                copies.push((payload_type, self.write(|out| rtp.write(payload_type, out))));
                copies.len() - 1
            });
            self.pass_on(listener, Channel::Speech, copies[copy].1.clone());
        }
    }
}
