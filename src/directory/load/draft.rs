//! Users and groups as they were written, in TOML or in a document, before their references to each
//! other are followed.

use std::sync::Arc;
use std::time::Duration;

use super::Result;
use super::rules::Rules;
use super::source::{Place, Placed};
use crate::base::{GroupId, Map, UserId};
use crate::directory::{AnswerMode, GroupKind, Location, Peer, Right, Rights, Targets, User, UserList};

pub struct UserDraft<'s> {
    pub user: User,
    pub place: Place<'s>,
    pub public_identity_place: Place<'s>,
    pub implicit_affiliations: Vec<Placed<'s, GroupId>>,
    /// Other users and groups that the entry names, which must exist.
    pub named_users: Vec<Placed<'s, UserId>>,
    pub named_groups: Vec<Placed<'s, GroupId>>,
    /// Where the profile was given, if it was. It can be given only once.
    pub profile_place: Option<Place<'s>>,
}

impl<'s> UserDraft<'s> {
    /// A user who registers and has only the rights that local policy gives everybody.
    pub fn new(id: Placed<'s, UserId>) -> UserDraft<'s> {
        let user = User {
            public_identity: id.value.as_str().into(),
            id: id.value,
            location: Location::Registers,
            credentials: None,
            rights: Rights::of(&[Right::ChatGroupCall, Right::PreestablishedSession]),
            groups: Vec::new(),
            affiliated_from_start: Vec::new(),
            implicit_affiliations: Vec::new(),
            max_affiliations: None,
            max_group_calls: None,
            organization: None,
            answer_mode: AnswerMode::default(),
            private_call_list: UserList::default(),
            incoming_private_call_list: UserList::default(),
            targets: Targets::default(),
        };
        UserDraft {
            user,
            place: id.place,
            public_identity_place: id.place,
            implicit_affiliations: Vec::new(),
            named_users: Vec::new(),
            named_groups: Vec::new(),
            profile_place: None,
        }
    }
}

pub struct GroupDraft<'s> {
    pub id: Placed<'s, GroupId>,
    pub affiliated: Vec<Placed<'s, UserId>>,
    pub queueing: Option<bool>,
    pub definition: Definition<'s>,
    /// Where the definition was given, if it was. It can be given only once.
    pub definition_place: Option<Place<'s>>,
}

pub enum Definition<'s> {
    Document(Document<'s>),
    Regroup { preconfigured: Placed<'s, GroupId>, members: Option<Vec<Placed<'s, UserId>>> },
    Peer(Arc<Peer>),
}

/// A group document, or the keys that stand for one.
#[derive(Default)]
pub struct Document<'s> {
    pub list: List<UserId, Entry<'s>>,
    pub rules: Rules,
    pub kind: GroupKind,
    pub disabled: bool,
    pub preconfigured_use_only: bool,
    pub max_participants: Option<usize>,
    pub max_duration: Option<Duration>,
}

#[derive(Clone)]
pub struct Entry<'s> {
    pub id: Placed<'s, UserId>,
    pub priority: u8,
    pub receive_only: bool,
}

impl<'s> Entry<'s> {
    pub fn new(id: Placed<'s, UserId>) -> Entry<'s> {
        Entry { id, priority: 0, receive_only: false }
    }
}

/// A draft that is known by an identity.
pub trait Named<Id> {
    fn name(&self) -> Placed<'_, &Id>;
}

impl Named<UserId> for UserDraft<'_> {
    fn name(&self) -> Placed<'_, &UserId> {
        self.place.holds(&self.user.id)
    }
}

impl Named<GroupId> for GroupDraft<'_> {
    fn name(&self) -> Placed<'_, &GroupId> {
        self.id.place.holds(&self.id.value)
    }
}

impl Named<UserId> for Entry<'_> {
    fn name(&self) -> Placed<'_, &UserId> {
        self.id.place.holds(&self.id.value)
    }
}

/// Drafts in the order in which they were written, each identity once.
#[derive(Clone)]
pub struct List<Id, T> {
    pub items: Vec<T>,
    pub positions: Map<Id, usize>,
}

impl<Id, T> Default for List<Id, T> {
    fn default() -> Self {
        List { items: Vec::new(), positions: Map::default() }
    }
}

impl<Id: Clone + Eq + std::hash::Hash + std::fmt::Display, T: Named<Id>> List<Id, T> {
    pub fn push(&mut self, item: T) -> Result<()> {
        let name = item.name();
        if let Some(first) = self.positions.insert(name.value.clone(), self.items.len()) {
            return Err(name.repeats(self.items[first].name().place));
        }
        self.items.push(item);
        Ok(())
    }

    pub fn get(&self, id: &Id) -> Option<&T> {
        self.positions.get(id).map(|&position| &self.items[position])
    }

    pub fn get_mut(&mut self, id: &Id) -> Option<&mut T> {
        self.positions.get(id).map(|&position| &mut self.items[position])
    }
}

pub type Users<'s> = List<UserId, UserDraft<'s>>;
pub type Groups<'s> = List<GroupId, GroupDraft<'s>>;
