//! TS 24.379 10.1.2.3.1.3: a controlling function invites one of our users to a chat group session.

use std::sync::Arc;

use super::call::{Call, NewCall};
use super::media::Media;
use super::{Participating, identity, messages};
use crate::directory::User;
use crate::function::{CallKind, Context, Incoming, Refusal, Urgency};
use crate::media::Side;
use crate::stack::{Arrival, Origin};
use crate::wire::sip::HeaderName;

impl Participating {
    pub(super) fn terminate(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        // Step 1, and its note.
        let urgency = Urgency::emergency_if(invite.emergency() == Some(true));
        cx.admit_call(urgency)?;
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
        let urgency = Urgency::emergency_if(invite.emergency() == Some(true));
        // Step 5.
        let mut draft = messages::invite_to_client(cx, invite, &user);
        // Step 7.
        invite.assert_identity(&mut draft);
        // Step 8.
        let controlled_here = matches!(invite.origin, Origin::Link(_));
        let media = Media::open(cx, Side::Network, controlled_here, urgency, invite, &mut draft)?;
        // Step 9.
        draft.copy(invite, HeaderName::ResourcePriority);
        // Step 10.
        messages::bodies_to_client(&mut draft, invite);

        let group = invite.field(|info| &info.calling_group_id);
        let call = NewCall {
            kind: CallKind::Group,
            from: Side::Network,
            with: group.map(Arc::from),
            session: identity::map(cx, invite),
            claim: group.and_then(|group| self.count_invitation(cx, &user, group)),
            user: user.clone(),
            media,
            urgency,
        };
        // Steps 6 and 11. For the response see [`Call::on_progress`].
        cx.towards_client(&user, |cx, target| Call::start(self, cx, arrival, call, target, draft))
    }
}

/// The user whom a request for the terminating function is for, if bound to it (step 6).
pub(super) fn invited_user(cx: &Context, request: &Incoming<'_>) -> Result<Arc<User>, Refusal> {
    let user = cx.addressee(request).ok_or(Refusal::UnknownCallee)?;
    if cx.is_bound(user) { Ok(user.clone()) } else { Err(Refusal::NoBinding) }
}
