//! TS 24.379 9.2.2.2.6 and 9.2.2.2.7: agreeing a user's affiliations with each controlling function.
//!
//! A PUBLISH lists all the user's clients in one group, and one is in progress at most, so the last
//! to arrive is the true one. While a client watches its affiliations, we watch them at their source.

use std::time::Duration;

use super::Users;
use super::account::Served;
use super::affiliation::Status;
use crate::base::{GroupId, Key, Lane, UserId};
use crate::function::presence::{FOR_EVER, client_name, describe_member};
use crate::function::{Bodies, Context, ICSI, Incoming, Owner, TAGS, Usage, media_type};
use crate::stack::{Draft, Event, LegId, Outgoing, Response};
use crate::wire::sip::{HeaderName, Method};
use crate::wire::xml::{Affiliation, McpttInfo};

const RETRY_AFTER: Duration = Duration::from_secs(5);
const MAX_ATTEMPTS: u8 = 4;

/// A PUBLISH of ours in progress, or a subscription.
pub struct Errand {
    user: UserId,
    group: GroupId,
    leg: Option<LegId>,
}

/// How things stand between us and one controlling function about one user.
#[derive(Default)]
pub struct Dealings {
    /// It has yet to be sent the present list.
    pub outdated: bool,
    pub publishing: bool,
    /// In a row.
    failures: u8,
    watch: Watch,
    /// Its last NOTIFY lacked a client, so the list has been sent again.
    disputed: bool,
}

#[derive(Clone, Copy, Default)]
enum Watch {
    #[default]
    Idle,
    Active(Key<Errand>),
    /// The controlling function will not have it. It is asked again after the next PUBLISH.
    Ended,
}

impl Dealings {
    pub fn are_settled(&self) -> bool {
        !self.outdated && !self.publishing
    }

    pub fn are_over(&self) -> bool {
        self.are_settled() && !matches!(self.watch, Watch::Active(_))
    }

    /// Holds the next PUBLISH back until the account's time for retries.
    pub fn defer(&mut self) {
        self.failures += 1;
    }
}

impl Users {
    pub(super) fn on_errand_event(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        event: Event,
        incoming: &Incoming<'_>,
    ) {
        let Some((key, errand)) = owner.key().and_then(|key| Some((key, self.tables.errands.get(key)?)))
        else {
            if let Event::Request(request) = event {
                cx.stack.respond(request.transaction, 481, Draft::new());
            }
            return;
        };
        let (user, group) = (errand.user.clone(), errand.group.clone());
        self.serve_existing(cx, &user, |served| match event {
            Event::Response(response) if response.method == Method::Publish && response.is_final() => {
                served.tables.errands.remove(key);
                served.on_published(&group, response, incoming);
            }
            Event::Request(request) => {
                served.cx.stack.respond(request.transaction, 200, Draft::new());
                served.on_notified(&group, incoming);
            }
            Event::Ended(..) => {
                served.tables.errands.remove(key);
                served.account.standing(&group).dealings.watch = Watch::Ended;
            }
            _ => {}
        });
    }
}

