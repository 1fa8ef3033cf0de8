//! Turning drafts into SIP text.

use std::net::SocketAddr;
use std::ops::Range;

use memchr::memmem;

use super::body::write_body;
use super::mint::{MAGIC_COOKIE, Mint, Stamp};
use super::{Draft, LINK_HOST, Settings};
use crate::base::{Flow, Transport};
use crate::wire::scan;
use crate::wire::sip::{HeaderName, Headers, Method, Via, split_list, split_params, write};

/// The header fields that place a request in its dialog, or outside any.
pub(super) struct Heading<'a> {
    pub method: Method,
    /// The pieces of the Request-URI.
    pub uri: [&'a str; 2],
    pub routes: &'a str,
    pub call_id: &'a str,
    pub from: &'a str,
    pub from_tag: Stamp,
    pub to: &'a str,
    pub to_tag: &'a str,
    pub cseq: u32,
}

/// A request as text. Its Via can be rewritten, as the transport is chosen late and may change.
pub(super) struct RequestText {
    pub bytes: Vec<u8>,
    via: Range<usize>,
}

impl RequestText {
    /// The Call-ID comes early, so that an ICMP error quotes it. [`RequestText::derive`] relies on
    /// To and CSeq closing this run of header fields.
    pub fn new(
        heading: &Heading<'_>,
        draft: &Draft,
        contact_flow: &Flow,
        settings: &Settings,
        mint: &mut Mint,
    ) -> Self {
        let mut out = Vec::with_capacity(512 + heading.routes.len() + draft.size_hint());
        out.extend_from_slice(heading.method.as_str().as_bytes());
        out.push(b' ');
        heading.uri.iter().for_each(|piece| write::text(&mut out, piece));
        out.extend_from_slice(b" SIP/2.0\r\n");
        let via = out.len()..out.len();
        write::header(&mut out, HeaderName::CallId, heading.call_id);
        out.extend_from_slice(b"From: ");
        write::text(&mut out, heading.from);
        out.extend_from_slice(b";tag=");
        heading.from_tag.write(&mut out);
        out.extend_from_slice(b"\r\n");
        if !heading.routes.is_empty() {
            write::header(&mut out, HeaderName::Route, heading.routes);
        }
        write::header(&mut out, HeaderName::MaxForwards, draft.get(HeaderName::MaxForwards).unwrap_or("70"));
        out.extend_from_slice(b"To: ");
        write::text(&mut out, heading.to);
        if !heading.to_tag.is_empty() {
            out.extend_from_slice(b";tag=");
            write::text(&mut out, heading.to_tag);
        }
        out.extend_from_slice(b"\r\n");
        write_cseq(&mut out, heading.cseq, heading.method);
        write_draft(&mut out, draft, contact_flow, settings, mint);
        RequestText { bytes: out, via }
    }

    /// Sets the Via header field for `flow`. `scratch` is left as it was found.
    pub fn set_via(&mut self, flow: &Flow, branch: Stamp, settings: &Settings, scratch: &mut Vec<u8>) {
        let start = scratch.len();
        scratch.extend_from_slice(match flow.transport {
            Transport::Udp => b"Via: SIP/2.0/UDP ",
            Transport::Tcp => b"Via: SIP/2.0/TCP ",
            Transport::Tls => b"Via: SIP/2.0/TLS ",
        });
        settings.write_own_address(scratch, flow);
        scratch.extend_from_slice(b";branch=");
        scratch.extend_from_slice(MAGIC_COOKIE.as_bytes());
        branch.write(scratch);
        scratch.extend_from_slice(b";rport\r\n");
        let via = self.via.start..self.via.start + scratch.len() - start;
        let (rest, length) = (self.via.end..self.bytes.len(), self.bytes.len() - self.via.len() + via.len());
        self.bytes.resize(length.max(rest.end), 0);
        self.bytes.copy_within(rest, via.end);
        self.bytes.truncate(length);
        self.bytes[via.clone()].copy_from_slice(&scratch[start..]);
        scratch.truncate(start);
        self.via = via;
    }

    /// This INVITE's CANCEL (RFC 3261 9.1), or the ACK of its failure response (17.1.1.3).
    pub fn derive(&self, method: Method, cseq: u32, to: Option<&str>) -> RequestText {
        let line_start = |name: &[u8]| memmem::find(&self.bytes, name).map_or(self.via.end, |at| at + 2);
        let kept =
            Method::Invite.as_str().len()..line_start(if to.is_some() { b"\r\nTo: " } else { b"\r\nCSeq: " });
        let moved = |at: usize| at + method.as_str().len() - kept.start;
        let via = moved(self.via.start)..moved(self.via.end);
        let mut out = [method.as_str().as_bytes(), &self.bytes[kept]].concat();
        to.inspect(|to| write::header(&mut out, HeaderName::To, to));
        write_cseq(&mut out, cseq, method);
        out.extend_from_slice(b"Content-Length: 0\r\n\r\n");
        RequestText { bytes: out, via }
    }

