//! A controlling function invites a radio user. We check as the terminating participating function
//! would (TS 24.379 11.1.1.3.2), and answer as the client would (11.1.1.2.1.2) when the gateway does.

use std::borrow::Cow;
use std::sync::Arc;

use super::Iwf;
use super::call::{NewCall, Private, Session};
use super::gateway::Gateway;
use super::priority::Priority;
use crate::directory::{AnswerMode, User};
use crate::function::{Context, Incoming, Refusal, authorise_callee, urgency_of_invitation};
use crate::media::BridgeSide;
use crate::stack::{Arrival, Draft, Target};
use crate::wire::sip::{HeaderName, canonical_identity};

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
        let urgency = urgency_of_invitation(cx, invite);
        cx.admit_call(urgency)?;
        if !invite.is_from_focus() {
            return Err(Refusal::IsfocusNotAssigned);
        }
        let (with, session) = match group(invite) {
            Some(group) => (group, Session::Group(Priority::Normal.after(invite))),
            None => {
                authorise_callee(user, invite)?;
                let mut private = Private::default();
                private.follow(invite, &user.id);
                (caller(invite), Session::Private(private))
            }
        };
        let priority = session.priority().unwrap_or_default();
        let mut draft = request_to_gateway(invite, &with, priority);
        let automatic = invite.answer_mode().unwrap_or(user.answer_mode) == AnswerMode::Automatic;
        draft.header(HeaderName::AnswerMode, if automatic { "Auto" } else { "Manual" });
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
