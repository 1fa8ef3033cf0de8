//! Requests within the call on a session: TS 24.379 10.1.2.3.1.2 from the client, and 10.1.2.3.2.2
//! for a re-INVITE to it (10.1.2.3.1.4 step 2). An UPDATE takes the same steps, and INFO passes through.

use super::call::{Call, Stage};
use super::session::Session;
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::media::{self, Remote};
use crate::participating::{messages, reinvite};
use crate::stack::{Draft, Pair, Request, Response, ServerId};
use crate::wire::sip::Method;

/// A re-offer takes effect only when the other side has accepted ours, so a refusal changes nothing.
pub(super) struct HeldOffer {
    request: ServerId,
    message: Draft,
}

impl Session {
    pub fn relay_request(
        &mut self,
        cx: &mut Context,
        request: Request,
        incoming: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let from_client = request.leg == self.leg;
        if from_client {
            self.connected(cx);
        }
        let Some(call) = &mut self.call else { return Err(Refusal::NoSuchSession) };
        // Only the controlling function's UPDATE of 6.3.3.1.8 comes before the call is set up.
        if from_client && call.stage != Stage::Established {
            cx.stack.respond(request.transaction, 491, Draft::new());
            return Ok(());
        }
        let (mut draft, urgency) = match (request.method, from_client) {
            (Method::Invite | Method::Update, true) => {
                reinvite::towards_controlling(cx, request.method, incoming, &self.user)?
            }
            // 10.1.2.3.1.4 step 1, and 10.1.2.3.2.2 steps 1 and 2.
            (Method::Invite | Method::Update, false) => {
                let urgent = incoming.has_priority(&cx.directory.settings.priority.emergency);
                (messages::reinvite_to_client(incoming), Urgency::emergency_if(urgent))
            }
            (Method::Info, true) => {
                let info = messages::vouched_for(incoming, &self.user);
                (messages::other_request(incoming, info.as_deref()), Urgency::Ordinary)
            }
            (Method::Info, false) => {
                (messages::other_request(incoming, incoming.info.as_ref()), Urgency::Ordinary)
            }
            _ => return Err(Refusal::MethodNotAllowed),
        };
        // 10.1.2.3.1.2 step 5, or 10.1.2.3.2.2 step 3.
        let offers = request.method == Method::Invite
            || (request.method == Method::Update && incoming.body.sdp().is_some());
        if offers {
            let from = if from_client { self.media } else { call.media };
            draft.sdp(&incoming.with_sdp(|offer| cx.media.relay_offer(from, offer))?);
        }
        if urgency == Urgency::Emergency {
            cx.stack.expedite(call.pair.callee);
        }
        // 10.1.2.3.1.2 step 7, or 10.1.2.3.2.2 step 4.
        if call.pair.forward_request(&mut cx.stack, request, draft) && offers {
            call.offer = Some(HeldOffer { request: request.transaction, message: incoming.keep() });
            if request.method == Method::Invite {
                call.proposed_emergency = incoming.emergency();
            }
        }
        Ok(())
    }

    pub fn relay_response(&mut self, cx: &mut Context, response: Response, incoming: &Incoming<'_>) {
        let from_client = response.leg == Some(self.leg);
        let awaited = response.relayed.is_some_and(|request| cx.stack.is_unanswered(request));
        let negotiates = matches!(response.method, Method::Invite | Method::Update) && response.status < 300;
        let Some(call) = self.call.as_mut().filter(|_| awaited && negotiates) else {
            // The client has accepted a call, or a change to one, that has ended meanwhile.
            if self.call.is_none() && response.method == Method::Invite && response.is_success() {
                cx.media.send_disconnect(self.media, None);
            }
            let status = if from_client { response.onward_status() } else { sparing_the_dialog(response) };
            return Pair::forward_response(&mut cx.stack, response, status, incoming.as_response());
        };
        // Generate the response, with any Warning and P-Asserted-Identity.
        let (mut draft, from) = match from_client {
            true => (messages::progress_to_controlling(response, incoming, &self.user, None), self.media),
            false => (messages::progress_to_client(cx, response, incoming), call.media),
        };
        // Include the SDP answer, and interact with the media plane.
        if incoming.body.sdp().is_some() {
            match call.answer(cx, from, response, incoming) {
                Ok(answer) => _ = draft.sdp(&answer),
                Err(refusal) => {
                    response.relayed.inspect(|request| cx.refuse(*request, refusal));
                    return cx.stack.abort(call.pair.callee);
                }
            }
        }
        if let Some(record) = call.record.filter(|_| response.is_final() && response.method == Method::Invite)
        {
            cx.call_in_emergency(record, call.proposed_emergency.take());
        }
        // Send it.
        Pair::forward_response(&mut cx.stack, response, response.status.min(200), draft);
    }
}

impl Call {
    fn answer(
        &mut self,
        cx: &mut Context,
        from: media::LegId,
        response: Response,
        incoming: &Incoming<'_>,
    ) -> Result<Vec<u8>, Refusal> {
        let mut relay = |offer: Option<Remote<'_>>| {
            incoming.with_sdp(|answer| cx.media.relay_answer(from, answer, offer))
        };
        match self.offer.take_if(|held| response.relayed == Some(held.request)) {
            Some(held) => {
                Incoming::revive(&held.message, |offer| offer.with_sdp(|offer| Ok(relay(Some(offer))))?)
            }
            None => relay(None),
        }
    }
}

/// The status for the client. One that says that a dialog is gone (RFC 5057 5.1) is about the
/// controlling function's, and must not make the client drop its session.
fn sparing_the_dialog(response: Response) -> u16 {
    match response.onward_status() {
        404 | 408 | 410 | 416 | 480..=485 | 502 | 604 => 487,
        status => status,
    }
}
