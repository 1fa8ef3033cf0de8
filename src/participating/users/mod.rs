//! The mutable state of the users that this core owns, and the mail by which other cores reach it.
//!
//! | Files | Job |
//! |---|---|
//! | `account` | What is known of one user, and what follows any change to it |
//! | `bindings`, `settings` | Where its clients are, and what they have published of themselves |
//! | `affiliation`, `claims` | Its groups, as its clients publish them and as its calls imply them |
//! | `errands` | Agreeing those with each group's controlling function |
//! | `subscriptions` | Telling its clients |
//! | `operate` | An operator's questions, a reload, a restart |

mod account;
mod affiliation;
mod bindings;
mod claims;
mod errands;
mod operate;
mod settings;
mod subscriptions;

use std::sync::Arc;

pub use affiliation::{AffiliationChange, Wanted};
pub use bindings::{Contact, Logon, Registration};
pub use claims::Claim;
pub use operate::UserSummary;
pub use settings::SettingsChange;

use super::Participating;
use super::waiting::Waiting;
use crate::base::{ClientId, CoreId, GroupId, Instant, Key, Map, Posted, Slab, UserId, Wheel};
use crate::directory::User;
use crate::function::{Context, Incoming, Owner, Refusal, Urgency, Usage};
use crate::stack::{Arrival, Draft, Event, ServerId};
use account::{Account, Served};
use errands::Errand;
use subscriptions::Subscription;

/// One device of a user. `None` is one that has given no ID.
type Client = Option<ClientId>;

#[derive(Default)]
pub(super) struct Users {
    /// For N6: the groups that each user has calls in, and how many in each.
    calls: Map<UserId, Map<GroupId, u32>>,
    /// Of the users about whom there is more to know than the configuration says.
    accounts: Map<UserId, Account>,
    tables: Tables,
}

/// What events and timers name directly, over all users.
#[derive(Default)]
struct Tables {
    subscriptions: Slab<Subscription>,
    errands: Slab<Errand>,
    timers: Wheel<UserId>,
}

impl Users {
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [
            ("users in group calls", self.calls.len()),
            ("user subscriptions", self.tables.subscriptions.len()),
            ("affiliation errands", self.tables.errands.len()),
        ]
    }

    /// Runs a procedure on a user's account, and then whatever follows from what it changed.
    fn serve<R>(
        &mut self,
        cx: &mut Context,
        user: &Arc<User>,
        procedure: impl FnOnce(&mut Served<'_>) -> R,
    ) -> R {
        let account = self.accounts.entry(user.id.clone()).or_insert_with(|| Account::new(user.clone()));
        let mut served = Served::new(cx, account, &mut self.tables);
        let result = procedure(&mut served);
        served.commit();
        if account.is_empty() {
            self.accounts.remove(&user.id);
        }
        result
    }

    fn serve_existing(&mut self, cx: &mut Context, id: &UserId, procedure: impl FnOnce(&mut Served<'_>)) {
        if let Some(user) = self.accounts.get(id).map(|account| account.user.clone()) {
            self.serve(cx, &user, procedure);
        }
    }
}

/// A REGISTER or PUBLISH that has passed every check that needs nothing of its user's state.
#[derive(Debug)]
pub enum UserRequest {
    Register(Registration),
    ThirdParty { logon: Logon, client: Client, seconds: u64 },
    Settings(SettingsChange),
    Affiliations(AffiliationChange),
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
    Request {
        user: UserId,
        request: Box<UserRequest>,
        transaction: ServerId,
        reply_to: CoreId,
    },
    /// The 200 to a request, or why there is none.
    Response {
        transaction: ServerId,
        verdict: Result<Box<Draft>, Refusal>,
    },
    /// Another user has logged on at this public identity.
    Displaced {
        user: UserId,
        identity: Arc<str>,
    },
}

impl Participating {
    pub(super) fn post(&mut self, to: CoreId, urgency: Urgency, mail: Mail) {
        self.mail.push(Posted { to, lane: urgency.lane(), handoff: mail });
    }

    pub(super) fn ask_owner(
        &mut self,
        cx: &Context,
        arrival: Arrival,
        user: Arc<User>,
        request: UserRequest,
    ) {
        let (transaction, reply_to) = (arrival.transaction, cx.placement.here);
        let mail = Mail::Request { user: user.id.clone(), request: Box::new(request), transaction, reply_to };
        self.post(cx.placement.of_user(&user.id), Urgency::Ordinary, mail);
    }

    pub(super) fn on_user_event(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        match owner.usage {
            Usage::UserEvents => self.users.on_subscription_event(cx, owner, event, incoming),
            _ => self.users.on_errand_event(cx, owner, event, incoming),
        }
    }

    /// Runs one timer that is due. False when there is none.
    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        let due = self.users.tables.timers.pop(cx.clock.now);
        due.inspect(|user| self.users.serve_existing(cx, user, |served| served.on_timer())).is_some()
            || self.run_search_timer(cx)
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.users.tables.timers.next_deadline().into_iter().chain(self.preestablished.next_deadline()).min()
    }

    pub fn on_mail(&mut self, cx: &mut Context, mail: Mail) {
        match mail {
            Mail::Admit { claim, urgency, ticket, reply_to } => {
                let verdict = self.users.admit(cx, claim, urgency);
                self.post(reply_to, urgency, Mail::Admitted { ticket, verdict });
            }
            Mail::Admitted { ticket, verdict } => self.on_admitted(cx, ticket, verdict),
            Mail::Count(claim) => self.users.count(&claim),
            Mail::Confirm(claim) => self.users.confirm(cx, claim),
            Mail::Release(claim) => self.users.release(cx, claim),
            Mail::Preestablished { user, core, present } => cx.registry.update(&user, |reach| {
                if present {
                    reach.preestablished.push(core);
                } else if let Some(oldest) = reach.preestablished.iter().position(|other| *other == core) {
                    reach.preestablished.remove(oldest);
                }
            }),
            Mail::Request { user, request, transaction, reply_to } => {
                // A reload may have taken the user out since.
                let user = cx.directory.user(user.as_str()).cloned().ok_or(Refusal::UserUnknown);
                let verdict =
                    user.and_then(|user| self.users.serve(cx, &user, |served| served.perform(*request)));
                // In the first lane, so that the client has it before any request that it brings about.
                self.post(
                    reply_to,
                    Urgency::Emergency,
                    Mail::Response { transaction, verdict: verdict.map(Box::new) },
                );
            }
            Mail::Response { transaction, verdict: Ok(ok) } => cx.stack.respond(transaction, 200, *ok),
            Mail::Response { transaction, verdict: Err(refusal) } => cx.refuse(transaction, refusal),
            Mail::Displaced { user, identity } => self.users.serve_existing(cx, &user, |served| {
                served.unbind(|binding| binding.public_identity == identity)
            }),
        }
    }
}
