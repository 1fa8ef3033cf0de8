//! The user agent server: new requests, and the responses to them (RFC 3261 8.2, 9.2, 12.2.2, 13.3, 14.2).

use super::compose::response_head;
use super::dialog::Dialog;
use super::event::Queued;
use super::leg::{Leg, Offer, Path, Pending, Phase, Usage};
use super::mint::Stamp;
use super::screen::Essentials;
use super::server::{Reply, ReplyPath, ServerTransaction, State};
use super::session_timer::TimerRequest;
use super::{Arrival, Draft, Ending, Event, LegId, Received, Request, ServerId, Stack};
use crate::base::Flow;
use crate::wire::sip::{HeaderName, Method, write};

/// What a peer may send within a session.
pub(super) const ALLOW_IN_SESSION: &str = "INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO";

pub(super) fn refreshes_target(method: Method) -> bool {
    matches!(method, Method::Invite | Method::Update | Method::Subscribe | Method::Notify)
}

impl<O: Copy> Stack<O> {
    /// A request from a peer that is no retransmission.
    pub(super) fn on_new_request(
        &mut self,
        key: u64,
        flow: Flow,
        method: Method,
        essentials: &Essentials<'_>,
        request: &Received<'_>,
    ) -> Option<Arrival> {
        let needs_dialog =
            matches!(method, Method::Bye | Method::Prack | Method::Update | Method::Info | Method::Notify);
        let leg = essentials.to.tag().map(|tag| self.leg_addressed(tag, method, essentials, request));
        // A REGISTER may carry a To tag and mean nothing by it (RFC 3261 10.2).
        if (leg == Some(None) && method != Method::Register) || (leg.is_none() && needs_dialog) {
            self.reply_statelessly(flow, request.headers, 481, &Draft::new());
            return None;
        }
        if leg.flatten().is_some_and(|leg| self.is_flooded(leg, method)) {
            let mut draft = Draft::new();
            draft
                .line("Too many requests")
                .number(HeaderName::RetryAfter, self.settings.timeout().as_secs().max(1));
            self.reply_statelessly(flow, request.headers, 500, &draft);
            return None;
        }
        let opens = leg.is_none() && matches!(method, Method::Invite | Method::Subscribe);
        let contact = if opens { request.contact } else { None };
        if opens && contact.is_none() {
            self.refuse_malformed(flow, method, request.headers, (400, "Missing or malformed Contact"));
            return None;
        }
        let head = response_head(request.headers, &essentials.via, flow.peer);
        let tag = leg.is_none().then(|| self.mint.unlisted());
        let session_timer = TimerRequest::of(method, request);
        let mut reply =
            Reply::new(essentials.reply_flow(flow), head, tag, essentials.cseq.number, session_timer);
        for route in
            request.headers.all(HeaderName::RecordRoute).filter(|_| opens || method == Method::Notify)
        {
            write::header(&mut reply.record_route, HeaderName::RecordRoute, route);
        }
        let id =
            self.add_server(ServerTransaction::new(method, key, ReplyPath::Sip(Box::new(reply)), request));
        if let Some(draft) = session_timer.refusal(&self.settings) {
            // Nothing has shown yet that the source is real.
            self.refuse_once(id, 422, draft);
            return None;
        }
        if let Some(Some(leg)) = leg {
            self.on_request_in_dialog(leg, id, essentials, request);
            return None;
        }
        let (Some(contact), Some(tag)) = (contact, tag) else {
            return Some(Arrival { transaction: id, method, leg: None });
        };
        if method == Method::Invite && self.is_merged(id, essentials) {
            self.refuse_once(id, 482, Draft::new());
            return None;
        }
        let mut dialog = Dialog::as_uas(tag.secret, essentials, &contact, request, flow);
        dialog.session.note_allow(request);
        Some(self.on_initial_request(id, Path::Sip(Box::new(dialog)), request))
    }

