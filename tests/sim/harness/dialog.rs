//! How a peer writes requests and responses (RFC 3261 8.1.1, 8.2.6, 12.2.1.1). It keeps no dialog
//! state, but works it out from what it has sent and heard.

use std::net::SocketAddr;

use mcpttd::internals::base::Transport;

use super::peer::Agent;
use super::{ICSI_TAG, MCPTT_TAG, Message, Peer, media};

const WITH_CONTACT: [&str; 6] = ["INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY", "REFER", "REGISTER"];

impl Peer {
    /// Fills in what a request lacks, without sending it.
    pub fn complete(&self, request: Message) -> Message {
        self.agent(|agent| agent.complete(request))
    }

    /// A response for [`Peer::send`], with a To tag and a Contact where they belong.
    pub fn response(&self, request: &Message, status: u16) -> Message {
        self.agent(|agent| agent.response(request, status))
    }

    /// A 200 with an SDP answer and the session timer, if the request calls for them.
    pub fn acceptance(&self, request: &Message) -> Message {
        self.agent(|agent| agent.acceptance(request))
    }

    pub fn contact_uri(&self, user: &str) -> String {
        self.agent(|agent| agent.contact_uri(user))
    }
}

impl Agent {
    fn contact_uri(&self, user: &str) -> String {
        let transport = if self.transport == Transport::Tcp { ";transport=tcp" } else { "" };
        format!("sip:{user}@{}{transport}", self.address)
    }

    /// The one that it last gave in this call, or else its usual one.
    fn contact(&self, call_id: &str) -> String {
        let given = self.messages(call_id, true).rev().find_map(|message| message.header("Contact"));
        given.map_or_else(
            || format!("<{}>;{MCPTT_TAG};{ICSI_TAG}", self.contact_uri(&self.name)),
            str::to_owned,
        )
    }

