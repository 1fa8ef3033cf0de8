//! A group's authorisation rules. Rules only ever grant, and a member gets the union of those that
//! match it (RFC 4745 10.2).

use std::sync::Arc;

use super::syntax::host_of;
use crate::base::{Map, Set, UserId};

#[derive(Clone, Copy, Default)]
pub struct Grants {
    pub join: bool,
    pub subscribe: bool,
    pub emergency: bool,
    pub alert: bool,
    pub imminent_peril: bool,
}

impl Grants {
    pub fn add(&mut self, more: Grants) {
        self.join |= more.join;
        self.subscribe |= more.subscribe;
        self.emergency |= more.emergency;
        self.alert |= more.alert;
        self.imminent_peril |= more.imminent_peril;
    }
}

/// Folded by whom they match, so that a rule per member costs no more than one rule for all.
#[derive(Default)]
pub struct Rules {
    pub everyone: Grants,
    pub named: Map<UserId, Grants>,
    pub many: Vec<(Many, Grants)>,
}

impl Rules {
    /// Each `<many>` is tried on each member, so their number is bounded.
    pub const MAX_MANY: usize = 64;

    pub fn grants(&self, member: &UserId) -> Grants {
        let mut grants = self.everyone;
        let matching = self.many.iter().filter(|(many, _)| many.matches(member)).map(|(_, more)| more);
        for &more in matching.chain(self.named.get(member)) {
            grants.add(more);
        }
        grants
    }
}

/// Everybody, or everybody in a domain, with exceptions (RFC 4745 7.1.3).
#[derive(Default)]
pub struct Many {
    pub domain: Option<Arc<str>>,
    pub except_users: Set<UserId>,
    pub except_domains: Set<Arc<str>>,
}

impl Many {
    fn matches(&self, user: &UserId) -> bool {
        let host = host_of(user.as_str());
        self.domain.as_deref().is_none_or(|domain| domain == host)
            && !self.except_users.contains(user)
            && !self.except_domains.contains(host)
    }
}
