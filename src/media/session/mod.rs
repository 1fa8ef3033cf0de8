//! A call of the controlling function, with its floor control server (TS 24.380 6.3).

mod api;
mod general;
mod messages;
mod participant;
mod queue;

use std::sync::Arc;
use std::time::Duration;

use general::Floor;
pub(super) use general::FloorTimer;
use participant::State;
use queue::Queue;

use super::context::Context;
use super::terms::{Keys, Policy, Speech, Terms, Turn};
use super::transport::{Need, Role};
use super::{LegId, MediaError, Remote};
use crate::base::{Key, TimerId, UserId};
use crate::wire::sdp::{FloorParameters, Streams};

/// From this many participants on, invitees share ports.
const CROWD: usize = 16;

pub type SessionId = Key<Session>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionKind {
    Group,
    /// Full duplex, if the caller's offer asks for no floor control.
    Private,
}

/// The priority state of a call or of a participant in it. A higher rank pre-empts a lower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    #[default]
    Normal,
    ImminentPeril,
    Emergency,
}

/// What signalling knows of a participant.
#[derive(Clone, Debug)]
pub struct Participant {
    pub user: UserId,
    /// The highest floor priority that it may ask for.
    pub priority: u8,
    pub receive_only: bool,
    /// Whether its group lets floor requests queue.
    pub may_queue: bool,
    /// It may use the ports that are kept for emergencies, and is not refused for its packing.
    pub in_emergency: bool,
    /// Its INVITE starts the call, so an `mc_implicit_request` in its offer is accepted.
    pub starts_call: bool,
}

impl Participant {
    pub fn new(user: UserId) -> Participant {
        Participant {
            user,
            priority: 0,
            receive_only: false,
            may_queue: true,
            in_emergency: false,
            starts_call: false,
        }
    }
}

#[derive(Debug)]
struct Member {
    leg: LegId,
    port: u16,
    profile: Participant,
    rank: Rank,
    state: State,
    t8: Option<TimerId>,
    /// As negotiated. An implicit request stays here until it is acted on.
    floor: FloorParameters,
    /// What we put in the header of its floor packets.
    header_ssrc: u32,
    /// The SSRC of its speech, once announced or seen.
    speech_ssrc: Option<u32>,
    /// The Track Info of its last request, which replies echo.
    track_info: Option<Box<[u8]>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    FloorControl,
    /// `floor_stream`: the caller offered one all the same, with `mc_no_floor_ctrl`.
    FullDuplex {
        floor_stream: bool,
    },
}

#[derive(Debug)]
pub struct Session {
    id: SessionId,
    tag: u64,
    kind: SessionKind,
    mode: Mode,
    rank: Rank,
    /// T4, which runs only if signalling has a use for it.
    hang_time: Option<Duration>,
    ssrc: u32,
    /// What every leg must be compatible with.
    speech: Option<Speech>,
    /// The caller's, for invitees.
    keys: Option<Arc<Keys>>,
    members: Vec<Member>,
    connected: usize,
    /// Whether `members` is in the order of their ports.
    sorted: bool,
    /// Our port for the last participant who made an offer.
    last_answer_port: Option<u16>,
    floor: Floor,
    queue: Queue,
    timers: [Option<TimerId>; FloorTimer::COUNT],
    /// C7 or C20, which never count at the same time.
    sends: u8,
    /// Of the last Floor Taken or Floor Idle.
    sequence: u16,
}

impl Session {
    fn new(id: SessionId, kind: SessionKind, tag: u64, ssrc: u32) -> Session {
        Session {
            id,
            tag,
            kind,
            mode: Mode::FloorControl,
            rank: Rank::Normal,
            hang_time: None,
            ssrc,
            speech: None,
            keys: None,
            members: Vec::new(),
            connected: 0,
            sorted: true,
            last_answer_port: None,
            floor: Floor::Idle { released_by: None },
            queue: Queue::default(),
            timers: [None; FloorTimer::COUNT],
            sends: 0,
            sequence: 0,
        }
    }

    /// TS 24.380 14.2 and 14.3: the floor parameters that we offer to a participant, or allow it.
    fn floor_parameters(mode: Mode, profile: &Participant) -> Option<FloorParameters> {
        match mode {
            Mode::FloorControl => Some(FloorParameters {
                queueing: profile.may_queue,
                priority: Some(profile.priority).filter(|_| !profile.receive_only),
                ..FloorParameters::default()
            }),
            Mode::FullDuplex { floor_stream } => {
                floor_stream.then(|| FloorParameters { no_floor_control: true, ..FloorParameters::default() })
            }
        }
    }

    fn policy(&self, mode: Mode, profile: &Participant, offer: &Streams<'_, '_>) -> Policy {
        let mode = match (mode, Mode::asked_by(offer)) {
            (Mode::FloorControl, _) => mode,
            (Mode::FullDuplex { .. }, Mode::FloorControl) => Mode::FullDuplex { floor_stream: false },
            (Mode::FullDuplex { .. }, asked) => asked,
        };
        let floor = Session::floor_parameters(mode, profile);
        Policy {
            speech: self.speech.filter(|speech| !(profile.in_emergency && speech.differs_tolerably(offer))),
            floor: floor.map(|floor| FloorParameters { floor_ssrc: Some(self.ssrc), ..floor }),
        }
    }

    /// For a later offer or answer. Whoever is alone in the call may change its format. An answer
    /// cannot be refused but by ending the call, so it may differ too, as may that party's offers.
    pub(super) fn policy_for(
        &self,
        cx: &Context,
        member: usize,
        streams: &Streams<'_, '_>,
        turn: Turn,
    ) -> Policy {
        let Member { leg, ref profile, .. } = self.members[member];
        let policy = self.policy(self.mode, profile, streams);
        let is_excused = |speech: &Speech| {
            let differed = cx.transport.terms(leg).is_some_and(|terms| !speech.fits(terms.speech));
            (turn == Turn::Answer || differed) && speech.differs_tolerably(streams)
        };
        Policy {
            speech: policy.speech.filter(|speech| self.members.len() > 1 && !is_excused(speech)),
            ..policy
        }
    }

