//! TS 24.379 9.2.2.2: the groups that a user's clients are affiliated to.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use siphasher::sip::SipHasher13;

use super::Client;
use super::account::{Account, Served};
use super::errands::Dealings;
use super::settings::published;
use crate::base::{GroupId, Set};
use crate::function::Refusal;
use crate::function::presence::MAX_AFFILIATED_CLIENTS;
use crate::stack::Draft;
use crate::wire::xml::AffiliationStatus;

/// N2 for the PUBLISH of a user who has none: about what one NOTIFY can carry.
pub(super) const MAX_GROUPS: usize = 256;

#[derive(Debug)]
pub struct AffiliationChange {
    pub wanted: Wanted,
    pub p_id: Option<Arc<str>>,
    pub if_match: Option<u64>,
    /// Zero empties the client's set.
    pub seconds: u32,
}

#[derive(Debug)]
pub enum Wanted {
    Groups(Client, Vec<GroupId>),
    /// No document: the set that the entity tag stands for.
    AsTagged,
    /// The document is accepted and changes nothing.
    OfAnotherUser,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// 9.2.2.2.12: it stands or falls with a request in progress. `published` once a PUBLISH has
    /// listed it, after which the controlling function will not undo it by itself.
    Claimed {
        published: bool,
    },
    Affiliating,
    Affiliated,
    Deaffiliating,
}

impl From<Status> for AffiliationStatus {
    fn from(status: Status) -> AffiliationStatus {
        match status {
            Status::Claimed { .. } | Status::Affiliating => AffiliationStatus::Affiliating,
            Status::Affiliated => AffiliationStatus::Affiliated,
            Status::Deaffiliating => AffiliationStatus::Deaffiliating,
        }
    }
}

/// One user's standing with one group.
#[derive(Default)]
pub struct Standing {
    pub clients: Vec<(Client, Status)>,
    /// The user has undone an affiliation that the configuration gave.
    pub withdrawn: bool,
    pub dealings: Dealings,
}

impl Standing {
    pub fn status(&self, client: &Client) -> Option<Status> {
        self.clients.iter().find(|(other, _)| other == client).map(|(_, status)| *status)
    }

    pub fn set(&mut self, client: &Client, status: Status) {
        self.clients.retain(|(other, _)| other != client);
        if self.clients.len() >= MAX_AFFILIATED_CLIENTS {
            self.clients.remove(0);
            self.dealings.outdated = true;
        }
        self.clients.push((client.clone(), status));
    }

    /// The clients that are affiliated or on their way to it.
    pub fn wanted(&self) -> impl Iterator<Item = &Client> {
        self.clients.iter().filter(|(_, status)| *status != Status::Deaffiliating).map(|(client, _)| client)
    }

    /// True when any client was affiliated.
    fn deaffiliate(&mut self, which: impl Fn(&Client) -> bool) -> bool {
        let leaving = self
            .clients
            .iter_mut()
            .filter(|(client, status)| *status != Status::Deaffiliating && which(client));
        let any = leaving.map(|(_, status)| *status = Status::Deaffiliating).count() > 0;
        self.dealings.outdated |= any;
        any
    }

    pub fn is_void(&self) -> bool {
        self.clients.is_empty() && !self.withdrawn && self.dealings.are_over()
    }
}

impl Account {
    /// Whether the configuration's affiliation of every client holds.
    pub fn is_preaffiliated(&self, group: &GroupId) -> bool {
        self.user.affiliated_from_start.contains(group)
            && !self.groups.get(group).is_some_and(|own| own.withdrawn)
    }

    pub fn preaffiliated(&self) -> impl Iterator<Item = &GroupId> {
        let configured = self.user.affiliated_from_start.iter();
        configured.filter(|group| !self.groups.get(*group).is_some_and(|own| own.withdrawn))
    }

    /// What N2 counts: the distinct groups over all clients.
    pub fn affiliated_groups(&self) -> Set<GroupId> {
        let explicit = self.groups.iter().filter(|(_, standing)| standing.wanted().next().is_some());
        explicit.map(|(group, _)| group).chain(self.preaffiliated()).cloned().collect()
    }

    pub fn standing(&mut self, group: &GroupId) -> &mut Standing {
        self.groups.entry(group.clone()).or_default()
    }

    /// The clients that have logged on or have an affiliation.
    pub fn known_clients(&self) -> Vec<Client> {
        let mut clients = self.clients();
        clients.extend(
            self.groups.values().flat_map(|standing| &standing.clients).map(|(client, _)| client.clone()),
        );
        clients.sort_unstable();
        clients.dedup();
        clients
    }
}

