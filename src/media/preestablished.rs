//! A pre-established session at the participating function, with its call control (TS 24.380 9.3).

use super::context::{Context, Timer};
use super::terms::{Keys, Policy, Speech, Terms};
use super::transport::{Arrival, Channel, Need, Role};
use super::{LegId, MediaError, MediaEvent, MediaPlane, Remote};
use crate::base::{Key, TimerId};
use crate::wire::floor::{CallField, DisconnectCause, Kind, Name, Packet, PacketWriter, SessionType};
use crate::wire::sdp::{FloorParameters, Sdp, Streams};

/// C55 and C56: how often Connect and Disconnect are sent.
const MAX_SENDS: u8 = 3;
/// The Reason Code of an Acknowledge that accepts.
const ACCEPTED: u16 = 0;

pub(super) type PreestablishedId = Key<Preestablished>;

/// What Connect tells the client about a call (8.3.4).
#[derive(Clone, Copy, Debug, Default)]
pub struct Connect<'a> {
    pub session_type: SessionType,
    /// The MCPTT session identity.
    pub session: &'a str,
    pub group: Option<&'a str>,
    pub inviting_user: Option<&'a str>,
    pub warning: Option<&'a str>,
    /// The answer state, if P-Answer-State gave one.
    pub confirmed: Option<bool>,
    /// The MIKEY message that carries a private call's key.
    pub pck_message: Option<&'a [u8]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    NotInUse,
    InUse { upstream: LegId },
    Releasing,
}

/// A Connect or Disconnect that awaits its Acknowledge.
#[derive(Debug)]
struct Unacknowledged {
    packet: Vec<u8>,
    sends: u8,
}

#[derive(Debug)]
pub(super) struct Preestablished {
    id: PreestablishedId,
    tag: u64,
    ssrc: u32,
    client: LegId,
    state: State,
    /// The Session Identity field of the call's Connect, which its Disconnect repeats.
    identity: Vec<u8>,
    unacknowledged: Option<Unacknowledged>,
    timer: Option<TimerId>,
}

/// The controlling function of each call decides what the client really gets.
const CLIENT_FLOOR: FloorParameters = FloorParameters::ANY;

fn requests_floor(streams: &Streams<'_, '_>) -> bool {
    streams.floor_parameters().is_some_and(|floor| floor.implicit_request)
}

impl MediaPlane {
    /// Answers the offer that sets up a pre-established session. The client's leg names the session
    /// from then on, and `tag` comes back in its events.
    pub fn open_preestablished(
        &mut self,
        offer: Remote<'_>,
        tag: u64,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        let streams = offer.offered()?;
        let terms = Terms::answering(&streams, Policy { speech: None, floor: Some(CLIENT_FLOOR) })?;
        let location = self.cx.transport.location(&streams, offer.source);
        let (client, answer) = self.cx.open_leg(Role::Unassigned, terms, Some(location), Need::default())?;
        let (ssrc, state) = (self.cx.random.u32(), State::NotInUse);
        let id = self.preestablished.insert_with(|id| Preestablished {
            id,
            tag,
            ssrc,
            client,
            state,
            identity: Vec::new(),
            unacknowledged: None,
            timer: None,
        });
        self.cx.transport.set_role(client, Role::Client(id));
        Ok((client, answer))
    }

    /// Starts a call that the controlling function offers: returns the upstream leg and our answer.
    /// Media is relayed from now on. Any earlier call is detached.
    pub fn attach(
        &mut self,
        client: LegId,
        offer: Remote<'_>,
        emergency: bool,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        let session =
            self.of_client(client).and_then(|id| self.preestablished.get_mut(id)).ok_or(MediaError::Gone)?;
        let streams = offer.offered()?;
        let terms = Terms::answering(&streams, session.upstream_policy(&self.cx))?;
        let (location, need) =
            (self.cx.transport.location(&streams, offer.source), Need { emergency, ..Need::default() });
        let (upstream, answer) = self.cx.open_leg(Role::Upstream(session.id), terms, Some(location), need)?;
        session.enter(&mut self.cx, State::InUse { upstream });
        if let Some(terms) = self.cx.transport.terms_mut(client) {
            terms.keys = Keys::of(&streams);
        }
        Ok((upstream, answer))
    }

    /// Starts a call that the client asks for by REFER: returns the upstream leg and our offer, made
    /// from what the client negotiated. `wishes` is the SDP in the REFER, if it has one: it can ask
    /// for the floor or for no floor control, and carry a key.
    pub fn attach_offering(
        &mut self,
        client: LegId,
        wishes: Option<&Sdp<'_>>,
        emergency: bool,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        let session =
            self.of_client(client).and_then(|id| self.preestablished.get_mut(id)).ok_or(MediaError::Gone)?;
        let negotiated = self.cx.transport.terms(client).ok_or(MediaError::Gone)?;
        let wishes = wishes.and_then(Streams::offered);
        let floor = match wishes.map(|wishes| wishes.floor_parameters()) {
            None => negotiated.floor,
            Some(wished) => wished.zip(negotiated.floor).map(|(wished, negotiated)| FloorParameters {
                implicit_request: wished.implicit_request,
                no_floor_control: wished.no_floor_control,
                ..negotiated
            }),
        };
        let mut terms = Terms::offering(negotiated.speech, floor);
        terms.keys = wishes.as_ref().and_then(Keys::of);
        let need = Need { emergency, ..Need::default() };
        let (upstream, offer) = self.cx.open_leg(Role::Upstream(session.id), terms, None, need)?;
        session.enter(&mut self.cx, State::InUse { upstream });
        Ok((upstream, offer))
    }

