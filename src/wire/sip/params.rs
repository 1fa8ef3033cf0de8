//! Semicolon-separated parameters and comma-separated lists.

use super::escape::same_ignoring_case;
use super::grammar::quoted_length;
use crate::wire::scan::{first, first_of_three, first_of_two};

/// The parameters of a header value or a URI. They are split when asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Params<'a> {
    text: &'a str,
    /// In a URI `%6Cr` spells `lr`; in a header `%` is a character like any other.
    in_uri: bool,
}

impl<'a> Params<'a> {
    /// Views text such as `;a=b;c`. The first semicolon is optional.
    #[inline]
    pub const fn parse(text: &'a str) -> Self {
        Self { text: text.trim_ascii(), in_uri: false }
    }

    #[inline]
    pub(super) const fn of_uri(text: &'a str) -> Self {
        Self { text, in_uri: true }
    }

    /// The text as it came, from the first semicolon.
    pub const fn as_str(&self) -> &'a str {
        self.text
    }

    /// The value of the first parameter with this name, in any case. A flag has the empty value. Quotes
    /// are stripped; escapes stay.
    pub fn get(&self, name: &str) -> Option<&'a str> {
        let is_wanted =
            |found: &str| found.eq_ignore_ascii_case(name) || self.in_uri && same_ignoring_case(found, name);
        if self.text.is_empty() {
            return None;
        }
        // Most parameters can be passed over by their first letter.
        let initial = name.bytes().next().map(|letter| letter | 0x20);
        let may_be_wanted =
            |param: &&str| self.in_uri || initial.is_none_or(|letter| param.as_bytes()[0] | 0x20 == letter);
        self.raw()
            .filter(may_be_wanted)
            .map(name_and_value)
            .find(|(found, _)| is_wanted(found))
            .map(|(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Each name with its value, as [`get`](Self::get) gives it.
    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &'a str)> + Clone + use<'a> {
        self.raw().map(name_and_value)
    }

    /// Each parameter as it came, quotes and all, without its semicolon: for copying some of them.
    pub fn raw(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        pieces(self.text.strip_prefix(';').unwrap_or(self.text), next_semicolon)
    }
}

/// Splits a value such as `1800;refresher=uac` into what comes before its parameters, and those.
#[inline]
pub fn split_params(value: &str) -> (&str, Params<'_>) {
    let (first, params) = value.split_at(next_semicolon(value.as_bytes()).unwrap_or(value.len()));
    (first.trim_ascii(), Params::parse(params))
}

/// The elements of one comma-separated value. A comma between quotes or angle brackets separates
/// nothing, and empty elements are skipped.
#[inline]
pub fn split_list(value: &str) -> impl Iterator<Item = &str> + Clone {
    pieces(value, next_comma)
}

pub(super) fn name_and_value(param: &str) -> (&str, &str) {
    let Some(equals) = param.bytes().position(|byte| byte == b'=') else { return (param, "") };
    let value = param[equals + 1..].trim_ascii_start();
    let unquoted = value.strip_prefix('"').and_then(|inner| inner.strip_suffix('"'));
    (param[..equals].trim_ascii_end(), unquoted.unwrap_or(value))
}

/// The trimmed, non-empty pieces between the separators that `next_separator` finds.
#[inline]
fn pieces(
    mut rest: &str,
    next_separator: impl Fn(&[u8]) -> Option<usize> + Clone,
) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let piece;
            (piece, rest) = match next_separator(rest.as_bytes()) {
                Some(at) => (rest[..at].trim_ascii(), &rest[at + 1..]),
                None => (rest.trim_ascii(), ""),
            };
            if !piece.is_empty() {
                return Some(piece);
            }
        }
        None
    })
}

#[inline]
fn next_semicolon(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += first_of_two::<b';', b'"'>(&bytes[at..])?;
        match bytes[at] {
            b'"' => at += quoted_length(&bytes[at..])?,
            _ => return Some(at),
        }
    }
}

#[inline]
fn next_comma(bytes: &[u8]) -> Option<usize> {
    // Most values have no comma at all, and then their quotes and brackets do not matter.
    first::<b','>(bytes)?;
    let mut at = 0;
    loop {
        at += first_of_three::<b',', b'"', b'<'>(&bytes[at..])?;
        match bytes[at] {
            b'"' => at += quoted_length(&bytes[at..])?,
            b'<' => at += first::<b'>'>(&bytes[at..])?,
            _ => return Some(at),
        }
    }
}
