//! The client starts a call within its session by REFER (TS 24.379 10.1.2.3.2.1, 11.1.1.3.1.2), or
//! leaves one (6.3.2.1.7). No subscription results (RFC 4488): Connect or Disconnect tells the outcome.

use std::sync::Arc;

use super::SessionKey;
use super::call::{Call, Parting, Stage, take_any_answer};
use super::name::Name;
use super::referral::{Referral, referred_uri};
use crate::base::CoreId;
use crate::function::{CallKind, Context, Incoming, Refusal, Urgency, Usage};
use crate::participating::originating::{controlling_function, rejoined_session, urgency_of};
use crate::participating::users::Claim;
use crate::participating::{Participating, identity, messages, private};
use crate::stack::{Arrival, Draft, Hop, Outgoing, Pair, Response, ServerId, Target};
use crate::wire::floor::DisconnectCause;
use crate::wire::sdp::Sdp;
use crate::wire::sip::{HeaderName, Method, Uri, split_params};

/// An INVITE for a controlling function that has passed every check, and lacks only its SDP.
struct Join<'a> {
    target: Target<'a>,
    draft: Draft,
    kind: CallKind,
    with: Arc<str>,
    claim: Option<Claim>,
}

impl Participating {
    /// A REFER outside any dialog. It is served on the core of its session.
    pub(super) fn on_refer(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        refer: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let home = home_of(cx, refer).ok_or(Refusal::UnknownService)?;
        if home != cx.placement.here {
            // Its body is not worth reading twice, and it may hold an emergency.
            cx.bridge(arrival, refer, Target::new(refer.line, Hop::Link(home)), Urgency::Emergency, None);
            return Ok(());
        }
        let user = cx.served_user(refer).map_err(|unknown| {
            let leaves =
                referred_uri(refer).is_ok_and(|uri| Uri::parse(&uri).is_ok_and(|uri| asks_to_leave(&uri)));
            if leaves { Refusal::LeaverUnknown } else { unknown }
        })?;
        let key = self.referred_session(cx, refer)?;
        if self.preestablished.sessions.get(key).is_none_or(|session| session.user.id != user.id) {
            return Err(Refusal::NotOwnUser);
        }
        self.follow_refer(cx, key, arrival, refer)
    }

    /// By Target-Dialog (RFC 4538), whichever way round the client takes its tags, or else by Request-URI.
    fn referred_session(&self, cx: &Context, refer: &Incoming<'_>) -> Result<SessionKey, Refusal> {
        let Some((call_id, tags)) = refer.header(HeaderName::TargetDialog).map(split_params) else {
            return self.session_named(refer.addressed_user()).ok_or(Refusal::UnknownService);
        };
        let (local, remote) =
            tags.get("local-tag").zip(tags.get("remote-tag")).ok_or(Refusal::NoSuchSession)?;
        let found = cx
            .stack
            .find_dialog(call_id, local, remote)
            .or_else(|| cx.stack.find_dialog(call_id, remote, local));
        let key = found
            .filter(|(_, owner)| owner.usage == Usage::Preestablished)
            .and_then(|(_, owner)| owner.key());
        key.ok_or(Refusal::NoSuchSession)
    }

    fn session_named(&self, user_part: Option<&str>) -> Option<SessionKey> {
        let name = Name::parse(user_part?)?;
        (self.preestablished.sessions.get(name.key)?.name == name).then_some(name.key)
    }

    /// A REFER from the session's own client.
    pub(super) fn follow_refer(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        arrival: Arrival,
        refer: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let referred = referred_uri(refer)?;
        let uri = Uri::parse(&referred).map_err(|_| Refusal::NoCalledParty)?;
        if asks_to_leave(&uri) {
            return self.leave(cx, key, arrival.transaction, &uri);
        }
        let session = self.preestablished.sessions.get(key).ok_or(Refusal::NoSuchSession)?;
        let (user, sdp) = (session.user.clone(), session.sdp_for_call(cx).ok_or(Refusal::NotAcceptable)?);
        let invite = Referral { refer, uri, user: &user, session: session.name, sdp: &sdp }.as_invite(cx)?;
        Incoming::revive(&invite, |invite| match cx.served_user(invite)? {
            caller if caller.id != user.id => Err(Refusal::NotOwnUser),
            caller if invite.is_private_call() => {
                cx.admit_call(urgency_of(invite, &caller))?;
                let directory = cx.directory.clone();
                let (target, draft, callee) = private::originate(
                    cx,
                    &directory,
                    invite,
                    &caller,
                    invite.called_party(),
                    invite.check_offer(),
                )?;
                let join = Join {
                    target,
                    draft,
                    kind: CallKind::Private,
                    with: callee.as_str().into(),
                    claim: None,
                };
                self.join(cx, arrival.transaction, invite, join)
            }
            // The checks of 10.1.2.3.1.1, which end in [`Participating::join_admitted`].
            _ => self.originate(cx, arrival, invite),
        })
    }

