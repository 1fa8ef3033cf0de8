//! A participant leaves, or is removed (TS 24.379 10.1.1.4.4.3).
//!
//! Its place in the session is free at once, but its dialog lives on at the client until our BYE
//! gets there, and a request of ours may still be on its way. Until then another INVITE would be a
//! second dialog, and a cancellation could be overtaken. So the member's notices wait in its seat.

use std::mem::{replace, take};

use super::participant::{ParticipantKey, Stage, Telling, shows_arrival};
use super::state::SeatId;
use super::{Focus, Timer};
use crate::base::Instant;
use crate::function::{Context, Incoming, Refusal};
use crate::stack::{Draft, Event};
use crate::wire::sip::Method;

impl Focus<'_> {
    /// A participant who has not left by itself gets BYE, or CANCEL.
    pub(super) fn remove_participant(&mut self, key: ParticipantKey) {
        let Some(participant) =
            self.tables.participants.get_mut(key).filter(|participant| participant.stage != Stage::Departing)
        else {
            return;
        };
        let (seat, client) = (participant.seat, participant.client.clone());
        let (stage, acceptance) =
            (replace(&mut participant.stage, Stage::Departing), participant.acceptance.take());
        let (backlog, ringing) = (take(&mut participant.backlog), participant.ringing);
        self.cx.media.remove(participant.media);
        self.tables.timers.stop(&mut participant.timer);
        // A participating function answers a CANCEL at once, and yet goes on repeating an INVITE
        // that has had no response (RFC 3261 9.1). Only a response shows when that is over.
        let on_its_way = stage == Stage::Invited && participant.telling != Telling::Nothing && !ringing;
        if on_its_way {
            self.tables.timers.restart(
                &mut participant.timer,
                end_of_repeats(self.cx),
                Timer::Withdrawal(key),
            );
        } else if ringing {
            self.group[seat].may_ring_until = end_of_repeats(self.cx);
        }
        self.group[seat].participants.retain(|other| *other != key);
        self.group[seat].departing += 1;
        self.group.session.iter_mut().for_each(|session| session.participants -= 1);
        if let Some(acceptance) = acceptance {
            self.show_state_on_floor();
            if acceptance.affiliated_implicitly {
                self.undo_implicit_affiliation(seat, &client);
            }
        }
        let was_last = self.group[seat].participants.is_empty();
        if was_last {
            self.group[seat].subscriptions.clone().into_iter().for_each(|key| self.end_subscription(key));
        }
        if stage == Stage::Joined {
            self.roster_changed(seat, -1);
        }
        match (was_last, ringing) {
            (_, true) => backlog.iter().for_each(|invitation| self.count_reached(invitation)),
            (true, false) => self.group[seat].unheard = backlog,
            // The member's other dialogs have these notices too.
            (false, false) => {}
        }
        if !on_its_way {
            self.end_dialog(key);
        }
    }

    /// 10.1.2.4.1.1 step 11 a. A dialog that takes the place of the same member's takes on what that
    /// had yet to hear. True when it takes on an implicit affiliation that is not yet accepted, too.
    pub(super) fn displace(&mut self, key: ParticipantKey, by: SeatId) -> bool {
        let Some(participant) = self.tables.participants.get_mut(key) else { return false };
        let mut affiliated_implicitly = false;
        if participant.seat == by {
            if !participant.ringing {
                self.group[by].unheard = take(&mut participant.backlog);
            }
            if let Some(acceptance) = &mut participant.acceptance {
                affiliated_implicitly = take(&mut acceptance.affiliated_implicitly);
            }
        } else if let (Stage::Joining, Some(acceptance)) = (participant.stage, &participant.acceptance) {
            self.cx.refuse(acceptance.transaction, Refusal::TooManyParticipants);
        }
        self.remove_participant(key);
        affiliated_implicitly
    }

    pub(super) fn end_dialog(&mut self, key: ParticipantKey) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        self.tables.timers.stop(&mut participant.timer);
        if !self.cx.stack.hang_up_and_wait(participant.leg) {
            self.on_dialog_ended(key);
        }
    }

    pub(super) fn on_departing_event(&mut self, key: ParticipantKey, event: Event, incoming: &Incoming<'_>) {
        match event {
            Event::Response(response) if shows_arrival(response, incoming) => {
                if let Some(participant) = self.tables.participants.get(key).filter(|_| !response.is_final())
                {
                    self.group[participant.seat].may_ring_until = end_of_repeats(self.cx);
                }
                self.end_dialog(key);
            }
            Event::Request(request) => {
                let status = if request.method == Method::Bye { 200 } else { 481 };
                self.cx.stack.respond(request.transaction, status, Draft::new());
            }
            _ => {}
        }
    }

    /// What the member had yet to hear, it now hears as one outside the call.
    pub(super) fn on_dialog_ended(&mut self, key: ParticipantKey) {
        self.remove_participant(key);
        let Some(mut participant) = self.tables.participants.remove(key) else { return };
        self.tables.timers.stop(&mut participant.timer);
        let seat = participant.seat;
        // Our last request in it may have arrived after the member had learnt better in another.
        if matches!(participant.telling, Telling::Notice(told) if told != self.group.state)
            && !participant.ringing
        {
            self.remind(seat);
        }
        self.group[seat].departing -= 1;
        if self.group[seat].departing > 0 || !self.group[seat].participants.is_empty() {
            return self.catch_up_member(seat);
        }
        let mut unheard = take(&mut self.group[seat].unheard);
        if let Some(latest) = unheard.pop()
            && self.group[seat].is_affiliated()
            && !self.tables.closing
        {
            unheard.into_iter().for_each(|earlier| self.send_message(seat, earlier));
            self.tell_outsider(seat, latest);
        }
    }
}

/// When a request that is sent now will no longer be retransmitted (RFC 3261 timers B and F).
fn end_of_repeats(cx: &Context) -> Instant {
    cx.clock.now + 64 * cx.directory.settings.timers.t1
}
