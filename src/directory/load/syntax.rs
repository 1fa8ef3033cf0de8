//! The small notations inside values: URIs, addresses and durations. A parser's error is the cause,
//! to which its caller adds the place.

use std::fmt::Display;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use ipnet::{IpNet, Ipv4Net};

use crate::base::{Destination, GroupId, Host, Transport, UserId};
use crate::wire::sip::{Scheme, Uri, canonical_identity};

pub type Parsed<T> = Result<T, String>;

/// Far beyond any useful timer, and far from overflowing arithmetic on one.
const LONGEST: Duration = Duration::from_secs(365 * 86_400);

/// Drops the spaces around a value, with the invisible ones that come with pasted text.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// The cause for text that is not `wanted`. It quotes the text, unless that is a URI with a password.
pub fn expected(wanted: impl Display, text: &str) -> String {
    if has_password(text) {
        return format!("expected {wanted}, with no password in it");
    }
    format!("expected {wanted}, found {:?}", text.chars().take(120).collect::<String>())
}

fn has_password(uri: &str) -> bool {
    uri.split_once('@').is_some_and(|(before, _)| before.matches(':').count() > 1)
}

/// "; did you mean …?" for the candidate nearest to `text`, if any is near.
pub fn suggestion<'a>(text: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let text: String = text.chars().take(120).flat_map(char::to_lowercase).collect();
    let nearness = |candidate: &str| {
        let part = text.len() > 2 && (candidate.contains(&text) || text.contains(candidate));
        strsim::normalized_damerau_levenshtein(&text, candidate) + if part { 0.4 } else { 0.0 }
    };
    let scored = candidates.into_iter().map(|candidate| (nearness(candidate), candidate));
    let (score, nearest) = scored.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    (score >= 0.5).then(|| format!("; did you mean `{nearest}`?"))
}

/// A [`suggestion`], or else the whole choice.
pub fn advice<'a>(text: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    suggestion(text, known.clone())
        .unwrap_or_else(|| format!("; expected one of: {}", known.collect::<Vec<_>>().join(", ")))
}

pub fn choice<T: Copy>(text: &str, choices: &[(&str, T)]) -> Parsed<T> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    found.map(|&(_, value)| value).ok_or_else(|| {
        format!("unknown value {text:?}{}", advice(text, choices.iter().map(|&(name, _)| name)))
    })
}

pub fn in_range<T>(number: Option<i128>, range: RangeInclusive<T>, text: &str) -> Parsed<T>
where
    T: TryFrom<i128> + PartialOrd + Display,
{
    let number = number.and_then(|number| T::try_from(number).ok()).filter(|number| range.contains(number));
    number.ok_or_else(|| expected(format!("a whole number from {} to {}", range.start(), range.end()), text))
}

/// The range of a limit: zero could mean "none" or "no limit", so it means neither.
pub const COUNT: RangeInclusive<usize> = 1..=1_000_000_000;

/// Text that we copy into messages.
pub fn label(text: &str) -> Parsed<Arc<str>> {
    if text.is_empty() || text.len() > 255 || text.chars().any(char::is_control) {
        return Err(expected("one line of 1 to 255 bytes", text));
    }
    Ok(text.into())
}

/// A SIP or tel URI, in canonical form.
pub fn identity(text: &str) -> Parsed<Arc<str>> {
    let fault = || expected("a URI such as \"sip:name@example.org\"", text);
    let uri = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text);
    if has_password(uri) || !Uri::parse(uri).is_ok_and(|uri| uri.scheme() != Scheme::Other) {
        return Err(fault());
    }
    let canonical = canonical_identity(uri).ok_or_else(fault)?;
    // The floor control fields that carry an identity have a length of one octet (TS 24.380 8.2.3).
    if canonical.len() > 255 {
        return Err(expected("a URI of at most 255 bytes", text));
    }
    Ok(canonical.into())
}

pub fn user_id(text: &str) -> Parsed<UserId> {
    identity(text).map(|id| UserId::new(&id))
}

pub fn group_id(text: &str) -> Parsed<GroupId> {
    identity(text).map(|id| GroupId::new(&id))
}

