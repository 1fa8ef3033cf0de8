//! A controlling function invites a radio user. We check as the terminating participating function
//! would (TS 24.379 11.1.1.3.2), and answer as the client would (11.1.1.2.1.2) when the gateway does.

use std::borrow::Cow;
use std::sync::Arc;

use super::Iwf;
use super::call::{NewCall, Private, Session};
use super::gateway::Gateway;
use super::priority::Priority;
use crate::base::UserId;
use crate::directory::{AnswerMode, Right, User};
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::media::BridgeSide;
use crate::stack::{Arrival, Draft, Target};
use crate::wire::sip::{HeaderName, canonical_identity, split_params};

const ANONYMOUS: &str = "sip:anonymous@anonymous.invalid";

impl Iwf {
    pub(super) fn terminate(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: &Arc<User>,
        gateway: Target<'_>,
    ) -> Result<(), Refusal> {
        let urgency = Urgency::emergency_if(invite.emergency() == Some(true));
        cx.admit_call(urgency)?;
        if !invite.is_from_focus() {
            return Err(Refusal::IsfocusNotAssigned);
        }
        let (with, session) = match group(invite) {
            Some(group) => (group, Session::Group(Priority::Normal.after(invite))),
            None => {
                let caller = caller(invite);
                may_be_called(user, &UserId::new(&caller))?;
                let mut private = Private::default();
                private.follow(invite, &user.id);
                (caller, Session::Private(private))
            }
        };
        let priority = session.priority().unwrap_or_default();
        let mut draft = request_to_gateway(invite, &with, priority);
        draft.header(HeaderName::AnswerMode, if answers_itself(invite, user) { "Auto" } else { "Manual" });
        let call = NewCall {
            user: user.clone(),
            with: &with,
            from: BridgeSide::Mcptt,
            session,
            gateway: Gateway::called(priority),
            urgency,
        };
        self.start(cx, arrival, invite, call, gateway, draft)
    }
}

/// Warnings 127 and 159.
fn may_be_called(user: &User, caller: &UserId) -> Result<(), Refusal> {
    if !user.may(Right::ReceivePrivateCall) {
        return Err(Refusal::MayNotBeCalled);
    }
    user.may_be_called_by(caller).then_some(()).ok_or(Refusal::MayNotBeCalledByUser)
}

/// The commencement mode that the caller asked for, or else the user's setting (RFC 5373).
fn answers_itself(invite: &Incoming<'_>, user: &User) -> bool {
    match invite.header(HeaderName::PrivAnswerMode).or(invite.header(HeaderName::AnswerMode)) {
        Some(mode) => split_params(mode).0.eq_ignore_ascii_case("Auto"),
        None => user.answer_mode == AnswerMode::Automatic,
    }
}

/// The calling user as a URI, whatever the request has in its place.
pub(super) fn caller<'a>(request: &'a Incoming<'_>) -> Cow<'a, str> {
    request.field(|info| &info.calling_user_id).and_then(canonical_identity).unwrap_or(ANONYMOUS.into())
}

pub(super) fn group<'a>(request: &'a Incoming<'_>) -> Option<Cow<'a, str>> {
    let named = request.field(|info| &info.calling_group_id).filter(|_| !request.has_session_type("private"));
    named.and_then(canonical_identity)
}

/// Nothing of MCPTT goes with it, so that any phone will take it.
pub(super) fn request_to_gateway(request: &Incoming<'_>, from: &str, priority: Priority) -> Draft {
    let mut draft = Draft::instead_of(request);
    draft.address(HeaderName::From, from);
    if priority != Priority::Normal {
        priority.write(&mut draft);
    }
    draft
}
