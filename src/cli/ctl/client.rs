//! Requests to the admin endpoint.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Empty};
use hyper::header::{AUTHORIZATION, HOST, LINK};
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::net::TcpStream;

use super::TOKEN_VARIABLE;
use crate::directory::Secret;
use crate::log::plain_text;

const PATIENCE: Duration = Duration::from_secs(60);

pub struct Client {
    pub address: SocketAddr,
    pub token: Option<Secret>,
}

impl Client {
    /// The whole answer: the pages of a list are joined.
    pub fn fetch(&self, method: Method, mut path: String) -> Result<Value, Box<dyn Error>> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (address, mut items) = (self.address, Vec::new());
        loop {
            let response = runtime
                .block_on(async { tokio::time::timeout(PATIENCE, self.exchange(&method, &path)).await? })
                .map_err(|cause| {
                    format!("no answer from {address}: {cause}; is the server running, with admin.listen?")
                })?;
            let answer: Value = serde_json::from_slice(response.body())
                .map_err(|_| format!("{address} is not the admin endpoint of an mcpttd"))?;
            match (response.status(), answer) {
                (StatusCode::OK, Value::Array(page)) => items.extend(page),
                (StatusCode::OK, answer) => return Ok(answer),
                (StatusCode::UNAUTHORIZED, _) => {
                    return Err(
                        format!("{address} wants its token: set {TOKEN_VARIABLE}, or give --config").into()
                    );
                }
                (status, answer) => {
                    return Err(plain_text(answer["error"].as_str().unwrap_or(status.as_str())).into());
                }
            }
            match next_page(&response) {
                Some(next) => path = next.into(),
                None => return Ok(items.into()),
            }
        }
    }

    async fn exchange(&self, method: &Method, path: &str) -> Result<Response<Bytes>, Box<dyn Error>> {
        let mut request = Request::builder().method(method).uri(path).header(HOST, self.address.to_string());
        if let Some(token) = &self.token {
            request = request.header(AUTHORIZATION, format!("Bearer {}", token.expose()));
        }
        let stream = TokioIo::new(TcpStream::connect(self.address).await?);
        let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
        tokio::spawn(connection);
        let (head, body) = sender.send_request(request.body(Empty::<Bytes>::new())?).await?.into_parts();
        Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
    }
}

fn next_page(response: &Response<Bytes>) -> Option<&str> {
    response.headers().get(LINK)?.to_str().ok()?.strip_prefix('<')?.strip_suffix(">; rel=\"next\"")
}
