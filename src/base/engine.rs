//! The contract between one core's logic and its driver: io_uring, epoll or a simulation.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use super::{Clock, ConnectionId, Flow, Instant, MediaOutbox, SendToken, SipOutbox};

/// A worker's position in `workers.cpus`, which is not its CPU number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CoreId(pub u16);

impl CoreId {
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The core that owns whatever hashes to `hash`.
    pub const fn owning(hash: u64, cores: usize) -> CoreId {
        CoreId((((hash >> 32) * cores as u64) >> 32) as u16)
    }
}

/// The queues between cores, in the order in which they are served. From one sender to one
/// receiver each lane keeps its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    /// Never dropped: a full queue delays it.
    Emergency,
    /// Never dropped either, since state on both cores depends on it.
    Ordinary,
    /// Datagrams on their way to their owner. A full queue drops them, as a full socket would.
    Datagram,
}

/// A handoff and its address.
#[derive(Debug)]
pub struct Posted<H> {
    pub to: CoreId,
    pub lane: Lane,
    pub handoff: H,
}

#[derive(Debug)]
pub enum Input<'a, H> {
    /// One datagram, or one message framed from a stream.
    Sip { flow: Flow, bytes: &'a [u8] },
    /// A datagram on a port bound through [`MediaPorts`].
    Media { port: u16, from: SocketAddr, bytes: &'a [u8] },
    /// From another core or from the control thread.
    Handoff(H),
    /// A transmit that carried this token did not reach its peer: no connection, a failed write, or
    /// an error from the socket. Given to the core that sent it.
    SendFailed(SendToken),
    /// ICMP says that nobody listens for UDP at `peer`. `quoted` is as much of the refused datagram
    /// as came back.
    Unreachable { peer: SocketAddr, quoted: &'a [u8] },
    /// A connection of this core has ended. What was last written to it may not have arrived.
    Closed { connection: ConnectionId, peer: SocketAddr },
    /// The answer to a lookup. No addresses means that it failed.
    Resolved { host: &'a str, addresses: &'a [IpAddr] },
}

/// How far behind its driver is, for overload control. Zero unless it has been behind for a while.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// How long the most recent input had waited, in the kernel or in a queue, when it was read.
    pub delay: Duration,
    /// The fullest of this core's SIP receive buffers, inbound queues and outbound backlogs.
    pub fill_percent: u8,
}

/// The driver sends and clears all of these after every [`Engine::poll`], and may do so earlier.
pub struct Outputs<'a, H> {
    pub sip: &'a mut SipOutbox,
    pub media: &'a mut MediaOutbox,
    /// Never addressed to the core itself.
    pub handoffs: &'a mut Vec<Posted<H>>,
}

/// One core's whole state. It does no I/O and reads no clock.
pub trait Engine {
    type Handoff: Send + 'static;

    fn handle(&mut self, clock: Clock, input: Input<'_, Self::Handoff>);

    /// Runs due timers and one bounded slice of deferred work. Called after every batch of input
    /// and at the returned deadline; a deadline that is not after `clock.now` means "more to do".
    fn poll(&mut self, clock: Clock, load: Load) -> Option<Instant>;

    fn outputs(&mut self) -> Outputs<'_, Self::Handoff>;
}

/// Lends a core UDP ports on the media address. Binding can fail and SDP cannot wait, so this is
/// the one request that a driver answers at once.
pub trait MediaPorts {
    /// False when the port is taken or no file descriptor is left.
    fn bind(&mut self, port: u16) -> bool;

    /// Closes the port once the transmits already in the outbox have been sent.
    fn release(&mut self, port: u16);
}
