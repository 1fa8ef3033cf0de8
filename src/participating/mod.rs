//! The participating MCPTT function: it serves users, and stands between their clients and
//! whichever controlling function a call belongs to.

mod authentication;
mod call;
mod call_back;
mod conduit;
mod conference;
mod identity;
mod media;
mod message;
mod messages;
mod originating;
mod preestablished;
mod private;
mod registration;
mod reinvite;
mod terminating;
mod users;
mod waiting;

pub use identity::is_session_identity;
pub use preestablished::is_preestablished_uri;
pub use users::{Mail, UserSummary};

use crate::base::{Posted, Slab};
use crate::function::{Context, Incoming, Owner, Refusal, Usage};
use crate::stack::{Arrival, Event};
use crate::wire::sip::Method;
use call::Call;
use conduit::Conduit;
use users::Users;
use waiting::Waiting;

#[derive(Default)]
pub struct Participating {
    calls: Slab<Call>,
    conduits: Slab<Conduit>,
    waiting: Slab<Waiting>,
    preestablished: preestablished::Sessions,
    /// The users that this core owns.
    users: Users,
    /// For [`Participating::on_mail`] on the core that each names.
    pub mail: Vec<Posted<Mail>>,
}

impl Participating {
    /// A request from a client, for the originating function or for a session identity (TS 24.379 6.3.1).
    pub fn on_originating(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        match arrival.method {
            Method::Invite if incoming.is_private_call() => self.originate_private(cx, arrival, incoming),
            Method::Message if incoming.is_call_back() => self.originate_call_back(cx, arrival, incoming),
            Method::Refer => self.on_preestablished(cx, arrival, incoming),
            Method::Invite => self.originate(cx, arrival, incoming),
            Method::Message => self.originate_message(cx, arrival, incoming),
            Method::Subscribe if incoming.is_event("conference") => {
                self.subscribe_to_conference(cx, arrival, incoming)
            }
            Method::Subscribe | Method::Publish => self.on_user_request(cx, arrival, incoming),
            _ => Err(Refusal::MethodNotAllowed),
        }
    }

    /// A request from a controlling function, for one of our users.
    pub fn on_terminating(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        match arrival.method {
            Method::Invite if incoming.has_session_type("private") => {
                self.terminate_private(cx, arrival, incoming)
            }
            Method::Invite => self.terminate(cx, arrival, incoming),
            Method::Message => self.deliver_message(cx, arrival, incoming),
            _ => Err(Refusal::MethodNotAllowed),
        }
    }

    pub fn on_event(&mut self, cx: &mut Context, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        match owner.usage {
            Usage::Relay => {
                owner.key().into_iter().for_each(|key| self.on_call_event(cx, key, event, incoming))
            }
            Usage::Conduit => {
                owner.key().into_iter().for_each(|key| self.on_conduit_event(cx, key, event, incoming))
            }
            Usage::Admission => owner.key().into_iter().for_each(|key| self.on_waiting_event(cx, key, event)),
            Usage::Preestablished | Usage::SessionSearch => {
                self.on_preestablished_event(cx, owner, event, incoming)
            }
            _ => self.on_user_event(cx, owner, event, incoming),
        }
    }

    /// The size of each table that holds anything about a call or request.
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [
            ("relays", self.calls.len()),
            ("conduits", self.conduits.len()),
            ("waiting requests", self.waiting.len()),
        ]
        .into_iter()
        .chain(self.users.occupancy())
        .chain(self.preestablished.occupancy())
    }
}
