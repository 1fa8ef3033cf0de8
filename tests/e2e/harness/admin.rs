//! Asking a server through its admin endpoint.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use super::{PATIENCE, Server, eventually};

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: String,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}

impl Server {
    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, "")
    }

    #[track_caller]
    pub fn request(&self, method: &str, path: &str, body: &str) -> Reply {
        self.try_request(method, path, body).unwrap_or_else(|error| panic!("{method} {path}: {error}"))
    }

    /// HTTP/1.0, so that the body is never chunked.
    pub fn try_request(&self, method: &str, path: &str, body: &str) -> io::Result<Reply> {
        let mut stream = TcpStream::connect(self.node.admin)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        let token = self.token.as_ref().map_or(String::new(), |it| format!("Authorization: Bearer {it}\r\n"));
        let (host, length) = (self.node.admin, body.len());
        let head = format!("{method} {path} HTTP/1.0\r\nHost: {host}\r\n{token}Content-Length: {length}");
        stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes())?;
        let mut text = String::new();
        stream.read_to_string(&mut text)?;
        let reply = text.split_once("\r\n\r\n").and_then(|(head, body)| {
            Some(Reply { status: head.split(' ').nth(1)?.parse().ok()?, body: body.into() })
        });
        reply.ok_or_else(|| io::Error::other(format!("not HTTP: {text:?}")))
    }

    /// Each sample of a metric, with its labels as written.
    #[track_caller]
    pub fn samples(&self, name: &str) -> Vec<(String, f64)> {
        let sample = |line: &str| {
            let (labels, value) = line.strip_prefix(name)?.rsplit_once(' ')?;
            (labels.is_empty() || labels.starts_with('{')).then(|| (labels.into(), value.parse().unwrap()))
        };
        self.get("/metrics").body.lines().filter_map(sample).collect()
    }

    /// The sum of a metric over its samples that have all these labels; 0 if there is none.
    #[track_caller]
    pub fn metric(&self, name: &str, labels: &[(&str, &str)]) -> f64 {
        let has =
            |written: &str| labels.iter().all(|(key, value)| written.contains(&format!("{key}=\"{value}\"")));
        self.samples(name).iter().filter(|(written, _)| has(written)).map(|(_, value)| value).sum()
    }

    #[track_caller]
    pub fn wait_for_metric(&self, name: &str, labels: &[(&str, &str)], expected: f64) {
        eventually(|| match self.metric(name, labels) {
            value if value == expected => Ok(()),
            value => Err(format!("{name} {labels:?} to be {expected}; it is {value}")),
        });
    }

    /// Waits until no table of any worker holds anything. Use [`SHORT_TIMERS`](super::SHORT_TIMERS).
    #[track_caller]
    pub fn wait_until_empty(&self) {
        eventually(|| {
            let mut tables = self.samples("mcpttd_table_entries");
            assert!(!tables.is_empty(), "the server reports no tables");
            tables.retain(|(_, entries)| *entries != 0.0);
            if tables.is_empty() { Ok(()) } else { Err(format!("these tables to empty: {tables:?}")) }
        });
    }
}
