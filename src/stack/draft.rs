//! What a procedure says in a request or response. The stack adds what belongs to the transaction
//! and the dialog, and only then is there SIP text.

use std::ops::Range;

use smallvec::SmallVec;

use super::body::{Body, Part, SDP};
use super::{Origin, Received};
use crate::base::Flow;
use crate::wire::sip::{Header, HeaderName, Headers, split_list};

/// The host of our own Contact until a transport is chosen. On a link it stays.
pub const LINK_HOST: &str = "link.invalid";

/// Who refreshes the session when the request leaves it open (RFC 4028 clause 9).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Refresher {
    #[default]
    Uac,
    Uas,
}

type Span = Range<u32>;

#[derive(Clone, Debug)]
struct DraftPart {
    content_type: Span,
    raw_headers: Span,
    content: Span,
    is_sdp: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    text: String,
    content: Vec<u8>,
    line: Span,
    fields: SmallVec<[(HeaderName, Span); 14]>,
    parts: SmallVec<[DraftPart; 2]>,
    pub(super) refresher: Refresher,
    source: Option<Flow>,
}

impl Draft {
    pub fn new() -> Draft {
        Draft::default()
    }

    /// A message that carries `received` one hop further: it has one hop less to live, and
    /// remembers which peer it came from.
    pub fn following(received: &Received<'_>) -> Draft {
        let mut draft = Draft::following_response(received);
        if let Some(hops) = received.max_forwards() {
            draft.number(HeaderName::MaxForwards, hops.saturating_sub(1).into());
        }
        draft
    }

    /// A request that `received` leads to, but with media of our own. Only the hop count goes on.
    pub fn instead_of(received: &Received<'_>) -> Draft {
        Draft { source: None, ..Draft::following(received) }
    }

    pub fn following_response(received: &Received<'_>) -> Draft {
        Draft { source: received.origin.flow(), ..Draft::default() }
    }

    /// All of `received` that is not about one hop, less the header fields in `except`.
    pub fn copy_of(received: &Received<'_>, except: &[HeaderName]) -> Draft {
        use HeaderName::*;
        let mut draft = Draft::following(received);
        draft.line(received.line);
        for header in received.headers.iter().filter(|header| !except.contains(&header.name())) {
            match header.name() {
                Via | Route | RecordRoute | MaxForwards | ContentType | ContentLength | SessionExpires
                | MinSe | RSeq | RAck | Allow | ProxyRequire | Timestamp | Other => {}
                name => _ = draft.header(name, header.value()),
            }
        }
        for part in received.body.parts() {
            draft.part(*part);
        }
        draft
    }

    /// A response's reason phrase, or URI parameters to add to the target of a request in a dialog.
    pub fn line(&mut self, text: &str) -> &mut Self {
        self.line = if text.is_empty() { 0..0 } else { self.append(&[text]) };
        self
    }

    pub fn header(&mut self, name: HeaderName, value: &str) -> &mut Self {
        self.joined(name, &[value])
    }

    /// One header field whose value is the pieces in a row.
    pub fn joined(&mut self, name: HeaderName, pieces: &[&str]) -> &mut Self {
        let span = self.append(pieces);
        self.fields.push((name, span));
        self
    }

    pub fn number(&mut self, name: HeaderName, value: u64) -> &mut Self {
        self.header(name, itoa::Buffer::new().format(value))
    }

    /// A header field that holds one URI, such as From or P-Asserted-Identity.
    pub fn address(&mut self, name: HeaderName, uri: &str) -> &mut Self {
        self.joined(name, &["<", uri, ">"])
    }

    /// Every `name` header field of `received`.
    pub fn copy(&mut self, received: &Received<'_>, name: HeaderName) -> &mut Self {
        for value in received.headers.all(name) {
            self.header(name, value);
        }
        self
    }

    /// Our own Contact. `user` must be fit for a URI; `feature_tags` starts with a semicolon.
    pub fn contact(&mut self, user: &str, feature_tags: &str) -> &mut Self {
        self.joined(HeaderName::Contact, &["<sip:", user, "@", LINK_HOST, ">", feature_tags])
    }

