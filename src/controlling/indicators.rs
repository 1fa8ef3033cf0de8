//! The emergency, alert and imminent peril indicators, for group and private calls alike.

use crate::directory::Directory;
use crate::function::{Bodies, Context, Incoming, Refusal};
use crate::media::Rank;
use crate::stack::{Draft, ServerId};
use crate::wire::sip::HeaderName;
use crate::wire::xml::McpttInfo;

/// TS 24.379 4.4.
pub(super) const INFO_PENDING: &str = "149 SIP INFO request pending";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Indicators {
    pub emergency: Option<bool>,
    pub alert: Option<bool>,
    pub imminent_peril: Option<bool>,
}

impl Indicators {
    pub const NONE: Indicators = Indicators { emergency: None, alert: None, imminent_peril: None };
    /// 6.3.3.1.14: the body of the 403 to an unauthorised emergency call.
    pub const EMERGENCY_REFUSED: Indicators =
        Indicators { emergency: Some(false), alert: Some(false), ..Indicators::NONE };

    pub fn of(message: &Incoming<'_>) -> Indicators {
        Indicators {
            emergency: message.emergency(),
            alert: message.alert(),
            imminent_peril: message.imminent_peril(),
        }
    }

    /// 6.3.3.1.17. Real clients omit a `false` or add a redundant one, so unless `strict` only a
    /// contradiction is refused.
    pub fn validate(self, strict: bool) -> Result<(), Refusal> {
        let valid = match (self.emergency, self.alert, self.imminent_peril) {
            (None, _, None) => true,
            (Some(true), _, Some(true)) | (_, Some(true), Some(true)) => false,
            (Some(true), Some(_), None) | (Some(false), _, None) | (None, None, Some(_)) => true,
            _ => !strict,
        };
        if valid { Ok(()) } else { Err(Refusal::InvalidIndicators) }
    }

    /// The priority state that they ask for or announce, if any.
    pub fn raised(self) -> Rank {
        match (self.emergency, self.imminent_peril) {
            (Some(true), _) => Rank::Emergency,
            (_, Some(true)) => Rank::ImminentPeril,
            _ => Rank::Normal,
        }
    }

    pub fn to_info<'a>(self) -> McpttInfo<'a> {
        McpttInfo {
            emergency: self.emergency,
            alert: self.alert,
            imminent_peril: self.imminent_peril,
            ..McpttInfo::default()
        }
    }
}

/// A refusal, and the indicators that tell the client how things still stand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rejection(pub Refusal, pub Indicators);

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Rejection {
        Rejection(refusal, Indicators::NONE)
    }
}

impl Rejection {
    pub fn send(self, cx: &mut Context, request: ServerId) {
        match self {
            Rejection(refusal, Indicators::NONE) => cx.refuse(request, refusal),
            Rejection(refusal, indicators) => cx.refuse_with(request, refusal, &indicators.to_info()),
        }
    }
}

/// 6.3.3.1.19.
pub(super) fn resource_priority(directory: &Directory, state: Rank) -> &str {
    let priority = &directory.settings.priority;
    match state {
        Rank::Emergency => &priority.emergency,
        Rank::ImminentPeril => &priority.imminent_peril,
        Rank::Normal => &priority.normal,
    }
}

/// 6.3.3.1.18: the INFO that follows a 200 with warning 149.
pub(super) fn info_request(indicators: Indicators) -> Draft {
    let mut draft = Draft::new();
    draft
        .header(HeaderName::InfoPackage, "g.3gpp.mcptt-info")
        .header(HeaderName::ContentDisposition, "Info-Package");
    draft.info(&indicators.to_info());
    draft
}
