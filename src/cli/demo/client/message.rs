//! A SIP message that owns its text, to be put together and picked apart by a script.

use std::fmt;

use super::transport::Flow;
use crate::wire::multipart::{Multipart, is_multipart, media_type_is};
use crate::wire::sip::{HeaderSlots, Message, NameAddr, ParseError, StartLine, Warning, split_list};

pub const SDP: &str = "application/sdp";
pub const MCPTT_INFO: &str = "application/vnd.3gpp.mcptt-info+xml";

#[derive(Clone)]
pub struct Sip {
    pub start: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// Where a received message came from, and where a response goes.
    pub(super) flow: Option<Flow>,
}

impl Sip {
    pub(super) fn new(start: String) -> Sip {
        Sip { start, headers: Vec::new(), body: Vec::new(), flow: None }
    }

    pub fn parse(bytes: &[u8]) -> Result<Sip, ParseError> {
        let mut slots = HeaderSlots::new();
        let message = Message::parse(bytes, &mut slots)?;
        let start = match message.start() {
            StartLine::Request { method_name, uri, .. } => format!("{method_name} {uri} SIP/2.0"),
            StartLine::Response { status, reason } => format!("SIP/2.0 {status} {reason}"),
        };
        let headers = message.headers().iter().map(|field| (field.raw_name().into(), field.value().into()));
        Ok(Sip { start, headers: headers.collect(), body: message.body().into(), flow: None })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let fields = self.headers.iter().filter(|(name, _)| !name.eq_ignore_ascii_case("Content-Length"));
        let fields: String = fields.map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!("{}\r\n{fields}Content-Length: {}\r\n\r\n", self.start, self.body.len());
        [head.as_bytes(), &self.body].concat()
    }

    /// Adds a header field.
    pub fn with(mut self, name: &str, value: impl ToString) -> Sip {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    pub fn without(mut self, name: &str) -> Sip {
        self.headers.retain(|(other, _)| !other.eq_ignore_ascii_case(name));
        self
    }

    /// Replaces every header field of that name.
    pub fn set(self, name: &str, value: impl ToString) -> Sip {
        self.without(name).with(name, value)
    }

    /// Replaces the body by these media types and contents: one as it is, several as a multipart.
    pub fn bodies(mut self, parts: &[(&str, &str)]) -> Sip {
        if let [(media_type, content)] = parts {
            self.body = content.as_bytes().into();
            return self.set("Content-Type", media_type);
        }
        let part = |(media_type, content): &(&str, &str)| {
            format!("--part\r\nContent-Type: {media_type}\r\n\r\n{content}\r\n")
        };
        self.body = (parts.iter().map(part).collect::<String>() + "--part--\r\n").into();
        self.set("Content-Type", "multipart/mixed;boundary=part")
    }

    pub(super) fn copy(mut self, from: &Sip, names: &[&str]) -> Sip {
        for name in names {
            self = from.all(name).fold(self, |message, value| message.with(name, value));
        }
        self
    }

    /// Nothing for a request.
    pub fn status(&self) -> Option<u16> {
        self.start.strip_prefix("SIP/2.0 ")?.get(..3)?.parse().ok()
    }

    /// Of a request, or of the request that a response answers.
    pub fn method(&self) -> &str {
        self.header("CSeq").split_whitespace().nth(1).unwrap_or_default()
    }

    pub(super) fn sequence(&self) -> u32 {
        self.header("CSeq").split_whitespace().next().and_then(|number| number.parse().ok()).unwrap_or(0)
    }

    pub fn request_uri(&self) -> &str {
        self.start.split(' ').nth(1).unwrap_or_default()
    }

    /// The first field of that name; empty if there is none.
    pub fn header(&self, name: &str) -> &str {
        let found = self.headers.iter().find(|(other, _)| other.eq_ignore_ascii_case(name));
        found.map_or("", |(_, value)| value)
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.headers.iter().filter(|(other, _)| other.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    pub(super) fn list(&self, name: &str) -> Vec<String> {
        self.all(name).flat_map(split_list).map(String::from).collect()
    }

    /// The URI in a field such as Contact.
    pub fn uri(&self, name: &str) -> Option<&str> {
        Some(NameAddr::parse(self.header(name)).ok()?.uri().without_headers())
    }

    /// The number of an MCPTT warning (TS 24.379 4.4).
    pub fn warning(&self) -> Option<u16> {
        Warning::parse(self.header("Warning")).ok()?.text.get(..3)?.parse().ok()
    }

    /// The body, or the part of it, that has this media type.
    pub fn part(&self, media_type: &str) -> Option<&str> {
        let content_type = self.header("Content-Type");
        let content = if is_multipart(content_type) {
            let mut parts = Multipart::parse(content_type, &self.body).ok()?.flatten();
            parts.find(|part| part.content_type.is_some_and(|its| media_type_is(its, media_type)))?.content
        } else {
            media_type_is(content_type, media_type).then_some(&*self.body)?
        };
        str::from_utf8(content).ok()
    }

    /// The text in an element of the mcptt-info body, inside whatever wraps it.
    pub fn info(&self, element: &str) -> Option<&str> {
        let (_, rest) = self.part(MCPTT_INFO)?.split_once(&format!("<{element}"))?;
        let (inside, _) = rest.split_once(&format!("</{element}>"))?;
        let mut texts = inside.split('<').filter_map(|piece| Some(piece.split_once('>')?.1.trim()));
        texts.find(|text| !text.is_empty())
    }

    /// A few words for the arrow in a ladder.
    pub(super) fn summary(&self) -> String {
        let in_dialog = self.header("To").contains(";tag=");
        let name = match (self.start.strip_prefix("SIP/2.0 "), self.method()) {
            (Some(status), _) => return status.into(),
            (None, "INVITE") if in_dialog => "re-INVITE",
            (None, method) => method,
        };
        match self.info("emergency-ind") {
            Some("true") => format!("{name} emergency"),
            Some(_) => format!("{name} all clear"),
            None => name.into(),
        }
    }
}

impl fmt::Debug for Sip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.to_bytes()))
    }
}
