//! The value of From, To, Contact, Route and their kin (RFC 3261 §20.10).

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;

use super::grammar::{DISPLAY_NAME, MISMATCH, Parsed, before, generic_params, literal, quoted_string};
use super::{Params, ParseError, Uri, plain};
use crate::wire::scan;

/// `( name-addr / addr-spec ) *( SEMI generic-param )`.
#[derive(Clone, Copy, Debug)]
pub struct NameAddr<'a> {
    address: &'a str,
    display_name: Option<&'a str>,
    uri: Uri<'a>,
    params: &'a str,
    tag: Option<&'a str>,
}

impl<'a> NameAddr<'a> {
    /// Reads one address; [`Headers::list`](super::Headers::list) splits a list of them.
    pub fn parse(value: &'a str) -> Result<Self, ParseError> {
        Self::plain(value).map_or_else(|| Self::any(value), Ok)
    }

    /// A plain URI in brackets, and then nothing, a word as its tag, or any parameters.
    #[inline(always)]
    fn plain(value: &'a str) -> Option<Self> {
        let (uri, rest) = Uri::plain(value.strip_prefix('<')?)?;
        let params = rest.strip_prefix('>')?;
        let tag = match params.strip_prefix(";tag=").and_then(plain::word) {
            Some((tag, "")) => Some(tag),
            _ if params.is_empty() => None,
            _ => tag_among(params)?,
        };
        Some(Self { address: before(value, params), display_name: None, uri, params, tag })
    }

    #[inline(never)]
    fn any(value: &'a str) -> Result<Self, ParseError> {
        let value = value.trim_ascii();
        let (params, (display_name, uri)) = name_addr(value).unwrap_or_else(|_| addr_spec(value));
        let tag = tag_among(params).ok_or(ParseError::BadAddress)?;
        Ok(Self { address: before(value, params), display_name, uri: Uri::any(uri)?, params, tag })
    }

    /// The display name without its quotes; [`unquote`](super::unquote) undoes its escapes.
    pub fn display_name(&self) -> Option<&'a str> {
        self.display_name
    }

    pub fn uri(&self) -> Uri<'a> {
        self.uri
    }

    /// The header's parameters. Without angle brackets, these are all that follow the URI.
    pub fn params(&self) -> Params<'a> {
        Params::parse(self.params)
    }

    pub fn tag(&self) -> Option<&'a str> {
        self.tag
    }

    /// The value without the header's parameters.
    pub fn address(&self) -> &'a str {
        self.address
    }
}

/// `None` if `params` are malformed.
#[inline(never)]
fn tag_among(params: &str) -> Option<Option<&str>> {
    let Ok(("", [tag])) = generic_params(["tag"], params) else { return None };
    Some(tag.flatten())
}

/// Gives the display name and the text between the angle brackets.
#[inline]
fn name_addr(input: &str) -> Parsed<'_, (Option<&str>, &str)> {
    let (rest, name) = if input.starts_with('<') { (input, None) } else { opt(display_name).parse(input)? };
    let (rest, ()) = literal(b'<')(rest.trim_ascii_start())?;
    let length = scan::first::<b'>'>(rest.as_bytes()).ok_or(MISMATCH)?;
    Ok((&rest[length + 1..], (name, &rest[..length])))
}

fn display_name(input: &str) -> Parsed<'_, &str> {
    alt((quoted_string, (|text| DISPLAY_NAME.run(text)).map(str::trim_ascii_end))).parse(input)
}

/// A URI without angle brackets ends at the first semicolon, and may hold no comma.
fn addr_spec(input: &str) -> (&str, (Option<&str>, &str)) {
    let end = input.bytes().position(|byte| matches!(byte, b';' | b',') || byte.is_ascii_whitespace());
    let (uri, rest) = input.split_at(end.unwrap_or(input.len()));
    (rest, (None, uri))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cut_agrees_with_the_whole_grammar() {
        for original in ["<sip:bob@ims.example>;tag=7f", "<sip:b@10.0.0.1:5060>;a=\"b\""] {
            assert!(NameAddr::plain(original).is_some());
            for text in plain::near_misses(original) {
                assert_eq!(
                    format!("{:?}", NameAddr::parse(&text)),
                    format!("{:?}", NameAddr::any(&text)),
                    "{text}"
                );
            }
        }
        for text in plain::near_misses("sip:bob@ims.example:5060") {
            assert_eq!(format!("{:?}", Uri::parse(&text)), format!("{:?}", Uri::any(&text)), "{text}");
        }
    }
}
