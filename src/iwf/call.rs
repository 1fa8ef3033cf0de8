//! A call between a gateway and a controlling function.
//!
//! Only set-up and release cross from one leg to the other. Each re-INVITE is answered here and at
//! once; whatever the other side should learn from it follows when that side's dialog is free.

use std::sync::Arc;
use std::time::Duration;

use super::gateway::Gateway;
use super::priority::Priority;
use super::states::{Change, Mepp, States};
use super::{Iwf, Timers};
use crate::base::{Key, TimerId};
use crate::directory::User;
use crate::function::{
    CallKey, CallKind, CallRecord, Context, Incoming, Refusal, Role, TAGS, Urgency, Usage,
};
use crate::media::{self, BridgeSide};
use crate::stack::{Arrival, Draft, Event, LegId, Outgoing, Refresher, Request, Response, Target};
use crate::wire::sip::{HeaderName, Method};

/// The user part of our Contact on both sides.
const CONTACT: &str = "iwf";
const INFO_PACKAGE: &str = "g.3gpp.mcptt-info";
/// Tries at one re-INVITE.
const MAX_ATTEMPTS: u8 = 8;
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

pub(super) enum Session {
    Private(Private),
    /// The radio user talks and listens, but cannot change the group's state.
    Group(Priority),
}

#[derive(Default)]
pub(super) struct Private {
    pub states: States,
    /// What the radio user wants and the controlling function has not been asked yet.
    pub wanted: Option<Priority>,
    pub asked: Option<Change>,
}

impl Session {
    /// What the gateway should believe. Nothing while the controlling function has yet to decide.
    pub fn priority(&self) -> Option<Priority> {
        match self {
            Session::Group(priority) => Some(*priority),
            Session::Private(Private { states, wanted: None, asked: None }) => {
                Some(if states.mepp == Mepp::InProgress { Priority::Emergency } else { Priority::Normal })
            }
            Session::Private(_) => None,
        }
    }
}

pub(super) struct NewCall<'a> {
    pub user: Arc<User>,
    /// The other party or the group.
    pub with: &'a str,
    pub from: BridgeSide,
    pub session: Session,
    pub gateway: Gateway,
    pub urgency: Urgency,
}

/// The dialog and the media on one side.
pub(super) struct Leg {
    pub sip: LegId,
    pub media: media::LegId,
    /// Runs between two tries at a re-INVITE.
    pause: Option<TimerId>,
    attempts: u8,
}

impl Leg {
    /// The start of a re-INVITE with our SDP as it stands, if one may be sent now.
    pub fn reinvite(&self, cx: &mut Context) -> Option<Draft> {
        if self.pause.is_some() || !cx.stack.is_idle(self.sip) {
            return None;
        }
        let mut draft = Draft::new();
        draft.sdp(&cx.media.make_offer(self.media).ok()?);
        Some(draft)
    }

    /// The 200 to a re-INVITE or UPDATE. A re-INVITE without an offer gets our SDP as it stands.
    pub fn answer(&self, cx: &mut Context, method: Method, request: &Incoming<'_>) -> Result<Draft, Refusal> {
        let mut draft = Draft::new();
        if request.body.sdp().is_some() {
            draft.sdp(&request.with_sdp(|offer| cx.media.answer_offer(self.media, offer))?);
        } else if method == Method::Invite {
            draft.sdp(&cx.media.make_offer(self.media)?);
        }
        draft.refresher(Refresher::Uas);
        Ok(draft)
    }
}

pub(super) struct Call {
    key: Key<Call>,
    pub record: CallKey,
    pub user: Arc<User>,
    pub session: Session,
    pub gateway: Gateway,
    pub radio: Leg,
    pub mcptt: Leg,
    /// The caller's side.
    from: BridgeSide,
    /// Our SDP for the caller, until the callee answers.
    answer: Box<[u8]>,
    /// A provisional response had the callee's SDP, so its 200 need not.
    answered_early: bool,
}

