//! The state that outlives the process, as the owners of groups and users report it.

use std::time::SystemTime;

use super::Context;
use crate::base::{ClientId, GroupId, UserId};
use crate::media::Rank;

/// The latest value under one key. Each replaces what was recorded under that key before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    Group(GroupId, GroupRecord),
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
