//! What can be observed of one core's media plane.

use crate::base::{Counter, Gauge};

#[derive(Debug, Default)]
pub struct MediaCounters {
    /// Datagrams that were neither RTP nor RTCP, or were too long.
    pub malformed: Counter,
    /// Datagrams from an address that is no leg's.
    pub wrong_source: Counter,
    /// Speech from someone who did not have the floor.
    pub not_permitted: Counter,
    /// Datagrams between our own ports that went round a loop or found the queue full.
    pub looped: Counter,
    /// Copies sent of speech and of relayed floor packets.
    pub forwarded: Counter,
    /// Sources that were learnt from behind a NAT.
    pub latched: Counter,
    pub grants: Counter,
    pub denials: Counter,
    pub revocations: Counter,
    /// Legs refused for want of a port.
    pub no_port: Counter,
    /// Ports that carry at least one leg.
    pub ports_in_use: Gauge,
    pub legs: Gauge,
}

/// The size of every table. All are zero a second after the last call has ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MediaTables {
    pub sessions: usize,
    pub anchors: usize,
    pub preestablished: usize,
    pub bridges: usize,
    pub legs: usize,
    pub bound_ports: usize,
    pub timers: usize,
}