impl Iwf {
    /// Bridges the media of `invite`, and sends `draft` to the other side with our offer.
    pub(super) fn start(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        new: NewCall<'_>,
        target: Target<'_>,
        mut draft: Draft,
    ) -> Result<(), Refusal> {
        let caller = arrival.leg.ok_or(Refusal::MethodNotAllowed)?;
        let NewCall { user, with, from, session, gateway, urgency } = new;
        let emergency = urgency == Urgency::Emergency;
        let bridge = invite.with_sdp(|offer| cx.media.open_bridge(from, Some(offer), true, emergency))?;
        introduce(&mut draft, from.other());
        draft.sdp(&bridge.offer);
        let kind = if matches!(session, Session::Private(_)) { CallKind::Private } else { CallKind::Group };
        let record = cx.open_call(CallRecord {
            user: Some(user.id.clone()),
            with: Some(with.into()),
            ..CallRecord::new(Role::Iwf, kind, caller, cx.clock.now)
        });
        self.calls.insert_with(|key| {
            let (owner, relayed) = (Usage::Interworking.of(key), Some(arrival.transaction));
            cx.stack.adopt(caller, owner);
            let onward = Outgoing { method: Method::Invite, target, owner, relayed, lane: urgency.lane() };
            let callee = cx.stack.send(onward, draft).unwrap_or(caller);
            let [caller, callee] = [(caller, bridge.caller), (callee, bridge.callee)]
                .map(|(sip, media)| Leg { sip, media, pause: None, attempts: 0 });
            let (radio, mcptt) = if from == BridgeSide::Radio { (caller, callee) } else { (callee, caller) };
            let answer = bridge.answer.into();
            let call = Call {
                key,
                record,
                user,
                session,
                gateway,
                radio,
                mcptt,
                from,
                answer,
                answered_early: false,
            };
            call.show(cx);
            call
        });
        Ok(())
    }
}

impl Call {
    fn side(&self, leg: LegId) -> BridgeSide {
        if leg == self.radio.sip { BridgeSide::Radio } else { BridgeSide::Mcptt }
    }

    fn leg(&mut self, side: BridgeSide) -> &mut Leg {
        if side == BridgeSide::Radio { &mut self.radio } else { &mut self.mcptt }
    }

    pub fn on_event(&mut self, cx: &mut Context, timers: &mut Timers, event: Event, incoming: &Incoming<'_>) {
        match event {
            Event::Request(request) => match self.on_request(cx, request, incoming) {
                Ok(draft) => cx.stack.respond(request.transaction, 200, draft),
                Err(refusal) => cx.refuse(request.transaction, refusal),
            },
            Event::Response(response) if response.opening => self.on_callee_response(cx, response, incoming),
            Event::Response(response @ Response { leg: Some(leg), .. }) => {
                self.on_reinvite_response(cx, timers, self.side(leg), response, incoming);
            }
            _ => {}
        }
        self.catch_up(cx);
    }

    pub fn on_pause_over(&mut self, cx: &mut Context, side: BridgeSide) {
        self.leg(side).pause = None;
        self.catch_up(cx);
    }

    /// Sends each side the re-INVITE that it is owed. Whatever frees a dialog comes back here.
    fn catch_up(&mut self, cx: &mut Context) {
        self.ask_controlling_function(cx);
        self.tell_gateway(cx);
        self.show(cx);
    }

    /// Brings the operator's view up to date.
    fn show(&self, cx: &mut Context) {
        let Some(record) = cx.calls.get_mut(self.record) else { return };
        (record.emergency, record.iwf_states) = match &self.session {
            Session::Group(priority) => (*priority == Priority::Emergency, None),
            Session::Private(Private { states, .. }) => {
                (states.mepp != Mepp::NoEmergency, Some(states.numbers()))
            }
        };
    }

    /// Gives the 200.
    fn on_request(
        &mut self,
        cx: &mut Context,
        request: Request,
        incoming: &Incoming<'_>,
    ) -> Result<Draft, Refusal> {
        let side = self.side(request.leg);
        match (request.method, side) {
            (Method::Invite, BridgeSide::Mcptt) => return self.on_reinvite(cx, incoming),
            (Method::Invite, BridgeSide::Radio) => return self.on_gateway_reinvite(cx, incoming),
            (Method::Update, _) => return self.leg(side).answer(cx, Method::Update, incoming),
            (Method::Info, BridgeSide::Mcptt) => self.on_info(incoming),
            // Key presses, as a rule. MCPTT has no use for them.
            (Method::Info, BridgeSide::Radio) => {}
            (Method::Bye, _) => {
                let mut bye = Draft::new();
                bye.copy(incoming, HeaderName::Reason);
                cx.stack.hang_up_with(self.leg(side.other()).sip, bye, None);
            }
            _ => return Err(Refusal::MethodNotAllowed),
        }
        Ok(Draft::new())
    }

