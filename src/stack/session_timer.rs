//! Session timers (RFC 4028). Each SIP leg runs its own, so refreshes are never relayed.

use std::time::Duration;

use super::client::{ClientId, Purpose, Sent};
use super::leg::{Leg, Offer, Phase, Usage};
use super::server::ServerTransaction;
use super::transport::Way;
use super::{Draft, LegId, Received, Refresher, Response, ServerId, Settings, Stack, Timer};
use crate::wire::sip::{HeaderName, Method, delta_seconds, split_params};

const OPTION: &str = "timer";
/// 422 responses that one dialog will follow.
const MAX_RETRIES: u8 = 4;

/// What a dialog remembers in order to refresh its session.
#[derive(Default)]
pub(super) struct Session {
    /// Our SDP, as last agreed.
    pub description: Box<[u8]>,
    /// Our SDP in the offer that is outstanding.
    offered: Option<Box<[u8]>>,
    /// In seconds. Zero until one is agreed.
    interval: u32,
    /// The greatest Min-SE that a 422 has named.
    min_se: u32,
    retries: u8,
    we_refresh: bool,
    peer_allows_update: bool,
}

/// What a request asks of the session timer.
#[derive(Clone, Copy, Default)]
pub(super) struct TimerRequest {
    supported: bool,
    interval: Option<u32>,
    refresher: Option<Refresher>,
    min_se: u32,
}

impl TimerRequest {
    pub fn of(method: Method, message: &Received<'_>) -> TimerRequest {
        if !matches!(method, Method::Invite | Method::Update) {
            return TimerRequest::default();
        }
        let (interval, refresher) = session_expires(message).unzip();
        TimerRequest {
            supported: message.supports(OPTION),
            interval,
            refresher: refresher.flatten(),
            min_se: min_se(message).unwrap_or(0),
        }
    }

    /// Clause 9: the 422, when the interval is too short and the peer can ask again.
    pub fn refusal(&self, settings: &Settings) -> Option<Draft> {
        let least = settings.min_session_expires.as_secs();
        self.interval.filter(|interval| self.supported && u64::from(*interval) < least)?;
        let mut draft = Draft::new();
        draft.number(HeaderName::MinSe, least);
        Some(draft)
    }
}

fn session_expires(message: &Received<'_>) -> Option<(u32, Option<Refresher>)> {
    let (seconds, params) = split_params(message.header(HeaderName::SessionExpires)?);
    let refresher = params
        .get("refresher")
        .map(|who| if who.eq_ignore_ascii_case("uas") { Refresher::Uas } else { Refresher::Uac });
    Some((delta_seconds(seconds)?, refresher))
}

fn min_se(message: &Received<'_>) -> Option<u32> {
    delta_seconds(split_params(message.header(HeaderName::MinSe)?).0)
}

fn seconds(duration: Duration) -> u32 {
    duration.as_secs().try_into().unwrap_or(u32::MAX)
}

impl Session {
    pub fn note_allow(&mut self, message: &Received<'_>) {
        self.peer_allows_update |= message.headers.has_token(HeaderName::Allow, Method::Update.as_str());
    }

    /// Clauses 7.1 and 7.4, for an INVITE or UPDATE of ours.
    pub fn complete_request(&mut self, draft: &mut Draft, purpose: Purpose, settings: &Settings) {
        if let Some(sdp) = draft.session_description() {
            self.offered = Some(sdp.into());
        }
        if !draft.has_token(HeaderName::Supported, OPTION) {
            draft.header(HeaderName::Supported, OPTION);
        }
        let interval = if self.interval == 0 { seconds(settings.session_expires) } else { self.interval };
        let refresher = if purpose == Purpose::Refresh { ";refresher=uac" } else { "" };
        draft.joined(
            HeaderName::SessionExpires,
            &[itoa::Buffer::new().format(interval.max(self.min_se)), refresher],
        );
        if self.min_se > 0 {
            draft.number(HeaderName::MinSe, self.min_se.into());
        }
    }

    pub fn settle_offer(&mut self, accepted: bool) {
        if let Some(offered) = self.offered.take().filter(|_| accepted) {
            self.description = offered;
        }
    }
}

impl<O: Copy> Stack<O> {
    /// Clause 9, for our 2xx to an INVITE or UPDATE.
    pub(super) fn grant_session_interval(&mut self, leg: LegId, transaction: ServerId, draft: &mut Draft) {
        let Some(asked) = self
            .servers
            .get_mut(transaction)
            .and_then(ServerTransaction::reply)
            .map(|reply| reply.session_timer)
        else {
            return;
        };
        let ours = seconds(self.settings.session_expires).max(asked.min_se);
        let interval = asked
            .interval
            .map_or(ours, |interval| interval.min(ours).max(seconds(self.settings.min_session_expires)));
        let refresher =
            if asked.supported { asked.refresher.unwrap_or(draft.refresher) } else { Refresher::Uas };
        if !self.start_session_timer(leg, interval, refresher == Refresher::Uas) {
            return;
        }
        let refresher = if refresher == Refresher::Uas { ";refresher=uas" } else { ";refresher=uac" };
        draft.joined(HeaderName::SessionExpires, &[itoa::Buffer::new().format(interval), refresher]);
        if asked.supported && !draft.has_token(HeaderName::Require, OPTION) {
            draft.header(HeaderName::Require, OPTION);
        }
    }

