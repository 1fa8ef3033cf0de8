//! One dialog of one member in a group session: its events and its arrival.

use super::accept::Acceptance;
use super::announce::Backlog;
use super::state::SeatId;
use super::{Focus, GroupKey};
use crate::base::{ClientId, Key, TimerId};
use crate::controlling::indicators::Indicators;
use crate::function::{Incoming, Refusal};
use crate::media::{self, Rank};
use crate::stack::{Draft, Event, LegId, Request, Response};
use crate::wire::sip::{HeaderName, Method};

pub(super) type ParticipantKey = Key<Participant>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its INVITE has no final response yet.
    Joining,
    /// Ours has none.
    Invited,
    Joined,
    /// It is out of the session, and only its dialog has yet to end.
    Departing,
}

/// Which request of ours is in progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Telling {
    Nothing,
    /// The INVITE or re-INVITE for the first notice of the backlog, and the state that it tells.
    Notice(Rank),
    Info,
}

pub(in crate::controlling) struct Participant {
    pub(super) group: GroupKey,
    pub(super) seat: SeatId,
    pub(super) client: Option<ClientId>,
    pub(super) leg: LegId,
    pub(super) media: media::LegId,
    pub(super) stage: Stage,
    /// We sent the initial INVITE.
    pub(super) invited: bool,
    /// The client has that INVITE, and has not answered it yet.
    pub(super) ringing: bool,
    /// A provisional response to it had the SDP answer.
    pub(super) answered_early: bool,
    /// Its request, while its priority is being corrected.
    pub(super) acceptance: Option<Box<Acceptance>>,
    pub(super) info_owed: Option<Indicators>,
    pub(super) backlog: Backlog,
    pub(super) telling: Telling,
    pub(super) attempts: u8,
    /// For a correction, or before a retry or a withdrawal.
    pub(super) timer: Option<TimerId>,
}

impl Participant {
    pub(super) fn new(
        group: GroupKey,
        seat: SeatId,
        client: Option<ClientId>,
        leg: LegId,
        media: media::LegId,
        stage: Stage,
    ) -> Participant {
        Participant {
            group,
            seat,
            client,
            leg,
            media,
            stage,
            invited: false,
            ringing: false,
            answered_early: false,
            acceptance: None,
            info_owed: None,
            backlog: Backlog::new(),
            telling: Telling::Nothing,
            attempts: 0,
            timer: None,
        }
    }

    /// What its request asks for, while that waits for its priority to be corrected.
    pub(super) fn pending_rank(&self) -> Rank {
        self.acceptance.as_ref().map_or(Rank::Normal, |acceptance| acceptance.asked.raised())
    }
}

impl Focus<'_> {
    pub(super) fn seat_participant(&mut self, participant: Participant) -> ParticipantKey {
        let seat = participant.seat;
        let key = self.tables.participants.insert(participant);
        self.group[seat].participants.push(key);
        self.group.session.iter_mut().for_each(|session| session.participants += 1);
        key
    }

    /// True when it was not in the call before. Subscribers to conference events hear of it.
    pub(super) fn mark_joined(&mut self, key: ParticipantKey) -> bool {
        let Some(participant) =
            self.tables.participants.get_mut(key).filter(|participant| participant.stage != Stage::Joined)
        else {
            return false;
        };
        participant.stage = Stage::Joined;
        let seat = participant.seat;
        self.roster_changed(seat, 1);
        true
    }

    pub(super) fn is_in_call(&self, seat: SeatId) -> bool {
        self.group[seat].is_in_call(self.tables)
    }

    pub(super) fn on_participant_event(
        &mut self,
        key: ParticipantKey,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let stage = self.tables.participants.get(key).map(|participant| participant.stage);
        match event {
            Event::Ended(..) => self.on_dialog_ended(key),
            _ if stage == Some(Stage::Departing) => self.on_departing_event(key, event, incoming),
            Event::Request(request) => self.on_participant_request(key, request, incoming),
            Event::Response(response) => self.on_participant_response(key, response, incoming),
            Event::Pracked(_) => self.on_pracked(key),
            Event::Cancelled(_) => self.on_upgrade_cancelled(key),
            Event::Acked(_) => {}
        }
        self.catch_up(key);
    }

    fn on_participant_request(
        &mut self,
        key: ParticipantKey,
        Request { transaction, method, .. }: Request,
        incoming: &Incoming<'_>,
    ) {
        let handled = match method {
            Method::Invite => self.on_reinvite(key, transaction, incoming),
            Method::Update => self.on_update(key, transaction, incoming),
            Method::Bye | Method::Info => {
                self.cx.stack.respond(transaction, 200, Draft::new());
                Ok(())
            }
            _ => Err(Refusal::MethodNotAllowed.into()),
        };
        if let Err(rejection) = handled {
            rejection.send(self.cx, transaction);
        }
    }

    fn on_participant_response(&mut self, key: ParticipantKey, response: Response, incoming: &Incoming<'_>) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        match response.method {
            Method::Invite if response.is_final() => self.on_notice_response(key, response, incoming),
            _ if !response.is_final() => {
                participant.answered_early |=
                    incoming.with_sdp(|answer| self.cx.media.take_answer(participant.media, answer)).is_ok();
                self.cx.stack.prack(participant.leg);
                if shows_arrival(response, incoming) {
                    self.on_ringing(key);
                }
            }
            Method::Update => {
                if response.is_success() {
                    // Without a usable answer the media stays as the 183 had it.
                    _ = incoming.with_sdp(|answer| self.cx.media.take_answer(participant.media, answer));
                }
                self.end_correction(key, response.is_success());
            }
            Method::Info => participant.telling = Telling::Nothing,
            _ => {}
        }
    }

    fn on_upgrade_cancelled(&mut self, key: ParticipantKey) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        let Some(acceptance) = participant.acceptance.take() else { return };
        self.tables.timers.stop(&mut participant.timer);
        self.cx.stack.respond(acceptance.transaction, 487, Draft::new());
        self.cx.media.set_rank(participant.media, self.group.rank_of(participant.seat));
        self.show_state_on_floor();
    }
}

/// Whether a response shows that the client itself has our invitation. A participating function
/// may answer for it beforehand, and says so (RFC 4964).
pub(super) fn shows_arrival(response: Response, incoming: &Incoming<'_>) -> bool {
    response.opening
        && (response.is_final()
            || (response.status > 100 && incoming.header(HeaderName::PAnswerState).is_none()))
}

impl super::state::Seat {
    pub fn is_in_call(&self, tables: &super::Tables) -> bool {
        self.participants.iter().any(|key| {
            tables.participants.get(*key).is_some_and(|participant| participant.stage == Stage::Joined)
        })
    }
}
