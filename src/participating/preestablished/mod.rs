//! Pre-established sessions.

use super::Participating;
use crate::directory::User;
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::media::MediaEvent;
use crate::stack::{Arrival, Event};

/// Whether the user part of a Request-URI looks like that of a pre-established session.
pub fn is_preestablished_uri(user: &str) -> bool {
    user.starts_with("p-")
}

#[derive(Default)]
pub(super) struct Sessions {}

impl Sessions {
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        []
    }
}

impl Participating {
    /// A request for the pre-established session identity or for a session's URI, and any REFER.
    pub fn on_preestablished(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::UnknownService)
    }

    /// True when a pre-established session of `user` has taken the INVITE, or is being sought for it.
    pub(super) fn offer_to_preestablished(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _invite: &Incoming<'_>,
        _user: &std::sync::Arc<User>,
    ) -> bool {
        false
    }

    pub(super) fn on_preestablished_event(
        &mut self,
        _cx: &mut Context,
        _owner: Owner,
        _event: Event,
        _incoming: &Incoming<'_>,
    ) {
    }

    pub fn on_media_event(&mut self, _cx: &mut Context, _event: MediaEvent) {}
}
