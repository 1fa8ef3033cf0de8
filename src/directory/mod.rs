//! Settings, users, groups and routes: an immutable snapshot that the cores share and a reload
//! replaces. Every lookup takes any spelling of a URI, runs in constant time, and allocates nothing
//! for text that is already canonical.

mod error;
mod group;
mod load;
mod peer;
mod rights;
mod secret;
mod settings;
mod user;

use std::borrow::Borrow;
use std::hash::Hash;
use std::net::IpAddr;
use std::sync::Arc;

pub use error::ConfigError;
pub use group::{Group, GroupKind, Member};
pub use peer::Peer;
pub use rights::{Right, Rights};
pub use secret::Secret;
pub use settings::{
    Admin, Auth, Floor, Identities, IoMode, KeyKind, Limits, Log, LogFormat, Media, Priorities, PublicKey,
    Roles, Server, Service, Settings, Timers, Tls, Workers,
};
pub use user::{AnswerMode, Credentials, Location, Target, Targets, User, UserList};

use crate::base::{GroupId, Map, UserId};
use crate::wire::sip::canonical_identity;

#[derive(Clone, Debug)]
pub struct Directory {
    pub settings: Settings,
    users: Vec<Arc<User>>,
    groups: Vec<Arc<Group>>,
    peers: Vec<Arc<Peer>>,
    index: Index,
    /// Where `workers.cpus` stands, for the one check that depends on the host.
    cpus_place: ConfigError,
}

/// Positions in the lists of a [`Directory`].
#[derive(Clone, Debug, Default)]
struct Index {
    users: Map<UserId, usize>,
    public_identities: Map<Arc<str>, usize>,
    /// `None` for a name that several users share.
    digest_names: Map<Box<str>, Option<usize>>,
    /// By the user part of the gateway URI. Empty without the IWF role.
    radio_users: Map<Box<str>, Vec<usize>>,
    groups: Map<GroupId, usize>,
    peers: Map<Arc<str>, usize>,
    services: Map<Arc<str>, Service>,
}

impl Directory {
    pub fn user(&self, id: &str) -> Option<&Arc<User>> {
        find(&self.index.users, id).map(|&position| &self.users[position])
    }

    pub fn user_by_public_identity(&self, uri: &str) -> Option<&Arc<User>> {
        find(&self.index.public_identities, uri).map(|&position| &self.users[position])
    }

    /// `name` is a public identity's `user@host`, or its user part if no other user shares that.
    pub fn user_by_digest_name(&self, name: &str) -> Option<&Arc<User>> {
        let names = &self.index.digest_names;
        let position = names.get(name).or_else(|| {
            let (user, host) = name.rsplit_once('@')?;
            names.get(format!("{user}@{}", host.to_ascii_lowercase()).as_str())
        });
        Some(&self.users[(*position?)?])
    }

    /// Whether the IWF has anyone to serve.
    pub fn has_radio_users(&self) -> bool {
        !self.index.radio_users.is_empty()
    }

    /// Those whose gateway URI has this user part.
    pub fn radio_users(&self, user_part: &str) -> impl Iterator<Item = &Arc<User>> + use<'_> {
        self.index.radio_users.get(user_part).into_iter().flatten().map(|&position| &self.users[position])
    }

    pub fn group(&self, id: &str) -> Option<&Arc<Group>> {
        find(&self.index.groups, id).map(|&position| &self.groups[position])
    }

    pub fn peer(&self, name: &str) -> Option<&Arc<Peer>> {
        self.index.peers.get(name).map(|&position| &self.peers[position])
    }

    /// What a Request-URI addresses. The identity of a role that is off is not allocated.
    pub fn service(&self, request_uri: &str) -> Option<Service> {
        find(&self.index.services, request_uri).copied()
    }

    /// Whether identities asserted from this address count.
    pub fn is_trusted(&self, source: IpAddr) -> bool {
        let source = source.to_canonical();
        self.settings.server.trusted.iter().any(|network| network.contains(&source))
    }

    /// In the order of the files, as are [`Directory::groups`] and [`Directory::peers`].
    pub fn users(&self) -> &[Arc<User>] {
        &self.users
    }

    pub fn groups(&self) -> &[Arc<Group>] {
        &self.groups
    }

    pub fn peers(&self) -> &[Arc<Peer>] {
        &self.peers
    }

    /// The CPUs to pin workers to, given those that the process may use. Loading leaves this check
    /// out, so that a file for one host can be read on another.
    pub fn worker_cpus(&self, usable: &[usize]) -> Result<Vec<usize>, ConfigError> {
        let cpus = self.settings.workers.cpus.as_deref().unwrap_or(usable);
        match cpus.iter().find(|cpu| !usable.contains(cpu)) {
            None => Ok(cpus.to_vec()),
            Some(cpu) => Err(ConfigError {
                cause: format!("this process may not use CPU {cpu}; its affinity mask allows {usable:?}"),
                ..self.cpus_place.clone()
            }),
        }
    }
}

/// Looks a URI up in a table with canonical keys. Nearly all traffic spells it that way already.
fn find<'a, K: Borrow<str> + Eq + Hash, V>(table: &'a Map<K, V>, uri: &str) -> Option<&'a V> {
    table.get(uri).or_else(|| table.get(&*canonical_identity(uri)?))
}