    /// Clause 7.2. If the peer runs no timer we refresh all the same, and so notice when it is gone.
    pub(super) fn accept_session_interval(&mut self, leg: LegId, response: &Received<'_>) {
        let (interval, refresher) =
            session_expires(response).unwrap_or((seconds(self.settings.session_expires), None));
        self.start_session_timer(leg, interval, refresher != Some(Refresher::Uas));
    }

    /// False for a link, and for a dialog that is still early.
    fn start_session_timer(&mut self, id: LegId, interval: u32, we_refresh: bool) -> bool {
        let Some(leg) = self.legs.get_mut(id).filter(|leg| matches!(leg.phase, Phase::Confirmed)) else {
            return false;
        };
        let Some(session) = leg.dialog().map(|dialog| &mut dialog.session) else { return false };
        (session.interval, session.we_refresh) = (interval, we_refresh);
        // The floor keeps a peer that answers "1" from having us refresh without pause.
        let interval = Duration::from_secs(interval.into()).max(self.settings.t2);
        // Clause 10.
        let wait =
            if we_refresh { interval / 2 } else { interval - (interval / 3).min(Duration::from_secs(32)) };
        self.timers.restart(&mut leg.timer, self.now + wait, Timer::Leg(id));
        true
    }

    pub(super) fn on_leg_timer(&mut self, id: LegId) {
        let idle = self.is_idle(id);
        let Some(leg) = self.legs.get_mut(id) else { return };
        if let Usage::Subscription { .. } = leg.usage {
            return self.on_subscription_expired(id);
        }
        let Some(session) = leg.dialog().map(|dialog| &dialog.session) else { return };
        let mut draft = Draft::new();
        let method = match session {
            Session { we_refresh: false, .. } => return self.lose(id),
            _ if !idle => return self.refresh_soon(id),
            Session { peer_allows_update: true, .. } => Method::Update,
            Session { description, .. } => {
                draft.sdp(description);
                Method::Invite
            }
        };
        self.send_in_leg(
            id,
            Sent { method, purpose: Purpose::Refresh, leg: Some(id), owner: None, relayed: None },
            draft,
            None,
        );
    }

    fn refresh_soon(&mut self, id: LegId) {
        let wait = self.glare_delay(true);
        self.refresh_after(id, wait);
    }

    fn refresh_after(&mut self, id: LegId, wait: Duration) {
        if let Some(leg) = self.legs.get_mut(id) {
            self.timers.restart(&mut leg.timer, self.now + wait, Timer::Leg(id));
        }
    }

    pub(super) fn on_refresh_response(&mut self, id: LegId, response: Response) {
        let Some(session) = self.dialog(id).map(|dialog| &mut dialog.session) else { return };
        match response.status {
            ..200 => self.prack(id),
            200..300 => self.ack(id),
            405 | 501 if response.method == Method::Update => {
                session.peer_allows_update = false;
                self.refresh_soon(id);
            }
            491 => self.refresh_soon(id),
            // The peer is there, but only a 2xx stops its own timer (clause 10).
            _ => {
                let wait = Duration::from_secs((session.interval / 8).into()).max(self.settings.t2);
                self.refresh_after(id, wait);
            }
        }
    }

    /// Answers a re-INVITE that has no offer with our SDP as it stands, so nothing changes.
    pub fn answer_unchanged(&mut self, leg: LegId, transaction: ServerId) {
        let mut draft = Draft::new();
        let known = self.dialog(leg).map(|dialog| &dialog.session.description).filter(|sdp| !sdp.is_empty());
        let status = known.map_or(488, |sdp| {
            draft.sdp(sdp);
            200
        });
        self.respond(transaction, status, draft);
    }

    /// Clause 7.4: after a 422, sends the request again with the interval that it demands.
    pub(super) fn retry_with_longer_interval(
        &mut self,
        failed: ClientId,
        sent: Sent<O>,
        response: &Received<'_>,
    ) -> bool {
        let leg = sent.leg.and_then(|leg| self.legs.get_mut(leg)).filter(|leg| !leg.is_hung_up());
        let offers = leg.as_ref().is_some_and(|leg| leg.offer == Offer::Sent(failed));
        let (Some(dialog), Some(least)) = (leg.and_then(Leg::dialog), min_se(response)) else { return false };
        if least <= dialog.session.min_se || dialog.session.retries == MAX_RETRIES {
            return false;
        }
        (dialog.session.min_se, dialog.session.retries) = (least, dialog.session.retries + 1);
        let cseq = dialog.next_cseq();
        if sent.method == Method::Invite {
            (dialog.invite_cseq, dialog.rseq) = (cseq, None);
        }
        let Some(wire) = self.on_wire(failed) else { return false };
        let (text, way) = (wire.text.with_interval(sent.method, cseq, least), Way::fixed(wire.way.flow));
        let client = self.add_client(sent, text, way, cseq);
        self.note_sent(client, sent, offers);
        self.launch(client);
        true
    }
}
