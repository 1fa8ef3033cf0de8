//! Offers and answers after the first, on every leg for which we write the SDP (RFC 3264 8).

use super::bridge::Bridge;
use super::session::Session;
use super::terms::{Keys, Policy, Speech, Terms, Turn};
use super::transport::Role;
use super::{LegId, MediaError, MediaPlane, Remote};
use crate::wire::sdp::{Sdp, Streams};

/// Whether the MCPTT speech codec is offered, on a stream that we can use.
pub fn acceptable(offer: &Sdp<'_>) -> bool {
    Streams::offered(offer).is_some()
}

/// False for the offer of a private call without floor control.
pub fn has_floor_control(offer: &Sdp<'_>) -> bool {
    let floor = Streams::offered(offer).and_then(|streams| streams.floor_parameters());
    floor.is_some_and(|floor| !floor.no_floor_control)
}

/// TS 24.379 10.1.2.3.1.3 step 3: whether `offer` has the speech and floor sections of `existing`,
/// which is our SDP for a pre-established session. Media type, transport and the speech codec with
/// its packing and modes count; addresses and payload type numbers do not.
pub fn same_media(offer: &Sdp<'_>, existing: &Sdp<'_>) -> bool {
    let (Some(offer), Some(existing)) = (Streams::offered(offer), Streams::offered(existing)) else {
        return false;
    };
    offer.profile == existing.profile
        && offer.floor.is_some() == existing.floor.is_some()
        && Speech::choose(&existing, None).is_ok_and(|speech| Speech::choose(&offer, Some(speech)).is_ok())
}

impl<'a> Remote<'a> {
    pub(super) fn offered(&self) -> Result<Streams<'a, 'a>, MediaError> {
        Streams::offered(self.sdp).ok_or(MediaError::NotAcceptable)
    }

    pub(super) fn answered(&self) -> Result<Streams<'a, 'a>, MediaError> {
        Streams::answered(self.sdp).ok_or(MediaError::NotAcceptable)
    }
}

impl MediaPlane {
    /// Answers a re-offer. The ports stay, and the `o=` version rises only if the answer differs.
    pub fn answer_offer(&mut self, leg: LegId, offer: Remote<'_>) -> Result<Vec<u8>, MediaError> {
        self.answer_with(leg, offer, false)
    }

    pub(super) fn answer_with(
        &mut self,
        leg: LegId,
        offer: Remote<'_>,
        implicit_request: bool,
    ) -> Result<Vec<u8>, MediaError> {
        let streams = offer.offered()?;
        if let Some(Role::Bridge(..)) = self.cx.transport.role(leg) {
            Bridge::check_profile(&streams)?;
        }
        let mut policy = self.policy(leg, &streams, Turn::Offer).ok_or(MediaError::Gone)?;
        if let Some(floor) = &mut policy.floor {
            floor.implicit_request = implicit_request;
        }
        let current = self.cx.transport.terms(leg).ok_or(MediaError::Gone)?;
        let terms = Terms::answering(&streams, policy)?.following(current);
        let answer = self.cx.transport.describe(leg, terms)?;
        self.agreed(leg, &streams, offer);
        Ok(answer)
    }

    /// The current SDP, as an offer for a re-INVITE or UPDATE of ours. If that is refused there is
    /// nothing to undo.
    pub fn make_offer(&mut self, leg: LegId) -> Result<Vec<u8>, MediaError> {
        self.cx.transport.terms_mut(leg).ok_or(MediaError::Gone)?.forget_implicit_request();
        self.current_sdp(leg)
    }

    /// Our last offer or answer again, with any `a=key-mgmt` that the other party has sent since.
    pub fn current_sdp(&mut self, leg: LegId) -> Result<Vec<u8>, MediaError> {
        self.cx.transport.describe_again(leg).ok_or(MediaError::Gone)
    }

    /// Takes the answer to an offer of ours, the first or a later one. It may come more than once.
    pub fn take_answer(&mut self, leg: LegId, answer: Remote<'_>) -> Result<(), MediaError> {
        let streams = answer.answered()?;
        let policy = self.policy(leg, &streams, Turn::Answer).ok_or(MediaError::Gone)?;
        self.cx.transport.terms_mut(leg).ok_or(MediaError::Gone)?.take_answer(&streams, policy.speech)?;
        self.agreed(leg, &streams, answer);
        Ok(())
    }

    fn policy(&self, leg: LegId, streams: &Streams<'_, '_>, turn: Turn) -> Option<Policy> {
        Some(match self.cx.transport.role(leg)? {
            Role::Participant { session, member } => {
                self.sessions.get(session)?.policy_for(&self.cx, member as usize, streams, turn)
            }
            Role::Client(session) => self.preestablished.get(session)?.client_policy(&self.cx),
            Role::Upstream(session) => self.preestablished.get(session)?.upstream_policy(&self.cx),
            Role::Bridge(bridge, side) => side.policy(self.bridges.get(bridge)?.ssrc),
            Role::Anchor { .. } | Role::Unassigned => return None,
        })
    }

    fn agreed(&mut self, leg: LegId, streams: &Streams<'_, '_>, remote: Remote<'_>) {
        let location = self.cx.transport.location(streams, remote.source);
        self.cx.transport.locate(leg, location);
        self.with_member(leg, Session::adopt_terms);
        if let Some(keys) = Keys::of(streams)
            && let Some(terms) = self.partner(leg).and_then(|partner| self.cx.transport.terms_mut(partner))
        {
            terms.keys = Some(keys);
        }
    }

    /// The leg that leads to the only other end of this leg's call.
    pub(super) fn partner(&self, leg: LegId) -> Option<LegId> {
        match self.cx.transport.role(leg)? {
            Role::Participant { session, .. } => self.sessions.get(session)?.partner(leg),
            Role::Client(session) | Role::Upstream(session) => self.preestablished.get(session)?.partner(leg),
            Role::Bridge(..) | Role::Anchor { .. } | Role::Unassigned => None,
        }
    }
}