    fn leg_addressed(
        &mut self,
        our_tag: &str,
        method: Method,
        essentials: &Essentials<'_>,
        request: &Received<'_>,
    ) -> Option<LegId> {
        let (id, their_tag) =
            (self.leg_of(essentials.call_id, our_tag)?, essentials.from.tag().unwrap_or_default());
        // RFC 6665 4.1.2.4: the first NOTIFY may overtake the response to SUBSCRIBE.
        if let Some(dialog) =
            self.dialog(id).filter(|dialog| dialog.remote_tag.is_none() && method == Method::Notify)
        {
            dialog.establish(their_tag, request, false);
        }
        self.has_remote_tag(id, their_tag).then_some(id)
    }

    /// Whether a request's CSeq is past all that its dialog has seen, so that it repeats none of them.
    pub(super) fn advances_dialog(&mut self, essentials: &Essentials<'_>) -> bool {
        let leg = essentials.to.tag().and_then(|tag| self.leg_of(essentials.call_id, tag));
        let last = leg.and_then(|leg| self.dialog(leg)?.remote_cseq);
        last.is_some_and(|last| essentials.cseq.number > last)
    }

    /// Whether the peer has used up its share of requests. A BYE, or a NOTIFY that we asked for, is free.
    fn is_flooded(&mut self, leg: LegId, method: Method) -> bool {
        match (method, self.legs.get_mut(leg)) {
            (Method::Bye, Some(Leg { usage: Usage::Session, .. }))
            | (Method::Notify, Some(Leg { usage: Usage::Subscription { notifier: false, .. }, .. })) => false,
            (_, leg) => leg
                .and_then(Leg::dialog)
                .is_some_and(|dialog| !dialog.admit_request(self.now, &self.settings)),
        }
    }

    /// RFC 3261 8.2.2.2: the same INVITE has already come by another branch.
    fn is_merged(&mut self, id: ServerId, essentials: &Essentials<'_>) -> bool {
        let tag = essentials.from.tag().unwrap_or_default();
        let key = self.mint.secrets.digest(&[
            &essentials.cseq.number.to_le_bytes(),
            essentials.call_id.as_bytes(),
            tag.as_bytes(),
        ]);
        let first = *self.invitations.entry(key).or_insert(id) == id;
        if let Some(reply) = self.servers.get_mut(id).and_then(ServerTransaction::reply).filter(|_| first) {
            reply.invitation = Some(key);
        }
        !first
    }

    /// Opens the leg of an INVITE or SUBSCRIBE.
    pub(super) fn on_initial_request(&mut self, id: ServerId, path: Path, request: &Received<'_>) -> Arrival {
        let method = self.servers.get(id).map_or(Method::Other, |server| server.method);
        let usage = match method {
            Method::Invite => Usage::Session,
            Method::Subscribe => Usage::Subscription {
                event: request.header(HeaderName::Event).unwrap_or_default().into(),
                notifier: true,
            },
            _ => return Arrival { transaction: id, method, leg: None },
        };
        let offer = if request.body.sdp().is_some() { Offer::Received(id) } else { Offer::None };
        let leg =
            self.legs.insert(Leg { pending: Pending::Received(id), offer, ..Leg::new(None, usage, path) });
        if let Some(server) = self.servers.get_mut(id) {
            (server.leg, server.opening) = (Some(leg), true);
            if let Some(reply) = server.reply() {
                reply.tag = reply.tag.map(|tag| Stamp { index: leg.index(), ..tag });
            }
        }
        Arrival { transaction: id, method, leg: Some(leg) }
    }

    /// RFC 3261 12.2.2, and the requests that concern only this hop.
    fn on_request_in_dialog(
        &mut self,
        leg: LegId,
        id: ServerId,
        essentials: &Essentials<'_>,
        request: &Received<'_>,
    ) {
        let Some(dialog) = self.dialog(leg) else { return };
        let (number, method) = (essentials.cseq.number, essentials.cseq.method);
        if dialog.remote_cseq.is_some_and(|last| number < last) {
            let mut draft = Draft::new();
            draft.line("CSeq out of order").number(HeaderName::RetryAfter, 0);
            return self.respond(id, 500, draft);
        }
        dialog.remote_cseq = Some(number);
        if refreshes_target(method) {
            dialog.refresh_target(request);
        }
        let only_refreshes = || {
            request.body.is_empty()
                && !request.headers.contains(HeaderName::ResourcePriority)
                && self
                    .legs
                    .get(leg)
                    .is_some_and(|leg| matches!(leg.usage, Usage::Session) && !leg.is_hung_up())
        };
        match method {
            Method::Prack => self.on_prack(leg, id, request),
            Method::Options => self.respond(id, 200, Draft::capabilities()),
            Method::Update if only_refreshes() => {
                self.servers.get_mut(id).into_iter().for_each(|server| server.leg = Some(leg));
                self.respond(id, 200, Draft::new());
            }
            _ => self.on_request_in_leg(leg, id, request),
        }
    }

