//! Re-INVITEs on the radio side: the gateway's, and ours that tell it the call's priority.

use super::call::{Call, Session};
use super::priority::Priority;
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::stack::{Draft, Response};
use crate::wire::sip::Method;

/// What the gateway knows of the call's priority.
pub(super) struct Gateway {
    /// The last that either of us said.
    believes: Priority,
    /// The last that it said itself.
    stated: Option<Priority>,
    /// What our re-INVITE in progress says.
    telling: Option<Priority>,
}

impl Gateway {
    pub fn called(priority: Priority) -> Gateway {
        Gateway { believes: priority, stated: None, telling: None }
    }

    pub fn calling(stated: Option<Priority>) -> Gateway {
        Gateway { stated, ..Gateway::called(stated.unwrap_or_default()) }
    }

    /// Whether a re-INVITE that states this priority asks for it. A gateway that writes `normal`
    /// on every request, or has yet to hear of an emergency, must not cancel it by accident.
    fn asks_for(&self, priority: Priority) -> bool {
        priority == Priority::Emergency || (self.believes != priority && self.stated != Some(priority))
    }
}

impl Call {
    /// Hold, a new address, a refresh, or a change of priority. Gives the 200, which says only that
    /// we have heard: if the controlling function refuses the change, the gateway is told so.
    pub(super) fn on_gateway_reinvite(
        &mut self,
        cx: &mut Context,
        invite: &Incoming<'_>,
    ) -> Result<Draft, Refusal> {
        let stated = Priority::stated(invite);
        cx.admit_in_call(Urgency::emergency_if(stated == Some(Priority::Emergency)))?;
        let response = self.radio.answer(cx, Method::Invite, invite)?;
        if let Some(priority) = stated {
            if let (Session::Private(private), true) = (&mut self.session, self.gateway.asks_for(priority)) {
                private.wanted = Some(priority);
            }
            (self.gateway.believes, self.gateway.stated) = (priority, stated);
        }
        Ok(response)
    }

    /// Only the latest priority is told, so a slow gateway makes no queue.
    pub(super) fn tell_gateway(&mut self, cx: &mut Context) {
        let Some(news) = self.session.priority().filter(|now| *now != self.gateway.believes) else { return };
        let Some(mut draft) = self.radio.reinvite(cx) else { return };
        news.write(&mut draft);
        if cx.stack.request(self.radio.sip, Method::Invite, draft, None).is_ok() {
            self.gateway.telling = Some(news);
        }
    }

    pub(super) fn on_gateway_told(&mut self, response: Response, will_retry: bool) {
        let Some(told) = self.gateway.telling.take().filter(|_| !will_retry) else { return };
        // Saying it again would only be refused again.
        self.gateway.believes = told;
        if !response.is_success() {
            let (user, status) = (self.user.id.as_str(), response.status);
            tracing::warn!(user, status, priority = ?told, "gateway did not take a change of priority");
        }
    }
}
