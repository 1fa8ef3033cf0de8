//! Links: the hop between two legs of one process, as typed signals that are never lost.

use super::client::ClientId;
use super::leg::{Path, Pending};
use super::server::{ReplyPath, ServerTransaction};
use super::{Arrival, Draft, LegId, Outcome, Received, Stack};
use crate::base::{CoreId, Lane, Posted};
use crate::wire::sip::Method;

/// The far end of a link leg.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub core: CoreId,
    /// Unknown until the far end first speaks.
    pub leg: Option<LegId>,
    pub lane: Lane,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Request { method: Method, client: ClientId, to: Option<LegId> },
    Response { client: ClientId, status: u16, reliable: bool },
    Cancel { client: ClientId },
    Ack { to: LegId },
    Prack { to: LegId },
}

/// What stands in for the start line, Via, Call-ID, tags and CSeq.
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    pub(super) from: Link,
    pub(super) to: CoreId,
    pub(super) kind: Kind,
}

impl Envelope {
    pub fn destination(&self) -> CoreId {
        self.to
    }

    /// Whether it could concern a request that was reserved earlier and is not yet delivered.
    pub fn must_follow_fanout(&self) -> bool {
        self.from.lane == Lane::Emergency && matches!(self.kind, Kind::Request { .. } | Kind::Cancel { .. })
    }
}

#[derive(Debug)]
pub struct Signal {
    pub envelope: Envelope,
    pub draft: Option<Box<Draft>>,
}

impl<O: Copy> Stack<O> {
    pub(super) fn envelope(&self, to: Link, from: Option<LegId>, kind: Kind) -> Envelope {
        Envelope { from: Link { core: self.mint.core, leg: from, lane: to.lane }, to: to.core, kind }
    }

    pub(super) fn post(&mut self, envelope: Envelope, draft: Draft) {
        let draft = (!draft.is_empty()).then(|| Box::new(draft));
        self.signals.push(Posted {
            to: envelope.to,
            lane: envelope.from.lane,
            handoff: Signal { envelope, draft },
        });
    }

    pub(super) fn signal(&mut self, to: Link, from: Option<LegId>, kind: Kind, draft: Draft) {
        self.post(self.envelope(to, from, kind), draft);
    }

    /// Takes in a signal from a link. `message` is the view of its draft.
    pub fn deliver(&mut self, envelope: Envelope, message: &Received<'_>) -> Option<Arrival> {
        let from = envelope.from;
        match envelope.kind {
            Kind::Request { method, client, to } => {
                let key = link_key(from.core, client);
                let id = self.add_server(ServerTransaction::new(
                    method,
                    key,
                    ReplyPath::Link { to: from, client },
                    message,
                ));
                match to {
                    None => return Some(self.on_initial_request(id, Path::Link(from), message)),
                    Some(leg) if self.legs.contains(leg) => {
                        self.learn_far_leg(leg, from);
                        self.on_request_in_leg(leg, id, message);
                    }
                    Some(_) => self.respond(id, 481, Draft::new()),
                }
            }
            Kind::Response { client, status, reliable } => {
                self.on_link_response(client, from, status, reliable, message)
            }
            Kind::Cancel { client } => {
                if let Some(invite) = self.servers_by_key.get(&link_key(from.core, client)) {
                    self.on_cancelled(*invite);
                }
            }
            Kind::Ack { to } => self.on_acked(to),
            Kind::Prack { to } => {
                if let Some(Pending::Received(invite)) = self.legs.get(to).map(|leg| leg.pending) {
                    self.on_pracked(to, invite);
                }
            }
        }
        None
    }

    fn on_link_response(
        &mut self,
        id: ClientId,
        from: Link,
        status: u16,
        reliable: bool,
        message: &Received<'_>,
    ) {
        let Some(request) = self.clients.get(id).map(|client| client.request) else { return };
        if let Some(leg) = request.leg {
            self.learn_far_leg(leg, from);
        }
        if status >= 200 {
            self.clients.remove(id);
        }
        self.on_response(id, request, status, Outcome::Answered, reliable, message);
    }

    fn learn_far_leg(&mut self, leg: LegId, from: Link) {
        if let Some(Path::Link(link)) = self.legs.get_mut(leg).map(|leg| &mut leg.path) {
            link.leg = link.leg.or(from.leg);
            // Once either end is urgent both are, so that nothing later falls behind.
            link.lane = link.lane.min(from.lane);
        }
    }
}

/// Positions are unique among live transactions, and the generation tells their tenants apart.
fn link_key(core: CoreId, client: ClientId) -> u64 {
    client
        .to_bits()
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .wrapping_add(u64::from(core.0).wrapping_mul(0xd6e8_feb8_6659_fd93))
}
