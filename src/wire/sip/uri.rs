//! SIP and SIPS URIs (RFC 3261 §19.1), tel URIs (RFC 3966), and any other as opaque text.

use std::fmt;
use std::net::IpAddr;

use nom::Parser;
use nom::combinator::opt;
use nom::sequence::{preceded, terminated};

use super::grammar::{
    HNV, MISMATCH, PARAMCHAR, PASSWORD, PHONEDIGIT, Parsed, SCHEME, URIC, USER, before, host, host_ip,
    literal, number, optional, without_brackets,
};
use super::params::name_and_value;
use super::{MAX_URI_PARAMS, Params, ParseError, plain};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    Sip,
    Sips,
    Tel,
    Other,
}

/// A URI whose grammar has been checked. It is visible ASCII without quotes or angle brackets.
#[derive(Clone, Copy, Debug)]
pub struct Uri<'a> {
    text: &'a str,
    scheme: Scheme,
    port: Option<u16>,
    // Offsets into `text`, in rising order; they keep the type small enough to pass around freely.
    user_start: u16,
    user_end: u16,
    host_start: u16,
    host_end: u16,
    params_start: u16,
    headers_start: u16,
}

impl<'a> Uri<'a> {
    /// Reads a URI with nothing around it: no white space, no angle brackets.
    pub fn parse(text: &'a str) -> Result<Self, ParseError> {
        match Self::plain(text) {
            Some((uri, "")) => Ok(uri),
            _ => Self::any(text),
        }
    }

    /// `sip:word@host[:port]`, and what follows it.
    #[inline(always)]
    pub(super) fn plain(text: &'a str) -> Option<(Self, &'a str)> {
        const USER_START: u16 = "sip:".len() as u16;
        let (user, rest) = plain::word(text.strip_prefix("sip:")?)?;
        let (host, port, rest) = plain::host_and_port(rest.strip_prefix('@')?)?;
        let end = u16::try_from(text.len() - rest.len()).ok()?;
        let (user_end, host_start) = (USER_START + user.len() as u16, USER_START + user.len() as u16 + 1);
        let uri = Self {
            text: before(text, rest),
            scheme: Scheme::Sip,
            port,
            user_start: USER_START,
            user_end,
            host_start,
            host_end: host_start + host.len() as u16,
            params_start: end,
            headers_start: end,
        };
        Some((uri, rest))
    }

    #[inline(never)]
    pub(super) fn any(text: &'a str) -> Result<Self, ParseError> {
        if text.len() > usize::from(u16::MAX) {
            return Err(ParseError::BadUri);
        }
        match Self::addr_spec(text) {
            Ok(("", uri)) => Ok(uri),
            Err(TOO_MANY) => Err(ParseError::TooManyUriParams),
            _ => Err(ParseError::BadUri),
        }
    }

    #[inline]
    fn addr_spec(text: &'a str) -> Parsed<'a, Self> {
        let offset = |rest: &str| (text.len() - rest.len()) as u16;
        let (at_user, scheme) = scheme(text)?;
        let is_sip = matches!(scheme, Scheme::Sip | Scheme::Sips);
        let (at_host, user) = match scheme {
            Scheme::Sip | Scheme::Sips => userinfo(at_user).unwrap_or((at_user, "")),
            Scheme::Tel => telephone_number(at_user)?,
            Scheme::Other => (URIC.escaped_run(at_user)?.0, ""),
        };
        let (at_port, _) = if is_sip { host(at_host)? } else { (at_host, "") };
        let (at_params, port) =
            if is_sip { optional(literal(b':'), number, at_port) } else { (at_port, None) };
        let (at_headers, ()) = repeated(b';', b';', uri_parameter, at_params)?;
        let (rest, ()) = if is_sip { repeated(b'?', b'&', header, at_headers)? } else { (at_headers, ()) };
        let uri = Self {
            text,
            scheme,
            port,
            user_start: offset(at_user),
            user_end: offset(at_user) + user.len() as u16,
            host_start: offset(at_host),
            host_end: offset(at_port),
            params_start: offset(at_params),
            headers_start: offset(at_headers),
        };
        Ok((rest, uri))
    }

    #[inline]
    fn between(&self, start: u16, end: u16) -> &'a str {
        &self.text[usize::from(start)..usize::from(end)]
    }

