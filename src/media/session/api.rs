//! What signalling does with a session.

use std::time::Duration;

use super::{Participant, Rank, Session, SessionId, SessionKind};
use crate::base::UserId;
use crate::media::context::Context;
use crate::media::transport::Role;
use crate::media::{LegId, MediaError, MediaPlane, Remote};

impl MediaPlane {
    /// `tag` comes back in the session's events.
    pub fn open_session(&mut self, kind: SessionKind, tag: u64) -> SessionId {
        let ssrc = self.cx.random.u32();
        self.sessions.insert_with(|id| Session::new(id, kind, tag, ssrc))
    }

    /// Gives the session a T4, from the next time that the floor becomes idle.
    pub fn set_hang_time(&mut self, session: SessionId, hang_time: Duration) {
        self.with_session(session, |session, _| session.hang_time = Some(hang_time));
    }

    /// Removes every participant, and sends them nothing.
    pub fn close_session(&mut self, session: SessionId) {
        if let Some(session) = self.sessions.remove(session) {
            session.close(&mut self.cx);
        }
    }

    /// Reserves a leg and returns our answer to `offer`. Without one it returns our offer, in the
    /// format of those already there, for [`MediaPlane::take_answer`] to complete. The participant
    /// hears nothing and is not heard until [`MediaPlane::connect`].
    pub fn add_participant(
        &mut self,
        session: SessionId,
        participant: Participant,
        offer: Option<Remote<'_>>,
    ) -> Result<(LegId, Vec<u8>), MediaError> {
        let session = self.sessions.get_mut(session).ok_or(MediaError::Gone)?;
        match offer {
            Some(offer) => session.answer(&mut self.cx, participant, offer),
            None => session.offer(&mut self.cx, participant),
        }
    }

    /// [`MediaPlane::answer_offer`] for a re-INVITE that upgrades the call. The participant gets
    /// `rank`, and an `mc_implicit_request` asks for the floor with it. Set the session's rank
    /// first, since Floor Granted shows it.
    pub fn answer_upgrade(
        &mut self,
        leg: LegId,
        offer: Remote<'_>,
        rank: Rank,
    ) -> Result<Vec<u8>, MediaError> {
        let mut may_talk = false;
        self.with_member(leg, |session, _, member| may_talk = !session.members[member].profile.receive_only);
        let answer = self.answer_with(leg, offer, may_talk)?;
        self.set_rank(leg, rank);
        self.with_member(leg, Session::upgrade);
        Ok(answer)
    }

    /// The call's priority state, which the Floor Indicator shows. Lowering it lowers every
    /// participant's rank to it.
    pub fn set_session_rank(&mut self, session: SessionId, rank: Rank) {
        self.with_session(session, |session, _| {
            if rank < std::mem::replace(&mut session.rank, rank) {
                session.members.iter_mut().for_each(|member| member.rank = member.rank.min(rank));
                session.queue.limit_rank(rank);
            }
        });
    }

    /// The rank with which a participant asks for the floor and holds it.
    pub fn set_rank(&mut self, leg: LegId, rank: Rank) {
        self.with_member(leg, |session, cx, member| session.set_rank(cx, member, rank));
    }

    /// Who has the floor.
    pub fn talker(&self, session: SessionId) -> Option<(LegId, &UserId)> {
        let session = self.sessions.get(session)?;
        let talker = &session.members[session.position(&self.cx, session.talker()?)?];
        Some((talker.leg, &talker.profile.user))
    }

    pub(in crate::media) fn with_session(
        &mut self,
        session: SessionId,
        act: impl FnOnce(&mut Session, &mut Context),
    ) {
        if let Some(session) = self.sessions.get_mut(session) {
            act(session, &mut self.cx);
        }
    }

    pub(in crate::media) fn with_member(
        &mut self,
        leg: LegId,
        act: impl FnOnce(&mut Session, &mut Context, usize),
    ) {
        if let Some(Role::Participant { session, member }) = self.cx.transport.role(leg) {
            self.with_session(session, |session, cx| act(session, cx, member as usize));
        }
    }
}
