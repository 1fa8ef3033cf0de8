//! Who may use the endpoint.

use std::net::IpAddr;

use hyper::StatusCode;
use hyper::header::{AUTHORIZATION, HOST, ORIGIN, WWW_AUTHENTICATE};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;

use super::reply::Problem;
use crate::directory::Secret;

pub fn check(request: &Parts, token: Option<&Secret>) -> Result<(), Problem> {
    let forbidden = |cause| Err(Problem::new(StatusCode::FORBIDDEN, cause));
    match token {
        Some(token) if !bearer(request).is_some_and(|offered| token.matches(offered)) => {
            let problem = Problem::new(StatusCode::UNAUTHORIZED, "the token in admin.token is required");
            Err(problem.with(WWW_AUTHENTICATE, "Bearer"))
        }
        // A web page can point its own name at loopback and then read the answers (DNS rebinding).
        None if !names_this_host(request) => {
            forbidden("without admin.token, Host must be an address or localhost")
        }
        // We serve no page, so whatever a browser sends on behalf of one is another site's doing.
        _ if !request.method.is_safe() && is_from_a_page(request) => {
            forbidden("web pages may change nothing here")
        }
        _ => Ok(()),
    }
}

/// RFC 6750 2.1.
fn bearer(request: &Parts) -> Option<&str> {
    let value = str::from_utf8(request.headers.get(AUTHORIZATION)?.as_bytes()).ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim_start_matches(' '))
}

/// A browser always sends Host.
fn names_this_host(request: &Parts) -> bool {
    request.headers.get(HOST).is_none_or(|host| {
        Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
        })
    })
}

fn is_from_a_page(request: &Parts) -> bool {
    request.headers.contains_key(ORIGIN) || request.headers.contains_key("sec-fetch-site")
}
