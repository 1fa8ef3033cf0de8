//! TS 24.379 11.1.1.4.2 and 11.1.1.4.1: the caller's INVITE, and ours to the callee.

use std::sync::Arc;

use super::PrivateCalls;
use super::audit::Audit;
use super::call::{Call, Course, Party, onward_request, response_from_focus};
use super::emergency::{Direction, Emergencies};
use crate::base::Key;
use crate::controlling::indicators::{Indicators, Rejection};
use crate::function::{
    CallKind, CallRecord, Context, FOCUS_TAGS, Incoming, Refusal, Role, Tagging, Urgency, Usage,
};
use crate::media::{self, Participant, Rank, SessionId, SessionKind};
use crate::stack::{Arrival, Hop, LegId, Origin, Outgoing, Pair, Response, Side, Target};
use crate::wire::sip::{HeaderName, Method};

/// What the responses to the caller need.
pub(super) struct Setup {
    /// The user part of the MCPTT session identity.
    identity: String,
    answer: Vec<u8>,
    denied: Indicators,
    /// The callee's SDP answer has come, perhaps in a provisional response.
    callee_has_media: bool,
    audit: Option<Audit>,
}

/// A party's media leg, and our SDP for it.
type Described = (media::LegId, Vec<u8>);

impl PrivateCalls {
    /// The checks that need nothing of the pair run where the request arrives.
    pub fn on_invite(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let (caller, callee) = (invite.calling_user(), invite.called_party());
        let authorised = |(from, to)| Direction { from, to }.may_declare_emergency(&cx.directory);
        let urgency = Urgency::emergency_if(
            invite.emergency() == Some(true)
                && caller.as_ref().zip(callee.as_ref().ok()).is_some_and(authorised),
        );
        let from_peer = matches!(invite.origin, Origin::Peer(_));
        // Over a link, the call has been counted already.
        if from_peer {
            cx.admit_call(urgency)?
        } else {
            cx.admit_request(urgency)?
        }
        // A private call cannot be rejoined by its session identity.
        cx.directory.service(invite.line).ok_or(Refusal::UnknownService)?;
        if invite.is_from_focus() {
            return Err(Refusal::MissingFeatureTag);
        }
        let encrypted = invite.info.as_ref().is_some_and(|info| info.encrypted);
        let caller = caller.ok_or(if encrypted { Refusal::CannotDecrypt } else { Refusal::UnknownCaller })?;
        let (callee, Some(leg)) = (callee?, arrival.leg) else { return Ok(()) };
        let direction = Direction { from: &caller, to: &callee };

        let home = cx.placement.of_pair(&caller, &callee);
        if home != cx.placement.here {
            let call = from_peer.then(|| record(cx, leg, direction, urgency));
            cx.bridge(arrival, invite, Target::new(invite.line, Hop::Link(home)), urgency, call);
        } else if let Err(rejection) = self.invite_callee(cx, arrival, leg, direction, invite) {
            rejection.send(cx, arrival.transaction);
        }
        Ok(())
    }

