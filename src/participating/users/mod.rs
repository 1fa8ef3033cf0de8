//! The mutable state of the users that this core owns, and the mail by which other cores reach it.

mod claims;

pub use claims::Claim;

use super::Participating;
use super::waiting::Waiting;
use crate::base::Instant;
use crate::base::{ClientId, CoreId, GroupId, Key, Map, Posted, Set, UserId};
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::function::{Record, Urgency};
use crate::stack::{Arrival, Event};

#[derive(Clone, Debug, serde::Serialize)]
pub struct UserSummary {
    pub id: UserId,
    pub bound: bool,
}

#[derive(Default)]
pub(super) struct Users {
    /// For N6: the groups that each user has calls in, and how many in each.
    calls: Map<UserId, Map<GroupId, u32>>,
    /// For N2. Affiliations from the configuration are not repeated here.
    affiliations: Map<UserId, Set<(GroupId, Option<ClientId>)>>,
}

impl Users {
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [("users in group calls", self.calls.len())]
    }
}

#[derive(Debug)]
pub enum Mail {
    Admit {
        claim: Claim,
        urgency: Urgency,
        ticket: Key<Waiting>,
        reply_to: CoreId,
    },
    Admitted {
        ticket: Key<Waiting>,
        verdict: Result<Claim, Refusal>,
    },
    /// A call that the user was invited to, which counts but is never refused.
    Count(Claim),
    Confirm(Claim),
    Release(Claim),
    /// The core that sends it has gained, or lost, a pre-established session of the user.
    Preestablished {
        user: UserId,
        core: CoreId,
        present: bool,
    },
}

impl Participating {
    pub(super) fn post(&mut self, to: CoreId, urgency: Urgency, mail: Mail) {
        self.mail.push(Posted { to, lane: urgency.lane(), handoff: mail });
    }

    /// Settles who sent a request that starts a dialog or stands alone. False when it has been
    /// challenged or refused instead.
    pub fn identify(&mut self, cx: &mut Context, arrival: Arrival, request: &mut Incoming<'_>) -> bool {
        let known = !matches!(request.sender, crate::function::Sender::Unknown);
        if !known {
            let draft = cx.refusal(Refusal::Untrusted);
            cx.stack.refuse_once(arrival.transaction, Refusal::Untrusted.status(), draft);
        }
        known
    }

    pub fn on_register(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::MethodNotAllowed)
    }

    /// A PUBLISH or SUBSCRIBE about a user.
    pub(super) fn on_user_request(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::BadEvent)
    }

    pub(super) fn on_user_event(
        &mut self,
        _cx: &mut Context,
        _owner: Owner,
        _event: Event,
        _incoming: &Incoming<'_>,
    ) {
    }

    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        self.run_search_timer(cx)
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.preestablished.next_deadline()
    }

    pub fn reload(&mut self, _cx: &mut Context) {}

    /// The records of the users that this core owns.
    pub fn restore(&mut self, _cx: &mut Context, _records: Vec<Record>) {}

    /// For the core that owns the user.
    pub fn summary(&self, cx: &Context, id: &UserId) -> Option<UserSummary> {
        cx.directory.user(id.as_str()).map(|user| UserSummary { id: id.clone(), bound: cx.is_bound(user) })
    }

    pub fn on_mail(&mut self, cx: &mut Context, mail: Mail) {
        match mail {
            Mail::Admit { claim, urgency, ticket, reply_to } => {
                let verdict = self.users.admit(claim, urgency);
                self.post(reply_to, urgency, Mail::Admitted { ticket, verdict });
            }
            Mail::Admitted { ticket, verdict } => self.on_admitted(cx, ticket, verdict),
            Mail::Count(claim) => self.users.count(&claim),
            Mail::Confirm(claim) => self.users.confirm(claim),
            Mail::Release(claim) => self.users.release(claim),
            Mail::Preestablished { user, core, present } => cx.registry.update(&user, |reach| {
                if present {
                    reach.preestablished.push(core);
                } else if let Some(oldest) = reach.preestablished.iter().position(|other| *other == core) {
                    reach.preestablished.remove(oldest);
                }
            }),
        }
    }
}
