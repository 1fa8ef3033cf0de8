//! The small header values: CSeq, RAck, Warning and counts of seconds.

use nom::Parser;

use super::grammar::{DIGIT, MISMATCH, Parsed, VISIBLE, decimal, lws, number, quoted_string, token, whole};
use super::{Method, ParseError};

/// RFC 3261 §20.16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CSeq<'a> {
    pub number: u32,
    pub method: Method,
    pub method_name: &'a str,
}

impl<'a> CSeq<'a> {
    pub fn parse(value: &'a str) -> Result<Self, ParseError> {
        let (rest, number) = number(value.trim_ascii()).map_err(|_| ParseError::BadCSeq)?;
        let Ok(("", method_name)) = lws(rest).and_then(|(rest, _)| token(rest)) else {
            return Err(ParseError::BadCSeq);
        };
        Ok(Self { number, method: Method::from_name(method_name), method_name })
    }
}

/// RFC 3262 §7.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RAck {
    pub rseq: u32,
    pub cseq: u32,
    pub method: Method,
}

impl RAck {
    pub fn parse(value: &str) -> Result<Self, ParseError> {
        let (rseq, _, cseq, _, method) =
            whole(value, (number, lws, number, lws, token)).ok_or(ParseError::BadRAck)?;
        Ok(Self { rseq, cseq, method: Method::from_name(method) })
    }
}

/// One `warning-value` of RFC 3261 §20.43.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning<'a> {
    pub code: u16,
    pub agent: &'a str,
    /// The text without its quotes; [`unquote`](super::unquote) undoes its escapes.
    pub text: &'a str,
}

impl<'a> Warning<'a> {
    pub fn parse(element: &'a str) -> Result<Self, ParseError> {
        let warn_agent = |text| VISIBLE.run(text);
        let warning_value = (warn_code, lws, warn_agent, lws, quoted_string)
            .map(|(code, _, agent, _, text)| Self { code, agent, text });
        whole(element, warning_value).ok_or(ParseError::BadWarning)
    }
}

fn warn_code(input: &str) -> Parsed<'_, u16> {
    if DIGIT.span(input.as_bytes()) == 3 { number(input) } else { Err(MISMATCH) }
}

/// Reads `1*DIGIT`. A value beyond 32 bits counts as the largest that fits (RFC 3261 §10.2).
#[inline]
pub fn delta_seconds(value: &str) -> Option<u32> {
    decimal(value.trim_ascii().as_bytes()).map(|seconds| u32::try_from(seconds).unwrap_or(u32::MAX))
}
