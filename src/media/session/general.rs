//! The state machine for general floor control operation, one per call (TS 24.380 6.3.4).

use super::Session;
use super::messages::Message;
use super::participant::State;
use super::queue::Request;
use crate::base::Instant;
use crate::media::context::{Context, Timer};
use crate::media::{LegId, MediaEvent};
use crate::wire::floor::{DenyCause, RevokeCause};
use crate::wire::rtp::Rtp;

/// How often Floor Idle is sent.
const C7: u8 = 10;
/// How often Floor Granted is sent to someone who was queued.
const C20: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub(in crate::media) enum FloorTimer {
    /// End of RTP media.
    T1,
    /// Stop talking.
    T2,
    /// Stop talking grace.
    T3,
    /// Inactivity.
    T4,
    /// Floor Idle.
    T7,
    /// Floor Granted.
    T20,
}

use FloorTimer::{T1, T2, T3, T4, T7, T20};

impl FloorTimer {
    pub(super) const COUNT: usize = T20 as usize + 1;
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Floor {
    /// `released_by` ended the last talk burst with Floor Release.
    Idle {
        released_by: Option<LegId>,
    },
    Taken(Burst),
    PendingRevoke(Burst),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    pub talker: LegId,
    pub priority: u8,
    /// When T2 expires, once it runs.
    pub ends: Option<Instant>,
}

impl Session {
    pub(super) fn burst(&self) -> Option<Burst> {
        match self.floor {
            Floor::Idle { .. } => None,
            Floor::Taken(burst) | Floor::PendingRevoke(burst) => Some(burst),
        }
    }

    pub(super) fn talker(&self) -> Option<LegId> {
        self.burst().map(|burst| burst.talker)
    }

    pub(super) fn start(&mut self, cx: &mut Context, timer: FloorTimer) {
        let duration = match (timer, self.hang_time) {
            (T1, _) => cx.settings.t1,
            (T2, _) => cx.settings.t2,
            (T3, _) => cx.settings.t3,
            (T4, Some(hang_time)) => hang_time,
            (T4, None) => return,
            (T7, _) => cx.settings.t7,
            (T20, _) => cx.settings.t20,
        };
        cx.start(&mut self.timers[timer as usize], duration, Timer::Floor(self.id, timer));
    }

    fn stop(&mut self, cx: &mut Context, timers: &[FloorTimer]) {
        timers.iter().for_each(|timer| cx.wheel.stop(&mut self.timers[*timer as usize]));
    }

    /// 6.3.4.3.2. A hand-over to the head of the queue sends no Floor Idle.
    pub(super) fn enter_idle(&mut self, cx: &mut Context, released_by: Option<LegId>) {
        self.stop(cx, &[T1, T2, T3, T20]);
        if let Some(talker) = self.talker().and_then(|leg| self.position(cx, leg)) {
            self.members[talker].enter(cx, State::NotPermitted);
        }
        self.floor = Floor::Idle { released_by };
        if let Some(next) = self.queue.take_first() {
            self.enter_taken(cx, next);
            self.sends = 1;
            self.start(cx, T20);
            return self.deny_those_who_cannot_queue(cx);
        }
        self.announce(cx);
        self.sends = 1;
        self.start(cx, T7);
        self.start(cx, T4);
    }

    /// They were in the queue only to pre-empt, and someone ahead of them has done so.
    fn deny_those_who_cannot_queue(&mut self, cx: &mut Context) {
        for leg in self.queue.legs() {
            if let Some(member) =
                self.position(cx, leg).filter(|member| !self.members[*member].floor.queueing)
            {
                self.queue.remove(leg);
                self.tell(cx, member, Message::Deny(DenyCause::AnotherHasPermission));
            }
        }
    }

    /// 6.3.4.3.3: a request while the floor is idle.
    pub(super) fn request_idle_floor(&mut self, cx: &mut Context, member: usize, request: Request) {
        if self.connected < 2 {
            self.tell(cx, member, Message::Deny(DenyCause::OnlyOneParticipant));
        } else {
            self.enter_taken(cx, request);
        }
    }

    /// 6.3.4.4.2. It reorders the members, so positions from before it are void.
    pub(super) fn enter_taken(&mut self, cx: &mut Context, request: Request) {
        self.sort_members(cx);
        let Some(member) = self.position(cx, request.leg) else { return };
        self.stop(cx, &[T4, T7]);
        self.floor = Floor::Taken(Burst { talker: request.leg, priority: request.priority, ends: None });
        self.members[member].enter(cx, State::Permitted);
        cx.counters.grants.increment();
        self.tell(cx, member, Message::Granted);
        self.announce(cx);
        self.start(cx, T1);
    }

    /// 6.3.4.4.5 and 6.3.4.5.3: speech from the talker.
    pub(super) fn talk(&mut self, cx: &mut Context, talker: LegId, rtp: Rtp<'_>) {
        self.distribute(cx, talker, rtp);
        self.start(cx, T1);
        if let Floor::Taken(Burst { ends: ends @ None, .. }) = &mut self.floor {
            *ends = Some(cx.now + cx.settings.t2);
            self.start(cx, T2);
            self.stop(cx, &[T20]);
        }
    }

    pub(super) fn distribute(&self, cx: &mut Context, talker: LegId, rtp: Rtp<'_>) {
        let listeners =
            self.members.iter().filter(|member| member.state != State::StartStop && member.leg != talker);
        cx.transport.forward(rtp, talker, listeners.map(|member| member.leg));
    }

    /// 6.3.4.5.2. A talker who is already being revoked keeps the grace that it has left.
    pub(super) fn enter_pending_revoke(&mut self, cx: &mut Context, cause: RevokeCause) {
        let Floor::Taken(burst) = self.floor else { return };
        let Some(talker) = self.position(cx, burst.talker) else { return };
        self.stop(cx, &[T1, T2, T20]);
        self.floor = Floor::PendingRevoke(burst);
        self.start(cx, T3);
        self.revoke(cx, talker, State::PendingRevoke(cause));
    }

    pub(in crate::media) fn expire(&mut self, cx: &mut Context, timer: FloorTimer) {
        match timer {
            T1 | T3 => self.enter_idle(cx, None),
            T2 => self.enter_pending_revoke(cx, RevokeCause::BurstTooLong),
            T4 => {
                cx.events.push_back(MediaEvent::Inactive { session: self.id, tag: self.tag });
                self.start(cx, T4);
            }
            T7 => {
                self.announce(cx);
                self.count_send(cx, T7, C7);
            }
            T20 => {
                if let Some(talker) = self.talker().and_then(|leg| self.position(cx, leg)) {
                    self.tell(cx, talker, Message::Granted);
                }
                self.count_send(cx, T20, C20);
            }
        }
    }

    fn count_send(&mut self, cx: &mut Context, timer: FloorTimer, limit: u8) {
        self.sends += 1;
        if self.sends < limit {
            self.start(cx, timer);
        }
    }
}
