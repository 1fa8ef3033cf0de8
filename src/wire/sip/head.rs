//! The lines of a head (RFC 3261 §7.3.1), which MIME body parts share.

use super::grammar::{TOKEN, decimal};
use super::{Header, HeaderName, ParseError};
use crate::wire::scan;

pub(in crate::wire) const CRLF: &[u8] = b"\r\n";

/// RFC 3261 §7.5: line ends before the start line are ignored.
#[inline]
pub(super) fn skip_empty_lines(mut bytes: &[u8]) -> &[u8] {
    while let Some(rest) = bytes.strip_prefix(CRLF) {
        bytes = rest;
    }
    bytes
}

/// The field name that `line` starts with, its length, and the offset just past its colon.
#[inline(always)]
fn field_name(line: &[u8]) -> Option<(HeaderName, usize, usize)> {
    match HeaderName::with_colon(line) {
        Some((name, length)) => Some((name, length, length + 1)),
        None => any_field_name(line),
    }
}

#[inline(never)]
fn any_field_name(line: &[u8]) -> Option<(HeaderName, usize, usize)> {
    let name_length = TOKEN.span(line);
    let colon = name_length + line[name_length..].iter().position(|byte| !matches!(byte, b' ' | b'\t'))?;
    (name_length > 0 && line[colon] == b':')
        .then(|| (HeaderName::from_bytes(&line[..name_length]), name_length, colon + 1))
}

/// Takes one header field, with its folds, off the front of `text`. The end of the text also ends it.
#[inline(always)]
pub(in crate::wire) fn message_header(text: &str) -> Result<(Header<'_>, &str), ParseError> {
    plain_header(text).map_or_else(|| any_header(text), Ok)
}

/// A short name in its canonical spelling, one space, and a value on one line that needs no trimming.
#[inline(always)]
fn plain_header(text: &str) -> Option<(Header<'_>, &str)> {
    let (name, name_length) = HeaderName::with_colon(text.as_bytes())?;
    let (raw_name, rest) = text.split_at_checked(name_length)?;
    let rest = rest.strip_prefix(": ")?;
    let (value, rest) = rest.split_at_checked(scan::first_control(rest.as_bytes())?)?;
    let rest = rest.strip_prefix("\r\n")?;
    let is_padded = *value.as_bytes().first()? == b' ' || *value.as_bytes().last()? == b' ';
    let is_folded = matches!(rest.as_bytes(), [b' ' | b'\t', ..]);
    (!is_padded && !is_folded).then_some((Header { name, raw_name, value }, rest))
}

#[inline(never)]
fn any_header(text: &str) -> Result<(Header<'_>, &str), ParseError> {
    let bytes = text.as_bytes();
    let (name, name_length, value_start) = field_name(bytes).ok_or(ParseError::BadHeader)?;
    let mut at = value_start;
    let mut has_nul = false;
    let end = loop {
        let Some(offset) = scan::line_breaker(&bytes[at..]) else { break bytes.len() };
        at += offset;
        match bytes[at..] {
            [b'\r', b'\n', b' ' | b'\t', ..] => at += 3,
            [b'\r', b'\n', ..] => break at,
            [0, ..] => (at, has_nul) = (at + 1, true),
            _ => return Err(ParseError::BareLineEnd),
        }
    };
    let (raw_name, value) = (&text[..name_length], text[value_start..end].trim_ascii());
    if has_nul && has_bare_nul(value.as_bytes()) {
        return Err(ParseError::BareNul);
    }
    let rest = text.get(end + CRLF.len()..).unwrap_or_default();
    Ok((Header { name, raw_name, value }, rest))
}

/// Whether a NUL stands anywhere but in a `quoted-pair`, the one place where it is legal.
#[cold]
pub(super) fn has_bare_nul(value: &[u8]) -> bool {
    let mut quoted = false;
    let mut bytes = value.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            0 => return true,
            b'"' => quoted = !quoted,
            b'\\' if quoted => _ = bytes.next(),
            _ => {}
        }
    }
    false
}

/// The unchecked lines of a head, each with its folds and line end, up to the empty line. A line counts
/// only once the byte after it shows that no fold follows.
#[inline]
pub(super) fn raw_lines(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if matches!(rest, [b'\n', ..] | [b'\r', b'\n', ..]) {
            return None;
        }
        let mut length = 0;
        loop {
            length += scan::first::<b'\n'>(&rest[length..])? + 1;
            if !matches!(rest.get(length)?, b' ' | b'\t') {
                return rest.split_off(..length);
            }
        }
    })
}

/// The value of a raw line, if it is a field named `wanted`.
#[inline]
pub(super) fn raw_value(line: &[u8], wanted: HeaderName) -> Option<&[u8]> {
    let (name, _, value_start) = field_name(line)?;
    (name == wanted).then(|| line[value_start..].trim_ascii())
}

/// The length that all the Content-Length values of a head agree on.
#[inline]
pub(in crate::wire) fn content_length<'a>(
    values: impl Iterator<Item = &'a [u8]>,
) -> Result<Option<usize>, ParseError> {
    let mut agreed = None;
    for value in values {
        let length = decimal(value).ok_or(ParseError::BadContentLength)?;
        if *agreed.get_or_insert(length) != length {
            return Err(ParseError::ConflictingContentLength);
        }
    }
    Ok(agreed.map(|length| usize::try_from(length).unwrap_or(usize::MAX)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::sip::plain::near_misses;

    #[test]
    fn the_short_cut_agrees_with_the_whole_grammar() {
        let original = "Call-ID: 12345@a.example\r\nCSeq: 1 BYE\r\n";
        assert!(plain_header(original).is_some());
        for text in near_misses(original) {
            assert_eq!(message_header(&text), any_header(&text), "{text:?}");
        }
    }
}
