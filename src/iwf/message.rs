//! A MESSAGE for a radio user becomes a line of text, which a phone can show and a gateway can pass
//! to the radio (RFC 3428). The sender gets the gateway's response.

use super::call::failure;
use super::gateway_of;
use super::priority::Priority;
use super::terminating::{caller, group, request_to_gateway};
use crate::directory::User;
use crate::function::{Context, Incoming, Refusal, Urgency, Usage};
use crate::stack::{Arrival, Draft, Outgoing, Part, Response, Target};
use crate::wire::sip::{HeaderName, Method};

pub(super) fn deliver(
    cx: &mut Context,
    arrival: Arrival,
    message: &Incoming<'_>,
    gateway: Target<'_>,
) -> Result<(), Refusal> {
    let urgency =
        Urgency::emergency_if(message.emergency().or(message.alert()).or(message.imminent_peril()).is_some());
    cx.admit_request(urgency)?;
    let (caller, news) = (caller(message), news(message).ok_or(Refusal::UnsupportedSessionType)?);
    let text = match group(message) {
        Some(group) => format!("{news} from {caller} in {group}"),
        None => format!("{news} from {caller}"),
    };
    let priority =
        if message.alert() == Some(true) { Priority::Emergency } else { Priority::Normal.after(message) };
    let mut draft = request_to_gateway(message, &caller, priority);
    draft.part(Part::new("text/plain", text.as_bytes()));
    let (owner, relayed) = (Usage::Interworking.stateless(), Some(arrival.transaction));
    cx.stack.send(
        Outgoing { method: Method::Message, target: gateway, owner, relayed, lane: urgency.lane() },
        draft,
    );
    Ok(())
}

/// Tells of an emergency in the call with a group or user, outside that call's dialog.
pub(super) fn report_emergency(cx: &mut Context, user: &User, with: &str) {
    let Some(target) = gateway_of(user) else { return };
    tracing::warn!(user = user.id.as_str(), "emergency not delivered in the call; sending a MESSAGE");
    let (mut draft, text) = (Draft::new(), format!("Emergency in the call with {with}"));
    draft.address(HeaderName::From, with).part(Part::new("text/plain", text.as_bytes()));
    Priority::Emergency.write(&mut draft);
    let (owner, lane) = (Usage::Interworking.stateless(), Urgency::Emergency.lane());
    cx.stack.send(Outgoing { method: Method::Message, target, owner, relayed: None, lane }, draft);
}

/// What the MESSAGE says, in words. An indicator that is false beside one that is true is no news.
fn news(message: &Incoming<'_>) -> Option<&'static str> {
    Some(match (message.emergency(), message.imminent_peril(), message.alert()) {
        (Some(false), _, Some(false)) => "Emergency and alert cancelled",
        (_, _, Some(true)) => "Emergency alert",
        (Some(false), ..) => "Emergency cancelled",
        (Some(true), ..) => "Emergency",
        (_, Some(true), _) => "Imminent peril",
        (_, Some(false), _) => "Imminent peril cancelled",
        (_, _, Some(false)) => "Emergency alert cancelled",
        (None, None, None) => match message.field(|info| &info.request_type)? {
            "private-call-call-back-request" => "Call-back request",
            "private-call-call-back-cancel-request" => "Call-back request cancelled",
            _ => return None,
        },
    })
}

pub(super) fn on_response(cx: &mut Context, response: Response, incoming: &Incoming<'_>) {
    // Of a relayed MESSAGE the controlling function keeps count.
    if response.relayed.is_none() && response.status >= 300 {
        cx.counters.members_unreached.increment();
    }
    let Some(message) = response.relayed.filter(|_| response.is_final()) else { return };
    let (status, draft) =
        if response.is_success() { (200, Draft::new()) } else { failure(response, incoming) };
    cx.stack.respond(message, status, draft);
}
