//! Follows the references between drafts and builds the snapshot.

use std::borrow::{Borrow, Cow};
use std::fmt::Display;
use std::hash::Hash;
use std::sync::Arc;

use super::Result;
use super::draft::{Definition, Document, Entry, GroupDraft, Groups, List, UserDraft, Users};
use super::source::Placed;
use super::syntax::{host_of, suggestion};
use crate::base::{Map, Set, UserId};
use crate::directory::{
    ConfigError, Directory, Group, Index, Location, Member, Peer, Service, Settings, User,
};
use crate::wire::sip::Uri;

pub fn link(
    settings: Settings,
    cpus_place: ConfigError,
    peers: Vec<Arc<Peer>>,
    mut users: Users<'_>,
    groups: Groups<'_>,
) -> Result<Directory> {
    let none = Document::default();
    let resolved =
        groups.items.iter().map(|draft| resolve(draft, &groups, &none)).collect::<Result<Vec<_>>>()?;
    for group in &resolved {
        enrol(group, &mut users)?;
    }
    for draft in &users.items {
        check_references(draft, &users, &groups, &resolved)?;
    }
    let public_identities = public_identities(&users)?;

    let List { items, positions } = users;
    let users: Vec<_> = items.into_iter().map(finish_user).collect();
    let built = resolved.iter().map(|group| finish_group(group, |id| &users[positions[id]])).collect();
    let index = Index {
        users: positions,
        public_identities,
        digest_names: digest_names(&users),
        radio_users: radio_users(&settings, &users),
        groups: groups.positions.clone(),
        peers: peers.iter().map(|peer| peer.name.clone()).zip(0..).collect(),
        services: services(&settings),
    };
    Ok(Directory { settings, users, groups: built, peers, index, cpus_place })
}

/// A group with the document and the list that apply to it.
struct Resolved<'a> {
    draft: &'a GroupDraft<'a>,
    document: &'a Document<'a>,
    list: Cow<'a, List<UserId, Entry<'a>>>,
    queueing: Option<bool>,
}

impl Resolved<'_> {
    fn peer(&self) -> Option<&Arc<Peer>> {
        match &self.draft.definition {
            Definition::Peer(peer) => Some(peer),
            _ => None,
        }
    }

    /// Whether this user can be affiliated. A peer's group is for the peer to judge.
    fn check_member(&self, user: Placed<'_, &UserId>) -> Result<()> {
        if self.peer().is_none() && self.list.get(user.value).is_none() {
            return Err(user
                .place
                .error(format!("{} is not a member of {}", user.value, self.draft.id.value)));
        }
        Ok(())
    }
}

fn resolve<'a>(
    draft: &'a GroupDraft<'a>,
    groups: &'a Groups<'a>,
    none: &'a Document<'a>,
) -> Result<Resolved<'a>> {
    let whole = |document: &'a Document<'a>| Resolved {
        draft,
        document,
        list: Cow::Borrowed(&document.list),
        queueing: draft.queueing,
    };
    let (preconfigured, members) = match &draft.definition {
        Definition::Document(document) => return Ok(whole(document)),
        Definition::Peer(_) => return Ok(whole(none)),
        Definition::Regroup { preconfigured, members } => (preconfigured, members),
    };
    // TS 24.379 10.1.2.4.1.1: a regroup is judged by the document of its preconfigured group.
    let template = &groups.items[position(groups, preconfigured, "group")?];
    let Definition::Document(document) = &template.definition else {
        let cause =
            format!("{} has no document here: it is a regroup or a peer's group", preconfigured.value);
        return Err(preconfigured.place.error(cause));
    };
    let mut regroup = Resolved { queueing: draft.queueing.or(template.queueing), ..whole(document) };
    if let Some(members) = members {
        let mut list = List::default();
        for id in members {
            let listed = document.list.get(&id.value).map(|entry| Entry { id: id.clone(), ..entry.clone() });
            list.push(listed.unwrap_or_else(|| Entry::new(id.clone())))?;
        }
        regroup.list = Cow::Owned(list);
    }
    Ok(regroup)
}

/// Notes in each user the groups that it belongs and is affiliated to.
fn enrol(group: &Resolved<'_>, users: &mut Users<'_>) -> Result<()> {
    let id = &group.draft.id.value;
    for entry in &group.list.items {
        let position = position(users, &entry.id, "user")?;
        users.items[position].user.groups.push(id.clone());
    }
    for affiliate in &group.draft.affiliated {
        let position = position(users, affiliate, "user")?;
        group.check_member(affiliate.place.holds(&affiliate.value))?;
        let user = &mut users.items[position].user;
        if group.peer().is_some() && user.peer().is_some() {
            return Err(affiliate.place.error(format!("neither {} nor {id} is served here", user.id)));
        }
        user.affiliated_from_start.push(id.clone());
        if let Some(limit) = user.max_affiliations.filter(|&limit| user.affiliated_from_start.len() > limit) {
            return Err(affiliate
                .place
                .error(format!("{} may be affiliated to at most {limit} (N2)", user.id)));
        }
    }
    Ok(())
}

