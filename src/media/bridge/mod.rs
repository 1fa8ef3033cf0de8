//! The IWF's media: plain RTP to a radio gateway on one side, an MCPTT client's role on the other.

mod floor;

use std::collections::VecDeque;
use std::time::Duration;

use floor::Permission;

use super::amr::{Activity, Payload};
use super::context::{Context, Timer};
use super::terms::{Policy, Speech, Terms};
use super::transport::{Channel, Need, Role};
use super::{LegId, MediaError, MediaPlane, Remote};
use crate::base::{Instant, Key, TimerId};
use crate::wire::rtp::Rtp;
use crate::wire::sdp::{FloorParameters, Streams};

/// The radio user has stopped talking after this long without voice.
const HANG_TIME: Duration = Duration::from_millis(600);
/// For this long after a gateway starts sending speech frames they count as voice whatever their
/// VAD flag says: a radio is keyed before its user speaks.
const KEY_UP_TIME: Duration = Duration::from_secs(2);
/// The packets held while the floor is being asked for: a second at the usual `ptime`.
const MAX_HELD_PACKETS: usize = 50;

pub(super) type BridgeId = Key<Bridge>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BridgeSide {
    Radio,
    Mcptt,
}

impl BridgeSide {
    pub const fn other(self) -> BridgeSide {
        match self {
            BridgeSide::Radio => BridgeSide::Mcptt,
            BridgeSide::Mcptt => BridgeSide::Radio,
        }
    }

    /// Either side may have either packing, since we repack. We do not queue: by the time its turn
    /// came, the radio user would have finished.
    pub(super) fn policy(self, ssrc: u32) -> Policy {
        let floor = FloorParameters { queueing: false, floor_ssrc: Some(ssrc), ..FloorParameters::ANY };
        Policy { speech: None, floor: (self == BridgeSide::Mcptt).then_some(floor) }
    }

    fn offer(self, speech: Speech, floor_control: bool) -> Terms {
        if self == BridgeSide::Mcptt {
            return Terms::offering(speech, floor_control.then(FloorParameters::default));
        }
        // Many gateways and phones know only one packing.
        let mut other = speech.format;
        other.octet_aligned = !other.octet_aligned;
        other.payload_type = if other.payload_type == 96 { 97 } else { 96 };
        let mut terms = Terms::offering(speech, None);
        terms.alternative = Some(other);
        terms
    }
}

/// A new bridge. Each leg comes with our SDP for it.
#[derive(Debug)]
pub struct BridgeLegs {
    pub caller: LegId,
    /// The answer to the caller's offer; or, if it made none, an offer.
    pub answer: Vec<u8>,
    pub callee: LegId,
    pub offer: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum BridgeTimer {
    Hang,
    /// T100, T101, or the pause after a refusal.
    Floor,
}

#[derive(Debug)]
pub(super) struct Bridge {
    id: BridgeId,
    /// Per side.
    legs: [LegId; 2],
    pub ssrc: u32,
    connected: bool,
    permission: Permission,
    floor_timer: Option<TimerId>,
    /// Runs while the radio user is talking.
    hang_timer: Option<TimerId>,
    /// The first and the latest speech frame of the gateway's present transmission.
    transmission: Option<(Instant, Instant)>,
    held: VecDeque<Box<[u8]>>,
}

impl MediaPlane {
    /// Bridges a call that comes from the side `from`. `floor_control` says whether to offer it to
    /// the MCPTT side; a caller on that side decides for itself. The callee's answer goes to
    /// [`MediaPlane::take_answer`], and media flows from [`MediaPlane::connect`] on.
    pub fn open_bridge(
        &mut self,
        from: BridgeSide,
        offer: Option<Remote<'_>>,
        floor_control: bool,
        emergency: bool,
    ) -> Result<BridgeLegs, MediaError> {
        let (cx, need) = (&mut self.cx, Need { emergency, ..Need::default() });
        let ssrc = cx.random.u32();
        let (terms, location) = match offer {
            None => (from.offer(Speech::default(), floor_control), None),
            Some(offer) => {
                let streams = offer.offered()?;
                Bridge::check_profile(&streams)?;
                (
                    Terms::answering(&streams, from.policy(ssrc))?,
                    Some(cx.transport.location(&streams, offer.source)),
                )
            }
        };
        let onward = from.other().offer(terms.speech, floor_control);
        let (caller, answer) = cx.open_leg(Role::Unassigned, terms, location, need)?;
        let opened = cx.open_leg(Role::Unassigned, onward, None, need);
        let (callee, offer) = opened.inspect_err(|_| cx.transport.close(cx.now, caller))?;
        let id = self.bridges.insert_with(|id| Bridge {
            id,
            legs: if from == BridgeSide::Radio { [caller, callee] } else { [callee, caller] },
            ssrc,
            connected: false,
            permission: Permission::None,
            floor_timer: None,
            hang_timer: None,
            transmission: None,
            held: VecDeque::new(),
        });
        cx.transport.set_role(caller, Role::Bridge(id, from));
        cx.transport.set_role(callee, Role::Bridge(id, from.other()));
        Ok(BridgeLegs { caller, answer, callee, offer })
    }

