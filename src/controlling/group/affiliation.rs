//! TS 24.379 9.2.2.3: which clients of a group's members are affiliated to it.

use super::Focus;
use super::state::SeatId;
use crate::base::ClientId;
use crate::function::{GroupRecord, Record};

/// Past this, a user's oldest client makes way.
const MAX_CLIENTS: usize = 16;

impl Focus<'_> {
    /// 9.2.2.3.7.
    pub(super) fn affiliate_implicitly(&mut self, seat: SeatId, client: Option<ClientId>) {
        let newly_affiliated = !self.group[seat].is_affiliated();
        let clients = &mut self.group[seat].clients;
        if clients.len() == MAX_CLIENTS {
            clients.remove(0);
        }
        clients.push(client);
        self.affiliation_changed(seat);
        if newly_affiliated {
            self.tell_outstanding_alerts(seat);
        }
    }

    pub(super) fn undo_implicit_affiliation(&mut self, seat: SeatId, client: &Option<ClientId>) {
        self.group[seat].clients.retain(|other| other != client);
        self.affiliation_changed(seat);
    }

    fn affiliation_changed(&mut self, seat: SeatId) {
        let seat = &self.group[seat];
        self.cx.record(|| {
            let record = GroupRecord::Affiliation {
                user: seat.member.id.clone(),
                clients: seat.clients.clone(),
                withdrawn: seat.withdrawn,
            };
            Record::Group(self.group.document.id.clone(), record)
        });
    }
}
