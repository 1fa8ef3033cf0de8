//! What happens to users from outside: an operator's questions, a reload, a restart.

use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use super::account::{Account, Expiry, Served};
use super::affiliation::Status;
use super::bindings::Bound;
use super::settings::Settings;
use crate::base::{ClientId, Flow, GroupId, ListenerId, UserId};
use crate::directory::{Directory, User};
use crate::function::{
    AffiliationRecord, BindingRecord, BindingSource, Context, HopRecord, Record, SettingsRecord, UserRecord,
};
use crate::participating::Participating;
use crate::participating::registration::is_served_here;
use crate::stack::Hop;
use crate::wire::xml::AffiliationStatus;

/// Groups are restored after users, and must be before they hear of what lapsed meanwhile.
const RESTORE_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Serialize)]
pub struct UserSummary {
    pub id: UserId,
    pub public_identity: Arc<str>,
    pub bound: bool,
    pub bindings: Vec<BindingSummary>,
    pub affiliations: Vec<AffiliationSummary>,
}

#[derive(Clone, Debug, Serialize)]
pub struct BindingSummary {
    pub uri: Arc<str>,
    pub client: Option<ClientId>,
    /// The next hop.
    pub via: String,
    /// In seconds.
    pub expires_in: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct AffiliationSummary {
    pub group: GroupId,
    pub client: Option<ClientId>,
    pub status: &'static str,
}

impl Participating {
    /// For the core that owns the user.
    pub fn summary(&self, cx: &Context, id: &UserId) -> Option<UserSummary> {
        let user = cx.directory.user(id.as_str())?;
        let unused = Account::new(user.clone());
        let account = self.users.accounts.get(&user.id).unwrap_or(&unused);
        let bindings = account.bindings.iter().map(|binding| BindingSummary {
            uri: binding.uri.clone(),
            client: binding.client.clone(),
            via: match binding.next_hop(&cx.directory) {
                Hop::Flow(flow) => format!("{}:{}", flow.transport.name(), flow.peer),
                Hop::Destination(destination) => destination.to_string(),
                Hop::Link(_) => String::new(),
            },
            expires_in: binding.expiry.seconds_left(cx.clock.now),
        });
        let clients = account.reported_clients(&None);
        let affiliations = clients.iter().flat_map(|client| {
            account.affiliations_of(client).map(|(group, status)| AffiliationSummary {
                group: group.clone(),
                client: client.clone(),
                status: AffiliationStatus::from(status).as_str(),
            })
        });
        Some(UserSummary {
            id: user.id.clone(),
            public_identity: user.public_identity.clone(),
            bound: cx.is_bound(user),
            bindings: bindings.collect(),
            affiliations: affiliations.collect(),
        })
    }

    pub fn reload(&mut self, cx: &mut Context) {
        let mut ids: Vec<_> = self.users.accounts.keys().cloned().collect();
        // The table's order differs from run to run, and a simulation must not.
        ids.sort_unstable();
        for id in ids {
            let user = cx.directory.user(id.as_str()).filter(|user| is_served_here(user)).cloned();
            self.users.serve_existing(cx, &id, |served| served.follow(user));
        }
    }

    /// The records of the users that this core owns.
    pub fn restore(&mut self, cx: &mut Context, records: Vec<Record>) {
        for record in records {
            let Record::User(id, record) = record else { continue };
            match cx.directory.user(id.as_str()).filter(|user| is_served_here(user)).cloned() {
                Some(user) => self.users.serve(cx, &user, |served| served.restore(record)),
                None => cx.record(|| Record::User(id, UserRecord::default())),
            }
        }
    }
}

impl Served<'_> {
    /// Takes on a new profile, or the lack of one.
    fn follow(&mut self, user: Option<Arc<User>>) {
        let Some(user) = user else {
            let former = Arc::make_mut(&mut self.account.user);
            former.affiliated_from_start.clear();
            self.drop_what_lapsed();
            self.unbind(|_| true);
            return self.forget(|_| true);
        };
        let former = std::mem::replace(&mut self.account.user, user.clone());
        self.changed.affiliations |= former.affiliated_from_start != user.affiliated_from_start;
        if former.public_identity != user.public_identity {
            self.unbind(|binding| binding.public_identity == former.public_identity);
        }
        self.drop_what_lapsed();
        // The outbound proxy may be another.
        self.update_registry();
    }