    pub fn as_str(&self) -> &'a str {
        self.text
    }

    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The user, with its escapes and without any password; of a tel URI, the number.
    #[inline]
    pub fn user(&self) -> Option<&'a str> {
        (self.user_start < self.user_end).then(|| self.between(self.user_start, self.user_end))
    }

    /// The host, an IPv6 address without its brackets. Empty unless the scheme is SIP or SIPS.
    #[inline]
    pub fn host(&self) -> &'a str {
        without_brackets(self.between(self.host_start, self.host_end))
    }

    /// The host, if it is a numeric address.
    pub fn ip(&self) -> Option<IpAddr> {
        host_ip(self.host())
    }

    pub fn port(&self) -> Option<u16> {
        self.port
    }

    #[inline]
    pub fn params(&self) -> Params<'a> {
        Params::of_uri(self.between(self.params_start, self.headers_start))
    }

    /// The name and value of each header after the `?`, still escaped.
    pub fn headers(&self) -> impl Iterator<Item = (&'a str, &'a str)> + Clone + use<'a> {
        let headers = self.text.get(usize::from(self.headers_start) + 1..).unwrap_or_default();
        headers.split_terminator('&').map(name_and_value)
    }

    /// The URI without parameters and headers.
    #[inline]
    pub fn base(&self) -> &'a str {
        self.between(0, self.params_start)
    }

    /// The URI as it may stand in a request line.
    #[inline]
    pub fn without_headers(&self) -> &'a str {
        self.between(0, self.headers_start)
    }

    /// The scheme as it was spelt, with its colon.
    pub(super) fn scheme_text(&self) -> &'a str {
        self.between(0, self.user_start)
    }

    /// All between the scheme and the host; of a URI without a host, all up to its parameters.
    pub(super) fn userinfo(&self) -> &'a str {
        self.between(self.user_start, self.host_start)
    }
}

impl fmt::Display for Uri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}

const TOO_MANY: nom::Err<()> = nom::Err::Failure(());

/// The scheme and its colon.
#[inline]
fn scheme(input: &str) -> Parsed<'_, Scheme> {
    input.strip_prefix("sip:").map_or_else(|| any_scheme(input), |rest| Ok((rest, Scheme::Sip)))
}

#[cold]
fn any_scheme(input: &str) -> Parsed<'_, Scheme> {
    let (rest, name) = terminated(|text| SCHEME.run(text), literal(b':')).parse(input)?;
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return Err(MISMATCH);
    }
    let known = [("sip", Scheme::Sip), ("sips", Scheme::Sips), ("tel", Scheme::Tel)];
    let known = known.into_iter().find(|(known, _)| name.eq_ignore_ascii_case(known));
    Ok((rest, known.map_or(Scheme::Other, |(_, scheme)| scheme)))
}

/// Gives the user.
#[inline]
fn userinfo(input: &str) -> Parsed<'_, &str> {
    let (mut rest, user) = USER.escaped_run(input)?;
    if let Some(password) = rest.strip_prefix(':') {
        rest = &password[PASSWORD.escaped_span(password.as_bytes())..];
    }
    Ok((literal(b'@')(rest)?.0, user))
}

/// `global-number-digits` or `local-number-digits` of RFC 3966.
#[inline(never)]
fn telephone_number(input: &str) -> Parsed<'_, &str> {
    let (rest, digits) = preceded(opt(literal(b'+')), |text| PHONEDIGIT.escaped_run(text)).parse(input)?;
    if digits.bytes().all(is_visual_separator) {
        return Err(MISMATCH);
    }
    Ok((rest, before(input, rest)))
}

pub(super) fn is_visual_separator(byte: u8) -> bool {
    matches!(byte, b'-' | b'.' | b'(' | b')')
}

#[inline(never)]
fn uri_parameter(input: &str) -> Parsed<'_, &str> {
    let paramchars = |text| PARAMCHAR.escaped_run(text);
    // Tokens in base64 end in unescaped padding.
    let padding = |text| Ok((str::trim_start_matches(text, '='), ()));
    terminated(paramchars, opt((literal(b'='), paramchars, padding))).parse(input)
}

#[cold]
fn header(input: &str) -> Parsed<'_, &str> {
    let hnv = |text| HNV.escaped_run(text);
    terminated(hnv, (literal(b'='), opt(hnv))).parse(input)
}

/// `[ opener item *( joiner item ) ]`, within [`MAX_URI_PARAMS`].
#[inline(always)]
fn repeated<'a>(
    opener: u8,
    joiner: u8,
    item: impl Fn(&'a str) -> Parsed<'a, &'a str>,
    mut input: &'a str,
) -> Parsed<'a, ()> {
    let mut count = 0;
    while let Ok((rest, ())) = literal(if count == 0 { opener } else { joiner })(input) {
        if count == MAX_URI_PARAMS {
            return Err(TOO_MANY);
        }
        (input, _) = item(rest)?;
        count += 1;
    }
    Ok((input, ()))
}
