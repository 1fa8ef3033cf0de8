//! The state machine for basic floor control operation towards each participant (TS 24.380 6.3.5).

use super::general::{Floor, FloorTimer};
use super::messages::Message;
use super::queue::Request;
use super::{Member, Mode, Rank, Session};
use crate::media::context::{Context, Timer};
use crate::media::transport::{Arrival, Channel};
use crate::wire::floor::{DenyCause, FloorField, Kind, Packet, RevokeCause};
use crate::wire::rtp::Rtp;

/// How often Floor Revoke is sent to someone who talks without the floor. 6.3.5.7.3 leaves it open.
/// Requests are ignored meanwhile, so a lost Floor Release must not make it last for ever.
const MAX_REVOKES: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    StartStop,
    /// "Not permitted and Floor Idle" or "and Floor Taken", as the general machine stands.
    NotPermitted,
    Permitted,
    PendingRevoke(RevokeCause),
    /// "Not permitted but sends media".
    SendsMedia {
        revokes: u8,
    },
}

impl Member {
    /// T8 belongs to the state that started it.
    pub(super) fn enter(&mut self, cx: &mut Context, state: State) {
        cx.wheel.stop(&mut self.t8);
        self.state = state;
    }

    /// 6.3.5.4.4: no higher than was negotiated, and the default if either is missing.
    fn request(&self, asked: Option<u8>) -> Request {
        let priority = asked.zip(self.floor.priority).map_or(0, |(asked, allowed)| asked.min(allowed));
        Request { leg: self.leg, rank: self.rank, priority }
    }

    fn take_implicit_request(&mut self) -> Option<Request> {
        std::mem::take(&mut self.floor.implicit_request).then(|| self.request(self.floor.priority))
    }
}

impl Session {
    /// 6.3.5.2.2: the SIP session is initiated.
    pub(in crate::media) fn connect(&mut self, cx: &mut Context, member: usize) {
        if self.members[member].state != State::StartStop {
            return;
        }
        self.members[member].state = State::NotPermitted;
        self.connected += 1;
        if self.mode != Mode::FloorControl {
            return;
        }
        match (self.members[member].take_implicit_request(), self.floor) {
            // Even when alone: the others are being invited.
            (Some(request), Floor::Idle { .. }) => self.enter_taken(cx, request),
            (Some(request), _) if self.members[member].floor.queueing => {
                self.restate(cx, member);
                self.enqueue(cx, member, request, false);
            }
            (_, floor) => {
                self.restate(cx, member);
                if self.connected == 1 && matches!(floor, Floor::Idle { .. }) {
                    self.start(cx, FloorTimer::T4);
                }
            }
        }
    }

    /// The implicit request of a re-INVITE that upgrades the call.
    pub(super) fn upgrade(&mut self, cx: &mut Context, member: usize) {
        if self.members[member].state == State::StartStop {
            return;
        }
        let Some(request) = self.members[member].take_implicit_request() else { return };
        if let State::SendsMedia { .. } = self.members[member].state {
            self.members[member].enter(cx, State::NotPermitted);
        }
        match self.members[member].state {
            // It is losing the floor, and is the first to have it again.
            State::PendingRevoke(_) => self.enqueue(cx, member, request, true),
            _ => self.request(cx, member, request),
        }
    }

    pub(super) fn set_rank(&mut self, cx: &mut Context, member: usize, rank: Rank) {
        self.members[member].rank = rank;
        if let Some((_, queued)) =
            self.queue.find(self.members[member].leg).filter(|(_, queued)| queued.rank != rank)
        {
            self.request_taken_floor(cx, member, Request { rank, ..queued });
        }
    }

    pub(in crate::media) fn receive(&mut self, cx: &mut Context, member: usize, arrival: Arrival<'_>) {
        let Member { leg, state, .. } = self.members[member];
        match arrival {
            Arrival::Speech(rtp) if rtp.has_payload() => self.receive_speech(cx, member, rtp),
            _ if state == State::StartStop || self.mode != Mode::FloorControl => {}
            Arrival::Floor(packets) => {
                for packet in packets {
                    let Some(member) = self.position(cx, leg) else { return };
                    self.receive_message(cx, member, packet);
                }
            }
            // What we sent so far went to an address behind its NAT.
            Arrival::Keepalive { channel: Channel::Floor, latched: true } => match state {
                State::Permitted => self.tell(cx, member, Message::Granted),
                State::NotPermitted => self.restate(cx, member),
                _ => {}
            },
            _ => {}
        }
    }

    fn receive_speech(&mut self, cx: &mut Context, member: usize, rtp: Rtp<'_>) {
        self.members[member].speech_ssrc = Some(rtp.ssrc());
        let Member { leg, state, ref profile, .. } = self.members[member];
        match (self.mode, state) {
            (Mode::FullDuplex { .. }, State::NotPermitted) if !profile.receive_only => {
                self.distribute(cx, leg, rtp)
            }
            (Mode::FloorControl, State::Permitted | State::PendingRevoke(_)) => self.talk(cx, leg, rtp),
            (Mode::FloorControl, State::NotPermitted) => {
                cx.counters.not_permitted.increment();
                // 6.3.5.3.8, 6.3.5.4.6
                if !matches!(self.floor, Floor::Idle { released_by } if released_by != Some(leg)) {
                    self.revoke(cx, member, State::SendsMedia { revokes: 1 });
                }
            }
            _ => cx.counters.not_permitted.increment(),
        }
    }