    fn invite_callee(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        caller: LegId,
        direction: Direction<'_>,
        invite: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let (directory, in_emergency) = (cx.directory.clone(), self.emergencies.in_progress(direction));
        invite.check_offer()?;
        let verdict = Emergencies::judge_request(&directory, direction, invite, in_emergency)?;
        let callee = directory.user(direction.to.as_str());
        let target = callee.and_then(|callee| cx.terminating_function(&directory, callee));
        let target = target.ok_or(Refusal::UnknownCallee)?;
        // It stands even if the callee never answers, so that a call back has priority too.
        self.emergencies.raise(cx, direction, verdict.granted);
        let audit = Audit::start(cx, direction, verdict.granted);
        let urgency = Urgency::emergency_if(self.emergencies.in_progress(direction));
        let rank = if urgency == Urgency::Emergency { Rank::Emergency } else { Rank::Normal };

        let key: Key<Call> = self.calls.next_key();
        let session = cx.media.open_session(SessionKind::Private, key.to_bits());
        let [(caller_media, answer), (callee_media, offer)] = self
            .reserve_media(cx, session, direction, rank, invite)
            .inspect_err(|_| cx.media.close_session(session))?;

        // 6.3.3.1.2.
        let identity = format!("c-{:016x}", cx.random.u64());
        let priority = Some(rank).filter(|rank| *rank == Rank::Emergency);
        let mut draft = onward_request(&directory, invite, direction, verdict.announced(), priority, &offer);
        draft.require_mcptt().contact(&identity, FOCUS_TAGS);
        for name in
            [HeaderName::From, HeaderName::Privacy, HeaderName::AnswerMode, HeaderName::PrivAnswerMode]
        {
            draft.copy(invite, name);
        }
        let (owner, to_peer) = (Usage::PrivateCall.of(key), !matches!(target.hop, Hop::Link(_)));
        let (relayed, lane) = (Some(arrival.transaction), urgency.lane());
        cx.stack.adopt(caller, owner);
        let callee = cx.stack.send(Outgoing { method: Method::Invite, target, owner, relayed, lane }, draft);
        let pair = Pair { caller, callee: callee.unwrap_or(caller) };

        let mut party = |direction: Direction<'_>, leg, media, faces_peer: bool| Party {
            user: direction.from.clone(),
            media,
            record: faces_peer.then(|| cx.open_call(record(cx, leg, direction, urgency))),
            info_owed: Indicators::NONE,
        };
        let parties = [
            party(direction, pair.caller, caller_media, matches!(invite.origin, Origin::Peer(_))),
            party(direction.reversed(), pair.callee, callee_media, to_peer),
        ];
        let timer = Some(self.timers.start(cx.clock.now + directory.settings.timers.private_call, key));
        let setup = Some(Box::new(Setup {
            identity,
            answer,
            denied: verdict.denied,
            callee_has_media: false,
            audit,
        }));
        self.calls.insert(Call { pair, parties, session, rank, timer, setup, change: None });
        Ok(())
    }

    /// The caller's offer decides whether the call has floor control, and so whether T4 runs.
    fn reserve_media(
        &self,
        cx: &mut Context,
        session: SessionId,
        direction: Direction<'_>,
        rank: Rank,
        invite: &Incoming<'_>,
    ) -> Result<[Described; 2], Refusal> {
        cx.media.set_hang_time(session, cx.directory.settings.timers.private_hang);
        cx.media.set_session_rank(session, rank);
        let profile = |direction: Direction<'_>, starts_call| Participant {
            in_emergency: rank == Rank::Emergency,
            starts_call,
            ..Participant::new(direction.from.clone())
        };
        let caller = invite
            .with_sdp(|offer| cx.media.add_participant(session, profile(direction, true), Some(offer)))?;
        let callee = cx.media.add_participant(session, profile(direction.reversed(), false), None)?;
        for (leg, declarer) in [(caller.0, direction), (callee.0, direction.reversed())] {
            if self.emergencies.has_declared(declarer) {
                cx.media.set_rank(leg, Rank::Emergency);
            }
        }
        Ok([caller, callee])
    }
}

impl Call {
    /// The callee's response to our INVITE.
    pub(super) fn on_invitation_response(
        &mut self,
        cx: &mut Context,
        response: Response,
        incoming: &Incoming<'_>,
    ) -> Course {
        if response.status >= 300 {
            Pair::forward_response(&mut cx.stack, response, response.onward_status(), incoming.as_response());
            return Course::Over;
        }
        let Some(mut setup) = self.setup.take() else { return Course::Continues };
        if let Some(mut audit) = setup.audit.take_if(|_| matches!(response.status, 180 | 200..)) {
            audit.reached = true;
        }
        let [caller, callee] = [Side::Caller, Side::Callee].map(|side| self.party(side).media);
        setup.callee_has_media |= incoming.with_sdp(|answer| cx.media.take_answer(callee, answer)).is_ok();
        let mut draft = response_from_focus(&cx.directory, Some(incoming));
        draft.contact(&setup.identity, FOCUS_TAGS);
        match response.status {
            200.. if !setup.callee_has_media => {
                response.relayed.inspect(|invite| cx.refuse(*invite, Refusal::NotAcceptable));
                return Course::Over;
            }
            200.. => {
                self.complete_ok(cx, Side::Caller, &mut draft, &setup.answer, setup.denied);
                // The caller first, so that with an implicit request the callee never sees the floor idle.
                cx.media.connect(caller);
                cx.media.connect(callee);
                self.records().for_each(|record| cx.call_answered(record));
                Pair::forward_response(&mut cx.stack, response, 200, draft);
                return Course::Continues;
            }
            180 => Pair::forward_response(&mut cx.stack, response, 180, draft),
            // We buffer no media, so an unconfirmed answer is no reason to let the caller speak.
            _ => cx.stack.prack(self.pair.callee),
        }
        self.setup = Some(setup);
        Course::Continues
    }
}

fn record(cx: &Context, leg: LegId, direction: Direction<'_>, urgency: Urgency) -> CallRecord {
    CallRecord {
        user: Some(direction.from.clone()),
        with: Some(Arc::from(direction.to.as_str())),
        emergency: urgency == Urgency::Emergency,
        ..CallRecord::new(Role::Controlling, CallKind::Private, leg, cx.clock.now)
    }
}
