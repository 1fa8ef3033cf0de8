//! Chat groups.
//!
//! | Files | Job |
//! |---|---|
//! | `entry`, `checks` | Getting a request to the group's core, and the checks that procedures share |
//! | `join`, `reinvite`, `alert` | The procedures that members start |
//! | `correction`, `priority`, `accept` | Their common steps: Resource-Priority, the change of state, the 200 |
//! | `announce`, `mailbox`, `notice`, `fanout` | Telling the members |
//! | `session`, `participant`, `departure`, `affiliation`, `conference` | Who is in the group and its call |
//! | `state`, `operate` | What is remembered, and what an operator may do to it |

mod accept;
mod affiliation;
mod alert;
mod announce;
mod checks;
mod conference;
mod correction;
mod departure;
mod entry;
mod fanout;
mod join;
mod mailbox;
mod notice;
mod operate;
mod participant;
mod priority;
mod reinvite;
mod session;
mod state;

use std::sync::Arc;

pub use fanout::{Delivery, Job};
pub use operate::GroupSummary;
pub use session::is_session_identity;

use crate::base::{GroupId, Key, Map, Posted, Slab, Wheel};
use crate::directory::Group;
use crate::function::{Context, Incoming, Owner, Usage};
use crate::stack::Event;
use affiliation::Watchers;
use conference::Subscription;
use fanout::Fanout;
use mailbox::Mailbox;
use participant::{Participant, ParticipantKey};
use state::GroupState;

type GroupKey = Key<GroupState>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Timer {
    /// The in-progress emergency group call timer.
    Tng2(GroupKey),
    /// The group call timer.
    Tng3(GroupKey),
    /// A caller has had its time to take the right priority.
    Correction(ParticipantKey),
    /// A re-INVITE may be tried again.
    Retry(ParticipantKey),
    /// An invitation that is no longer wanted has had its time to arrive.
    Withdrawal(ParticipantKey),
}

/// The groups that this core owns and that have been used.
#[derive(Default)]
pub(super) struct Groups {
    states: Slab<GroupState>,
    by_id: Map<GroupId, GroupKey>,
    pub tables: Tables,
}

/// What events and timers name directly, over all groups.
#[derive(Default)]
pub(super) struct Tables {
    /// By the secret in the session identity.
    sessions: Map<u64, GroupKey>,
    participants: Slab<Participant>,
    mailboxes: Slab<Mailbox>,
    subscriptions: Slab<Subscription>,
    watchers: Watchers,
    pub timers: Wheel<Timer>,
    pub jobs: Vec<Posted<Box<Job>>>,
    pub closing: bool,
}

impl Tables {
    pub fn occupancy(&self) -> [(&'static str, usize); 6] {
        [
            ("group sessions", self.sessions.len()),
            ("participants", self.participants.len()),
            ("mailboxes", self.mailboxes.len()),
            ("conference subscriptions", self.subscriptions.len()),
            ("affiliation subscriptions", self.watchers.len()),
            ("group timers", self.timers.len()),
        ]
    }
}

/// One group, with everything that a procedure on it needs. The procedures are its methods.
struct Focus<'a> {
    cx: &'a mut Context,
    key: GroupKey,
    group: &'a mut GroupState,
    tables: &'a mut Tables,
    fanout: Fanout,
}

impl Groups {
    fn key_of(&mut self, document: &Arc<Group>) -> GroupKey {
        *self
            .by_id
            .entry(document.id.clone())
            .or_insert_with(|| self.states.insert(GroupState::new(document)))
    }

    /// Runs a procedure, then sends what it has fanned out and ends the session if it left it empty.
    fn focus<R>(
        &mut self,
        cx: &mut Context,
        key: GroupKey,
        procedure: impl FnOnce(&mut Focus<'_>) -> R,
    ) -> Option<R> {
        let group = self.states.get_mut(key)?;
        let mut focus = Focus { cx, key, group, tables: &mut self.tables, fanout: Fanout::default() };
        let result = procedure(&mut focus);
        focus.post_jobs();
        focus.end_session_if_empty();
        Some(result)
    }

    fn focus_on_participant(
        &mut self,
        cx: &mut Context,
        key: ParticipantKey,
        procedure: impl FnOnce(&mut Focus<'_>),
    ) {
        if let Some(group) = self.tables.participants.get(key).map(|participant| participant.group) {
            self.focus(cx, group, procedure);
        }
    }

    pub fn on_event(&mut self, cx: &mut Context, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        match owner.usage {
            Usage::Participant => {
                let Some(key) = owner.key() else { return };
                self.focus_on_participant(cx, key, |focus| focus.on_participant_event(key, event, incoming));
            }
            Usage::Mailbox => {
                let Some((key, mailbox)) =
                    owner.key().and_then(|key| Some((key, self.tables.mailboxes.get(key)?)))
                else {
                    return;
                };
                self.focus(cx, mailbox.group, |focus| focus.on_mailbox_event(key, event));
            }
            Usage::Conference => {
                let Some((key, subscription)) =
                    owner.key().and_then(|key| Some((key, self.tables.subscriptions.get(key)?)))
                else {
                    return;
                };
                self.focus(cx, subscription.group, |focus| focus.on_subscription_event(key, event, incoming));
            }
            Usage::GroupEvents => self.on_watcher_event(cx, owner, event, incoming),
            _ => {}
        }
    }

    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        match self.tables.timers.pop(cx.clock.now) {
            Some(Timer::Tng2(group)) => _ = self.focus(cx, group, |focus| focus.on_tng2()),
            Some(Timer::Tng3(group)) => _ = self.focus(cx, group, |focus| focus.release_session()),
            Some(Timer::Correction(key)) => {
                self.focus_on_participant(cx, key, |focus| focus.end_correction(key, false))
            }
            Some(Timer::Retry(key)) => self.focus_on_participant(cx, key, |focus| focus.on_retry_timer(key)),
            Some(Timer::Withdrawal(key)) => self.focus_on_participant(cx, key, |focus| focus.end_dialog(key)),
            None => return false,
        }
        true
    }
}
