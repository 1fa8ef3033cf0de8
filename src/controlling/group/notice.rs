//! What the members of a group are told, and the audit of how many heard it.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use super::Focus;
use super::state::{Alert, Seat, SeatId};
use crate::base::{ClientId, GroupId, UserId};
use crate::controlling::indicators::Indicators;
use crate::media::Rank;
use crate::wire::xml::McpttInfo;

/// The part of an INVITE, re-INVITE or MESSAGE that is the same for every member.
#[derive(Clone)]
pub(super) struct Notice {
    pub group: GroupId,
    /// Whose request it reports. Absent for a timer or an operator.
    pub seat: Option<SeatId>,
    pub user: Option<UserId>,
    pub indicators: Indicators,
    /// The group's state, which decides the Resource-Priority.
    pub state: Rank,
    pub originated_by: Option<Arc<str>>,
    pub organization: Option<Arc<str>>,
    pub location: Option<Arc<[u8]>>,
    /// 6.3.3.1.20: it is the receipt for that client.
    pub receipt: Option<Option<ClientId>>,
}

impl Notice {
    /// 6.3.3.1.12.
    pub fn with_alert(self, sender: &Seat, alert: Option<&Alert>) -> Notice {
        let Some(alert) = alert else { return self };
        Notice {
            organization: sender.member.user.organization.clone(),
            location: alert.location.clone(),
            ..self
        }
    }

    pub fn with_alert_cancelled(self, originated_by: Option<&str>) -> Notice {
        Notice {
            indicators: Indicators { alert: Some(false), ..self.indicators },
            originated_by: originated_by.map(Arc::from),
            ..self
        }
    }

    /// Whether it says anything of the group's state, as one about an alert alone does not.
    pub fn tells_state(&self) -> bool {
        self.indicators.emergency.or(self.indicators.imminent_peril).is_some()
    }

    /// Everything but `<mcptt-request-uri>`. Some clients cannot do without a calling user, so
    /// when there is none the group stands in.
    pub fn info(&self, for_session: bool) -> McpttInfo<'_> {
        McpttInfo {
            session_type: for_session.then_some("chat".into()),
            calling_user_id: Some(self.user.as_ref().map_or(self.group.as_str(), UserId::as_str).into()),
            calling_group_id: Some(self.group.as_str().into()),
            mc_org: self.organization.as_deref().map(Cow::from),
            originated_by: self.originated_by.as_deref().map(Cow::from),
            client_id: self.receipt.as_ref().and_then(|client| Some(client.as_ref()?.as_str().into())),
            alert_received: self.receipt.as_ref().map(|_| true),
            ..self.indicators.to_info()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Occasion {
    Emergency,
    FurtherEmergency,
    Peril,
    FurtherPeril,
    Alert,
    AlertCancellation,
    Cancellation,
    Expiry,
    Operator,
    Restart,
}

impl Occasion {
    fn name(self) -> &'static str {
        match self {
            Occasion::Emergency => "emergency",
            Occasion::FurtherEmergency => "further emergency indication",
            Occasion::Peril => "imminent peril",
            Occasion::FurtherPeril => "further imminent peril indication",
            Occasion::Alert => "alert",
            Occasion::AlertCancellation => "alert cancelled",
            Occasion::Cancellation => "cancelled",
            Occasion::Expiry => "emergency expired",
            Occasion::Operator => "cleared by operator",
            Occasion::Restart => "resumed after restart",
        }
    }
}

/// A notice on its way. Each member's queue holds a share of it; when the last lets go, everyone
/// has answered or failed, and the outcome is audited.
pub(super) struct Announcement {
    pub notice: Arc<Notice>,
    audit: Option<(Occasion, SystemTime)>,
    reached: Cell<u32>,
    unreached: Cell<u32>,
}

impl Announcement {
    fn log(&self, stage: &str) {
        let Some((occasion, at)) = self.audit else { return };
        tracing::info!(
            target: "audit",
            event = occasion.name(),
            group = self.notice.group.as_str(),
            user = self.notice.user.as_ref().map(UserId::as_str),
            alert = self.notice.indicators.alert,
            at = %humantime::format_rfc3339_millis(at),
            reached = self.reached.get(),
            unreached = self.unreached.get(),
            "{stage}"
        );
    }
}

impl Drop for Announcement {
    fn drop(&mut self) {
        self.log("fan-out complete");
    }
}

impl Focus<'_> {
    pub(super) fn notice(&self, seat: Option<SeatId>, indicators: Indicators, state: Rank) -> Notice {
        let (group, user) =
            (self.group.document.id.clone(), seat.map(|seat| self.group[seat].member.id.clone()));
        Notice {
            group,
            seat,
            user,
            indicators,
            state,
            originated_by: None,
            organization: None,
            location: None,
            receipt: None,
        }
    }

    /// Logs at once as well, since the last member may take minutes.
    pub(super) fn audited(&self, occasion: Occasion, notice: Notice) -> Rc<Announcement> {
        let announcement = announcement(notice, Some((occasion, self.cx.clock.wall)));
        announcement.log("fan-out started");
        announcement
    }

    pub(super) fn unaudited(&self, notice: Notice) -> Rc<Announcement> {
        announcement(notice, None)
    }

    /// The present state, for one member.
    pub(super) fn reminder(&self) -> Rc<Announcement> {
        self.unaudited(self.standing_notice())
    }

    pub(super) fn count_reached(&self, announcement: &Announcement) {
        announcement.reached.update(|count| count + 1);
        self.cx.counters.members_reached.increment();
    }

    /// `status` is the member's last response, or the one that stands for our own failure.
    pub(super) fn count_unreached(&self, announcement: &Announcement, seat: SeatId, status: u16) {
        announcement.unreached.update(|count| count + 1);
        self.cx.counters.members_unreached.increment();
        tracing::warn!(
            group = self.group.document.id.as_str(),
            member = self.group[seat].member.id.as_str(),
            status,
            "member not reached"
        );
    }
}

fn announcement(notice: Notice, audit: Option<(Occasion, SystemTime)>) -> Rc<Announcement> {
    Rc::new(Announcement { notice: Arc::new(notice), audit, reached: Cell::new(0), unreached: Cell::new(0) })
}
