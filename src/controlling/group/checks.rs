//! The checks that several procedures make of a member's request.

use super::Focus;
use super::state::SeatId;
use crate::controlling::indicators::{Indicators, Rejection, resource_priority};
use crate::directory::{GroupKind, Right};
use crate::function::{Incoming, Refusal};
use crate::media::Rank;

impl Focus<'_> {
    /// The rest of 6.3.5.2, given that the document exists. Finds the calling user's seat.
    pub(super) fn initial_processing(&self, request: &Incoming<'_>) -> Result<SeatId, Refusal> {
        if self.group.document.disabled {
            return Err(Refusal::GroupDisabled);
        }
        request
            .field(|info| &info.calling_user_id)
            .and_then(|user| self.group.seat_of(user))
            .ok_or(Refusal::NotAMember)
    }

    /// The end of 6.3.5.2, for a call.
    pub(super) fn check_session_type(&self, invite: &Incoming<'_>) -> Result<(), Refusal> {
        match (self.group.document.kind, invite.has_session_type("prearranged")) {
            (GroupKind::Prearranged, false) => Err(Refusal::GroupIsPrearranged),
            (GroupKind::Prearranged, true) => Err(Refusal::UnsupportedSessionType),
            (GroupKind::Chat, true) => Err(Refusal::GroupIsChat),
            (GroupKind::Chat, false) if self.group.document.preconfigured_use_only => {
                Err(Refusal::CallOnPreconfigured)
            }
            (GroupKind::Chat, false) => Ok(()),
        }
    }

    /// 6.3.3.1.13.1.
    pub(super) fn may_alert(&self, seat: SeatId) -> bool {
        let member = &self.group[seat].member;
        member.allow_alert
            && member.user.may(Right::EmergencyAlert)
            && member.user.targets.emergency_alert.admits(&self.group.document.id)
    }

    /// 6.3.3.1.13.2, and 6.3.3.1.14 for the refusal.
    pub(super) fn authorise_emergency(&self, seat: SeatId, asked: Indicators) -> Result<(), Rejection> {
        let member = &self.group[seat].member;
        let allowed = member.allow_emergency
            && member.user.may(Right::EmergencyGroupCall)
            && member.user.targets.emergency_call.admits(&self.group.document.id);
        if asked.emergency == Some(true) && !allowed {
            return Err(Rejection(Refusal::EmergencyNotAuthorised, Indicators::EMERGENCY_REFUSED));
        }
        Ok(())
    }

    /// 6.3.3.1.13.5.
    pub(super) fn authorise_peril(&self, seat: SeatId, asked: Indicators) -> Result<(), Rejection> {
        let member = &self.group[seat].member;
        let allowed = member.allow_imminent_peril
            && member.user.may(Right::ImminentPeril)
            && member.user.targets.imminent_peril.admits(&self.group.document.id);
        if asked.imminent_peril == Some(true) && !allowed {
            return Err(Rejection(
                Refusal::PerilNotAuthorised,
                Indicators { imminent_peril: Some(false), ..Indicators::NONE },
            ));
        }
        Ok(())
    }

    /// 6.3.3.1.13.3, 6.3.3.1.13.4 and 6.3.3.1.13.6 need only the profile.
    pub(super) fn may(&self, seat: SeatId, right: Right) -> bool {
        self.group[seat].member.user.may(right)
    }

    /// A raised Resource-Priority needs the indication or the state that goes with it.
    pub(super) fn check_resource_priority(&self, request: &Incoming<'_>) -> Result<(), Refusal> {
        let unfounded = |state, indication| {
            request.has_priority(resource_priority(&self.cx.directory, state))
                && indication != Some(true)
                && self.group.state != state
        };
        if unfounded(Rank::Emergency, request.emergency())
            || unfounded(Rank::ImminentPeril, request.imminent_peril())
        {
            return Err(Refusal::WrongPriority);
        }
        Ok(())
    }
}
