//! TS 24.379 10.1.2.3.1.1: one of our users joins a chat group session, or rejoins it by its identity.

use std::sync::Arc;

use super::call::{Call, Commencement, NewCall};
use super::media::Media;
use super::users::Claim;
use super::{Participating, identity, messages};
use crate::base::GroupId;
use crate::directory::{Directory, Right, User};
use crate::function::{CallKind, Context, Incoming, Refusal, Urgency};
use crate::media::Side;
use crate::stack::{Arrival, Hop, LINK_HOST, Target};
use crate::wire::sip::{Uri, canonical_identity};

impl Participating {
    pub(super) fn originate(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let user = cx.served_user(invite);
        // Step 1. An indicator buys priority only from a user who may declare an emergency.
        let urgency = user.as_ref().map_or(Urgency::Ordinary, |user| urgency_of(invite, user));
        cx.admit_call(urgency)?;
        // Step 2.
        let user = user?;
        // Step 3.
        if !user.may(Right::ChatGroupCall) {
            return Err(Refusal::MayNotMakeChatCalls);
        }
        // Step 4.
        invite.check_offer()?;
        // N6, implicit affiliation and N2 are checked where the user's state is.
        let claim = match (named_group(invite)?, rejoined_session(cx, invite)?) {
            (Some(group), _) => Claim::call(user, group, invite.client_id()),
            (None, Some(session)) => Claim::call_without_affiliation(user, GroupId::new(&session)),
            (None, None) => return Err(Refusal::NoControllingFunction),
        };
        self.wait_for_admission(cx, arrival, invite, claim, urgency);
        Ok(())
    }

    /// The steps that follow admission. For the response see [`Call::on_progress`].
    pub(super) fn forward_invite(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        claim: Claim,
    ) -> Result<(), Refusal> {
        let (directory, session) = (cx.directory.clone(), rejoined_session(cx, invite)?);
        let target = controlling_function(cx, &directory, Some(&claim.group), session.as_deref())?;
        let (user, urgency) = (claim.user.clone(), urgency_of(invite, &claim.user));
        let mut draft = messages::invite_to_controlling(invite, &user);
        let controlled_here = matches!(target.hop, Hop::Link(_));
        let media = Media::open(cx, Side::Client, controlled_here, urgency, invite, &mut draft)?;
        let with = Some(Arc::from(claim.group.as_str()));
        let call = NewCall {
            kind: CallKind::Group,
            from: Side::Client,
            user,
            with,
            session: None,
            claim: Some(claim),
            media,
            urgency,
            commencement: Commencement::Manual,
        };
        Call::start(self, cx, arrival, call, target, draft);
        Ok(())
    }
}

pub(super) fn urgency_of(request: &Incoming<'_>, user: &User) -> Urgency {
    let may_call = user.may(Right::EmergencyGroupCall) || user.may(Right::EmergencyPrivateCall);
    let may_alert = user.may(Right::EmergencyAlert);
    Urgency::emergency_if(
        (may_call && request.emergency() == Some(true)) || (may_alert && request.alert() == Some(true)),
    )
}

pub(super) fn named_group(request: &Incoming<'_>) -> Result<Option<GroupId>, Refusal> {
    match request.field(|info| &info.request_uri).and_then(canonical_identity) {
        None if request.info.as_ref().is_some_and(|info| info.encrypted) => Err(Refusal::CannotDecrypt),
        group => Ok(group.as_deref().map(GroupId::new)),
    }
}

/// The controlling function's session identity, when the Request-URI is our mapping of one.
pub(super) fn rejoined_session(cx: &Context, request: &Incoming<'_>) -> Result<Option<String>, Refusal> {
    let user = request
        .addressed_user()
        .filter(|user| identity::is_session_identity(user) && cx.directory.service(request.line).is_none());
    user.map(|user| identity::unmap(cx, user).ok_or(Refusal::NoSuchGroupCall)).transpose()
}

/// The controlling function of a session that is named, or else of the group.
pub(super) fn controlling_function<'a>(
    cx: &Context,
    directory: &'a Directory,
    group: Option<&GroupId>,
    session: Option<&'a str>,
) -> Result<Target<'a>, Refusal> {
    let group = group.and_then(|group| directory.group(group.as_str()));
    let Some(session) = session else { return cx.controlling_function(directory, group.map(Arc::as_ref)) };
    let uri = Uri::parse(session).map_err(|_| Refusal::NoSuchGroupCall)?;
    let route = group.and_then(|group| Some(&group.peer.as_ref()?.route)).or(directory
        .settings
        .server
        .outbound_proxy
        .as_ref());
    let hop = match route {
        _ if uri.host() == LINK_HOST => Some(Hop::Link(cx.placement.here)),
        Some(route) => Some(Hop::Destination(route.clone())),
        None => Hop::to_uri(&uri),
    };
    Ok(Target::new(session, hop.ok_or(Refusal::NoControllingFunction)?))
}
