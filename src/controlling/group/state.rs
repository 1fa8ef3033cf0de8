//! What the controlling function remembers of a group.

use std::sync::Arc;

use smallvec::SmallVec;

use super::announce::Backlog;
use super::conference::Subscription;
use super::mailbox::Mailbox;
use super::participant::ParticipantKey;
use super::session::Session;
use crate::base::{ClientId, Instant, Key, Map, TimerId, UserId};
use crate::directory::{Group, Member};
use crate::media::Rank;

/// A member's place in [`GroupState::seats`]. A reload does not move it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SeatId(pub usize);

pub(in crate::controlling) struct GroupState {
    /// The group document; for a regroup, that of its preconfigured group (10.1.2.4.1.1 item 6).
    pub(super) document: Arc<Group>,
    pub(super) seats: Vec<Seat>,
    by_user: Map<UserId, SeatId>,
    /// The in-progress emergency and imminent peril states. An emergency ends a peril (step 13 c
    /// vii) and none starts during one (step 14), so they are one value.
    pub(super) state: Rank,
    /// Who brought the group into that state.
    pub(super) declared_by: Option<SeatId>,
    /// The members with an outstanding alert, oldest first.
    pub(super) alerting: Vec<SeatId>,
    pub(super) tng2: Option<TimerId>,
    pub(super) session: Option<Session>,
}

/// Everything about one member.
pub(super) struct Seat {
    pub member: Member,
    /// False once a reload has taken the member out. Calls in progress go on.
    pub listed: bool,
    /// The affiliated clients. `None` is one that gave no ID.
    pub clients: Vec<Option<ClientId>>,
    /// The user has undone an affiliation that the configuration gave.
    pub withdrawn: bool,
    /// Has initiated the priority call that is in progress, or joined in with an indication.
    pub indicated: bool,
    pub alert: Option<Alert>,
    pub participants: SmallVec<[ParticipantKey; 1]>,
    /// Dialogs that have left the session, and may not have ended at the client yet.
    pub departing: usize,
    /// What the member is to hear once they have.
    pub unheard: Backlog,
    /// Until then an invitation that we have cancelled may still be ringing.
    pub may_ring_until: Instant,
    pub mailbox: Option<Key<Mailbox>>,
    pub subscriptions: Vec<Key<Subscription>>,
}

#[derive(Clone, Default)]
pub(super) struct Alert {
    /// The location body that came with it.
    pub location: Option<Arc<[u8]>>,
}

impl GroupState {
    pub(super) fn new(document: &Arc<Group>) -> GroupState {
        let mut state = GroupState {
            document: document.clone(),
            seats: Vec::with_capacity(document.members.len()),
            by_user: Map::default(),
            state: Rank::Normal,
            declared_by: None,
            alerting: Vec::new(),
            tng2: None,
            session: None,
        };
        state.follow(Some(document));
        state
    }

    /// Takes on a new document, or the lack of one.
    pub(super) fn follow(&mut self, document: Option<&Arc<Group>>) {
        self.seats.iter_mut().for_each(|seat| seat.listed = false);
        let Some(document) = document else { return };
        self.document = document.clone();
        for member in &document.members {
            let id = *self.by_user.entry(member.id.clone()).or_insert(SeatId(self.seats.len()));
            match self.seats.get_mut(id.0) {
                Some(seat) => (seat.member, seat.listed) = (member.clone(), true),
                None => self.seats.push(Seat::new(member.clone())),
            }
        }
    }

    /// The seat of a member, from any spelling of the MCPTT ID.
    pub(super) fn seat_of(&self, user: &str) -> Option<SeatId> {
        let (_, member) = self.document.member(user)?;
        self.by_user.get(&member.id).copied().filter(|id| self[*id].listed)
    }

    /// The member's standing on the floor and for a place in the session.
    pub(super) fn rank_of(&self, seat: SeatId) -> Rank {
        if self[seat].indicated { self.state } else { Rank::Normal }
    }

    pub(super) fn seat_ids(&self) -> impl Iterator<Item = SeatId> + use<> {
        (0..self.seats.len()).map(SeatId)
    }
}

impl std::ops::Index<SeatId> for GroupState {
    type Output = Seat;

    fn index(&self, id: SeatId) -> &Seat {
        &self.seats[id.0]
    }
}

impl std::ops::IndexMut<SeatId> for GroupState {
    fn index_mut(&mut self, id: SeatId) -> &mut Seat {
        &mut self.seats[id.0]
    }
}

impl Seat {
    fn new(member: Member) -> Seat {
        Seat {
            member,
            listed: true,
            clients: Vec::new(),
            withdrawn: false,
            indicated: false,
            alert: None,
            participants: SmallVec::new(),
            departing: 0,
            unheard: Backlog::new(),
            may_ring_until: Instant::ORIGIN,
            mailbox: None,
            subscriptions: Vec::new(),
        }
    }

    /// Whether any client of the user is affiliated.
    pub fn is_affiliated(&self) -> bool {
        self.listed && (self.is_affiliated_by_configuration() || !self.clients.is_empty())
    }

    /// 6.3.6.
    pub fn has_affiliated(&self, client: &Option<ClientId>) -> bool {
        self.is_affiliated_by_configuration() || self.clients.contains(client)
    }

    fn is_affiliated_by_configuration(&self) -> bool {
        self.member.affiliated_from_start && !self.withdrawn
    }
}
