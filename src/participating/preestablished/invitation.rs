//! A call to the user within a pre-established session: TS 24.379 10.1.2.3.2.2 for a chat group,
//! and 11.1.1.3.2 with 6.3.2.2.5.3 and 6.3.2.2.6.3 for a private call.

use std::sync::Arc;

use super::SessionKey;
use super::call::{Call, Parting, Stage, take_any_answer};
use super::search::{self, NOT_TO_BE_HAD};
use super::session::Session;
use crate::base::UserId;
use crate::directory::AnswerMode;
use crate::function::{CallKind, Context, Incoming, Refusal, Urgency, Usage, urgency_of_invitation};
use crate::media::{self, MediaError};
use crate::participating::{Participating, identity, messages, private};
use crate::stack::{Arrival, Draft, Pair, Refresher, Response};
use crate::wire::sdp::Sdp;
use crate::wire::sip::{HeaderName, Method};

const ANONYMOUS: &str = "sip:anonymous@anonymous.invalid";

impl Participating {
    /// A probe has come: the INVITE has passed its checks on another core, or on this one.
    pub(super) fn on_invitation(&mut self, cx: &mut Context, arrival: Arrival, invite: &Incoming<'_>) {
        let mut declined = Draft::new();
        match search::invited_user(invite).and_then(|user| self.idle_session(cx, &user, invite)) {
            Some(key) if needs_own_dialog(cx, invite) => {
                let replaced =
                    self.preestablished.sessions.get(key).and_then(|session| cx.stack.replaces(session.leg));
                replaced.inspect(|dialog| _ = declined.header(HeaderName::Replaces, dialog));
            }
            Some(key) => match self.invite_within(cx, key, arrival, invite) {
                Ok(()) => return,
                Err(_) => self.end_call(cx, key, Parting::Silent),
            },
            None => {}
        }
        cx.stack.respond(arrival.transaction, NOT_TO_BE_HAD, declined);
    }

    /// 10.1.2.3.1.3 step 3: the newest of the user's sessions here that meets a, b and c.
    fn idle_session(&self, cx: &mut Context, user: &UserId, invite: &Incoming<'_>) -> Option<SessionKey> {
        let offer = Sdp::parse(invite.body.sdp()?).ok()?;
        self.preestablished.by_user.get(user)?.iter().rev().copied().find(|key| {
            self.preestablished
                .sessions
                .get(*key)
                .is_some_and(|session| session.is_idle(cx, invite) && session.suits(cx, &offer))
        })
    }

    fn invite_within(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let session = self.preestablished.sessions.get_mut(key);
        let (Some(session), Some(upstream)) = (session, arrival.leg) else {
            return Err(Refusal::NoSuchSession);
        };
        session.reread_profile(cx);
        let urgency = urgency_of_invitation(cx, invite);
        let (media, answer) =
            invite.with_sdp(|offer| cx.media.attach(session.media, offer, urgency == Urgency::Emergency))?;
        let (kind, with) = match invite.has_session_type("private") {
            true => (CallKind::Private, invite.field(|info| &info.calling_user_id)),
            false => (CallKind::Group, invite.field(|info| &info.calling_group_id)),
        };
        let stage = Stage::Inviting { invite: arrival.transaction, ringing: false };
        session.call = Some(Box::new(Call {
            with: with.map(Arc::from),
            identity: identity::map(cx, invite),
            ..Call::new(Pair { caller: session.leg, callee: upstream }, media, stage, kind, urgency)
        }));
        cx.stack.adopt(upstream, Usage::Preestablished.of(key));

        if session.is_told_by_connect(cx, invite) {
            session.answer_for_client(cx, arrival, invite, &answer);
            return Ok(());
        }
        session.reinvite(cx, arrival, invite)?;
        let user = session.user.clone();
        let claim = with
            .filter(|_| kind == CallKind::Group)
            .and_then(|group| self.count_invitation(cx, &user, group));
        if let Some(call) =
            self.preestablished.sessions.get_mut(key).and_then(|session| session.call.as_mut())
        {
            call.claim = claim;
        }
        Ok(())
    }

