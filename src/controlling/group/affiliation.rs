//! TS 24.379 9.2.2.3: which clients of a group's members are affiliated to it.

use super::state::SeatId;
use super::{Focus, GroupKey, Groups};
use crate::base::{ClientId, Key, Map, Slab};
use crate::controlling::indicators::Rejection;
use crate::function::presence::{MAX_AFFILIATED_CLIENTS, client_name, describe_member};
use crate::function::{Context, GroupRecord, Incoming, Notifier, Owner, Record, Refusal, Usage};
use crate::stack::{Arrival, Draft, Event};
use crate::wire::sip::HeaderName;

/// For one member; past that the oldest ends. Its participating function needs only one.
const MAX_WATCHERS: usize = 4;

/// A subscription to the affiliations of one member.
struct Watcher {
    group: GroupKey,
    seat: SeatId,
    notifier: Notifier,
}

#[derive(Default)]
pub(super) struct Watchers {
    all: Slab<Watcher>,
    by_seat: Map<(GroupKey, usize), Vec<Key<Watcher>>>,
}

impl Watchers {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    fn end(&mut self, cx: &mut Context, key: Key<Watcher>) {
        let Some(Watcher { group, seat, notifier }) = self.all.remove(key) else { return };
        notifier.hang_up(cx);
        let others = self.by_seat.entry((group, seat.0)).or_default();
        others.retain(|other| *other != key);
        if others.is_empty() {
            self.by_seat.remove(&(group, seat.0));
        }
    }
}

impl Groups {
    pub(super) fn on_watcher_event(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let watchers = &mut self.tables.watchers;
        let Some((key, watcher)) = owner.key().and_then(|key| Some((key, watchers.all.get_mut(key)?))) else {
            return;
        };
        if watcher.notifier.on_event(cx, event, incoming) {
            let group = watcher.group;
            self.focus(cx, group, |focus| focus.notify_watcher(key));
        } else {
            watchers.end(cx, key);
        }
    }
}

