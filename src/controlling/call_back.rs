//! Private call call-back.

use crate::function::{Context, Incoming, Owner, Refusal};
use crate::stack::{Arrival, Event};

pub(super) fn on_message(
    _cx: &mut Context,
    _arrival: Arrival,
    _request: &Incoming<'_>,
) -> Result<(), Refusal> {
    Err(Refusal::MethodNotAllowed)
}

pub(super) fn on_event(_cx: &mut Context, _event: Event, _incoming: &Incoming<'_>) {}