/// The half of an entity tag that names the client. It needs no state, so it outlives a restart.
fn tag_of(client: &Client) -> u32 {
    let mut hasher = SipHasher13::new();
    client.hash(&mut hasher);
    hasher.finish() as u32
}

impl Served<'_> {
    /// 9.2.2.2.3. The outcome comes only by NOTIFY.
    pub fn publish_affiliations(&mut self, change: AffiliationChange) -> Result<Draft, Refusal> {
        let AffiliationChange { wanted, p_id, if_match, seconds } = change;
        let is_tagged = |client: &Client| if_match.is_none_or(|tag| tag as u32 == tag_of(client));
        let (client, groups) = match wanted {
            Wanted::Groups(client, groups) => (Some(client).filter(is_tagged), Some(groups)),
            Wanted::AsTagged => (self.account.known_clients().into_iter().find(is_tagged), None),
            Wanted::OfAnotherUser => return Ok(published(Draft::new(), self.cx.random.u64(), seconds)),
        };
        let client = client.ok_or(Refusal::UnknownEntityTag)?;
        if let Some(groups) = if seconds == 0 { Some(Vec::new()) } else { groups } {
            self.replace_affiliations(&client, &groups);
            self.echo(p_id);
        }
        let entity_tag = u64::from(self.cx.random.u32()) << 32 | u64::from(tag_of(&client));
        Ok(published(Draft::new(), entity_tag, seconds))
    }

    /// What was affiliated without a client ID is taken to be this client's, or none could undo it.
    fn replace_affiliations(&mut self, client: &Client, groups: &[GroupId]) {
        let wanted: Set<_> = groups.iter().collect();
        let given_up: Vec<_> =
            self.account.preaffiliated().filter(|group| !wanted.contains(group)).cloned().collect();
        let clients = self.account.clients();
        for group in &given_up {
            // The user's other clients keep what the configuration gave them.
            let standing = self.account.standing(group);
            clients.iter().chain([client]).for_each(|client| standing.set(client, Status::Affiliated));
            standing.withdrawn = true;
        }
        for (_, standing) in self.account.groups.iter_mut().filter(|(group, _)| !wanted.contains(group)) {
            standing.deaffiliate(|other| other == client || other.is_none());
        }
        self.affiliate(client, groups);
        self.changed.affiliations = true;
    }

    /// Adds groups in their order, as far as N2 allows.
    fn affiliate(&mut self, client: &Client, groups: &[GroupId]) {
        let (user, mut counted) = (self.account.user.clone(), self.account.affiliated_groups());
        let limit = user.max_affiliations.unwrap_or(MAX_GROUPS + user.affiliated_from_start.len());
        for group in groups {
            if self.account.is_preaffiliated(group) || (!counted.contains(group) && counted.len() >= limit) {
                continue;
            }
            // Groups that are on their way out take room too.
            if !self.account.groups.contains_key(group) && self.account.groups.len() >= limit + MAX_GROUPS {
                continue;
            }
            counted.insert(group.clone());
            let standing = self.account.standing(group);
            if standing.withdrawn
                || !matches!(standing.status(client), Some(Status::Affiliating | Status::Affiliated))
            {
                standing.clients.retain(|(other, _)| other.is_some());
                standing.set(client, Status::Affiliating);
                (standing.withdrawn, standing.dealings.outdated) = (false, true);
                self.changed.affiliations = true;
            }
        }
    }

    /// A client has logged on: the `<ImplicitAffiliations>` of 7.3. The user's other groups are
    /// told again too, so that one in an emergency calls the client in.
    pub fn welcome(&mut self, client: &Client) {
        for group in self.account.affiliated_groups() {
            self.account.standing(&group).dealings.outdated = true;
        }
        let user = self.account.user.clone();
        self.affiliate(client, &user.implicit_affiliations);
    }

    /// An affiliation from the configuration belongs to no one client, and stays.
    pub fn deaffiliate_clients(&mut self, which: impl Fn(&Client) -> bool) {
        for standing in self.account.groups.values_mut() {
            self.changed.affiliations |= standing.deaffiliate(&which);
        }
    }

    pub fn forget_groups(&mut self, which: impl Fn(&GroupId) -> bool) {
        for (_, standing) in self.account.groups.iter_mut().filter(|(group, _)| which(group)) {
            self.changed.affiliations |= !std::mem::take(&mut standing.clients).is_empty();
            standing.dealings.outdated = false;
        }
    }
}