pub fn ip(text: &str) -> Parsed<IpAddr> {
    let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let ip = bracketed.map_or_else(|| text.parse(), |inner| inner.parse::<Ipv6Addr>().map(IpAddr::V6));
    ip.map(|ip| ip.to_canonical()).map_err(|_| expected("an IP address", text))
}

fn host(text: &str) -> Option<Host> {
    if let Ok(ip) = ip(text) {
        return Some(Host::Ip(ip));
    }
    let name = text.strip_suffix('.').unwrap_or(text);
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
    };
    // A name that ends in a number is a mistyped address (RFC 3261 25.1, toplabel).
    let numeric = name.rsplit('.').next()?.bytes().all(|byte| byte.is_ascii_digit());
    (name.len() <= 253 && !numeric && name.split('.').all(is_label))
        .then(|| Host::Name(name.to_ascii_lowercase().into()))
}

/// A host as a URI writes it.
pub fn domain(text: &str) -> Parsed<Arc<str>> {
    match host(text).ok_or_else(|| expected("a host name such as \"mcptt.example\"", text))? {
        Host::Name(name) => Ok(name),
        Host::Ip(IpAddr::V4(ip)) => Ok(ip.to_string().into()),
        Host::Ip(IpAddr::V6(ip)) => Ok(format!("[{ip}]").into()),
    }
}

/// `HOST` or `HOST:PORT`. Without brackets the last group of an IPv6 address could be a port.
fn endpoint(transport: Transport, text: &str) -> Option<Destination> {
    let (name, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((name, port)) => (trim(name), trim(port).parse().ok()?),
        None => (text, transport.default_port()),
    };
    if name.contains(':') && !name.starts_with('[') {
        return None;
    }
    Some(Destination { transport, host: host(name)?, port })
}

fn transport_address(text: &str) -> Parsed<Destination> {
    let parsed =
        text.split_once(':').and_then(|(name, rest)| endpoint(Transport::from_name(trim(name))?, trim(rest)));
    parsed.ok_or_else(|| {
        expected(
            "udp:, tcp: or tls:, a host and a port, as in \"udp:127.0.0.1:5060\" or \"tcp:[::1]:5060\"",
            text,
        )
    })
}

pub fn listener(text: &str) -> Parsed<(Transport, SocketAddr)> {
    match transport_address(text)? {
        Destination { transport, host: Host::Ip(ip), port } => Ok((transport, SocketAddr::new(ip, port))),
        _ => Err(expected("an IP address to listen on, since a name may stand for several", text)),
    }
}

pub fn destination(text: &str) -> Parsed<Destination> {
    reachable(transport_address(text)?, text)
}

fn reachable(destination: Destination, text: &str) -> Parsed<Destination> {
    if destination.port == 0 || matches!(destination.host, Host::Ip(ip) if ip.is_unspecified()) {
        return Err(expected("a host and port that can be sent to", text));
    }
    Ok(destination)
}

/// A SIP URI with its parameters kept, and the next hop that it names.
pub fn gateway(text: &str) -> Parsed<(Arc<str>, Destination)> {
    let parsed = || {
        let uri =
            Uri::parse(text).ok().filter(|uri| !has_password(text) && uri.headers().next().is_none())?;
        let (scheme, transport) = match uri.scheme() {
            Scheme::Sip => {
                ("sip", uri.params().get("transport").map_or(Some(Transport::Udp), Transport::from_name)?)
            }
            Scheme::Sips => ("sips", Transport::Tls),
            Scheme::Tel | Scheme::Other => return None,
        };
        let port = uri.port().unwrap_or(transport.default_port());
        Some((
            format!("{scheme}{}", &text[scheme.len()..]),
            Destination { transport, host: host(uri.host())?, port },
        ))
    };
    let (uri, destination) =
        parsed().ok_or_else(|| expected("a URI such as \"sip:4711@127.0.0.1:5080\"", text))?;
    Ok((uri.into(), reachable(destination, text)?))
}

pub fn socket_address(text: &str) -> Parsed<SocketAddr> {
    text.parse().map_err(|_| expected("an IP address and a port, as in \"127.0.0.1:9060\"", text))
}

