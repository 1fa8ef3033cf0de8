//! TS 24.379 10.1.2.3.1.3 steps 3 and 4: is there a pre-established session for this INVITE?
//!
//! The INVITE stays on the core that admitted it. A copy, the *probe*, goes over a link to each
//! core that holds a session of the user, newest first. The core that accepts is bridged to the
//! caller. If none does, the on-demand steps run as if there had been no search.

use std::sync::Arc;
use std::time::Duration;

use crate::base::{CoreId, Key, TimerId, UserId};
use crate::directory::User;
use crate::function::{Context, Incoming, Urgency, Usage, urgency_of_invitation};
use crate::participating::Participating;
use crate::stack::{Arrival, Draft, Event, Hop, LegId, Origin, Outgoing, Pair, Received, Response, Target};
use crate::wire::sip::{HeaderName, Method};

/// The Request-URI of a probe. Its To header field is the MCPTT ID of the invited user.
const PROBE_URI: &str = "sip:p-any@link.invalid";
/// The answer to a probe that no session takes. A Replaces header field in it ends the search.
pub(super) const NOT_TO_BE_HAD: u16 = 481;

/// How long the whole search may go without a sign of the client. Timer B would keep a call
/// waiting for 32 s on a session whose client has moved or restarted.
const PATIENCE: Duration = Duration::from_secs(8);
const PATIENCE_IN_EMERGENCY: Duration = Duration::from_secs(2);

pub(super) struct Search {
    arrival: Arrival,
    invite: Draft,
    /// The on-demand steps anchor media according to where the INVITE really came from.
    origin: Origin,
    user: Arc<User>,
    urgency: Urgency,
    /// The next is last.
    cores: Vec<CoreId>,
    /// The INVITE's leg and the probe's.
    pair: Pair,
    timer: Option<TimerId>,
}

pub(super) fn is_probe(invite: &Incoming<'_>) -> bool {
    matches!(invite.origin, Origin::Link(_)) && invite.line == PROBE_URI
}

pub(super) fn invited_user(probe: &Incoming<'_>) -> Option<UserId> {
    probe.header(HeaderName::To).map(UserId::new)
}

impl Participating {
    /// True when a pre-established session of `user` is being sought for the INVITE.
    pub(in crate::participating) fn offer_to_preestablished(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        invite: &Incoming<'_>,
        user: &Arc<User>,
    ) -> bool {
        // Local policy.
        let reach = cx.directory.settings.server.preestablished_calls.then(|| cx.registry.reach(&user.id));
        let reach = reach.flatten().filter(|reach| !reach.preestablished.is_empty());
        let (Some(reach), Some(caller)) = (reach, arrival.leg) else { return false };

        let mut kept = Draft::copy_of(invite, &[HeaderName::To]);
        kept.header(HeaderName::To, user.id.as_str());
        let urgency = urgency_of_invitation(cx, invite);
        let patience = if urgency == Urgency::Emergency { PATIENCE_IN_EMERGENCY } else { PATIENCE };
        let tables = &mut self.preestablished;
        let key = tables.searches.insert_with(|key| Search {
            arrival,
            invite: kept,
            origin: invite.origin,
            user: user.clone(),
            urgency,
            cores: reach.preestablished.clone(),
            pair: Pair { caller, callee: caller },
            timer: Some(tables.patience.start(cx.clock.now + patience, key)),
        });
        cx.stack.adopt(caller, Usage::SessionSearch.of(key));
        self.probe_next(cx, key);
        true
    }

    fn probe_next(&mut self, cx: &mut Context, key: Key<Search>) {
        let Some(search) = self.preestablished.searches.get_mut(key) else { return };
        match search.send_probe(cx, key) {
            Some(probe) => search.pair.callee = probe,
            None => self.do_without_session(cx, key, None),
        }
    }

    pub(super) fn on_search_event(
        &mut self,
        cx: &mut Context,
        key: Key<Search>,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let Some(&Search { pair, .. }) = self.preestablished.searches.get(key) else { return };
        match event {
            Event::Response(response) => self.on_probe_response(cx, key, response, incoming),
            // A BYE, whose leg then ends. Anything else has to wait until the call is set up.
            Event::Request(request) => {
                let status = if request.method == Method::Bye { 200 } else { 491 };
                cx.stack.respond(request.transaction, status, Draft::new());
            }
            Event::Ended(leg, _) if leg == pair.caller => {
                cx.stack.hang_up(pair.callee);
                self.end_search(key);
            }
            _ => {}
        }
    }

    fn on_probe_response(
        &mut self,
        cx: &mut Context,
        key: Key<Search>,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let tables = &mut self.preestablished;
        let Some(search) = tables.searches.get_mut(key) else { return };
        let response = Response { relayed: Some(search.arrival.transaction), ..response };
        match (response.status, incoming.header(HeaderName::Replaces)) {
            (NOT_TO_BE_HAD, None) => self.probe_next(cx, key),
            (NOT_TO_BE_HAD, replaces) => self.do_without_session(cx, key, replaces),
            (..200, _) => {
                tables.patience.stop(&mut search.timer);
                Pair::forward_response(&mut cx.stack, response, response.status, incoming.keep());
            }
            _ => {
                let bridge = cx.bridge_legs(search.pair);
                cx.on_bridge_event(bridge, Event::Response(response), incoming);
                self.end_search(key);
            }
        }
    }

    /// Gives up one search that has waited long enough. False when there is none.
    pub(in crate::participating) fn run_search_timer(&mut self, cx: &mut Context) -> bool {
        let Some(key) = self.preestablished.patience.pop(cx.clock.now) else { return false };
        if let Some(search) = self.preestablished.searches.get_mut(key) {
            search.timer = None;
            cx.stack.hang_up(search.pair.callee);
        }
        self.do_without_session(cx, key, None);
        true
    }

    /// Step 4.
    fn do_without_session(&mut self, cx: &mut Context, key: Key<Search>, replaces: Option<&str>) {
        let Some(Search { arrival, invite, origin, user, .. }) = self.end_search(key) else { return };
        let invited = Incoming::revive(&invite, |kept| {
            let message = Received { origin, ..kept.message.clone() };
            let invite = Incoming { message: &message, info: kept.info.clone(), sender: kept.sender.clone() };
            match invite.has_session_type("private") {
                true => self.invite_private_on_demand(cx, arrival, &invite, user, replaces),
                false => self.invite_on_demand(cx, arrival, &invite, user),
            }
        });
        invited.unwrap_or_else(|refusal| cx.refuse(arrival.transaction, refusal));
    }

    fn end_search(&mut self, key: Key<Search>) -> Option<Search> {
        let mut search = self.preestablished.searches.remove(key)?;
        self.preestablished.patience.stop(&mut search.timer);
        Some(search)
    }
}

impl Search {
    fn send_probe(&mut self, cx: &mut Context, key: Key<Search>) -> Option<LegId> {
        let core = self.cores.pop()?;
        self.cores.retain(|other| *other != core);
        let probe = Outgoing {
            method: Method::Invite,
            target: Target::new(PROBE_URI, Hop::Link(core)),
            owner: Usage::SessionSearch.of(key),
            // The INVITE outlives a probe that is given up, so the stack must not answer it for us.
            relayed: None,
            lane: self.urgency.lane(),
        };
        cx.stack.send(probe, self.invite.clone())
    }
}
