//! Pre-established sessions (TS 24.379 clause 8): a dialog and media ports that a client sets up
//! once and then uses for one call after another.
//!
//! A session lives on the core of its Call-ID, and only that core puts a call on it. So two calls
//! can never take the same session, wherever they arrive.
//!
//! | File | Job |
//! |---|---|
//! | `session`, `name` | Set-up, change and release (8.2 to 8.4); the session's URI |
//! | `search` | Finding an idle session for a call to the user (10.1.2.3.1.3 step 3) |
//! | `invitation` | Putting that call on it (10.1.2.3.2.2) |
//! | `refer`, `referral` | The client starts or leaves a call (10.1.2.3.2.1) |
//! | `call`, `relay` | The call, its Connect and Disconnect, and the requests within it |

mod call;
mod invitation;
mod name;
mod refer;
mod referral;
mod relay;
mod search;
mod session;

pub use name::is_preestablished_uri;

use super::Participating;
use crate::base::{Instant, Key, Map, Slab, UserId, Wheel};
use crate::directory::Service;
use crate::function::{Context, Incoming, Owner, Refusal, Usage};
use crate::stack::{Arrival, Event};
use crate::wire::sip::Method;
use search::Search;
use session::Session;

type SessionKey = Key<Session>;

#[derive(Default)]
pub(super) struct Sessions {
    sessions: Slab<Session>,
    /// The newest is last.
    by_user: Map<UserId, Vec<SessionKey>>,
    /// One for each admitted INVITE that is not yet answered, at most.
    searches: Slab<Search>,
    patience: Wheel<Key<Search>>,
}

impl Sessions {
    pub fn occupancy(&self) -> impl IntoIterator<Item = (&'static str, usize)> {
        [
            ("pre-established sessions", self.sessions.len()),
            ("users with pre-established sessions", self.by_user.len()),
            ("session searches", self.searches.len()),
            ("session search timers", self.patience.len()),
        ]
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.patience.next_deadline()
    }
}

impl Participating {
    /// A request for the pre-established session identity or for a session's URI, and any REFER.
    pub fn on_preestablished(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        match arrival.method {
            Method::Refer => self.on_refer(cx, arrival, request),
            Method::Invite if search::is_probe(request) => {
                self.on_invitation(cx, arrival, request);
                Ok(())
            }
            Method::Invite if cx.directory.service(request.line) == Some(Service::Preestablished) => {
                self.set_up_session(cx, arrival, request)
            }
            Method::Invite => Err(Refusal::UnknownService),
            _ => Err(Refusal::MethodNotAllowed),
        }
    }

    pub(super) fn on_preestablished_event(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        match owner.usage {
            Usage::SessionSearch => {
                owner.key().into_iter().for_each(|key| self.on_search_event(cx, key, event, incoming))
            }
            _ => owner.key().into_iter().for_each(|key| self.on_session_event(cx, key, event, incoming)),
        }
    }
}
