//! TS 24.379 10.1.2.4.1.2 and 10.1.2.4.1.3: a participant's re-INVITE, which may upgrade the call
//! to an emergency or imminent peril call, or cancel that.

use super::Focus;
use super::notice::Occasion;
use super::participant::ParticipantKey;
use super::state::SeatId;
use crate::controlling::indicators::{Indicators, Rejection};
use crate::directory::Right;
use crate::function::{Incoming, Refusal};
use crate::media::Rank;
use crate::stack::{Draft, ServerId};

impl Focus<'_> {
    pub(super) fn on_reinvite(
        &mut self,
        key: ParticipantKey,
        transaction: ServerId,
        reinvite: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let Some((seat, media)) =
            self.tables.participants.get(key).map(|participant| (participant.seat, participant.media))
        else {
            return Ok(());
        };
        let asked = Indicators::of(reinvite);
        asked.validate(self.cx.directory.settings.server.strict_indicators)?;
        self.authorise_emergency(seat, asked)?;
        self.authorise_peril(seat, asked)?;
        self.check_resource_priority(reinvite)?;

        let raised = asked.raised();
        if raised != Rank::Normal {
            // An implicit floor request is granted as the answer is made, and must show the new state.
            self.group.session.iter().for_each(|session| {
                self.cx.media.set_session_rank(session.media, raised.max(self.group.state))
            });
            let rank = if raised < self.group.state { Rank::Normal } else { raised };
            let answer = reinvite.with_sdp(|offer| self.cx.media.answer_upgrade(media, offer, rank));
            let answer = answer.inspect_err(|_| self.show_state_on_floor())?;
            let acceptance = self.acceptance(transaction, seat, reinvite, answer);
            self.correct_then_accept(key, acceptance);
            return Ok(());
        }

        let cancels = self.authorise_cancellation(seat, reinvite)?;
        let answer = reinvite.with_sdp(|offer| self.cx.media.answer_offer(media, offer))?;
        let mut acceptance = self.acceptance(transaction, seat, reinvite, answer);
        // An alert outlasts its emergency, so this may come when that has already expired.
        let ends_alert = (asked.emergency, asked.alert) == (Some(false), Some(false));
        let (outstanding, may) =
            (self.has_alert_to_cancel(seat, reinvite), self.may(seat, Right::CancelAlert));
        if ends_alert && outstanding && !may {
            acceptance.denied.alert = Some(true);
        }
        if cancels {
            let mut notice = self.cancellation(Some(seat));
            if ends_alert && may {
                notice = self.withdraw_alert(seat, reinvite, notice);
            }
            self.cancel_state(Occasion::Cancellation, notice, Some(key));
        } else if ends_alert && outstanding && may {
            self.cancel_alert(seat, reinvite);
        }
        self.accept(key, acceptance);
        Ok(())
    }

    /// Whether the request ends the group's state. A `false` for a state that is not in progress
    /// asks for nothing, and needs no right.
    pub(super) fn authorise_cancellation(
        &self,
        seat: SeatId,
        request: &Incoming<'_>,
    ) -> Result<bool, Rejection> {
        let (right, remains) = match self.group.state {
            Rank::Emergency if request.emergency() == Some(false) => {
                let alert_remains = request.alert() == Some(false) && self.has_alert_to_cancel(seat, request);
                (
                    Right::CancelGroupEmergency,
                    Indicators {
                        emergency: Some(true),
                        alert: alert_remains.then_some(true),
                        imminent_peril: None,
                    },
                )
            }
            Rank::ImminentPeril if request.imminent_peril() == Some(false) => {
                (Right::CancelImminentPeril, Indicators { imminent_peril: Some(true), ..Indicators::NONE })
            }
            _ => return Ok(false),
        };
        if self.may(seat, right) { Ok(true) } else { Err(Rejection(Refusal::CancelNotAuthorised, remains)) }
    }

    /// RFC 3311: an UPDATE may change the media, and nothing else.
    pub(super) fn on_update(
        &mut self,
        key: ParticipantKey,
        transaction: ServerId,
        update: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let mut ok = Draft::new();
        if let Some(participant) = self.tables.participants.get(key).filter(|_| update.body.sdp().is_some()) {
            ok.sdp(&update.with_sdp(|offer| self.cx.media.answer_offer(participant.media, offer))?);
        }
        self.cx.stack.respond(transaction, 200, ok);
        Ok(())
    }
}
