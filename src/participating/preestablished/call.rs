//! The call on a session: its state, its Connect (TS 24.380 9.3), and its end, which the session survives.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::SessionKey;
use super::relay::HeldOffer;
use super::search::NOT_TO_BE_HAD;
use super::session::Session;
use crate::base::Key;
use crate::function::{CallKey, CallKind, CallRecord, Context, Incoming, Refusal, Role, Urgency};
use crate::media::{self, Connect, MediaEvent};
use crate::participating::Participating;
use crate::participating::users::Claim;
use crate::stack::{Draft, Pair, ServerId};
use crate::wire::floor::{DisconnectCause, SessionType};
use crate::wire::sdp::Sdp;
use crate::wire::sip::{HeaderName, Warning, split_params, unquote};

/// The Session Identity field holds a type and this much of a URI (TS 24.380 8.3.3.3).
const MAX_IDENTITY_BYTES: usize = 254;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The client has sent a REFER, and we an INVITE to the controlling function.
    Joining,
    /// We have sent the client a re-INVITE for this INVITE.
    Inviting {
        invite: ServerId,
        ringing: bool,
    },
    /// Connect waits for its Acknowledge.
    Connecting,
    Established,
}

/// How the client learns that its call is over.
#[derive(Clone, Copy, Debug)]
pub(super) enum Parting {
    /// It knows, or never knew of the call.
    Silent,
    Disconnect(Option<DisconnectCause>),
}

pub(super) struct Call {
    /// The client's dialog is the caller, and the leg to the controlling function the callee,
    /// whichever of them started the call.
    pub pair: Pair,
    /// Our ports towards the controlling function.
    pub media: media::LegId,
    pub stage: Stage,
    pub kind: CallKind,
    /// The group, or the other party.
    pub with: Option<Arc<str>>,
    /// The user part of our MCPTT session identity for it, once the controlling function has named its own.
    pub identity: Option<String>,
    /// Its share of the user's limits.
    pub claim: Option<Claim>,
    pub record: Option<CallKey>,
    pub offer: Option<HeldOffer>,
    /// The `<emergency-ind>` of the INVITE or re-INVITE in progress.
    pub proposed_emergency: Option<bool>,
}

impl Call {
    pub fn new(pair: Pair, media: media::LegId, stage: Stage, kind: CallKind, urgency: Urgency) -> Call {
        Call {
            pair,
            media,
            stage,
            kind,
            with: None,
            identity: None,
            claim: None,
            record: None,
            offer: None,
            proposed_emergency: Some(urgency == Urgency::Emergency),
        }
    }
}

impl Session {
    /// From now on the call is counted and listed. Ending its record leaves the session up.
    pub fn record_call(&mut self, cx: &mut Context) {
        let Some(call) = self.call.as_mut().filter(|call| call.record.is_none()) else { return };
        call.record = Some(cx.open_call(CallRecord {
            user: Some(self.user.id.clone()),
            with: call.with.clone(),
            emergency: call.proposed_emergency == Some(true),
            ..CallRecord::new(Role::Participating, call.kind, call.pair.callee, cx.clock.now)
        }));
    }

    /// The INVITE that started the call has its 2xx.
    pub fn call_answered(&mut self, cx: &mut Context, stage: Stage) {
        self.record_call(cx);
        let Some(call) = &mut self.call else { return };
        (call.stage, call.proposed_emergency) = (stage, None);
        call.record.inspect(|record| cx.call_answered(*record));
    }

