//! Decides what a datagram is and whose it is.

use std::net::SocketAddr;

use super::leg::{Leg, Peer, mark};
use super::pool::{Early, Pair};
use super::{Channel, LegId, Role, Transport};
use crate::base::Slab;
use crate::wire::floor::Packets;
use crate::wire::rtp::{self, Datagram, Rtp};

/// Above 240 ms of speech, or a Connect with a MIKEY message.
const MAX_DATAGRAM_BYTES: usize = 2048;
/// The datagrams kept on a pair for answers still to come, beyond one per leg.
const EARLY_DATAGRAMS: usize = 16;
const MAX_EARLY_BYTES: usize = 512;

pub(in crate::media) enum Arrival<'a> {
    Speech(Rtp<'a>),
    /// RTCP on the speech port.
    Report,
    Floor(Packets<'a>),
    /// `latched` is set when it has just shown us where the channel is.
    Keepalive {
        channel: Channel,
        latched: bool,
    },
}

impl<'a> Arrival<'a> {
    fn parse(channel: Channel, bytes: &'a [u8]) -> Option<Arrival<'a>> {
        let keepalive = Arrival::Keepalive { channel, latched: false };
        match channel {
            _ if bytes.len() > MAX_DATAGRAM_BYTES => None,
            Channel::Floor if rtp::is_keepalive(bytes) => Some(keepalive),
            Channel::Floor => Packets::parse(bytes).map(Arrival::Floor),
            Channel::Speech => Some(match Datagram::parse(bytes)? {
                Datagram::Rtp(rtp) => Arrival::Speech(rtp),
                Datagram::Rtcp => Arrival::Report,
                Datagram::Keepalive => keepalive,
            }),
        }
    }

    /// The channel on which a relay passes it on. A keep-alive is meant for us.
    pub fn channel(&self) -> Option<Channel> {
        match self {
            Arrival::Speech(_) | Arrival::Report => Some(Channel::Speech),
            Arrival::Floor(_) => Some(Channel::Floor),
            Arrival::Keepalive { .. } => None,
        }
    }
}

/// The position on `pair` of the leg that `from` belongs to, or may from now on.
fn identify(pair: &Pair, legs: &Slab<Leg>, channel: Channel, from: SocketAddr) -> Option<usize> {
    let wanted = Some(mark(from));
    let tenants = || pair.tenants.iter().enumerate();
    let peer = |leg| legs.get(leg).and_then(|leg: &Leg| leg.peer.as_ref());
    let known = tenants().find(|(_, tenant)| {
        tenant.marks.sources[channel as usize] == wanted
            && peer(tenant.leg).is_some_and(|peer| peer.address(channel) == Some(from))
    });
    if let Some((position, _)) = known {
        return Some(position);
    }
    let unproven = || {
        let behind_nat = tenants().filter(|(_, tenant)| tenant.marks.nat.is_some());
        behind_nat.filter_map(|(position, tenant)| Some((position, peer(tenant.leg)?)))
    };
    let only = |fits: &dyn Fn(&Peer) -> bool| {
        let mut found = unproven().filter(|(_, peer)| fits(peer));
        found.next().filter(|_| found.next().is_none()).map(|(position, _)| position)
    };
    let kept_port = |peer: &Peer| peer.declared(channel).is_some_and(|at| at.port() == from.port());
    // The declared source takes its leg back from whoever latched it. Among several legs behind
    // one NAT, only a port that the NAT has kept tells whose packet this is.
    only(&|peer| peer.declared(channel) == Some(from))
        .or_else(|| only(&|peer| peer.can_latch(channel, from)))
        .or_else(|| only(&|peer| peer.can_latch(channel, from) && kept_port(peer)))
}

impl Transport {
    /// None for a datagram that is dropped and counted, or kept for an answer still to come.
    pub fn admit<'a>(
        &mut self,
        port: u16,
        from: SocketAddr,
        bytes: &'a [u8],
    ) -> Option<(LegId, Role, Arrival<'a>)> {
        let (_, _, channel) = self.map.find(port)?;
        let Some(mut arrival) = Arrival::parse(channel, bytes) else {
            self.counters.malformed.increment();
            return None;
        };
        let pair = self.pool.pair(port)?;
        let Some(position) = identify(pair, &self.legs, channel, from) else {
            // Media takes a shorter path than SIP, so Floor Granted often overtakes its 200 OK.
            let keep = bytes.len() <= MAX_EARLY_BYTES && pair.awaits_answer();
            if keep {
                pair.early.push_back(Early { channel, from, bytes: bytes.into() });
            }
            if !keep
                || pair.early.len() > EARLY_DATAGRAMS + pair.tenants.len() && pair.early.pop_front().is_some()
            {
                self.counters.wrong_source.increment();
            }
            return None;
        };
        let tenant = &mut pair.tenants[position];
        let leg = self.legs.get_mut(tenant.leg)?;
        let peer = leg.peer.as_mut()?;
        if peer.heard(channel, from) {
            tenant.marks = peer.marks();
            let latched = peer.declared(channel) != Some(from);
            self.counters.latched.add(latched.into());
            if let Arrival::Keepalive { channel, .. } = arrival {
                arrival = Arrival::Keepalive { channel, latched };
            }
        }
        Some((tenant.leg, leg.role, arrival))
    }

    /// Queues the early datagrams that turn out to be `peer`'s, and drops the rest once no answer
    /// is awaited on the pair.
    pub(super) fn sort_early(&mut self, port: u16, peer: Option<Peer>) {
        let Some(pair) = self.pool.pair(port).filter(|pair| !pair.early.is_empty()) else { return };
        pair.early.retain(|Early { channel, from, bytes }| {
            let theirs = peer.is_some_and(|peer| {
                peer.declared(*channel) == Some(*from) || peer.can_latch(*channel, *from)
            });
            if theirs {
                self.local.replay(channel.port(port), *from, bytes);
            }
            !theirs
        });
        if !pair.awaits_answer() {
            self.counters.wrong_source.add(std::mem::take(&mut pair.early).len() as u64);
        }
    }
}
