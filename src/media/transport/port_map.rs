//! How the port range is divided, and which ports this process holds.

use std::net::{IpAddr, SocketAddr};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::CoreId;
use crate::directory::Media;

/// Speech, its RTCP port, floor control and a spare. The odd ports stay closed, so that reports to
/// the port above the speech port (RFC 3550 11) cost nothing and reach no other stream.
const BLOCK_PORTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::media) enum Channel {
    Speech,
    Floor,
}

impl Channel {
    pub const BOTH: [Channel; 2] = [Channel::Speech, Channel::Floor];

    pub const fn port(self, speech_port: u16) -> u16 {
        speech_port + 2 * self as u16
    }
}

/// The media addresses of the process. Blocks of ports are dealt to the cores in turn.
#[derive(Debug)]
pub struct PortMap {
    pub(super) advertise: IpAddr,
    bind: IpAddr,
    pub(super) reserve_percent: usize,
    first_port: usize,
    cores: usize,
    /// Per block, written by its owner. Another process may hold some of the same range.
    bound: Box<[AtomicBool]>,
}

impl PortMap {
    pub fn new(settings: &Media, cores: usize) -> PortMap {
        let first_port = usize::from(*settings.ports.start()).max(1).next_multiple_of(2);
        let blocks = (usize::from(*settings.ports.end()) + 2).saturating_sub(first_port) / BLOCK_PORTS;
        PortMap {
            advertise: settings.advertise.to_canonical(),
            bind: settings.bind.to_canonical(),
            reserve_percent: settings.emergency_reserve.into(),
            first_port,
            cores: cores.max(1),
            bound: (0..blocks).map(|_| AtomicBool::new(false)).collect(),
        }
    }

    fn block(&self, port: u16) -> Option<(usize, Channel)> {
        let offset = usize::from(port).checked_sub(self.first_port)?;
        let channel = Channel::BOTH.into_iter().find(|c| usize::from(c.port(0)) == offset % BLOCK_PORTS)?;
        Some((offset / BLOCK_PORTS, channel)).filter(|(block, _)| *block < self.bound.len())
    }

    /// The core that a port belongs to, the position of its block in that core's share, and its use.
    pub(super) fn find(&self, port: u16) -> Option<(CoreId, usize, Channel)> {
        let (block, channel) = self.block(port)?;
        Some((CoreId((block % self.cores) as u16), block / self.cores, channel))
    }

    /// The speech ports of a core's share, in order.
    pub(super) fn share(&self, core: CoreId) -> impl Iterator<Item = u16> {
        let blocks = (core.index()..self.bound.len()).step_by(self.cores);
        blocks.map(|block| (self.first_port + block * BLOCK_PORTS) as u16)
    }

    pub(super) fn set_bound(&self, port: u16, bound: bool) {
        if let Some((block, _)) = self.block(port) {
            self.bound[block].store(bound, Relaxed);
        }
    }

    /// The core that listens at `address`, if this process does.
    pub(super) fn listener(&self, address: SocketAddr) -> Option<CoreId> {
        let (block, _) = self.block(address.port())?;
        let ip = address.ip();
        let ours = ip == self.advertise || ip == self.bind || self.bind.is_unspecified() && ip.is_loopback();
        (ours && self.bound[block].load(Relaxed)).then(|| CoreId((block % self.cores) as u16))
    }
}
