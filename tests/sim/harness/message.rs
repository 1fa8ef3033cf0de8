//! A SIP message that owns its text. The same type is built, sent, heard and inspected.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mcpttd::internals::base::Transport;
use mcpttd::wire::multipart::{self, Multipart};
use mcpttd::wire::sip::{self, HeaderName, HeaderSlots, NameAddr, StartLine, Via};

#[derive(Clone)]
pub struct Message {
    /// Of the request, or for a response of its CSeq.
    pub method: String,
    /// Zero for a request.
    pub status: u16,
    /// The Request-URI, or the reason phrase.
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// When it was sent or, once heard, when it arrived.
    pub at: Duration,
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub transport: Transport,
    /// The stream that it came on.
    pub connection: Option<usize>,
}

const BOUNDARY: &str = "sim-boundary";

/// Building. [`super::Peer`] fills in whichever mandatory header fields are left out.
impl Message {
    pub fn request(method: &str, uri: &str) -> Message {
        let nowhere = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
        Message {
            method: method.into(),
            status: 0,
            line: uri.into(),
            headers: Vec::new(),
            body: Vec::new(),
            at: Duration::ZERO,
            source: nowhere,
            destination: nowhere,
            transport: Transport::Udp,
            connection: None,
        }
    }

    /// A request for [`super::Peer::send_in`], which knows the Request-URI.
    pub fn new(method: &str) -> Message {
        Message::request(method, "")
    }

    /// Adds a header field, after any others of that name.
    pub fn with(mut self, name: &str, value: impl fmt::Display) -> Message {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    /// Replaces all header fields of that name.
    pub fn set(self, name: &str, value: impl fmt::Display) -> Message {
        self.without(name).with(name, value)
    }

    pub fn without(mut self, name: &str) -> Message {
        self.headers.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
        self
    }

    pub(super) fn or(self, name: &str, value: impl fmt::Display) -> Message {
        if self.header(name).is_some() { self } else { self.with(name, value) }
    }

    pub fn with_uri(self, uri: &str) -> Message {
        Message { line: uri.into(), ..self }
    }

    pub fn with_body(self, content_type: &str, body: impl Into<Vec<u8>>) -> Message {
        Message { body: body.into(), ..self.set("Content-Type", content_type) }
    }

    /// Adds a body, or replaces the one of that type. Several make a multipart.
    pub fn with_part(self, content_type: &str, content: impl Into<Vec<u8>>) -> Message {
        let (mut parts, part) = (self.parts(), (content_type.to_owned(), content.into()));
        match parts.iter_mut().find(|(other, _)| other == content_type) {
            Some(old) => *old = part,
            None => parts.push(part),
        }
        self.with_parts(parts)
    }

    pub fn without_part(self, content_type: &str) -> Message {
        let parts = self.parts().into_iter().filter(|(other, _)| other != content_type).collect();
        self.with_parts(parts)
    }

    pub fn with_parts(self, parts: Vec<(String, Vec<u8>)>) -> Message {
        match &parts[..] {
            [] => Message { body: Vec::new(), ..self.without("Content-Type") },
            [(content_type, content)] => self.with_body(content_type, content.clone()),
            _ => {
                let mut body = Vec::new();
                for (content_type, content) in &parts {
                    body.extend(format!("--{BOUNDARY}\r\nContent-Type: {content_type}\r\n\r\n").as_bytes());
                    body.extend(content);
                    body.extend(b"\r\n");
                }
                body.extend(format!("--{BOUNDARY}--\r\n").as_bytes());
                self.with_body(&format!("multipart/mixed;boundary={BOUNDARY}"), body)
            }
        }
    }

    /// Content-Length is added unless it is there.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut head = match self.status {
            0 => format!("{} {} SIP/2.0\r\n", self.method, self.line),
            status => format!("SIP/2.0 {status} {}\r\n", self.line),
        };
        for (name, value) in &self.headers {
            head.extend([name, ": ", value, "\r\n"]);
        }
        if self.header("Content-Length").is_none() {
            head += &format!("Content-Length: {}\r\n", self.body.len());
        }
        [head.as_bytes(), b"\r\n", &self.body].concat()
    }

    /// Header fields get their full names. Content-Length is used up.
    pub fn parse(bytes: &[u8]) -> Option<Message> {
        let mut slots = HeaderSlots::new();
        let parsed = sip::Message::parse(bytes, &mut slots).ok()?;
        let mut message = match parsed.start() {
            StartLine::Request { method_name, uri, .. } => Message::request(method_name, uri),
            StartLine::Response { status, reason } => {
                let cseq = parsed.headers().get(HeaderName::CSeq).unwrap_or_default();
                Message { status, ..Message::request(cseq.split_whitespace().nth(1).unwrap_or(""), reason) }
            }
        };
        for header in parsed.headers().iter().filter(|header| header.name() != HeaderName::ContentLength) {
            let name = match header.name() {
                HeaderName::Other => header.raw_name(),
                known => known.as_str(),
            };
            message.headers.push((name.into(), header.value().into()));
        }
        message.body = parsed.body().to_vec();
        Some(message)
    }
}

/// Inspecting.
impl Message {
    pub fn is(&self, pattern: impl Pattern) -> bool {
        pattern.matches(self)
    }

