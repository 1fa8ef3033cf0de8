//! Client transactions: RFC 3261 17.1.1 and 17.1.2, as corrected by RFC 6026 7.2.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use memchr::memmem;

use super::compose::RequestText;
use super::link::{Kind, Link};
use super::mint::{MAGIC_COOKIE, Stamp};
use super::screen::Essentials;
use super::tombstones::Tombstone;
use super::transport::{Lookup, Way};
use super::{Draft, LegId, Outcome, Received, ServerId, Stack, Timer};
use crate::base::{Flow, Instant, Key, SendToken, SipTransmit, TimerId, Transport};
use crate::wire::sip::{HeaderName, MAX_MESSAGE_BYTES, Method};

pub enum AnyClient {}

pub type ClientId = Key<AnyClient>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Starts a leg.
    Opening,
    /// The leg does not survive a 408 or 481 (RFC 3261 12.2.1.2, RFC 5057).
    Vital,
    Ordinary,
    /// A session refresh of the stack's own.
    Refresh,
    /// Nobody wants the response.
    Housekeeping,
}

/// What the user agent core must know when a response comes.
#[derive(Clone, Copy)]
pub(super) struct Sent<O> {
    pub method: Method,
    pub purpose: Purpose,
    pub leg: Option<LegId>,
    /// Of a request that stands alone.
    pub owner: Option<O>,
    pub relayed: Option<ServerId>,
}

impl<O> Sent<O> {
    pub fn housekeeping(method: Method) -> Self {
        Sent { method, purpose: Purpose::Housekeeping, leg: None, owner: None, relayed: None }
    }
}

/// Accepted, and Completed for a non-INVITE, need no entry: see [`Tombstone`]. Timer K only
/// absorbs responses, which is what happens to any response without a transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Trying, for a non-INVITE.
    Calling,
    Proceeding,
    /// An INVITE has failed; the text is now its ACK.
    Completed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cancel {
    No,
    /// RFC 3261 9.1: not before a provisional response.
    Wanted,
    Sent(ClientId),
}

pub(super) struct ClientTransaction<O> {
    pub request: Sent<O>,
    pub path: ClientPath,
}

pub(super) enum ClientPath {
    Sip(Box<OnWire>),
    Link(Link),
}

pub(super) struct OnWire {
    pub text: RequestText,
    pub way: Way,
    pub cseq: u32,
    branch: Stamp,
    state: State,
    cancel: Cancel,
    /// The name that `way` had, for TLS to verify.
    server_name: Option<Arc<str>>,
    /// It was cancelled for ringing too long.
    overdue: bool,
    icmp_errors: u8,
    /// It went over to UDP without waiting for its connection, whose failure may still be reported.
    left_tcp_pending: bool,
    sent_at: Instant,
    /// Timer A or E.
    interval: Duration,
    /// Timer B, D or F.
    give_up: Instant,
    timer: Option<TimerId>,
}

/// A peer that is restarting refuses a datagram or two, and an emergency should still reach it.
const ICMP_ERRORS_TOLERATED: u8 = 2;

impl<O: Copy> Stack<O> {
    /// Enters a transaction, to be started with [`Stack::launch`].
    pub(super) fn add_client(
        &mut self,
        request: Sent<O>,
        text: RequestText,
        way: Way,
        cseq: u32,
    ) -> ClientId {
        let wire = OnWire {
            text,
            way,
            cseq,
            branch: self.mint.unlisted(),
            state: State::Calling,
            cancel: Cancel::No,
            server_name: None,
            overdue: false,
            icmp_errors: 0,
            left_tcp_pending: false,
            sent_at: self.now,
            interval: self.settings.t1,
            give_up: self.now + self.settings.timeout(),
            timer: None,
        };
        let id = self.clients.insert(ClientTransaction { request, path: ClientPath::Sip(Box::new(wire)) });
        self.on_wire(id).into_iter().for_each(|wire| wire.branch.index = id.index());
        id
    }

    pub(super) fn on_wire(&mut self, id: ClientId) -> Option<&mut OnWire> {
        wire_of(self.clients.get_mut(id))
    }

