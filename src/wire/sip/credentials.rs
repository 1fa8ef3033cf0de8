//! Digest credentials (RFC 3261 §22.4). A challenge has the same grammar.

use std::borrow::Cow;
use std::fmt;

use nom::Parser;

use super::grammar::{gen_value, lws, separator, token, whole};
use super::params::name_and_value;
use super::{ParseError, split_list, unquote};

/// The value of an Authorization or Proxy-Authorization header field with the Digest scheme.
#[derive(Clone, Copy)]
pub struct Credentials<'a> {
    params: &'a str,
}

impl<'a> Credentials<'a> {
    pub fn parse(value: &'a str) -> Result<Self, ParseError> {
        let is_auth_param = |param| whole(param, (token, separator(b'='), gen_value)).is_some();
        match (token, lws).parse(value.trim_ascii()) {
            Ok((params, (scheme, _)))
                if scheme.eq_ignore_ascii_case("Digest") && split_list(params).all(is_auth_param) =>
            {
                Ok(Self { params })
            }
            _ => Err(ParseError::BadCredentials),
        }
    }

    /// The value of the first parameter with this name, in any case, with quoting undone.
    pub fn get(&self, name: &str) -> Option<Cow<'a, str>> {
        let mut params = split_list(self.params).map(name_and_value);
        params.find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| unquote(value))
    }
}

/// Leaves out the response, from which a weak password can be guessed.
impl fmt::Debug for Credentials<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("username", &self.get("username")).finish_non_exhaustive()
    }
}
