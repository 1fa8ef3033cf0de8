//! TS 24.379 10.1.3.4: conference events (RFC 4575).
//!
//! A subscriber has one NOTIFY in progress at most, and whatever happens meanwhile goes into the
//! next. A small session is always reported in full; a large one would not fit a message, and is
//! reported in pages and then by its changes.

use std::collections::VecDeque;
use std::time::Duration;

use super::state::SeatId;
use super::{Focus, GroupKey};
use crate::base::{Instant, Key};
use crate::controlling::indicators::Rejection;
use crate::function::{Bodies, FOCUS_TAGS, ICSI, Incoming, Refusal, Usage, media_type};
use crate::stack::{Arrival, Draft, Event, LegId, ServerId};
use crate::wire::sip::{HeaderName, Method};
use crate::wire::xml::{ConferenceInfo, ConferenceState, ConferenceUser, EndpointStatus, McpttInfo};

const USERS_PER_NOTIFY: usize = 200;
/// A subscriber who falls further behind starts again with the full state.
const MAX_CHANGES: usize = 4096;
/// For one user; past that the oldest ends.
const MAX_SUBSCRIPTIONS: usize = 8;
const DEFAULT_EXPIRES: u32 = 3600;

#[derive(Default)]
pub(super) struct Roster {
    joined: usize,
    /// The latest members to join or leave. `total` counts the earlier ones too.
    changes: VecDeque<SeatId>,
    total: u64,
    /// The subscribers who are up to date.
    idle: Vec<Key<Subscription>>,
}

pub(super) struct Subscription {
    pub group: GroupKey,
    seat: SeatId,
    leg: LegId,
    expires: Instant,
    version: u32,
    /// How many of the roster's changes it has been sent.
    seen: u64,
    /// The seat at which the report of the full state goes on.
    resume_at: Option<usize>,
    notifying: bool,
}

