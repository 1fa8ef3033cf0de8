//! Re-INVITEs on the radio side: the gateway's, and ours that tell it the call's priority.

use super::call::{Call, Session};
use super::message;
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
    /// We have taken an emergency on its behalf, and it has yet to acknowledge one.
    owed_emergency: bool,
}

impl Gateway {
    pub fn called(priority: Priority) -> Gateway {
        Gateway { believes: priority, stated: None, telling: None, owed_emergency: false }
    }

    pub fn calling(stated: Option<Priority>) -> Gateway {
        Gateway { stated, ..Gateway::called(stated.unwrap_or_default()) }
    }

    /// The controlling function tells of an emergency. `session` is still as it was before. In a group
    /// the gateway's own word changes nothing, so it does not show that it knows.
    pub fn note_emergency(&mut self, session: &Session) {
        let new_to_group = matches!(session, Session::Group(before) if *before != Priority::Emergency);
        self.owed_emergency |= new_to_group || self.believes != Priority::Emergency;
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

    /// Only the latest priority is told, so a slow gateway makes no queue. But an emergency is never
    /// skipped, however soon it is over.
    pub(super) fn tell_gateway(&mut self, cx: &mut Context) {
        let latest = self.session.priority().filter(|now| *now != self.gateway.believes);
        let Some(news) = self.gateway.owed_emergency.then_some(Priority::Emergency).or(latest) else {
            return;
        };
        let Some(mut draft) = self.radio.reinvite(cx) else { return };
        news.write(&mut draft);
        if cx.stack.request(self.radio.sip, Method::Invite, draft, None).is_ok() {
            self.gateway.telling = Some(news);
        }
    }

    pub(super) fn on_gateway_told(&mut self, cx: &mut Context, response: Response, will_retry: bool) {
        let Some(told) = self.gateway.telling.take().filter(|_| !will_retry) else { return };
        // Saying it again would only be refused again.
        self.gateway.believes = told;
        if !response.is_success() {
            let (user, status) = (self.user.id.as_str(), response.status);
            tracing::warn!(user, status, priority = ?told, "gateway did not take a change of priority");
            self.write_of_owed_emergency(cx);
        } else if told == Priority::Emergency {
            self.gateway.owed_emergency = false;
        }
    }

    /// The controlling function counts the radio user as reached, so what the dialog did not deliver
    /// goes by MESSAGE.
    pub(super) fn write_of_owed_emergency(&mut self, cx: &mut Context) {
        if std::mem::take(&mut self.gateway.owed_emergency)
            && let Some(with) = cx.calls.get(self.record).and_then(|record| record.with.clone())
        {
            message::report_emergency(cx, &self.user, &with);
        }
    }
}
