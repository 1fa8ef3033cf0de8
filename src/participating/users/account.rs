//! What the participating function knows of one user, and what follows any change to it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::affiliation::Standing;
use super::bindings::Bound;
use super::settings::Settings;
use super::subscriptions::Subscription;
use super::{Tables, UserRequest};
use crate::base::{Clock, GroupId, Instant, Key, TimerId};
use crate::directory::User;
use crate::function::{Context, Refusal};
use crate::stack::Draft;

pub struct Account {
    pub user: Arc<User>,
    /// The one refreshed last is last. At most `auth.max_authorizations`, as are the settings.
    pub bindings: Vec<Bound>,
    pub settings: Vec<Settings>,
    /// An affiliation from the configuration is here only while there is more to say of it.
    pub groups: BTreeMap<GroupId, Standing>,
    pub subscriptions: Vec<Key<Subscription>>,
    /// When the controlling functions that are still to be told of a change are tried again.
    pub retry_at: Option<Instant>,
    pub keep_alive_at: Option<Instant>,
    timer: Option<TimerId>,
}

impl Account {
    pub fn new(user: Arc<User>) -> Account {
        Account {
            user,
            bindings: Vec::new(),
            settings: Vec::new(),
            groups: BTreeMap::new(),
            subscriptions: Vec::new(),
            retry_at: None,
            keep_alive_at: None,
            timer: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.timer.is_none() && self.groups.is_empty() && self.subscriptions.is_empty()
    }
}

/// The end of a lifetime on both clocks: one for the timer, the other for the journal.
#[derive(Clone, Copy)]
pub struct Expiry {
    pub at: Instant,
    pub wall: SystemTime,
}

impl Expiry {
    pub fn after(clock: Clock, seconds: u64) -> Expiry {
        let lifetime = Duration::from_secs(seconds);
        Expiry { at: clock.now + lifetime, wall: clock.wall + lifetime }
    }

    pub fn restored(clock: Clock, wall: SystemTime) -> Expiry {
        Expiry { at: clock.now + wall.duration_since(clock.wall).unwrap_or_default(), wall }
    }

    pub fn seconds_left(self, now: Instant) -> u64 {
        (self.at - now).as_millis().div_ceil(1000) as u64
    }
}

/// One user, with everything that a procedure on it needs. The procedures are its methods.
pub struct Served<'a> {
    pub cx: &'a mut Context,
    pub account: &'a mut Account,
    pub(super) tables: &'a mut Tables,
    pub changed: Changed,
}

#[derive(Clone, Copy, Default)]
pub struct Changed {
    pub bindings: bool,
    pub settings: bool,
    pub affiliations: bool,
}

impl<'a> Served<'a> {
    pub(super) fn new(cx: &'a mut Context, account: &'a mut Account, tables: &'a mut Tables) -> Self {
        Served { cx, account, tables, changed: Changed::default() }
    }

    /// Gives the 200.
    pub fn perform(&mut self, request: UserRequest) -> Result<Draft, Refusal> {
        match request {
            UserRequest::Register(registration) => self.register(registration),
            UserRequest::ThirdParty { logon, client, seconds } => {
                self.register_by_core(logon, client, seconds)
            }
            UserRequest::Settings(change) => self.publish_settings(change),
            UserRequest::Affiliations(change) => self.publish_affiliations(change),
        }
    }

    pub fn on_timer(&mut self) {
        let now = self.cx.clock.now;
        self.account.retry_at.take_if(|at| *at <= now);
        self.expire();
        if self.account.keep_alive_at.take_if(|at| *at <= now).is_some() {
            self.keep_alive();
        }
    }

    pub fn expire(&mut self) {
        let now = self.cx.clock.now;
        self.unbind(|binding| binding.expiry.at <= now);
        self.drop_settings(|settings| settings.expiry.at <= now);
    }

    /// The registry comes first, since a controlling function may answer a PUBLISH with an INVITE.
    pub fn commit(mut self) {
        if self.changed.bindings || self.changed.settings {
            self.update_registry();
        }
        self.tell_controlling_functions();
        self.notify_subscribers();
        self.watch_controlling_functions();
        self.account.groups.retain(|_, standing| !standing.is_void());
        if self.changed.bindings || self.changed.settings || self.changed.affiliations {
            self.cx.record(|| self.account.record(&self.cx.directory));
        }
        self.schedule();
    }

    fn schedule(&mut self) {
        self.schedule_keep_alive();
        let Account { user, bindings, settings, retry_at, keep_alive_at, timer, .. } = &mut *self.account;
        let expiries =
            bindings.iter().map(|binding| binding.expiry).chain(settings.iter().map(|own| own.expiry));
        match expiries.map(|expiry| expiry.at).chain(*retry_at).chain(*keep_alive_at).min() {
            Some(deadline) => self.tables.timers.restart(timer, deadline, user.id.clone()),
            None => self.tables.timers.stop(timer),
        }
    }
}