    /// Sends the request for the first time, once its address and transport are settled.
    pub(super) fn launch(&mut self, id: ClientId) {
        if let Some(name) = self.on_wire(id).and_then(|wire| wire.way.name.clone()) {
            let found = self.look_up(&name, id);
            let Some(wire) = wire_of(self.clients.get_mut(id)) else { return };
            match found {
                Lookup::Pending => {
                    return self.timers.restart(&mut wire.timer, wire.give_up, Timer::Client(id));
                }
                Lookup::Failed if wire.way.flow.peer.ip().is_unspecified() => {
                    return self.give_up(id, Outcome::Unreachable);
                }
                Lookup::Failed => {}
                Lookup::Found(ip) => {
                    let Flow { transport, listener, connection, .. } = wire.way.flow;
                    let flow =
                        self.settings.flow_to(transport, SocketAddr::new(ip, wire.way.port), Some(listener));
                    wire.way.flow = Flow { connection, ..flow };
                }
            }
            wire.server_name = wire.way.name.take();
        }
        let Some(wire) = wire_of(self.clients.get_mut(id)) else { return };
        wire.text.set_via(&wire.way.flow, wire.branch, &self.settings, &mut self.outbox.bytes);
        // The peer would close the connection, which the calls of others share.
        if wire.text.bytes.len() > MAX_MESSAGE_BYTES {
            return self.give_up(id, Outcome::TooLarge);
        }
        let Flow { transport, peer, .. } = wire.way.flow;
        let too_large = transport == Transport::Udp && wire.text.bytes.len() > self.settings.udp_max_request;
        if too_large && wire.way.either_transport && self.transports.may_try_tcp(peer, self.now) {
            wire.way.flow = self.settings.flow_to(Transport::Tcp, peer, None);
            wire.text.set_via(&wire.way.flow, wire.branch, &self.settings, &mut self.outbox.bytes);
        }
        self.transmit(id);
    }

    /// Sends the text and sets the timer for what comes next.
    fn transmit(&mut self, id: ClientId) {
        let Some(ClientTransaction { request, path: ClientPath::Sip(wire) }) = self.clients.get_mut(id)
        else {
            return;
        };
        let start = self.outbox.bytes.len();
        self.outbox.bytes.extend_from_slice(&wire.text.bytes);
        self.outbox.transmits.push(SipTransmit {
            flow: wire.way.flow,
            range: start..self.outbox.bytes.len(),
            token: Some(SendToken(id.to_bits())),
            server_name: wire.server_name.clone(),
        });
        wire.sent_at = self.now;
        let next = match wire.way.flow.transport {
            _ if request.method == Method::Ack => return self.remove_client(id),
            _ if wire.state == State::Completed => wire.give_up,
            Transport::Udp => self.now + wire.interval,
            Transport::Tcp | Transport::Tls => self.now + self.settings.stream_patience(),
        };
        self.timers.restart(&mut wire.timer, next.min(wire.give_up), Timer::Client(id));
    }

    pub(super) fn on_client_timer(&mut self, id: ClientId) {
        let Some(ClientTransaction { request, path: ClientPath::Sip(wire) }) = self.clients.get_mut(id)
        else {
            return;
        };
        let invite = request.method == Method::Invite;
        match wire.state {
            State::Completed => self.remove_client(id),
            State::Proceeding if invite && wire.cancel == Cancel::No => {
                wire.overdue = true;
                self.cancel_client(id);
            }
            _ if self.now >= wire.give_up => self.give_up(id, Outcome::TimedOut),
            State::Calling if wire.way.flow.transport.is_reliable() => self.on_silent_stream(id),
            _ if wire.way.flow.transport.is_reliable() => self.wait_until_given_up(id),
            state => {
                wire.interval = match state {
                    _ if invite => wire.interval * 2,
                    State::Proceeding => self.settings.t2,
                    _ => self.settings.t2.min(wire.interval * 2),
                };
                self.counters.retransmissions_sent.increment();
                self.transmit(id);
            }
        }
    }

    /// A request on a stream has had no response at all.
    fn on_silent_stream(&mut self, id: ClientId) {
        let Some(ClientTransaction { request, path: ClientPath::Sip(wire) }) = self.clients.get_mut(id)
        else {
            return;
        };
        let Flow { transport, peer, connection, .. } = wire.way.flow;
        // These two tell of an emergency, which is better heard twice than lost with a connection.
        let is_news = matches!(request.method, Method::Invite | Method::Message);
        let may_be_lost = is_news && self.transports.has_closed_since(peer, wire.sent_at);
        let next = wire.give_up.min(self.now + self.settings.stream_patience());
        self.timers.restart(&mut wire.timer, next, Timer::Client(id));
        // A firewall may have swallowed the connection attempt, and UDP is waiting to be tried.
        wire.left_tcp_pending =
            transport == Transport::Tcp && wire.way.either_transport && connection.is_none();
        let fell_back = wire.left_tcp_pending && self.fall_back_to_udp(id);
        if may_be_lost && !fell_back {
            self.counters.retransmissions_sent.increment();
            self.transmit(id);
        }
    }

    fn wait_until_given_up(&mut self, id: ClientId) {
        if let Some(wire) = wire_of(self.clients.get_mut(id)) {
            self.timers.restart(&mut wire.timer, wire.give_up, Timer::Client(id));
        }
    }