    /// The caller is answered only when the callee is: we cannot know beforehand that a radio is on.
    fn on_callee_response(&mut self, cx: &mut Context, response: Response, incoming: &Incoming<'_>) {
        let Some(invite) = response.relayed else { return };
        if response.status >= 300 {
            let (status, draft) = failure(response, incoming);
            return cx.stack.respond(invite, status, draft);
        }
        let &mut Leg { sip, media, .. } = self.leg(self.from.other());
        let has_answer = incoming.with_sdp(|answer| cx.media.take_answer(media, answer)).is_ok();
        let mut draft = Draft::new();
        introduce(&mut draft, self.from);
        if self.from == BridgeSide::Mcptt {
            draft.address(HeaderName::PAssertedIdentity, &self.user.public_identity);
        }
        if !response.is_final() {
            self.answered_early |= has_answer;
            cx.stack.prack(sip);
            // No early media crosses, so any progress is ringing to the caller.
            return cx.stack.respond(invite, 180, draft);
        }
        cx.stack.ack(sip);
        let has_media = if incoming.body.sdp().is_some() { has_answer } else { self.answered_early };
        if !has_media {
            return cx.refuse(invite, Refusal::NotAcceptable);
        }
        if self.from == BridgeSide::Radio {
            self.on_verdict(response, incoming, false);
        }
        cx.media.connect(media);
        cx.call_answered(self.record);
        draft.refresher(Refresher::Uas).sdp(&std::mem::take(&mut self.answer));
        cx.stack.respond(invite, 200, draft);
    }

    fn on_reinvite_response(
        &mut self,
        cx: &mut Context,
        timers: &mut Timers,
        side: BridgeSide,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let (timer, chose_call_id) = ((self.key, side), side != self.from);
        let leg = self.leg(side);
        if !response.is_final() {
            return cx.stack.prack(leg.sip);
        }
        if response.is_success() {
            cx.stack.ack(leg.sip);
            // Our offer changed nothing, so without a usable answer the media stays as it was.
            _ = incoming.with_sdp(|answer| cx.media.take_answer(leg.media, answer));
        }
        leg.attempts += 1;
        // RFC 3261 14.1 and 14.2.
        let pause = match response.status {
            _ if leg.attempts == MAX_ATTEMPTS => None,
            491 => Some(cx.stack.glare_delay(chose_call_id)),
            500 | 503 => incoming.retry_after().map(|pause| pause.min(LONGEST_PAUSE)),
            _ => None,
        };
        match pause {
            Some(pause) => timers.restart(&mut leg.pause, cx.clock.now + pause, timer),
            None => leg.attempts = 0,
        }
        match side {
            BridgeSide::Mcptt => self.on_verdict(response, incoming, pause.is_some()),
            BridgeSide::Radio => self.on_gateway_told(cx, response, pause.is_some()),
        }
    }

    pub fn end(mut self, cx: &mut Context, timers: &mut Timers) {
        self.write_of_owed_emergency(cx);
        for mut leg in [self.radio, self.mcptt] {
            cx.stack.hang_up(leg.sip);
            cx.media.remove(leg.media);
            timers.stop(&mut leg.pause);
        }
        cx.close_call(self.record);
    }
}

/// What the message that starts our dialog with `side` says of us.
fn introduce(draft: &mut Draft, side: BridgeSide) {
    match side {
        BridgeSide::Radio => draft.contact(CONTACT, ""),
        BridgeSide::Mcptt => draft.contact(CONTACT, TAGS).header(HeaderName::RecvInfo, INFO_PACKAGE),
    };
}

/// One side's failure response as the other side gets it. It has no body, and says nothing that
/// only we could act on: a redirection, a challenge, a demand for an extension, or overload.
pub(super) fn failure(response: Response, incoming: &Incoming<'_>) -> (u16, Draft) {
    let mut draft = Draft::new();
    draft.copy(incoming, HeaderName::Warning).copy(incoming, HeaderName::Reason);
    match response.status {
        300..=399 | 401 | 407 | 420..=423 | 503 => (480, draft),
        status => {
            draft.line(incoming.line).copy(incoming, HeaderName::RetryAfter);
            (status, draft)
        }
    }
}
