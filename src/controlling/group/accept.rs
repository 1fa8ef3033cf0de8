//! Accepting an INVITE or re-INVITE: steps 13 to 25 of TS 24.379 10.1.2.4.1.1, and its closing INFO.

use super::Focus;
use super::participant::ParticipantKey;
use super::state::{Alert, SeatId};
use crate::controlling::indicators::{INFO_PENDING, Indicators, resource_priority};
use crate::function::{FOCUS_TAGS, Incoming, media_type};
use crate::media::Rank;
use crate::stack::{Draft, Refresher, ServerId};
use crate::wire::sip::HeaderName;

/// What is needed of a request that has passed its checks, since its priority may be corrected first.
pub(super) struct Acceptance {
    pub transaction: ServerId,
    pub asked: Indicators,
    /// The alert that was asked for, if it is authorised.
    pub alert: Option<Alert>,
    /// The level that the caller's Resource-Priority stands for.
    pub priority: Rank,
    pub correcting_to: Rank,
    pub answer: Vec<u8>,
    /// In a reliable 183 that the caller has acknowledged.
    pub answer_delivered: bool,
    pub affiliated_implicitly: bool,
    /// For the INFO, where something other than steps 21 and 22 calls for one.
    pub denied: Indicators,
}

impl Focus<'_> {
    pub(super) fn acceptance(
        &self,
        transaction: ServerId,
        seat: SeatId,
        request: &Incoming<'_>,
        answer: Vec<u8>,
    ) -> Acceptance {
        let (asked, raised) = (Indicators::of(request), [Rank::Emergency, Rank::ImminentPeril]);
        let priority = raised
            .into_iter()
            .find(|level| request.has_priority(resource_priority(&self.cx.directory, *level)));
        Acceptance {
            transaction,
            asked,
            alert: (asked.alert == Some(true) && self.may_alert(seat)).then(|| Alert::of(request)),
            priority: priority.unwrap_or_default(),
            correcting_to: Rank::Normal,
            answer,
            answer_delivered: false,
            affiliated_implicitly: false,
            denied: Indicators::NONE,
        }
    }

    pub(super) fn accept(&mut self, key: ParticipantKey, acceptance: Acceptance) {
        let Some((seat, media)) =
            self.tables.participants.get(key).map(|participant| (participant.seat, participant.media))
        else {
            return;
        };
        let Acceptance { transaction, asked, alert, priority, answer, answer_delivered, mut denied, .. } =
            acceptance;
        let alert_refused = asked.alert == Some(true) && alert.is_none();
        match (asked.raised(), alert) {
            // Step 13.
            (Rank::Emergency, alert) => self.indicate_emergency(seat, key, alert),
            // Step 14.
            (Rank::ImminentPeril, _) if self.group.state != Rank::Emergency => self.indicate_peril(seat, key),
            // No step foresees an alert without an emergency. It must not go unheard for that.
            (_, Some(alert)) => self.raise_alert(seat, alert),
            _ => {}
        }
        let in_emergency = self.group.state == Rank::Emergency;
        // Steps 15, 19 and 20.
        let mut ok = self.response_from_focus();
        // Step 16.
        if !answer_delivered {
            ok.sdp(&answer);
        }
        // Steps 17 and 18. The stack writes Session-Expires and supervises the session.
        ok.refresher(Refresher::Uac).header(HeaderName::Require, "timer");
        // Step 21.
        if alert_refused {
            denied = Indicators { emergency: in_emergency.then_some(true), alert: Some(false), ..denied };
        }
        // Step 22.
        if asked.imminent_peril == Some(true) && in_emergency {
            denied = Indicators { emergency: Some(true), imminent_peril: Some(false), ..denied };
        }
        if denied != Indicators::NONE {
            self.cx.warn(&mut ok, INFO_PENDING);
        }
        // Step 23.
        self.cx.media.set_rank(media, self.group.rank_of(seat));
        self.cx.media.connect(media);
        // Step 24.
        self.cx.stack.respond(transaction, 200, ok);
        // Step 25.
        let newcomer = self.mark_joined(key);

        // What follows the ACK: the INFO of 6.3.3.1.18, and a priority that is still not right.
        let misinformed = (newcomer || asked.raised() != Rank::Normal) && priority != self.group.state;
        let correction = misinformed.then(|| self.reminder());
        if let Some(participant) = self.tables.participants.get_mut(key) {
            participant.info_owed = (denied != Indicators::NONE).then_some(denied);
            // Older news would take the caller out of the state that it has just been granted.
            if asked.raised() != Rank::Normal && asked.raised() == self.group.state {
                participant.backlog.drain(..participant.backlog.len().saturating_sub(1));
            }
            if participant.backlog.is_empty() {
                participant.backlog.extend(correction);
            }
        }
    }

    /// What our provisional and 200 responses share.
    pub(super) fn response_from_focus(&self) -> Draft {
        let mut draft = Draft::new();
        if let Some(session) = &self.group.session {
            draft.contact(&session.identity, FOCUS_TAGS);
        }
        draft.header(HeaderName::Supported, "tdialog, norefersub");
        draft.address(HeaderName::PAssertedIdentity, &self.cx.directory.settings.identities.controlling);
        draft
    }
}

impl Alert {
    pub(super) fn of(request: &Incoming<'_>) -> Alert {
        /// A larger one is left out, so that it cannot make the alert itself too large to deliver.
        const MAX_LOCATION_BYTES: usize = 16 * 1024;
        let location =
            request.part(media_type::LOCATION).filter(|location| location.len() <= MAX_LOCATION_BYTES);
        Alert { location: location.map(Into::into) }
    }
}
