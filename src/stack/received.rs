//! What a procedure sees of a request or response, borrowed from a packet or from a link's draft.

use std::time::Duration;

use super::Body;
use crate::base::Flow;
use crate::wire::sip::{HeaderName, Headers, NameAddr, delta_seconds};

#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Peer(Flow),
    /// This process, perhaps on behalf of a peer.
    Link(Option<Flow>),
}

impl Origin {
    pub fn flow(&self) -> Option<Flow> {
        match *self {
            Origin::Peer(flow) => Some(flow),
            Origin::Link(flow) => flow,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Received<'a> {
    /// The Request-URI or the reason phrase.
    pub line: &'a str,
    pub headers: Headers<'a>,
    pub body: Body<'a>,
    pub origin: Origin,
    /// The first Contact, which several layers want.
    pub contact: Option<NameAddr<'a>>,
}

impl<'a> Received<'a> {
    pub fn new(line: &'a str, headers: Headers<'a>, body: Body<'a>, origin: Origin) -> Self {
        Received { line, headers, body, origin, contact: first_address(headers, HeaderName::Contact) }
    }

    /// Goes with the events that no message caused.
    pub fn nothing() -> Self {
        Received {
            line: "",
            headers: Headers::default(),
            body: Body::default(),
            origin: Origin::Link(None),
            contact: None,
        }
    }

    pub fn header(&self, name: HeaderName) -> Option<&'a str> {
        self.headers.get(name)
    }

    /// The first address in a header field such as From.
    pub fn address(&self, name: HeaderName) -> Option<NameAddr<'a>> {
        first_address(self.headers, name)
    }

    pub fn expires(&self) -> Option<u32> {
        delta_seconds(self.header(HeaderName::Expires)?)
    }

    /// RFC 3261 20.33.
    pub fn retry_after(&self) -> Option<Duration> {
        let seconds = self.header(HeaderName::RetryAfter)?.split([' ', ';', '(']).next()?;
        Some(Duration::from_secs(delta_seconds(seconds)?.into()))
    }

    /// Whether the sender lists an option tag as supported or required.
    pub fn supports(&self, option: &str) -> bool {
        self.headers.has_token(HeaderName::Supported, option)
            || self.headers.has_token(HeaderName::Require, option)
    }

    pub(super) fn max_forwards(&self) -> Option<u8> {
        delta_seconds(self.header(HeaderName::MaxForwards)?).map(|hops| hops.min(255) as u8)
    }
}

fn first_address(headers: Headers<'_>, name: HeaderName) -> Option<NameAddr<'_>> {
    NameAddr::parse(headers.first_of_list(name)?).ok()
}