    /// This request again, asking for a longer session interval (RFC 4028 7.4).
    pub fn with_interval(&self, method: Method, cseq: u32, seconds: u32) -> RequestText {
        let head_end = memmem::find(&self.bytes, b"\r\n\r\n").map_or(self.bytes.len(), |at| at + 2);
        let mut out = Vec::with_capacity(self.bytes.len() + 32);
        for line in self.bytes[..head_end].split_inclusive(|byte| *byte == b'\n') {
            if line.starts_with(b"CSeq: ") {
                write_cseq(&mut out, cseq, method);
                for name in [HeaderName::SessionExpires, HeaderName::MinSe] {
                    write::header(&mut out, name, itoa::Buffer::new().format(seconds));
                }
            } else if !line.starts_with(b"Session-Expires: ") && !line.starts_with(b"Min-SE: ") {
                out.extend_from_slice(line);
            }
        }
        out.extend_from_slice(&self.bytes[head_end..]);
        RequestText { bytes: out, via: self.via.clone() }
    }
}

fn write_cseq(out: &mut Vec<u8>, number: u32, method: Method) {
    out.extend_from_slice(b"CSeq: ");
    write::number(out, number.into());
    out.push(b' ');
    out.extend_from_slice(method.as_str().as_bytes());
    out.extend_from_slice(b"\r\n");
}

/// What every response copies from its request (RFC 3261 8.2.6.2). It ends within the To header
/// field, where a tag may follow.
pub(super) fn response_head(headers: Headers<'_>, top: &Via<'_>, source: SocketAddr) -> Vec<u8> {
    let mut out = Vec::with_capacity(384);
    let mut vias = headers.all(HeaderName::Via).filter(|field| split_list(field).next().is_some());
    let mut first = vias.next().into_iter().flat_map(split_list);
    if let Some(text) = first.next() {
        write_top_via(&mut out, text, top, source);
    }
    // A list stays a list. With a line for each element, a forged request would earn a far larger response.
    if let Some(second) = first.next() {
        let rest: Vec<_> = std::iter::once(second).chain(first).collect();
        write::header(&mut out, HeaderName::Via, &rest.join(","));
    }
    vias.for_each(|field| write::header(&mut out, HeaderName::Via, field));
    for name in [HeaderName::CallId, HeaderName::CSeq, HeaderName::From] {
        headers.get(name).inspect(|value| write::header(&mut out, name, value));
    }
    out.extend_from_slice(b"To: ");
    write::text(&mut out, headers.get(HeaderName::To).unwrap_or("<sip:unknown@invalid>"));
    out
}

/// Says where the request really came from (RFC 3261 18.2.1, RFC 3581 clause 4).
fn write_top_via(out: &mut Vec<u8>, text: &str, via: &Via<'_>, source: SocketAddr) {
    use std::io::Write;
    let wants_port = via.has_rport();
    if !wants_port && via.host().parse() == Ok(source.ip()) {
        return write::header(out, HeaderName::Via, text);
    }
    out.extend_from_slice(b"Via: ");
    let (sent_by, parameters) = split_params(text);
    for piece in std::iter::once(sent_by).chain(parameters.raw()) {
        let name = piece.split('=').next().unwrap_or(piece).trim();
        if !name.eq_ignore_ascii_case("rport") && !name.eq_ignore_ascii_case("received") {
            write::text(out, piece);
            out.push(b';');
        }
    }
    _ = write!(out, "received={}", source.ip());
    if wants_port {
        out.extend_from_slice(b";rport=");
        write::number(out, source.port().into());
    }
    out.extend_from_slice(b"\r\n");
}

/// Writes a response up to the header fields of its draft.
pub(super) fn start_response(out: &mut Vec<u8>, status: u16, reason: &str, head: &[u8], tag: Option<Stamp>) {
    out.extend_from_slice(b"SIP/2.0 ");
    write::number(out, status.into());
    out.push(b' ');
    write::text(out, if reason.is_empty() { write::reason_phrase(status) } else { reason });
    out.extend_from_slice(b"\r\n");
    out.extend_from_slice(head);
    if let Some(tag) = tag {
        out.extend_from_slice(b";tag=");
        tag.write(out);
    }
    out.extend_from_slice(b"\r\n");
}

/// Writes the rest of a message. Our Contact gets the address of `flow`'s listener.
pub(super) fn write_draft(
    out: &mut Vec<u8>,
    draft: &Draft,
    flow: &Flow,
    settings: &Settings,
    mint: &mut Mint,
) {
    use HeaderName::*;
    for (name, value) in draft.fields() {
        match name {
            From | To | CallId | CSeq | MaxForwards => {}
            Contact => write_contact(out, value, flow, settings),
            _ => write::header(out, name, value),
        }
    }
    write_body(out, draft.parts(), || mint.boundary());
}

fn write_contact(out: &mut Vec<u8>, value: &str, flow: &Flow, settings: &Settings) {
    let own = scan::first::<b'@'>(value.as_bytes())
        .and_then(|at| Some((&value[..at], value[at + 1..].strip_prefix(LINK_HOST)?)));
    let Some((user, rest)) = own else { return write::header(out, HeaderName::Contact, value) };
    out.extend_from_slice(b"Contact: ");
    write::text(out, user);
    out.push(b'@');
    settings.write_own_address(out, flow);
    let transport = settings.listeners[usize::from(flow.listener.0)].transport;
    if transport != Transport::Udp {
        out.extend_from_slice(b";transport=");
        out.extend_from_slice(transport.name().as_bytes());
    }
    write::text(out, rest);
    out.extend_from_slice(b"\r\n");
}
