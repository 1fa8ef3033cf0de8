//! One part of a multipart body.

use super::MultipartError;
use crate::wire::scan;
use crate::wire::sip::HeaderName;
use crate::wire::sip::head::{CRLF, content_length, message_header};

/// A body part that borrows the body it was read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part<'a> {
    /// The value of the first Content-Type field. Without one a part is plain text.
    pub content_type: Option<&'a str>,
    /// The header lines as they came, each with its CRLF and without the empty line after them.
    pub raw_headers: &'a str,
    /// Byte for byte as it came.
    pub content: &'a [u8],
}

impl<'a> Part<'a> {
    /// Reads all between two delimiter lines, which includes the CRLF that belongs to the second.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, MultipartError> {
        let mut line_starts =
            std::iter::successors(Some(0), |start| Some(start + scan::first::<b'\n'>(&bytes[*start..])? + 1));
        let (head, rest) = match line_starts.find(|&start| bytes[start..].starts_with(CRLF)) {
            Some(start) => (&bytes[..start], &bytes[start + CRLF.len()..]),
            None => (bytes, &[][..]),
        };
        let head = str::from_utf8(head).map_err(|_| MultipartError::BadPartHeader)?;

        let (mut content_type, mut stated_length) = (None, None);
        let mut fields = head;
        while !fields.is_empty() {
            let (header, next) = message_header(fields).map_err(|_| MultipartError::BadPartHeader)?;
            match header.name() {
                HeaderName::ContentType => content_type = content_type.or(Some(header.value())),
                HeaderName::ContentLength => stated_length = stated_length.or(Some(header.value())),
                _ => {}
            }
            fields = next;
        }
        Ok(Self { content_type, raw_headers: head, content: content(rest, stated_length) })
    }
}

/// The delimiter alone decides where a part ends. Senders that state a length differ on the line ends
/// before it: some share their last CRLF with the delimiter, some add one. So a Content-Length settles
/// how many of those are content, and is ignored if it says anything else.
fn content<'a>(bytes: &'a [u8], stated_length: Option<&str>) -> &'a [u8] {
    let length = content_length(stated_length.map(str::as_bytes).into_iter()).ok().flatten();
    match length.and_then(|length| bytes.split_at_checked(length)) {
        Some((content, slack)) if slack.chunks(CRLF.len()).all(|pair| pair == CRLF) => content,
        _ => bytes.strip_suffix(CRLF).unwrap_or(bytes),
    }
}

/// Each field of a part's [`raw_headers`](Part::raw_headers): its name as it was spelt, and its trimmed
/// value, which may still hold folds.
pub fn header_fields(mut raw_headers: &str) -> impl Iterator<Item = (&str, &str)> + Clone {
    std::iter::from_fn(move || {
        let (header, rest) = message_header(raw_headers).ok()?;
        raw_headers = rest;
        Some((header.raw_name(), header.value()))
    })
}
