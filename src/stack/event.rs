//! What the stack tells the layer above.

use super::{Draft, LegId, ServerId, Stack};
use crate::wire::sip::Method;

/// A request that starts a dialog or stands alone. It must be answered.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub transaction: ServerId,
    pub method: Method,
    /// For INVITE and SUBSCRIBE: the leg to [`Stack::adopt`]. A failure response discards it.
    pub leg: Option<LegId>,
}

/// A request within a leg. It must be answered.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub leg: LegId,
    pub transaction: ServerId,
    pub method: Method,
}

/// Where a status code came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Answered,
    /// Our own 408.
    TimedOut,
    /// Our own 503: no address, no connection, or ICMP (RFC 3261 8.1.3.1).
    Unreachable,
    /// Our own 513: the request was never sent.
    TooLarge,
}

#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// Absent when the request stood alone.
    pub leg: Option<LegId>,
    pub method: Method,
    pub status: u16,
    pub outcome: Outcome,
    /// Whether the request was the one that started the leg.
    pub opening: bool,
    /// A provisional response that waits for [`Stack::prack`].
    pub reliable: bool,
    /// The request on whose behalf ours was sent.
    pub relayed: Option<ServerId>,
}

impl Response {
    pub fn is_final(&self) -> bool {
        self.status >= 200
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The status to pass on.
    pub fn onward_status(&self) -> u16 {
        match self.status {
            // A 503 of ours would tell the requester that *we* are out of service.
            _ if self.outcome == Outcome::Unreachable => 480,
            // Their Contact and Min-SE are about the far hop, and without those they mean nothing.
            300..400 => 480,
            422 if matches!(self.method, Method::Invite | Method::Update) => 500,
            status => status,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// By BYE, or by the last NOTIFY of a subscription.
    Released,
    /// The opening request failed.
    Refused,
    Cancelled,
    /// No ACK, no refresh, or a 408 or 481 within the dialog.
    Lost,
}

/// Something that concerns the owner of a leg or of a request.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    Request(Request),
    /// A 2xx to INVITE waits for [`Stack::ack`].
    Response(Response),
    /// Our 2xx to INVITE has been acknowledged.
    Acked(LegId),
    /// Our reliable provisional response has been acknowledged.
    Pracked(LegId),
    /// The peer has cancelled its re-INVITE, which still needs its final response.
    Cancelled(LegId),
    /// The last event of every leg that its owner did not [`Stack::hang_up`].
    Ended(LegId, Ending),
}

impl Event {
    /// Whether the message being received is this event's.
    pub fn has_message(&self) -> bool {
        match self {
            Event::Request(_) => true,
            Event::Response(response) => response.outcome == Outcome::Answered,
            _ => false,
        }
    }
}

pub(super) enum Queued<O> {
    /// For whoever owns the leg when its turn comes.
    Request(Request),
    Owned(O, Event),
}

impl<O: Copy> Stack<O> {
    /// Drain these after every input, timer and operation.
    pub fn next_event(&mut self) -> Option<(O, Event)> {
        loop {
            match self.events.pop_front()? {
                Queued::Owned(owner, event) => return Some((owner, event)),
                Queued::Request(request) => match self.legs.get(request.leg).and_then(|leg| leg.owner) {
                    Some(owner) => return Some((owner, Event::Request(request))),
                    None => self.respond(request.transaction, 481, Draft::new()),
                },
            }
        }
    }

    pub(super) fn tell(&mut self, leg: LegId, event: Event) {
        if let Some(owner) = self.legs.get(leg).and_then(|leg| leg.owner) {
            self.events.push_back(Queued::Owned(owner, event));
        }
    }
}
