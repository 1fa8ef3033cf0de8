//! Finding the owner of a message without parsing it.

use super::HeaderName;
use super::head::{raw_lines, raw_value, skip_empty_lines};

/// The value of the first Call-ID field: the same bytes that [`Message::parse`](super::Message::parse)
/// gives whenever that succeeds. Nothing is validated, and the head may be cut short anywhere after the
/// first byte of the next line.
pub fn peek_call_id(bytes: &[u8]) -> Option<&[u8]> {
    raw_lines(skip_empty_lines(bytes))
        .skip(1)
        .filter(|line| matches!(line, [b'C' | b'c', b'A' | b'a', ..] | [b'I' | b'i', ..]))
        .find_map(|line| raw_value(line, HeaderName::CallId))
}
