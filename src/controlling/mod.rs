//! The controlling MCPTT function: it owns group sessions, and decides who is in them and what
//! state they are in.
//!
//! Everything about a group happens on the one core that owns it, over links. The dialogs of its
//! participants stay on whichever cores their Call-IDs name.

mod call_back;
mod group;
mod indicators;
mod private;

pub use group::{Delivery, GroupSummary, Job, is_session_identity};

use crate::base::{GroupId, Instant, Posted};
use crate::function::{Context, GroupRecord, Incoming, Owner, PrivateRecord, Refusal, Usage};
use crate::media::SessionId;
use crate::stack::{Arrival, Event};
use crate::wire::sip::Method;
use group::Groups;

#[derive(Default)]
pub struct Controlling {
    groups: Groups,
    private: private::PrivateCalls,
}

impl Controlling {
    /// A request for the controlling function or for one of its session identities (TS 24.379 6.3.1).
    pub fn on_request(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        match arrival.method {
            Method::Invite if incoming.is_private_call() => self.private.on_invite(cx, arrival, incoming),
            Method::Message if incoming.is_call_back() => call_back::on_message(cx, arrival, incoming),
            _ => self.groups.on_request(cx, arrival, incoming),
        }
    }

    pub fn on_event(&mut self, cx: &mut Context, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        match owner.usage {
            Usage::PrivateCall => self.private.on_event(cx, owner, event, incoming),
            Usage::CallBack => call_back::on_event(cx, event, incoming),
            _ => self.groups.on_event(cx, owner, event, incoming),
        }
    }

    /// T4 has expired, which ends a private call (6.3.8.2). A chat session has none (6.3.8.1).
    pub fn on_inactive(&mut self, cx: &mut Context, session: SessionId, tag: u64) {
        self.private.on_inactive(cx, session, tag);
    }

    /// Runs one timer that is due. False when there is none.
    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        self.groups.run_timer(cx) || self.private.run_timer(cx)
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.groups.tables.timers.next_deadline().into_iter().chain(self.private.next_deadline()).min()
    }

    /// Fan-out for the cores that each job names.
    pub fn jobs(&mut self) -> &mut Vec<Posted<Box<Job>>> {
        &mut self.groups.tables.jobs
    }

    pub fn reload(&mut self, cx: &mut Context) {
        self.groups.reload(cx);
        self.private.reload(cx);
    }

    pub fn restore(&mut self, cx: &mut Context, records: impl Iterator<Item = (GroupId, GroupRecord)>) {
        self.groups.restore(cx, records);
    }

    pub fn restore_private(&mut self, cx: &Context, records: Vec<PrivateRecord>) {
        self.private.restore(cx, records);
    }

    /// For shutdown: members who lose their dialog from now on are not called back in.
    pub fn stop_inviting(&mut self) {
        self.groups.tables.closing = true;
    }

    pub fn summary(&self, cx: &Context, group: &GroupId) -> Option<GroupSummary> {
        self.groups.summary(cx, group)
    }

    pub fn clear_emergency(&mut self, cx: &mut Context, group: &GroupId) -> bool {
        self.groups.clear_emergency(cx, group)
    }

    /// The size of each table that holds anything about a call or request.
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        self.groups.tables.occupancy().into_iter().chain(self.private.occupancy())
    }
}