    fn receive_message(&mut self, cx: &mut Context, member: usize, packet: Packet<'_>) {
        match packet.kind {
            Kind::Request => {
                let sender = &mut self.members[member];
                sender.track_info = packet.field(FloorField::TrackInfo).map(Box::from);
                // Most clients use one SSRC for both streams.
                sender.speech_ssrc.get_or_insert(packet.ssrc);
                let request =
                    sender.request(packet.number(FloorField::Priority).map(|value| (value >> 8) as u8));
                self.request(cx, member, request);
            }
            Kind::Release => {
                if packet.ack_required {
                    self.tell(cx, member, Message::Ack(Kind::Release));
                }
                self.release(cx, member);
            }
            Kind::QueuePositionRequest
                if self.members[member].state == State::NotPermitted && self.talker().is_some() =>
            {
                self.tell(cx, member, Message::QueuePosition);
            }
            _ => {}
        }
    }

    fn request(&mut self, cx: &mut Context, member: usize, request: Request) {
        match (self.members[member].state, self.floor) {
            // 6.3.4.4.8: our Floor Granted was lost.
            (State::Permitted, _) => self.tell(cx, member, Message::Granted),
            (State::NotPermitted, _) if self.members[member].profile.receive_only => {
                self.tell(cx, member, Message::Deny(DenyCause::ReceiveOnly));
            }
            (State::NotPermitted, Floor::Idle { .. }) => self.request_idle_floor(cx, member, request),
            (State::NotPermitted, _) => self.request_taken_floor(cx, member, request),
            _ => {}
        }
    }

    /// 6.3.5.4.4 and 6.3.4.4.7.
    fn request_taken_floor(&mut self, cx: &mut Context, member: usize, request: Request) {
        let talker = self.talker().and_then(|leg| self.position(cx, leg));
        let pre_emptive = talker.is_some_and(|talker| request.rank > self.members[talker].rank);
        if pre_emptive || self.members[member].floor.queueing {
            self.enqueue(cx, member, request, pre_emptive);
        } else {
            self.queue.remove(request.leg);
            self.tell(cx, member, Message::Deny(DenyCause::AnotherHasPermission));
        }
    }

    fn enqueue(&mut self, cx: &mut Context, member: usize, request: Request, pre_emptive: bool) {
        let room = cx.settings.queue_size.max(pre_emptive.into());
        if self.queue.len() >= room && self.queue.find(request.leg).is_none() {
            let displaced =
                self.queue.take_last_below(request.rank).and_then(|last| self.position(cx, last.leg));
            self.tell(cx, displaced.unwrap_or(member), Message::Deny(DenyCause::QueueFull));
            if displaced.is_none() {
                return;
            }
        }
        self.queue.insert(request);
        if pre_emptive {
            self.enter_pending_revoke(cx, RevokeCause::PreEmpted);
        }
        if self.members[member].floor.queueing {
            self.tell(cx, member, Message::QueuePosition);
        }
    }

    fn release(&mut self, cx: &mut Context, member: usize) {
        let Member { leg, state, .. } = self.members[member];
        if let State::Permitted | State::PendingRevoke(_) = state {
            return self.enter_idle(cx, Some(leg));
        }
        // 6.3.5.3.7, 6.3.5.4.5, 6.3.5.7.4
        self.queue.remove(leg);
        self.members[member].enter(cx, State::NotPermitted);
        self.restate(cx, member);
    }

    /// Enters one of the two states in which Floor Revoke is repeated.
    pub(super) fn revoke(&mut self, cx: &mut Context, member: usize, state: State) {
        cx.counters.revocations.increment();
        self.members[member].state = state;
        self.send_revoke(cx, member);
    }

    /// 6.3.5.6.3 and 6.3.5.7.3: T8 expired.
    pub(in crate::media) fn repeat_revoke(&mut self, cx: &mut Context, member: usize) {
        if let State::SendsMedia { revokes } = &mut self.members[member].state {
            if *revokes == MAX_REVOKES {
                self.members[member].enter(cx, State::NotPermitted);
                return self.restate(cx, member);
            }
            *revokes += 1;
        }
        self.send_revoke(cx, member);
    }

    fn send_revoke(&mut self, cx: &mut Context, member: usize) {
        let Member { leg, state, ref mut t8, .. } = self.members[member];
        cx.start(t8, cx.settings.t8, Timer::Revoke(leg));
        let cause = if let State::PendingRevoke(cause) = state { cause } else { RevokeCause::NoPermission };
        self.tell(cx, member, Message::Revoke(cause));
    }
}
