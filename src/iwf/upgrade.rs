//! The radio user starts or cancels an emergency, and we ask as its client would
//! (TS 24.379 11.1.1.2.1.5, 11.1.1.2.1.4).

use super::call::{Call, Session};
use super::priority::Priority;
use super::states::{Change, Mepc, Mepp, Verdict};
use crate::directory::{Directory, User};
use crate::function::{Bodies, Context, Incoming};
use crate::stack::{Draft, Response};
use crate::wire::sip::{HeaderName, Method};
use crate::wire::xml::McpttInfo;

impl Call {
    /// Sends the re-INVITE for what the radio user wants, unless that has come about by itself.
    pub(super) fn ask_controlling_function(&mut self, cx: &mut Context) {
        let Session::Private(private) = &mut self.session else { return };
        let Some(wanted) = private.wanted.filter(|_| private.asked.is_none()) else { return };
        let (states, upgrades) = (&mut private.states, wanted == Priority::Emergency);
        let needless = if upgrades { states.mepc == Mepc::Granted } else { states.mepp != Mepp::InProgress };
        if needless {
            private.wanted = None;
            return;
        }
        let Some(mut draft) = self.mcptt.reinvite(cx) else { return };
        let change = if upgrades { states.request_upgrade() } else { states.request_cancel() };
        (private.wanted, private.asked) = (None, Some(change));
        speak_for(&mut draft, &cx.directory, &self.user, Some(change));
        cx.stack.expedite(self.mcptt.sip);
        if cx.stack.request(self.mcptt.sip, Method::Invite, draft, None).is_err() {
            states.settle(change, Verdict::Refused);
            private.asked = None;
        }
    }

    /// The final response to our INVITE or re-INVITE.
    pub(super) fn on_verdict(&mut self, response: Response, incoming: &Incoming<'_>, will_retry: bool) {
        let Session::Private(private) = &mut self.session else { return };
        let Some(change) = private.asked.take() else {
            // An ordinary call may be answered with the news that the two users are in an emergency.
            return private.follow(incoming, &self.user.id);
        };
        let verdict = match response.is_success() {
            true if incoming.promises_info() => Verdict::AcceptedButForAlert,
            true => Verdict::Accepted,
            false => Verdict::Refused,
        };
        private.states.settle(change, verdict);
        if will_retry {
            let again =
                if let Change::Upgrade { .. } = change { Priority::Emergency } else { Priority::Normal };
            private.wanted.get_or_insert(again);
        }
    }

    /// 6.2.8.3.7.
    pub(super) fn on_info(&mut self, info: &Incoming<'_>) {
        if let (Session::Private(private), Some(stands)) = (&mut self.session, info.alert()) {
            private.states.settle_alert(stands);
        }
    }
}

/// The identity, mcptt-info and Resource-Priority of an INVITE or re-INVITE for a radio user, as
/// client and participating function would write them between them (6.2.8.3.2, .3 and .6).
pub(super) fn speak_for(draft: &mut Draft, directory: &Directory, user: &User, change: Option<Change>) {
    let priority = &directory.settings.priority;
    let (emergency, alert) = match change {
        None => (None, None),
        Some(Change::Upgrade { alerts }) => (Some(true), Some(alerts)),
        Some(Change::Cancel { cancels_alert }) => (Some(false), cancels_alert.then_some(false)),
    };
    if let Some(emergency) = emergency {
        draft.header(
            HeaderName::ResourcePriority,
            if emergency { &priority.emergency } else { &priority.normal },
        );
    }
    draft.address(HeaderName::PAssertedIdentity, &user.public_identity).info(&McpttInfo {
        session_type: Some("private".into()),
        calling_user_id: Some(user.id.as_str().into()),
        emergency,
        alert,
        ..McpttInfo::default()
    });
}
