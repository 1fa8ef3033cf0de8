//! Private calls.

use super::Participating;
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::stack::{Arrival, Event};

impl Participating {
    pub(super) fn originate_private(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::UnsupportedSessionType)
    }

    pub(super) fn terminate_private(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::UnsupportedSessionType)
    }
}
