//! TS 24.379 12.1.3: emergency alerts and their cancellation, by MESSAGE.

use super::Focus;
use super::notice::{Notice, Occasion};
use super::state::{Alert, SeatId};
use crate::controlling::indicators::{Indicators, Rejection};
use crate::directory::Right;
use crate::function::{GroupRecord, Incoming, Record, Refusal};
use crate::stack::{Arrival, Draft};

const ALERT_ON: Indicators = Indicators { alert: Some(true), ..Indicators::NONE };
const ALERT_OFF: Indicators = Indicators { alert: Some(false), ..Indicators::NONE };

impl Focus<'_> {
    pub(super) fn on_alert_message(
        &mut self,
        arrival: Arrival,
        message: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let seat = self.initial_processing(message).map_err(|refusal| match refusal {
            // 12.1.3.1 knows only affiliation, for which one who is no member is not eligible.
            Refusal::NotAMember => Refusal::NotAffiliated,
            other => other,
        })?;
        match (message.alert(), message.emergency().or(message.imminent_peril())) {
            (Some(true), _) => self.on_alert(seat, message)?,
            (Some(false), _) => self.on_alert_cancellation(seat, message)?,
            (None, Some(false)) if self.authorise_cancellation(seat, message)? => {
                self.cancel_state(Occasion::Cancellation, self.cancellation(Some(seat)), None);
            }
            (None, Some(false)) => {}
            (None, _) => return Err(Refusal::InvalidIndicators.into()),
        }
        self.cx.stack.respond(arrival.transaction, 200, Draft::new());
        // 6.3.3.1.20.
        if let Some(alert) = message.alert() {
            let notice = self.notice(
                Some(seat),
                Indicators { alert: Some(alert), ..Indicators::NONE },
                self.group.state,
            );
            self.send_message(seat, self.unaudited(Notice { receipt: Some(message.client_id()), ..notice }));
        }
        Ok(())
    }

    /// 12.1.3.1.
    fn on_alert(&mut self, seat: SeatId, message: &Incoming<'_>) -> Result<(), Rejection> {
        if self.group.document.preconfigured_use_only {
            return Err(Refusal::AlertOnPreconfigured.into());
        }
        if !self.may_alert(seat) {
            return Err(Rejection(Refusal::AlertNotAuthorised, ALERT_OFF));
        }
        let client = message.client_id();
        if !self.group[seat].has_affiliated(&client) {
            let newly_affiliated = !self.group[seat].is_affiliated();
            self.affiliate_implicitly(seat, client);
            if newly_affiliated {
                self.call_in_if_raised(seat);
            }
        }
        self.raise_alert(seat, Alert::of(message));
        Ok(())
    }

    pub(super) fn raise_alert(&mut self, seat: SeatId, alert: Alert) {
        self.notify_members(Occasion::Alert, self.alert_notice(seat, &alert), Some(seat));
        self.set_alert(seat, Some(alert));
    }

    /// 12.1.3.2.
    fn on_alert_cancellation(&mut self, seat: SeatId, message: &Incoming<'_>) -> Result<(), Rejection> {
        let ends_state = self.authorise_cancellation(seat, message);
        if !self.may(seat, Right::CancelAlert) {
            // With no alert to cancel, the `false` is only the redundant one that real clients send.
            if ends_state.is_ok_and(|ends| ends) && !self.has_alert_to_cancel(seat, message) {
                self.cancel_state(Occasion::Cancellation, self.cancellation(Some(seat)), None);
                return Ok(());
            }
            let state = ends_state.err().map_or(Indicators::NONE, |Rejection(_, remains)| remains);
            return Err(Rejection(Refusal::CancelNotAuthorised, Indicators { alert: Some(true), ..state }));
        }
        if ends_state.is_ok_and(|ends| ends) {
            let notice = self.withdraw_alert(seat, message, self.cancellation(Some(seat)));
            self.cancel_state(Occasion::Cancellation, notice, None);
        } else {
            self.cancel_alert(seat, message);
        }
        Ok(())
    }

    pub(super) fn cancel_alert(&mut self, sender: SeatId, request: &Incoming<'_>) {
        let notice =
            self.withdraw_alert(sender, request, self.notice(Some(sender), ALERT_OFF, self.group.state));
        self.notify_members(Occasion::AlertCancellation, notice, Some(sender));
    }

    /// The member whose alert a cancellation is about: `<originated-by>`, or else its sender.
    fn alerting_member(&self, sender: SeatId, request: &Incoming<'_>) -> Option<SeatId> {
        request.field(|info| &info.originated_by).map_or(Some(sender), |user| self.group.seat_of(user))
    }

    pub(super) fn has_alert_to_cancel(&self, sender: SeatId, request: &Incoming<'_>) -> bool {
        self.alerting_member(sender, request).is_some_and(|seat| self.group[seat].alert.is_some())
    }

    /// Clears an alert, and adds that to the notice.
    pub(super) fn withdraw_alert(
        &mut self,
        sender: SeatId,
        request: &Incoming<'_>,
        notice: Notice,
    ) -> Notice {
        self.alerting_member(sender, request).inspect(|seat| self.set_alert(*seat, None));
        notice.with_alert_cancelled(request.field(|info| &info.originated_by))
    }

    pub(super) fn set_alert(&mut self, seat: SeatId, alert: Option<Alert>) {
        let outstanding = alert.is_some();
        match (std::mem::replace(&mut self.group[seat].alert, alert).is_some(), outstanding) {
            (false, true) => {
                self.cx.counters.alerts.increment();
                self.group.alerting.push(seat);
            }
            (true, false) => self.group.alerting.retain(|other| *other != seat),
            _ => return,
        }
        let user = self.group[seat].member.id.clone();
        self.cx.record(|| {
            Record::Group(self.group.document.id.clone(), GroupRecord::Alert { user, outstanding })
        });
    }

    /// 6.3.3.1.11 with 6.3.3.1.12.
    fn alert_notice(&self, seat: SeatId, alert: &Alert) -> Notice {
        self.notice(Some(seat), ALERT_ON, self.group.state).with_alert(&self.group[seat], Some(alert))
    }

    /// A member who affiliates while alerts are outstanding is told of them too.
    pub(super) fn tell_outstanding_alerts(&mut self, seat: SeatId) {
        let recent = self
            .group
            .alerting
            .iter()
            .rev()
            .filter(|other| **other != seat)
            .take(super::mailbox::CAPACITY / 2);
        let notices: Vec<_> = recent
            .filter_map(|other| Some(self.alert_notice(*other, self.group[*other].alert.as_ref()?)))
            .collect();
        notices.into_iter().rev().for_each(|notice| self.send_message(seat, self.unaudited(notice)));
    }
}