    /// Tells the client of the attached call, until [`MediaEvent::Connected`] or
    /// [`MediaEvent::ConnectFailed`]. A call that the client gets by re-INVITE needs no Connect.
    pub fn send_connect(&mut self, client: LegId, call: Connect<'_>) {
        if let Some(id) = self.of_client(client) {
            self.with_preestablished(id, |session, cx| session.connect(cx, call));
        }
    }

    /// Detaches the call, or the attempt at one, and tells the client, until
    /// [`MediaEvent::Disconnected`]. To detach without a word, remove the upstream leg.
    pub fn send_disconnect(&mut self, client: LegId, cause: Option<DisconnectCause>) {
        if let Some(id) = self.of_client(client) {
            self.with_preestablished(id, |session, cx| session.disconnect(cx, cause));
        }
    }

    /// Whether the session has no call, and the client is known to have finished with the last.
    pub fn is_not_in_use(&self, client: LegId) -> bool {
        let session = self.of_client(client).and_then(|id| self.preestablished.get(id));
        session.is_some_and(|session| session.state == State::NotInUse)
    }

    /// Turns a re-offer from either leg of a call into our offer for the other: the same streams,
    /// with the offerer's key and its request for the floor. Nothing moves before [`Self::relay_answer`].
    pub fn relay_offer(&mut self, from: LegId, offer: Remote<'_>) -> Result<Vec<u8>, MediaError> {
        let (streams, to) = (offer.offered()?, self.partner(from).ok_or(MediaError::Gone)?);
        let terms = self.cx.transport.terms_mut(to).ok_or(MediaError::Gone)?;
        Speech::choose(&streams, Some(terms.speech))?;
        terms.forget_implicit_request();
        if let Some(floor) = &mut terms.floor {
            floor.implicit_request = requests_floor(&streams);
        }
        terms.keys = Keys::of(&streams).or(terms.keys.take());
        self.current_sdp(to)
    }

    /// Takes the answer to that offer of ours, and gives our answer to the offer that caused it.
    /// Without `offer` it is the same answer once more.
    pub fn relay_answer(
        &mut self,
        from: LegId,
        answer: Remote<'_>,
        offer: Option<Remote<'_>>,
    ) -> Result<Vec<u8>, MediaError> {
        let to = self.partner(from).ok_or(MediaError::Gone)?;
        self.take_answer(from, answer)?;
        match offer {
            Some(offer) => self.answer_with(to, offer, requests_floor(&answer.answered()?)),
            None => self.current_sdp(to),
        }
    }

    fn of_client(&self, leg: LegId) -> Option<PreestablishedId> {
        if let Role::Client(id) = self.cx.transport.role(leg)? { Some(id) } else { None }
    }

    pub(super) fn close_preestablished(&mut self, id: PreestablishedId) {
        if let Some(mut session) = self.preestablished.remove(id) {
            session.detach(&mut self.cx);
            self.cx.transport.close(self.cx.now, session.client);
        }
    }

    pub(super) fn with_preestablished(
        &mut self,
        id: PreestablishedId,
        act: impl FnOnce(&mut Preestablished, &mut Context),
    ) {
        if let Some(session) = self.preestablished.get_mut(id) {
            act(session, &mut self.cx);
        }
    }
}

impl Preestablished {
    pub fn partner(&self, leg: LegId) -> Option<LegId> {
        let State::InUse { upstream } = self.state else { return None };
        Some(if leg == upstream { self.client } else { upstream })
    }

    pub fn client_policy(&self, cx: &Context) -> Policy {
        let upstream = self.partner(self.client).and_then(|leg| cx.transport.terms(leg));
        Policy { speech: upstream.map(|terms| terms.speech), floor: Some(CLIENT_FLOOR) }
    }

    pub fn upstream_policy(&self, cx: &Context) -> Policy {
        cx.transport.terms(self.client).map_or_else(Policy::default, |terms| Policy {
            speech: Some(terms.speech),
            floor: terms.floor.map(|floor| FloorParameters { no_floor_control: true, ..floor }),
        })
    }

    /// Whatever belongs to the state that is left ends with it.
    fn enter(&mut self, cx: &mut Context, state: State) {
        if let State::InUse { upstream } = std::mem::replace(&mut self.state, state) {
            cx.transport.close(cx.now, upstream);
        }
        if let Some(terms) = cx.transport.terms_mut(self.client) {
            terms.keys = None;
        }
        self.identity.clear();
        self.stop_repeating(cx);
    }

