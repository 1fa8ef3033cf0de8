//! The lifetime of a subscription's leg (RFC 6665). Its owner supplies the state that it reports.

use std::time::Duration;

use super::client::Sent;
use super::leg::{Pending, Phase, Usage};
use super::{Draft, Ending, Event, LegId, Stack, Timer};
use crate::wire::sip::{HeaderName, Method, delta_seconds, split_params};

/// Whether a Subscription-State header field ends the subscription.
pub(super) fn is_last(state: Option<&str>) -> bool {
    state.is_some_and(|state| split_params(state).0.eq_ignore_ascii_case("terminated"))
}

impl<O: Copy> Stack<O> {
    /// Adds the Event header field where it is missing. True when the request ends the leg.
    pub(super) fn complete_subscription_request(
        &mut self,
        id: LegId,
        method: Method,
        draft: &mut Draft,
    ) -> bool {
        let Some(Usage::Subscription { event, .. }) = self.legs.get(id).map(|leg| &leg.usage) else {
            return false;
        };
        if draft.get(HeaderName::Event).is_none() {
            draft.header(HeaderName::Event, event);
        }
        method == Method::Notify && is_last(draft.get(HeaderName::SubscriptionState))
    }

    /// Sets the end of a subscription from a 2xx to SUBSCRIBE. Where the last NOTIFY is still to
    /// come, it gets the time of a transaction to do so.
    pub(super) fn limit_subscription(&mut self, id: LegId, expires: Option<&str>) {
        let Some(leg) = self.legs.get_mut(id) else { return };
        let Usage::Subscription { notifier, .. } = leg.usage else { return };
        let lifetime = Duration::from_secs(expires.and_then(delta_seconds).unwrap_or(3600).into());
        let grace = if notifier && !lifetime.is_zero() { Duration::ZERO } else { self.settings.timeout() };
        self.timers.restart(&mut leg.timer, self.now + lifetime + grace, Timer::Leg(id));
    }

    pub(super) fn on_subscription_expired(&mut self, id: LegId) {
        self.tell(id, Event::Ended(id, Ending::Released));
        self.end_subscription(id, "timeout");
    }

    /// Clauses 4.1.2.3 and 4.2.2.
    pub(super) fn end_subscription(&mut self, id: LegId, reason: &str) {
        let Some(leg) = self.legs.get_mut(id) else { return };
        let Usage::Subscription { event, notifier } = &leg.usage else { return };
        if let Pending::Sent(_) = leg.pending {
            // There is no dialog to unsubscribe in yet.
            leg.phase = Phase::Parting(Box::default());
            return;
        }
        let mut draft = Draft::new();
        draft.header(HeaderName::Event, event);
        if *notifier {
            draft.joined(HeaderName::SubscriptionState, &["terminated;reason=", reason]);
            self.send_in_leg(id, Sent::housekeeping(Method::Notify), draft, None);
            return self.remove_leg(id);
        }
        draft.number(HeaderName::Expires, 0);
        (leg.owner, leg.phase) = (None, Phase::Closing);
        self.send_in_leg(id, Sent { leg: Some(id), ..Sent::housekeeping(Method::Subscribe) }, draft, None);
    }
}
