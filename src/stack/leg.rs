//! A leg: one usage (RFC 5057) of a dialog or of a link.

use super::client::ClientId;
use super::dialog::Dialog;
use super::link::Link;
use super::{Draft, ServerId, Stack};
use crate::base::{Flow, Key, Lane, TimerId};

/// Stands for `Leg<O>` in keys, so that they need not name the owner's type.
pub enum AnyLeg {}

pub type LegId = Key<AnyLeg>;

pub(super) enum Path {
    Sip(Box<Dialog>),
    Link(Link),
}

pub(super) enum Usage {
    Session,
    /// With the value of its Event header field.
    Subscription {
        event: Box<str>,
        notifier: bool,
    },
}

/// The INVITE in progress (RFC 3261 14.1 allows one), or the SUBSCRIBE that opens the leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pending {
    None,
    Sent(ClientId),
    /// We have the 2xx and owe the ACK.
    Answered,
    Received(ServerId),
    /// We have sent the 2xx and wait for the ACK.
    Accepted(ServerId),
}

/// The SDP offer that has no answer yet (RFC 3264 clause 4 allows one).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Offer {
    None,
    Sent(ClientId),
    Received(ServerId),
}

pub(super) enum Phase {
    Early,
    Confirmed,
    /// Hung up, and waiting for the pending INVITE to get far enough for this BYE.
    Parting(Box<Draft>),
    /// The BYE is on its way.
    Closing,
}

pub(super) struct Leg<O> {
    pub owner: Option<O>,
    pub usage: Usage,
    pub phase: Phase,
    pub pending: Pending,
    pub offer: Offer,
    /// A reliable provisional response waits for our PRACK.
    pub prack_owed: bool,
    pub timer: Option<TimerId>,
    pub path: Path,
}

impl<O> Leg<O> {
    pub fn new(owner: Option<O>, usage: Usage, path: Path) -> Self {
        let (phase, pending, offer) = (Phase::Early, Pending::None, Offer::None);
        Leg { owner, usage, phase, pending, offer, prack_owed: false, timer: None, path }
    }

    pub fn dialog(&mut self) -> Option<&mut Dialog> {
        match &mut self.path {
            Path::Sip(dialog) => Some(dialog),
            Path::Link(_) => None,
        }
    }

    pub fn is_hung_up(&self) -> bool {
        matches!(self.phase, Phase::Parting(_) | Phase::Closing)
    }
}

/// Why a request cannot be sent in a leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsendable {
    /// Another INVITE or offer is in progress.
    Busy,
    /// The leg has ended, or has no dialog yet.
    Gone,
}

impl Unsendable {
    /// The answer to a request that could not be passed on.
    pub fn status(self) -> u16 {
        match self {
            Unsendable::Busy => 491,
            Unsendable::Gone => 481,
        }
    }
}

impl<O: Copy> Stack<O> {
    /// Sends the leg's events to `owner` from now on. False when the leg has already ended.
    pub fn adopt(&mut self, leg: LegId, owner: O) -> bool {
        let leg = self.legs.get_mut(leg).filter(|leg| !leg.is_hung_up());
        leg.map(|leg| leg.owner = Some(owner)).is_some()
    }

    /// Whether the leg is established and free for a re-INVITE.
    pub fn is_idle(&self, leg: LegId) -> bool {
        self.legs.get(leg).is_some_and(|leg| {
            matches!(leg.phase, Phase::Confirmed) && leg.pending == Pending::None && leg.offer == Offer::None
        })
    }

    /// Whether an offer of ours has had neither its answer nor a refusal.
    pub fn awaits_answer(&self, leg: LegId) -> bool {
        self.legs.get(leg).is_some_and(|leg| matches!(leg.offer, Offer::Sent(_)))
    }

    pub fn awaits_ack(&self, leg: LegId) -> bool {
        self.legs.get(leg).is_some_and(|leg| matches!(leg.pending, Pending::Accepted(_)))
    }

    /// Keeps the dialog on the flow that it came by, whatever its Contact says.
    pub fn pin(&mut self, leg: LegId) {
        if let Some(dialog) = self.dialog(leg) {
            dialog.pinned = true;
        }
    }

    /// Moves a link into the emergency lane for good.
    pub fn expedite(&mut self, leg: LegId) {
        if let Some(Path::Link(link)) = self.legs.get_mut(leg).map(|leg| &mut leg.path) {
            link.lane = Lane::Emergency;
        }
    }

    /// The flow on which the leg's SIP peer was last heard.
    pub fn flow(&self, leg: LegId) -> Option<Flow> {
        match &self.legs.get(leg)?.path {
            Path::Sip(dialog) => Some(dialog.flow),
            Path::Link(_) => None,
        }
    }

    /// The leg that a Target-Dialog or Replaces header field names, and its owner.
    pub fn find_dialog(&self, call_id: &str, our_tag: &str, their_tag: &str) -> Option<(LegId, O)> {
        let id = self.leg_of(call_id, our_tag).filter(|id| self.has_remote_tag(*id, their_tag))?;
        Some((id, self.legs.get(id)?.owner?))
    }

    /// The value of a Replaces header field that names the leg's dialog to its peer (RFC 3891 6.1).
    pub fn replaces(&self, leg: LegId) -> Option<String> {
        let Path::Sip(dialog) = &self.legs.get(leg)?.path else { return None };
        let mut value =
            [&*dialog.call_id, ";to-tag=", dialog.remote_tag.as_deref()?, ";from-tag="].concat().into();
        super::mint::Stamp { secret: dialog.secret, index: leg.index() }.write(&mut value);
        String::from_utf8(value).ok()
    }

    pub(super) fn dialog(&mut self, leg: LegId) -> Option<&mut Dialog> {
        self.legs.get_mut(leg)?.dialog()
    }

    pub(super) fn leg_of(&self, call_id: &str, our_tag: &str) -> Option<LegId> {
        let stamp = super::mint::Stamp::from_tag(our_tag)?;
        match self.legs.at(stamp.index)? {
            (id, Leg { path: Path::Sip(dialog), .. })
                if dialog.secret == stamp.secret && *dialog.call_id == *call_id =>
            {
                Some(id)
            }
            _ => None,
        }
    }

    pub(super) fn has_remote_tag(&self, leg: LegId, tag: &str) -> bool {
        matches!(self.legs.get(leg), Some(Leg { path: Path::Sip(dialog), .. })
            if dialog.remote_tag.as_deref().is_some_and(|known| known.eq_ignore_ascii_case(tag)))
    }
}
