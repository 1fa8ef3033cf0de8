//! Telling a gateway's INVITE from all others, and who it is from and for.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use crate::base::Host;
use crate::directory::{Directory, Location, User};
use crate::function::{Incoming, media_type};
use crate::stack::Origin;
use crate::wire::sip::{HeaderName, Method, NameAddr, Uri, canonical_identity};

/// The radio user whose call this request is. It is asked of every request outside a dialog.
pub fn calling_radio_user(
    directory: &Directory,
    method: Method,
    request: &Incoming<'_>,
) -> Option<Arc<User>> {
    if !directory.has_radio_users() || method != Method::Invite {
        return None;
    }
    let Origin::Peer(flow) = request.origin else { return None };
    // An MCPTT function may name a radio user too, but never without one of these marks.
    if request.part(media_type::INFO).is_some()
        || directory.service(request.line).is_some()
        || request.is_from_focus()
    {
        return None;
    }
    let source = SocketAddr::new(flow.peer.ip().to_canonical(), flow.peer.port());
    let claims =
        request.headers.list(HeaderName::PAssertedIdentity).take(2).chain(request.header(HeaderName::From));
    let user = claims.filter_map(|claim| NameAddr::parse(claim).ok()).find_map(|claim| {
        known_user(directory, claim.uri().as_str())
            .or_else(|| by_gateway_uri(directory, &claim.uri(), source))
    })?;
    let Location::Gateway { destination, .. } = &user.location else { return None };
    (destination.host == Host::Ip(source.ip()) || directory.is_trusted(source.ip())).then(|| user.clone())
}

fn known_user<'d>(directory: &'d Directory, uri: &str) -> Option<&'d Arc<User>> {
    directory.user(uri).or_else(|| directory.user_by_public_identity(uri))
}

/// Phones put their account's domain in From, so the user part has to do. Where gateways share
/// one, the best match counts, and a tie names nobody.
fn by_gateway_uri<'d>(
    directory: &'d Directory,
    claim: &Uri<'_>,
    source: SocketAddr,
) -> Option<&'d Arc<User>> {
    let claimed = canonical_identity(claim.as_str());
    let likeness = |user: &User| {
        let Location::Gateway { uri, destination } = &user.location else { return None };
        let same_host = destination.host == Host::Ip(source.ip());
        Some((canonical_identity(uri) == claimed, same_host, same_host && destination.port == source.port()))
    };
    let candidates = || directory.radio_users(claim.user().unwrap_or_default());
    let best = candidates().map(|user| likeness(user)).max()?;
    let mut matches = candidates().filter(|user| likeness(user) == best);
    matches.next().filter(|_| matches.next().is_none())
}

/// The MCPTT ID that a gateway has dialled. One that we do not know may be another server's.
pub(super) fn dialled<'a>(directory: &'a Directory, request_uri: &'a str) -> Option<Cow<'a, str>> {
    if let Some(user) = known_user(directory, request_uri) {
        return Some(user.id.as_str().into());
    }
    let (uri, domain) = (Uri::parse(request_uri).ok()?, &directory.settings.server.domain);
    if uri.host().eq_ignore_ascii_case(domain) || uri.ip().is_some_and(|ip| is_ours(directory, ip)) {
        return Some(canonical_identity(&format!("sip:{}@{domain}", uri.user()?))?.into_owned().into());
    }
    canonical_identity(request_uri)
}

fn is_ours(directory: &Directory, ip: IpAddr) -> bool {
    directory.settings.server.listen.iter().any(|listener| {
        listener.address.ip().is_unspecified()
            || [listener.address.ip(), listener.advertised.ip()].contains(&ip)
    })
}
