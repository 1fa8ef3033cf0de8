//! A radio user makes a private call. We check as the originating participating function would
//! (TS 24.379 11.1.1.3.1.1), and invite as that and the client would (11.1.1.2.1.1).

use std::sync::Arc;

use super::Iwf;
use super::call::{NewCall, Private, Session};
use super::gateway::Gateway;
use super::priority::Priority;
use super::recognition::dialled;
use super::upgrade::speak_for;
use crate::base::UserId;
use crate::directory::{Right, User};
use crate::function::{Context, Incoming, Refusal, Tagging, Urgency, authorise_caller, media_type};
use crate::media::BridgeSide;
use crate::stack::{Arrival, Draft};
use crate::wire::sip::HeaderName;
use crate::wire::xml::ResourceList;

impl Iwf {
    /// `user` is the one that [`calling_radio_user`](super::calling_radio_user) has found.
    pub fn originate(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: Arc<User>,
    ) -> Result<(), Refusal> {
        let (directory, stated) = (cx.directory.clone(), Priority::stated(invite));
        let emergency = stated == Some(Priority::Emergency);
        // Whether the emergency is allowed is for the controlling function to say.
        let urgency = Urgency::emergency_if(emergency && user.may(Right::EmergencyPrivateCall));
        cx.admit_call(urgency)?;
        let callee = UserId::new(&dialled(&directory, invite.line).ok_or(Refusal::NoCalledParty)?);
        let target = cx.private_controlling_function(&directory, &user.id, Some(&callee))?;
        authorise_caller(&user, &callee, invite, invite.check_offer())?;

        let mut private = Private::default();
        private.asked = emergency.then(|| private.states.request_upgrade());
        let mut draft = Draft::instead_of(invite);
        draft.address(HeaderName::From, &user.public_identity).require_mcptt();
        draft.copy(invite, HeaderName::AnswerMode);
        speak_for(&mut draft, &directory, &user, private.asked);
        draft.part_with(media_type::RESOURCE_LISTS, "Content-Disposition: recipient-list\r\n", |out| {
            ResourceList::write_single(callee.as_str(), out);
        });
        let call = NewCall {
            user,
            with: callee.as_str(),
            from: BridgeSide::Radio,
            session: Session::Private(private),
            gateway: Gateway::calling(stated),
            urgency,
        };
        self.start(cx, arrival, invite, call, target, draft)
    }
}
