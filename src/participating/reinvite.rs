//! A re-INVITE in either direction. An UPDATE takes the same steps, but need not carry an offer.

use super::call::Call;
use super::messages;
use super::originating::urgency_of;
use crate::directory::User;
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::media::Side;
use crate::stack::Draft;
use crate::wire::sip::{HeaderName, Method};

/// URI parameters that say how to reach *us*, and so mean nothing to the next hop.
const OWN_PARAMETERS: [&str; 3] = ["transport", "maddr", "ttl"];

/// TS 24.379 10.1.2.3.1.2 but for step 5, the SDP, which depends on the kind of session.
pub(super) fn towards_controlling(
    cx: &Context,
    method: Method,
    reinvite: &Incoming<'_>,
    user: &User,
) -> Result<(Draft, Urgency), Refusal> {
    // Step 1, and its note.
    let urgency = urgency_of(reinvite, user);
    cx.admit_in_call(urgency)?;
    // Step 2.
    let mut draft = messages::reinvite_to_controlling(reinvite, user);
    // Step 3. The dialog's target is the controlling function's own session identity.
    let is_own = |parameter: &str| {
        OWN_PARAMETERS
            .iter()
            .any(|own| parameter.split('=').next().is_some_and(|name| name.eq_ignore_ascii_case(own)))
    };
    let parameters = reinvite.request_uri_parameters().into_iter().flat_map(|parameters| parameters.raw());
    draft.line(
        &parameters
            .filter(|parameter| !is_own(parameter))
            .flat_map(|parameter| [";", parameter])
            .collect::<String>(),
    );
    // Step 4.
    if method == Method::Invite || reinvite.body.sdp().is_some() {
        reinvite.check_offer()?;
    }
    // Step 6.
    draft.copy(reinvite, HeaderName::ResourcePriority);
    Ok((draft, urgency))
}

impl Call {
    /// TS 24.379 10.1.2.3.1.2.
    pub(super) fn reinvite_from_client(
        &mut self,
        cx: &mut Context,
        method: Method,
        reinvite: &Incoming<'_>,
    ) -> Result<Draft, Refusal> {
        let (mut draft, urgency) = towards_controlling(cx, method, reinvite, &self.user)?;
        // Step 5.
        self.media.offer(cx, Side::Client, reinvite, &mut draft)?;
        self.note_indication(cx, method, reinvite, urgency);
        Ok(draft)
    }

    /// TS 24.379 10.1.2.3.1.4, on demand.
    pub(super) fn reinvite_to_client(
        &mut self,
        cx: &mut Context,
        method: Method,
        reinvite: &Incoming<'_>,
    ) -> Result<Draft, Refusal> {
        // Step 1. Our action is to hurry; 6.3.2.2.10 also passes the header field on.
        let urgent = reinvite.has_priority(&cx.directory.settings.priority.emergency);
        // Step 3.
        let mut draft = messages::reinvite_to_client(reinvite);
        // Step 4.
        if method == Method::Invite && reinvite.body.sdp().is_none() {
            return Err(Refusal::NotAcceptable);
        }
        self.media.offer(cx, Side::Network, reinvite, &mut draft)?;
        self.note_indication(cx, method, reinvite, Urgency::emergency_if(urgent));
        Ok(draft)
    }

    fn note_indication(
        &mut self,
        cx: &mut Context,
        method: Method,
        reinvite: &Incoming<'_>,
        urgency: Urgency,
    ) {
        if method == Method::Invite {
            self.proposed_emergency = reinvite.emergency();
        }
        if urgency == Urgency::Emergency {
            cx.stack.expedite(self.pair.caller);
            cx.stack.expedite(self.pair.callee);
        }
    }
}
