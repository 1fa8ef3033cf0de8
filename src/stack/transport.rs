//! Choosing how a request travels (RFC 3261 18.1.1): which address, transport and listener.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use super::client::ClientId;
use super::{Settings, Stack};
use crate::base::{CoreId, Destination, Flow, Host, Instant, ListenerId, Map, Transport};
use crate::wire::sip::{Scheme, Uri, write};

/// Where a request that is outside any leg goes first.
#[derive(Clone, Debug)]
pub enum Hop {
    /// To a procedure of this process, on that core.
    Link(CoreId),
    Destination(Destination),
    /// Back along the path that the peer opened. The whole dialog keeps to it, whatever its Contact
    /// says, which is what keeps a client behind a NAT reachable.
    Flow(Flow),
}

impl Hop {
    /// The hop that a SIP URI names.
    pub fn to_uri(uri: &Uri<'_>) -> Option<Hop> {
        destination_of(uri).map(Hop::Destination)
    }
}

#[derive(Clone, Debug)]
pub struct Target<'a> {
    /// The Request-URI.
    pub uri: &'a str,
    pub hop: Hop,
    /// The value of a Route header field, or nothing.
    pub routes: &'a str,
}

impl<'a> Target<'a> {
    pub fn new(uri: &'a str, hop: Hop) -> Self {
        Target { uri, hop, routes: "" }
    }
}

pub(super) fn destination_of(uri: &Uri<'_>) -> Option<Destination> {
    let transport = match (uri.scheme(), uri.params().get("transport")) {
        (Scheme::Sips, _) => Transport::Tls,
        (Scheme::Sip, None) => Transport::Udp,
        (Scheme::Sip, Some(name)) => Transport::from_name(name)?,
        _ => return None,
    };
    let host = uri.ip().map_or_else(|| Host::Name(uri.host().to_ascii_lowercase().into()), Host::Ip);
    Some(Destination { transport, host, port: uri.port().unwrap_or(transport.default_port()) })
}

/// A next hop on its way to being a [`Flow`].
#[derive(Clone, Debug)]
pub(super) struct Way {
    /// Until `name` is resolved its address is unspecified, or else the one to try if that fails.
    pub flow: Flow,
    pub name: Option<Arc<str>>,
    /// The port that goes with `name`.
    pub port: u16,
    /// Whether UDP and TCP may stand in for each other.
    pub either_transport: bool,
}

impl Way {
    pub fn fixed(flow: Flow) -> Way {
        Way { flow, name: None, port: flow.peer.port(), either_transport: false }
    }
}

impl Settings {
    pub(super) fn way_to(&self, destination: &Destination, preferred: Option<ListenerId>) -> Way {
        let (ip, name) = match &destination.host {
            Host::Ip(ip) => (*ip, None),
            Host::Name(name) if self.listeners[0].address.is_ipv4() => {
                (Ipv4Addr::UNSPECIFIED.into(), Some(name.clone()))
            }
            Host::Name(name) => (Ipv6Addr::UNSPECIFIED.into(), Some(name.clone())),
        };
        let flow = self.flow_to(destination.transport, SocketAddr::new(ip, destination.port), preferred);
        Way { flow, name, port: destination.port, either_transport: destination.transport == Transport::Udp }
    }

    /// Picks the listener that suits `peer` best. Without one for UDP, TCP has to do.
    pub(super) fn flow_to(
        &self,
        transport: Transport,
        peer: SocketAddr,
        preferred: Option<ListenerId>,
    ) -> Flow {
        let fitness = |(index, listener): &(usize, &crate::base::Listener)| {
            let local = listener.address.ip();
            (
                local.is_ipv4() == peer.is_ipv4(),
                listener.transport == transport,
                local.is_unspecified() || local.is_loopback() == peer.ip().is_loopback(),
                preferred == Some(ListenerId(*index as u8)),
                std::cmp::Reverse(*index),
            )
        };
        let index = self.listeners.iter().enumerate().max_by_key(fitness).map_or(0, |(index, _)| index);
        let no_socket = transport == Transport::Udp && self.listeners[index].transport != Transport::Udp;
        let transport = if no_socket { Transport::Tcp } else { transport };
        Flow { transport, listener: ListenerId(index as u8), peer, connection: None }
    }

