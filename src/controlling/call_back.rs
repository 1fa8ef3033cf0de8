//! TS 24.379 11.1.5.4: a private call call-back request, its cancellation, or a response to either.
//! Only the clients keep state.

use crate::function::{Bodies, Context, Incoming, Refusal, Tagging, Urgency, Usage};
use crate::stack::{Arrival, Draft, Event, Outgoing, Pair};
use crate::wire::sip::{HeaderName, Method};

pub(super) fn on_message(cx: &mut Context, arrival: Arrival, message: &Incoming<'_>) -> Result<(), Refusal> {
    // Step 1.
    cx.admit_request(Urgency::Ordinary)?;
    // Step 2.
    if !message.accepts_icsi() {
        return Err(Refusal::MissingFeatureTag);
    }
    // Step 3.
    let callee = message.called_party()?;
    // Step 4.
    let mut draft = Draft::following(message);
    draft.copy(message, HeaderName::From).copy(message, HeaderName::Privacy);
    // Steps 5, 6 and 10.
    draft.require_mcptt();
    // Step 7.
    let mut info = message.info.clone().unwrap_or_default();
    // Step 8.
    info.request_uri = Some(callee.as_str().into());
    draft.info(&info);
    // Step 9.
    let directory = cx.directory.clone();
    let target = directory.user(callee.as_str()).and_then(|user| cx.terminating_function(&directory, user));
    let target = target.ok_or(Refusal::UnknownCallee)?;
    // Step 11.
    message.assert_identity(&mut draft);
    // Step 12.
    let request = Outgoing {
        method: Method::Message,
        target,
        owner: Usage::CallBack.stateless(),
        relayed: Some(arrival.transaction),
        lane: Urgency::Ordinary.lane(),
    };
    cx.stack.send(request, draft);
    Ok(())
}

/// The closing paragraphs: any 2xx goes back as 200, and a failure as it is.
pub(super) fn on_event(cx: &mut Context, event: Event, incoming: &Incoming<'_>) {
    let (response, status, draft) = match event {
        Event::Response(response) if response.is_success() => (response, 200, Draft::new()),
        Event::Response(response) if response.is_final() => {
            (response, response.onward_status(), incoming.as_response())
        }
        _ => return,
    };
    Pair::forward_response(&mut cx.stack, response, status, draft);
}
