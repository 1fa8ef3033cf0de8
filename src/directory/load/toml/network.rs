//! `[server]` and `[media]`: where we listen, and which addresses we tell others.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use ipnet::IpNet;

use super::table::{Field, Keys};
use crate::base::Listener;
use crate::directory::load::Result;
use crate::directory::load::source::Placed;
use crate::directory::load::syntax::{self, Parsed};
use crate::directory::{IoMode, Media, Roles, Server};

const SERVER: Keys = &[
    "domain",
    "listen",
    "advertise",
    "roles",
    "trusted",
    "udp_max_request",
    "io",
    "strict_indicators",
    "state_dir",
    "outbound_proxy",
    "drain",
    "preestablished_calls",
    "realm",
];
const IO_MODES: &[(&str, IoMode)] =
    &[("auto", IoMode::Auto), ("uring", IoMode::Uring), ("epoll", IoMode::Epoll)];
/// Each worker has a socket for each.
const MAX_LISTENERS: usize = 64;

pub fn server(field: Field<'_>) -> Result<Server> {
    let table = field.table(&[SERVER])?;
    let domain = table.get("domain").require(syntax::domain)?.value;
    Ok(Server {
        listen: listeners(table.get("listen"), table.get("advertise"))?,
        roles: roles(table.get("roles"))?,
        trusted: trusted(table.get("trusted"))?,
        udp_max_request: table.get("udp_max_request").number(1..=65_535)?.unwrap_or(1300),
        io: table.get("io").choice(IO_MODES)?.unwrap_or(IoMode::Auto),
        strict_indicators: table.get("strict_indicators").flag()?.unwrap_or(false),
        state_dir: table.get("state_dir").path()?,
        outbound_proxy: table.get("outbound_proxy").parse(syntax::destination)?,
        drain: table.get("drain").parse_or("5s", syntax::duration_or_zero)?,
        preestablished_calls: table.get("preestablished_calls").flag()?.unwrap_or(true),
        realm: table.get("realm").parse_or(&domain, realm)?,
        domain,
    })
}

fn realm(text: &str) -> Parsed<Arc<str>> {
    if text.contains(['"', '\\']) {
        return Err(syntax::expected("a realm without quotes or backslashes", text));
    }
    syntax::label(text)
}

fn roles(field: Field<'_>) -> Result<Roles> {
    if !field.is_given() {
        return Ok(Roles { participating: true, controlling: true, iwf: true });
    }
    let mut on = [false; 3];
    for item in field.items() {
        on[item
            .require(|text| syntax::choice(text, &[("participating", 0), ("controlling", 1), ("iwf", 2)]))?
            .value] = true;
    }
    if !on.contains(&true) {
        return Err(field.error("names no role; leave the key out to have them all"));
    }
    let [participating, controlling, iwf] = on;
    Ok(Roles { participating, controlling, iwf })
}

fn trusted(field: Field<'_>) -> Result<Vec<IpNet>> {
    if !field.is_given() {
        let loopback = IpNet::new_assert(Ipv4Addr::new(127, 0, 0, 0).into(), 8);
        return Ok(vec![loopback, IpAddr::from(Ipv6Addr::LOCALHOST).into()]);
    }
    Ok(field.list(syntax::network)?.into_iter().map(|network| network.value).collect())
}

fn listeners(listen: Field<'_>, advertise: Field<'_>) -> Result<Vec<Listener>> {
    let items = listen.items();
    if !(1..=MAX_LISTENERS).contains(&items.len()) {
        let cause = format!(
            "this key is required, with 1 to {MAX_LISTENERS} addresses such as \"udp:127.0.0.1:5060\""
        );
        return Err(listen.error(cause));
    }
    let public = advertise.list(advertisable)?;
    let mut listeners: Vec<Placed<'_, Listener>> = Vec::new();
    for item in items {
        let (transport, address) = item.require(syntax::listener)?.value;
        let chosen = public.iter().map(|ip| ip.value).find(|ip| ip.is_ipv4() == address.is_ipv4());
        let advertised =
            SocketAddr::new(chosen.unwrap_or_else(|| reachable_at(address.ip())), address.port());
        let listener = Listener { transport, address, advertised };
        if let Some(other) = listeners.iter().find(|other| collide(&other.value, &listener)) {
            let Listener { transport, address, .. } = other.value;
            return Err(item.error(format!(
                "{}:{address} already takes port {}",
                transport.name(),
                address.port()
            )));
        }
        listeners.push(item.place.holds(listener));
    }
    if let Some(unused) =
        public.iter().find(|ip| listeners.iter().all(|l| l.value.advertised.ip() != ip.value))
    {
        let cause =
            format!("{} would go unused: give one address for each family that has a listener", unused.value);
        return Err(unused.place.error(cause));
    }
    Ok(listeners.into_iter().map(|listener| listener.value).collect())
}

/// Whether two listeners need the same port. `SO_REUSEPORT` would let both bind and split the traffic.
fn collide(a: &Listener, b: &Listener) -> bool {
    let (first, second) = (a.address.ip(), b.address.ip());
    a.transport.is_reliable() == b.transport.is_reliable()
        && a.address.port() == b.address.port()
        && a.address.port() != 0
        && first.is_ipv4() == second.is_ipv4()
        && (first == second || first.is_unspecified() || second.is_unspecified())
}

fn advertisable(text: &str) -> Parsed<IpAddr> {
    let ip = Some(syntax::ip(text)?).filter(|ip| !ip.is_unspecified() && !ip.is_multicast());
    ip.ok_or_else(|| syntax::expected("an address at which others can reach this host", text))
}

/// `bound` itself or, for a wildcard, the host's first address of that family that others can reach.
fn reachable_at(bound: IpAddr) -> IpAddr {
    if !bound.is_unspecified() {
        return bound;
    }
    let loopback = if bound.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() };
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let usable = interfaces.iter().filter(|interface| !interface.is_loopback() && !interface.is_link_local());
    usable.map(if_addrs::Interface::ip).find(|ip| ip.is_ipv4() == bound.is_ipv4()).unwrap_or(loopback)
}

pub fn media(field: Field<'_>, listeners: &[Listener]) -> Result<Media> {
    let table = field.table(&[&["anchor", "bind", "advertise", "ports", "emergency_reserve"]])?;
    let bind = table.get("bind").parse(syntax::ip)?.unwrap_or(listeners[0].address.ip());
    let as_for_sip =
        listeners.iter().find(|listener| listener.address.ip() == bind).map(|l| l.advertised.ip());
    let advertise = table.get("advertise").parse(advertisable)?;
    Ok(Media {
        anchor: table.get("anchor").flag()?.unwrap_or(true),
        bind,
        advertise: advertise.or(as_for_sip).unwrap_or_else(|| reachable_at(bind)),
        ports: table.get("ports").parse_or("20000-32000", syntax::port_range)?,
        emergency_reserve: table.get("emergency_reserve").number(0..=90)?.unwrap_or(5),
    })
}
