//! Refusing new calls at the door.
//!
//! To carry 80% of its peak when offered twice that, a server must refuse a call for a sixth of the
//! cost of serving one. So this comes before the body is read or any transaction is made, and the
//! ACK is hardly looked at.

use super::screen::Essentials;
use super::tombstones::Tombstone;
use super::{Draft, Stack};
use crate::base::Flow;
use crate::wire::sip::{HeaderName, Headers, Method};

/// Whether an INVITE, by its header fields and body, must be let in to be judged properly.
pub type Exemption = fn(Headers<'_>, &[u8]) -> bool;

/// How the tag of a response without state ends: see [`Stack::stateless_tag`].
const UNLISTED: &str = "ffffffff";

#[derive(Default)]
pub struct Shedding {
    /// While this is set, each new INVITE that it does not exempt gets 500.
    pub exemption: Option<Exemption>,
    /// For the layer above to count and reset.
    pub refused: u64,
}

impl<O: Copy> Stack<O> {
    /// True when the request needs nothing more.
    pub(super) fn shed(&mut self, flow: Flow, method: Method, headers: Headers<'_>, body: &[u8]) -> bool {
        let Some(is_exempt) = self.shedding.exemption else { return false };
        match method {
            Method::Ack => headers.get(HeaderName::To).is_some_and(|to| to.ends_with(UNLISTED)),
            Method::Invite if !is_exempt(headers, body) => {
                let Some(essentials) = Essentials::read(headers).ok().filter(|read| read.to.tag().is_none())
                else {
                    return false;
                };
                let key = self.transaction_key(&essentials, method.as_str());
                if self.servers_by_key.contains_key(&key) || self.tombstones.get_mut(key).is_some() {
                    return false;
                }
                // A copy that comes once there is room again must not start the call after all.
                self.tombstones.insert(key, Tombstone::Answered(500), self.now + self.settings.timeout());
                self.shedding.refused += 1;
                let (draft, tag) = (self.bare_response(500), self.stateless_tag(essentials.call_id));
                self.reply_with_tag(flow, headers, &essentials.via, 500, &draft, Some(tag));
                true
            }
            _ => false,
        }
    }

    /// All that a [`Tombstone::Answered`] has to say.
    pub(super) fn bare_response(&mut self, status: u16) -> Draft {
        let mut draft = Draft::new();
        if status == 500 {
            draft.number(HeaderName::RetryAfter, 1 + self.mint.random.below(5));
        }
        draft
    }
}