    /// Ends what the configuration no longer allows, as far as it is known here. Our own controlling
    /// function sees that for itself, and a PUBLISH would take the client out of a call in progress.
    fn drop_what_lapsed(&mut self) {
        let (directory, user) = (self.cx.directory.clone(), self.account.user.clone());
        self.forget_groups(|group| {
            let document = directory.group(group.as_str());
            document
                .is_none_or(|document| document.peer.is_none() && document.member(user.id.as_str()).is_none())
        });
        for (group, standing) in &mut self.account.groups {
            if standing.withdrawn && !user.affiliated_from_start.contains(group) {
                (standing.withdrawn, self.changed.affiliations) = (false, true);
            }
        }
    }

    fn restore(&mut self, record: UserRecord) {
        let (clock, directory) = (self.cx.clock, self.cx.directory.clone());
        let bindings = record.bindings.into_iter().map(|binding| {
            let BindingRecord { source, client, public_identity, uri, routes, hop, expires } = binding;
            let (hop, expiry) = (restored_hop(&directory, hop), Expiry::restored(clock, expires));
            Bound { source, client, public_identity, uri, routes, hop, expiry }
        });
        let settings =
            record.settings.into_iter().map(|SettingsRecord { client, entity_tag, answer_mode, expires }| {
                Settings { client, entity_tag, answer_mode, expiry: Expiry::restored(clock, expires) }
            });
        (self.account.bindings, self.account.settings) = (bindings.collect(), settings.collect());
        for AffiliationRecord { group, clients, withdrawn } in record.affiliations {
            let standing = self.account.standing(&group);
            clients.iter().for_each(|client| standing.set(client, Status::Affiliated));
            standing.withdrawn = withdrawn;
        }
        self.expire();
        self.drop_what_lapsed();
        for standing in self.account.groups.values_mut().filter(|standing| standing.dealings.outdated) {
            standing.dealings.defer();
            self.account.retry_at = Some(clock.now + RESTORE_GRACE);
        }
        self.update_registry();
    }
}

impl Account {
    pub fn record(&self, directory: &Directory) -> Record {
        let bindings = self.bindings.iter().filter_map(|binding| {
            let Bound { source, client, public_identity, uri, routes, hop, expiry } = binding;
            Some(BindingRecord {
                source: BindingSource::clone(source),
                client: client.clone(),
                public_identity: public_identity.clone(),
                uri: uri.clone(),
                routes: routes.clone(),
                hop: recorded_hop(directory, hop)?,
                expires: expiry.wall,
            })
        });
        let settings = self.settings.iter().map(|settings| SettingsRecord {
            client: settings.client.clone(),
            entity_tag: settings.entity_tag,
            answer_mode: settings.answer_mode,
            expires: settings.expiry.wall,
        });
        // What the controlling function has agreed to, and so will have stored itself.
        let affiliations = self.groups.iter().map(|(group, standing)| {
            let agreed = standing.clients.iter().filter(|(_, status)| *status == Status::Affiliated);
            let clients = agreed.map(|(client, _)| client.clone()).collect();
            AffiliationRecord { group: group.clone(), clients, withdrawn: standing.withdrawn }
        });
        let record = UserRecord {
            bindings: bindings.collect(),
            settings: settings.collect(),
            affiliations: affiliations.filter(|own| own.withdrawn || !own.clients.is_empty()).collect(),
        };
        Record::User(self.user.id.clone(), record)
    }
}

fn recorded_hop(directory: &Directory, hop: &Hop) -> Option<HopRecord> {
    match hop {
        Hop::Destination(destination) => Some(HopRecord::Destination(destination.clone())),
        Hop::Flow(flow) => {
            let local = directory.settings.server.listen.get(usize::from(flow.listener.0))?.address;
            Some(HopRecord::Flow { transport: flow.transport, local, peer: flow.peer })
        }
        Hop::Link(_) => None,
    }
}

/// The listeners may have changed, and a connection is gone.
fn restored_hop(directory: &Directory, hop: HopRecord) -> Hop {
    let (transport, local, peer) = match hop {
        HopRecord::Destination(destination) => return Hop::Destination(destination),
        HopRecord::Flow { transport, local, peer } => (transport, local, peer),
    };
    let listeners = directory.settings.server.listen.iter().enumerate();
    let best = listeners.max_by_key(|(_, listener)| {
        let own = listener.address;
        (
            listener.transport == transport,
            own.is_ipv4() == peer.is_ipv4(),
            own.ip() == local.ip(),
            own == local,
        )
    });
    let listener = ListenerId(best.map_or(0, |(index, _)| index as u8));
    Hop::Flow(Flow { transport, listener, peer, connection: None })
}
