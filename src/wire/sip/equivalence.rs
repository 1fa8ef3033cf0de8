//! When two URIs mean the same: comparison, and the canonical form of an identity.

use std::borrow::Cow;
use std::fmt::Write;
use std::net::IpAddr;

use super::escape::{octets, same, same_ignoring_case};
use super::grammar::{LOWER_HOSTNAME, USER, number};
use super::uri::is_visual_separator;
use super::{Scheme, Uri};

/// RFC 3261 §19.1.4: a URI with one of these never matches a URI without it.
const DECISIVE_PARAMS: [&str; 5] = ["user", "ttl", "method", "maddr", "transport"];

impl Uri<'_> {
    /// Compares by RFC 3261 §19.1.4, IP addresses by value (RFC 5954 §4.2) and tel URIs by RFC 3966 §4.
    /// The relation is not transitive, so it is not `==`; tables use [`canonical_identity`].
    pub fn equivalent(&self, other: &Uri<'_>) -> bool {
        if !self.scheme_text().eq_ignore_ascii_case(other.scheme_text()) {
            return false;
        }
        match self.scheme() {
            Scheme::Sip | Scheme::Sips => {
                same(self.userinfo(), other.userinfo())
                    && same_host(self, other)
                    && self.port() == other.port()
                    && sip_extras_agree(self, other)
                    && sip_extras_agree(other, self)
            }
            Scheme::Tel => {
                dialled(self.userinfo()).eq(dialled(other.userinfo()))
                    && tel_params_agree(self, other)
                    && tel_params_agree(other, self)
            }
            Scheme::Other => same(self.userinfo(), other.userinfo()),
        }
    }
}

fn same_host(left: &Uri<'_>, right: &Uri<'_>) -> bool {
    left.host().eq_ignore_ascii_case(right.host()) || left.ip().is_some_and(|ip| right.ip() == Some(ip))
}

/// Whether `right` agrees with each parameter and header of `left`.
fn sip_extras_agree(left: &Uri<'_>, right: &Uri<'_>) -> bool {
    let params_agree = left.params().iter().all(|(name, value)| {
        let mut namesakes =
            right.params().iter().filter(|(other, _)| same_ignoring_case(name, other)).peekable();
        match namesakes.peek() {
            Some(_) => namesakes.any(|(_, other)| same_ignoring_case(value, other)),
            None => !DECISIVE_PARAMS.iter().any(|decisive| same_ignoring_case(name, decisive)),
        }
    });
    params_agree
        && left.headers().all(|(name, value)| {
            right.headers().any(|other| same_ignoring_case(name, other.0) && same(value, other.1))
        })
}

/// Whether `right` has each parameter of `left`.
fn tel_params_agree(left: &Uri<'_>, right: &Uri<'_>) -> bool {
    left.params().iter().all(|(name, value)| {
        let is_number = same_ignoring_case(name, "ext") || value.starts_with('+');
        right.params().iter().filter(|(other, _)| same_ignoring_case(name, other)).any(|(_, other)| {
            if is_number { dialled(value).eq(dialled(other)) } else { same_ignoring_case(value, other) }
        })
    })
}

/// The digits of a telephone number, without its visual separators.
fn dialled(number: &str) -> impl Iterator<Item = u8> {
    octets(number).map(|octet| octet.value.to_ascii_lowercase()).filter(|&byte| !is_visual_separator(byte))
}

/// The key under which a user, group or service is looked up; `None` if `text` is not a URI.
///
/// White space around the URI, its password, parameters and headers are dropped. Scheme and host go to
/// lower case, needless escapes are undone, and a telephone number loses its visual separators. The
/// result is itself a URI, and borrows `text` if nothing had to be respelt.
pub fn canonical_identity(text: &str) -> Option<Cow<'_, str>> {
    let text = text.trim_ascii();
    if is_plain_sip(text) {
        return Some(Cow::Borrowed(text));
    }
    let uri = Uri::parse(text).ok()?;
    if is_plain_sip(uri.base()) {
        return Some(Cow::Borrowed(uri.base()));
    }
    let key = respell(&uri)?;
    Some(if key == uri.base() { Cow::Borrowed(uri.base()) } else { Cow::Owned(key) })
}

/// Recognises in one pass the usual identity, `sip:user@host[:port]` with nothing to respell.
#[inline]
fn is_plain_sip(text: &str) -> bool {
    let Some(Ok((rest, _user))) = text.strip_prefix("sip:").map(|rest| USER.run(rest)) else { return false };
    let Some(Ok((rest, host))) = rest.strip_prefix('@').map(|rest| LOWER_HOSTNAME.run(rest)) else {
        return false;
    };
    let is_plain_port = |port: &str| !port.starts_with('0') && matches!(number::<u16>(port), Ok(("", _)));
    !host.starts_with(['.', '-']) && (rest.is_empty() || rest.strip_prefix(':').is_some_and(is_plain_port))
}

fn respell(uri: &Uri<'_>) -> Option<String> {
    let mut key = String::with_capacity(uri.base().len());
    key.push_str(uri.scheme_text());
    key.make_ascii_lowercase();
    match uri.scheme() {
        Scheme::Sip | Scheme::Sips => {
            if let Some(user) = uri.user() {
                for octet in octets(user) {
                    let is_plain = USER.contains(octet.value) && !octet.is_escaped_reserved();
                    if is_plain {
                        key.push(octet.value.into());
                    } else {
                        write!(key, "%{:02X}", octet.value).ok()?;
                    }
                }
                key.push('@');
            }
            match uri.ip() {
                Some(IpAddr::V6(address)) => write!(key, "[{address}]").ok()?,
                _ => key.extend(uri.host().chars().map(|letter| letter.to_ascii_lowercase())),
            }
            if let Some(port) = uri.port() {
                write!(key, ":{port}").ok()?;
            }
        }
        Scheme::Tel => {
            key.extend(dialled(uri.userinfo()).map(char::from));
            // An escape may have hidden something that is not a digit.
            Uri::parse(&key).ok().filter(|plain| plain.base() == key && !key.contains('%'))?;
        }
        Scheme::Other => key.push_str(uri.userinfo()),
    }
    Some(key)
}
