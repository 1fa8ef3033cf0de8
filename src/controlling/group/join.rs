//! TS 24.379 10.1.2.4.1.1: establishing a chat session, or joining one. Steps 1 to 12 are here;
//! 13 a and 14 a are in `correction`, the rest of 13 and 14 in `priority`, and 15 to 25 in `accept`.

use super::Focus;
use super::accept::Acceptance;
use super::participant::{Participant, ParticipantKey, Stage};
use super::state::SeatId;
use crate::base::ClientId;
use crate::controlling::indicators::{Indicators, Rejection};
use crate::function::{Context, Incoming, Refusal, Urgency, Usage};
use crate::media::Rank;
use crate::stack::Arrival;

/// Dialogs that one user may have in one session, each from another client.
const MAX_CLIENTS_IN_SESSION: usize = 8;

/// Steps 1 to 3 need nothing of the group, so they run where the request arrives.
pub(super) fn screen(
    cx: &mut Context,
    invite: &Incoming<'_>,
    from_peer: bool,
    urgency: Urgency,
) -> Result<(), Refusal> {
    // Step 1, and its note. Over a link, the call has been counted already.
    if from_peer {
        cx.admit_call(urgency)?
    } else {
        cx.admit_request(urgency)?
    }
    // Step 2.
    if !invite.accepts_mcptt_tag() || !invite.accepts_icsi() || invite.is_from_focus() {
        return Err(Refusal::MissingFeatureTag);
    }
    // Step 3.
    Indicators::of(invite).validate(cx.directory.settings.server.strict_indicators)
}

impl Focus<'_> {
    pub(super) fn join(&mut self, arrival: Arrival, invite: &Incoming<'_>) -> Result<(), Rejection> {
        let (Some(leg), asked, client) = (arrival.leg, Indicators::of(invite), invite.client_id()) else {
            return Ok(());
        };
        // Step 4.
        let seat = self.initial_processing(invite)?;
        self.check_session_type(invite)?;
        // Step 5. By 9.2.2.3.6 every member is eligible, unless the group's rules keep it out.
        let affiliated = self.group[seat].has_affiliated(&client);
        if !self.group[seat].member.may_join {
            return Err(if affiliated { Refusal::MayNotJoinChat } else { Refusal::NotAffiliated }.into());
        }
        // Step 6.
        self.authorise_emergency(seat, asked)?;
        // Step 7.
        self.authorise_peril(seat, asked)?;
        // Step 8.
        self.check_resource_priority(invite)?;
        // Step 9.
        invite.check_offer()?;
        // Step 10.
        let starts_call = self.group.session.is_none();
        let session = self.open_session();
        // Step 11. Nobody is removed until the newcomer is sure of its media.
        let displaced = self.make_room(seat, &client, asked.raised())?;
        let profile = crate::media::Participant { starts_call, ..self.media_profile(seat, asked.raised()) };
        let (media, answer) =
            invite.with_sdp(|offer| self.cx.media.add_participant(session, profile, Some(offer)))?;
        let key = self.seat_participant(Participant::new(
            self.key,
            seat,
            client.clone(),
            leg,
            media,
            Stage::Joining,
        ));
        self.cx.stack.adopt(leg, Usage::Participant.of(key));
        let affiliation_pending = displaced.is_some_and(|other| self.displace(other, seat));
        if let Some(participant) = self.tables.participants.get_mut(key) {
            participant.backlog = std::mem::take(&mut self.group[seat].unheard);
        }
        // Step 12.
        if !affiliated {
            self.affiliate_implicitly(seat, client);
        }
        // Steps 13 to 25.
        let acceptance = Acceptance {
            affiliated_implicitly: !affiliated || affiliation_pending,
            ..self.acceptance(arrival.transaction, seat, invite, answer)
        };
        self.correct_then_accept(key, acceptance);
        Ok(())
    }

    /// Step 11: who must leave for the newcomer. That is first of all an earlier dialog of the same
    /// client, which has evidently lost it, or an invitation that has crossed the client's INVITE.
    fn make_room(
        &self,
        seat: SeatId,
        client: &Option<ClientId>,
        indicated: Rank,
    ) -> Result<Option<ParticipantKey>, Refusal> {
        let own = &self.group[seat].participants;
        let same_client = |key: &&ParticipantKey| {
            self.tables
                .participants
                .get(**key)
                .is_some_and(|other| other.client.is_none() || client.is_none() || other.client == *client)
        };
        let earlier =
            own.iter().find(same_client).or(own.first().filter(|_| own.len() >= MAX_CLIENTS_IN_SESSION));
        if earlier.is_some() || self.has_room() {
            return Ok(earlier.copied());
        }
        // Step 11 a. An indication outranks any user priority, and a caller a mere invitation.
        let standing =
            |seat: SeatId, rank: Rank, present: bool| (present, rank, self.group[seat].member.priority);
        let rank_of = |seat: SeatId| self.group.rank_of(seat);
        let participants = self.group.seat_ids().flat_map(|other| &self.group[other].participants);
        let lowest = participants
            .filter_map(|key| Some((*key, self.tables.participants.get(*key)?)))
            .map(|(key, other)| {
                (
                    standing(
                        other.seat,
                        rank_of(other.seat).max(other.pending_rank()),
                        other.stage != Stage::Invited,
                    ),
                    key,
                )
            })
            .min_by_key(|(standing, _)| *standing);
        match lowest {
            Some((theirs, key)) if theirs < standing(seat, indicated.max(rank_of(seat)), true) => {
                Ok(Some(key))
            }
            // Step 11 b.
            _ => Err(Refusal::TooManyParticipants),
        }
    }
}
