//! The interworking function.

use crate::base::Instant;
use crate::function::{Context, Incoming, Owner, Refusal};
use crate::stack::{Arrival, Event};

#[derive(Default)]
pub struct Iwf {}

impl Iwf {
    /// Whether a request comes from a radio gateway, whatever its Request-URI and whether or not the source is trusted.
    pub fn is_from_gateway(&self, _cx: &Context, _request: &Incoming<'_>) -> bool {
        false
    }

    pub fn on_gateway_request(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::MethodNotAllowed)
    }

    /// A request from a controlling function, for a radio user.
    pub fn on_terminating(
        &mut self,
        _cx: &mut Context,
        _arrival: Arrival,
        _request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        Err(Refusal::MethodNotAllowed)
    }

    pub fn on_event(&mut self, _cx: &mut Context, _owner: Owner, _event: Event, _incoming: &Incoming<'_>) {}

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
