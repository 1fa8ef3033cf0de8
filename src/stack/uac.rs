//! The user agent client: sending requests, and what their responses do to a leg (RFC 3261 8.1, 13.2, 14.1).

use std::time::Duration;

use super::client::{ClientId, ClientPath, ClientTransaction, Purpose, Sent};
use super::dialog::Dialog;
use super::event::Queued;
use super::leg::{Leg, Offer, Path, Pending, Phase, Usage};
use super::link::{Kind, Link};
use super::mint::Stamp;
use super::screen::Essentials;
use super::tombstones::Tombstone;
use super::transport::Way;
use super::uas::{ALLOW_IN_SESSION, refreshes_target};
use super::{
    Draft, Ending, Envelope, Event, Hop, LegId, Outcome, Received, Response, ServerId, Stack, Target,
    Unsendable,
};
use crate::base::{CoreId, Lane};
use crate::wire::sip::{HeaderName, Method};

/// Further answers to one INVITE that we trouble to release.
const MAX_FORKS: u8 = 8;

/// A request that starts a leg or stands alone.
pub struct Outgoing<'a, O> {
    pub method: Method,
    pub target: Target<'a>,
    pub owner: O,
    /// The request on whose behalf it is sent. If the owner is gone, the stack answers that itself.
    pub relayed: Option<ServerId>,
    /// For a link.
    pub lane: Lane,
}

impl<O: Copy> Stack<O> {
    /// Sends a request outside any leg. An INVITE or SUBSCRIBE opens one, which is returned.
    pub fn send(&mut self, request: Outgoing<'_, O>, mut draft: Draft) -> Option<LegId> {
        let Outgoing { method, target, owner, relayed, lane } = request;
        let usage = match method {
            Method::Invite => Some(Usage::Session),
            Method::Subscribe => Some(Usage::Subscription {
                event: draft.get(HeaderName::Event).unwrap_or_default().into(),
                notifier: false,
            }),
            _ => None,
        };
        let alone = Sent { method, purpose: Purpose::Ordinary, leg: None, owner: Some(owner), relayed };
        let (way, pinned) = match &target.hop {
            Hop::Destination(destination) => (self.settings.way_to(destination, None), false),
            Hop::Flow(flow) => (Way::fixed(*flow), true),
            Hop::Link(core) => {
                let (leg, envelope) = self.open_link(
                    Link { core: *core, leg: None, lane },
                    usage,
                    alone,
                    draft.session_description().is_some(),
                );
                draft.line(target.uri);
                self.post(envelope, draft);
                return leg;
            }
        };
        draft.line("");
        let mut dialog = Dialog::as_uac(target.uri, target.routes, &draft, way.flow, &mut self.mint);
        dialog.pinned = pinned;
        let Some(usage) = usage else {
            let text = dialog.request(u32::MAX, method, 1, &draft, &self.settings, &mut self.mint);
            let id = self.add_client(alone, text, way, 1);
            self.launch(id);
            return None;
        };
        if method == Method::Invite {
            draft.header(HeaderName::Allow, ALLOW_IN_SESSION);
        }
        let leg = self.legs.insert(Leg::new(Some(owner), usage, Path::Sip(Box::new(dialog))));
        self.send_in_leg(
            leg,
            Sent { purpose: Purpose::Opening, leg: Some(leg), owner: None, ..alone },
            draft,
            Some(way),
        );
        Some(leg)
    }

    /// Like [`Stack::send`] over a link, for an INVITE with an offer or a MESSAGE that the caller
    /// will take to [`Stack::deliver`] by other means. That lets one handoff carry thousands.
    pub fn reserve(&mut self, method: Method, core: CoreId, owner: O) -> (Option<LegId>, Envelope) {
        let alone = Sent { method, purpose: Purpose::Ordinary, leg: None, owner: Some(owner), relayed: None };
        let usage = (method == Method::Invite).then_some(Usage::Session);
        self.open_link(Link { core, leg: None, lane: Lane::Emergency }, usage, alone, true)
    }

    /// The counterpart of [`Stack::reserve`] for a re-INVITE. A SIP leg counts as gone.
    pub fn reserve_reinvite(&mut self, id: LegId) -> Result<Envelope, Unsendable> {
        self.expedite(id);
        let sent = self.admit(id, Method::Invite, true, None)?;
        match self.legs.get(id).map(|leg| &leg.path) {
            Some(&Path::Link(link)) => Ok(self.begin_on_link(link, sent, true)),
            _ => Err(Unsendable::Gone),
        }
    }

    fn open_link(
        &mut self,
        link: Link,
        usage: Option<Usage>,
        alone: Sent<O>,
        offers: bool,
    ) -> (Option<LegId>, Envelope) {
        let leg = usage.map(|usage| self.legs.insert(Leg::new(alone.owner, usage, Path::Link(link))));
        let sent =
            if leg.is_some() { Sent { purpose: Purpose::Opening, leg, owner: None, ..alone } } else { alone };
        (leg, self.begin_on_link(link, sent, offers))
    }

    fn begin_on_link(&mut self, link: Link, request: Sent<O>, offers: bool) -> Envelope {
        let client = self.clients.insert(ClientTransaction { request, path: ClientPath::Link(link) });
        self.note_sent(client, request, offers);
        self.envelope(link, request.leg, Kind::Request { method: request.method, client, to: link.leg })
    }

