//! Ending a leg, from whatever state it is in (RFC 3261 clauses 9 and 15).

use super::client::{Purpose, Sent};
use super::event::Queued;
use super::leg::{Path, Pending, Phase, Usage};
use super::{Draft, Ending, Event, LegId, Request, Response, ServerId, Stack};
use crate::wire::sip::{MAX_MESSAGE_BYTES, Method};

impl<O: Copy> Stack<O> {
    /// Ends a leg by BYE, CANCEL, a failure response or the end of a subscription, whichever fits,
    /// and as soon as the protocol allows. Its owner hears no more of it.
    pub fn hang_up(&mut self, id: LegId) {
        self.hang_up_with(id, Draft::new(), None);
    }

    /// `draft` goes into the BYE. `relayed`, the BYE that caused it, gets 200 once ours is answered.
    pub fn hang_up_with(&mut self, id: LegId, draft: Draft, mut relayed: Option<ServerId>) {
        if let Some(leg) = self.legs.get_mut(id).filter(|leg| !leg.is_hung_up()) {
            leg.owner = None;
            self.timers.stop(&mut leg.timer);
            match (&leg.usage, &leg.phase, leg.pending) {
                (_, Phase::Early, Pending::Received(opening)) => self.respond(opening, 480, Draft::new()),
                (Usage::Subscription { .. }, ..) => self.end_subscription(id, "noresource"),
                (_, Phase::Early, _) => {
                    leg.phase = Phase::Parting(Box::new(draft));
                    self.prack(id);
                    self.cancel(id);
                }
                // RFC 3261 clause 15: no BYE before the ACK.
                (_, _, Pending::Accepted(_)) => leg.phase = Phase::Parting(Box::new(draft)),
                _ => self.send_bye(id, draft, relayed.take()),
            }
        }
        relayed.inspect(|bye| self.respond(*bye, 200, Draft::new()));
    }

    /// Hangs up, for an owner that must know when the peer has heard. If the result is true
    /// [`Event::Ended`] will tell it that, and it may be asked to answer a crossing request first.
    pub fn hang_up_and_wait(&mut self, id: LegId) -> bool {
        let owner = self.legs.get(id).and_then(|leg| leg.owner);
        self.hang_up(id);
        self.legs.get_mut(id).filter(|_| owner.is_some()).map(|leg| leg.owner = owner).is_some()
    }

    /// Hangs up from outside, so the leg's owner is told as if the peer had done it.
    pub fn abort(&mut self, id: LegId) {
        self.tell(id, Event::Ended(id, Ending::Released));
        self.hang_up(id);
    }

    /// Every leg that faces a peer.
    pub fn sip_legs(&self) -> Vec<LegId> {
        self.legs.iter().filter(|(_, leg)| matches!(leg.path, Path::Sip(_))).map(|(id, _)| id).collect()
    }

    fn send_bye(&mut self, id: LegId, draft: Draft, relayed: Option<ServerId>) {
        self.ack(id);
        let Some(leg) = self.legs.get_mut(id) else { return };
        leg.phase = Phase::Closing;
        if let Pending::Received(invite) = leg.pending {
            self.respond(invite, 487, Draft::new());
        }
        let bye =
            Sent { method: Method::Bye, purpose: Purpose::Housekeeping, leg: Some(id), owner: None, relayed };
        // Whatever it has to carry, a BYE must not become too large to send.
        let draft = if draft.size_hint() > MAX_MESSAGE_BYTES / 2 { Draft::new() } else { draft };
        self.send_in_leg(id, bye, draft, None);
    }

    /// Sends the BYE that was waiting for the INVITE in progress, if there is one.
    pub(super) fn continue_parting(&mut self, id: LegId) {
        if let Some(Phase::Parting(draft)) = self.legs.get_mut(id).map(|leg| &mut leg.phase) {
            let draft = std::mem::take(&mut **draft);
            self.send_bye(id, draft, None);
        }
    }

    pub(super) fn on_response_while_parting(&mut self, id: LegId, response: Response) {
        let in_session = self.legs.get(id).is_some_and(|leg| matches!(leg.usage, Usage::Session));
        match response.method {
            _ if !response.is_final() => self.prack(id),
            Method::Subscribe if response.opening && response.is_success() => {
                self.end_subscription(id, "noresource")
            }
            // The 2xx has crossed our CANCEL or BYE.
            Method::Invite if response.is_success() => {
                self.ack(id);
                self.continue_parting(id);
            }
            Method::Bye => self.end_leg(id, Ending::Released),
            _ if response.opening || !in_session => self.end_leg(id, Ending::Released),
            _ => {}
        }
    }

    /// A BYE, or the NOTIFY that ends a subscription.
    pub(super) fn on_last_request(&mut self, request: Request) {
        // The peer may hang up before the other side's ACK has come through for us to pass on.
        self.ack(request.leg);
        match self.legs.get(request.leg).and_then(|leg| leg.owner) {
            Some(owner) => self.events.push_back(Queued::Owned(owner, Event::Request(request))),
            None => self.respond(request.transaction, 200, Draft::new()),
        }
        self.end_leg(request.leg, Ending::Released);
    }

    /// RFC 3261 13.3.1.4.
    pub(super) fn on_ack_missing(&mut self, id: LegId) {
        self.counters.timeouts.increment();
        self.legs.get_mut(id).into_iter().for_each(|leg| leg.pending = Pending::None);
        self.lose(id);
        self.continue_parting(id);
    }

    /// The peer is gone, as far as we can tell.
    pub(super) fn lose(&mut self, id: LegId) {
        self.tell(id, Event::Ended(id, Ending::Lost));
        match self.legs.get(id).map(|leg| &leg.usage) {
            Some(Usage::Session) => self.hang_up(id),
            _ => self.remove_leg(id),
        }
    }

    pub(super) fn end_leg(&mut self, id: LegId, ending: Ending) {
        self.tell(id, Event::Ended(id, ending));
        self.remove_leg(id);
    }

    pub(super) fn remove_leg(&mut self, id: LegId) {
        let Some(mut leg) = self.legs.remove(id) else { return };
        self.timers.stop(&mut leg.timer);
        match leg.pending {
            // RFC 3261 15.1.2.
            Pending::Received(request) => self.respond(request, 487, Draft::new()),
            Pending::Accepted(invite) => self.confirm_server(invite),
            _ => {}
        }
    }
}
