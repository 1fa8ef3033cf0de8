//! A user: where to find them, and what their profile (TS 24.484 8.3) allows.

use std::sync::Arc;

use super::{Peer, Right, Rights, Secret};
use crate::base::{Destination, GroupId, UserId, prefetch};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct User {
    pub id: UserId,
    /// The IMS public user identity, in canonical form.
    pub public_identity: Arc<str>,
    pub location: Location,
    /// For digest authentication.
    pub credentials: Option<Credentials>,
    pub rights: Rights,
    /// The groups controlled here that list this user.
    pub groups: Vec<GroupId>,
    /// The groups, here or on a peer, to which every client of this user is affiliated unasked.
    pub affiliated_from_start: Vec<GroupId>,
    /// The groups to which service authorisation affiliates a client (TS 24.379 7.3).
    pub implicit_affiliations: Vec<GroupId>,
    /// N2.
    pub max_affiliations: Option<usize>,
    /// N6.
    pub max_group_calls: Option<usize>,
    /// `<mc-org>` in this user's alerts.
    pub organization: Option<Arc<str>>,
    /// Holds until a client publishes its own setting.
    pub answer_mode: AnswerMode,
    /// `<PrivateCallList>`.
    pub private_call_list: UserList,
    /// `<IncomingPrivateCallList>`.
    pub incoming_private_call_list: UserList,
    pub targets: Targets,
}

impl User {
    /// For a loop over many users: starts loading the names of the next and the record of the one
    /// after it, since only the record says where the names are.
    pub fn prefetch(next: &User, after_next: &User) {
        prefetch(next.id.as_str());
        prefetch(&*next.public_identity);
        prefetch(after_next);
    }

    pub fn may(&self, right: Right) -> bool {
        self.rights.may(right)
    }

    /// False calls for warning 144.
    pub fn may_call(&self, callee: &UserId) -> bool {
        self.may(Right::PrivateCallToAnyUser) || self.private_call_list.admits(callee)
    }

    /// False calls for warning 159.
    pub fn may_be_called_by(&self, caller: &UserId) -> bool {
        self.may(Right::PrivateCallFromAnyUser) || self.incoming_private_call_list.admits(caller)
    }

    /// The server whose participating function serves this user, unless that is this one.
    pub fn peer(&self) -> Option<&Arc<Peer>> {
        match &self.location {
            Location::Peer(peer) => Some(peer),
            _ => None,
        }
    }
}

/// How requests reach a user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    /// Through a binding made by REGISTER or PUBLISH.
    Registers,
    Fixed(Destination),
    /// Through that server's participating function.
    Peer(Arc<Peer>),
    /// A radio user behind the IWF. `uri` is the Request-URI that the gateway expects.
    Gateway {
        uri: Arc<str>,
        destination: Destination,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Credentials {
    Password(Secret),
    /// H(name:realm:password) in lower-case hexadecimal (RFC 7616 3.4.2). At least one is present.
    Ha1 {
        md5: Option<Secret>,
        sha256: Option<Secret>,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AnswerMode {
    #[default]
    Automatic,
    Manual,
}

/// The users to whom private calls are restricted. An empty list restricts nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserList(Box<[UserId]>);

impl UserList {
    pub fn new(mut users: Vec<UserId>) -> UserList {
        users.sort_unstable();
        UserList(users.into())
    }

    pub fn admits(&self, user: &UserId) -> bool {
        self.0.is_empty() || self.0.binary_search(user).is_ok()
    }
}

/// The profile entries that tie a right to one group or user (TS 24.379 6.3.3.1.13).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Targets {
    pub emergency_call: Target<GroupId>,
    pub emergency_alert: Target<GroupId>,
    pub imminent_peril: Target<GroupId>,
    pub private_emergency_call: Target<UserId>,
    pub private_emergency_alert: Target<UserId>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Target<Id> {
    /// `UseCurrentlySelectedGroup` or `LocallyDetermined`.
    #[default]
    Any,
    /// `DedicatedGroup` or `UsePreConfigured`.
    Only(Id),
}

impl<Id: PartialEq> Target<Id> {
    pub fn admits(&self, target: &Id) -> bool {
        match self {
            Target::Any => true,
            Target::Only(only) => only == target,
        }
    }
}
