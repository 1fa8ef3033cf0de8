//! The state that outlives the process, as the owners of groups and users report it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::SystemTime;

use super::Context;
use crate::base::{ClientId, Destination, GroupId, Transport, UserId};
use crate::directory::AnswerMode;
use crate::media::Rank;

/// The latest value under one key. Each replaces what was recorded under that key before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    Group(GroupId, GroupRecord),
    User(UserId, UserRecord),
    Private(PrivateRecord),
}

/// What one user has declared towards another in a private call. With neither, it deletes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PrivateRecord {
    pub by: UserId,
    pub towards: UserId,
    pub emergency: bool,
    pub alert: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GroupRecord {
    /// [`Rank::Normal`] deletes. `since` lets TNG2 go on where it was.
    Priority { state: Rank, by: Option<UserId>, since: SystemTime },
    /// `outstanding: false` deletes.
    Alert { user: UserId, outstanding: bool },
    /// The clients that a user has affiliated, of which `None` stands for one that gave no ID.
    /// `withdrawn` overrides an affiliation from the configuration. With neither, it deletes.
    Affiliation { user: UserId, clients: Vec<Option<ClientId>>, withdrawn: bool },
}

impl GroupRecord {
    /// The member that it is about, unless it is about the whole group.
    pub fn member(&self) -> Option<&UserId> {
        match self {
            GroupRecord::Priority { .. } => None,
            GroupRecord::Alert { user, .. } | GroupRecord::Affiliation { user, .. } => Some(user),
        }
    }

    /// The record that deletes this one.
    pub fn deletion(self) -> GroupRecord {
        match self {
            GroupRecord::Priority { since, .. } => {
                GroupRecord::Priority { state: Rank::Normal, by: None, since }
            }
            GroupRecord::Alert { user, .. } => GroupRecord::Alert { user, outstanding: false },
            GroupRecord::Affiliation { user, .. } => {
                GroupRecord::Affiliation { user, clients: Vec::new(), withdrawn: false }
            }
        }
    }
}

/// All that the participating function knows of one user. An empty one deletes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserRecord {
    pub bindings: Vec<BindingRecord>,
    pub settings: Vec<SettingsRecord>,
    pub affiliations: Vec<AffiliationRecord>,
}

impl UserRecord {
    pub fn is_empty(&self) -> bool {
        self.bindings.is_empty() && self.settings.is_empty() && self.affiliations.is_empty()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BindingRecord {
    pub source: BindingSource,
    pub client: Option<ClientId>,
    pub public_identity: Arc<str>,
    pub uri: Arc<str>,
    pub routes: Arc<str>,
    pub hop: HopRecord,
    pub expires: SystemTime,
}

/// The kind of request that made a binding, and so the kind that refreshes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BindingSource {
    /// The client's own REGISTER. `instance` is its `+sip.instance` (RFC 5626 4.1).
    Contact { call_id: Arc<str>, cseq: u32, instance: Option<Arc<str>> },
    /// A third-party REGISTER.
    Core,
    /// A PUBLISH of service settings.
    Settings,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HopRecord {
    Destination(Destination),
    /// A NAT lets through only what comes from the address that the client sent to, `local`.
    Flow {
        transport: Transport,
        local: SocketAddr,
        peer: SocketAddr,
    },
}

/// One client's published service settings (TS 24.379 7.3.3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingsRecord {
    pub client: Option<ClientId>,
    pub entity_tag: u64,
    pub answer_mode: Option<AnswerMode>,
    pub expires: SystemTime,
}

/// As [`GroupRecord::Affiliation`], seen from the user's side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AffiliationRecord {
    pub group: GroupId,
    pub clients: Vec<Option<ClientId>>,
    pub withdrawn: bool,
}

/// Takes records from a worker, which it must never keep waiting.
pub trait Journal: Send + Sync {
    fn record(&self, record: Record);
}

impl Context {
    pub fn record(&self, record: impl FnOnce() -> Record) {
        if let Some(journal) = &self.journal {
            journal.record(record());
        }
    }
}
