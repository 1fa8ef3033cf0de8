//! The two ways in which SIP escapes text: `%41` in URIs and `\"` in quoted strings.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use super::grammar::RESERVED;

/// One octet of URI text.
#[derive(Clone, Copy)]
pub(super) struct Octet {
    pub(super) value: u8,
    pub(super) escaped: bool,
}

impl Octet {
    /// RFC 3261 §19.1.4: a character equals its escape unless it is reserved.
    pub(super) fn is_escaped_reserved(self) -> bool {
        self.escaped && RESERVED.contains(self.value)
    }
}

/// Decodes `escaped` triplets. A `%` that starts none stands for itself.
pub(super) fn octets(text: &str) -> impl Iterator<Item = Octet> {
    let hex = |digit: u8| char::from(digit).to_digit(16);
    let mut rest = text.as_bytes();
    std::iter::from_fn(move || {
        if let [b'%', high, low, ref tail @ ..] = *rest
            && let (Some(high), Some(low)) = (hex(high), hex(low))
        {
            rest = tail;
            return Some(Octet { value: (high << 4 | low) as u8, escaped: true });
        }
        rest.split_off_first().map(|&value| Octet { value, escaped: false })
    })
}

/// Whether two URI components are the same text, however escaped.
pub(super) fn same(left: &str, right: &str) -> bool {
    let key = |octet: Octet| (octet.value, octet.is_escaped_reserved());
    octets(left).map(key).eq(octets(right).map(key))
}

/// Like [`same`], ignoring case.
pub(super) fn same_ignoring_case(left: &str, right: &str) -> bool {
    let key = |octet: Octet| (octet.value.to_ascii_lowercase(), octet.is_escaped_reserved());
    octets(left).map(key).eq(octets(right).map(key))
}

/// Undoes percent-encoding. The result may hold any byte, line ends included.
pub fn unescape(text: &str) -> Cow<'_, [u8]> {
    match memchr(b'%', text.as_bytes()) {
        None => Cow::Borrowed(text.as_bytes()),
        Some(_) => octets(text).map(|octet| octet.value).collect(),
    }
}

/// Undoes the `quoted-pair`s and folds of text that stood between quotes.
pub fn unquote(text: &str) -> Cow<'_, str> {
    if memchr2(b'\\', b'\r', text.as_bytes()).is_none() {
        return Cow::Borrowed(text);
    }
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => plain.extend(characters.next()),
            '\r' => {
                characters = characters.as_str().trim_ascii_start().chars();
                plain.push(' ');
            }
            _ => plain.push(character),
        }
    }
    Cow::Owned(plain)
}
