//! What every function must agree on about a private call or call-back (TS 24.379 11.1): whom it is
//! for, who controls it, how it commences, and what the profiles of its two users allow.

use super::{Context, Incoming, Placement, Refusal, Urgency, media_type};
use crate::base::{CoreId, UserId};
use crate::directory::{AnswerMode, Directory, Right, User};
use crate::stack::{Hop, Target};
use crate::wire::sip::{HeaderName, canonical_identity, split_params};
use crate::wire::xml::ResourceList;

impl Placement {
    /// The same whichever of the two calls the other. One user's pairs spread over all cores.
    pub fn of_pair(&self, one: &UserId, other: &UserId) -> CoreId {
        CoreId(((self.of_user(one).index() + self.of_user(other).index()) % self.cores) as u16)
    }
}

impl Context {
    /// The controlling function for a private call or call-back: our own, or else that of the
    /// callee's peer, or else that of the first peer.
    pub fn private_controlling_function<'d>(
        &self,
        directory: &'d Directory,
        caller: &UserId,
        callee: Option<&UserId>,
    ) -> Result<Target<'d>, Refusal> {
        if directory.settings.server.roles.controlling {
            let home = callee.map_or(self.placement.here, |callee| self.placement.of_pair(caller, callee));
            return Ok(Target::new(&directory.settings.identities.controlling, Hop::Link(home)));
        }
        let callees = callee.and_then(|callee| directory.user(callee.as_str())?.peer());
        let peer = callees.or(directory.peers().first()).ok_or(Refusal::NoControllingFunction)?;
        Ok(Target::new(&peer.controlling, Hop::Destination(peer.route.clone())))
    }
}

impl Incoming<'_> {
    /// The only entry of the resource list.
    pub fn called_party(&self) -> Result<UserId, Refusal> {
        let list = self.part(media_type::RESOURCE_LISTS).and_then(|list| ResourceList::parse(list).ok());
        let id = list.as_ref().and_then(|list| canonical_identity(list.single()?.trim()));
        id.as_deref().map(UserId::new).ok_or(Refusal::NoCalledParty)
    }

    /// `<mcptt-calling-user-id>`, which a participating function vouches for.
    pub fn calling_user(&self) -> Option<UserId> {
        self.field(|info| &info.calling_user_id).and_then(canonical_identity).as_deref().map(UserId::new)
    }

    /// The mode that an INVITE asks for. Priv-Answer-Mode overrides Answer-Mode (RFC 5373 4.1).
    pub fn answer_mode(&self) -> Option<AnswerMode> {
        self.answer_modes(HeaderName::PrivAnswerMode).chain(self.answer_modes(HeaderName::AnswerMode)).next()
    }

    /// Whether any such header field asks for `mode`. There is no telling which of several a client heeds.
    fn asks_for(&self, name: HeaderName, mode: AnswerMode) -> bool {
        self.answer_modes(name).any(|asked| asked == mode)
    }

    fn answer_modes(&self, name: HeaderName) -> impl Iterator<Item = AnswerMode> {
        self.headers.list(name).filter_map(|value| match split_params(value).0 {
            mode if mode.eq_ignore_ascii_case("Auto") => Some(AnswerMode::Automatic),
            mode if mode.eq_ignore_ascii_case("Manual") => Some(AnswerMode::Manual),
            _ => None,
        })
    }
}

/// The checks of 11.1.1.3.1.1 that follow warning 145. `offer` is the verdict on the media, which
/// has its place among them.
pub fn authorise_caller(
    caller: &User,
    callee: &UserId,
    request: &Incoming<'_>,
    offer: Result<(), Refusal>,
) -> Result<(), Refusal> {
    use AnswerMode::{Automatic, Manual};
    use HeaderName::{AnswerMode as Plain, PrivAnswerMode as Privileged};
    let require = |right, refusal| if caller.may(right) { Ok(()) } else { Err(refusal) };
    require(Right::MakePrivateCall, Refusal::MayNotMakePrivateCalls)?;
    if request.asks_for(Plain, Automatic) {
        require(Right::AutomaticCommencement, Refusal::MayNotCallAutomatic)?;
    }
    if request.asks_for(Plain, Manual) || request.asks_for(Privileged, Manual) {
        require(Right::ManualCommencement, Refusal::MayNotCallManual)?;
    }
    if !caller.may_call(callee) {
        return Err(Refusal::MayNotCallUser);
    }
    offer?;
    if request.asks_for(Privileged, Automatic) {
        require(Right::ForceAutoAnswer, Refusal::MayNotForceAutoAnswer)?;
    }
    Ok(())
}

/// The checks of 11.1.1.3.2 on the profile of the invited user.
pub fn authorise_callee(callee: &User, invite: &Incoming<'_>) -> Result<(), Refusal> {
    if !callee.may(Right::ReceivePrivateCall) {
        return Err(Refusal::MayNotBeCalled);
    }
    // A caller without a name is on nobody's list.
    if !callee.may_be_called_by(&invite.calling_user().unwrap_or_else(|| UserId::new(""))) {
        return Err(Refusal::MayNotBeCalledByUser);
    }
    Ok(())
}

/// A private call between two users who are already in an emergency shows that by its priority alone.
pub fn urgency_of_invitation(cx: &Context, invite: &Incoming<'_>) -> Urgency {
    let resumes = || {
        invite.has_session_type("private") && invite.has_priority(&cx.directory.settings.priority.emergency)
    };
    Urgency::emergency_if(invite.emergency() == Some(true) || resumes())
}
