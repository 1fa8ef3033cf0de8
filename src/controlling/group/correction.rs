//! TS 24.379 6.3.3.1.8, for steps 13 a and 14 a of 10.1.2.4.1.1: a caller whose Resource-Priority
//! is not that of the group's state gets a reliable 183, then an UPDATE with the right one.

use std::time::Duration;

use super::accept::Acceptance;
use super::participant::ParticipantKey;
use super::{Focus, Timer};
use crate::controlling::indicators::{Indicators, resource_priority};
use crate::function::Bodies;
use crate::media::Rank;
use crate::stack::Draft;
use crate::wire::sip::{HeaderName, Method};

/// The group hears of an emergency within two seconds, whatever its caller does.
const PATIENCE: Duration = Duration::from_millis(1800);

impl Focus<'_> {
    pub(super) fn correct_then_accept(&mut self, key: ParticipantKey, mut acceptance: Acceptance) {
        // The level that the group is in or about to enter.
        let level = self.group.state.max(acceptance.asked.raised());
        if level == Rank::Normal
            || acceptance.priority == level
            || !self.cx.stack.takes_reliable_responses(acceptance.transaction)
        {
            return self.accept(key, acceptance);
        }
        let mut progress = self.response_from_focus();
        progress.sdp(&acceptance.answer);
        self.cx.stack.respond_reliably(acceptance.transaction, 183, progress);
        acceptance.correcting_to = level;
        if let Some(participant) = self.tables.participants.get_mut(key) {
            participant.acceptance = Some(Box::new(acceptance));
            self.tables.timers.restart(
                &mut participant.timer,
                self.cx.clock.now + PATIENCE,
                Timer::Correction(key),
            );
        }
    }

    /// Steps 13 a ii and 14 a ii.
    pub(super) fn on_pracked(&mut self, key: ParticipantKey) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        let Some(acceptance) = &mut participant.acceptance else { return };
        acceptance.answer_delivered = true;
        let (level, mut update) = (acceptance.correcting_to, Draft::new());
        update.header(HeaderName::ResourcePriority, resource_priority(&self.cx.directory, level));
        self.cx.media.make_offer(participant.media).into_iter().for_each(|offer| _ = update.sdp(&offer));
        // A caller that did not ask for this level learns here why it gets it.
        if acceptance.asked.raised() == Rank::Normal {
            let (emergency, imminent_peril) =
                ((level == Rank::Emergency).then_some(true), (level == Rank::ImminentPeril).then_some(true));
            update.info(&Indicators { emergency, imminent_peril, alert: None }.to_info());
        }
        if self.cx.stack.request(participant.leg, Method::Update, update, None).is_err() {
            self.end_correction(key, false);
        }
    }

    /// Steps 13 a iii and 14 a iii. A caller that refuses or stays silent is accepted all the same,
    /// and corrected afterwards like one without `100rel`.
    pub(super) fn end_correction(&mut self, key: ParticipantKey, corrected: bool) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        let Some(mut acceptance) = participant.acceptance.take() else { return };
        self.tables.timers.stop(&mut participant.timer);
        if corrected {
            acceptance.priority = acceptance.correcting_to;
        }
        self.accept(key, *acceptance);
    }
}
