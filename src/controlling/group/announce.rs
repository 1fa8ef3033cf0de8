//! Bringing every member to the group's true state.
//!
//! Each participant has a backlog of notices and at most one re-INVITE in progress, so it hears
//! them in order however busy or slow it is, and holds up nobody else. A notice leaves a backlog
//! only when it is acknowledged or passed to another way of reaching that member.

use std::cmp::Reverse;
use std::rc::Rc;
use std::time::Duration;

use smallvec::SmallVec;

use super::fanout::Form;
use super::notice::{Announcement, Notice, Occasion};
use super::participant::{Participant, ParticipantKey, Stage, Telling};
use super::state::SeatId;
use super::{Focus, Timer};
use crate::controlling::indicators::info_request;
use crate::directory::User;
use crate::function::{Incoming, Refusal, Usage};
use crate::media::Rank;
use crate::stack::Response;
use crate::wire::sip::Method;

/// The notices that someone has yet to hear, oldest first. The last tells the group's present state.
pub(super) type Backlog = SmallVec<[Rc<Announcement>; 2]>;

/// Notices that one participant may fall behind by. Past that it skips the oldest but one.
const MAX_BACKLOG: usize = 16;
/// Tries at one re-INVITE, after which a MESSAGE has to do.
const MAX_ATTEMPTS: u8 = 16;
const USUAL_RETRY_AFTER: Duration = Duration::from_secs(1);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(10);