impl Focus<'_> {
    /// 10.1.3.4.1.
    pub(super) fn subscribe(&mut self, arrival: Arrival, subscribe: &Incoming<'_>) -> Result<(), Rejection> {
        let (Some(leg), Some(_)) = (arrival.leg, &self.group.session) else {
            return Err(Refusal::NoSuchGroupCall.into());
        };
        self.cx.admit_subscription(self.tables.subscriptions.len())?;
        let seat = self
            .initial_processing(subscribe)
            .ok()
            .filter(|seat| self.group[*seat].member.may_subscribe && self.is_in_call(*seat));
        let seat = seat.ok_or(Refusal::MayNotSubscribe)?;
        if self.group[seat].subscriptions.len() == MAX_SUBSCRIPTIONS {
            self.end_subscription(self.group[seat].subscriptions[0]);
        }
        let subscription = Subscription {
            group: self.key,
            seat,
            leg,
            expires: self.cx.clock.now,
            version: 0,
            seen: 0,
            resume_at: None,
            notifying: false,
        };
        let key = self.tables.subscriptions.insert(subscription);
        self.group[seat].subscriptions.push(key);
        self.cx.stack.adopt(leg, Usage::Conference.of(key));
        self.grant_subscription(key, arrival.transaction, subscribe);
        Ok(())
    }

    fn grant_subscription(
        &mut self,
        key: Key<Subscription>,
        transaction: ServerId,
        subscribe: &Incoming<'_>,
    ) {
        let (seconds, mut ok) = (subscribe.expires().unwrap_or(DEFAULT_EXPIRES), self.response_from_focus());
        ok.number(HeaderName::Expires, seconds.into());
        self.cx.stack.respond(transaction, 200, ok);
        if let Some(subscription) = self.tables.subscriptions.get_mut(key) {
            (subscription.expires, subscription.resume_at) =
                (self.cx.clock.now + Duration::from_secs(seconds.into()), Some(0));
        }
        self.group.session.iter_mut().for_each(|session| session.roster.idle.retain(|other| *other != key));
        self.notify(key);
    }

    /// 10.1.2.4.1.1 step 25, and likewise when a participant leaves.
    pub(super) fn roster_changed(&mut self, seat: SeatId, joined: isize) {
        let Some(roster) = self.group.session.as_mut().map(|session| &mut session.roster) else { return };
        if roster.changes.len() == MAX_CHANGES {
            roster.changes.pop_front();
        }
        roster.changes.push_back(seat);
        (roster.total, roster.joined) = (roster.total + 1, roster.joined.saturating_add_signed(joined));
        std::mem::take(&mut roster.idle).into_iter().for_each(|key| self.notify(key));
    }

    pub(super) fn on_subscription_event(
        &mut self,
        key: Key<Subscription>,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        match event {
            Event::Request(request) if request.method == Method::Subscribe => {
                self.grant_subscription(key, request.transaction, incoming)
            }
            Event::Request(request) => self.cx.refuse(request.transaction, Refusal::MethodNotAllowed),
            Event::Response(response) if response.is_success() => {
                self.tables
                    .subscriptions
                    .get_mut(key)
                    .into_iter()
                    .for_each(|subscription| subscription.notifying = false);
                self.notify(key);
            }
            Event::Response(response) if !response.is_final() => {}
            _ => self.end_subscription(key),
        }
    }

    pub(super) fn end_subscription(&mut self, key: Key<Subscription>) {
        if let Some(subscription) = self.tables.subscriptions.remove(key) {
            self.cx.stack.hang_up(subscription.leg);
            self.group[subscription.seat].subscriptions.retain(|other| *other != key);
            self.group
                .session
                .iter_mut()
                .for_each(|session| session.roster.idle.retain(|other| *other != key));
        }
    }

    /// The members to report next, and whether they replace all that the subscriber knew.
    fn next_report(&mut self, key: Key<Subscription>) -> Option<(ConferenceState, Vec<SeatId>)> {
        let (subscription, roster) =
            (self.tables.subscriptions.get(key)?, &self.group.session.as_ref()?.roster);
        let missed = (roster.total - subscription.seen) as usize;
        let afresh = missed > 0 && (roster.joined <= USERS_PER_NOTIFY || missed > roster.changes.len());
        let (state, seats, seen, resume_at) = match if afresh { Some(0) } else { subscription.resume_at } {
            Some(first) => {
                let mut present = self.group.seat_ids().skip(first).filter(|seat| self.is_in_call(*seat));
                let seats = present.by_ref().take(USERS_PER_NOTIFY).collect();
                let (state, seen) = if first == 0 {
                    (ConferenceState::Full, roster.total)
                } else {
                    (ConferenceState::Partial, subscription.seen)
                };
                (state, seats, seen, present.next().map(|seat| seat.0))
            }
            None if missed == 0 => return None,
            None => {
                let seats: Vec<_> = roster
                    .changes
                    .iter()
                    .skip(roster.changes.len() - missed)
                    .take(USERS_PER_NOTIFY)
                    .copied()
                    .collect();
                let seen = subscription.seen + seats.len() as u64;
                (ConferenceState::Partial, seats, seen, None)
            }
        };
        let subscription = self.tables.subscriptions.get_mut(key)?;
        (subscription.seen, subscription.resume_at, subscription.notifying) = (seen, resume_at, true);
        subscription.version += 1;
        Some((state, seats))
    }

    /// 10.1.3.4.2.
    fn notify(&mut self, key: Key<Subscription>) {
        if self.tables.subscriptions.get(key).is_none_or(|subscription| subscription.notifying) {
            return;
        }
        let Some((state, seats)) = self.next_report(key) else {
            return self.group.session.iter_mut().for_each(|session| session.roster.idle.push(key));
        };
        let (Some(subscription), Some(session)) = (self.tables.subscriptions.get(key), &self.group.session)
        else {
            return;
        };
        let (group, subscriber, mut draft) =
            (self.group.document.id.as_str(), self.group[subscription.seat].member.id.as_str(), Draft::new());
        match (subscription.expires - self.cx.clock.now).as_secs() {
            0 => draft.header(HeaderName::SubscriptionState, "terminated;reason=timeout"),
            seconds => draft.joined(
                HeaderName::SubscriptionState,
                &["active;expires=", itoa::Buffer::new().format(seconds)],
            ),
        };
        draft.contact(&session.identity, FOCUS_TAGS).number(HeaderName::Expires, DEFAULT_EXPIRES.into());
        draft.address(HeaderName::PAssertedIdentity, &self.cx.directory.settings.identities.controlling);
        draft.header(HeaderName::PPreferredService, ICSI);
        draft.info(&McpttInfo {
            request_uri: Some(subscriber.into()),
            calling_group_id: Some(group.into()),
            ..McpttInfo::default()
        });
        let users = seats.iter().map(|seat| {
            let (member, status) = (
                &self.group[*seat].member,
                if self.is_in_call(*seat) { EndpointStatus::Connected } else { EndpointStatus::Disconnected },
            );
            ConferenceUser { entity: member.id.as_str(), endpoint: &member.user.public_identity, status }
        });
        let document = ConferenceInfo { entity: group, version: subscription.version, state };
        draft.part_with(media_type::CONFERENCE_INFO, "", |out| document.write(users, out));
        if self.cx.stack.request(subscription.leg, Method::Notify, draft, None).is_err() {
            self.end_subscription(key);
        }
    }
}