    /// Sends a request within a leg. For BYE see [`Stack::hang_up`].
    pub fn request(
        &mut self,
        id: LegId,
        method: Method,
        mut draft: Draft,
        relayed: Option<ServerId>,
    ) -> Result<(), Unsendable> {
        let sent = self.admit(id, method, draft.session_description().is_some(), relayed)?;
        let last = self.complete_subscription_request(id, method, &mut draft);
        self.send_in_leg(id, sent, draft, None);
        if last {
            self.end_leg(id, Ending::Released);
        }
        Ok(())
    }

    pub(super) fn admit(
        &self,
        id: LegId,
        method: Method,
        has_sdp: bool,
        relayed: Option<ServerId>,
    ) -> Result<Sent<O>, Unsendable> {
        let leg = self.legs.get(id).filter(|leg| !leg.is_hung_up()).ok_or(Unsendable::Gone)?;
        let offers = has_sdp && matches!(method, Method::Invite | Method::Update);
        if (method == Method::Invite && leg.pending != Pending::None) || (offers && leg.offer != Offer::None)
        {
            return Err(Unsendable::Busy);
        }
        let has_peer = match &leg.path {
            Path::Sip(dialog) => dialog.remote_tag.is_some(),
            Path::Link(link) => link.leg.is_some(),
        };
        let vital = match leg.usage {
            Usage::Session => {
                matches!(method, Method::Invite | Method::Update) && matches!(leg.phase, Phase::Confirmed)
            }
            Usage::Subscription { .. } => true,
        };
        let purpose = if vital { Purpose::Vital } else { Purpose::Ordinary };
        has_peer
            .then_some(Sent { method, purpose, leg: Some(id), owner: None, relayed })
            .ok_or(Unsendable::Gone)
    }

    pub(super) fn send_in_leg(&mut self, id: LegId, sent: Sent<O>, mut draft: Draft, way: Option<Way>) {
        let offers = draft.session_description().is_some();
        let dialog = match self.legs.get_mut(id).map(|leg| &mut leg.path) {
            Some(Path::Sip(dialog)) => dialog,
            Some(&mut Path::Link(link)) => {
                let envelope = self.begin_on_link(link, sent, offers);
                return self.post(envelope, draft);
            }
            None => return,
        };
        let cseq = dialog.next_cseq();
        if sent.method == Method::Invite {
            (dialog.invite_cseq, dialog.rseq) = (cseq, None);
        }
        if refreshes_target(sent.method) {
            dialog.share_contact(&mut draft);
        }
        if matches!(sent.method, Method::Invite | Method::Update) {
            dialog.session.complete_request(&mut draft, sent.purpose, &self.settings);
        }
        let text = dialog.request(id.index(), sent.method, cseq, &draft, &self.settings, &mut self.mint);
        let way = way.unwrap_or_else(|| dialog.way(&self.settings));
        let client = self.add_client(sent, text, way, cseq);
        self.note_sent(client, sent, offers);
        self.launch(client);
    }

    pub(super) fn note_sent(&mut self, client: ClientId, sent: Sent<O>, has_sdp: bool) {
        let Some(leg) = sent.leg.and_then(|leg| self.legs.get_mut(leg)) else { return };
        if sent.method == Method::Invite || sent.purpose == Purpose::Opening {
            leg.pending = Pending::Sent(client);
        }
        if has_sdp && matches!(sent.method, Method::Invite | Method::Update) {
            leg.offer = Offer::Sent(client);
        }
    }

    /// Acknowledges the 2xx to our INVITE, if one is waiting.
    pub fn ack(&mut self, id: LegId) {
        let Some(leg) = self.legs.get_mut(id).filter(|leg| leg.pending == Pending::Answered) else { return };
        leg.pending = Pending::None;
        match &leg.path {
            Path::Sip(dialog) => {
                let cseq = dialog.invite_cseq;
                self.send_ack(id, cseq);
            }
            // In the first lane, so that the next re-INVITE cannot overtake it, however urgent.
            &Path::Link(link) => {
                if let Some(to) = link.leg {
                    self.signal(
                        Link { lane: Lane::Emergency, ..link },
                        Some(id),
                        Kind::Ack { to },
                        Draft::new(),
                    );
                }
            }
        }
    }

    fn send_ack(&mut self, id: LegId, cseq: u32) {
        let Some(dialog) = self.legs.get_mut(id).and_then(Leg::dialog) else { return };
        let text =
            dialog.request(id.index(), Method::Ack, cseq, &Draft::new(), &self.settings, &mut self.mint);
        let way = dialog.way(&self.settings);
        let client = self.add_client(Sent::housekeeping(Method::Ack), text, way, cseq);
        self.launch(client);
    }

    /// Cancels our INVITE, if one is in progress.
    pub fn cancel(&mut self, id: LegId) {
        if let Some(Pending::Sent(client)) = self.legs.get(id).map(|leg| leg.pending) {
            self.cancel_client(client);
        }
    }

    /// How long to wait after a 491 (RFC 3261 14.1). It is longer for whoever chose the Call-ID.
    pub fn glare_delay(&mut self, chose_call_id: bool) -> Duration {
        let tens_of_ms =
            if chose_call_id { 210 + self.mint.random.below(191) } else { self.mint.random.below(201) };
        Duration::from_millis(10 * tens_of_ms)
    }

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
        let fork_key = branch.secret ^ (u64::from(digest) | 1 << 32);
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
