//! A call that we relay between a client and a controlling function, from its INVITE to its end.

use std::sync::Arc;

use super::media::Media;
use super::users::Claim;
use super::{Participating, messages};
use crate::base::Key;
use crate::directory::User;
use crate::function::{CallKey, CallKind, CallRecord, Context, Incoming, Refusal, Role, Urgency, Usage};
use crate::media::Side;
use crate::stack::{self, Arrival, Draft, Event, Outgoing, Pair, Request, Response, Step, Target};
use crate::wire::sip::{HeaderName, Method};

pub(super) struct NewCall {
    pub kind: CallKind,
    /// Where the INVITE came from.
    pub from: Side,
    pub user: Arc<User>,
    pub with: Option<Arc<str>>,
    pub session: Option<String>,
    pub claim: Option<Claim>,
    pub media: Media,
    pub urgency: Urgency,
    pub commencement: Commencement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Commencement {
    /// Every response is the far end's.
    Manual,
    /// We tell the controlling function at once that our client is going to answer (6.3.2.2.5.2).
    Automatic,
}

/// How far the response to the INVITE of an automatic commencement has come.
enum Confirmation {
    NotOwed,
    Owed,
    /// Our 183 was reliable, so the 200 waits for its PRACK. It is kept here if it comes first.
    AfterPrack(Option<Box<(Response, Draft)>>),
}

pub(super) struct Call {
    pub pair: Pair,
    caller: Side,
    pub user: Arc<User>,
    pub media: Media,
    record: CallKey,
    /// Our session identity, until the controlling function's INVITE has been answered with it.
    session: Option<String>,
    /// Its share of the user's limits.
    claim: Option<Box<Claim>>,
    /// The `<emergency-ind>` of the re-INVITE in progress.
    pub proposed_emergency: Option<bool>,
    confirmation: Confirmation,
}

impl Call {
    /// Sends the INVITE that `arrival` has led to.
    pub fn start(
        function: &mut Participating,
        cx: &mut Context,
        arrival: Arrival,
        new: NewCall,
        target: Target<'_>,
        draft: Draft,
    ) {
        let Some(caller) = arrival.leg else { return };
        let NewCall { kind, from, user, with, session, claim, media, urgency, commencement } = new;
        let confirmation = match commencement {
            Commencement::Manual => Confirmation::NotOwed,
            Commencement::Automatic => {
                cx.stack.respond(arrival.transaction, 183, messages::unconfirmed(&user, session.as_deref()));
                let reliable = cx.stack.awaits_prack(arrival.transaction);
                if reliable { Confirmation::AfterPrack(None) } else { Confirmation::Owed }
            }
        };
        let (emergency, user_id) = (urgency == Urgency::Emergency, Some(user.id.clone()));
        let record = cx.open_call(CallRecord {
            user: user_id,
            with,
            emergency,
            ..CallRecord::new(Role::Participating, kind, caller, cx.clock.now)
        });
        function.calls.insert_with(|key| {
            let owner = Usage::Relay.of(key);
            cx.stack.adopt(caller, owner);
            let invite = Outgoing {
                method: Method::Invite,
                target,
                owner,
                relayed: Some(arrival.transaction),
                lane: urgency.lane(),
            };
            let pair = Pair { caller, callee: cx.stack.send(invite, draft).unwrap_or(caller) };
            Call {
                pair,
                caller: from,
                user,
                media,
                record,
                session,
                claim: claim.map(Box::new),
                proposed_emergency: None,
                confirmation,
            }
        });
    }

    fn side(&self, side: stack::Side) -> Side {
        if side == stack::Side::Caller { self.caller } else { self.caller.other() }
    }

    fn on_request(
        &mut self,
        cx: &mut Context,
        from: Side,
        request: Request,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let draft = match (request.method, from) {
            // A session refresh (RFC 4028) concerns this hop alone.
            (Method::Invite, _) if incoming.body.is_empty() => {
                cx.stack.answer_unchanged(request.leg, request.transaction);
                return Ok(());
            }
            (Method::Invite | Method::Update, Side::Client) => {
                self.reinvite_from_client(cx, request.method, incoming)?
            }
            (Method::Invite | Method::Update, Side::Network) => {
                self.reinvite_to_client(cx, request.method, incoming)?
            }
            (Method::Refer | Method::Register | Method::Publish, _) => return Err(Refusal::MethodNotAllowed),
            (_, Side::Client) => {
                messages::other_request(incoming, messages::vouched_for(incoming, &self.user).as_deref())
            }
            (_, Side::Network) => messages::other_request(incoming, incoming.info.as_ref()),
        };
        if !self.pair.forward_request(&mut cx.stack, request, draft) {
            self.media.roll_back(cx, from);
        }
        Ok(())
    }