impl Focus<'_> {
    /// 9.2.2.3.3.
    pub(super) fn publish_affiliation(
        &mut self,
        arrival: Arrival,
        publish: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let Some(seconds) = self.cx.affiliation_lifetime(arrival.transaction, publish) else { return Ok(()) };
        let named = publish.field(|info| &info.calling_user_id);
        let seat = match (seconds, named.and_then(|user| self.group.seat_of(user))) {
            // A member may leave even a group that is disabled.
            (0, Some(seat)) => seat,
            _ => self.initial_processing(publish)?,
        };
        let clients = match seconds {
            0 => Some(Vec::new()),
            _ => publish.affiliated_clients(&self.group.document.id, &self.group[seat].member.id)?,
        };
        let mut ok = Draft::new();
        // Each PUBLISH replaces the member's whole list, so the tag has nothing to tell apart.
        ok.number(HeaderName::SipETag, self.cx.random.u64()).number(HeaderName::Expires, seconds.into());
        self.cx.stack.respond(arrival.transaction, 200, ok);
        clients.into_iter().for_each(|clients| self.replace_clients(seat, clients));
        Ok(())
    }

    /// `None` among the clients of a member whom the configuration affiliates leaves that in force.
    fn replace_clients(&mut self, seat: SeatId, mut clients: Vec<Option<ClientId>>) {
        let (own, any_client) = (&mut self.group[seat], clients.contains(&None));
        let only_loses =
            clients.len() < own.clients.len() && clients.iter().all(|client| own.clients.contains(client));
        let withdrawn = own.member.affiliated_from_start && !any_client;
        clients.retain(|client| client.is_some() || !own.member.affiliated_from_start);
        if (&own.clients, own.withdrawn) != (&clients, withdrawn) {
            (own.clients, own.withdrawn) = (clients, withdrawn);
            self.record_affiliation(seat);
        }
        self.report_affiliation(seat);
        for key in self.group[seat].participants.clone() {
            let (own, Some(participant)) = (&self.group[seat], self.tables.participants.get(key)) else {
                continue;
            };
            let may_stay =
                any_client || participant.client.is_none() || own.has_affiliated(&participant.client);
            if !(own.is_affiliated() && may_stay) {
                self.remove_participant(key);
            }
        }
        // A list that is sent again unchanged means that a client has logged on, and knows nothing.
        if self.group[seat].is_affiliated() && !only_loses {
            self.tell_outstanding_alerts(seat);
            self.call_in_if_raised(seat);
        }
    }

    /// After a reload. A member who is taken out, and later put back, starts afresh.
    pub(super) fn follow_membership(&mut self, seat: SeatId, was_affiliated: bool) {
        let own = &mut self.group[seat];
        if !own.listed && (own.withdrawn || !own.clients.is_empty()) {
            (own.clients, own.withdrawn) = (Vec::new(), false);
            self.record_affiliation(seat);
        }
        if self.group[seat].is_affiliated() != was_affiliated {
            self.report_affiliation(seat);
        }
    }

    /// 9.2.2.3.7.
    pub(super) fn affiliate_implicitly(&mut self, seat: SeatId, client: Option<ClientId>) {
        let newly_affiliated = !self.group[seat].is_affiliated();
        let clients = &mut self.group[seat].clients;
        if clients.len() >= MAX_AFFILIATED_CLIENTS {
            clients.remove(0);
        }
        clients.push(client);
        self.record_affiliation(seat);
        self.report_affiliation(seat);
        if newly_affiliated {
            self.tell_outstanding_alerts(seat);
        }
    }

    pub(super) fn undo_implicit_affiliation(&mut self, seat: SeatId, client: &Option<ClientId>) {
        self.group[seat].clients.retain(|other| other != client);
        self.record_affiliation(seat);
        self.report_affiliation(seat);
    }

    fn record_affiliation(&mut self, seat: SeatId) {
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

    /// 9.2.2.3.4. A subscriber hears only of the member whom it names.
    pub(super) fn watch_affiliation(
        &mut self,
        arrival: Arrival,
        subscribe: &Incoming<'_>,
    ) -> Result<(), Rejection> {
        let (seat, leg) = (self.initial_processing(subscribe)?, arrival.leg.ok_or(Refusal::BadEvent)?);
        let (watchers, place) = (&mut self.tables.watchers, (self.key, seat.0));
        self.cx.admit_subscription(watchers.len())?;
        if let Some(oldest) =
            watchers.by_seat.get(&place).filter(|all| all.len() >= MAX_WATCHERS).map(|all| all[0])
        {
            watchers.end(self.cx, oldest);
        }
        let notifier = Notifier::accept(self.cx, leg, arrival.transaction, subscribe);
        let key = watchers.all.insert(Watcher { group: self.key, seat, notifier });
        watchers.by_seat.entry(place).or_default().push(key);
        self.cx.stack.adopt(leg, Usage::GroupEvents.of(key));
        self.notify_watcher(key);
        Ok(())
    }

    fn report_affiliation(&mut self, seat: SeatId) {
        for key in self.tables.watchers.by_seat.get(&(self.key, seat.0)).cloned().unwrap_or_default() {
            self.tables
                .watchers
                .all
                .get_mut(key)
                .into_iter()
                .for_each(|watcher| watcher.notifier.state_changed());
            self.notify_watcher(key);
        }
    }

    /// 9.2.2.3.5.
    fn notify_watcher(&mut self, key: Key<Watcher>) {
        let Some(watcher) = self.tables.watchers.all.get_mut(key) else { return };
        let (group, seat) = (&self.group.document.id, &self.group[watcher.seat]);
        watcher.notifier.notify(self.cx, |cx, draft| {
            let named = seat.clients.iter().filter(|client| client.is_some());
            let clients = named.chain(seat.has_affiliated(&None).then_some(&None)).filter(|_| seat.listed);
            let listed = clients.map(|client| cx.notified(client_name(client, &seat.member.id), None));
            draft.address(HeaderName::PAssertedIdentity, &cx.directory.settings.identities.controlling);
            describe_member(draft, group, &seat.member.id, listed.collect());
        });
    }
}
