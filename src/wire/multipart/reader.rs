//! Finding the delimiter lines of a multipart body (RFC 2046 §5.1.1).

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::{MAX_PARTS, MultipartError, Part, is_multipart};
use crate::wire::sip::head::CRLF;
use crate::wire::sip::split_params;

/// The standard's own limit. It also bounds the work that a near miss of a delimiter can cause.
const MAX_BOUNDARY_BYTES: usize = 70;

/// Searching for what all delimiters share saves building a searcher for each body.
static LINE_OF_DASHES: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(b"\n--"));

/// An iterator over the parts of a body. It skips preamble and epilogue, and ends after an error.
#[derive(Clone, Debug)]
pub struct Multipart<'a> {
    boundary: &'a [u8],
    /// The body from the line end of the last delimiter; `None` once that was the closing one.
    rest: Option<&'a [u8]>,
    parts_read: usize,
}

/// What follows a delimiter.
enum Delimiter<'a> {
    /// A part, here with the delimiter's line end still before it.
    Open(&'a [u8]),
    Close,
}

impl<'a> Multipart<'a> {
    /// Finds the first part of `body`, given the value of its Content-Type header field.
    pub fn parse(content_type: &'a str, body: &'a [u8]) -> Result<Self, MultipartError> {
        if !is_multipart(content_type) {
            return Err(MultipartError::NotMultipart);
        }
        let boundary = split_params(content_type).1.get("boundary").unwrap_or_default().as_bytes();
        if !(1..=MAX_BOUNDARY_BYTES).contains(&boundary.len()) {
            return Err(MultipartError::BadBoundary);
        }
        match delimiter(body, boundary).or_else(|| Some(next_delimiter(body, boundary)?.1)) {
            Some(Delimiter::Open(rest)) => Ok(Self { boundary, rest: Some(rest), parts_read: 0 }),
            _ => Err(MultipartError::NoParts),
        }
    }

    fn read_part(&mut self, rest: &'a [u8]) -> Result<Part<'a>, MultipartError> {
        if self.parts_read == MAX_PARTS {
            return Err(MultipartError::TooManyParts);
        }
        let (length, next) = next_delimiter(rest, self.boundary).ok_or(MultipartError::Unterminated)?;
        let part = Part::parse(&rest[CRLF.len()..length])?;
        self.parts_read += 1;
        if let Delimiter::Open(rest) = next {
            self.rest = Some(rest);
        }
        Ok(part)
    }
}

impl<'a> Iterator for Multipart<'a> {
    type Item = Result<Part<'a>, MultipartError>;

    fn next(&mut self) -> Option<Self::Item> {
        let rest = self.rest.take()?;
        Some(self.read_part(rest))
    }
}

/// The first delimiter that follows a CRLF, and the offset of its dashes.
fn next_delimiter<'a>(bytes: &'a [u8], boundary: &[u8]) -> Option<(usize, Delimiter<'a>)> {
    let mut line_start = 0;
    loop {
        line_start += LINE_OF_DASHES.find(&bytes[line_start..])? + 1;
        let (earlier, line) = bytes.split_at(line_start);
        if let Some(found) = delimiter(line, boundary).filter(|_| earlier.ends_with(CRLF)) {
            return Some((line_start, found));
        }
    }
}

/// Reads a delimiter line. A line that merely starts like one is content.
fn delimiter<'a>(line: &'a [u8], boundary: &[u8]) -> Option<Delimiter<'a>> {
    let rest = line.strip_prefix(b"--")?.strip_prefix(boundary)?;
    match rest.strip_prefix(b"--").map(skip_transport_padding) {
        Some([] | [b'\r' | b'\n', ..]) => Some(Delimiter::Close),
        Some(_) => None,
        None => Some(skip_transport_padding(rest)).filter(|rest| rest.starts_with(CRLF)).map(Delimiter::Open),
    }
}

fn skip_transport_padding(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()..]
}
