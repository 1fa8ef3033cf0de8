//! The notifier's side of a subscription whose every NOTIFY has the full state (RFC 6665 4.2).
//!
//! One NOTIFY is in progress at most, and whatever happens meanwhile goes into the next.

use std::time::Duration;

use super::{Context, Incoming, Refusal, TAGS};
use crate::base::Instant;
use crate::stack::{Draft, Event, LegId, ServerId};
use crate::wire::sip::{HeaderName, Method};

const DEFAULT_EXPIRES: u32 = 3600;

pub struct Notifier {
    leg: LegId,
    expires: Instant,
    notifying: bool,
    outdated: bool,
}

impl Notifier {
    /// Accepts a SUBSCRIBE, whose leg the caller has to adopt.
    pub fn accept(cx: &mut Context, leg: LegId, transaction: ServerId, subscribe: &Incoming<'_>) -> Notifier {
        let mut notifier = Notifier { leg, expires: cx.clock.now, notifying: false, outdated: true };
        notifier.grant(cx, transaction, subscribe);
        notifier
    }

    fn grant(&mut self, cx: &mut Context, transaction: ServerId, subscribe: &Incoming<'_>) {
        let (seconds, mut ok) = (subscribe.expires().unwrap_or(DEFAULT_EXPIRES), Draft::new());
        ok.number(HeaderName::Expires, seconds.into()).contact("events", TAGS);
        cx.stack.respond(transaction, 200, ok);
        (self.expires, self.outdated) = (cx.clock.now + Duration::from_secs(seconds.into()), true);
    }

    pub fn state_changed(&mut self) {
        self.outdated = true;
    }

    /// Makes the next NOTIFY the last.
    pub fn conclude(&mut self) {
        (self.expires, self.outdated) = (Instant::ORIGIN, true);
    }

    pub fn hang_up(self, cx: &mut Context) {
        cx.stack.hang_up(self.leg);
    }

    /// False when the subscription is over, and is left to [`Notifier::hang_up`].
    pub fn on_event(&mut self, cx: &mut Context, event: Event, incoming: &Incoming<'_>) -> bool {
        match event {
            Event::Request(request) if request.method == Method::Subscribe => {
                self.grant(cx, request.transaction, incoming)
            }
            Event::Request(request) => cx.refuse(request.transaction, Refusal::MethodNotAllowed),
            Event::Response(response) if response.is_success() => self.notifying = false,
            Event::Response(response) if !response.is_final() => {}
            _ => return false,
        }
        true
    }

    /// Sends a NOTIFY if one is due and none is in progress. `describe` adds the state.
    pub fn notify(&mut self, cx: &mut Context, describe: impl FnOnce(&Context, &mut Draft)) {
        if self.notifying || !self.outdated {
            return;
        }
        (self.notifying, self.outdated) = (true, false);
        let mut draft = Draft::new();
        match (self.expires - cx.clock.now).as_secs() {
            0 => draft.header(HeaderName::SubscriptionState, "terminated;reason=timeout"),
            seconds => draft.joined(
                HeaderName::SubscriptionState,
                &["active;expires=", itoa::Buffer::new().format(seconds)],
            ),
        };
        describe(cx, draft.contact("events", TAGS));
        if cx.stack.request(self.leg, Method::Notify, draft, None).is_err() {
            cx.stack.abort(self.leg);
        }
    }
}