    /// Writes `host:port` as the peer of `flow` should address us.
    pub(super) fn write_own_address(&self, out: &mut Vec<u8>, flow: &Flow) {
        use std::io::Write;
        let listener = &self.listeners[usize::from(flow.listener.0)];
        let over_loopback = listener.address.ip().is_unspecified() && flow.peer.ip().is_loopback();
        match listener.advertised.ip() {
            IpAddr::V4(ip) => {
                let ip = if over_loopback { Ipv4Addr::LOCALHOST } else { ip };
                for (octet, after) in ip.octets().into_iter().zip(*b"...:") {
                    write::number(out, octet.into());
                    out.push(after);
                }
            }
            IpAddr::V6(ip) => _ = write!(out, "[{}]:", if over_loopback { Ipv6Addr::LOCALHOST } else { ip }),
        }
        write::number(out, listener.advertised.port().into());
    }
}

const NAME_LIFETIME: Duration = Duration::from_secs(60);
const FAILED_NAME_LIFETIME: Duration = Duration::from_secs(5);
const NO_TCP_LIFETIME: Duration = Duration::from_secs(60);
/// Of each cache, and of the names being looked up at once. A full cache starts afresh.
const CACHE_ENTRIES: usize = 4096;

#[derive(Default)]
pub(super) struct Transports {
    names: Map<Arc<str>, (Instant, Option<IpAddr>)>,
    /// The transactions that wait for each lookup.
    waiting: Map<Arc<str>, Vec<ClientId>>,
    /// Peers that lately refused TCP, so that each large request need not find out again.
    without_tcp: Map<SocketAddr, Instant>,
    /// When a connection with each peer last ended.
    closed: Map<SocketAddr, Instant>,
}

pub(super) enum Lookup {
    Found(IpAddr),
    Failed,
    /// The transaction will be launched again with the answer.
    Pending,
}

impl Transports {
    pub fn may_try_tcp(&self, peer: SocketAddr, now: Instant) -> bool {
        self.without_tcp.get(&peer).is_none_or(|until| *until <= now)
    }

    pub fn has_closed_since(&self, peer: SocketAddr, since: Instant) -> bool {
        self.closed.get(&peer).is_some_and(|closed| *closed >= since)
    }

    pub fn note_no_tcp(&mut self, peer: SocketAddr, now: Instant) {
        if self.without_tcp.len() >= CACHE_ENTRIES {
            self.without_tcp.clear();
        }
        self.without_tcp.insert(peer, now + NO_TCP_LIFETIME);
    }
}

impl<O: Copy> Stack<O> {
    pub fn on_closed(&mut self, peer: SocketAddr) {
        let closed = &mut self.transports.closed;
        if closed.len() >= CACHE_ENTRIES {
            closed.clear();
        }
        closed.insert(peer, self.now);
    }

    pub(super) fn look_up(&mut self, name: &Arc<str>, waiter: ClientId) -> Lookup {
        let Transports { names, waiting, .. } = &mut self.transports;
        if let Some((_, address)) = names.get(name).filter(|(until, _)| self.now < *until) {
            return address.map_or(Lookup::Failed, Lookup::Found);
        }
        if !waiting.contains_key(name) {
            if waiting.len() >= CACHE_ENTRIES {
                return Lookup::Failed;
            }
            self.outbox.lookups.push(name.clone());
        }
        waiting.entry(name.clone()).or_default().push(waiter);
        Lookup::Pending
    }

    pub fn on_resolved(&mut self, host: &str, addresses: &[IpAddr]) {
        let Some((name, waiters)) = self.transports.waiting.remove_entry(host) else { return };
        let address = self.settings.listeners.iter().find_map(|listener| {
            addresses.iter().copied().find(|address| address.is_ipv4() == listener.address.is_ipv4())
        });
        if self.transports.names.len() >= CACHE_ENTRIES {
            self.transports.names.clear();
        }
        let lifetime = if address.is_some() { NAME_LIFETIME } else { FAILED_NAME_LIFETIME };
        self.transports.names.insert(name, (self.now + lifetime, address));
        waiters.into_iter().for_each(|waiter| self.launch(waiter));
    }
}
