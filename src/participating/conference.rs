//! TS 24.379 10.1.3.3: a client subscribes to the conference events of a group session.

use super::originating::{controlling_function, named_group, rejoined_session};
use super::{Participating, messages};
use crate::function::{Context, Incoming, Refusal, TAGS, Urgency};
use crate::stack::Arrival;
use crate::wire::sip::HeaderName;

impl Participating {
    pub(super) fn subscribe_to_conference(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        subscribe: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        cx.admit_subscription(self.conduits.len())?;
        let user = cx.served_user(subscribe)?;
        let (directory, session) = (cx.directory.clone(), rejoined_session(cx, subscribe)?);
        let target =
            controlling_function(cx, &directory, named_group(subscribe)?.as_ref(), session.as_deref())?;
        let mut draft = messages::request_to_controlling(subscribe, &user);
        draft
            .copy(subscribe, HeaderName::Event)
            .copy(subscribe, HeaderName::Expires)
            .copy(subscribe, HeaderName::Accept);
        draft.contact("participating", TAGS);
        self.pass_on(cx, arrival, target, draft, Urgency::Ordinary, None);
        Ok(())
    }
}