    fn on_response(&mut self, cx: &mut Context, from: Side, response: Response, incoming: &Incoming<'_>) {
        let negotiates = matches!(response.method, Method::Invite | Method::Update);
        if negotiates && response.status < 300 {
            if let Err(refusal) = self.on_progress(cx, from, response, incoming) {
                response.relayed.inspect(|request| cx.refuse(*request, refusal));
                cx.stack.abort(self.pair.callee);
            }
            return;
        }
        // An UPDATE without an offer may fail while another request's offer stands.
        if negotiates && !response.leg.is_some_and(|leg| cx.stack.awaits_answer(leg)) {
            // 10.1.2.3.1.2, on a 403, steps 1 to 4, and likewise for any failure: the call stays up.
            self.media.roll_back(cx, from.other());
        }
        Pair::forward_response(&mut cx.stack, response, response.onward_status(), incoming.as_response());
    }

    /// A provisional response or 2xx to an INVITE, re-INVITE or UPDATE. These are the closing steps
    /// of 10.1.2.3.1.1 and 10.1.2.3.1.2 one way, and of 10.1.2.3.1.3 and 10.1.2.3.1.4 the other.
    fn on_progress(
        &mut self,
        cx: &mut Context,
        from: Side,
        response: Response,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        // Generate the response, with any Warning and P-Asserted-Identity.
        let mut draft = match from {
            Side::Network => messages::progress_to_client(cx, response, incoming),
            Side::Client => {
                messages::progress_to_controlling(response, incoming, &self.user, self.session.as_deref())
            }
        };
        // Include the SDP answer, and interact with the media plane.
        self.media.answer(cx, from, incoming, &mut draft)?;
        if response.is_final() && response.method == Method::Invite {
            self.session = None;
            cx.call_answered(self.record);
            cx.call_in_emergency(self.record, self.proposed_emergency.take());
        }
        self.send_progress(cx, response, draft);
        Ok(())
    }

    fn send_progress(&mut self, cx: &mut Context, response: Response, mut draft: Draft) {
        match &mut self.confirmation {
            _ if !response.opening || !response.is_final() => {}
            Confirmation::AfterPrack(held) => return *held = Some(Box::new((response, draft))),
            Confirmation::Owed if draft.get(HeaderName::PAnswerState).is_none() => {
                draft.header(HeaderName::PAnswerState, "Confirmed");
            }
            Confirmation::Owed | Confirmation::NotOwed => {}
        }
        Pair::forward_response(&mut cx.stack, response, response.status.min(200), draft);
    }

    fn on_pracked(&mut self, cx: &mut Context) {
        if let Confirmation::AfterPrack(held) = &mut self.confirmation {
            let held = held.take();
            self.confirmation = Confirmation::Owed;
            held.into_iter().for_each(|held| self.send_progress(cx, held.0, held.1));
        }
    }
}

impl Participating {
    pub(super) fn on_call_event(
        &mut self,
        cx: &mut Context,
        key: Key<Call>,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let Some(call) = self.calls.get_mut(key) else { return };
        match call.pair.step(&mut cx.stack, event) {
            Step::Request(side, request) => {
                if let Err(refusal) = call.on_request(cx, call.side(side), request, incoming) {
                    cx.refuse(request.transaction, refusal);
                }
            }
            Step::Response(side, response) => {
                call.on_response(cx, call.side(side), response, incoming);
                let accepted = call.claim.as_mut().filter(|_| response.opening && response.is_success());
                if let Some(affiliation) = accepted.and_then(|claim| claim.confirm()) {
                    self.confirm(cx, affiliation);
                }
            }
            Step::Over(..) => {
                let Some(call) = self.calls.remove(key) else { return };
                call.media.close(cx);
                cx.close_call(call.record);
                call.claim.into_iter().for_each(|claim| self.release(cx, *claim));
            }
            Step::Nothing if matches!(event, Event::Pracked(_)) => call.on_pracked(cx),
            Step::Acked(_) | Step::Nothing => {}
        }
    }
}
