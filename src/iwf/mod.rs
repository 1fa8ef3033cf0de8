//! The interworking function (TR 24.883): it stands in for the MCPTT clients of radio users, and
//! reaches those users by plain SIP and RTP through their gateways.
//!
//! | File | Procedure |
//! |---|---|
//! | `terminating` | A controlling function calls a radio user |
//! | `originating`, `recognition` | A radio user calls |
//! | `call` | The two legs, from the callee's answer to the end |
//! | `reinvite` | 111.1.1.2.1.3: a re-INVITE from the MCPTT side |
//! | `upgrade` | The radio user starts or cancels an emergency |
//! | `gateway` | Re-INVITEs from and to the gateway |
//! | `message` | Alerts and call-back requests, as text |
//! | `states`, `priority` | What each side knows of an emergency |
//!
//! A call stays on the core where its INVITE arrived.

mod call;
mod gateway;
mod message;
mod originating;
mod priority;
mod recognition;
mod reinvite;
mod states;
mod terminating;
mod upgrade;

pub use recognition::calling_radio_user;

use crate::base::{Instant, Key, Slab, Wheel};
use crate::directory::{Location, User};
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::media::BridgeSide;
use crate::stack::{Arrival, Event, Hop, Target};
use crate::wire::sip::Method;
use call::Call;

/// Each ends the pause before a re-INVITE is tried again on one side of a call.
type Timers = Wheel<(Key<Call>, BridgeSide)>;

#[derive(Default)]
pub struct Iwf {
    calls: Slab<Call>,
    timers: Timers,
}

impl Iwf {
    /// A request from a controlling function, for a radio user.
    pub fn on_terminating(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let user = cx.addressee(request).ok_or(Refusal::UnknownCallee)?.clone();
        let gateway = gateway_of(&user).ok_or(Refusal::UnknownCallee)?;
        match arrival.method {
            Method::Invite => self.terminate(cx, arrival, request, &user, gateway),
            Method::Message => message::deliver(cx, arrival, request, gateway),
            _ => Err(Refusal::MethodNotAllowed),
        }
    }

    pub fn on_event(&mut self, cx: &mut Context, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        match (owner.key(), event) {
            (Some(key), Event::Ended(..)) => {
                self.calls.remove(key).into_iter().for_each(|call| call.end(cx, &mut self.timers));
            }
            (Some(key), _) => {
                if let Some(call) = self.calls.get_mut(key) {
                    call.on_event(cx, &mut self.timers, event, incoming);
                }
            }
            (None, Event::Response(response)) => message::on_response(cx, response, incoming),
            (None, _) => {}
        }
    }

    /// Runs one timer that is due. False when there is none.
    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        let Some((key, side)) = self.timers.pop(cx.clock.now) else { return false };
        if let Some(call) = self.calls.get_mut(key) {
            call.on_pause_over(cx, side);
        }
        true
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [("interworked calls", self.calls.len()), ("interworking timers", self.timers.len())]
    }
}

fn gateway_of(user: &User) -> Option<Target<'_>> {
    let Location::Gateway { uri, destination } = &user.location else { return None };
    Some(Target::new(uri, Hop::Destination(destination.clone())))
}
