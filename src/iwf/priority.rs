//! The Priority header field (RFC 3261 20.26), which is all that a gateway knows of emergencies.

use crate::function::Incoming;
use crate::stack::Draft;
use crate::wire::sip::HeaderName;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Priority {
    #[default]
    Normal,
    /// Imminent peril. Only a group call has it.
    Urgent,
    Emergency,
}

impl Priority {
    /// What a gateway's request says. Any value but `emergency` counts as normal.
    pub fn stated(request: &Incoming<'_>) -> Option<Priority> {
        let emergency = request.header(HeaderName::Priority)?.trim().eq_ignore_ascii_case("emergency");
        Some(if emergency { Priority::Emergency } else { Priority::Normal })
    }

    /// This priority once the indicators of a controlling function's request have taken effect.
    pub fn after(self, request: &Incoming<'_>) -> Priority {
        match (request.emergency(), request.imminent_peril(), self) {
            (Some(true), ..) | (None, _, Priority::Emergency) => Priority::Emergency,
            (_, Some(true), _) | (_, None, Priority::Urgent) => Priority::Urgent,
            _ => Priority::Normal,
        }
    }

    pub fn write(self, draft: &mut Draft) {
        let value = match self {
            Priority::Normal => "normal",
            Priority::Urgent => "urgent",
            Priority::Emergency => "emergency",
        };
        draft.header(HeaderName::Priority, value);
    }
}
