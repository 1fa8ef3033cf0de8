//! What sessions, anchors and bridges share.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::bridge::{BridgeId, BridgeTimer};
use super::preestablished::PreestablishedId;
use super::session::FloorTimer;
use super::terms::Terms;
use super::transport::{Location, Need, Role, Transport};
use super::{LegId, MediaCounters, MediaError, MediaEvent, SessionId};
use crate::base::{Instant, Random, TimerId, Wheel};
use crate::directory::Floor;

#[derive(Clone, Copy, Debug)]
pub(super) enum Timer {
    Floor(SessionId, FloorTimer),
    /// T8, which runs per participant.
    Revoke(LegId),
    /// T55 or T56.
    CallControl(PreestablishedId),
    Bridge(BridgeId, BridgeTimer),
}

pub(super) struct Context {
    pub now: Instant,
    pub settings: Floor,
    pub transport: Transport,
    pub wheel: Wheel<Timer>,
    pub events: VecDeque<MediaEvent>,
    pub random: Random,
    pub counters: Arc<MediaCounters>,
}

impl Context {
    pub fn start(&mut self, slot: &mut Option<TimerId>, after: Duration, timer: Timer) {
        self.wheel.restart(slot, self.now + after, timer);
    }

    /// Opens a leg on which we write the SDP, and returns our offer or answer with it.
    pub fn open_leg(
        &mut self,
        role: Role,
        mut terms: Terms,
        offerer: Option<Location>,
        need: Need,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        terms.originate(self.random.u32());
        let leg = self.transport.open(self.now, role, offerer, need)?;
        Ok((leg, self.transport.describe(leg, terms)?))
    }
}
