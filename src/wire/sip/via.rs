//! One element of a Via header field (RFC 3261 §20.42).

use std::net::IpAddr;

use nom::Parser;
use nom::sequence::preceded;

use super::grammar::{
    Parsed, before, generic_params, host, host_ip, lws, number, optional, separator, token, whole,
    without_brackets,
};
use super::{Params, ParseError, plain};

/// `sent-protocol LWS sent-by *( SEMI via-params )`.
#[derive(Clone, Copy, Debug)]
pub struct Via<'a> {
    transport: &'a str,
    sent_by: &'a str,
    host: &'a str,
    port: Option<u16>,
    params: &'a str,
    branch: Option<&'a str>,
    has_rport: bool,
}

impl<'a> Via<'a> {
    /// Reads one element; [`Headers::list`](super::Headers::list) splits a list of them. Any protocol
    /// version is accepted, so that a 505 can be addressed.
    pub fn parse(element: &'a str) -> Result<Self, ParseError> {
        Self::plain(element).map_or_else(|| Self::any(element), Ok)
    }

    /// With a word as its branch, and no other parameter but an `rport` after that.
    #[inline(always)]
    fn plain(element: &'a str) -> Option<Self> {
        let (transport, rest) = plain::word(element.strip_prefix("SIP/2.0/")?)?;
        let at_host = rest.strip_prefix(' ')?;
        let (host, port, params) = plain::host_and_port(at_host)?;
        let (branch, rest @ ("" | ";rport")) = plain::word(params.strip_prefix(";branch=")?)? else {
            return None;
        };
        let (sent_by, has_rport) = (before(at_host, params), !rest.is_empty());
        Some(Via { transport, sent_by, host, port, params, branch: Some(branch), has_rport })
    }

    #[inline(never)]
    fn any(element: &'a str) -> Result<Self, ParseError> {
        whole(element, via_parm).ok_or(ParseError::BadVia)
    }

    /// The transport as it was spelt. Compare it ignoring case.
    pub fn transport(&self) -> &'a str {
        self.transport
    }

    /// The host, an IPv6 address without its brackets.
    pub fn host(&self) -> &'a str {
        without_brackets(self.host)
    }

    /// The host, if it is a numeric address.
    pub fn ip(&self) -> Option<IpAddr> {
        host_ip(self.host)
    }

    pub fn port(&self) -> Option<u16> {
        self.port
    }

    /// Host and port as they were spelt.
    pub fn sent_by(&self) -> &'a str {
        self.sent_by
    }

    pub fn params(&self) -> Params<'a> {
        Params::parse(self.params)
    }

    pub fn branch(&self) -> Option<&'a str> {
        self.branch
    }

    /// RFC 3581 clause 3.
    pub(crate) fn has_rport(&self) -> bool {
        self.has_rport
    }
}

#[inline]
fn via_parm(input: &str) -> Parsed<'_, Via<'_>> {
    let (rest, transport) = sent_protocol(input)?;
    let (at_host, _) = lws(rest)?;
    let (at_port, host) = host(at_host)?;
    let (params, port) = optional(separator(b':'), number, at_port);
    let (rest, [branch, rport]) = generic_params(["branch", "rport"], params)?;
    let (branch, has_rport) = (branch.flatten(), rport.is_some());
    Ok((rest, Via { transport, sent_by: before(at_host, params), host, port, params, branch, has_rport }))
}

/// Gives the transport.
#[inline]
fn sent_protocol(input: &str) -> Parsed<'_, &str> {
    match input.strip_prefix("SIP/2.0/") {
        Some(rest) => token(rest.trim_ascii_start()),
        None => preceded((token, separator(b'/'), token, separator(b'/')), token).parse(input),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cut_agrees_with_the_whole_grammar() {
        for original in ["SIP/2.0/UDP 10.0.0.1:5060;branch=z9hG4bK1;rport", "SIP/2.0/TCP a.example;branch=b"]
        {
            assert!(Via::plain(original).is_some());
            for text in plain::near_misses(original) {
                assert_eq!(format!("{:?}", Via::parse(&text)), format!("{:?}", Via::any(&text)), "{text}");
            }
        }
    }
}