impl Focus<'_> {
    /// A change of state: re-INVITEs for those in the call (6.3.3.1.6, 6.3.3.1.15), and for the other
    /// affiliated members INVITEs (6.3.3.1.7) if it is raised and MESSAGEs (6.3.3.1.11) if not.
    pub(super) fn announce(&mut self, occasion: Occasion, notice: Notice, knows: Option<ParticipantKey>) {
        let sender = notice.seat.filter(|_| occasion != Occasion::Restart);
        let (announcement, mut outside) = (self.audited(occasion, notice), Vec::new());
        for seat in self.group.seat_ids() {
            for key in self.group[seat].participants.clone() {
                match self.tables.participants.get_mut(key) {
                    Some(participant) if Some(key) == knows => {
                        participant.backlog.clear();
                        participant.attempts = 0;
                    }
                    _ => self.tell_participant(key, &announcement),
                }
            }
            let member = &self.group[seat];
            if Some(seat) == sender && member.unheard.is_empty() {
                self.supersede_messages(seat, &announcement.notice);
            } else if member.participants.is_empty() && member.is_affiliated() {
                outside.push(seat);
            }
        }
        if self.group.document.max_participants.is_some() {
            outside.sort_by_key(|seat| Reverse(self.group[*seat].member.priority));
        }
        for (position, seat) in outside.iter().enumerate() {
            if let [_, next, after_next, ..] = outside[position..] {
                User::prefetch(&self.group[next].member.user, &self.group[after_next].member.user);
            }
            self.tell_outsider(*seat, announcement.clone());
        }
    }

    /// News that changes no state: a MESSAGE to each other affiliated member (6.3.3.1.11).
    pub(super) fn notify_members(&mut self, occasion: Occasion, notice: Notice, except: Option<SeatId>) {
        let announcement = self.audited(occasion, notice);
        for seat in self.group.seat_ids().filter(|seat| Some(*seat) != except) {
            if self.group[seat].is_affiliated() {
                self.send_message(seat, announcement.clone());
            }
        }
    }

    /// For a member who has just affiliated.
    pub(super) fn call_in_if_raised(&mut self, seat: SeatId) {
        if self.group.state != Rank::Normal && self.group[seat].participants.is_empty() {
            self.tell_outsider(seat, self.reminder());
        }
    }

    /// A member for whom the call has no room, or no port, at least gets a MESSAGE. So does one whom
    /// our CANCEL may not have reached, since that is answered hop by hop.
    pub(super) fn tell_outsider(&mut self, seat: SeatId, announcement: Rc<Announcement>) {
        if self.group[seat].departing > 0 {
            let skipped = append(&mut self.group[seat].unheard, announcement);
            return skipped.iter().for_each(|skipped| self.count_unreached(skipped, seat, 408));
        }
        let wanted = announcement.notice.state != Rank::Normal
            && self.group[seat].member.may_join
            && self.group[seat].may_ring_until <= self.cx.clock.now
            && !self.tables.closing;
        if wanted && self.has_room() && self.invite(seat, &announcement) {
            self.supersede_messages(seat, &announcement.notice);
        } else {
            self.send_message(seat, announcement);
        }
    }

    /// 6.3.3.1.7. Members are spread over the cores as their own state is.
    fn invite(&mut self, seat: SeatId, announcement: &Rc<Announcement>) -> bool {
        let (session, profile) = (self.open_session(), self.media_profile(seat, announcement.notice.state));
        let Ok((media, offer)) = self.cx.media.add_participant(session, profile, None) else { return false };
        let core = self.cx.placement.of_user(&self.group[seat].member.id);
        let (Some(leg), envelope) = self.cx.stack.reserve(Method::Invite, core, Usage::Nobody.stateless())
        else {
            return false;
        };
        let mut participant = Participant::new(self.key, seat, None, leg, media, Stage::Invited);
        (participant.invited, participant.telling) = (true, Telling::Notice(announcement.notice.state));
        participant.backlog.push(announcement.clone());
        let key = self.seat_participant(participant);
        self.cx.stack.adopt(leg, Usage::Participant.of(key));
        self.fan_out(Form::Invite, &announcement.notice, seat, envelope, offer);
        true
    }

    fn tell_participant(&mut self, key: ParticipantKey, announcement: &Rc<Announcement>) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        let seat = participant.seat;
        if participant.ringing {
            return self.send_message(seat, announcement.clone());
        }
        let skipped = append(&mut participant.backlog, announcement.clone());
        skipped.inspect(|skipped| self.count_unreached(skipped, seat, 408));
        self.catch_up(key);
    }

    /// An invitation may ring for minutes. Once it has arrived nothing can overtake it, so later
    /// news goes by MESSAGE, as to any member outside the call.
    pub(super) fn on_ringing(&mut self, key: ParticipantKey) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        participant.ringing = true;
        let (seat, later): (_, Backlog) =
            (participant.seat, participant.backlog.drain(participant.backlog.len().min(1)..).collect());
        later.into_iter().for_each(|announcement| self.send_message(seat, announcement));
    }

    /// Tells a member the present state, unless it has that coming.
    pub(super) fn remind(&mut self, seat: SeatId) {
        let reminder = self.reminder();
        for key in self.group[seat].participants.clone() {
            if self.tables.participants.get(key).is_some_and(|participant| participant.backlog.is_empty()) {
                self.tell_participant(key, &reminder);
            }
        }
        if self.group[seat].participants.is_empty() && self.group[seat].unheard.is_empty() {
            self.tell_outsider(seat, reminder);
        }
    }

    pub(super) fn catch_up_member(&mut self, seat: SeatId) {
        self.group[seat].participants.clone().into_iter().for_each(|key| self.catch_up(key));
    }

    /// Sends a participant the next thing that it is owed, if its dialog is free. Whatever frees a
    /// dialog comes back here.
    pub(super) fn catch_up(&mut self, key: ParticipantKey) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        if participant.stage != Stage::Joined
            || participant.telling != Telling::Nothing
            || participant.timer.is_some()
        {
            return;
        }
        let (leg, seat) = (participant.leg, participant.seat);
        if let Some(denied) = participant.info_owed.filter(|_| !self.cx.stack.awaits_ack(leg)) {
            participant.info_owed = None;
            if self.cx.stack.request(leg, Method::Info, info_request(denied), None).is_ok() {
                participant.telling = Telling::Info;
            }
            return;
        }
        let Some(notice) = participant.backlog.first().map(|announcement| announcement.notice.clone()) else {
            return;
        };
        // A cancellation must not be overtaken by what it cancels, in a MESSAGE or an earlier dialog.
        let mailbox = self.group[seat].mailbox.and_then(|mailbox| self.tables.mailboxes.get(mailbox));
        let may_be_overtaken =
            self.group[seat].departing > 0 || mailbox.is_some_and(|mailbox| mailbox.tells_state());
        if !self.cx.stack.is_idle(leg) || (notice.state == Rank::Normal && may_be_overtaken) {
            return;
        }
        let Ok(offer) = self.cx.media.make_offer(participant.media) else { return };
        let Ok(envelope) = self.cx.stack.reserve_reinvite(leg) else { return };
        (participant.telling, participant.attempts) =
            (Telling::Notice(notice.state), participant.attempts + 1);
        self.fan_out(Form::Reinvite, &notice, seat, envelope, offer);
        self.supersede_messages(seat, &notice);
    }

    /// The final response to our INVITE or re-INVITE.
    pub(super) fn on_notice_response(
        &mut self,
        key: ParticipantKey,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let Some(participant) = self.tables.participants.get_mut(key) else { return };
        let (leg, media, seat, invited) =
            (participant.leg, participant.media, participant.seat, participant.invited);
        participant.telling = Telling::Nothing;
        let retry = match response.status {
            _ if response.opening || participant.attempts >= MAX_ATTEMPTS => None,
            491 => Some(self.cx.stack.glare_delay(invited)),
            500 | 503 | 504 => {
                Some(incoming.retry_after().unwrap_or(USUAL_RETRY_AFTER).min(LONGEST_RETRY_AFTER))
            }
            _ => None,
        };
        if let Some(wait) = retry {
            return self.tables.timers.restart(
                &mut participant.timer,
                self.cx.clock.now + wait,
                Timer::Retry(key),
            );
        }
        // The dialog is dead, and the notice goes on to whatever takes its place.
        if !response.opening && matches!(response.status, 408 | 480 | 481 | 487) {
            return self.remove_participant(key);
        }
        let announcement = (!participant.backlog.is_empty()).then(|| participant.backlog.remove(0));
        let (early_answer, rang) = (participant.answered_early, std::mem::take(&mut participant.ringing));
        participant.attempts = 0;
        // These turn down the session, often before the client has seen it, and not the news.
        let passing_fault = !rang && matches!(response.onward_status(), 488 | 491 | 500 | 503);
        match announcement {
            Some(announcement) if response.is_success() => {
                self.count_reached(&announcement);
                if rang && announcement.notice.state != self.group.state {
                    self.tell_participant(key, &self.reminder());
                }
            }
            Some(announcement) if response.opening && !passing_fault => {
                self.count_unreached(&announcement, seat, response.onward_status())
            }
            Some(announcement) => self.send_message(seat, announcement),
            None => {}
        }
        if !response.is_success() {
            return;
        }
        self.cx.stack.ack(leg);
        // Steps 13 c iv B and 14 c iii B.
        match incoming.with_sdp(|answer| self.cx.media.take_answer(media, answer)) {
            Err(Refusal::NotAcceptable) if response.opening && !early_answer => self.remove_participant(key),
            _ if response.opening => {
                self.cx.media.connect(media);
                self.mark_joined(key);
            }
            _ => {}
        }
    }

    pub(super) fn on_retry_timer(&mut self, key: ParticipantKey) {
        self.tables.participants.get_mut(key).into_iter().for_each(|participant| participant.timer = None);
        self.catch_up(key);
    }
}

/// Gives the notice that had to make way, if the backlog was full. The first may be in progress.
fn append(backlog: &mut Backlog, announcement: Rc<Announcement>) -> Option<Rc<Announcement>> {
    let skipped = (backlog.len() == MAX_BACKLOG).then(|| backlog.remove(1));
    backlog.push(announcement);
    skipped
}
