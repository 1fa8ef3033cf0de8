//! The messages of the floor control server (TS 24.380 8.2).

use std::ops::Range;

use super::participant::State;
use super::{Member, Rank, Session};
use crate::media::context::Context;
use crate::media::transport::Channel;
use crate::wire::floor::{DenyCause, FloorField, Indicator, Kind, PacketWriter, RevokeCause, Source};

/// The queue position of someone who is not in the queue (8.2.3.5).
const NOT_QUEUED: u8 = 254;

/// A message for one participant.
#[derive(Clone, Copy, Debug)]
pub(super) enum Message {
    Granted,
    Deny(DenyCause),
    Revoke(RevokeCause),
    QueuePosition,
    Ack(Kind),
}

/// 8.2.3.16, if the talker's SSRC is known.
fn write_ssrc(packet: &mut PacketWriter<'_>, talker: &Member) {
    if let Some([a, b, c, d]) = talker.speech_ssrc.map(u32::to_be_bytes) {
        packet.field(FloorField::Ssrc, &[a, b, c, d, 0, 0]);
    }
}

impl Session {
    fn indicator(&self, member: &Member) -> u16 {
        let call = match self.rank {
            Rank::Normal => Indicator::NORMAL,
            Rank::ImminentPeril => Indicator::IMMINENT_PERIL,
            Rank::Emergency => Indicator::EMERGENCY,
        };
        if member.floor.queueing { call | Indicator::QUEUEING } else { call }
    }

    pub(super) fn tell(&self, cx: &mut Context, member: usize, message: Message) {
        let member = &self.members[member];
        let ends = self.burst().and_then(|burst| burst.ends);
        let talk_time = ends.map_or(cx.settings.t2, |ends| ends - cx.now);
        cx.counters.denials.add(matches!(message, Message::Deny(_)).into());
        cx.transport.send_floor(member.leg, |out| {
            let mut packet = PacketWriter::new(out, message.kind(), member.header_ssrc);
            match message {
                Message::Granted => {
                    let seconds = u16::try_from(talk_time.as_millis().div_ceil(1000)).unwrap_or(u16::MAX);
                    write_ssrc(packet.number(FloorField::Duration, seconds), member);
                    packet.field(FloorField::Priority, &[self.burst().map_or(0, |burst| burst.priority), 0])
                }
                Message::Deny(cause) => packet.number(FloorField::RejectCause, cause as u16),
                Message::Revoke(cause) => packet.number(FloorField::RejectCause, cause as u16),
                Message::QueuePosition => {
                    let queued = self.queue.find(member.leg);
                    let info = queued
                        .map_or([NOT_QUEUED, 0], |(position, request)| [position as u8, request.priority]);
                    packet.field(FloorField::QueueInfo, &info)
                }
                Message::Ack(of) => {
                    packet.number(FloorField::Source, Source::Controlling as u16);
                    packet.field(FloorField::MessageType, &[of.subtype(), 0])
                }
            };
            if let Some(track_info) = &member.track_info {
                packet.field(FloorField::TrackInfo, track_info);
            }
            if !matches!(message, Message::Ack(_)) {
                packet.number(FloorField::Indicator, self.indicator(member));
            }
        });
    }

    /// Sends Floor Idle or Floor Taken, as the floor stands, to one participant.
    pub(super) fn restate(&mut self, cx: &mut Context, member: usize) {
        self.sequence = self.sequence.wrapping_add(1);
        let range = self.write_state(cx, &self.members[member]);
        cx.transport.send(self.members[member].leg, Channel::Floor, range);
    }

    /// Sends it to everyone who is not permitted to talk. Those who get the same bytes share them.
    pub(super) fn announce(&mut self, cx: &mut Context) {
        self.sequence = self.sequence.wrapping_add(1);
        let mut shared: [[Option<Range<usize>>; 2]; 2] = Default::default();
        for member in self.members.iter().filter(|member| member.state == State::NotPermitted) {
            let range = if member.header_ssrc == self.ssrc {
                let variant =
                    &mut shared[usize::from(member.floor.queueing)][usize::from(member.profile.receive_only)];
                variant.get_or_insert_with(|| self.write_state(cx, member)).clone()
            } else {
                self.write_state(cx, member)
            };
            cx.transport.send(member.leg, Channel::Floor, range);
        }
    }

    fn write_state(&self, cx: &mut Context, member: &Member) -> Range<usize> {
        let talker = self.talker().and_then(|leg| self.position(cx, leg)).map(|talker| &self.members[talker]);
        cx.transport.write(|out| {
            let mut packet =
                PacketWriter::new(out, talker.map_or(Kind::Idle, |_| Kind::Taken), member.header_ssrc);
            if let Some(talker) = talker {
                packet.field(FloorField::GrantedParty, talker.profile.user.as_str().as_bytes());
                packet.number(FloorField::PermissionToRequest, (!member.profile.receive_only).into());
            }
            packet.number(FloorField::SequenceNumber, self.sequence);
            packet.number(FloorField::Indicator, self.indicator(member));
            if let Some(talker) = talker {
                write_ssrc(&mut packet, talker);
            }
        })
    }
}

impl Message {
    fn kind(self) -> Kind {
        match self {
            Message::Granted => Kind::Granted,
            Message::Deny(_) => Kind::Deny,
            Message::Revoke(_) => Kind::Revoke,
            Message::QueuePosition => Kind::QueuePositionInfo,
            Message::Ack(_) => Kind::Ack,
        }
    }
}