    /// TS 24.380 9.3.2: tells the client of a call for which it gets no SIP message. `from_focus` is
    /// the controlling function's INVITE or 200.
    pub fn connect(&mut self, cx: &mut Context, from_focus: &Incoming<'_>, inviting_user: Option<&str>) {
        self.call_answered(cx, Stage::Connecting);
        let Some(call) = &self.call else { return };
        let uri = |user: &str| format!("sip:{user}@{}", cx.directory.settings.server.domain);
        let identity = call.identity.as_deref().map(uri).filter(|uri| uri.len() <= MAX_IDENTITY_BYTES);
        // The session's own URI will do to leave the call by.
        let identity = identity.unwrap_or_else(|| uri(&self.name.to_string()));
        let warning =
            from_focus.headers.list(HeaderName::Warning).find_map(|value| Warning::parse(value).ok());
        let (warning, key) = (warning.map(|warning| unquote(warning.text)), mikey_message(from_focus));
        let answer_state = from_focus.header(HeaderName::PAnswerState).map(|state| split_params(state).0);
        let is_group = call.kind == CallKind::Group;
        let connect = Connect {
            session_type: if is_group { SessionType::Chat } else { SessionType::Private },
            session: &identity,
            // A call that was rejoined by its identity names no group.
            group: call.with.as_deref().filter(|group| is_group && cx.directory.group(group).is_some()),
            inviting_user,
            warning: warning.as_deref(),
            confirmed: answer_state.map(|state| state.eq_ignore_ascii_case("Confirmed")),
            pck_message: key.as_deref().filter(|_| inviting_user.is_some()),
        };
        cx.media.send_connect(self.media, connect);
    }

    /// Nothing more waits for Connect, so the controlling function's 2xx is acknowledged.
    pub fn connected(&mut self, cx: &mut Context) {
        if let Some(call) = self.call.as_mut().filter(|call| call.stage == Stage::Connecting) {
            call.stage = Stage::Established;
            cx.stack.ack(call.pair.callee);
        }
    }
}

/// A response need not hold the answer, since an earlier or a later one may.
pub(super) fn take_any_answer(
    cx: &mut Context,
    leg: media::LegId,
    response: &Incoming<'_>,
) -> Result<(), Refusal> {
    response.body.sdp().map_or(Ok(()), |_| response.with_sdp(|answer| cx.media.take_answer(leg, answer)))
}

/// The MIKEY message of an SDP offer (RFC 4567 3.1), which holds a private call's key.
fn mikey_message(invite: &Incoming<'_>) -> Option<Vec<u8>> {
    let sdp = Sdp::parse(invite.body.sdp()?).ok()?;
    let in_media = || sdp.media().iter().find_map(|media| media.attribute("key-mgmt"));
    STANDARD.decode(sdp.attribute("key-mgmt").or_else(in_media)?.strip_prefix(b"mikey")?.trim_ascii()).ok()
}

impl Participating {
    /// Ends the call, if there is one, by BYE or CANCEL towards the controlling function.
    pub(super) fn end_call(&mut self, cx: &mut Context, key: SessionKey, parting: Parting) {
        let Some(session) = self.preestablished.sessions.get_mut(key) else { return };
        let Some(call) = session.call.take() else { return };
        match (call.stage, parting) {
            // If the INVITE still stands, the call gets to the user by another way.
            (Stage::Inviting { invite, .. }, _) => cx.stack.respond(invite, NOT_TO_BE_HAD, Draft::new()),
            (_, Parting::Disconnect(cause)) => cx.media.send_disconnect(session.media, cause),
            (_, Parting::Silent) => {}
        }
        cx.media.remove(call.media);
        cx.stack.hang_up(call.pair.callee);
        // The dialog stays, so nothing of this call may be left pending in it.
        cx.stack.prack(session.leg);
        cx.stack.cancel(session.leg);
        cx.stack.ack(session.leg);
        call.record.inspect(|record| cx.close_call(*record));
        call.claim.into_iter().for_each(|claim| self.release(cx, claim));
    }

    /// The fate of a Connect.
    pub fn on_media_event(&mut self, cx: &mut Context, event: MediaEvent) {
        match event {
            MediaEvent::Connected { tag, .. } => {
                let session = Key::from_bits(tag).and_then(|key| self.preestablished.sessions.get_mut(key));
                session.into_iter().for_each(|session| session.connected(cx));
            }
            // The media plane has sent any Disconnect that is due.
            MediaEvent::ConnectFailed { tag, .. } => {
                Key::from_bits(tag).into_iter().for_each(|key| self.end_call(cx, key, Parting::Silent))
            }
            MediaEvent::Disconnected { .. } | MediaEvent::Inactive { .. } => {}
        }
    }
}
