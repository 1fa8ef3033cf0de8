//! Requests that wait while the core that owns their user checks N6 and N2.

use super::Participating;
use super::users::{Claim, Mail};
use crate::base::Key;
use crate::function::{Context, Incoming, Refusal, Urgency, Usage};
use crate::stack::{Arrival, Draft, Event};
use crate::wire::sip::Method;

pub struct Waiting {
    arrival: Arrival,
    request: Draft,
}

impl Participating {
    pub(super) fn wait_for_admission(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        request: &Incoming<'_>,
        claim: Claim,
        urgency: Urgency,
    ) {
        let ticket = self.waiting.insert(Waiting { arrival, request: request.keep() });
        arrival.leg.inspect(|leg| _ = cx.stack.adopt(*leg, Usage::Admission.of(ticket)));
        let (owner, reply_to) = (cx.placement.of_user(&claim.user.id), cx.placement.here);
        self.post(owner, urgency, Mail::Admit { claim, urgency, ticket, reply_to });
    }

    pub(super) fn on_admitted(
        &mut self,
        cx: &mut Context,
        ticket: Key<Waiting>,
        verdict: Result<Claim, Refusal>,
    ) {
        let Some(Waiting { arrival, request }) = self.waiting.remove(ticket) else {
            return verdict.into_iter().for_each(|claim| self.release(cx, claim));
        };
        let forwarded = verdict.and_then(|claim| {
            let forwarded = Incoming::revive(&request, |request| match arrival.method {
                Method::Invite => self.forward_invite(cx, arrival, request, claim.clone()),
                Method::Refer => self.join_admitted(cx, arrival.transaction, request, claim.clone()),
                _ => self.forward_alert(cx, arrival, request, claim.clone()),
            });
            forwarded.inspect_err(|_| self.release(cx, claim))
        });
        if let Err(refusal) = forwarded {
            cx.refuse(arrival.transaction, refusal);
        }
    }

    pub(super) fn on_waiting_event(&mut self, cx: &mut Context, ticket: Key<Waiting>, event: Event) {
        match event {
            Event::Ended(..) => _ = self.waiting.remove(ticket),
            Event::Request(request) => cx.stack.respond(request.transaction, 481, Draft::new()),
            _ => {}
        }
    }
}