/// A network, or one address. IPv4-mapped networks become IPv4, as sources do before they are compared.
pub fn network(text: &str) -> Parsed<IpNet> {
    let network = text.parse::<IpNet>().or_else(|_| ip(text).map(IpNet::from));
    let network = network.map_err(|_| expected("an address or a network such as \"10.0.0.0/8\"", text))?;
    Ok(match (network.addr().to_canonical(), network) {
        (IpAddr::V4(ip), IpNet::V6(mapped)) if mapped.prefix_len() >= 96 => {
            Ipv4Net::new_assert(ip, mapped.prefix_len() - 96).into()
        }
        _ => network,
    })
}

pub fn port_range(text: &str) -> Parsed<RangeInclusive<u16>> {
    let ends = text
        .split_once(['-', '–'])
        .and_then(|(low, high)| Some((trim(low).parse().ok()?, trim(high).parse().ok()?)));
    let range = ends.filter(|&(low, high)| 0 < low && low < high).map(|(low, high)| low..=high);
    range.ok_or_else(|| expected("a rising range of ports such as \"20000-32000\"", text))
}

/// `r-value` of RFC 4412 3.1.
pub fn resource_priority(text: &str) -> Parsed<Arc<str>> {
    let is_token = |part: &str| {
        !part.is_empty()
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-!%*_+`'~".contains(&byte))
    };
    match text.split_once('.') {
        Some((namespace, priority)) if is_token(namespace) && is_token(priority) => {
            Ok(text.to_ascii_lowercase().into())
        }
        _ => Err(expected("a namespace and a priority, as in \"mcpttp.15\"", text)),
    }
}

pub fn duration_or_zero(text: &str) -> Parsed<Duration> {
    if text.split(|c: char| !c.is_alphabetic()).any(|unit| unit == "M") {
        return Err(format!("{text:?} could mean minutes or months; write minutes with a small m"));
    }
    let duration =
        humantime::parse_duration(&text.to_lowercase()).ok().filter(|duration| *duration <= LONGEST);
    duration
        .ok_or_else(|| expected("a duration such as \"500ms\", \"2s\" or \"10m\", of at most a year", text))
}

pub fn duration(text: &str) -> Parsed<Duration> {
    let duration = duration_or_zero(text)?;
    if duration < Duration::from_millis(1) {
        return Err(expected("a duration of at least 1ms", text));
    }
    Ok(duration)
}

/// A duration that a SIP header will carry.
pub fn seconds(text: &str) -> Parsed<Duration> {
    Some(duration(text)?).filter(|d| d.subsec_nanos() == 0).ok_or_else(|| expected("whole seconds", text))
}

/// `xs:duration`, without years and months, which have no fixed length.
pub fn schema_duration(text: &str) -> Parsed<Duration> {
    const DATE: &[(char, f64)] = &[('Y', f64::INFINITY), ('M', f64::INFINITY), ('D', 86_400.0)];
    const TIME: &[(char, f64)] = &[('H', 3600.0), ('M', 60.0), ('S', 1.0)];
    let sum = |mut rest: &str, units: &[(char, f64)]| {
        let mut seconds = 0.0;
        for &(unit, length) in units {
            let Some((digits, after)) = rest.split_once(unit) else { continue };
            let plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
            let count = digits.parse::<f64>().ok().filter(|_| plain)?;
            seconds += if count > 0.0 { count * length } else { 0.0 };
            rest = after;
        }
        rest.is_empty().then_some(seconds)
    };
    let parsed = text.to_ascii_uppercase().strip_prefix('P').and_then(|rest| {
        let (date, time) = rest.split_once('T').unwrap_or((rest, ""));
        Duration::try_from_secs_f64(sum(date, DATE)? + sum(time, TIME)?).ok()
    });
    parsed.filter(|duration| (Duration::from_millis(1)..=LONGEST).contains(duration)).ok_or_else(|| {
        expected("a duration above zero in days, hours, minutes or seconds, such as \"PT30M\"", text)
    })
}

/// What follows the scheme and the user part of a canonical identity.
pub fn host_of(identity: &str) -> &str {
    identity.rsplit_once('@').or_else(|| identity.split_once(':')).map_or(identity, |(_, host)| host)
}