    pub(super) fn close_bridge(&mut self, id: BridgeId) {
        let Some(mut bridge) = self.bridges.remove(id) else { return };
        self.cx.wheel.stop(&mut bridge.floor_timer);
        self.cx.wheel.stop(&mut bridge.hang_timer);
        bridge.legs.into_iter().for_each(|leg| self.cx.transport.close(self.cx.now, leg));
    }

    pub(super) fn with_bridge(&mut self, id: BridgeId, act: impl FnOnce(&mut Bridge, &mut Context)) {
        if let Some(bridge) = self.bridges.get_mut(id) {
            act(bridge, &mut self.cx);
        }
    }
}

impl Bridge {
    /// We hold no keys, so we could neither repack secure speech nor pass it to a radio.
    pub fn check_profile(streams: &Streams<'_, '_>) -> Result<(), MediaError> {
        if streams.profile.is_secure() { Err(MediaError::NotAcceptable) } else { Ok(()) }
    }

    fn terms<'c>(&self, cx: &'c Context, side: BridgeSide) -> Option<&'c Terms> {
        cx.transport.terms(self.legs[side as usize])
    }

    pub fn connect(&mut self) {
        self.connected = true;
    }

    pub fn receive_speech(&mut self, cx: &mut Context, from: BridgeSide, rtp: Rtp<'_>) {
        let Some(terms) = self.terms(cx, from) else { return };
        if !self.connected || !rtp.has_payload() || !terms.is_speech(rtp.payload_type()) {
            return;
        }
        if from == BridgeSide::Mcptt
            || !self.terms(cx, BridgeSide::Mcptt).is_some_and(Terms::has_floor_control)
        {
            return self.carry(cx, from, rtp);
        }
        let payload =
            rtp.clear_payload().and_then(|bytes| Payload::parse(bytes, terms.speech.format.octet_aligned));
        // What we cannot read is for the far end's decoder to judge.
        let voice = self.is_voice(cx.now, payload.map_or(Activity::Voice, |payload| payload.activity()));
        if voice {
            self.restart_hang_timer(cx);
            self.want_floor(cx);
        }
        match self.permission {
            Permission::Has => self.carry(cx, from, rtp),
            Permission::PendingRequest { .. } => {
                if self.held.len() == MAX_HELD_PACKETS {
                    self.held.pop_front();
                }
                self.held.push_back(rtp.as_bytes().into());
            }
            _ => cx.counters.not_permitted.add(voice.into()),
        }
    }

    fn is_voice(&mut self, now: Instant, activity: Activity) -> bool {
        if activity == Activity::None {
            return false;
        }
        let ongoing = self.transmission.filter(|(_, latest)| now - *latest < HANG_TIME);
        let first = ongoing.map_or(now, |(first, _)| first);
        self.transmission = Some((first, now));
        activity == Activity::Voice || now - first < KEY_UP_TIME
    }

    fn restart_hang_timer(&mut self, cx: &mut Context) {
        cx.start(&mut self.hang_timer, HANG_TIME, Timer::Bridge(self.id, BridgeTimer::Hang));
    }

    /// Sends speech to the other side, in that side's payload type and packing.
    fn carry(&self, cx: &mut Context, from: BridgeSide, rtp: Rtp<'_>) {
        let (Some(source), Some(sink)) = (self.terms(cx, from), self.terms(cx, from.other())) else { return };
        let (read_aligned, write_aligned) =
            (source.speech.format.octet_aligned, sink.speech.format.octet_aligned);
        let (payload_type, to) = (sink.theirs.payload_type, self.legs[from.other() as usize]);
        if read_aligned == write_aligned || !sink.theirs.listens {
            return cx.transport.forward(rtp, self.legs[from as usize], [to]);
        }
        let Some(payload) = rtp.clear_payload().and_then(|bytes| Payload::parse(bytes, read_aligned)) else {
            return cx.counters.malformed.increment();
        };
        let range = cx.transport.write(|out| {
            rtp.write_header(payload_type, out);
            payload.write(write_aligned, out);
        });
        cx.transport.pass_on(to, Channel::Speech, range);
    }
}
