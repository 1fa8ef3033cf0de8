//! One remote party: where its media goes, and which sources are its own.

use std::hash::{BuildHasher, Hash};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;

use super::Channel;
use crate::base::Key;
use crate::media::bridge::BridgeId;
use crate::media::preestablished::PreestablishedId;
use crate::media::terms::Terms;
use crate::media::{BridgeSide, SessionId};

/// What a party declares when it does not know its own port.
const DISCARD_PORT: u16 = 9;

pub type LegId = Key<Leg>;

#[derive(Clone, Copy, Debug)]
pub(in crate::media) enum Role {
    /// Only while the rest of its call is being made.
    Unassigned,
    /// `member` is a position in the session's list.
    Participant {
        session: SessionId,
        member: u32,
    },
    Anchor {
        other: LegId,
    },
    Client(PreestablishedId),
    Upstream(PreestablishedId),
    Bridge(BridgeId, BridgeSide),
}

/// Where an SDP says that a party is, and where that SDP came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::media) struct Location {
    /// Per channel. An address that we cannot send to is replaced by the unspecified one.
    pub declared: [Option<SocketAddr>; 2],
    pub signalling: IpAddr,
}

impl Location {
    /// A party that signals from the address it declares is not behind a NAT, so any other port of
    /// that host is a stranger's.
    fn may_be_behind_nat(&self) -> bool {
        self.declared.iter().flatten().any(|at| at.ip() != self.signalling || at.port() == DISCARD_PORT)
    }
}

/// Short hashes of a leg's sources. Those of all the legs on a port are searched as one array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Marks {
    pub sources: [Option<NonZeroU32>; 2],
    /// Of the address from which the leg may be latched.
    pub nat: Option<NonZeroU32>,
}

pub(super) fn mark(address: impl Hash) -> NonZeroU32 {
    NonZeroU32::MIN | foldhash::quality::FixedState::default().hash_one(address) as u32
}

impl Marks {
    /// Whether packets for the two legs could be confused if they shared their ports.
    pub fn clash(&self, other: &Marks) -> bool {
        let same = |a: Option<NonZeroU32>, b| a.is_some() && a == b;
        same(self.sources[0], other.sources[0])
            || same(self.sources[1], other.sources[1])
            || same(self.nat, other.nat)
    }
}

/// The sources of a leg's packets, which are also the destinations of ours (RFC 4961).
#[derive(Clone, Copy, Debug)]
pub(super) struct Peer {
    pub location: Location,
    latched: [Option<SocketAddr>; 2],
    /// Until a packet proves the declared address right.
    may_latch: bool,
}

impl Peer {
    pub fn new(location: Location) -> Peer {
        Peer { location, latched: [None; 2], may_latch: location.may_be_behind_nat() }
    }

    pub fn declared(&self, channel: Channel) -> Option<SocketAddr> {
        self.location.declared[channel as usize]
    }

    pub fn address(&self, channel: Channel) -> Option<SocketAddr> {
        self.latched[channel as usize].or(self.declared(channel).filter(|at| !at.ip().is_unspecified()))
    }

    /// RFC 7362 section 5: only from the signalling address, and only once.
    pub fn can_latch(&self, channel: Channel, from: SocketAddr) -> bool {
        self.may_latch
            && from.ip() == self.location.signalling
            && self.declared(channel).is_some()
            && self.latched[channel as usize].is_none()
    }

    /// Learns from a packet that is this leg's. True if its marks have changed.
    pub fn heard(&mut self, channel: Channel, from: SocketAddr) -> bool {
        if self.may_latch && self.declared(channel) == Some(from) {
            (self.may_latch, self.latched) = (false, [None; 2]);
        } else if self.can_latch(channel, from) {
            self.latched[channel as usize] = Some(from);
        } else {
            return false;
        }
        true
    }

    pub fn marks(&self) -> Marks {
        Marks {
            sources: Channel::BOTH.map(|channel| self.address(channel).map(mark)),
            nat: self.may_latch.then(|| mark(self.location.signalling)),
        }
    }
}

#[derive(Debug)]
pub struct Leg {
    pub(super) role: Role,
    /// Our speech port.
    pub(super) port: u16,
    /// None until our first offer is answered.
    pub(super) peer: Option<Peer>,
    /// None on an anchor, which negotiates nothing.
    pub(super) terms: Option<Box<Terms>>,
}