    /// RFC 3261 18.1.1: a request that chose TCP only for its size tries UDP next.
    fn fall_back_to_udp(&mut self, id: ClientId) -> bool {
        let Some(wire) = wire_of(self.clients.get_mut(id)) else { return false };
        let flow = self.settings.flow_to(Transport::Udp, wire.way.flow.peer, None);
        if !wire.way.either_transport
            || wire.way.flow.transport != Transport::Tcp
            || flow.transport != Transport::Udp
        {
            return false;
        }
        wire.way = Way::fixed(flow);
        self.transports.note_no_tcp(flow.peer, self.now);
        self.counters.udp_fallbacks.increment();
        self.launch(id);
        true
    }

    pub fn on_send_failed(&mut self, token: SendToken) {
        let Some(id) = Key::from_bits(token.0) else { return };
        let Some(wire) = self.on_wire(id).filter(|wire| wire.state == State::Calling) else { return };
        let stale = std::mem::take(&mut wire.left_tcp_pending) && wire.way.flow.transport == Transport::Udp;
        if !stale && !self.fall_back_to_udp(id) {
            self.give_up(id, Outcome::Unreachable);
        }
    }

    /// RFC 3261 18.4. The error must quote our branch, so a stranger cannot forge one.
    pub fn on_unreachable(&mut self, quoted: &[u8]) {
        let tag = memmem::find(quoted, MAGIC_COOKIE.as_bytes())
            .and_then(|at| quoted.get(at + MAGIC_COOKIE.len()..)?.get(..24));
        let stamp = tag.and_then(|tag| Stamp::from_tag(str::from_utf8(tag).ok()?));
        let Some((id, wire)) = stamp.and_then(|stamp| self.client_of(stamp)) else { return };
        wire.icmp_errors = wire.icmp_errors.saturating_add(1);
        if wire.state == State::Calling && wire.icmp_errors > ICMP_ERRORS_TOLERATED {
            self.give_up(id, Outcome::Unreachable);
        }
    }

    fn client_of(&mut self, branch: Stamp) -> Option<(ClientId, &mut OnWire)> {
        let (id, _) = self.clients.at(branch.index)?;
        self.on_wire(id).filter(|wire| wire.branch == branch).map(|wire| (id, wire))
    }

    /// Ends the transaction as RFC 3261 8.1.3.1 says: as if a 408 or 503 had come.
    fn give_up(&mut self, id: ClientId, outcome: Outcome) {
        let Some(request) = self.clients.get(id).map(|client| client.request) else { return };
        let (counter, status) = match outcome {
            Outcome::Unreachable => (&self.counters.transport_failures, 503),
            Outcome::TooLarge => (&self.counters.transport_failures, 513),
            _ => (&self.counters.timeouts, 408),
        };
        counter.increment();
        self.bury_client(id, None);
        self.on_response(id, request, status, outcome, false, &Received::nothing());
    }

    /// Removes the transaction. An INVITE leaves a tombstone for the 2xx that may still come.
    fn bury_client(&mut self, id: ClientId, chosen_tag: Option<&str>) {
        if let Some(ClientTransaction { request, path: ClientPath::Sip(wire) }) = self.clients.get(id)
            && request.method == Method::Invite
        {
            let tombstone = match request.purpose {
                Purpose::Opening => {
                    Tombstone::Invited { chosen_tag: chosen_tag.map(|tag| self.tag_digest(tag)), forks: 0 }
                }
                _ => Tombstone::Reinvited,
            };
            self.tombstones.insert(wire.branch.secret, tombstone, self.now + self.settings.timeout());
        }
        self.remove_client(id);
    }

    pub(super) fn tag_digest(&self, tag: &str) -> NonZeroU32 {
        NonZeroU32::new(self.mint.secrets.digest(&[tag.as_bytes()]) as u32).unwrap_or(NonZeroU32::MIN)
    }

    fn remove_client(&mut self, id: ClientId) {
        if let Some(ClientTransaction { path: ClientPath::Sip(mut wire), .. }) = self.clients.remove(id) {
            self.timers.stop(&mut wire.timer);
            if let Cancel::Sent(cancel) = wire.cancel {
                self.remove_client(cancel);
            }
        }
    }

