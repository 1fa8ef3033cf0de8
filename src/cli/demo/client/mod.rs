//! A scripted MCPTT client on real sockets, for the demo and the end-to-end tests.
//!
//! It has no thread and does nothing unasked. Each call sends, or waits for one thing; whatever else
//! arrives meanwhile is kept for a later call, and retransmissions are dropped. It never retransmits,
//! since loopback loses nothing.
//!
//! This file holds transactions, `dialog` calls, `mcptt` the requests of TS 24.379, and `media` floor
//! control and speech.

mod dialog;
mod mcptt;
mod media;
mod message;
mod trace;
mod transport;

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};
use std::{fmt, io, thread};

pub use dialog::Dialog;
pub use mcptt::{Info, mcptt_info};
pub use media::Floor;
pub use message::{MCPTT_INFO, SDP, Sip};
pub use trace::{Direction, Plane, Step, Trace};
pub use transport::Flow;

/// Why a script cannot go on.
#[derive(thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

/// As plain text, which is how a test that returns one shows it.
impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        Fault(error.to_string())
    }
}

pub type Result<T = ()> = std::result::Result<T, Fault>;

pub struct Client {
    /// The MCPTT ID and public identity, `sip:name@domain`.
    pub id: String,
    /// Where every request goes, as to an outbound proxy.
    pub server: Flow,
    /// How long to wait for any one thing.
    pub patience: Duration,
    pub trace: Trace,
    sockets: transport::Sockets,
    media: media::Media,
    inbox: Vec<Sip>,
    seen: HashSet<Vec<u8>>,
    minted: u32,
}

impl Client {
    /// Takes free ports of `ip` for SIP, speech and floor control.
    pub fn bind(id: &str, ip: IpAddr, server: Flow) -> Result<Client> {
        Ok(Client {
            id: id.into(),
            server,
            patience: Duration::from_secs(30),
            trace: Trace::default(),
            sockets: transport::Sockets::bind(ip)?,
            media: media::Media::bind(ip)?,
            inbox: Vec::new(),
            seen: HashSet::new(),
            minted: 0,
        })
    }

    pub fn name(&self) -> &str {
        self.id.split([':', '@']).nth(1).unwrap_or(&self.id)
    }

    pub fn address(&self) -> SocketAddr {
        self.sockets.address
    }

    /// The value for a `route` key that leads here.
    pub fn route(&self) -> String {
        format!("{}:{}", self.transport(), self.address())
    }

