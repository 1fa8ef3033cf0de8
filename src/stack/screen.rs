//! The front door: parsing, the checks of RFC 3261 8.2, and matching a request to its transaction.
//!
//! Whatever is refused here is refused without keeping state (RFC 3261 8.2.7).

use std::net::SocketAddr;

use super::compose::{response_head, start_response, write_draft};
use super::mint::Stamp;
use super::server::queue_from;
use super::tombstones::Tombstone;
use super::{Arrival, Body, Draft, Origin, Received, Stack};
use crate::base::Flow;
use crate::wire::sip::{
    CSeq, HeaderName, HeaderSlots, Headers, Message, Method, NameAddr, ParseError, Scheme, StartLine, Uri,
    Via,
};

const ALLOW: &str = "INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO, MESSAGE, SUBSCRIBE, NOTIFY, PUBLISH, REFER, REGISTER";
/// The option tags that a request may require.
const OPTIONS: [&str; 9] = [
    "timer",
    "100rel",
    "tdialog",
    "norefersub",
    "path",
    "pref",
    "resource-priority",
    "recipient-list-invite",
    "multiple-refer",
];

/// The header fields without which a message belongs to no transaction (RFC 3261 8.1.1).
pub(super) struct Essentials<'a> {
    pub via: Via<'a>,
    pub from: NameAddr<'a>,
    pub to: NameAddr<'a>,
    pub call_id: &'a str,
    pub cseq: CSeq<'a>,
}

