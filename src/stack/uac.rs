//! The user agent client: sending requests (RFC 3261 8.1, 13.2.1, 14.1).

use std::time::Duration;

use super::client::{ClientId, ClientPath, ClientTransaction, Purpose, Sent};
use super::dialog::Dialog;
use super::leg::{Leg, Offer, Path, Pending, Phase, Usage};
use super::link::{Kind, Link};
use super::transport::Way;
use super::uas::{ALLOW_IN_SESSION, refreshes_target};
use super::{Draft, Ending, Envelope, Hop, LegId, ServerId, Stack, Target, Unsendable};
use crate::base::{CoreId, Lane};
use crate::wire::sip::{HeaderName, Method};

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

    pub(super) fn send_ack(&mut self, id: LegId, cseq: u32) {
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
}
