//! The audit lines of a private call's emergency or alert, in the form of a group's.

use std::time::SystemTime;

use super::emergency::Direction;
use crate::base::UserId;
use crate::controlling::indicators::Indicators;
use crate::function::Context;

/// Lives as long as the request that tells the other party. Its end is audited however that comes.
pub(super) struct Audit {
    event: &'static str,
    from: UserId,
    to: UserId,
    alert: Option<bool>,
    at: SystemTime,
    pub reached: bool,
}

impl Audit {
    /// None if `granted` changes nothing.
    pub fn start(cx: &Context, direction: Direction<'_>, granted: Indicators) -> Option<Audit> {
        let event = match (granted.emergency, granted.alert) {
            (Some(true), _) => "private emergency",
            (Some(false), _) => "private emergency cancelled",
            (None, Some(_)) => "private alert",
            (None, None) => return None,
        };
        let (from, to) = (direction.from.clone(), direction.to.clone());
        let audit = Audit { event, from, to, alert: granted.alert, at: cx.clock.wall, reached: false };
        audit.log("fan-out started", 0);
        Some(audit)
    }

    fn log(&self, stage: &str, unreached: u32) {
        tracing::info!(
            target: "audit",
            event = self.event,
            user = self.from.as_str(),
            to = self.to.as_str(),
            alert = self.alert,
            at = %humantime::format_rfc3339_millis(self.at),
            reached = u32::from(self.reached),
            unreached,
            "{stage}"
        );
    }
}

impl Drop for Audit {
    fn drop(&mut self) {
        self.log("fan-out complete", (!self.reached).into());
    }
}
