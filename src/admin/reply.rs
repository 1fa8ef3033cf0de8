//! Responses.

use bytes::Bytes;
use http_body_util::Full;
use hyper::StatusCode;
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderName, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use serde::Serialize;

use crate::control::{ReloadError, Unanswered};

pub type Response = hyper::Response<Full<Bytes>>;

pub fn reply(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    for (name, value) in
        [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")]
    {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

pub fn json(value: &impl Serialize) -> Response {
    let mut body = serde_json::to_vec(value).expect("our types hold nothing that JSON lacks");
    body.push(b'\n');
    reply(StatusCode::OK, "application/json", body)
}

/// A refusal, which is sent as `{"error": cause}`.
pub struct Problem {
    status: StatusCode,
    cause: String,
    header: Option<(HeaderName, &'static str)>,
}

impl Problem {
    pub fn new(status: StatusCode, cause: impl ToString) -> Problem {
        Problem { status, cause: cause.to_string(), header: None }
    }

    pub fn with(self, name: HeaderName, value: &'static str) -> Problem {
        Problem { header: Some((name, value)), ..self }
    }

    pub fn response(self) -> Response {
        let mut response = json(&serde_json::json!({ "error": self.cause }));
        *response.status_mut() = self.status;
        response
            .headers_mut()
            .extend(self.header.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl From<Unanswered> for Problem {
    fn from(error: Unanswered) -> Problem {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, error)
    }
}

impl From<ReloadError> for Problem {
    fn from(error: ReloadError) -> Problem {
        let status = match error {
            ReloadError::NoFile => StatusCode::CONFLICT,
            ReloadError::Config(_) | ReloadError::Tls(_) => StatusCode::UNPROCESSABLE_ENTITY,
            ReloadError::Stalled(_) | ReloadError::Partial(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Problem::new(status, error)
    }
}
