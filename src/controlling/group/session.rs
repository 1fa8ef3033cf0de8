//! A chat session: its identity, its TNG3, and its end.

use super::announce::Backlog;
use super::conference::Roster;
use super::state::SeatId;
use super::{Focus, Timer};
use crate::base::{CoreId, TimerId};
use crate::media::{self, Rank, SessionId, SessionKind};

const PREFIX: &str = "g-";

/// Whether the user part of a Request-URI looks like the identity of a group session.
pub fn is_session_identity(user: &str) -> bool {
    user.starts_with(PREFIX)
}

/// It names the core, so that a rejoin finds the session from any other.
#[derive(Clone, Copy)]
pub(super) struct SessionIdentity {
    pub core: CoreId,
    pub secret: u64,
}

impl SessionIdentity {
    pub fn parse(user: &str) -> Option<SessionIdentity> {
        let (core, secret) = user.strip_prefix(PREFIX)?.split_once('-')?;
        Some(SessionIdentity {
            core: CoreId(core.parse().ok()?),
            secret: u64::from_str_radix(secret, 16).ok()?,
        })
    }
}

pub(super) struct Session {
    /// The user part of the MCPTT session identity.
    pub identity: String,
    secret: u64,
    pub media: SessionId,
    /// Those who are still joining or being invited count too.
    pub participants: usize,
    pub roster: Roster,
    tng3: Option<TimerId>,
}

impl Focus<'_> {
    /// 10.1.2.4.1.1 step 10.
    pub(super) fn open_session(&mut self) -> SessionId {
        if let Some(session) = &self.group.session {
            return session.media;
        }
        let secret = self.cx.random.u64();
        let identity = format!("{PREFIX}{}-{secret:016x}", self.cx.placement.here.0);
        let media = self.cx.media.open_session(SessionKind::Group, self.key.to_bits());
        self.tables.sessions.insert(secret, self.key);
        self.group.session =
            Some(Session { identity, secret, media, participants: 0, roster: Roster::default(), tng3: None });
        self.handle_tng3();
        self.show_state_on_floor();
        media
    }

    /// 6.3.3.5: TNG3 does not run during an emergency, and starts afresh after one.
    pub(super) fn handle_tng3(&mut self) {
        let Some(session) = &mut self.group.session else { return };
        match self.group.document.max_duration.filter(|_| self.group.state != Rank::Emergency) {
            Some(duration) => self.tables.timers.restart(
                &mut session.tng3,
                self.cx.clock.now + duration,
                Timer::Tng3(self.key),
            ),
            None => self.tables.timers.stop(&mut session.tng3),
        }
    }

    /// Whether `<on-network-max-participant-count>` allows one more.
    pub(super) fn has_room(&self) -> bool {
        let present = self.group.session.as_ref().map_or(0, |session| session.participants);
        self.group.document.max_participants.is_none_or(|limit| present < limit)
    }

    pub(super) fn media_profile(&self, seat: SeatId, indicated: Rank) -> media::Participant {
        let member = &self.group[seat].member;
        media::Participant {
            priority: member.priority,
            receive_only: member.receive_only,
            may_queue: self.group.document.queueing,
            in_emergency: indicated.max(self.group.state) == Rank::Emergency,
            ..media::Participant::new(member.id.clone())
        }
    }

    /// 6.3.8.1, when TNG3 expires. A caller who is declaring an emergency at that moment stays.
    pub(super) fn release_session(&mut self) {
        for seat in self.group.seat_ids() {
            for key in self.group[seat].participants.clone() {
                let Some(participant) = self.tables.participants.get_mut(key) else { continue };
                if participant.pending_rank() != Rank::Emergency {
                    // They go by MESSAGE, since an INVITE would start the session again.
                    let unheard = if participant.ringing {
                        Backlog::new()
                    } else {
                        std::mem::take(&mut participant.backlog)
                    };
                    self.remove_participant(key);
                    unheard.into_iter().for_each(|announcement| self.send_message(seat, announcement));
                }
            }
        }
        self.handle_tng3();
    }

    /// 6.3.8.1: a chat session ends when its last participant leaves. The group's state remains.
    pub(super) fn end_session_if_empty(&mut self) {
        if let Some(mut session) = self.group.session.take_if(|session| session.participants == 0) {
            self.tables.timers.stop(&mut session.tng3);
            self.tables.sessions.remove(&session.secret);
            self.cx.media.close_session(session.media);
        }
    }
}
