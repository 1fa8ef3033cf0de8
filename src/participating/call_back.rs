//! TS 24.379 11.1.5.3.1: one of our users asks to be called back, cancels that, or responds to either.
//!
//! The terminating side (11.1.5.3.2) delivers these like any other MESSAGE.

use super::{Participating, messages};
use crate::directory::Right;
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::stack::Arrival;

impl Participating {
    pub(super) fn originate_call_back(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        message: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        cx.admit_request(Urgency::Ordinary)?;
        let user = cx.served_user(message)?;
        let needed = message.field(|info| &info.request_type).map(|request| match request {
            "private-call-call-back-cancel-request" => (Right::CancelCallBack, Refusal::MayNotCancelCallBack),
            _ => (Right::RequestCallBack, Refusal::MayNotRequestCallBack),
        });
        if let Some((_, refusal)) = needed.filter(|(right, _)| !user.may(*right)) {
            return Err(refusal);
        }
        // Warning 145 is for the controlling function to give.
        let (directory, callee) = (cx.directory.clone(), message.called_party().ok());
        let target = cx.private_controlling_function(&directory, &user.id, callee.as_ref())?;
        let draft = messages::request_to_controlling(message, &user);
        self.pass_on(cx, arrival, target, draft, Urgency::Ordinary, None);
        Ok(())
    }
}
