//! The rules of RFC 8866 section 9 that we read.

use nom::bytes::complete::{take_till1, take_while1};
use nom::character::complete::{char, digit1, space1, u16 as port};
use nom::combinator::{opt, rest};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::wire::scan;

use super::Media;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Line<'a> {
    /// The line as it came, with its line end.
    pub raw: &'a [u8],
    /// The letter before `=`, if the line has that form.
    pub kind: Option<u8>,
    pub value: &'a [u8],
}

impl<'a> Line<'a> {
    /// Whatever follows the line's text: its line end and any spaces before that.
    pub fn ending(&self) -> &'a [u8] {
        &self.raw[self.raw.trim_ascii_end().len()..]
    }

    /// The value, if this is an attribute of that name.
    pub fn attribute(&self, name: &str) -> Option<&'a [u8]> {
        let (head, tail) = self.value.split_at_checked(name.len()).filter(|_| self.kind == Some(b'a'))?;
        if !head.eq_ignore_ascii_case(name.as_bytes()) {
            return None;
        }
        match tail.trim_ascii_start() {
            [] => Some(&[]),
            [b':', value @ ..] => Some(value.trim_ascii_start()),
            _ => None,
        }
    }
}

pub(crate) fn lines(mut text: &[u8]) -> impl Iterator<Item = Line<'_>> {
    std::iter::from_fn(move || {
        let length = scan::first::<b'\n'>(text).map_or(text.len(), |end| end + 1);
        let raw = text.split_off(..length).filter(|raw| !raw.is_empty())?;
        Some(match raw.trim_ascii() {
            [kind, b'=', value @ ..] => Line { raw, kind: Some(*kind), value: value.trim_ascii_start() },
            value => Line { raw, kind: None, value },
        })
    })
}

pub(super) fn attributes<'a>(text: &'a [u8], name: &str) -> impl Iterator<Item = &'a [u8]> {
    lines(text).filter_map(move |line| line.attribute(name))
}

fn token(input: &[u8]) -> IResult<&[u8], &[u8]> {
    take_while1(|byte: u8| byte.is_ascii_graphic()).parse(input)
}

/// `media SP port ["/" integer] SP proto *(SP fmt)`
pub(super) fn media_field(value: &[u8]) -> Option<Media<'_>> {
    let ports = terminated(port, opt((char('/'), digit1)));
    let (_, (kind, port, protocol, formats)) =
        (token, preceded(space1, ports), preceded(space1, token), rest).parse(value).ok()?;
    Some(Media { kind, port, protocol, formats, ..Media::default() })
}

/// `nettype SP addrtype SP connection-address`: the address, without a TTL or brackets.
pub(super) fn connection_field(value: &[u8]) -> Option<&[u8]> {
    let address = take_till1(|byte: u8| matches!(byte, b'/' | b']') || byte.is_ascii_whitespace());
    let before = (token, space1, token, space1, opt(char('[')));
    preceded(before, address).parse(value).ok().map(|(_, address)| address)
}

/// The text up to the first space, and what follows the spaces.
pub(super) fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, tail) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
    (word, tail.trim_ascii_start())
}

pub(super) fn number<N: TryFrom<u32>>(text: &[u8]) -> Option<N> {
    let parsed: IResult<_, _> = nom::character::complete::u32(text.trim_ascii());
    parsed.ok().filter(|(tail, _)| tail.is_empty())?.1.try_into().ok()
}

/// One `name[=value]` of an fmtp line.
pub(super) struct Parameter<'a> {
    name: &'a [u8],
    pub value: &'a [u8],
}

impl Parameter<'_> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }
}

/// Some clients separate parameters with `:` rather than `;`.
pub(super) fn parameters(text: &[u8]) -> impl Iterator<Item = Parameter<'_>> {
    text.split(|byte| matches!(byte, b';' | b':')).map(|item| {
        let (name, value) =
            scan::first::<b'='>(item).map_or((item, &[][..]), |at| (&item[..at], &item[at + 1..]));
        Parameter { name: name.trim_ascii(), value: value.trim_ascii() }
    })
}
