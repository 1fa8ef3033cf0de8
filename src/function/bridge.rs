//! Carries a request, and the leg that it opens, between a peer and the core whose state it concerns.
//!
//! A SIP dialog lives on the core of its Call-ID; a group or user lives on its own. A bridge joins
//! the dialog to a link and changes nothing that passes, so the procedure runs wholly on one core.

use super::{CallKey, CallRecord, Context, Incoming, Owner, Urgency, Usage};
use crate::stack::{Arrival, Event, Outgoing, Pair, Step, Target};
use crate::wire::sip::Method;

pub struct Bridge {
    pair: Pair,
    call: Option<CallKey>,
}

impl Context {
    /// `call` is for a bridge that is all there is of a call on this core.
    pub fn bridge(
        &mut self,
        arrival: Arrival,
        incoming: &Incoming<'_>,
        target: Target<'_>,
        urgency: Urgency,
        call: Option<CallRecord>,
    ) {
        let bridge = arrival.leg.map(|caller| {
            let call = call.map(|record| self.open_call(record));
            (caller, self.bridges.insert(Bridge { pair: Pair { caller, callee: caller }, call }))
        });
        let owner = bridge.map_or(Usage::Bridge.stateless(), |(_, key)| Usage::Bridge.of(key));
        let request = Outgoing {
            method: arrival.method,
            target,
            owner,
            relayed: Some(arrival.transaction),
            lane: urgency.lane(),
        };
        let callee = self.stack.send(request, incoming.keep());
        if let (Some((caller, key)), Some(callee)) = (bridge, callee) {
            self.stack.adopt(caller, owner);
            self.bridges.get_mut(key).into_iter().for_each(|bridge| bridge.pair.callee = callee);
        }
    }

    /// Bridges two legs that exist already, and gives their new owner.
    pub fn bridge_legs(&mut self, pair: Pair) -> Owner {
        let owner = Usage::Bridge.of(self.bridges.insert(Bridge { pair, call: None }));
        self.stack.adopt(pair.caller, owner);
        self.stack.adopt(pair.callee, owner);
        owner
    }

    pub fn on_bridge_event(&mut self, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        let found = owner.key().and_then(|key| Some((key, self.bridges.get(key)?)));
        let Some((key, &Bridge { pair, call })) = found else {
            if let Event::Response(response) = event {
                Pair::forward_response(&mut self.stack, response, response.onward_status(), incoming.keep());
            }
            return;
        };
        match pair.step(&mut self.stack, event) {
            Step::Request(_, request) if request.method == Method::Invite && incoming.body.is_empty() => {
                self.stack.answer_unchanged(request.leg, request.transaction);
            }
            Step::Request(_, request) => {
                if incoming.emergency() == Some(true) {
                    self.stack.expedite(pair.caller);
                    self.stack.expedite(pair.callee);
                }
                let mut draft = incoming.keep();
                draft.line("");
                pair.forward_request(&mut self.stack, request, draft);
            }
            Step::Response(_, response) => {
                call.filter(|_| response.opening && response.is_success())
                    .inspect(|call| self.call_answered(*call));
                Pair::forward_response(&mut self.stack, response, response.onward_status(), incoming.keep());
            }
            Step::Over(..) => {
                call.inspect(|call| self.close_call(*call));
                self.bridges.remove(key);
            }
            Step::Acked(_) | Step::Nothing => {}
        }
    }
}
