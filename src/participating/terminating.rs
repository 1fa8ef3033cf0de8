//! TS 24.379 10.1.2.3.1.3: a controlling function invites one of our users to a chat group session.

use std::sync::Arc;

use super::call::{Call, Commencement, NewCall};
use super::media::Media;
use super::{Participating, identity, messages};
use crate::directory::User;
use crate::function::{CallKind, Context, FOCUS_TAGS, Incoming, Refusal, urgency_of_invitation};
use crate::media::Side;
use crate::stack::{Arrival, Draft, Origin};
use crate::wire::sip::HeaderName;

impl Participating {
    pub(super) fn terminate(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        // Step 1, and its note.
        cx.admit_call(urgency_of_invitation(cx, invite))?;
        // Step 2.
        if !invite.is_from_focus() {
            return Err(Refusal::IsfocusNotAssigned);
        }
        let user = invited_user(cx, invite)?;
        // Steps 3 and 4.
        if self.offer_to_preestablished(cx, arrival, invite, &user) {
            return Ok(());
        }
        self.invite_on_demand(cx, arrival, invite, user)
    }

    /// Steps 5 to 11.
    pub(super) fn invite_on_demand(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: Arc<User>,
    ) -> Result<(), Refusal> {
        // Step 5.
        let draft = messages::invite_to_client(invite, &user);
        self.send_invitation(cx, arrival, invite, user, draft, Commencement::Manual)
    }

    /// Steps 6 to 11, which a private call shares.
    pub(super) fn send_invitation(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: Arc<User>,
        mut draft: Draft,
        commencement: Commencement,
    ) -> Result<(), Refusal> {
        let urgency = urgency_of_invitation(cx, invite);
        let session = identity::map(cx, invite);
        session.as_ref().inspect(|session| _ = draft.contact(session, FOCUS_TAGS));
        // Step 7.
        invite.assert_identity(&mut draft);
        // Step 8.
        let controlled_here = matches!(invite.origin, Origin::Link(_));
        let media = Media::open(cx, Side::Network, controlled_here, urgency, invite, &mut draft)?;
        // Step 9.
        draft.copy(invite, HeaderName::ResourcePriority);
        // Step 10.
        messages::bodies_to_client(&mut draft, invite);

        let (kind, with) = match invite.has_session_type("private") {
            true => (CallKind::Private, invite.field(|info| &info.calling_user_id)),
            false => (CallKind::Group, invite.field(|info| &info.calling_group_id)),
        };
        let group = with.filter(|_| kind == CallKind::Group);
        let call = NewCall {
            kind,
            from: Side::Network,
            with: with.map(Arc::from),
            session,
            claim: group.and_then(|group| self.count_invitation(cx, &user, group)),
            user: user.clone(),
            media,
            urgency,
            commencement,
        };
        // Steps 6 and 11. For the response see [`Call::on_progress`].
        let mut unsent = Some(call);
        let sent = cx.towards_client(&user, |cx, target| {
            if let Some(call) = unsent.take() {
                Call::start(self, cx, arrival, call, target, draft);
            }
        });
        // The core that owns the user may have removed the binding since we looked.
        if let Some(call) = unsent {
            call.media.close(cx);
            call.claim.into_iter().for_each(|claim| self.release(cx, claim));
        }
        sent
    }
}

/// The user whom a request for the terminating function is for, if bound to it (step 6).
pub(super) fn invited_user(cx: &Context, request: &Incoming<'_>) -> Result<Arc<User>, Refusal> {
    let user = cx.addressee(request).ok_or(Refusal::UnknownCallee)?;
    if cx.is_bound(user) { Ok(user.clone()) } else { Err(Refusal::NoBinding) }
}