    fn transport(&self) -> &'static str {
        match self.server {
            Flow::Udp(_) => "udp",
            Flow::Tcp(_) => "tcp",
        }
    }

    /// A word that no other client uses at this time.
    fn mint(&mut self) -> String {
        self.minted += 1;
        format!("{}-{}-{}", self.name(), self.address().port(), self.minted)
    }

    fn start_request(&mut self, method: &str, uri: &str) -> Sip {
        let (transport, branch) = (self.transport().to_uppercase(), self.mint());
        Sip::new(format!("{method} {uri} SIP/2.0"))
            .with("Via", format!("SIP/2.0/{transport} {};branch=z9hG4bK{branch};rport", self.address()))
            .with("Max-Forwards", 70)
    }

    /// Drafts a request outside any dialog, with the client's identity asserted.
    pub fn request(&mut self, method: &str, uri: &str) -> Sip {
        let (tag, call_id) = (self.mint(), self.mint());
        self.start_request(method, uri)
            .with("From", format!("<{}>;tag={tag}", self.id))
            .with("To", format!("<{uri}>"))
            .with("Call-ID", call_id)
            .with("CSeq", format!("1 {method}"))
            .with("Contact", self.contact())
            .with("P-Asserted-Identity", format!("<{}>", self.id))
    }

    /// Drafts a response. `status` is code and phrase, as in `"200 OK"`.
    pub fn response(&self, request: &Sip, status: &str) -> Sip {
        let to = request.header("To");
        let tag =
            if to.contains(";tag=") { String::new() } else { format!(";tag={}", self.address().port()) };
        Sip { flow: request.flow, ..Sip::new(format!("SIP/2.0 {status}")) }
            .copy(request, &["Via", "Record-Route", "From", "Call-ID", "CSeq"])
            .with("To", format!("{to}{tag}"))
    }

    pub fn send(&mut self, message: &Sip) -> Result {
        self.note(Direction::Sent, Plane::Signalling, message.summary());
        Ok(self.sockets.send(message.flow.unwrap_or(self.server), &message.to_bytes())?)
    }

    /// Sends a request and waits for its final response.
    pub fn transact(&mut self, request: &Sip) -> Result<Sip> {
        self.send(request)?;
        self.final_response(request)
    }

    /// Sends a request, which must end with `status`.
    pub fn expect(&mut self, request: &Sip, status: u16) -> Result<Sip> {
        let response = self.transact(request)?;
        self.insist(response, status)
    }

    fn insist(&self, response: Sip, status: u16) -> Result<Sip> {
        if response.status() == Some(status) {
            return Ok(response);
        }
        Err(self.fault(format!("expected {status} to {}, but got\n{response:?}", response.method())))
    }

    /// Waits for the final response to a request that was sent. A refused INVITE gets its ACK.
    pub fn final_response(&mut self, request: &Sip) -> Result<Sip> {
        let answers = |message: &Sip| {
            message.status().is_some()
                && ["Call-ID", "CSeq"].iter().all(|name| message.header(name) == request.header(name))
        };
        let what = format!("final response to {}", request.method());
        let response = self.wait_for(&what, |message| answers(message) && message.status() >= Some(200))?;
        self.inbox.retain(|message| !answers(message));
        if request.method() == "INVITE" && response.status() >= Some(300) {
            let ack = Sip::new(format!("ACK {} SIP/2.0", request.request_uri()))
                .copy(request, &["Via", "Max-Forwards", "Route", "From", "Call-ID"])
                .copy(&response, &["To"]);
            self.send(&ack.with("CSeq", format!("{} ACK", request.sequence())))?;
        }
        Ok(response)
    }

    /// Waits for a request with this method.
    pub fn receive(&mut self, method: &str) -> Result<Sip> {
        self.wait_for(method, |message| message.status().is_none() && message.method() == method)
    }

    /// Waits for a request with this method and answers it with 200.
    pub fn accept(&mut self, method: &str) -> Result<Sip> {
        let request = self.receive(method)?;
        self.send(&self.response(&request, "200 OK"))?;
        Ok(request)
    }

    /// Waits for the first message that is `wanted`; `what` names it if it does not come.
    pub fn wait_for(&mut self, what: &str, wanted: impl Fn(&Sip) -> bool) -> Result<Sip> {
        let message = self.poll(what, |client| {
            let found = client.unread()?.iter().position(&wanted);
            Ok(found.map(|index| client.inbox.remove(index)))
        })?;
        self.note(Direction::Received, Plane::Signalling, message.summary());
        Ok(message)
    }

    /// What has arrived and has not been asked for.
    pub fn unread(&mut self) -> Result<&[Sip]> {
        while let Some((bytes, flow)) = self.sockets.receive()? {
            let message = Sip::parse(&bytes).map_err(|error| self.fault(format!("got bad SIP: {error}")))?;
            if self.seen.insert(bytes) {
                self.inbox.push(Sip { flow: Some(flow), ..message });
            }
        }
        Ok(&self.inbox)
    }

    fn poll<T>(&mut self, what: &str, attempt: impl Fn(&mut Client) -> Result<Option<T>>) -> Result<T> {
        let deadline = Instant::now() + self.patience;
        loop {
            let late = Instant::now() > deadline;
            match attempt(self)? {
                Some(found) => return Ok(found),
                None if late => break,
                None => thread::sleep(Duration::from_millis(1)),
            }
        }
        let unread: Vec<_> = self.inbox.iter().map(Sip::summary).chain(self.media.unread()).collect();
        Err(self.fault(format!("got no {what} in {:?}; unread: {unread:?}", self.patience)))
    }

    fn note(&self, direction: Direction, plane: Plane, label: String) {
        self.trace.steps().push(Step { client: self.name().into(), direction, plane, label });
    }

    fn fault(&self, what: String) -> Fault {
        Fault(format!("{} {what}", self.name()))
    }
}
