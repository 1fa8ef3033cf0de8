//! A request that stands alone, or a subscription, that we pass on and whose responses we pass back.

use super::users::Claim;
use super::{Participating, identity, messages};
use crate::base::Key;
use crate::function::{Context, FOCUS_TAGS, Incoming, Urgency, Usage};
use crate::stack::{Arrival, Draft, Event, Outgoing, Pair, Side, Step, Target};

pub(super) struct Conduit {
    /// Of a subscription.
    pair: Option<Pair>,
    /// An implicit affiliation that stands or falls with the request.
    claim: Option<Claim>,
}

impl Participating {
    pub(super) fn pass_on(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        target: Target<'_>,
        draft: Draft,
        urgency: Urgency,
        claim: Option<Claim>,
    ) {
        self.conduits.insert_with(|key| {
            let owner = Usage::Conduit.of(key);
            arrival.leg.inspect(|leg| _ = cx.stack.adopt(*leg, owner));
            let request = Outgoing {
                method: arrival.method,
                target,
                owner,
                relayed: Some(arrival.transaction),
                lane: urgency.lane(),
            };
            let pair = arrival
                .leg
                .zip(cx.stack.send(request, draft))
                .map(|(caller, callee)| Pair { caller, callee });
            Conduit { pair, claim }
        });
    }

    pub(super) fn on_conduit_event(
        &mut self,
        cx: &mut Context,
        key: Key<Conduit>,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        match (self.conduits.get(key).map(|conduit| conduit.pair), event) {
            (Some(Some(pair)), _) => self.on_subscription_event(cx, key, pair, event, incoming),
            (Some(None), Event::Response(response)) if response.is_final() => {
                let status = if response.is_success() { 200 } else { response.onward_status() };
                Pair::forward_response(&mut cx.stack, response, status, incoming.as_response());
                match self.conduits.remove(key).and_then(|conduit| conduit.claim) {
                    Some(mut claim) if response.is_success() => {
                        claim.confirm().into_iter().for_each(|claim| self.confirm(cx, claim))
                    }
                    Some(claim) => self.release(cx, claim),
                    None => {}
                }
            }
            _ => {}
        }
    }

    fn on_subscription_event(
        &mut self,
        cx: &mut Context,
        key: Key<Conduit>,
        pair: Pair,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let step = pair.step(&mut cx.stack, event);
        let mut draft = match step {
            Step::Request(..) => messages::other_request(incoming, incoming.info.as_ref()),
            Step::Response(..) => incoming.as_response(),
            Step::Over(..) => {
                self.conduits.remove(key);
                return;
            }
            Step::Acked(_) | Step::Nothing => return,
        };
        if let Step::Request(Side::Callee, _) | Step::Response(Side::Callee, _) = step {
            draft.copy(incoming, crate::wire::sip::HeaderName::PPreferredService);
            identity::map(cx, incoming).inspect(|session| _ = draft.contact(session, FOCUS_TAGS));
        }
        match step {
            Step::Request(_, request) => _ = pair.forward_request(&mut cx.stack, request, draft),
            Step::Response(_, response) => {
                Pair::forward_response(&mut cx.stack, response, response.onward_status(), draft)
            }
            _ => {}
        }
    }
}
