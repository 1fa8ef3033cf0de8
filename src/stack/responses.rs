//! What a response does to the leg whose request it answers (RFC 3261 12.1.2, 12.2.1.2, 13.2.2).

use super::client::{ClientId, Purpose, Sent};
use super::dialog::Dialog;
use super::event::Queued;
use super::leg::{Offer, Pending, Phase};
use super::mint::Stamp;
use super::screen::Essentials;
use super::tombstones::Tombstone;
use super::uas::refreshes_target;
use super::{Draft, Ending, Event, Outcome, Received, Response, Stack};
use crate::wire::sip::{HeaderName, Method};

/// Further answers to one INVITE that we trouble to release.
const MAX_FORKS: u8 = 8;

impl<O: Copy> Stack<O> {
    /// What a response from a peer does to the dialog, before it is treated like any other.
    pub(super) fn on_dialog_response(
        &mut self,
        id: ClientId,
        sent: Sent<O>,
        status: u16,
        essentials: &Essentials<'_>,
        message: &Received<'_>,
    ) {
        let mut reliable = false;
        if let Some(leg) = sent.leg.filter(|_| status < 300) {
            let tag = essentials.to.tag().or((status >= 200).then_some(""));
            if sent.purpose == Purpose::Opening && tag.is_some_and(|tag| !self.has_remote_tag(leg, tag)) {
                // The dialog now follows another fork; the one that it leaves is still owed its PRACK.
                self.prack(leg);
            }
            match (self.dialog(leg), tag) {
                (Some(dialog), Some(tag)) if sent.purpose == Purpose::Opening => {
                    dialog.establish(tag, message, true);
                    dialog.session.note_allow(message);
                }
                (Some(dialog), _) if status >= 200 && refreshes_target(sent.method) => {
                    dialog.refresh_target(message)
                }
                _ => {}
            }
            if status < 200 && tag.is_some() {
                let Some(is_reliable) = self.sequence_provisional(leg, message) else { return };
                reliable = is_reliable;
            }
        }
        self.on_response(id, sent, status, Outcome::Answered, reliable, message);
    }

    pub(super) fn on_response(
        &mut self,
        client: ClientId,
        sent: Sent<O>,
        status: u16,
        outcome: Outcome,
        reliable: bool,
        message: &Received<'_>,
    ) {
        let Sent { method, purpose, relayed, .. } = sent;
        let response = Response {
            leg: sent.leg,
            method,
            status,
            outcome,
            opening: purpose == Purpose::Opening,
            reliable,
            relayed,
        };
        let Some((id, leg)) = sent.leg.and_then(|id| Some((id, self.legs.get_mut(id)?))) else {
            return self.report(sent.owner, response);
        };
        let (success, owner) = (response.is_success(), leg.owner);
        leg.prack_owed |= reliable;
        if leg.offer == Offer::Sent(client)
            && (response.is_final() || (reliable && message.body.sdp().is_some()))
        {
            leg.offer = Offer::None;
            leg.dialog().into_iter().for_each(|dialog| dialog.session.settle_offer(status < 300));
        }
        if leg.pending == Pending::Sent(client) && response.is_final() {
            leg.pending = if success && method == Method::Invite { Pending::Answered } else { Pending::None };
            leg.prack_owed = false;
        }
        if leg.is_hung_up() {
            self.report(None, response);
            return self.on_response_while_parting(id, response);
        }
        if success && response.opening {
            leg.phase = Phase::Confirmed;
        }
        match method {
            Method::Invite | Method::Update if success => self.accept_session_interval(id, message),
            Method::Subscribe if success => self.limit_subscription(id, message.header(HeaderName::Expires)),
            _ => {}
        }
        match purpose {
            Purpose::Refresh => self.on_refresh_response(id, response),
            Purpose::Housekeeping => {}
            _ => self.report(owner, response),
        }
        let dialog_is_dead = matches!(status, 408 | 481) || outcome == Outcome::Unreachable;
        match purpose {
            Purpose::Opening if status >= 300 => self.end_leg(id, Ending::Refused),
            Purpose::Vital | Purpose::Refresh if dialog_is_dead => self.lose(id),
            // RFC 5057 5.1. An INFO that merely times out is not worth the call.
            Purpose::Ordinary if method == Method::Info && status == 481 => self.lose(id),
            _ => {}
        }
    }

    fn report(&mut self, owner: Option<O>, response: Response) {
        match (owner, response.relayed) {
            (Some(owner), _) => self.events.push_back(Queued::Owned(owner, Event::Response(response))),
            (None, Some(relayed)) if response.is_final() => {
                let status = match response.method {
                    Method::Bye => 200,
                    Method::Invite => 487,
                    _ => response.onward_status(),
                };
                self.respond(relayed, status, Draft::new());
            }
            (None, _) => {}
        }
    }

    /// A 2xx after its transaction ended: a retransmission or another fork (RFC 3261 13.2.2.4).
    pub(super) fn on_further_2xx(
        &mut self,
        branch: Stamp,
        essentials: &Essentials<'_>,
        message: &Received<'_>,
    ) {
        let (their_tag, our_tag) =
            (essentials.to.tag().unwrap_or_default(), essentials.from.tag().unwrap_or_default());
        let (digest, until) = (self.tag_digest(their_tag), self.now + self.settings.timeout());
        let fork_key = branch.secret ^ (u64::from(digest.get()) | 1 << 32);
        let seen_before = self.tombstones.get_mut(fork_key).is_some();
        let (Some(tombstone), Some(stamp), Some(flow)) =
            (self.tombstones.get_mut(branch.secret), Stamp::from_tag(our_tag), message.origin.flow())
        else {
            return self.counters.strays.increment();
        };
        let unwanted = match tombstone {
            Tombstone::Invited { chosen_tag, .. } if seen_before || *chosen_tag == Some(digest) => false,
            Tombstone::Invited { forks: MAX_FORKS, .. } => return,
            Tombstone::Invited { forks, .. } => {
                *forks += 1;
                self.tombstones.insert(fork_key, Tombstone::Absorbing, until);
                true
            }
            _ => false,
        };
        let cseq = essentials.cseq.number;
        if let Some(id) = self
            .leg_of(essentials.call_id, our_tag)
            .filter(|id| !unwanted && self.has_remote_tag(*id, their_tag))
        {
            self.counters.retransmissions_received.increment();
            let held_back = self.legs.get(id).is_some_and(|leg| leg.pending == Pending::Answered)
                && self.dialog(id).is_some_and(|dialog| dialog.invite_cseq == cseq);
            if !held_back {
                self.send_ack(id, cseq);
            }
            return;
        }
        let dialog = Dialog::of_stray(stamp, essentials, message, flow);
        // Well past the CSeq of any PRACK or UPDATE that this fork had while it was early.
        let requests = [(Method::Ack, cseq), (Method::Bye, cseq.saturating_add(100))];
        for (method, cseq) in requests.into_iter().take(if unwanted { 2 } else { 1 }) {
            let text =
                dialog.request(stamp.index, method, cseq, &Draft::new(), &self.settings, &mut self.mint);
            let client = self.add_client(Sent::housekeeping(method), text, dialog.way(&self.settings), cseq);
            self.launch(client);
        }
    }
}