    pub(super) fn on_request_in_leg(&mut self, id: LegId, transaction: ServerId, message: &Received<'_>) {
        let Some(method) = self.servers.get(transaction).map(|server| server.method) else { return };
        let request = Request { leg: id, transaction, method };
        if method == Method::Invite {
            // A new INVITE shows that our last 2xx arrived, whatever became of its ACK.
            self.on_acked(id);
        }
        let Some(leg) = self.legs.get_mut(id) else { return self.respond(transaction, 481, Draft::new()) };
        let offers = matches!(method, Method::Invite | Method::Update) && message.body.sdp().is_some();
        let in_session = matches!(leg.usage, Usage::Session);
        match (method, leg.pending, leg.offer) {
            (Method::Bye, ..) if in_session => self.on_last_request(request),
            (Method::Notify, ..)
                if !in_session
                    && super::subscription::is_last(message.header(HeaderName::SubscriptionState)) =>
            {
                self.on_last_request(request)
            }
            _ if leg.is_hung_up() => self.respond(transaction, 481, Draft::new()),
            (Method::Invite | Method::Update | Method::Info | Method::Bye, ..) if !in_session => {
                self.respond(transaction, 481, Draft::new())
            }
            // RFC 3261 14.2 and RFC 3311 5.2.
            (Method::Invite, Pending::Received(_), _) => self.ask_to_retry(transaction),
            (Method::Invite, Pending::Sent(_) | Pending::Answered, _) => {
                self.respond(transaction, 491, Draft::new())
            }
            (_, _, Offer::Received(_)) if offers => self.ask_to_retry(transaction),
            (_, _, Offer::Sent(_)) if offers => self.respond(transaction, 491, Draft::new()),
            _ => {
                if method == Method::Invite {
                    leg.pending = Pending::Received(transaction);
                }
                if offers {
                    leg.offer = Offer::Received(transaction);
                }
                self.servers.get_mut(transaction).into_iter().for_each(|server| server.leg = Some(id));
                self.events.push_back(Queued::Request(request));
            }
        }
    }

    fn ask_to_retry(&mut self, transaction: ServerId) {
        let mut draft = Draft::new();
        draft.number(HeaderName::RetryAfter, self.mint.random.below(11));
        self.respond(transaction, 500, draft);
    }

    /// Sends a response. Nothing happens if the request has had its final one.
    pub fn respond(&mut self, transaction: ServerId, status: u16, mut draft: Draft) {
        let server = self.servers.get_mut(transaction);
        let Some(server) = server.filter(|server| status < 200 && server.reliability.is_required()) else {
            return self.respond_as(transaction, status, false, draft);
        };
        // Sent reliably, a mere preview of the answer would bind us, and would forbid the 2xx until
        // its PRACK (RFC 3262 clause 3).
        if let Some(preview) = draft.take_session_description() {
            server.early_answer = Some(preview);
        }
        self.respond_reliably(transaction, status, draft);
    }

    /// Refuses a request and forgets it, so that a forged source earns no retransmissions.
    pub fn refuse_once(&mut self, transaction: ServerId, status: u16, draft: Draft) {
        // RFC 3261 8.2.7: a repeat of the request must get the same tag.
        if let Some(server) = self.servers.get_mut(transaction) {
            let secret = self.mint.secrets.digest(&[b"tag", &server.key.to_le_bytes()]);
            if let Some(tag) = server.reply().and_then(|reply| reply.tag.as_mut()) {
                *tag = Stamp { secret, index: u32::MAX };
            }
        }
        self.respond_as(transaction, status, false, draft);
        self.remove_server(transaction);
    }

