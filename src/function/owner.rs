//! Whose leg or request it is.

use crate::base::Key;

/// The procedure that gets the events, and so the table that [`Owner::key`] is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Bridge,
    /// Participating: an INVITE that waits for its user's limits to be checked.
    Admission,
    /// Participating: a call between a client and a controlling function.
    Relay,
    /// Participating: a subscription, or a request that stands alone, passed on.
    Conduit,
    /// Participating: a pre-established session, or the call on one.
    Preestablished,
    /// Participating: an INVITE for which a pre-established session is being sought.
    SessionSearch,
    /// Participating: a subscription to a user's affiliations or settings.
    UserEvents,
    /// Participating: a PUBLISH or SUBSCRIBE of ours to a group's controlling function.
    Affiliating,
    /// Controlling: a subscription to a group's affiliations.
    GroupEvents,
    /// Controlling: either party of a private call.
    PrivateCall,
    /// Controlling: a call-back MESSAGE passed on.
    CallBack,
    /// IWF: either side of a call.
    Interworking,
    /// Controlling: a member of a group session.
    Participant,
    /// Controlling: a MESSAGE to a member.
    Mailbox,
    /// Controlling: a subscription to conference events.
    Conference,
    /// The response is of no interest.
    Nobody,
}

#[derive(Clone, Copy, Debug)]
pub struct Owner {
    pub usage: Usage,
    key: u64,
}

impl Usage {
    pub fn of<T>(self, key: Key<T>) -> Owner {
        Owner { usage: self, key: key.to_bits() }
    }

    /// For a request whose response needs no state of ours.
    pub fn stateless(self) -> Owner {
        Owner { usage: self, key: 0 }
    }
}

impl Owner {
    pub fn key<T>(self) -> Option<Key<T>> {
        Key::from_bits(self.key)
    }
}
