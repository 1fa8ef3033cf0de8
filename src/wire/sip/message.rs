//! A whole message: start line, header fields and body (RFC 3261 §7).

use std::sync::LazyLock;

use memchr::memchr_iter;
use memchr::memmem::Finder;
use nom::Parser;
use nom::bytes::complete::tag_no_case;

use super::grammar::{DIGIT, VISIBLE, decimal, literal, token};
use super::head::{content_length, message_header, skip_empty_lines};
use super::{HeaderName, HeaderSlots, Headers, MAX_MESSAGE_BYTES, Method, ParseError};
use crate::wire::scan;

/// The middle of CRLF CRLF. Unlike the whole, it has no false start at the end of every line.
static EMPTY_LINE: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(b"\n\r"));

/// The first line of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartLine<'a> {
    /// `uri` is visible ASCII; [`Uri::parse`](super::Uri::parse) checks the rest of its grammar.
    Request { method: Method, method_name: &'a str, uri: &'a str },
    /// `status` is between 100 and 699.
    Response { status: u16, reason: &'a str },
}

/// A request or response that borrows the bytes it was read from.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub(super) start: StartLine<'a>,
    pub(super) headers: Headers<'a>,
    pub(super) body: &'a [u8],
}

impl<'a> Message<'a> {
    /// Reads one datagram, or one message that a [`Framer`](super::Framer) found in a stream.
    ///
    /// Bytes beyond Content-Length are ignored; without that field the body is all that follows the
    /// head (RFC 3261 §18.3). Which fields a message must have is for the caller to check.
    pub fn parse<'b: 'a>(bytes: &'b [u8], slots: &'a mut HeaderSlots<'b>) -> Result<Self, ParseError> {
        let bytes = skip_empty_lines(bytes);
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(ParseError::TooLarge);
        }
        let (head, rest) = split_head(bytes)?;
        let head = str::from_utf8(head).map_err(|_| ParseError::BadUtf8)?;
        let (start, mut fields) = start_line(head)?;

        slots.clear();
        while !fields.is_empty() {
            let (header, next) = message_header(fields)?;
            slots.push(header)?;
            fields = next;
        }
        let headers = Headers::new(slots.filled());

        let body = match content_length(headers.all(HeaderName::ContentLength).map(str::as_bytes))? {
            Some(length) => rest.get(..length).ok_or(ParseError::Incomplete)?,
            None => rest,
        };
        Ok(Self { start, headers, body })
    }

    pub fn start(&self) -> StartLine<'a> {
        self.start
    }

    pub fn headers(&self) -> Headers<'a> {
        self.headers
    }

    pub fn body(&self) -> &'a [u8] {
        self.body
    }
}

/// Splits at the empty line. The head keeps the end of its last line.
#[inline]
fn split_head(bytes: &[u8]) -> Result<(&[u8], &[u8]), ParseError> {
    let Some(at) = EMPTY_LINE.find(bytes) else {
        let has_bare_lf = memchr_iter(b'\n', bytes).any(|at| !bytes[..at].ends_with(b"\r"));
        return Err(if has_bare_lf { ParseError::BareLineEnd } else { ParseError::Incomplete });
    };
    match bytes.split_at(at + 1) {
        (head, [b'\r', b'\n', rest @ ..]) => Ok((head, rest)),
        (_, [_]) => Err(ParseError::Incomplete),
        _ => Err(ParseError::BareLineEnd),
    }
}

#[inline]
fn start_line(head: &str) -> Result<(StartLine<'_>, &str), ParseError> {
    let (line, rest) = head.split_at(scan::line_breaker(head.as_bytes()).unwrap_or(head.len()));
    let Some(fields) = rest.strip_prefix("\r\n") else {
        return Err(if rest.starts_with('\0') { ParseError::BareNul } else { ParseError::BareLineEnd });
    };
    let start = if starts_with_version(line.as_bytes()) { status_line(line) } else { request_line(line) };
    Ok((start?, fields))
}

/// A method is a token and so has no slash: this tells a response from a request.
#[inline]
pub(super) fn starts_with_version(text: &[u8]) -> bool {
    text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case(b"SIP/"))
}

#[inline]
fn request_line(line: &str) -> Result<StartLine<'_>, ParseError> {
    let (rest, method_name) = token(line).map_err(|_| ParseError::BadRequestLine)?;
    let rest = rest.strip_prefix(' ').ok_or(ParseError::BadRequestLine)?;
    let (rest, uri) = VISIBLE.run(rest).map_err(|_| ParseError::BadRequestLine)?;
    let version = rest.strip_prefix(' ').ok_or(ParseError::BadRequestLine)?;
    if !sip_version(version, ParseError::BadRequestLine)?.is_empty() {
        return Err(ParseError::BadRequestLine);
    }
    Ok(StartLine::Request { method: Method::from_name(method_name), method_name, uri })
}

#[inline]
fn status_line(line: &str) -> Result<StartLine<'_>, ParseError> {
    let rest = sip_version(line, ParseError::BadStatusLine)?;
    // Peers that send no reason phrase often drop the space before it too.
    if let [b' ', b'1'..=b'6', _, _] | [b' ', b'1'..=b'6', _, _, b' ', ..] = rest.as_bytes()
        && let Some(status) = decimal(&rest.as_bytes()[1..4])
    {
        return Ok(StartLine::Response { status: status as u16, reason: rest[4..].trim_ascii() });
    }
    Err(ParseError::BadStatusLine)
}

/// Gives what follows the version; fails with `malformed` if there is none.
#[inline]
fn sip_version(input: &str, malformed: ParseError) -> Result<&str, ParseError> {
    if let Some(rest) = input.strip_prefix("SIP/2.0")
        && DIGIT.span(rest.as_bytes()) == 0
    {
        return Ok(rest);
    }
    let digits = |text| DIGIT.run(text);
    match (tag_no_case("SIP/"), digits, literal(b'.'), digits).parse(input) {
        Ok((rest, (_, "2", (), "0"))) => Ok(rest),
        Ok(_) => Err(ParseError::UnsupportedVersion),
        Err(_) => Err(malformed),
    }
}
