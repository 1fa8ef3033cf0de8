//! TR 24.883 111.1.1.2.1.3: terminating procedures for reception of a SIP re-INVITE request.

use super::call::{Call, Private, Session};
use super::priority::Priority;
use super::states::{Mepc, Mepp, Mpea};
use crate::base::UserId;
use crate::function::{Context, Incoming, Refusal, Urgency};
use crate::stack::Draft;
use crate::wire::sip::{Method, canonical_identity};

impl Call {
    /// Gives the 200, which does not wait for the gateway: see [`Call::tell_gateway`].
    ///
    /// Note 1: the call is answered already, so Answer-Mode and Priv-Answer-Mode are not read.
    pub(super) fn on_reinvite(&mut self, cx: &mut Context, invite: &Incoming<'_>) -> Result<Draft, Refusal> {
        // Step 3. Emergency priority exempts the request from overload control, as does news of one.
        let has_priority = invite.has_priority(&cx.directory.settings.priority.emergency);
        cx.admit_in_call(Urgency::emergency_if(has_priority || invite.emergency().is_some()))?;
        // Step 6, with TS 24.379 6.2.2. It comes early so that a refused offer changes no state.
        let response = self.mcptt.answer(cx, Method::Invite, invite)?;
        if invite.emergency() == Some(true) {
            self.gateway.note_emergency(&self.session);
        }
        match &mut self.session {
            Session::Private(private) => private.follow(invite, &self.user.id),
            Session::Group(priority) => *priority = priority.after(invite),
        }
        Ok(response)
    }
}

impl Private {
    /// Steps 1 and 2. `user` is the receiving MCPTT user.
    pub(super) fn follow(&mut self, message: &Incoming<'_>, user: &UserId) {
        let states = &mut self.states;
        match message.emergency() {
            Some(true) => {
                // Step 1 b.
                states.mepp = Mepp::InProgress;
                // A cancellation that is still waiting was meant for an earlier emergency.
                self.wanted.take_if(|wanted| *wanted != Priority::Emergency);
            }
            Some(false) => {
                // Step 2 a iii B.
                let originator = message.field(|info| &info.originated_by).and_then(canonical_identity);
                if originator.as_deref() == Some(user.as_str()) {
                    states.mpea = Mpea::NoAlert;
                }
                // Step 2 b.
                states.mepp = Mepp::NoEmergency;
                // Step 2 c.
                if states.mepc == Mepc::Granted {
                    states.mepc = Mepc::Capable;
                }
            }
            None => {}
        }
    }
}
