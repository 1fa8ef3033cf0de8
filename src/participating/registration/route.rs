//! The way back to whoever made a binding. Only a trusted source can have us send to another host.

use std::net::SocketAddr;

use crate::base::{Destination, Flow, Host, Transport};
use crate::directory::Directory;
use crate::function::Incoming;
use crate::stack::Hop;
use crate::wire::sip::{HeaderName, Uri, Via};

/// The flow that the REGISTER came by, which is the only way through a NAT (RFC 5626 clause 7),
/// unless the client is plainly not behind one and listens elsewhere on its host.
pub fn to_client(directory: &Directory, register: &Incoming<'_>, contact: &Uri<'_>) -> Option<Hop> {
    let flow = register.origin.flow()?;
    if let Some(proxy) = register.address(HeaderName::Path) {
        // RFC 3327 5.4.
        let first = Hop::to_uri(&proxy.uri()).filter(|_| directory.is_trusted(flow.peer.ip()));
        return first.or(Some(Hop::Flow(flow)));
    }
    let mut vias = register.headers.list(HeaderName::Via);
    let (via, proxied) = (Via::parse(vias.next()?).ok()?, vias.next().is_some());
    let translated = via.ip() != Some(flow.peer.ip())
        || (flow.transport == Transport::Udp && via.port().unwrap_or(5060) != flow.peer.port());
    let listening = on_same_host(flow, contact).filter(|_| !proxied && !translated);
    Some(match listening {
        Some(other) if flow.transport.is_reliable() => over_connection(flow, other.port),
        Some(other) if (other.transport, other.port) != (flow.transport, flow.peer.port()) => {
            Hop::Destination(other)
        }
        _ => Hop::Flow(flow),
    })
}

/// For want of `server.outbound_proxy`: the SIP core that sent a request.
pub fn to_core(request: &Incoming<'_>, contact: Option<Uri<'_>>) -> Option<Hop> {
    let flow = request.origin.flow()?;
    let listening = contact.filter(|uri| uri.port().is_some()).and_then(|uri| on_same_host(flow, &uri));
    if flow.transport.is_reliable() {
        let via = request.headers.list(HeaderName::Via).next().and_then(|via| Via::parse(via).ok());
        let port = listening.map(|other| other.port).or(via.and_then(|via| via.port()));
        return Some(over_connection(flow, port.unwrap_or(flow.transport.default_port())));
    }
    let source =
        Destination { transport: flow.transport, host: Host::Ip(flow.peer.ip()), port: flow.peer.port() };
    Some(Hop::Destination(listening.unwrap_or(source)))
}

fn on_same_host(flow: Flow, uri: &Uri<'_>) -> Option<Destination> {
    match Hop::to_uri(uri)? {
        Hop::Destination(destination) if destination.host == Host::Ip(flow.peer.ip()) => Some(destination),
        _ => None,
    }
}

/// The connection while it lasts, and then a new one to `port`.
fn over_connection(flow: Flow, port: u16) -> Hop {
    Hop::Flow(Flow { peer: SocketAddr::new(flow.peer.ip(), port), ..flow })
}
