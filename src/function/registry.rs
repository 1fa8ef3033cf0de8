//! Where users can be reached, readable from every core without a lock or a handoff.
//!
//! Only the core that owns a user writes that user's entry. It publishes here what each call needs
//! to know, since a call lives on the core of its Call-ID.

use std::sync::Arc;

use super::ledger::Ledgers;
use crate::base::{ClientId, CoreId, UserId};
use crate::directory::AnswerMode;
use crate::stack::Hop;
use crate::wire::sip::canonical_identity;

/// One client of a user, from REGISTER or service authorisation (TS 24.379 7.3).
#[derive(Clone, Debug)]
pub struct Binding {
    pub client: Option<ClientId>,
    /// In canonical form.
    pub public_identity: Arc<str>,
    /// The Request-URI that reaches the client.
    pub uri: Arc<str>,
    pub hop: Hop,
    /// The value of a Route header field, or empty.
    pub routes: Arc<str>,
}

#[derive(Clone, Debug, Default)]
pub struct Reach {
    /// The one that requests go to is last.
    pub bindings: Vec<Binding>,
    /// As last published in the user's service settings.
    pub answer_mode: Option<AnswerMode>,
    /// The core of each pre-established session of this user. The newest is last.
    pub preestablished: Vec<CoreId>,
}

#[derive(Default)]
pub struct Registry {
    users: papaya::HashMap<UserId, Arc<Reach>, foldhash::fast::RandomState>,
    identities: papaya::HashMap<Arc<str>, UserId, foldhash::fast::RandomState>,
    pub ledgers: Ledgers,
}

impl Registry {
    pub fn reach(&self, user: &UserId) -> Option<Arc<Reach>> {
        self.users.pin().get(user).cloned()
    }

    /// The user to whom a public user identity is bound.
    pub fn user_of(&self, public_identity: &str) -> Option<UserId> {
        self.identities.pin().get(&*canonical_identity(public_identity)?).cloned()
    }

    /// For the user's owner alone.
    pub fn update(&self, user: &UserId, change: impl FnOnce(&mut Reach)) {
        let (users, identities) = (self.users.pin(), self.identities.pin());
        let before = users.get(user).cloned().unwrap_or_default();
        let mut after = Reach::clone(&before);
        change(&mut after);
        // Only what is new, since an identity that another user has taken over must stay taken.
        for identity in after.bindings.iter().map(|binding| &binding.public_identity) {
            if before.bindings.iter().all(|binding| binding.public_identity != *identity) {
                identities.insert(identity.clone(), user.clone());
            }
        }
        for identity in before.bindings.iter().map(|binding| &binding.public_identity) {
            if after.bindings.iter().all(|binding| binding.public_identity != *identity) {
                // Another user may have logged on to that device since.
                _ = identities.remove_if(identity, |_, bound| bound == user);
            }
        }
        if after.bindings.is_empty() && after.answer_mode.is_none() && after.preestablished.is_empty() {
            users.remove(user);
        } else {
            users.insert(user.clone(), Arc::new(after));
        }
    }
}