    fn answer(
        &mut self,
        cx: &mut Context,
        profile: Participant,
        offer: Remote<'_>,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        let streams = offer.offered()?;
        let first = self.members.is_empty();
        let mode =
            if first && self.kind == SessionKind::Private { Mode::asked_by(&streams) } else { self.mode };
        let mut policy = self.policy(mode, &profile, &streams);
        if let Some(floor) = &mut policy.floor {
            floor.implicit_request = profile.starts_call && !profile.receive_only;
        }
        let terms = Terms::answering(&streams, policy)?;
        let location = cx.transport.location(&streams, offer.source);
        let (leg, answer) =
            cx.open_leg(self.role(self.members.len()), terms, Some(location), self.need(&profile))?;
        if first {
            (self.mode, self.keys) = (mode, Keys::of(&streams));
        }
        self.enrol(cx, leg, profile);
        self.last_answer_port = Some(cx.transport.port(leg));
        self.adopt_terms(cx, self.members.len() - 1);
        Ok((leg, answer))
    }

    fn offer(&mut self, cx: &mut Context, profile: Participant) -> Result<(LegId, Vec<u8>), MediaError> {
        let mut terms =
            Terms::offering(self.speech.unwrap_or_default(), Session::floor_parameters(self.mode, &profile));
        terms.keys = self.keys.clone();
        let (leg, offer) = cx.open_leg(self.role(self.members.len()), terms, None, self.need(&profile))?;
        self.enrol(cx, leg, profile);
        Ok((leg, offer))
    }

    fn role(&self, member: usize) -> Role {
        Role::Participant { session: self.id, member: member as u32 }
    }

    fn need(&self, profile: &Participant) -> Need {
        Need {
            emergency: profile.in_emergency,
            crowd: self.members.len() >= CROWD,
            beside: self.last_answer_port,
        }
    }

    fn enrol(&mut self, cx: &Context, leg: LegId, profile: Participant) {
        self.sorted = false;
        self.members.push(Member {
            leg,
            port: cx.transport.port(leg),
            profile,
            rank: Rank::Normal,
            state: State::StartStop,
            t8: None,
            floor: FloorParameters::default(),
            header_ssrc: self.ssrc,
            speech_ssrc: None,
            track_info: None,
        });
    }

    /// Takes over what has just been agreed with a member.
    pub(super) fn adopt_terms(&mut self, cx: &mut Context, member: usize) {
        let alone = self.members.len() == 1;
        let member = &mut self.members[member];
        let Some(terms) = cx.transport.terms(member.leg) else { return };
        // An UPDATE before the 200 OK must not lose the INVITE's implicit request.
        let owed = member.floor.implicit_request;
        member.floor = terms.floor.unwrap_or_default();
        member.floor.implicit_request |= owed;
        member.header_ssrc = terms.theirs.floor_ssrc.unwrap_or(self.ssrc);
        member.speech_ssrc = terms.theirs.speech_ssrc.or(member.speech_ssrc);
        match &mut self.speech {
            Some(Speech { format, .. }) if !alone => {
                format.modes = format.modes.common(terms.speech.format.modes).unwrap_or(format.modes);
            }
            speech => *speech = Some(terms.speech),
        }
    }

    pub(super) fn remove(&mut self, cx: &mut Context, member: usize) {
        let mut gone = self.members.swap_remove(member);
        if let Some(moved) = self.members.get(member) {
            cx.transport.set_role(moved.leg, self.role(member));
            self.sorted = false;
        }
        cx.wheel.stop(&mut gone.t8);
        cx.transport.close(cx.now, gone.leg);
        self.connected -= usize::from(gone.state != State::StartStop);
        self.queue.remove(gone.leg);
        if self.talker() == Some(gone.leg) {
            self.enter_idle(cx, None);
        }
        if self.members.is_empty() {
            (self.speech, self.keys) = (None, None);
        }
    }

    /// 6.3.4.6: the call is released.
    fn close(mut self, cx: &mut Context) {
        self.timers.iter_mut().for_each(|timer| cx.wheel.stop(timer));
        for mut member in self.members {
            cx.wheel.stop(&mut member.t8);
            cx.transport.close(cx.now, member.leg);
        }
    }

    /// Puts members that share a port next to each other, so that a burst leaves in long batches.
    fn sort_members(&mut self, cx: &mut Context) {
        if !std::mem::replace(&mut self.sorted, true) {
            self.members.sort_by_key(|member| member.port);
            for (position, member) in self.members.iter().enumerate() {
                cx.transport.set_role(member.leg, self.role(position));
            }
        }
    }

    fn position(&self, cx: &Context, leg: LegId) -> Option<usize> {
        match cx.transport.role(leg)? {
            Role::Participant { member, .. } => Some(member as usize),
            _ => None,
        }
    }

    pub(super) fn partner(&self, leg: LegId) -> Option<LegId> {
        let mut legs = self.members.iter().map(|member| member.leg);
        if self.kind == SessionKind::Private { legs.find(|other| *other != leg) } else { None }
    }
}

impl Mode {
    fn asked_by(offer: &Streams<'_, '_>) -> Mode {
        match offer.floor_parameters() {
            Some(floor) if !floor.no_floor_control => Mode::FloorControl,
            floor => Mode::FullDuplex { floor_stream: floor.is_some() },
        }
    }
}
