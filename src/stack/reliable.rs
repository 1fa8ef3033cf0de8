//! Reliable provisional responses and PRACK (RFC 3262).

use super::client::{Purpose, Sent};
use super::leg::{Path, Pending};
use super::link::Kind;
use super::server::State;
use super::{Draft, Event, LegId, Received, ServerId, Stack};
use crate::wire::sip::{HeaderName, Method, RAck, delta_seconds};

const OPTION: &str = "100rel";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Support {
    #[default]
    None,
    Supported,
    Required,
}

/// The server transaction's side.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reliability {
    support: Support,
    /// Of the latest reliable response. Zero before the first.
    rseq: u32,
    unacknowledged: bool,
}

impl Reliability {
    pub fn of(invite: &Received<'_>) -> Reliability {
        let support = match () {
            () if invite.headers.has_token(HeaderName::Require, OPTION) => Support::Required,
            () if invite.headers.has_token(HeaderName::Supported, OPTION) => Support::Supported,
            () => Support::None,
        };
        Reliability { support, ..Reliability::default() }
    }

    pub fn is_required(&self) -> bool {
        self.support == Support::Required
    }

    pub fn awaits_prack(&self) -> bool {
        self.unacknowledged
    }
}

impl<O: Copy> Stack<O> {
    pub fn takes_reliable_responses(&self, id: ServerId) -> bool {
        self.servers.get(id).is_some_and(|server| server.reliability.support != Support::None)
    }

    /// Whether a reliable provisional response to the request is still unacknowledged.
    pub fn awaits_prack(&self, id: ServerId) -> bool {
        self.servers.get(id).is_some_and(|server| server.reliability.unacknowledged)
    }

    /// Sends a provisional response reliably if that can be done; then [`Event::Pracked`] follows
    /// and the result is true. Otherwise it goes as an ordinary one, where the peer allows that.
    pub fn respond_reliably(&mut self, id: ServerId, status: u16, mut draft: Draft) -> bool {
        let Some(server) = self.servers.get_mut(id).filter(|server| server.state == State::Proceeding) else {
            return false;
        };
        let reliability = &mut server.reliability;
        // Clause 3: one at a time.
        if reliability.support == Support::None || reliability.unacknowledged {
            if !reliability.is_required() {
                self.respond_as(id, status, false, draft);
            }
            return false;
        }
        reliability.rseq =
            if reliability.rseq == 0 { 1 + (self.mint.random.u32() >> 2) } else { reliability.rseq + 1 };
        reliability.unacknowledged = true;
        if !draft.has_token(HeaderName::Require, OPTION) {
            draft.header(HeaderName::Require, OPTION);
        }
        draft.number(HeaderName::RSeq, reliability.rseq.into());
        self.respond_as(id, status, true, draft);
        true
    }

    /// Clause 3. A PRACK that comes after the final response is still answered with 200.
    pub(super) fn on_prack(&mut self, leg: LegId, prack: ServerId, request: &Received<'_>) {
        let rack = request.header(HeaderName::RAck).and_then(|value| RAck::parse(value).ok());
        let Some(rack) = rack.filter(|rack| rack.method == Method::Invite) else {
            return self.respond(prack, 481, Draft::new());
        };
        let (Some(Pending::Received(invite)) | Some(Pending::Accepted(invite))) =
            self.legs.get(leg).map(|leg| leg.pending)
        else {
            return self.respond(prack, 481, Draft::new());
        };
        let matches = self.servers.get_mut(invite).is_some_and(|server| {
            let Reliability { rseq, unacknowledged, .. } = server.reliability;
            unacknowledged && rseq == rack.rseq && server.reply().is_some_and(|reply| reply.cseq == rack.cseq)
        });
        self.respond(prack, if matches { 200 } else { 481 }, Draft::new());
        if matches {
            self.on_pracked(leg, invite);
        }
    }

    pub(super) fn on_pracked(&mut self, leg: LegId, invite: ServerId) {
        self.servers.get_mut(invite).into_iter().for_each(|server| server.reliability.unacknowledged = false);
        self.stop_repeating(invite);
        self.tell(leg, Event::Pracked(leg));
    }

    /// Clause 4: whether a provisional response is reliable, or nothing if it is to be discarded
    /// as a retransmission or out of order.
    pub(super) fn sequence_provisional(&mut self, leg: LegId, response: &Received<'_>) -> Option<bool> {
        let rseq = response.header(HeaderName::RSeq).and_then(delta_seconds);
        let Some(rseq) = rseq.filter(|_| response.headers.has_token(HeaderName::Require, OPTION)) else {
            return Some(false);
        };
        if self.dialog(leg)?.rseq.is_some_and(|last| last.checked_add(1) != Some(rseq)) {
            return None;
        }
        // Each earns a transaction of ours, so it counts as a request does.
        if !self.legs.get_mut(leg)?.dialog()?.admit_request(self.now, &self.settings) {
            return None;
        }
        self.prack(leg);
        self.dialog(leg)?.rseq = Some(rseq);
        Some(true)
    }

    /// Acknowledges the reliable provisional response that is waiting, if one is.
    pub fn prack(&mut self, id: LegId) {
        let Some(leg) = self.legs.get_mut(id).filter(|leg| leg.prack_owed) else { return };
        leg.prack_owed = false;
        match &leg.path {
            Path::Sip(dialog) => {
                let mut draft = Draft::new();
                draft.header(
                    HeaderName::RAck,
                    &format!("{} {} INVITE", dialog.rseq.unwrap_or_default(), dialog.invite_cseq),
                );
                let prack = Sent {
                    method: Method::Prack,
                    purpose: Purpose::Housekeeping,
                    leg: Some(id),
                    owner: None,
                    relayed: None,
                };
                self.send_in_leg(id, prack, draft, None);
            }
            &Path::Link(link) => {
                if let Some(to) = link.leg {
                    self.signal(link, Some(id), Kind::Prack { to }, Draft::new());
                }
            }
        }
    }
}
