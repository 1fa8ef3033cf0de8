//! A group's emergency and imminent peril states: steps 13 and 14 of TS 24.379 10.1.2.4.1.1,
//! their cancellation, and TNG2.

use super::notice::{Notice, Occasion};
use super::participant::ParticipantKey;
use super::state::{Alert, SeatId};
use super::{Focus, Timer};
use crate::controlling::indicators::Indicators;
use crate::function::{GroupRecord, Record};
use crate::media::Rank;

impl Focus<'_> {
    /// Step 13 b and c. `alert` is an authorised alert that came with the request.
    pub(super) fn indicate_emergency(&mut self, seat: SeatId, caller: ParticipantKey, alert: Option<Alert>) {
        let is_new = !self.group[seat].indicated || (alert.is_some() && self.group[seat].alert.is_none());
        let was_peril = self.group.state == Rank::ImminentPeril;
        let indicators = Indicators {
            emergency: Some(true),
            alert: Some(alert.is_some()),
            imminent_peril: was_peril.then_some(false),
        };
        let notice = self
            .notice(Some(seat), indicators, Rank::Emergency)
            .with_alert(&self.group[seat], alert.as_ref());
        if self.group.state == Rank::Emergency {
            // Step 13 b i.
            if is_new {
                let indicators = Indicators { alert: alert.as_ref().map(|_| true), ..indicators };
                self.notify_members(Occasion::FurtherEmergency, Notice { indicators, ..notice }, Some(seat));
            }
        } else {
            // Steps 13 c i and vii.
            self.set_state(Rank::Emergency, Some(seat));
            // Step 13 c ii.
            self.start_tng2(self.cx.directory.settings.timers.tng2);
            // Steps 13 c iii and iv.
            self.cx.counters.emergencies.increment();
            self.announce(Occasion::Emergency, notice, Some(caller));
        }
        // Steps 13 b ii and 13 c v.
        self.group[seat].indicated = true;
        // Steps 13 b iii and 13 c vi.
        if alert.is_some() {
            self.set_alert(seat, alert);
        }
    }

    /// Step 14 b and c.
    pub(super) fn indicate_peril(&mut self, seat: SeatId, caller: ParticipantKey) {
        let notice = self.notice(
            Some(seat),
            Indicators { imminent_peril: Some(true), ..Indicators::NONE },
            Rank::ImminentPeril,
        );
        if self.group.state == Rank::ImminentPeril {
            // Step 14 b i.
            if !self.group[seat].indicated {
                self.notify_members(Occasion::FurtherPeril, notice, Some(seat));
            }
        } else {
            // Step 14 c i.
            self.set_state(Rank::ImminentPeril, Some(seat));
            // Steps 14 c ii and iii.
            self.cx.counters.imminent_perils.increment();
            self.announce(Occasion::Peril, notice, Some(caller));
        }
        // Steps 14 b ii and 14 c iv.
        self.group[seat].indicated = true;
    }

    /// What 6.3.3.1.6 or 6.3.3.1.15 says when the present state ends.
    pub(super) fn cancellation(&self, by: Option<SeatId>) -> Notice {
        let imminent_peril = (self.group.state == Rank::ImminentPeril).then_some(false);
        self.notice(by, Indicators { emergency: Some(false), alert: None, imminent_peril }, Rank::Normal)
    }

    /// Ends the priority state. `knows` is the participant whose own request did it.
    pub(super) fn cancel_state(&mut self, occasion: Occasion, notice: Notice, knows: Option<ParticipantKey>) {
        self.set_state(Rank::Normal, notice.seat);
        self.announce(occasion, notice, knows);
    }

    /// 6.3.3.1.16. The call and any alerts remain.
    pub(super) fn on_tng2(&mut self) {
        self.cancel_state(Occasion::Expiry, self.cancellation(None), None);
    }

    pub(super) fn start_tng2(&mut self, remaining: std::time::Duration) {
        self.tables.timers.restart(
            &mut self.group.tng2,
            self.cx.clock.now + remaining,
            Timer::Tng2(self.key),
        );
    }

    fn set_state(&mut self, state: Rank, by: Option<SeatId>) {
        self.enter_state(state, by);
        let by = by.map(|seat| self.group[seat].member.id.clone());
        self.cx.record(|| {
            Record::Group(
                self.group.document.id.clone(),
                GroupRecord::Priority { state, by, since: self.cx.clock.wall },
            )
        });
    }

    pub(super) fn enter_state(&mut self, state: Rank, by: Option<SeatId>) {
        let was = std::mem::replace(&mut self.group.state, state);
        self.group.declared_by = by.filter(|_| state != Rank::Normal);
        self.group.seats.iter_mut().for_each(|seat| seat.indicated = false);
        self.tables.timers.stop(&mut self.group.tng2);
        if was == Rank::Emergency || state == Rank::Emergency {
            self.handle_tng3();
        }
        self.show_state_on_floor();
    }

    pub(super) fn show_state_on_floor(&mut self) {
        if let Some(session) = &self.group.session {
            self.cx.media.set_session_rank(session.media, self.group.state);
        }
    }

    /// The present state, for a member who has not heard it.
    pub(super) fn standing_notice(&self) -> Notice {
        let (by, state) = (self.group.declared_by, self.group.state);
        let alert = by.and_then(|seat| self.group[seat].alert.as_ref()).filter(|_| state == Rank::Emergency);
        let indicators = match state {
            Rank::Emergency => {
                Indicators { emergency: Some(true), alert: Some(alert.is_some()), imminent_peril: None }
            }
            Rank::ImminentPeril => Indicators { imminent_peril: Some(true), ..Indicators::NONE },
            Rank::Normal => Indicators { emergency: Some(false), alert: None, imminent_peril: Some(false) },
        };
        let notice = self.notice(by, indicators, state);
        match by {
            Some(seat) => notice.with_alert(&self.group[seat], alert),
            None => notice,
        }
    }
}