/// A status and its reason phrase.
pub(super) type Fault = (u16, &'static str);

impl<'a> Essentials<'a> {
    pub fn read(headers: Headers<'a>) -> Result<Self, Fault> {
        let [mut from, mut to, mut call_id, mut cseq] = [None; 4];
        for header in headers.iter() {
            let value = match header.name() {
                HeaderName::From => &mut from,
                HeaderName::To => &mut to,
                HeaderName::CallId => &mut call_id,
                HeaderName::CSeq => &mut cseq,
                _ => continue,
            };
            // A repeated field is as bad as an empty one.
            *value = Some(if value.is_none() { header.value() } else { "" });
        }
        let only =
            |value: Option<&'a str>, fault| value.filter(|value| !value.is_empty()).ok_or((400, fault));
        let from = only(from, "Missing or repeated From")?;
        let to = only(to, "Missing or repeated To")?;
        let cseq = only(cseq, "Missing or repeated CSeq")?;
        Ok(Essentials {
            via: top_via(headers).ok_or((400, "Missing or malformed Via"))?,
            from: NameAddr::parse(from).map_err(|_| (400, "Malformed From"))?,
            to: NameAddr::parse(to).map_err(|_| (400, "Malformed To"))?,
            call_id: only(call_id, "Missing or repeated Call-ID")?,
            cseq: CSeq::parse(cseq).map_err(|_| (400, "Malformed CSeq"))?,
        })
    }

    /// RFC 3261 18.2.2 and RFC 3581 clause 4.
    pub fn reply_flow(&self, flow: Flow) -> Flow {
        reply_flow(&self.via, flow)
    }
}

fn top_via(headers: Headers<'_>) -> Option<Via<'_>> {
    Via::parse(headers.first_of_list(HeaderName::Via)?).ok()
}

fn reply_flow(via: &Via<'_>, flow: Flow) -> Flow {
    if via.has_rport() && !flow.transport.is_reliable() {
        return flow;
    }
    Flow {
        peer: SocketAddr::new(flow.peer.ip(), via.port().unwrap_or(flow.transport.default_port())),
        ..flow
    }
}

impl Draft {
    /// What a 200 to OPTIONS or a 405 says of us.
    pub fn capabilities() -> Draft {
        let mut draft = Draft::new();
        draft.header(HeaderName::Allow, ALLOW).header(HeaderName::Supported, &OPTIONS.join(", "));
        draft.header(HeaderName::Accept, "application/sdp, multipart/mixed");
        draft
    }
}

impl<O: Copy> Stack<O> {
    /// Takes in one message from a peer. Unless it was unreadable, it comes back, to go with its
    /// [`Arrival`] or with the [`super::Event`] that it caused.
    pub fn receive<'a>(
        &mut self,
        flow: Flow,
        bytes: &'a [u8],
        slots: &'a mut HeaderSlots<'a>,
    ) -> Option<(Received<'a>, Option<Arrival>)> {
        let parsed = if bytes.len() > self.settings.max_message_bytes {
            Err(ParseError::TooLarge)
        } else {
            Message::parse(bytes, slots)
        };
        let message = parsed.inspect_err(|error| self.on_unparsable(flow, bytes, *error)).ok()?;
        let (headers, origin) = (message.headers(), Origin::Peer(flow));
        if let StartLine::Request { method, .. } = message.start()
            && self.shed(flow, method, headers, message.body())
        {
            return None;
        }
        let (essentials, body) = (Essentials::read(headers), Body::parse(headers, message.body()));
        match message.start() {
            StartLine::Response { status, reason } => {
                let essentials = essentials.inspect_err(|_| self.counters.malformed.increment()).ok()?;
                // The transaction must complete even if the body is of no use.
                let body = body.inspect_err(|_| self.counters.malformed.increment()).unwrap_or_default();
                let response = Received::new(reason, headers, body, origin);
                self.on_sip_response(status, &essentials, &response);
                Some((response, None))
            }
            StartLine::Request { method, method_name, uri } => {
                let checked = essentials.and_then(|essentials| {
                    if essentials.cseq.method_name != method_name {
                        return Err((400, "CSeq names another method"));
                    }
                    // RFC 3261 18.3. The connection is about to close, as nothing marks the end of the body.
                    if flow.transport.is_reliable() && !headers.contains(HeaderName::ContentLength) {
                        return Err((400, "Missing Content-Length"));
                    }
                    Ok((essentials, body.map_err(|cause| (400, cause))?))
                });
                let (essentials, body) =
                    checked.inspect_err(|fault| self.refuse_malformed(flow, method, headers, *fault)).ok()?;
                let request = Received::new(uri, headers, body, origin);
                let arrival = self.match_request(flow, method, &essentials, &request);
                Some((request, arrival))
            }
        }
    }

    fn on_unparsable(&mut self, flow: Flow, bytes: &[u8], error: ParseError) {
        if bytes.iter().all(|byte| matches!(byte, b'\r' | b'\n' | b' ' | 0)) {
            return; // A keep-alive.
        }
        let status = match error {
            ParseError::TooLarge => 513,
            ParseError::UnsupportedVersion => 505,
            _ => 400,
        };
        let mut slots = HeaderSlots::new();
        match Message::salvage(bytes, &mut slots).map(|message| (message.start(), message.headers())) {
            Some((StartLine::Request { method, .. }, headers)) => {
                self.refuse_malformed(flow, method, headers, (status, error.cause()))
            }
            _ => self.counters.malformed.increment(),
        }
    }

    pub(super) fn refuse_malformed(
        &mut self,
        flow: Flow,
        method: Method,
        headers: Headers<'_>,
        (status, cause): Fault,
    ) {
        self.counters.malformed.increment();
        if method != Method::Ack {
            self.reply_statelessly(flow, headers, status, Draft::new().line(cause));
        }
    }

    pub(super) fn reply_statelessly(&mut self, flow: Flow, headers: Headers<'_>, status: u16, draft: &Draft) {
        let Some(via) = top_via(headers) else { return };
        let tagged = headers
            .get(HeaderName::To)
            .is_some_and(|to| NameAddr::parse(to).is_ok_and(|to| to.tag().is_some()));
        let tag = (!tagged).then(|| self.stateless_tag(headers.get(HeaderName::CallId).unwrap_or_default()));
        self.reply_with_tag(flow, headers, &via, status, draft, tag);
    }

    /// The same request must get the same tag.
    pub(super) fn stateless_tag(&self, call_id: &str) -> Stamp {
        Stamp { secret: self.mint.secrets.digest(&[b"tag", call_id.as_bytes()]), index: u32::MAX }
    }

    pub(super) fn reply_with_tag(
        &mut self,
        flow: Flow,
        headers: Headers<'_>,
        via: &Via<'_>,
        status: u16,
        draft: &Draft,
        tag: Option<Stamp>,
    ) {
        let (out, head) = (&mut self.outbox.bytes, response_head(headers, via, flow.peer));
        let start = out.len();
        start_response(out, status, draft.line_text(), &head, tag);
        write_draft(out, draft, &flow, &self.settings, &mut self.mint);
        queue_from(&mut self.outbox, start, reply_flow(via, flow));
        self.counters.count_response(status);
    }

    /// RFC 3261 17.2.3. Call-ID and CSeq are part of the key, which covers RFC 2543 branches too.
    pub(super) fn transaction_key(&self, essentials: &Essentials<'_>, method_name: &str) -> u64 {
        let Essentials { via, call_id, cseq, .. } = essentials;
        let numbers = (u64::from(cseq.number) << 16 | u64::from(via.port().unwrap_or(0))).to_le_bytes();
        let branch = via.branch().unwrap_or_default();
        self.mint.secrets.digest(&[
            &numbers,
            branch.as_bytes(),
            via.host().as_bytes(),
            call_id.as_bytes(),
            method_name.as_bytes(),
        ])
    }

    fn match_request(
        &mut self,
        flow: Flow,
        method: Method,
        essentials: &Essentials<'_>,
        request: &Received<'_>,
    ) -> Option<Arrival> {
        let of_invite = matches!(method, Method::Ack | Method::Cancel);
        if method == Method::Ack && self.on_ack_of_2xx(essentials) {
            return None;
        }
        let key = self.transaction_key(
            essentials,
            if of_invite { Method::Invite.as_str() } else { essentials.cseq.method_name },
        );
        let live = self.servers_by_key.get(&key).copied();
        // A search of the tombstones waits for memory, and the first BYE of a dialog can do without.
        let is_new = method == Method::Bye && self.advances_dialog(essentials);
        let buried = if live.is_none() && !is_new { self.tombstones.get_mut(key).copied() } else { None };
        match (method, live, buried) {
            (Method::Ack, Some(invite), _) => self.on_ack_of_failure(invite),
            (Method::Ack, None, Some(_)) => {}
            (Method::Ack, None, None) => self.counters.strays.increment(),
            (Method::Cancel, Some(invite), _) => self.on_cancel(invite, flow, essentials, request),
            (Method::Cancel, None, _) => self.reply_statelessly(
                flow,
                request.headers,
                if buried.is_some() { 200 } else { 481 },
                &Draft::new(),
            ),
            (_, Some(id), _) => self.on_retransmitted_request(id),
            (_, None, Some(tombstone)) => {
                self.counters.retransmissions_received.increment();
                if let Tombstone::Answered(status) = tombstone {
                    let draft = self.bare_response(status);
                    self.reply_statelessly(flow, request.headers, status, &draft);
                }
            }
            (_, None, None) => match inspect(method, request) {
                Ok(()) => return self.on_new_request(key, flow, method, essentials, request),
                Err((status, draft)) => {
                    self.counters.malformed.add((status == 400).into());
                    self.reply_statelessly(flow, request.headers, status, &draft)
                }
            },
        }
        None
    }
}

/// RFC 3261 8.2.1 to 8.2.3, and Max-Forwards as RFC 7332 asks of a back-to-back user agent.
fn inspect(method: Method, request: &Received<'_>) -> Result<(), (u16, Box<Draft>)> {
    let refuse = |status, fill: &dyn Fn(&mut Draft) -> &mut Draft| {
        let mut draft = Box::new(Draft::new());
        fill(&mut draft);
        Err((status, draft))
    };
    if method == Method::Other {
        return refuse(501, &|draft| draft.header(HeaderName::Allow, ALLOW));
    }
    match Uri::parse(request.line).map(|uri| uri.scheme()) {
        Err(_) => return refuse(400, &|draft| draft.line("Malformed Request-URI")),
        Ok(Scheme::Other) => return refuse(416, &|draft| draft),
        Ok(_) => {}
    }
    match request.max_forwards() {
        Some(0) if method != Method::Options => return refuse(483, &|draft| draft),
        None if request.headers.contains(HeaderName::MaxForwards) => {
            return refuse(400, &|draft| draft.line("Malformed Max-Forwards"));
        }
        _ => {}
    }
    let is_unknown =
        |option: &&str| !option.is_empty() && !OPTIONS.iter().any(|known| known.eq_ignore_ascii_case(option));
    let unknown = || request.headers.list(HeaderName::Require).filter(is_unknown);
    if unknown().next().is_some() {
        let unknown: Vec<_> = unknown().collect();
        return refuse(420, &|draft| draft.header(HeaderName::Unsupported, &unknown.join(", ")));
    }
    if request
        .headers
        .list(HeaderName::ContentEncoding)
        .any(|coding| !coding.eq_ignore_ascii_case("identity"))
    {
        return refuse(415, &|draft| draft.header(HeaderName::AcceptEncoding, "identity"));
    }
    Ok(())
}
