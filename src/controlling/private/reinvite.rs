//! TS 24.379 11.1.1.4.3 to 11.1.1.4.6: a party's re-INVITE, which may upgrade the call to an
//! emergency private call or cancel that, and ours that tells the other party.

use super::audit::Audit;
use super::call::{Call, onward_request, opposite, response_from_focus};
use super::emergency::{Emergencies, Verdict};
use crate::controlling::indicators::{Indicators, Rejection};
use crate::function::{Context, Incoming, Refusal};
use crate::media::Rank;
use crate::stack::{Draft, Pair, Request, Response, Side};

pub(super) struct Change {
    from: Side,
    /// Its offer is answered last, so that a refusal by the other party leaves the media as it was.
    reinvite: Draft,
    verdict: Verdict,
    /// The call's rank afterwards.
    rank: Rank,
    audit: Option<Audit>,
}

impl Call {
    pub(super) fn on_reinvite(
        &mut self,
        cx: &mut Context,
        emergencies: &mut Emergencies,
        from: Side,
        request: Request,
        reinvite: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        reinvite.check_offer()?;
        let (directory, direction) = (cx.directory.clone(), self.direction(from));
        let in_emergency = self.rank == Rank::Emergency || emergencies.in_progress(direction);
        let verdict = match reinvite.emergency() {
            Some(false) if in_emergency || reinvite.alert() != Some(true) => {
                emergencies.judge_cancellation(&directory, direction, reinvite, in_emergency)?
            }
            _ => Emergencies::judge_request(&directory, direction, reinvite, in_emergency)?,
        };
        if verdict.granted == Indicators::NONE {
            // Each party's media ends here, so a change to it is no concern of the other's.
            let ok = self.accept(cx, from, reinvite, verdict, None)?;
            cx.stack.respond(request.transaction, 200, ok);
            return Ok(());
        }
        let rank = verdict.granted.emergency.map_or(self.rank, |_| verdict.granted.raised());
        if rank == Rank::Emergency {
            cx.stack.expedite(self.pair.caller);
            cx.stack.expedite(self.pair.callee);
        }
        let offer = cx.media.make_offer(self.party(opposite(from)).media).map_err(Refusal::from)?;
        let draft = onward_request(&directory, reinvite, direction, verdict.announced(), Some(rank), &offer);
        if self.pair.forward_request(&mut cx.stack, request, draft) {
            // An emergency holds from now, and ends only once the other party has agreed.
            emergencies.raise(cx, direction, verdict.granted);
            let audit = Audit::start(cx, direction, verdict.granted);
            self.change = Some(Box::new(Change { from, reinvite: reinvite.keep(), verdict, rank, audit }));
        }
        Ok(())
    }

    pub(super) fn on_reinvite_response(
        &mut self,
        cx: &mut Context,
        emergencies: &mut Emergencies,
        response: Response,
        incoming: &Incoming<'_>,
    ) {
        let Some(Change { from, reinvite, verdict, rank, audit }) =
            self.change.take_if(|_| response.is_final()).map(|change| *change)
        else {
            return response.leg.into_iter().for_each(|leg| cx.stack.prack(leg));
        };
        if let Some(mut audit) = audit {
            audit.reached = response.is_success();
        }
        let (status, draft) = if response.is_success() {
            // Without a usable answer that party's media stays as it was.
            _ = incoming.with_sdp(|answer| cx.media.take_answer(self.party(opposite(from)).media, answer));
            // Before the answer, since an implicit floor request is granted with it and must show the rank.
            self.set_rank(cx, rank);
            let accepted = Incoming::revive(&reinvite, |reinvite| {
                emergencies.cancel(cx, self.direction(from), reinvite, verdict.granted);
                self.accept(cx, from, reinvite, verdict, Some(incoming))
            });
            accepted.map_or_else(|refusal| (refusal.status(), cx.refusal(refusal)), |ok| (200, ok))
        } else {
            (response.onward_status(), incoming.as_response())
        };
        Pair::forward_response(&mut cx.stack, response, status, draft);
    }

    /// Answers the offer and drafts the 200. `others` is the other party's, if it was asked.
    fn accept(
        &mut self,
        cx: &mut Context,
        from: Side,
        reinvite: &Incoming<'_>,
        verdict: Verdict,
        others: Option<&Incoming<'_>>,
    ) -> Result<Draft, Refusal> {
        let leg = self.party(from).media;
        let answer = reinvite.with_sdp(|offer| match verdict.granted.raised() {
            Rank::Normal => cx.media.answer_offer(leg, offer),
            raised => cx.media.answer_upgrade(leg, offer, raised),
        })?;
        let mut ok = response_from_focus(&cx.directory, others);
        self.complete_ok(cx, from, &mut ok, &answer, verdict.denied);
        Ok(ok)
    }

    fn set_rank(&mut self, cx: &mut Context, rank: Rank) {
        self.rank = rank;
        cx.media.set_session_rank(self.session, rank);
        self.records().for_each(|record| cx.call_in_emergency(record, Some(rank == Rank::Emergency)));
    }
}
