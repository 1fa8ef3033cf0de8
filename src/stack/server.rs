//! Server transactions: RFC 3261 17.2.1 and 17.2.2, as corrected by RFC 6026 7.1. The
//! retransmission of 2xx (13.3.1.4) and of reliable provisional responses shares their timer.

use std::time::Duration;

use super::client::ClientId;
use super::compose::{start_response, write_draft};
use super::link::{Kind, Link};
use super::mint::Stamp;
use super::reliable::Reliability;
use super::session_timer::TimerRequest;
use super::tombstones::Tombstone;
use super::{Draft, LegId, Received, Stack, Timer};
use crate::base::{Flow, Instant, Key, SipOutbox, SipTransmit, TimerId};
use crate::wire::sip::{MAX_MESSAGE_BYTES, Method};

pub type ServerId = Key<ServerTransaction>;

/// Most INVITEs are answered sooner, and save the datagram (RFC 3261 17.2.1 allows 200 ms).
const TRYING_DELAY: Duration = Duration::from_millis(100);

/// Confirmed, and most of Accepted and Completed, need no entry: see [`Tombstone`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Trying as well, for a non-INVITE.
    Proceeding,
    Completed,
    Accepted,
}

pub struct ServerTransaction {
    pub(super) method: Method,
    pub(super) state: State,
    pub(super) leg: Option<LegId>,
    /// Whether the request started `leg`.
    pub(super) opening: bool,
    pub(super) reliability: Reliability,
    /// An SDP answer that has not gone in a reliable response, so the 2xx must carry it.
    pub(super) early_answer: Option<Box<[u8]>>,
    pub(super) path: ReplyPath,
    pub(super) key: u64,
}

pub(super) enum ReplyPath {
    Sip(Box<Reply>),
    Link { to: Link, client: ClientId },
}

pub(super) struct Reply {
    pub flow: Flow,
    pub head: Vec<u8>,
    /// The To tag, when the request had none.
    pub tag: Option<Stamp>,
    /// Whole header lines, for the responses that make a dialog.
    pub record_route: Vec<u8>,
    pub cseq: u32,
    pub session_timer: TimerRequest,
    /// Its entry in [`Stack::invitations`].
    pub invitation: Option<u64>,
    /// The response to repeat.
    last: Vec<u8>,
    /// Timer G.
    interval: Duration,
    /// Timer H or J.
    give_up: Instant,
    timer: Option<TimerId>,
}

impl Reply {
    pub fn new(
        flow: Flow,
        head: Vec<u8>,
        tag: Option<Stamp>,
        cseq: u32,
        session_timer: TimerRequest,
    ) -> Reply {
        Reply {
            flow,
            head,
            tag,
            record_route: Vec::new(),
            cseq,
            session_timer,
            invitation: None,
            last: Vec::new(),
            interval: Duration::ZERO,
            give_up: Instant::ORIGIN,
            timer: None,
        }
    }

    fn repeat(&self, outbox: &mut SipOutbox) {
        let start = outbox.bytes.len();
        outbox.bytes.extend_from_slice(&self.last);
        queue_from(outbox, start, self.flow);
    }
}

/// Sends the bytes of the outbox from `start` on. A response that is too large counts as lost, since
/// the peer would close the connection, which the calls of others share.
pub(super) fn queue_from(outbox: &mut SipOutbox, start: usize, flow: Flow) {
    if outbox.bytes.len() - start > MAX_MESSAGE_BYTES {
        return;
    }
    outbox.transmits.push(SipTransmit {
        flow,
        range: start..outbox.bytes.len(),
        token: None,
        server_name: None,
    });
}

impl ServerTransaction {
    pub(super) fn new(method: Method, key: u64, path: ReplyPath, request: &Received<'_>) -> Self {
        let reliability =
            if method == Method::Invite { Reliability::of(request) } else { Reliability::default() };
        let state = State::Proceeding;
        ServerTransaction {
            method,
            state,
            leg: None,
            opening: false,
            reliability,
            early_answer: None,
            path,
            key,
        }
    }

    pub(super) fn reply(&mut self) -> Option<&mut Reply> {
        match &mut self.path {
            ReplyPath::Sip(reply) => Some(reply),
            ReplyPath::Link { .. } => None,
        }
    }
}

impl<O: Copy> Stack<O> {
    pub(super) fn add_server(&mut self, server: ServerTransaction) -> ServerId {
        let (key, invite) = (server.key, server.method == Method::Invite);
        let id = self.servers.insert(server);
        self.servers_by_key.insert(key, id);
        if let Some(reply) = self.servers.get_mut(id).and_then(ServerTransaction::reply).filter(|_| invite) {
            reply.timer = Some(self.timers.start(self.now + TRYING_DELAY, Timer::Server(id)));
        }
        id
    }

    /// Whether the request still waits for its final response.
    pub fn is_unanswered(&self, id: ServerId) -> bool {
        self.servers.get(id).is_some_and(|server| server.state == State::Proceeding)
    }

