//! Private calls (TS 24.379 11.1.1.4).
//!
//! The emergency state belongs to a pair of users and outlives their calls, so every call runs on
//! the core that owns its pair. A pair may have any number of calls at once.

mod audit;
mod call;
mod emergency;
mod reinvite;
mod setup;

use crate::base::{Instant, Key, Slab, Wheel};
use crate::function::{Context, Incoming, Owner, PrivateRecord};
use crate::media::SessionId;
use crate::stack::{Draft, Event};
use call::{Call, Course};
use emergency::{Direction, Emergencies};

#[derive(Default)]
pub(super) struct PrivateCalls {
    /// Bounded by `limits.max_calls`, which every call has passed at one function or another.
    calls: Slab<Call>,
    /// The private call timer of each call.
    timers: Wheel<Key<Call>>,
    emergencies: Emergencies,
}

impl PrivateCalls {
    pub fn on_event(&mut self, cx: &mut Context, owner: Owner, event: Event, incoming: &Incoming<'_>) {
        match (owner.key().and_then(|key| Some((key, self.calls.get_mut(key)?))), event) {
            (Some((key, call)), _) => {
                if call.on_event(cx, &mut self.emergencies, event, incoming) == Course::Over {
                    self.release(cx, key);
                }
            }
            (None, Event::Request(request)) => cx.stack.respond(request.transaction, 481, Draft::new()),
            (None, _) => {}
        }
    }

    /// 6.3.8.2: T4 has expired.
    pub fn on_inactive(&mut self, cx: &mut Context, session: SessionId, tag: u64) {
        let is_ours = |key: &Key<Call>| self.calls.get(*key).is_some_and(|call| call.session == session);
        if let Some(key) = Key::from_bits(tag).filter(is_ours) {
            self.release(cx, key);
        }
    }

    /// 6.3.8.2: a call has reached its maximum duration.
    pub fn run_timer(&mut self, cx: &mut Context) -> bool {
        self.timers.pop(cx.clock.now).inspect(|key| self.release(cx, *key)).is_some()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    pub fn reload(&mut self, cx: &Context) {
        self.emergencies.forget_strangers(cx);
    }

    pub fn restore(&mut self, cx: &Context, records: Vec<PrivateRecord>) {
        for PrivateRecord { by, towards, emergency, alert } in records {
            self.emergencies.declare(cx, Direction { from: &by, to: &towards }, emergency, alert);
        }
        self.emergencies.forget_strangers(cx);
    }

    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [("private calls", self.calls.len()), ("private call timers", self.timers.len())]
    }

    fn release(&mut self, cx: &mut Context, key: Key<Call>) {
        let Some(mut call) = self.calls.remove(key) else { return };
        self.timers.stop(&mut call.timer);
        call.pair.hang_up(&mut cx.stack);
        cx.media.close_session(call.session);
        call.records().for_each(|record| cx.close_call(record));
    }
}
