//! TS 24.379 12.1.2: emergency alerts and other notifications by MESSAGE, to and from our users.

use super::originating::{controlling_function, named_group, urgency_of};
use super::terminating::invited_user;
use super::users::Claim;
use super::{Participating, messages};
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::stack::Arrival;
use crate::wire::sip::HeaderName;

impl Participating {
    /// 12.1.2.1.
    pub(super) fn originate_message(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        message: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let user = cx.served_user(message);
        let urgency = user.as_ref().map_or(Urgency::Ordinary, |user| urgency_of(message, user));
        cx.admit_request(urgency)?;
        let (user, group) = (user?, named_group(message)?.ok_or(Refusal::NoControllingFunction)?);
        if message.alert() == Some(true) {
            self.wait_for_admission(
                cx,
                arrival,
                message,
                Claim::affiliation(user, group, message.client_id()),
                urgency,
            );
            return Ok(());
        }
        self.forward_alert(cx, arrival, message, Claim::nothing(user, group))
    }

    pub(super) fn forward_alert(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        message: &Incoming<'_>,
        claim: Claim,
    ) -> Result<(), Refusal> {
        let directory = cx.directory.clone();
        let target = controlling_function(cx, &directory, Some(&claim.group), None)?;
        let draft = messages::request_to_controlling(message, &claim.user);
        self.pass_on(cx, arrival, target, draft, urgency_of(message, &claim.user), Some(claim));
        Ok(())
    }

    /// 12.1.2.2 and 12.1.2.3.
    pub(super) fn deliver_message(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        message: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        // A cancellation counts too: lost, it would leave the client in an emergency that is over.
        let urgency = Urgency::emergency_if(
            message.emergency().or(message.alert()).or(message.imminent_peril()).is_some(),
        );
        cx.admit_request(urgency)?;
        let user = invited_user(cx, message)?;
        let mut draft = messages::request_to_client(message, &user);
        message.assert_identity(&mut draft);
        draft.copy(message, HeaderName::ResourcePriority);
        messages::bodies_to_client(&mut draft, message);
        cx.towards_client(&user, |cx, target| self.pass_on(cx, arrival, target, draft, urgency, None))
    }
}