    pub fn is_request(&self) -> bool {
        self.status == 0
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// Whether this is a response in the transaction of `request`.
    pub fn answers(&self, request: &Message) -> bool {
        !self.is_request() && self.method == request.method && self.branch() == request.branch()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        let named = self.headers.iter().filter(move |(other, _)| other.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str())
    }

    /// The elements of all header fields of that name.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.all(name).flat_map(sip::split_list).collect()
    }

    /// Whether a header field such as Supported lists `token`.
    pub fn lists(&self, name: &str, token: &str) -> bool {
        self.list(name).iter().any(|listed| listed.eq_ignore_ascii_case(token))
    }

    fn address(&self, name: &str) -> Option<NameAddr<'_>> {
        NameAddr::parse(self.list(name).first()?).ok()
    }

    /// The URI in From, To, Contact, P-Asserted-Identity and the like.
    pub fn uri_of(&self, name: &str) -> Option<&str> {
        Some(self.address(name)?.uri().as_str())
    }

    /// A parameter of a header field, such as `("Contact", "isfocus")`. Empty if it has no value.
    pub fn parameter(&self, name: &str, parameter: &str) -> Option<&str> {
        match self.address(name) {
            Some(address) => address.params().get(parameter),
            None => sip::split_params(self.list(name).first()?).1.get(parameter),
        }
    }

    pub fn tag(&self, name: &str) -> Option<&str> {
        self.address(name)?.tag()
    }

    pub fn call_id(&self) -> &str {
        self.header("Call-ID").unwrap_or_default()
    }

    pub fn cseq(&self) -> u32 {
        self.header("CSeq").and_then(|cseq| cseq.split_whitespace().next()?.parse().ok()).unwrap_or(0)
    }

    pub fn via(&self) -> Option<Via<'_>> {
        Via::parse(sip::split_list(self.header("Via")?).next()?).ok()
    }

    pub fn branch(&self) -> Option<&str> {
        self.via()?.branch()
    }

    /// The MCPTT warning numbers (TS 24.379 4.4), in order.
    pub fn warnings(&self) -> Vec<u16> {
        let number = |warning: &&str| warning.split_once('"')?.1.split(' ').next()?.parse().ok();
        self.list("Warning").iter().filter_map(number).collect()
    }

    pub fn warning(&self) -> Option<u16> {
        self.warnings().first().copied()
    }

    /// The status and the warning number, to compare in one go.
    pub fn outcome(&self) -> (u16, Option<u16>) {
        (self.status, self.warning())
    }

    /// Each body with its Content-Type.
    pub fn parts(&self) -> Vec<(String, Vec<u8>)> {
        match self.header("Content-Type") {
            Some(content_type) if multipart::is_multipart(content_type) => {
                let parts = Multipart::parse(content_type, &self.body).expect("a multipart body");
                let parts = parts.map(|part| part.expect("a body part"));
                parts
                    .map(|part| (part.content_type.unwrap_or("text/plain").to_owned(), part.content.to_vec()))
                    .collect()
            }
            Some(content_type) if !self.body.is_empty() => vec![(content_type.into(), self.body.clone())],
            _ => Vec::new(),
        }
    }

    pub fn part(&self, content_type: &str) -> Option<Vec<u8>> {
        let mut parts = self.parts().into_iter();
        parts.find(|(given, _)| multipart::media_type_is(given, content_type)).map(|(_, content)| content)
    }

    pub fn part_text(&self, content_type: &str) -> Option<String> {
        self.part(content_type).map(|content| String::from_utf8_lossy(&content).into_owned())
    }

    /// One line, for the ladder.
    pub fn summary(&self) -> String {
        let call: String = self.call_id().chars().rev().take(6).collect();
        let (call, cseq) = (call.chars().rev().collect::<String>(), self.cseq());
        let start = match self.status {
            0 => format!("{} {}", self.method, self.line),
            status => format!("{status} {} ({})", self.line, self.method),
        };
        format!("{start}  [{call} #{cseq}] {}", self.header("Warning").unwrap_or_default())
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", String::from_utf8_lossy(&self.to_bytes()))
    }
}

/// Picks messages: `"BYE"` a request, `200` a response, `(200, "BYE")` a response to one method,
/// or a closure such as `|message: &Message| message.status >= 400`.
pub trait Pattern {
    fn matches(&self, message: &Message) -> bool;

    fn describe(&self) -> String;
}

impl Pattern for &str {
    fn matches(&self, message: &Message) -> bool {
        message.is_request() && message.method == *self
    }

    fn describe(&self) -> String {
        self.to_string()
    }
}

impl Pattern for u16 {
    fn matches(&self, message: &Message) -> bool {
        message.status == *self
    }

    fn describe(&self) -> String {
        self.to_string()
    }
}

impl Pattern for (u16, &str) {
    fn matches(&self, message: &Message) -> bool {
        message.status == self.0 && message.method == self.1
    }

    fn describe(&self) -> String {
        format!("{} to {}", self.0, self.1)
    }
}

impl<F: Fn(&Message) -> bool> Pattern for F {
    fn matches(&self, message: &Message) -> bool {
        self(message)
    }

    fn describe(&self) -> String {
        "such message".into()
    }
}