    fn messages(&self, call_id: &str, sent: bool) -> impl DoubleEndedIterator<Item = &Message> + use<'_> {
        let history = self.history.get(call_id).into_iter().flatten();
        history.filter(move |(by_us, _)| *by_us == sent).map(|(_, message)| &**message)
    }

    pub fn complete(&mut self, mut request: Message) -> Message {
        let unique = format!("{}-{}", self.speech.port(), self.next_number());
        if request.destination.port() == 0 {
            (request.destination, request.transport) = (self.server, self.transport);
        }
        if request.header("Via").is_none() {
            let transport = request.transport.name().to_uppercase();
            let via = format!("SIP/2.0/{transport} {};branch=z9hG4bK{unique}", self.address);
            request.headers.insert(0, ("Via".into(), via));
        }
        let (to, cseq) = (format!("<{}>", request.line), format!("1 {}", request.method));
        let request = request
            .or("Max-Forwards", 70)
            .or("From", format!("<{}>;tag={unique}", self.identity))
            .or("To", to)
            .or("Call-ID", format!("call-{unique}"))
            .or("CSeq", cseq);
        let contact = self.contact(request.call_id());
        if WITH_CONTACT.contains(&&*request.method) { request.or("Contact", contact) } else { request }
    }

    pub fn response(&self, request: &Message, status: u16) -> Message {
        let reason = match status {
            100 => "Trying",
            180 => "Ringing",
            200 => "OK",
            _ => "Scripted",
        };
        let mut response = Message {
            status,
            destination: if request.connection.is_some() { sent_by(request) } else { request.source },
            transport: request.transport,
            connection: request.connection,
            ..Message::request(&request.method, reason)
        };
        for name in ["Via", "Record-Route", "From", "To", "Call-ID", "CSeq"] {
            response = request.all(name).fold(response, |response, value| response.with(name, value));
        }
        if status > 100 && request.tag("To").is_none() {
            let to = format!("{};tag={}", request.header("To").unwrap_or_default(), self.speech.port());
            response = response.set("To", to);
        }
        if (101..300).contains(&status) && WITH_CONTACT.contains(&&*request.method) {
            response = response.with("Contact", self.contact(request.call_id()));
        }
        response
    }

    pub fn acceptance(&self, request: &Message) -> Message {
        let mut response = self.response(request, 200);
        if let Some(expires) = request.header("Expires") {
            response = response.with("Expires", expires);
        }
        if let Some(timer) = request.header("Session-Expires") {
            let choice = if timer.contains("refresher") { "" } else { ";refresher=uac" };
            response = response.with("Session-Expires", format!("{timer}{choice}")).with("Require", "timer");
        }
        match request.sdp() {
            Some(offer) => response.with_sdp(media::sdp(self.speech, offer.contains("m=application"))),
            None if request.method == "INVITE" => response.with_sdp(media::sdp(self.speech, true)),
            None => response,
        }
    }

    pub fn within(&self, known: &Message, mut request: Message) -> Message {
        let call_id = known.call_id();
        let history = self.history.get(call_id).expect("a call that this peer has taken part in");
        let (we_called, opening) = history.first().map(|(sent, message)| (*sent, &**message)).unwrap();
        // Of several forks, the one that `known` is from; otherwise the latest.
        let sets_up =
            |message: &&Message| (101..300).contains(&message.status) && message.method == opening.method;
        let fork = Some(known).filter(|known| sets_up(known) && known.tag("From") == opening.tag("From"));
        let responses = || self.messages(call_id, !we_called).filter(sets_up);
        let tag =
            fork.or_else(|| responses().next_back()).expect("a response that sets up a dialog").tag("To");
        let response = responses().find(|response| response.tag("To") == tag).unwrap_or(known);

        let (caller, callee) = (opening.header("From").unwrap(), response.header("To").unwrap());
        let ((from, to), routes) = match we_called {
            true => ((caller, callee), response.list("Record-Route").into_iter().rev().collect()),
            false => ((callee, caller), opening.list("Record-Route")),
        };
        if request.line.is_empty() {
            let of_dialog = |message: &&Message| {
                message.tag("To").is_none() || message.tag("To") == tag || message.tag("From") == tag
            };
            let target =
                self.messages(call_id, false).rev().filter(of_dialog).find_map(|m| m.uri_of("Contact"));
            request.line = target.expect("a remote target").into();
        }
        request.destination = if we_called { opening.destination } else { sent_by(opening) };
        request.transport = self.transport;
        let requests = self.messages(call_id, true).filter(|message| message.is_request());
        let cseq = format!("{} {}", requests.map(Message::cseq).max().unwrap_or(0) + 1, request.method);
        let request = routes.into_iter().fold(request, |request, route| request.with("Route", route));
        request.or("From", from).or("To", to).or("Call-ID", call_id).or("CSeq", cseq)
    }

    pub fn ack(&self, response: &Message) -> Message {
        if response.is_success() {
            return self
                .within(response, Message::new("ACK").with("CSeq", format!("{} ACK", response.cseq())));
        }
        let mut sent = self.messages(response.call_id(), true);
        let invite = sent.find(|sent| sent.is_request() && response.answers(sent));
        in_transaction("ACK", invite.expect("the INVITE"), response)
    }

    pub fn prack(&self, provisional: &Message) -> Message {
        let rack = format!("{} {} INVITE", provisional.header("RSeq").expect("RSeq"), provisional.cseq());
        self.within(provisional, Message::new("PRACK").with("RAck", rack))
    }
}

/// A CANCEL, or the ACK of a failure (RFC 3261 9.1, 17.1.1.3). The To is that of `latest`.
pub(super) fn in_transaction(method: &str, invite: &Message, latest: &Message) -> Message {
    let (destination, transport) = (invite.destination, invite.transport);
    let mut request = Message { destination, transport, ..Message::request(method, &invite.line) };
    for name in ["Via", "Route", "From", "Call-ID"] {
        request = invite.all(name).fold(request, |request, value| request.with(name, value));
    }
    request
        .with("To", latest.header("To").unwrap_or_default())
        .with("CSeq", format!("{} {method}", invite.cseq()))
}

fn sent_by(request: &Message) -> SocketAddr {
    request.via().and_then(|via| via.sent_by().parse().ok()).unwrap_or(request.source)
}