    pub fn refresher(&mut self, refresher: Refresher) -> &mut Self {
        self.refresher = refresher;
        self
    }

    pub fn sdp(&mut self, sdp: &[u8]) -> &mut Self {
        self.part(Part::new(SDP, sdp))
    }

    pub fn part(&mut self, part: Part<'_>) -> &mut Self {
        self.part_with(part.content_type, part.raw_headers, |out| out.extend_from_slice(part.content))
    }

    /// A part whose content `write` appends.
    pub fn part_with(
        &mut self,
        content_type: &str,
        raw_headers: &str,
        write: impl FnOnce(&mut Vec<u8>),
    ) -> &mut Self {
        let start = self.content.len() as u32;
        if self.content.capacity() == 0 {
            self.content = Vec::with_capacity(1024);
        }
        write(&mut self.content);
        let part = DraftPart {
            content_type: self.append(&[content_type]),
            raw_headers: self.append(&[raw_headers]),
            content: start..self.content.len() as u32,
            is_sdp: Part::new(content_type, &[]).is(SDP),
        };
        // The session description goes first, whenever the procedure's steps get to it.
        let position = if part.is_sdp && self.session_description().is_none() { 0 } else { self.parts.len() };
        self.parts.insert(position, part);
        self
    }

    /// Shows the draft as its receiver would see it.
    pub fn view<R>(&self, read: impl FnOnce(Received<'_>) -> R) -> R {
        let headers: SmallVec<[Header<'_>; 24]> =
            self.fields().map(|(name, value)| Header::new(name, value)).collect();
        let mut body = Body::default();
        self.parts().for_each(|part| body.push(part));
        read(Received::new(self.line_text(), Headers::new(&headers), body, Origin::Link(self.source)))
    }

    pub fn get(&self, wanted: HeaderName) -> Option<&str> {
        self.fields.iter().find(|(name, _)| *name == wanted).map(|(_, span)| self.text_at(span))
    }

    pub(super) fn has_token(&self, wanted: HeaderName, token: &str) -> bool {
        let mut values = self.fields().filter(|(name, _)| *name == wanted);
        values.any(|(_, value)| split_list(value).any(|item| item.eq_ignore_ascii_case(token)))
    }

    pub(super) fn line_text(&self) -> &str {
        self.text_at(&self.line)
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = (HeaderName, &str)> {
        self.fields.iter().map(|(name, span)| (*name, self.text_at(span)))
    }

    pub(super) fn parts(&self) -> impl ExactSizeIterator<Item = Part<'_>> {
        self.parts.iter().map(|part| Part {
            content_type: self.text_at(&part.content_type),
            raw_headers: self.text_at(&part.raw_headers),
            content: self.content_at(&part.content),
        })
    }

    pub(super) fn session_description(&self) -> Option<&[u8]> {
        self.parts.first().filter(|part| part.is_sdp).map(|part| self.content_at(&part.content))
    }

    pub(super) fn take_session_description(&mut self) -> Option<Box<[u8]>> {
        let sdp = self.session_description()?.into();
        self.parts.remove(0);
        Some(sdp)
    }

    /// Roughly how long it will be as SIP text.
    pub(super) fn size_hint(&self) -> usize {
        self.text.len() + self.content.len() + 24 * self.fields.len() + 64 * self.parts.len()
    }

    /// Says nothing, so that a response made from it can be made again from the request alone.
    pub(super) fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.parts.is_empty() && self.line.is_empty()
    }

    #[inline(always)]
    fn append(&mut self, pieces: &[&str]) -> Span {
        let start = self.text.len() as u32;
        if self.text.capacity() == 0 {
            self.text = String::with_capacity(768);
        }
        pieces.iter().for_each(|piece| self.text.push_str(piece));
        start..self.text.len() as u32
    }

    fn text_at(&self, span: &Span) -> &str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn content_at(&self, span: &Span) -> &[u8] {
        &self.content[span.start as usize..span.end as usize]
    }
}
