//! One private call: its two parties, their events, and what our messages to either share.

use super::emergency::{Direction, Emergencies};
use super::reinvite::Change;
use super::setup::Setup;
use crate::base::{TimerId, UserId};
use crate::controlling::indicators::{INFO_PENDING, Indicators, Rejection, info_request, resource_priority};
use crate::directory::Directory;
use crate::function::{Bodies, CallKey, Context, Incoming, Refusal};
use crate::media::{self, Rank, SessionId};
use crate::stack::{Draft, Event, Pair, Refresher, Request, Response, Side, Step};
use crate::wire::sip::{HeaderName, Method};

pub(super) struct Party {
    pub user: UserId,
    pub media: media::LegId,
    /// Where its leg is a dialog with a peer, and not a link.
    pub record: Option<CallKey>,
    /// What its INFO will say, once it has acknowledged a 200 with warning 149.
    pub info_owed: Indicators,
}

pub(super) struct Call {
    pub pair: Pair,
    /// By [`Side`].
    pub parties: [Party; 2],
    pub session: SessionId,
    /// As its parties know it. Another call of theirs may have changed the pair's state since.
    pub rank: Rank,
    pub timer: Option<TimerId>,
    /// Until the callee has answered.
    pub setup: Option<Box<Setup>>,
    /// Until the other party has answered the re-INVITE that tells it.
    pub change: Option<Box<Change>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Course {
    Continues,
    Over,
}

pub(super) fn opposite(side: Side) -> Side {
    if side == Side::Caller { Side::Callee } else { Side::Caller }
}

impl Call {
    pub fn party(&self, side: Side) -> &Party {
        &self.parties[side as usize]
    }

    pub fn direction(&self, from: Side) -> Direction<'_> {
        Direction { from: &self.party(from).user, to: &self.party(opposite(from)).user }
    }

    pub fn records(&self) -> impl Iterator<Item = CallKey> {
        self.parties.iter().filter_map(|party| party.record)
    }

    pub fn on_event(
        &mut self,
        cx: &mut Context,
        emergencies: &mut Emergencies,
        event: Event,
        incoming: &Incoming<'_>,
    ) -> Course {
        match self.pair.step(&mut cx.stack, event) {
            Step::Request(side, request) => {
                if let Err(rejection) = self.on_request(cx, emergencies, side, request, incoming) {
                    rejection.send(cx, request.transaction);
                }
            }
            Step::Response(_, response) if response.opening => {
                return self.on_invitation_response(cx, response, incoming);
            }
            Step::Response(_, response @ Response { method: Method::Invite, .. }) => {
                self.on_reinvite_response(cx, emergencies, response, incoming);
            }
            Step::Acked(side) => self.send_info(cx, side),
            Step::Over(..) => return Course::Over,
            Step::Response(..) | Step::Nothing => {}
        }
        Course::Continues
    }

    fn on_request(
        &mut self,
        cx: &mut Context,
        emergencies: &mut Emergencies,
        side: Side,
        request: Request,
        incoming: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let mut ok = Draft::new();
        match request.method {
            Method::Invite if incoming.body.is_empty() => {
                cx.stack.answer_unchanged(request.leg, request.transaction);
                return Ok(());
            }
            Method::Invite => return self.on_reinvite(cx, emergencies, side, request, incoming),
            // RFC 3311: an UPDATE may change the media, and nothing else.
            Method::Update if incoming.body.sdp().is_some() => {
                ok.sdp(&incoming.with_sdp(|offer| cx.media.answer_offer(self.party(side).media, offer))?);
            }
            Method::Update | Method::Info => {}
            // 6.3.8.2: one party is left. The 200 does not wait for it.
            Method::Bye => {
                let mut bye = Draft::following(incoming);
                bye.copy(incoming, HeaderName::Reason);
                cx.stack.hang_up_with(self.pair.leg(opposite(side)), bye, None);
            }
            _ => return Err(Refusal::MethodNotAllowed.into()),
        }
        cx.stack.respond(request.transaction, 200, ok);
        Ok(())
    }

    /// 6.3.3.2.3.2: completes the 200 to a party's INVITE or re-INVITE.
    pub fn complete_ok(&mut self, cx: &Context, to: Side, ok: &mut Draft, answer: &[u8], denied: Indicators) {
        ok.sdp(answer).refresher(Refresher::Uac).header(HeaderName::Require, "timer");
        if denied != Indicators::NONE {
            cx.warn(ok, INFO_PENDING);
        }
        self.parties[to as usize].info_owed = denied;
    }

    /// 6.3.3.1.18.
    fn send_info(&mut self, cx: &mut Context, to: Side) {
        let owed = std::mem::take(&mut self.parties[to as usize].info_owed);
        if owed != Indicators::NONE {
            // A leg that cannot take it is ending, and its party has no more use for it.
            _ = cx.stack.request(self.pair.leg(to), Method::Info, info_request(owed), None);
        }
    }
}

/// 6.3.3.2.3: our response to one party, given the other's or none.
pub(super) fn response_from_focus(directory: &Directory, others: Option<&Incoming<'_>>) -> Draft {
    let mut draft = Draft::new();
    draft.header(HeaderName::Supported, "tdialog, norefersub, explicitsub, nosub");
    draft.address(HeaderName::PAssertedIdentity, &directory.settings.identities.controlling);
    if let Some(response) = others {
        draft.copy(response, HeaderName::Warning).copy(response, HeaderName::PAnswerState);
    }
    draft
}

/// The INVITE or re-INVITE that takes `request` on to the other user, with only the indicators that
/// we vouch for. `rank` gives its Resource-Priority, if it is to have one.
pub(super) fn onward_request(
    directory: &Directory,
    request: &Incoming<'_>,
    direction: Direction<'_>,
    announced: Indicators,
    rank: Option<Rank>,
    offer: &[u8],
) -> Draft {
    let mut draft = Draft::following(request);
    draft.header(HeaderName::Supported, "timer").sdp(offer);
    request.assert_identity(&mut draft);
    if let Some(rank) = rank {
        draft.header(HeaderName::ResourcePriority, resource_priority(directory, rank));
    }
    let mut info = request.info.clone().unwrap_or_default();
    info.session_type = Some("private".into());
    info.calling_user_id = Some(direction.from.as_str().into());
    info.request_uri = Some(direction.to.as_str().into());
    info.called_party_id = info.request_uri.clone();
    (info.emergency, info.alert, info.imminent_peril) = (announced.emergency, announced.alert, None);
    // With it a client ends its own alert, so it goes only with a cancellation that is authorised.
    info.originated_by.take_if(|_| (announced.emergency, announced.alert) != (Some(false), Some(false)));
    // 6.3.3.1.12. The location is among the bodies.
    let alerting = directory.user(direction.from.as_str()).filter(|_| announced.alert == Some(true));
    info.mc_org = alerting.and_then(|user| user.organization.as_deref()).map(Into::into);
    draft.bodies_of(request, Some(&info));
    draft
}