    pub(super) fn respond_as(&mut self, id: ServerId, status: u16, reliable: bool, mut draft: Draft) {
        let Some(server) = self.servers.get_mut(id).filter(|server| server.state == State::Proceeding) else {
            return;
        };
        let (method, opening, success) = (server.method, server.opening, (200..300).contains(&status));
        let Some((leg_id, leg)) = server.leg.and_then(|id| Some((id, self.legs.get_mut(id)?))) else {
            return self.send_response(id, status, reliable, draft);
        };
        if leg.offer == Offer::Received(id) {
            match draft.session_description() {
                Some(sdp) if status < 200 && !reliable => server.early_answer = Some(sdp.into()),
                None if success => _ = server.early_answer.take().map(|sdp| draft.sdp(&sdp)),
                _ => {}
            }
            if status >= 200 || (reliable && draft.session_description().is_some()) {
                leg.offer = Offer::None;
            }
        }
        if status >= 200 && leg.pending == Pending::Received(id) {
            leg.pending =
                if success && method == Method::Invite { Pending::Accepted(id) } else { Pending::None };
        }
        if success && opening && matches!(leg.phase, Phase::Early) {
            leg.phase = Phase::Confirmed;
        }
        if let Some(dialog) = leg.dialog().filter(|_| status < 300) {
            if refreshes_target(method) {
                dialog.share_contact(&mut draft);
            }
            if let Some(sdp) = draft.session_description().filter(|_| success || reliable) {
                dialog.session.description = sdp.into();
            }
            if opening && method == Method::Invite {
                draft.header(HeaderName::Allow, ALLOW_IN_SESSION);
            }
        }
        match method {
            Method::Invite | Method::Update if success => self.grant_session_interval(leg_id, id, &mut draft),
            Method::Subscribe if success => self.limit_subscription(leg_id, draft.get(HeaderName::Expires)),
            _ => {}
        }
        self.send_response(id, status, reliable, draft);
        if opening && status >= 300 {
            self.end_leg(leg_id, if status == 487 { Ending::Cancelled } else { Ending::Refused });
        }
    }

    /// True when the ACK was for a 2xx of ours.
    pub(super) fn on_ack_of_2xx(&mut self, essentials: &Essentials<'_>) -> bool {
        let Some(leg) = essentials.to.tag().and_then(|tag| self.leg_of(essentials.call_id, tag)) else {
            return false;
        };
        let Some(Pending::Accepted(invite)) = self.legs.get(leg).map(|leg| leg.pending) else { return false };
        let reply = self.servers.get_mut(invite).and_then(ServerTransaction::reply);
        let matches = reply.is_some_and(|reply| reply.cseq == essentials.cseq.number);
        if matches {
            self.on_acked(leg);
        }
        matches
    }

    pub(super) fn on_acked(&mut self, id: LegId) {
        let Some(leg) = self.legs.get_mut(id) else { return };
        let Pending::Accepted(invite) = leg.pending else { return };
        leg.pending = Pending::None;
        self.confirm_server(invite);
        self.tell(id, Event::Acked(id));
        self.continue_parting(id);
    }

    pub(super) fn on_ack_of_failure(&mut self, invite: ServerId) {
        if self.servers.get(invite).is_some_and(|server| server.state == State::Completed) {
            self.confirm_server(invite);
        }
    }

    /// RFC 3261 9.2. A repeated CANCEL finds the INVITE or its tombstone, and so gets 200 again.
    pub(super) fn on_cancel(
        &mut self,
        invite: ServerId,
        flow: Flow,
        essentials: &Essentials<'_>,
        request: &Received<'_>,
    ) {
        let tag = self.servers.get_mut(invite).and_then(ServerTransaction::reply).and_then(|reply| reply.tag);
        let tag = tag.filter(|_| essentials.to.tag().is_none());
        self.reply_with_tag(flow, request.headers, &essentials.via, 200, &Draft::new(), tag);
        self.on_cancelled(invite);
    }

    pub(super) fn on_cancelled(&mut self, invite: ServerId) {
        match self.servers.get(invite).filter(|server| server.state == State::Proceeding) {
            Some(&ServerTransaction { leg: Some(leg), opening: false, .. }) => {
                self.tell(leg, Event::Cancelled(leg))
            }
            Some(_) => self.respond(invite, 487, Draft::new()),
            None => {}
        }
    }
}