impl Served<'_> {
    pub fn tell_controlling_functions(&mut self) {
        let waits = self.account.retry_at.is_some();
        let is_due = |own: &Dealings| own.outdated && !own.publishing && !(waits && own.failures > 0);
        let due = self.account.groups.iter().filter(|(_, standing)| is_due(&standing.dealings));
        for group in due.map(|(group, _)| group.clone()).collect::<Vec<_>>() {
            self.publish(&group);
        }
    }

    /// 9.2.2.2.6.
    fn publish(&mut self, group: &GroupId) {
        let (user, any_client) = (self.account.user.id.clone(), self.account.is_preaffiliated(group));
        let mut draft = self.request_about(group);
        let standing = self.account.standing(group);
        for (_, status) in &mut standing.clients {
            if let Status::Claimed { published } = status {
                *published = true;
            }
        }
        let clients: Vec<_> = if any_client { vec![&None] } else { standing.wanted().collect() };
        draft.number(HeaderName::Expires, if clients.is_empty() { 0 } else { FOR_EVER.into() });
        let listed =
            |client| Affiliation { target: client_name(client, &user).into(), status: None, expires: None };
        describe_member(&mut draft, group, &user, clients.into_iter().map(listed).collect());
        standing.dealings.outdated = false;
        match self.start_errand(Method::Publish, group, draft) {
            Some(_) => self.account.standing(group).dealings.publishing = true,
            None => self.drop_clients(group, |_| true),
        }
    }

    fn on_published(&mut self, group: &GroupId, response: Response, incoming: &Incoming<'_>) {
        let any_client = self.account.is_preaffiliated(group);
        let dealings = &mut self.account.standing(group).dealings;
        dealings.publishing = false;
        if response.is_success() {
            dealings.failures = 0;
            if matches!(dealings.watch, Watch::Ended) {
                dealings.watch = Watch::Idle;
            }
            if !dealings.outdated {
                self.settle(group, any_client);
            }
        } else if !matches!(response.status, 408 | 480 | 500..600) {
            dealings.failures = 0;
            self.drop_clients(group, |_| true);
        } else if dealings.failures + 1 < MAX_ATTEMPTS {
            // It may have taken effect or not, so what remains is sent again.
            dealings.defer();
            dealings.outdated = true;
            self.account.retry_at.get_or_insert(self.cx.clock.now + RETRY_AFTER);
            if !incoming.headers.contains(HeaderName::RetryAfter) {
                self.drop_clients(group, |status| status == Status::Affiliating);
            }
        } else {
            dealings.failures = 0;
            self.drop_clients(group, |status| status != Status::Affiliated);
            let user = self.account.user.id.as_str();
            tracing::warn!(
                user,
                group = group.as_str(),
                status = response.status,
                "affiliation not delivered"
            );
        }
    }

    /// The controlling function has taken the present list.
    fn settle(&mut self, group: &GroupId, any_client: bool) {
        let changed = &mut self.changed.affiliations;
        self.account.standing(group).clients.retain_mut(|(_, status)| {
            *changed |= matches!(status, Status::Affiliating | Status::Deaffiliating);
            if *status == Status::Affiliating {
                *status = Status::Affiliated;
            }
            *status != Status::Deaffiliating && !any_client
        });
    }

    /// A claim is left to the request that made it.
    fn drop_clients(&mut self, group: &GroupId, which: impl Fn(Status) -> bool) {
        let any_client = self.account.is_preaffiliated(group);
        let standing = self.account.standing(group);
        let is_dropped = |status: Status| which(status) && !matches!(status, Status::Claimed { .. });
        for (_, status) in standing.clients.extract_if(.., |(_, status)| is_dropped(*status)) {
            // It was to bring back an affiliation from the configuration.
            standing.withdrawn |= any_client && status == Status::Affiliating;
            self.changed.affiliations = true;
        }
    }

    /// 9.2.2.2.7.
    pub fn watch_controlling_functions(&mut self) {
        let (watched, mut starting) = (self.is_watched(), Vec::new());
        for (group, standing) in &mut self.account.groups {
            let wanted = watched && standing.clients.iter().any(|(_, status)| *status == Status::Affiliated);
            match (standing.dealings.watch, wanted) {
                (Watch::Idle, true) => starting.push(group.clone()),
                (Watch::Active(key), false) => {
                    let leg = self.tables.errands.remove(key).and_then(|errand| errand.leg);
                    leg.inspect(|leg| self.cx.stack.hang_up(*leg));
                    standing.dealings.watch = Watch::Idle;
                }
                _ => {}
            }
        }
        for group in starting {
            let mut draft = self.request_about(&group);
            draft.number(HeaderName::Expires, FOR_EVER.into()).header(HeaderName::Accept, media_type::PIDF);
            draft.contact("participating", TAGS);
            let errand = self.start_errand(Method::Subscribe, &group, draft);
            self.account.standing(&group).dealings.watch = errand.map_or(Watch::Ended, Watch::Active);
        }
    }

    /// A NOTIFY that lacks a client may only be older than our PUBLISH, so it is believed the second time.
    fn on_notified(&mut self, group: &GroupId, notify: &Incoming<'_>) {
        let Ok(Some(listed)) = notify.affiliated_clients(group, &self.account.user.id) else { return };
        let standing = self.account.standing(group);
        if !standing.dealings.are_settled() {
            return;
        }
        let is_missing = |(client, status): &(_, Status)| {
            *status == Status::Affiliated && !listed.contains(client) && !listed.contains(&None)
        };
        let any_missing = standing.clients.iter().any(is_missing);
        if any_missing && standing.dealings.disputed {
            standing.clients.retain(|entry| !is_missing(entry));
            self.changed.affiliations = true;
        }
        standing.dealings.disputed = any_missing && !standing.dealings.disputed;
        standing.dealings.outdated = standing.dealings.disputed;
    }

    fn request_about(&self, group: &GroupId) -> Draft {
        let (identity, mut draft) = (&self.cx.directory.settings.identities.originating, Draft::new());
        draft.address(HeaderName::From, identity).address(HeaderName::PAssertedIdentity, identity);
        draft.header(HeaderName::PAssertedService, ICSI).header(HeaderName::Event, "presence");
        draft.info(&McpttInfo {
            request_uri: Some(group.as_str().into()),
            calling_user_id: Some(self.account.user.id.as_str().into()),
            ..McpttInfo::default()
        });
        draft
    }

    /// `None` when the group has no controlling function that we know of.
    fn start_errand(&mut self, method: Method, group: &GroupId, draft: Draft) -> Option<Key<Errand>> {
        let directory = self.cx.directory.clone();
        let document = directory.group(group.as_str()).map(|document| &**document);
        let target = self.cx.controlling_function(&directory, document).ok()?;
        Some(self.tables.errands.insert_with(|key| {
            let request = Outgoing {
                method,
                target,
                owner: Usage::Affiliating.of(key),
                relayed: None,
                lane: Lane::Ordinary,
            };
            Errand {
                user: self.account.user.id.clone(),
                group: group.clone(),
                leg: self.cx.stack.send(request, draft),
            }
        }))
    }
}
