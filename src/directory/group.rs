//! A group: what our procedures consult in its document (TS 24.481 7.2).

use std::sync::Arc;
use std::time::Duration;

use super::{Peer, User, find};
use crate::base::{GroupId, Map, UserId};

#[derive(Clone, Debug)]
pub struct Group {
    pub id: GroupId,
    /// In the document's order. Positions hold within one snapshot only.
    pub members: Vec<Member>,
    /// The users affiliated without asking, for any client of theirs. For a peer's group they are
    /// users of this server; otherwise they are members.
    pub affiliated_from_start: Vec<UserId>,
    /// The server that controls the group, unless that is this one. It holds the document, so here
    /// the group has no members.
    pub peer: Option<Arc<Peer>>,
    pub kind: GroupKind,
    pub disabled: bool,
    pub preconfigured_use_only: bool,
    pub max_participants: Option<usize>,
    /// TNG3.
    pub max_duration: Option<Duration>,
    /// Whether floor requests may queue.
    pub queueing: bool,
    /// These three are false when no member has the permission. [`Member`] has each one's own.
    pub allow_emergency: bool,
    pub allow_alert: bool,
    pub allow_imminent_peril: bool,
    pub(super) positions: Map<UserId, usize>,
}

impl Group {
    /// A member and its position in `members`, from any spelling of its MCPTT ID.
    pub fn member(&self, id: &str) -> Option<(usize, &Member)> {
        find(&self.positions, id).map(|&position| (position, &self.members[position]))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GroupKind {
    #[default]
    Chat,
    Prearranged,
}

/// An entry of the group's list, with what the group's rules grant it.
#[derive(Clone, Debug)]
pub struct Member {
    pub id: UserId,
    /// Saves a lookup per member in a fan-out.
    pub user: Arc<User>,
    /// `<user-priority>`: higher wins.
    pub priority: u8,
    pub receive_only: bool,
    pub affiliated_from_start: bool,
    /// `<join-handling>`, warnings 106 and 121.
    pub may_join: bool,
    /// `<on-network-allow-conference-state>`, warning 138.
    pub may_subscribe: bool,
    /// `<allow-MCPTT-emergency-call>`.
    pub allow_emergency: bool,
    /// `<allow-MCPTT-emergency-alert>`.
    pub allow_alert: bool,
    /// `<allow-imminent-peril-call>`.
    pub allow_imminent_peril: bool,
}
