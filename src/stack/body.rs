//! A message body as a list of parts, whether or not it came as a multipart.

use crate::wire::multipart::{self, Multipart};
use crate::wire::sip::{HeaderName, Headers, write};

pub const SDP: &str = "application/sdp";

#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    pub content_type: &'a str,
    /// The header lines of a part of a multipart, as they came.
    pub raw_headers: &'a str,
    pub content: &'a [u8],
}

impl<'a> Part<'a> {
    pub fn new(content_type: &'a str, content: &'a [u8]) -> Self {
        Part { content_type, raw_headers: "", content }
    }

    #[inline]
    pub fn is(&self, media_type: &str) -> bool {
        multipart::media_type_is(self.content_type, media_type)
    }

    /// Its header fields, less those that the writer supplies.
    pub fn extra_headers(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        multipart::header_fields(self.raw_headers).filter(|(name, _)| {
            !name.eq_ignore_ascii_case("Content-Type") && !name.eq_ignore_ascii_case("Content-Length")
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Body<'a> {
    parts: Vec<Part<'a>>,
    sdp: Option<&'a [u8]>,
}

impl<'a> Body<'a> {
    /// The error is the reason phrase of a 400.
    pub fn parse(headers: Headers<'a>, content: &'a [u8]) -> Result<Self, &'static str> {
        let mut body = Body::default();
        if content.is_empty() {
            return Ok(body);
        }
        let content_type = headers.get(HeaderName::ContentType).ok_or("Missing Content-Type")?;
        if !multipart::is_multipart(content_type) {
            body.push(Part::new(content_type, content));
            return Ok(body);
        }
        for part in Multipart::parse(content_type, content).map_err(|error| error.cause())? {
            let part = part.map_err(|error| error.cause())?;
            // RFC 2046 5.1: a part without a type is plain text.
            let content_type = part.content_type.unwrap_or("text/plain");
            body.push(Part { content_type, raw_headers: part.raw_headers, content: part.content });
        }
        Ok(body)
    }

    pub fn push(&mut self, part: Part<'a>) {
        if self.sdp.is_none() && part.is(SDP) {
            self.sdp = Some(part.content);
        }
        self.parts.push(part);
    }

    pub fn parts(&self) -> &[Part<'a>] {
        &self.parts
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The first session description.
    pub fn sdp(&self) -> Option<&'a [u8]> {
        self.sdp
    }

    pub fn find(&self, media_type: &str) -> Option<&'a [u8]> {
        self.parts.iter().find(|part| part.is(media_type)).map(|part| part.content)
    }
}

/// Ends a message: Content-Type, Content-Length, the empty line and the parts.
///
/// `boundary` is drawn afresh for each message, so no peer can have put it into a part.
pub(super) fn write_body<'a>(
    out: &mut Vec<u8>,
    mut parts: impl ExactSizeIterator<Item = Part<'a>>,
    boundary: impl FnOnce() -> [u8; 16],
) {
    match parts.next() {
        None => out.extend_from_slice(b"Content-Length: 0\r\n\r\n"),
        // As the whole body, a nested multipart would show the next hop parts that we never checked.
        Some(only) if parts.len() == 0 && !multipart::is_multipart(only.content_type) => {
            write::header(out, HeaderName::ContentType, only.content_type);
            // Among the SIP header fields, a part may speak only of its content.
            let of_content =
                |name: &str| name.get(..8).is_some_and(|start| start.eq_ignore_ascii_case("Content-"));
            write_fields(out, only.extra_headers().filter(|(name, _)| of_content(name)));
            out.extend_from_slice(b"Content-Length: ");
            write::number(out, only.content.len() as u64);
            out.extend_from_slice(b"\r\n\r\n");
            out.extend_from_slice(only.content);
        }
        Some(first) => write_multipart(out, std::iter::once(first).chain(parts), &boundary()),
    }
}

fn write_multipart<'a>(out: &mut Vec<u8>, parts: impl Iterator<Item = Part<'a>>, boundary: &[u8; 16]) {
    out.extend_from_slice(b"Content-Type: multipart/mixed;boundary=");
    out.extend_from_slice(boundary);
    // The length is known only afterwards. Three digits are the usual case, and then nothing moves.
    out.extend_from_slice(b"\r\nContent-Length: 000\r\n\r\n");
    let start = out.len();
    for part in parts {
        out.extend_from_slice(b"--");
        out.extend_from_slice(boundary);
        out.extend_from_slice(b"\r\n");
        write::header(out, HeaderName::ContentType, part.content_type);
        write_fields(out, part.extra_headers());
        out.extend_from_slice(b"\r\n");
        out.extend_from_slice(part.content);
        out.extend_from_slice(b"\r\n");
    }
    out.extend_from_slice(b"--");
    out.extend_from_slice(boundary);
    out.extend_from_slice(b"--\r\n");
    let (mut buffer, place) = (itoa::Buffer::new(), start - 7..start - 4);
    match buffer.format(out.len() - start).as_bytes() {
        digits @ [_, _, _] => out[place].copy_from_slice(digits),
        digits => drop(out.splice(place, digits.iter().copied())),
    }
}

fn write_fields<'a>(out: &mut Vec<u8>, fields: impl Iterator<Item = (&'a str, &'a str)>) {
    for (name, value) in fields {
        write::text(out, name);
        out.extend_from_slice(b": ");
        write::text(out, value);
        out.extend_from_slice(b"\r\n");
    }
}