    /// N6 and N2 allow the group call. `invite` is the one made from the REFER.
    pub(in crate::participating) fn join_admitted(
        &mut self,
        cx: &mut Context,
        refer: ServerId,
        invite: &Incoming<'_>,
        claim: Claim,
    ) -> Result<(), Refusal> {
        let (directory, rejoined) = (cx.directory.clone(), rejoined_session(cx, invite)?);
        let join = Join {
            target: controlling_function(cx, &directory, Some(&claim.group), rejoined.as_deref())?,
            draft: messages::invite_to_controlling(invite, &claim.user),
            kind: CallKind::Group,
            with: claim.group.as_str().into(),
            claim: Some(claim),
        };
        self.join(cx, refer, invite, join)
    }

    /// Takes the session, answers the REFER, and only then invites the controlling function.
    fn join(
        &mut self,
        cx: &mut Context,
        refer: ServerId,
        invite: &Incoming<'_>,
        join: Join<'_>,
    ) -> Result<(), Refusal> {
        let Join { target, mut draft, kind, with, claim } = join;
        let key = self.session_named(invite.contact.and_then(|contact| contact.uri().user()));
        let found = key.and_then(|key| Some((key, self.preestablished.sessions.get_mut(key)?)));
        let (key, session) = found.ok_or(Refusal::NoSuchSession)?;
        if session.call.is_some() {
            return Err(Refusal::SessionInUse);
        }
        session.reread_profile(cx);
        let urgency = urgency_of(invite, &session.user);
        let wishes = invite.body.sdp().and_then(|sdp| Sdp::parse(sdp).ok());
        let (media, offer) =
            cx.media.attach_offering(session.media, wishes.as_ref(), urgency == Urgency::Emergency)?;
        accept(cx, refer);
        draft.sdp(&offer);
        let owner = Usage::Preestablished.of(key);
        let request = Outgoing { method: Method::Invite, target, owner, relayed: None, lane: urgency.lane() };
        let Some(upstream) = cx.stack.send(request, draft) else { return Ok(()) };
        let call =
            Call::new(Pair { caller: session.leg, callee: upstream }, media, Stage::Joining, kind, urgency);
        session.call = Some(Box::new(Call { with: Some(with), claim, ..call }));
        session.record_call(cx);
        Ok(())
    }

    /// The controlling function's response. The client hears only of a final one, through the media plane.
    pub(super) fn on_join_response(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let Some(session) = self.preestablished.sessions.get_mut(key) else { return };
        let Some(call) = session.call.as_mut().filter(|call| response.leg == Some(call.pair.callee)) else {
            return;
        };
        if response.status >= 300 || take_any_answer(cx, call.media, incoming).is_err() {
            let cause = matches!(response.status, 486 | 600).then_some(DisconnectCause::Busy);
            return self.end_call(cx, key, Parting::Disconnect(cause));
        }
        if !response.is_final() {
            return cx.stack.prack(call.pair.callee);
        }
        call.identity = identity::map(cx, incoming);
        let affiliation = call.claim.as_mut().and_then(Claim::confirm);
        session.connect(cx, incoming, None);
        // The ACK sets off a promised INFO, which must not reach the client before the call does.
        if !incoming.promises_info() {
            session.connected(cx);
        }
        affiliation.into_iter().for_each(|affiliation| self.confirm(cx, affiliation));
    }

    /// 6.3.2.1.7. A client that got its call by re-INVITE, or has no Connect yet, knows no MCPTT
    /// session identity, so any URI will do but the identity of another session.
    fn leave(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        refer: ServerId,
        left: &Uri<'_>,
    ) -> Result<(), Refusal> {
        let call = self.preestablished.sessions.get(key).and_then(|session| session.call.as_ref());
        let current = call.ok_or(Refusal::NoSuchGroupCall)?.identity.as_deref();
        let named = left.user().filter(|user| identity::is_session_identity(user));
        if named.zip(current).is_some_and(|(named, current)| named != current) {
            return Err(Refusal::NoSuchGroupCall);
        }
        accept(cx, refer);
        self.end_call(cx, key, Parting::Silent);
        Ok(())
    }
}

/// The core of the session that a REFER names.
fn home_of(cx: &Context, refer: &Incoming<'_>) -> Option<CoreId> {
    match refer.header(HeaderName::TargetDialog) {
        Some(dialog) => Some(cx.secrets.owner(split_params(dialog).0.as_bytes())),
        None => {
            Some(Name::parse(refer.addressed_user()?)?.core).filter(|core| core.index() < cx.placement.cores)
        }
    }
}

fn asks_to_leave(referred: &Uri<'_>) -> bool {
    referred.params().get("method").is_some_and(|method| method.eq_ignore_ascii_case("BYE"))
}

fn accept(cx: &mut Context, refer: ServerId) {
    let mut ok = Draft::new();
    ok.header(HeaderName::ReferSub, "false").header(HeaderName::Supported, "norefersub");
    cx.stack.respond(refer, 200, ok);
}
