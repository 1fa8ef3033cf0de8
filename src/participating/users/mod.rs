//! The mutable state of the users that this core owns, and the mail by which other cores reach it.

mod claims;

pub use claims::Claim;

use super::Participating;
use super::waiting::Waiting;
use crate::base::{ClientId, CoreId, GroupId, Key, Map, Posted, Set, UserId};
use crate::function::{Context, Refusal, Urgency};

#[derive(Default)]
pub(super) struct Users {
    /// For N6: the groups that each user has calls in, and how many in each.
    calls: Map<UserId, Map<GroupId, u32>>,
    /// For N2. Affiliations from the configuration are not repeated here.
    affiliations: Map<UserId, Set<(GroupId, Option<ClientId>)>>,
}

impl Users {
    pub fn in_calls(&self) -> usize {
        self.calls.len()
    }
}

#[derive(Debug)]
pub enum Mail {
    Admit { claim: Claim, urgency: Urgency, ticket: Key<Waiting>, reply_to: CoreId },
    Admitted { ticket: Key<Waiting>, verdict: Result<Claim, Refusal> },
    /// A call that the user was invited to, which counts but is never refused.
    Count(Claim),
    Confirm(Claim),
    Release(Claim),
}

impl Participating {
    pub(super) fn post(&mut self, to: CoreId, urgency: Urgency, mail: Mail) {
        self.mail.push(Posted { to, lane: urgency.lane(), handoff: mail });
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
        }
    }
}