fn check_references(
    draft: &UserDraft<'_>,
    users: &Users<'_>,
    groups: &Groups<'_>,
    resolved: &[Resolved<'_>],
) -> Result<()> {
    for user in &draft.named_users {
        position(users, user, "user")?;
    }
    for group in &draft.named_groups {
        position(groups, group, "group")?;
    }
    for group in &draft.implicit_affiliations {
        resolved[position(groups, group, "group")?].check_member(group.place.holds(&draft.user.id))?;
    }
    Ok(())
}

fn position<Id, T>(list: &List<Id, T>, id: &Placed<'_, Id>, kind: &str) -> Result<usize>
where
    Id: Borrow<str> + Display + Eq + Hash,
{
    list.positions.get::<Id>(&id.value).copied().ok_or_else(|| {
        // Identities share their scheme and domain, so only a slip or two counts as near.
        let wanted: &str = id.value.borrow();
        let known = list.positions.keys().map(Borrow::<str>::borrow);
        let mut near: Vec<_> = known.filter(|known| strsim::osa_distance(known, wanted) <= 2).collect();
        near.sort_unstable();
        let advice = suggestion(wanted, near).unwrap_or_else(|| format!("; add a [[{kind}s]] entry for it"));
        id.place.error(format!("unknown {kind} {}{advice}", id.value))
    })
}

fn public_identities(users: &Users<'_>) -> Result<Map<Arc<str>, usize>> {
    let mut index = Map::default();
    for (position, draft) in users.items.iter().enumerate() {
        let identity = draft.public_identity_place.holds(&draft.user.public_identity);
        if let Some(first) = index.insert(identity.value.clone(), position) {
            return Err(identity.repeats(users.items[first].public_identity_place));
        }
    }
    Ok(index)
}

fn digest_names(users: &[Arc<User>]) -> Map<Box<str>, Option<usize>> {
    let mut index = Map::default();
    for (position, user) in users.iter().enumerate() {
        let address = user.public_identity.split_once(':').map_or("", |(_, address)| address);
        let user_part =
            address.strip_suffix(host_of(&user.public_identity)).and_then(|rest| rest.strip_suffix('@'));
        for name in user_part.into_iter().chain([address]) {
            index.entry(name.into()).and_modify(|shared| *shared = None).or_insert(Some(position));
        }
    }
    index
}

fn radio_users(settings: &Settings, users: &[Arc<User>]) -> Map<Box<str>, Vec<usize>> {
    let mut index = Map::<_, Vec<_>>::default();
    for (position, user) in users.iter().enumerate().filter(|_| settings.server.roles.iwf) {
        if let Location::Gateway { uri, .. } = &user.location {
            let user_part = Uri::parse(uri).ok().and_then(|uri| uri.user()).unwrap_or_default();
            index.entry(user_part.into()).or_default().push(position);
        }
    }
    index
}

fn services(settings: &Settings) -> Map<Arc<str>, Service> {
    let roles = settings.server.roles;
    let offered = [
        (Service::Originating, roles.participating),
        (Service::Terminating, roles.participating || roles.iwf),
        (Service::Preestablished, roles.participating),
        (Service::Controlling, roles.controlling),
    ];
    let offered = offered.into_iter().filter(|&(_, on)| on);
    offered.map(|(service, _)| (settings.identities.of(service).clone(), service)).collect()
}

fn finish_user(draft: UserDraft<'_>) -> Arc<User> {
    let implicit_affiliations = draft.implicit_affiliations.iter().map(|group| group.value.clone()).collect();
    Arc::new(User { implicit_affiliations, ..draft.user })
}

fn finish_group<'u>(group: &Resolved<'_>, user: impl Fn(&UserId) -> &'u Arc<User>) -> Arc<Group> {
    let Resolved { draft, document, list, queueing } = group;
    let affiliated: Set<_> = draft.affiliated.iter().map(|id| &id.value).collect();
    let member = |entry: &Entry<'_>| {
        let user = user(&entry.id.value);
        let grants = document.rules.grants(&user.id);
        Member {
            id: user.id.clone(),
            user: user.clone(),
            priority: entry.priority,
            receive_only: entry.receive_only,
            affiliated_from_start: affiliated.contains(&user.id),
            may_join: grants.join,
            may_subscribe: grants.subscribe,
            allow_emergency: grants.emergency,
            allow_alert: grants.alert,
            allow_imminent_peril: grants.imminent_peril,
        }
    };
    let members: Vec<_> = list.items.iter().map(member).collect();
    let is_regroup = matches!(draft.definition, Definition::Regroup { .. });
    Arc::new(Group {
        id: draft.id.value.clone(),
        affiliated_from_start: draft.affiliated.iter().map(|id| user(&id.value).id.clone()).collect(),
        peer: group.peer().cloned(),
        kind: document.kind,
        disabled: document.disabled,
        preconfigured_use_only: document.preconfigured_use_only && !is_regroup,
        max_participants: document.max_participants,
        max_duration: document.max_duration,
        queueing: queueing.unwrap_or(true),
        allow_emergency: members.iter().any(|member| member.allow_emergency),
        allow_alert: members.iter().any(|member| member.allow_alert),
        allow_imminent_peril: members.iter().any(|member| member.allow_imminent_peril),
        positions: members.iter().map(|member| member.id.clone()).zip(0..).collect(),
        members,
    })
}
