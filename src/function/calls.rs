//! The calls on one core, as an operator counts and lists them.
//!
//! A call is what one role does for one peer: a relayed call, a participant whose participating
//! function is elsewhere, a pre-established session. Links within the process add none.

use std::sync::Arc;

use serde::Serialize;

use super::Context;
use crate::base::{Instant, Key, Slab, UserId};
use crate::stack::LegId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Participating,
    Controlling,
    Iwf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CallKind {
    Group,
    Private,
    Preestablished,
}

#[derive(Clone, Debug)]
pub struct CallRecord {
    pub role: Role,
    pub kind: CallKind,
    pub user: Option<UserId>,
    /// The group, or the other party. It may be a peer's text.
    pub with: Option<Arc<str>>,
    /// Aborting this leg ends the call.
    pub leg: LegId,
    pub emergency: bool,
    pub answered: bool,
    pub started: Instant,
    /// MEPP, MEPC and MPEA, by their numbers in TS 24.379 annex G.
    pub iwf_states: Option<[u8; 3]>,
}

pub type CallKey = Key<CallRecord>;
pub type Calls = Slab<CallRecord>;

impl CallRecord {
    pub fn new(role: Role, kind: CallKind, leg: LegId, started: Instant) -> CallRecord {
        CallRecord {
            role,
            kind,
            user: None,
            with: None,
            leg,
            emergency: false,
            answered: false,
            started,
            iwf_states: None,
        }
    }
}

impl Context {
    pub fn open_call(&mut self, record: CallRecord) -> CallKey {
        let key = self.calls.insert(record);
        self.counters.calls_started.increment();
        self.counters.calls.set(self.calls.len() as u64);
        key
    }

    pub fn call_answered(&mut self, key: CallKey) {
        if let Some(call) = self.calls.get_mut(key).filter(|call| !call.answered) {
            call.answered = true;
            self.counters.setup_time.record(self.clock.now - call.started);
        }
    }

    /// Follows an `<emergency-ind>` that has taken effect.
    pub fn call_in_emergency(&mut self, key: CallKey, indication: Option<bool>) {
        if let (Some(call), Some(emergency)) = (self.calls.get_mut(key), indication) {
            call.emergency = emergency;
        }
    }

    pub fn close_call(&mut self, key: CallKey) {
        self.calls.remove(key);
        self.counters.calls.set(self.calls.len() as u64);
    }
}