    fn stop_repeating(&mut self, cx: &mut Context) {
        self.unacknowledged = None;
        cx.wheel.stop(&mut self.timer);
    }

    pub fn detach(&mut self, cx: &mut Context) {
        self.enter(cx, State::NotInUse);
    }

    fn connect(&mut self, cx: &mut Context, call: Connect<'_>) {
        let upstream = self.partner(self.client).and_then(|leg| cx.transport.terms(leg));
        let (Some(upstream), Some(client)) = (upstream, cx.transport.terms(self.client)) else { return };
        self.identity = [&[call.session_type as u8], call.session.as_bytes()].concat();
        let mut bytes = Vec::new();
        let mut packet = PacketWriter::new(&mut bytes, Kind::Connect, self.ssrc);
        packet.require_ack().field(CallField::SessionIdentity, &self.identity);
        let floor_line = if upstream.has_floor_control() { client.line_number(Channel::Floor) } else { 0 };
        let streams = [client.line_number(Channel::Speech), floor_line];
        let answer_state = call.confirmed.map(|confirmed| [0, confirmed.into()]);
        for (field, value) in [
            (CallField::GroupIdentity, call.group.map(str::as_bytes)),
            (CallField::MediaStreams, Some(&streams[..])),
            (CallField::WarningText, call.warning.map(str::as_bytes)),
            (CallField::AnswerState, answer_state.as_ref().map(|state| &state[..])),
            (CallField::InvitingUser, call.inviting_user.map(str::as_bytes)),
            (CallField::PckMessage, call.pck_message),
        ] {
            if let Some(value) = value {
                packet.field(field, value);
            }
        }
        self.unacknowledged = Some(Unacknowledged { packet: bytes, sends: 0 });
        self.repeat(cx);
    }

    fn disconnect(&mut self, cx: &mut Context, cause: Option<DisconnectCause>) {
        if self.state == State::Releasing {
            return;
        }
        let mut bytes = Vec::new();
        let mut packet = PacketWriter::new(&mut bytes, Kind::Disconnect, self.ssrc);
        let identity = if self.identity.is_empty() { &[SessionType::None as u8] } else { &self.identity[..] };
        packet.require_ack().field(CallField::SessionIdentity, identity);
        if let Some(cause) = cause {
            packet.number(CallField::ReasonCause, cause as u16);
        }
        self.enter(cx, State::Releasing);
        self.unacknowledged = Some(Unacknowledged { packet: bytes, sends: 0 });
        self.repeat(cx);
    }

    /// Sends the unacknowledged message, at first and when T55 or T56 expires.
    pub fn repeat(&mut self, cx: &mut Context) {
        let Some(message) = &mut self.unacknowledged else { return };
        let releasing = self.state == State::Releasing;
        if message.sends < MAX_SENDS {
            message.sends += 1;
            cx.transport.send_floor(self.client, |out| out.extend_from_slice(&message.packet));
            let wait = if releasing { cx.settings.t56 } else { cx.settings.t55 };
            return cx.start(&mut self.timer, wait, Timer::CallControl(self.id));
        }
        let (client, tag) = (self.client, self.tag);
        cx.events.push_back(match releasing {
            true => MediaEvent::Disconnected { client, tag },
            false => MediaEvent::ConnectFailed { client, tag, reason: None },
        });
        self.detach(cx);
    }

    fn acknowledged(&mut self, cx: &mut Context, packet: Packet<'_>) {
        let (client, tag) = (self.client, self.tag);
        match (self.state, packet.number(CallField::ReasonCode)) {
            (State::Releasing, _) => {
                cx.events.push_back(MediaEvent::Disconnected { client, tag });
                self.detach(cx);
            }
            (State::InUse { .. }, Some(ACCEPTED)) => {
                cx.events.push_back(MediaEvent::Connected { client, tag });
                self.stop_repeating(cx);
            }
            (State::InUse { .. }, reason @ Some(_)) => {
                cx.events.push_back(MediaEvent::ConnectFailed { client, tag, reason });
                self.disconnect(cx, None);
            }
            _ => {}
        }
    }

    pub fn receive(&mut self, cx: &mut Context, from: LegId, arrival: Arrival<'_>, bytes: &[u8]) {
        match (&arrival, self.partner(from)) {
            // Call control is between us and the client, and is never relayed.
            (Arrival::Floor(packets), _)
                if packets.clone().any(|packet| packet.kind.name() == Name::Mcpc) =>
            {
                let acknowledge = packets.clone().find(|packet| packet.kind == Kind::Acknowledge);
                if let Some(packet) =
                    acknowledge.filter(|_| from == self.client && self.unacknowledged.is_some())
                {
                    self.acknowledged(cx, packet);
                }
            }
            (Arrival::Speech(rtp), Some(to)) => cx.transport.forward(*rtp, from, [to]),
            (Arrival::Speech(_), None) => cx.counters.not_permitted.increment(),
            (_, to) => {
                if let Some((to, channel)) = to.zip(arrival.channel()) {
                    cx.transport.relay(to, channel, bytes);
                }
            }
        }
    }
}
