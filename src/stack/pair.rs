//! Two legs back to back. The pair keeps them in step (ACK, PRACK, CANCEL, glare, release); what
//! the messages say is left to its owner.

use super::{Draft, Ending, Event, LegId, Request, Response, Stack};
use crate::wire::sip::Method;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The leg that the first request came in on.
    Caller,
    Callee,
}

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub caller: LegId,
    pub callee: LegId,
}

/// What is left for the owner to do about an event.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// Answer it, or draft its counterpart for [`Pair::forward_request`].
    Request(Side, Request),
    /// Draft its counterpart for [`Pair::forward_response`].
    Response(Side, Response),
    /// That side has acknowledged a 2xx, and the ACK has been passed on.
    Acked(Side),
    /// Both legs are ended or ending. Forget the pair.
    Over(Side, Ending),
    Nothing,
}

impl Pair {
    pub fn side(&self, leg: LegId) -> Side {
        if leg == self.caller { Side::Caller } else { Side::Callee }
    }

    pub fn leg(&self, side: Side) -> LegId {
        if side == Side::Caller { self.caller } else { self.callee }
    }

    fn opposite(&self, leg: LegId) -> LegId {
        if leg == self.caller { self.callee } else { self.caller }
    }

    pub fn step<O: Copy>(&self, stack: &mut Stack<O>, event: Event) -> Step {
        match event {
            Event::Request(request) => return Step::Request(self.side(request.leg), request),
            Event::Response(response) => {
                return Step::Response(response.leg.map_or(Side::Callee, |leg| self.side(leg)), response);
            }
            Event::Acked(leg) => {
                stack.ack(self.opposite(leg));
                return Step::Acked(self.side(leg));
            }
            Event::Ended(leg, ending) => {
                stack.hang_up(self.opposite(leg));
                return Step::Over(self.side(leg), ending);
            }
            Event::Pracked(leg) => stack.prack(self.opposite(leg)),
            Event::Cancelled(leg) => stack.cancel(self.opposite(leg)),
        }
        Step::Nothing
    }

    /// False when the other leg could not take it, and the request has been refused.
    pub fn forward_request<O: Copy>(&self, stack: &mut Stack<O>, request: Request, draft: Draft) -> bool {
        let (to, relayed) = (self.opposite(request.leg), Some(request.transaction));
        if request.method == Method::Bye {
            stack.hang_up_with(to, draft, relayed);
            return true;
        }
        let sent = stack.request(to, request.method, draft, relayed);
        sent.inspect_err(|why| stack.respond(request.transaction, why.status(), Draft::new())).is_ok()
    }

    /// Also for the response to a request that stood alone.
    pub fn forward_response<O: Copy>(
        stack: &mut Stack<O>,
        response: Response,
        status: u16,
        mut draft: Draft,
    ) {
        if status != response.status {
            // The reason phrase was that of the other status.
            draft.line("");
        }
        let waiting = response.relayed.filter(|request| stack.is_unanswered(*request));
        let acknowledged_in_turn = match waiting {
            Some(request) if response.reliable => stack.respond_reliably(request, status, draft),
            Some(request) => {
                stack.respond(request, status, draft);
                response.is_final() && status < 300
            }
            None => false,
        };
        match response.leg {
            Some(leg) if !acknowledged_in_turn && response.reliable => stack.prack(leg),
            Some(leg)
                if !acknowledged_in_turn && response.method == Method::Invite && response.is_success() =>
            {
                stack.ack(leg)
            }
            _ => {}
        }
    }

    pub fn hang_up<O: Copy>(&self, stack: &mut Stack<O>) {
        stack.hang_up(self.caller);
        stack.hang_up(self.callee);
    }
}
