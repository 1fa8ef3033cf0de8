//! A client's subscriptions to its user's affiliations (TS 24.379 9.2.2.2.4, 9.2.2.2.5) and
//! service settings (7.3.6).

use std::sync::Arc;

use super::account::{Account, Served};
use super::affiliation::Status;
use super::{Client, Users};
use crate::base::{GroupId, Key, UserId};
use crate::directory::{AnswerMode, User};
use crate::function::presence::client_name;
use crate::function::{Context, Incoming, Notifier, Owner, Refusal, Urgency, Usage, media_type};
use crate::participating::Participating;
use crate::stack::{Arrival, Draft, Event, Hop, LegId, Target};
use crate::wire::sip::HeaderName;
use crate::wire::xml::{self, PocEntity, PocSettings, Presence, PresenceForm, PresenceTuple};

/// Past this many for each client that a user may have, the oldest ends.
const SUBSCRIPTIONS_PER_CLIENT: usize = 2;

pub struct Subscription {
    user: UserId,
    client: Client,
    package: Package,
    notifier: Notifier,
    /// Of the latest PUBLISH, until its outcome has been notified.
    p_id: Option<Arc<str>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Package {
    Affiliations,
    Settings,
}

impl Participating {
    pub(in crate::participating) fn subscribe_to_user(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        leg: LegId,
        subscribe: &Incoming<'_>,
        user: &Arc<User>,
    ) -> Result<(), Refusal> {
        let owner = cx.placement.of_user(&user.id);
        if owner != cx.placement.here {
            cx.bridge(
                arrival,
                subscribe,
                Target::new(subscribe.line, Hop::Link(owner)),
                Urgency::Ordinary,
                None,
            );
            return Ok(());
        }
        cx.admit_subscription(self.users.tables.subscriptions.len())?;
        self.users.serve(cx, user, |served| {
            if served.account.subscriptions.len() >= SUBSCRIPTIONS_PER_CLIENT * served.most_clients() {
                served.end_subscription(served.account.subscriptions[0]);
            }
            let key = served.tables.subscriptions.insert(Subscription {
                user: user.id.clone(),
                client: subscribe.client_id(),
                package: if subscribe.is_event("presence") {
                    Package::Affiliations
                } else {
                    Package::Settings
                },
                notifier: Notifier::accept(served.cx, leg, arrival.transaction, subscribe),
                p_id: None,
            });
            served.cx.stack.adopt(leg, Usage::UserEvents.of(key));
            served.account.subscriptions.push(key);
        });
        Ok(())
    }
}

impl Users {
    pub(super) fn on_subscription_event(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let found = owner.key().and_then(|key| Some((key, self.tables.subscriptions.get_mut(key)?)));
        let Some((key, subscription)) = found else { return };
        let (lives, user) = (subscription.notifier.on_event(cx, event, incoming), subscription.user.clone());
        self.serve_existing(cx, &user, |served| {
            if !lives {
                served.end_subscription(key);
            }
        });
    }
}

impl Served<'_> {
    fn end_subscription(&mut self, key: Key<Subscription>) {
        self.account.subscriptions.retain(|other| *other != key);
        if let Some(subscription) = self.tables.subscriptions.remove(key) {
            subscription.notifier.hang_up(self.cx);
        }
    }

    pub fn is_watched(&self) -> bool {
        let mut subscriptions =
            self.account.subscriptions.iter().filter_map(|key| self.tables.subscriptions.get(*key));
        subscriptions.any(|subscription| subscription.package == Package::Affiliations)
    }

    pub fn echo(&mut self, p_id: Option<Arc<str>>) {
        for key in &self.account.subscriptions {
            self.tables.subscriptions.get_mut(*key).into_iter().for_each(|own| own.p_id = p_id.clone());
        }
    }

    /// The subscriptions of a user who has logged off end with the news that all is undone.
    pub fn notify_subscribers(&mut self) {
        let account = &*self.account;
        if account.subscriptions.is_empty() {
            return;
        }
        let settled = account.groups.values().all(|standing| standing.dealings.are_settled());
        let is_bound =
            self.cx.directory.user(account.user.id.as_str()).is_some_and(|user| self.cx.is_bound(user));
        for key in &account.subscriptions {
            let Some(Subscription { client, package, notifier, p_id, .. }) =
                self.tables.subscriptions.get_mut(*key)
            else {
                continue;
            };
            let changed = match package {
                Package::Affiliations => self.changed.affiliations,
                Package::Settings => self.changed.settings,
            };
            if settled && !is_bound {
                notifier.conclude();
            } else if changed {
                notifier.state_changed();
            }
            notifier.notify(self.cx, |cx, draft| {
                draft.address(HeaderName::PAssertedIdentity, &cx.directory.settings.identities.originating);
                match package {
                    Package::Affiliations => {
                        account.describe_affiliations(cx, client, p_id.as_deref(), draft)
                    }
                    Package::Settings => account.describe_settings(draft),
                }
                p_id.take_if(|_| settled);
            });
        }
    }
}

impl Account {
    /// The groups of one client, with those that the configuration gives to any.
    pub fn affiliations_of(&self, client: &Client) -> impl Iterator<Item = (&GroupId, Status)> {
        let status = |group: &GroupId| self.groups.get(group)?.status(client);
        let configured = self.preaffiliated().filter(move |group| status(group).is_none());
        let own = self.groups.iter().filter_map(|(group, standing)| Some((group, standing.status(client)?)));
        own.chain(configured.map(|group| (group, Status::Affiliated)))
    }

    /// The clients to report on. There is always one, for what the configuration gives.
    pub fn reported_clients(&self, asking: &Client) -> Vec<Client> {
        let mut clients = self.known_clients();
        if clients.is_empty() || (asking.is_some() && !clients.contains(asking)) {
            clients.push(asking.clone());
        }
        clients
    }

    /// 9.2.2.2.5.
    fn describe_affiliations(&self, cx: &Context, asking: &Client, p_id: Option<&str>, draft: &mut Draft) {
        let clients = self.reported_clients(asking);
        let tuples = clients.iter().map(|client| PresenceTuple {
            id: client_name(client, &self.user.id).into(),
            affiliations: self
                .affiliations_of(client)
                .map(|(group, status)| cx.notified(group.as_str(), Some(status.into())))
                .collect(),
        });
        let (entity, p_id) = (self.user.id.as_str().into(), p_id.map(Into::into));
        let document = Presence { form: PresenceForm::PerUser, entity, tuples: tuples.collect(), p_id };
        draft.part_with(media_type::PIDF, "", |out| document.write(out));
    }

    fn describe_settings(&self, draft: &mut Draft) {
        let entities = self.settings.iter().map(|settings| PocEntity {
            id: client_name(&settings.client, &self.user.id).into(),
            answer_mode: Some(match settings.answer_mode.unwrap_or(self.user.answer_mode) {
                AnswerMode::Automatic => xml::AnswerMode::Automatic,
                AnswerMode::Manual => xml::AnswerMode::Manual,
            }),
        });
        let document = PocSettings { entities: entities.collect() };
        draft.part_with(media_type::POC_SETTINGS, "", |out| document.write(out));
    }
}
