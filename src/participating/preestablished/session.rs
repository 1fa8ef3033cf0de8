//! The session itself: set-up (TS 24.379 8.2.2), change (8.3.2) and release (8.4.2).

use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::SessionKey;
use super::call::{Call, Parting};
use super::name::Name;
use crate::directory::{Right, User};
use crate::function::{
    CallKey, CallKind, CallRecord, Context, FOCUS_TAGS, Incoming, Refusal, Role, Urgency, Usage,
};
use crate::media;
use crate::participating::{Mail, Participating};
use crate::stack::{Arrival, Draft, Event, LegId, Request};
use crate::wire::sdp::Sdp;
use crate::wire::sip::{HeaderName, Method};

/// Of one user, over all cores. Set-ups that arrive together on different cores can pass it, but
/// no one core ever holds more.
const MAX_SESSIONS: usize = 8;

pub(super) struct Session {
    pub name: Name,
    pub user: Arc<User>,
    /// The dialog with the client.
    pub leg: LegId,
    /// Our ports towards the client, which every call uses, whatever `media.anchor` says.
    pub media: media::LegId,
    record: CallKey,
    pub call: Option<Box<Call>>,
}

impl Participating {
    /// 8.2.2. Resource sharing and the registration token are features of the SIP core, and a
    /// client that has no such core is served all the same.
    pub(super) fn set_up_session(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let leg = arrival.leg.ok_or(Refusal::MethodNotAllowed)?;
        cx.admit_call(Urgency::Ordinary)?;
        let user = cx.served_user(invite)?;
        if !user.may(Right::PreestablishedSession) {
            return Err(Refusal::MayNotPreestablish);
        }
        let published = cx.registry.reach(&user.id).map_or(0, |reach| reach.preestablished.len());
        if published.max(self.preestablished.by_user.get(&user.id).map_or(0, Vec::len)) >= MAX_SESSIONS {
            return Err(Refusal::TooManySessions);
        }
        let key = self.preestablished.sessions.next_key();
        let (media, answer) = invite.with_sdp(|offer| cx.media.open_preestablished(offer, key.to_bits()))?;
        let name = Name { core: cx.placement.here, key, nonce: cx.random.u64() };
        let record = cx.open_call(CallRecord {
            user: Some(user.id.clone()),
            answered: true,
            ..CallRecord::new(Role::Participating, CallKind::Preestablished, leg, cx.clock.now)
        });
        self.preestablished.sessions.insert(Session {
            name,
            user: user.clone(),
            leg,
            media,
            record,
            call: None,
        });
        self.preestablished.by_user.entry(user.id.clone()).or_default().push(key);

        let mut ok = Draft::new();
        ok.contact(&name.to_string(), FOCUS_TAGS).sdp(&answer);
        ok.address(HeaderName::PAssertedIdentity, &cx.directory.settings.identities.preestablished);
        ok.header(HeaderName::Supported, "tdialog, norefersub");
        cx.stack.adopt(leg, Usage::Preestablished.of(key));
        cx.stack.respond(arrival.transaction, 200, ok);
        self.publish_session(cx, &user, true);
        Ok(())
    }

    /// 8.4.2, and a dialog that is lost or that an operator ends. The call goes first.
    fn release_session(&mut self, cx: &mut Context, key: SessionKey) {
        self.end_call(cx, key, Parting::Silent);
        let Some(session) = self.preestablished.sessions.remove(key) else { return };
        if let Entry::Occupied(mut held) = self.preestablished.by_user.entry(session.user.id.clone()) {
            held.get_mut().retain(|other| *other != key);
            if held.get().is_empty() {
                held.remove();
            }
        }
        cx.media.remove(session.media);
        cx.close_call(session.record);
        self.publish_session(cx, &session.user, false);
    }

    /// Always in one lane, so that a release cannot overtake its set-up.
    fn publish_session(&mut self, cx: &Context, user: &User, present: bool) {
        let mail = Mail::Preestablished { user: user.id.clone(), core: cx.placement.here, present };
        self.post(cx.placement.of_user(&user.id), Urgency::Emergency, mail);
    }

    /// An event of the session's dialog, or of the leg to the controlling function of its call.
    pub(super) fn on_session_event(
        &mut self,
        cx: &mut Context,
        key: SessionKey,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let Some(session) = self.preestablished.sessions.get_mut(key) else { return };
        let upstream = session.call.as_ref().map(|call| call.pair.callee);
        match event {
            Event::Ended(leg, _) if leg == session.leg => self.release_session(cx, key),
            Event::Ended(leg, _) if Some(leg) == upstream => {
                self.end_call(cx, key, Parting::Disconnect(None))
            }
            Event::Request(request) => {
                let served = match request.method {
                    // The end of its leg follows.
                    Method::Bye => {
                        cx.stack.respond(request.transaction, 200, Draft::new());
                        Ok(())
                    }
                    Method::Refer if request.leg == session.leg => {
                        let arrival =
                            Arrival { transaction: request.transaction, method: Method::Refer, leg: None };
                        self.follow_refer(cx, key, arrival, incoming)
                    }
                    Method::Invite if incoming.body.is_empty() => {
                        cx.stack.answer_unchanged(request.leg, request.transaction);
                        Ok(())
                    }
                    _ if upstream.is_some() => session.relay_request(cx, request, incoming),
                    Method::Invite | Method::Update => session.change(cx, request, incoming),
                    _ => Err(Refusal::MethodNotAllowed),
                };
                served.unwrap_or_else(|refusal| cx.refuse(request.transaction, refusal));
            }
            Event::Response(response) if response.opening => {
                self.on_join_response(cx, key, response, incoming)
            }
            Event::Response(response) if session.is_inviting(response) => {
                self.on_invitation_response(cx, key, response, incoming)
            }
            Event::Response(response) => session.relay_response(cx, response, incoming),
            Event::Acked(_) | Event::Pracked(_) | Event::Cancelled(_) => {
                session.call.as_ref().inspect(|call| _ = call.pair.step(&mut cx.stack, event));
            }
            Event::Ended(..) => {}
        }
    }
}

impl Session {
    /// A session outlives reloads, and each call goes by the profile of its time.
    pub fn reread_profile(&mut self, cx: &Context) {
        cx.directory.user(self.user.id.as_str()).inspect(|user| self.user = Arc::clone(user));
    }

    /// Our SDP, if the session can carry a call. That takes a floor control stream, since Connect and
    /// Disconnect travel on it.
    pub fn sdp_for_call(&self, cx: &mut Context) -> Option<Vec<u8>> {
        let ours = cx.media.current_sdp(self.media).ok();
        ours.filter(|ours| Sdp::parse(ours).is_ok_and(|ours| media::has_floor_control(&ours)))
    }

    /// 8.3.2: a re-INVITE or UPDATE while there is no call.
    fn change(&self, cx: &mut Context, request: Request, incoming: &Incoming<'_>) -> Result<(), Refusal> {
        cx.admit_in_call(Urgency::Ordinary)?;
        let mut ok = Draft::new();
        if request.method == Method::Invite || incoming.body.sdp().is_some() {
            ok.sdp(&incoming.with_sdp(|offer| cx.media.answer_offer(self.media, offer))?);
        }
        cx.stack.respond(request.transaction, 200, ok);
        Ok(())
    }
}
