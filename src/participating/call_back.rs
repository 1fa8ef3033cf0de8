//! Private call call-back.

use super::Participating;
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::stack::{Arrival, Event};

impl Participating {
    pub(super) fn originate_call_back(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::MethodNotAllowed)
    }
}