    pub(super) fn on_invitation_response(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let Some(session) = self.preestablished.sessions.get_mut(key) else { return };
        let Some(call) = &mut session.call else { return };
        let Stage::Inviting { invite, ringing } = &mut call.stage else { return };
        if response.status >= 300 {
            if !tries_elsewhere(response, *ringing, call.proposed_emergency == Some(true)) {
                cx.stack.respond(*invite, response.onward_status(), incoming.as_response());
            }
            return self.end_call(cx, key, Parting::Silent);
        }
        *ringing = true;
        // Step 1, on the 200.
        let mut draft =
            messages::progress_to_controlling(response, incoming, &session.user, call.identity.as_deref());
        let taken = take_any_answer(cx, session.media, incoming);
        if !response.is_final() {
            // The search relays no PRACK, and the caller gets no SDP that it may have to forget.
            cx.stack.prack(session.leg);
            return cx.stack.respond(*invite, response.status, draft);
        }
        // Step 2.
        match taken.and_then(|()| Ok(cx.media.current_sdp(call.media)?)) {
            Ok(answer) => {
                // Step 3.
                draft.sdp(&answer);
                cx.stack.respond(*invite, 200, draft);
                session.call_answered(cx, Stage::Established);
            }
            Err(_) => {
                cx.media.send_disconnect(session.media, None);
                self.end_call(cx, key, Parting::Silent);
            }
        }
    }
}

impl Session {
    /// 10.1.2.3.1.3 step 3 a, and a dialog that can take a re-INVITE now. Only a Connect has to wait
    /// until the last Disconnect is over, since an Acknowledge does not say which of them it is for.
    fn is_idle(&self, cx: &Context, invite: &Incoming<'_>) -> bool {
        self.call.is_none()
            && cx.stack.is_idle(self.leg)
            && (cx.media.is_not_in_use(self.media) || !self.is_told_by_connect(cx, invite))
    }

    fn is_told_by_connect(&self, cx: &Context, invite: &Incoming<'_>) -> bool {
        invite.has_session_type("private")
            && private::answer_mode(cx, invite, &self.user) == AnswerMode::Automatic
    }

    /// 10.1.2.3.1.3 steps 3 b and c.
    fn suits(&self, cx: &mut Context, offer: &Sdp<'_>) -> bool {
        let ours = self.sdp_for_call(cx);
        ours.is_some_and(|ours| Sdp::parse(&ours).is_ok_and(|ours| media::same_media(offer, &ours)))
    }

    /// Whether it answers the re-INVITE that offers the client its call.
    pub fn is_inviting(&self, response: Response) -> bool {
        let stage = self.call.as_ref().map(|call| call.stage);
        matches!(stage, Some(Stage::Inviting { invite, .. }) if response.relayed == Some(invite))
    }

    /// 10.1.2.3.2.2 for an INVITE. Manual commencement of a private call is the same.
    fn reinvite(&self, cx: &mut Context, arrival: Arrival, invite: &Incoming<'_>) -> Result<(), Refusal> {
        // Steps 1 and 2.
        let mut draft = messages::reinvite_to_client(invite);
        // Step 3.
        draft.sdp(&cx.media.make_offer(self.media)?);
        // Step 4.
        let sent = cx.stack.request(self.leg, Method::Invite, draft, Some(arrival.transaction));
        sent.map_err(|_| MediaError::Gone.into())
    }

    /// 6.3.2.2.5.3: automatic commencement. The caller may speak before the client has heard of the call.
    fn answer_for_client(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        answer: &[u8],
    ) {
        let identity = self.call.as_ref().and_then(|call| call.identity.as_deref());
        let mut ok = messages::unconfirmed(&self.user, identity);
        ok.header(HeaderName::Require, "timer").refresher(Refresher::Uas).sdp(answer);
        cx.stack.respond(arrival.transaction, 200, ok);
        let caller = invite.field(|info| &info.calling_user_id);
        let caller = caller.filter(|_| !invite.headers.has_token(HeaderName::Privacy, "id"));
        self.connect(cx, invite, Some(caller.unwrap_or(ANONYMOUS)));
    }
}

/// A private call that is urgent or overrides the user's answer mode says so in header fields and
/// bodies, for which Connect has no room. It gets a new INVITE that replaces the session.
fn needs_own_dialog(cx: &Context, invite: &Incoming<'_>) -> bool {
    invite.has_session_type("private")
        && (urgency_of_invitation(cx, invite) == Urgency::Emergency
            || invite.imminent_peril() == Some(true)
            || invite.headers.contains(HeaderName::PrivAnswerMode))
}

/// Whether a failure is the session's rather than the client's answer to the call. For an emergency
/// it is worth hoping that "busy" and "not acceptable" meant only this session.
fn tries_elsewhere(response: Response, ringing: bool, emergency: bool) -> bool {
    match response.status {
        481 => true,
        408 | 491 | 500..600 => !ringing,
        486 | 488 => emergency && !ringing,
        _ => false,
    }
}
