//! Digest challenges and their answers (RFC 3261 22.4, RFC 7616, RFC 8760).

use std::borrow::Cow;
use std::fmt::Write;

use md5::Md5;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::directory::{self, User};
use crate::function::Incoming;
use crate::stack::Draft;
use crate::wire::sip::{Credentials, HeaderName, Method, Uri};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Algorithm {
    Md5,
    Sha256,
}

impl Algorithm {
    /// RFC 8760 2.3 wants the strongest first, but many clients read only the first and know only MD5.
    const OFFERED: [Algorithm; 2] = [Algorithm::Md5, Algorithm::Sha256];

    fn name(self) -> &'static str {
        match self {
            Algorithm::Md5 => "MD5",
            Algorithm::Sha256 => "SHA-256",
        }
    }

    /// The hash of the fields with colons between them, in hexadecimal.
    fn hash(self, fields: &[&str]) -> String {
        let (text, mut hex) = (fields.join(":"), String::with_capacity(64));
        let mut write = |bytes: &[u8]| bytes.iter().for_each(|byte| _ = write!(hex, "{byte:02x}"));
        match self {
            Algorithm::Md5 => write(&Md5::digest(text)),
            Algorithm::Sha256 => write(&Sha256::digest(text)),
        }
        hex
    }

    /// RFC 7616 3.4.2. `None` when only the other algorithm's hash is stored.
    fn ha1<'u>(self, user: &'u User, name: &str, realm: &str) -> Option<Cow<'u, str>> {
        match (user.credentials.as_ref()?, self) {
            (directory::Credentials::Password(password), _) => {
                Some(self.hash(&[name, realm, password.expose()]).into())
            }
            (directory::Credentials::Ha1 { md5: stored, .. }, Algorithm::Md5)
            | (directory::Credentials::Ha1 { sha256: stored, .. }, Algorithm::Sha256) => {
                Some(stored.as_ref()?.expose().into())
            }
        }
    }

    fn suits(self, user: &User) -> bool {
        !matches!(
            (&user.credentials, self),
            (Some(directory::Credentials::Ha1 { md5: None, .. }), Algorithm::Md5)
                | (Some(directory::Credentials::Ha1 { sha256: None, .. }), Algorithm::Sha256)
        )
    }
}

/// Adds a challenge for each algorithm that the user's password can be checked with.
pub fn challenge(
    draft: &mut Draft,
    request: &Incoming<'_>,
    user: &User,
    realm: &str,
    nonce: &str,
    stale: bool,
) {
    // baresip gives up on a response in which any challenge has an algorithm that it does not know.
    let takes_only_one =
        request.header(HeaderName::UserAgent).is_some_and(|agent| agent.starts_with("baresip"));
    let suitable = Algorithm::OFFERED.into_iter().filter(|algorithm| algorithm.suits(user));
    for algorithm in suitable.take(if takes_only_one { 1 } else { Algorithm::OFFERED.len() }) {
        let (name, stale) = (algorithm.name(), if stale { ", stale=true" } else { "" });
        draft.joined(
            HeaderName::WwwAuthenticate,
            &["Digest realm=\"", realm, "\", nonce=\"", nonce, "\", qop=\"auth\", algorithm=", name, stale],
        );
    }
}

/// The parameters of an Authorization header field.
pub struct Answer<'a> {
    pub username: Cow<'a, str>,
    pub nonce: Cow<'a, str>,
    algorithm: Algorithm,
    uri: Cow<'a, str>,
    nc: Cow<'a, str>,
    cnonce: Cow<'a, str>,
    qop: Cow<'a, str>,
    response: Cow<'a, str>,
}

impl<'a> Answer<'a> {
    /// The first that is for our realm, and of a kind that we ask for.
    pub fn find(request: &Incoming<'a>, realm: &str) -> Option<Answer<'a>> {
        request.headers.all(HeaderName::Authorization).find_map(|value| Answer::read(value, realm))
    }

    fn read(value: &'a str, realm: &str) -> Option<Answer<'a>> {
        let credentials = Credentials::parse(value).ok()?;
        credentials.get("realm").filter(|given| given == realm)?;
        let algorithm = credentials.get("algorithm").unwrap_or(Algorithm::Md5.name().into());
        Some(Answer {
            username: credentials.get("username")?,
            nonce: credentials.get("nonce")?,
            algorithm: Algorithm::OFFERED
                .into_iter()
                .find(|ours| ours.name().eq_ignore_ascii_case(&algorithm))?,
            uri: credentials.get("uri")?,
            nc: credentials.get("nc")?,
            cnonce: credentials.get("cnonce")?,
            qop: credentials.get("qop").filter(|qop| qop.eq_ignore_ascii_case("auth"))?,
            response: credentials.get("response")?,
        })
    }

    pub fn count(&self) -> u32 {
        u32::from_str_radix(&self.nc, 16).unwrap_or(u32::MAX)
    }

    /// Whether the digest URI is the Request-URI or, as SIPp has it, only the server's address.
    pub fn is_for(&self, request_uri: &str, domain: &str) -> bool {
        let (Ok(signed), Ok(requested)) = (Uri::parse(&self.uri), Uri::parse(request_uri)) else {
            return false;
        };
        let is_our_host = signed.ip().is_some()
            || [domain, requested.host()].iter().any(|host| host.eq_ignore_ascii_case(signed.host()));
        signed.equivalent(&requested) || (signed.user().is_none() && is_our_host)
    }

    pub fn proves(&self, user: &User, realm: &str, method: Method) -> bool {
        self.algorithm
            .ha1(user, &self.username, realm)
            .is_some_and(|ha1| self.follows_from(&ha1, method.as_str()))
    }

    /// RFC 7616 3.4.1.
    fn follows_from(&self, ha1: &str, method: &str) -> bool {
        let ha2 = self.algorithm.hash(&[method, &self.uri]);
        let expected = self.algorithm.hash(&[ha1, &self.nonce, &self.nc, &self.cnonce, &self.qop, &ha2]);
        expected.as_bytes().ct_eq(self.response.to_ascii_lowercase().as_bytes()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 7616 3.9.1.
    #[test]
    fn the_examples_of_the_rfc_verify() {
        let realm = "http-auth@example.org";
        for (algorithm, response) in [
            ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
            ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
        ] {
            let value = format!(
                "Digest username=\"Mufasa\", realm=\"{realm}\", uri=\"/dir/index.html\", algorithm={algorithm}, \
                 nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", nc=00000001, qop=auth, \
                 cnonce=\"f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ\", response=\"{response}\""
            );
            let answer = Answer::read(&value, realm).unwrap();
            let ha1 = |password| answer.algorithm.hash(&["Mufasa", realm, password]);
            assert!(answer.follows_from(&ha1("Circle of Life"), "GET"));
            assert!(!answer.follows_from(&ha1("Circle of life"), "GET"));
        }
    }
}
