//! Reading and checking REGISTER and PUBLISH on the core where they arrive. What they ask for then
//! goes to the core that owns the user.

mod direct;
mod publish;
mod route;
mod third_party;

use std::sync::Arc;

pub(super) use third_party::is_third_party;

use super::Participating;
use super::users::Mail;
use crate::directory::{Location, User};
use crate::function::{Context, Incoming, Refusal, Sender, Urgency};
use crate::stack::Arrival;
use crate::wire::sip::{HeaderName, canonical_identity};

impl Participating {
    pub fn on_register(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        register: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        cx.admit_request(Urgency::Ordinary)?;
        if matches!(register.sender, Sender::Trusted) && is_third_party(&cx.directory, register) {
            self.on_third_party_register(cx, arrival, register)
        } else {
            self.on_direct_register(cx, arrival, register)
        }
    }

    /// One user at a time is logged on at a public identity.
    fn displace(&mut self, cx: &Context, identity: &Arc<str>, newcomer: &User) {
        if let Some(user) = cx.registry.user_of(identity).filter(|user| *user != newcomer.id) {
            let (owner, identity) = (cx.placement.of_user(&user), identity.clone());
            self.post(owner, Urgency::Ordinary, Mail::Displaced { user, identity });
        }
    }
}

fn identity_in(request: &Incoming<'_>, name: HeaderName) -> Option<Arc<str>> {
    Some(canonical_identity(request.address(name)?.uri().as_str())?.into())
}

/// The user who is logged on at a public identity, or else the one who is configured with it.
fn user_at(cx: &Context, identity: &str) -> Option<Arc<User>> {
    let bound = cx.registry.user_of(identity).and_then(|user| cx.directory.user(user.as_str()));
    bound.or_else(|| cx.directory.user_by_public_identity(identity)).cloned()
}

pub(super) fn is_served_here(user: &User) -> bool {
    matches!(user.location, Location::Registers | Location::Fixed(_))
}

fn served(user: Arc<User>) -> Result<Arc<User>, Refusal> {
    if is_served_here(&user) { Ok(user) } else { Err(Refusal::UserUnknown) }
}
