//! What an operator can ask of a shard, through [`super::Handoff::command`].

use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;

use super::node::stack_settings;
use super::{GroupSummary, Shard, UserSummary};
use crate::base::{GroupId, Key, UserId};
use crate::directory::Directory;
use crate::function::{CallKind, GroupRecord, PrivateRecord, Record, Role};

#[derive(Clone, Debug, Serialize)]
pub struct CallSummary {
    /// With the worker, it names the call to [`Shard::end_call`].
    #[serde(skip)]
    pub key: u64,
    pub worker: u16,
    pub role: Role,
    pub kind: CallKind,
    pub user: Option<UserId>,
    pub with: Option<Arc<str>>,
    pub answered: bool,
    pub emergency: bool,
    pub seconds: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mepp: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mepc: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mpea: Option<u8>,
}

impl Shard {
    /// Calls in progress go on. The listeners must be those of the old directory.
    pub fn reload(&mut self, directory: Arc<Directory>) {
        self.cx.stack.reconfigure(stack_settings(&directory));
        self.cx.media.set_floor_settings(directory.settings.floor);
        self.cx.admission.forget_credit();
        self.cx.directory = Rc::new(directory);
        self.participating.reload(&mut self.cx);
        self.controlling.reload(&mut self.cx);
    }

    /// Takes back what was recorded before a restart: all the records of the users that this core owns.
    pub fn restore_users(&mut self, records: Vec<Record>) {
        self.participating.restore(&mut self.cx, records);
    }

    /// Likewise for the pairs of users that it owns.
    pub fn restore_private(&mut self, records: Vec<PrivateRecord>) {
        self.controlling.restore_private(&self.cx, records);
    }

    /// Likewise for groups. It calls members back in, so every core must have its users first.
    pub fn restore_groups(&mut self, records: Vec<(GroupId, GroupRecord)>) {
        self.controlling.restore(&mut self.cx, records.into_iter());
    }

    /// For the core that owns the user.
    pub fn user(&self, id: &UserId) -> Option<UserSummary> {
        self.participating.summary(&self.cx, id)
    }

    /// Refuses new calls from now on, emergencies excepted.
    pub fn drain(&mut self) {
        self.cx.admission.draining = true;
    }

    /// Ends every call and subscription. It is done when no leg is left.
    pub fn release_all(&mut self) {
        self.controlling.stop_inviting();
        for leg in self.cx.stack.sip_legs() {
            self.cx.stack.abort(leg);
        }
    }

    /// A pre-established session does not count, since it never ends by itself.
    pub fn has_calls(&self) -> bool {
        self.cx.calls.iter().any(|(_, call)| call.kind != CallKind::Preestablished)
    }

    pub fn has_legs(&self) -> bool {
        self.cx.stack.occupancy().legs > 0
    }

    /// The calls from a position in the table on, each with the position after it.
    pub fn calls(&self, from: u32) -> impl Iterator<Item = (CallSummary, u32)> {
        self.cx.calls.iter_from(from).map(|(key, call)| {
            let [mepp, mepc, mpea] = call.iwf_states.map_or([None; 3], |states| states.map(Some));
            let summary = CallSummary {
                key: key.to_bits(),
                worker: self.cx.placement.here.0,
                role: call.role,
                kind: call.kind,
                user: call.user.clone(),
                with: call.with.clone(),
                answered: call.answered,
                emergency: call.emergency,
                seconds: (self.cx.clock.now - call.started).as_secs(),
                mepp,
                mepc,
                mpea,
            };
            (summary, key.index() + 1)
        })
    }

    /// False when there is no such call.
    pub fn end_call(&mut self, key: u64) -> bool {
        let leg = Key::from_bits(key).and_then(|key| self.cx.calls.get(key)).map(|call| call.leg);
        leg.inspect(|leg| self.cx.stack.abort(*leg)).is_some()
    }

    /// The state of a group, if it is controlled here and this core owns it.
    pub fn group(&self, id: &GroupId) -> Option<GroupSummary> {
        self.controlling.summary(&self.cx, id)
    }

    /// Ends a group's emergency or imminent peril and its alerts, and tells the members. False
    /// when there was none. For the core that owns the group.
    pub fn clear_emergency(&mut self, id: &GroupId) -> bool {
        self.controlling.clear_emergency(&mut self.cx, id)
    }

    /// The size of every table that calls and requests fill. All are empty once the last call has
    /// ended and its timers have run.
    pub fn occupancy(&self) -> Vec<(&'static str, usize)> {
        let (stack, media) = (self.cx.stack.occupancy(), self.cx.media.tables());
        let mut tables = vec![
            ("calls", self.cx.calls.len()),
            ("legs", stack.legs),
            ("transactions", stack.transactions),
            ("tombstones", stack.tombstones),
            ("stack timers", stack.timers),
            ("bridges", self.cx.bridges.len()),
            ("fan-out jobs", self.fanout.len()),
            ("media sessions", media.sessions + media.anchors + media.preestablished + media.bridges),
            ("media legs", media.legs),
            ("media ports", media.bound_ports),
            ("media timers", media.timers),
        ];
        tables.extend(self.participating.occupancy());
        tables.extend(self.controlling.occupancy());
        tables.extend(self.iwf.occupancy());
        tables
    }
}