    /// RFC 3261 9.1.
    pub(super) fn cancel_client(&mut self, id: ClientId) {
        let Some(client) = self.clients.get_mut(id) else { return };
        let wire = match &mut client.path {
            ClientPath::Sip(wire) => wire,
            &mut ClientPath::Link(link) => {
                return self.signal(link, None, Kind::Cancel { client: id }, Draft::new());
            }
        };
        match (wire.state, wire.cancel) {
            (State::Calling, _) => wire.cancel = Cancel::Wanted,
            (State::Proceeding, Cancel::No | Cancel::Wanted) => {
                let text = wire.text.derive(Method::Cancel, wire.cseq, None);
                let (way, cseq, branch) = (Way::fixed(wire.way.flow), wire.cseq, wire.branch);
                wire.give_up = self.now + self.settings.timeout();
                let cancel = self.add_client(Sent::housekeeping(Method::Cancel), text, way, cseq);
                self.on_wire(id).into_iter().for_each(|invite| invite.cancel = Cancel::Sent(cancel));
                self.on_wire(cancel).into_iter().for_each(|cancel| cancel.branch = branch);
                self.wait_until_given_up(id);
                self.transmit(cancel);
            }
            _ => {}
        }
    }

    /// RFC 3261 17.1.3.
    pub(super) fn on_sip_response(
        &mut self,
        status: u16,
        essentials: &Essentials<'_>,
        message: &Received<'_>,
    ) {
        let Some(branch) = essentials.via.branch().and_then(Stamp::from_branch) else {
            return self.counters.strays.increment();
        };
        let method = essentials.cseq.method;
        let accepts_invite = method == Method::Invite && (200..300).contains(&status);
        let found = self.client_of(branch).map(|(id, wire)| (id, wire.state, wire.cancel));
        match found {
            Some((_, _, Cancel::Sent(cancel))) if method == Method::Cancel && status >= 200 => {
                self.remove_client(cancel)
            }
            Some((id, State::Completed, _)) if status >= 300 => {
                self.counters.retransmissions_received.increment();
                self.transmit(id);
            }
            Some((id, State::Calling | State::Proceeding, _)) => {
                match self
                    .clients
                    .get(id)
                    .map(|client| client.request)
                    .filter(|request| request.method == method)
                {
                    Some(request) if status < 200 => {
                        self.on_provisional(id, request, status, essentials, message)
                    }
                    Some(request) => self.on_final(id, request, status, essentials, message),
                    None => self.counters.strays.increment(),
                }
            }
            _ if accepts_invite => self.on_further_2xx(branch, essentials, message),
            _ => self.counters.strays.increment(),
        }
    }

    fn on_provisional(
        &mut self,
        id: ClientId,
        request: Sent<O>,
        status: u16,
        essentials: &Essentials<'_>,
        message: &Received<'_>,
    ) {
        let Some(wire) = wire_of(self.clients.get_mut(id)) else { return };
        let first = std::mem::replace(&mut wire.state, State::Proceeding) == State::Calling;
        if request.method != Method::Invite {
            return;
        }
        if wire.cancel == Cancel::Wanted {
            self.cancel_client(id);
        } else if first {
            wire.give_up = self.now + self.settings.invite;
            self.wait_until_given_up(id);
        }
        if status > 100 {
            self.on_dialog_response(id, request, status, essentials, message);
        }
    }

    fn on_final(
        &mut self,
        id: ClientId,
        request: Sent<O>,
        status: u16,
        essentials: &Essentials<'_>,
        message: &Received<'_>,
    ) {
        let cancelled = self.on_wire(id).is_some_and(|wire| wire.cancel != Cancel::No);
        let retried = status == 422 && !cancelled && self.retry_with_longer_interval(id, request, message);
        let Some(wire) = wire_of(self.clients.get_mut(id)) else { return };
        let overdue = wire.overdue && status == 487;
        if request.method == Method::Invite && status >= 300 {
            let fits = |to: &&str| wire.text.bytes.len() + to.len() <= MAX_MESSAGE_BYTES;
            wire.text = wire.text.derive(Method::Ack, wire.cseq, message.header(HeaderName::To).filter(fits));
            wire.state = State::Completed;
            let reliable = wire.way.flow.transport.is_reliable();
            wire.give_up = self.now + if reliable { Duration::ZERO } else { self.settings.timeout() };
            // A forking proxy may still pass on a 2xx from another branch.
            let (secret, until) = (wire.branch.secret, self.now + self.settings.timeout());
            if request.purpose == Purpose::Opening {
                self.tombstones.insert(secret, Tombstone::Invited { chosen_tag: None, forks: 0 }, until);
            }
            self.transmit(id);
        } else {
            self.bury_client(id, essentials.to.tag().or(Some("")));
        }
        if overdue {
            self.on_response(id, request, 408, Outcome::TimedOut, false, &Received::nothing());
        } else if !retried {
            self.on_dialog_response(id, request, status, essentials, message);
        }
    }
}

fn wire_of<O>(client: Option<&mut ClientTransaction<O>>) -> Option<&mut OnWire> {
    match &mut client?.path {
        ClientPath::Sip(wire) => Some(wire),
        ClientPath::Link(_) => None,
    }
}
