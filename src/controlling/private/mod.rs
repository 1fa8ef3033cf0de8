//! Private calls.

use crate::base::Instant;
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::stack::{Arrival, Event};

#[derive(Default)]
pub(super) struct PrivateCalls {}

impl PrivateCalls {
    pub fn on_invite(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::UnsupportedSessionType)
    }

    pub fn on_event(&mut self, _cx: &mut Context, _owner: Owner, _event: Event, _incoming: &Incoming<'_>) {}

    /// T4 has expired in the media session with this tag.
    pub fn on_inactive(&mut self, _cx: &mut Context, _session: crate::media::SessionId, _tag: u64) {}

    pub fn run_timer(&mut self, _cx: &mut Context) -> bool {
        false
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        None
    }

    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        []
    }
}
