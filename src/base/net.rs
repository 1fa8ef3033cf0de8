//! Where SIP messages come from and go to.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use super::CoreId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

impl Transport {
    /// Reads a Via transport, a `transport` parameter or a configuration prefix, in any case.
    pub fn from_name(name: &str) -> Option<Transport> {
        [Transport::Udp, Transport::Tcp, Transport::Tls]
            .into_iter()
            .find(|t| t.name().eq_ignore_ascii_case(name))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Transport::Udp => "udp",
            Transport::Tcp => "tcp",
            Transport::Tls => "tls",
        }
    }

    /// Whether the transport retransmits for us (RFC 3261 17.1.1.2).
    pub const fn is_reliable(self) -> bool {
        !matches!(self, Transport::Udp)
    }

    pub const fn default_port(self) -> u16 {
        if matches!(self, Transport::Tls) { 5061 } else { 5060 }
    }
}

/// One entry of `server.listen`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listener {
    pub transport: Transport,
    pub address: SocketAddr,
    /// What we write in Via and Contact: `address`, unless that is a wildcard or behind a NAT.
    pub advertised: SocketAddr,
}

/// A position in `server.listen`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ListenerId(pub u8);

/// A TCP or TLS connection. Any core may name it; only `core` touches it. Serials are never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConnectionId {
    pub core: CoreId,
    pub serial: u64,
}

/// The path that a message took or is to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub transport: Transport,
    /// UDP: the socket to use. Streams: the listener whose IP address a new connection starts from,
    /// which may be of another transport.
    pub listener: ListenerId,
    pub peer: SocketAddr,
    /// Streams: the connection to use while it is open. Otherwise any connection to `peer` serves,
    /// and one is made if there is none.
    pub connection: Option<ConnectionId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Host {
    Ip(IpAddr),
    /// In lower case. Resolved off the workers.
    Name(Arc<str>),
}

/// A next hop as configuration or a URI gives it, such as `udp:127.0.0.1:5062`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Destination {
    pub transport: Transport,
    pub host: Host,
    pub port: u16,
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transport = self.transport.name();
        match &self.host {
            Host::Ip(ip) => write!(f, "{transport}:{}", SocketAddr::new(*ip, self.port)),
            Host::Name(name) => write!(f, "{transport}:{name}:{}", self.port),
        }
    }
}