    /// The transaction layer's part of responding. The caller has checked [`Stack::is_unanswered`].
    pub(super) fn send_response(&mut self, id: ServerId, status: u16, reliable: bool, draft: Draft) {
        let Some(server) = self.servers.get_mut(id) else { return };
        let invite = server.method == Method::Invite;
        server.state = match status {
            ..200 => State::Proceeding,
            200..300 if invite => State::Accepted,
            _ => State::Completed,
        };
        let reply = match &mut server.path {
            ReplyPath::Sip(reply) => reply,
            &mut ReplyPath::Link { to, client } => {
                let (leg, over) = (server.leg, server.state == State::Completed);
                self.signal(to, leg, Kind::Response { client, status, reliable }, draft);
                if over {
                    self.remove_server(id);
                }
                return;
            }
        };
        self.counters.count_response(status);
        let out = &mut self.outbox.bytes;
        let start = out.len();
        start_response(out, status, draft.line_text(), &reply.head, reply.tag.filter(|_| status > 100));
        if (101..300).contains(&status) {
            out.extend_from_slice(&reply.record_route);
        }
        write_draft(out, &draft, &reply.flow, &self.settings, &mut self.mint);
        queue_from(&mut self.outbox, start, reply.flow);

        let over_udp = !reply.flow.transport.is_reliable();
        let ends_now = !invite && status >= 200 && (!over_udp || (draft.is_empty() && reply.tag.is_none()));
        if ends_now {
            return self.bury_server(id, over_udp.then_some(Tombstone::Answered(status)));
        }
        if status < 200 && !reliable && server.reliability.awaits_prack() {
            return; // The reliable one is still the one to repeat.
        }
        reply.last.clear();
        reply.last.extend_from_slice(&self.outbox.bytes[start..]);
        reply.interval = self.settings.t1;
        reply.give_up = self.now + self.settings.timeout();
        // A 2xx or a reliable provisional is repeated on any transport, as a later hop may be UDP.
        let repeats = reliable || server.state == State::Accepted || (invite && over_udp);
        match server.state {
            State::Proceeding if !reliable => self.timers.stop(&mut reply.timer),
            _ if repeats => {
                self.timers.restart(&mut reply.timer, self.now + reply.interval, Timer::Server(id))
            }
            _ => self.timers.restart(&mut reply.timer, reply.give_up, Timer::Server(id)),
        }
        if let Some(invitation) = reply.invitation.take_if(|_| status >= 300) {
            self.invitations.remove(&invitation);
        }
    }

    pub(super) fn on_server_timer(&mut self, id: ServerId) {
        let Some(server) = self.servers.get_mut(id) else { return };
        let (state, leg) = (server.state, server.leg);
        let Some(reply) = server.reply() else { return };
        if reply.last.is_empty() {
            return self.send_response(id, 100, false, Draft::new());
        }
        if self.now < reply.give_up {
            reply.repeat(&mut self.outbox);
            self.counters.retransmissions_sent.increment();
            // RFC 3262 clause 3 puts no cap on the doubling.
            reply.interval = if state == State::Proceeding {
                reply.interval * 2
            } else {
                self.settings.t2.min(reply.interval * 2)
            };
            return self.timers.restart(
                &mut reply.timer,
                reply.give_up.min(self.now + reply.interval),
                Timer::Server(id),
            );
        }
        match (state, leg) {
            // RFC 3262 clause 3: no PRACK came.
            (State::Proceeding, _) => self.respond(id, 504, Draft::new()),
            (State::Accepted, Some(leg)) => {
                self.remove_server(id);
                self.on_ack_missing(leg);
            }
            _ => self.remove_server(id),
        }
    }

    /// Stops repeating a provisional response.
    pub(super) fn stop_repeating(&mut self, id: ServerId) {
        if let Some(reply) =
            self.servers.get_mut(id).filter(|s| s.state == State::Proceeding).and_then(|s| s.reply())
        {
            self.timers.stop(&mut reply.timer);
        }
    }

    pub(super) fn on_retransmitted_request(&mut self, id: ServerId) {
        self.counters.retransmissions_received.increment();
        let Some(server) = self.servers.get_mut(id) else { return };
        let (state, invite) = (server.state, server.method == Method::Invite);
        match server.reply() {
            Some(reply) if reply.last.is_empty() && invite => {
                self.send_response(id, 100, false, Draft::new())
            }
            // RFC 6026 7.1: in Accepted the retransmission is absorbed.
            Some(reply) if !reply.last.is_empty() && state != State::Accepted => {
                reply.repeat(&mut self.outbox)
            }
            _ => {}
        }
    }

    /// The final response to an INVITE has arrived, so only late copies of the INVITE remain.
    pub(super) fn confirm_server(&mut self, id: ServerId) {
        let on_wire = self.servers.get_mut(id).is_some_and(|server| server.reply().is_some());
        self.bury_server(id, on_wire.then_some(Tombstone::Absorbing));
    }

    fn bury_server(&mut self, id: ServerId, tombstone: Option<Tombstone>) {
        if let (Some(server), Some(tombstone)) = (self.servers.get(id), tombstone) {
            self.tombstones.insert(server.key, tombstone, self.now + self.settings.timeout());
        }
        self.remove_server(id);
    }

    pub(super) fn remove_server(&mut self, id: ServerId) {
        let Some(mut server) = self.servers.remove(id) else { return };
        self.servers_by_key.remove(&server.key);
        if let Some(reply) = server.reply() {
            self.timers.stop(&mut reply.timer);
            reply.invitation.inspect(|invitation| _ = self.invitations.remove(invitation));
        }
    }
}
