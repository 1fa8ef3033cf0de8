//! TS 24.379 11.1.1.3: a private call that one of our users makes or receives on demand.

use std::sync::Arc;

use super::call::{Call, Commencement, NewCall};
use super::media::Media;
use super::originating::urgency_of;
use super::terminating::invited_user;
use super::{Participating, messages};
use crate::base::UserId;
use crate::directory::{AnswerMode, Directory, User};
use crate::function::{
    CallKind, Context, Incoming, Refusal, Urgency, authorise_callee, authorise_caller, media_type,
    urgency_of_invitation,
};
use crate::media::Side;
use crate::stack::{Arrival, Draft, Hop, Target};
use crate::wire::sip::HeaderName;
use crate::wire::xml::ResourceList;

impl Participating {
    /// 11.1.1.3.1.1. For the responses see [`Call::on_progress`].
    pub(super) fn originate_private(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let user = cx.served_user(invite);
        let urgency = user.as_ref().map_or(Urgency::Ordinary, |user| urgency_of(invite, user));
        cx.admit_call(urgency)?;
        let (user, directory) = (user?, cx.directory.clone());
        let (target, mut draft, callee) =
            originate(cx, &directory, invite, &user, invite.called_party(), invite.check_offer())?;
        let controlled_here = matches!(target.hop, Hop::Link(_));
        let media = Media::open(cx, Side::Client, controlled_here, urgency, invite, &mut draft)?;
        let call = NewCall {
            kind: CallKind::Private,
            from: Side::Client,
            user,
            with: Some(Arc::from(callee.as_str())),
            session: None,
            claim: None,
            media,
            urgency,
            commencement: Commencement::Manual,
        };
        Call::start(self, cx, arrival, call, target, draft);
        Ok(())
    }

    /// 11.1.1.3.2.
    pub(super) fn terminate_private(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        cx.admit_call(urgency_of_invitation(cx, invite))?;
        if !invite.is_from_focus() {
            return Err(Refusal::IsfocusNotAssigned);
        }
        let user = invited_user(cx, invite)?;
        authorise_callee(&user, invite)?;
        if self.offer_to_preestablished(cx, arrival, invite, &user) {
            return Ok(());
        }
        self.invite_private_on_demand(cx, arrival, invite, user, None)
    }

    /// 6.3.2.2.5.2 for automatic commencement, and 6.3.2.2.6.2 for manual. `replaces` names a
    /// pre-established session that the call is to take the place of.
    pub(super) fn invite_private_on_demand(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: Arc<User>,
        replaces: Option<&str>,
    ) -> Result<(), Refusal> {
        let (commencement, mode) = match answer_mode(cx, invite, &user) {
            AnswerMode::Automatic => (Commencement::Automatic, "Auto"),
            AnswerMode::Manual => (Commencement::Manual, "Manual"),
        };
        let mut draft = messages::invite_to_client(invite, &user);
        if invite.answer_mode().is_none() {
            draft.header(HeaderName::AnswerMode, mode);
        }
        replaces.inspect(|dialog| _ = draft.header(HeaderName::Replaces, dialog));
        self.send_invitation(cx, arrival, invite, user, draft, commencement)
    }
}

/// What 11.1.1.3.1.1 (INVITE) and 11.1.1.3.1.2 (REFER) share: the checks on a known caller, and then
/// the INVITE for the controlling function, still without SDP. The two name their callee and have
/// their media checked in different ways, so they pass in the verdicts, which count in their turn.
pub(super) fn originate<'d>(
    cx: &Context,
    directory: &'d Directory,
    request: &Incoming<'_>,
    caller: &User,
    callee: Result<UserId, Refusal>,
    offer: Result<(), Refusal>,
) -> Result<(Target<'d>, Draft, UserId), Refusal> {
    let target = cx.private_controlling_function(directory, &caller.id, callee.as_ref().ok())?;
    let callee = callee?;
    authorise_caller(caller, &callee, request, offer)?;
    let mut draft = messages::invite_to_controlling(request, caller);
    if request.part(media_type::RESOURCE_LISTS).is_none() {
        list_callee(&mut draft, callee.as_str());
    }
    Ok((target, draft, callee))
}

/// RFC 5366.
pub(super) fn list_callee(invite: &mut Draft, callee: &str) {
    invite.part_with(media_type::RESOURCE_LISTS, "Content-Disposition: recipient-list\r\n", |out| {
        ResourceList::write_single(callee, out)
    });
}

/// The request's wish, or else the user's published setting, or else the configured one.
pub(super) fn answer_mode(cx: &Context, invite: &Incoming<'_>, user: &User) -> AnswerMode {
    invite.answer_mode().or_else(|| cx.registry.reach(&user.id)?.answer_mode).unwrap_or(user.answer_mode)
}
