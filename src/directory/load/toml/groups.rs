//! `[[groups]]`.

use super::peers::Peers;
use super::table::{Field, Keys, Table};
use crate::base::UserId;
use crate::directory::GroupKind;
use crate::directory::load::Result;
use crate::directory::load::draft::{Definition, Document, Entry, GroupDraft, Groups, List};
use crate::directory::load::rules::{Grants, Many, Rules};
use crate::directory::load::source::Placed;
use crate::directory::load::syntax::{self, COUNT};

/// The keys for what no group document says.
const LOCAL: Keys = &["id", "affiliated", "queueing"];
/// The keys that say who belongs, or who knows that.
const MEMBERSHIP: Keys = &["members", "peer", "preconfigured"];
/// The keys that stand for the rest of a group document.
const DOCUMENT: Keys = &[
    "kind",
    "disabled",
    "preconfigured_use_only",
    "max_participants",
    "max_duration",
    "user_priority",
    "receive_only",
    "barred",
    "allow_emergency",
    "allow_alert",
    "allow_imminent_peril",
    "allow_conference_state",
];
const KINDS: &[(&str, GroupKind)] = &[("chat", GroupKind::Chat), ("prearranged", GroupKind::Prearranged)];

pub fn read<'s>(field: Field<'s>, peers: &Peers<'_>) -> Result<Groups<'s>> {
    let mut groups = Groups::default();
    for table in field.tables(&[LOCAL, MEMBERSHIP, DOCUMENT]) {
        let table = table?;
        groups.push(GroupDraft {
            id: table.get("id").require(syntax::group_id)?,
            affiliated: table.get("affiliated").list(syntax::user_id)?,
            queueing: table.get("queueing").flag()?,
            definition: definition(table, peers)?,
            definition_place: table.given(&[MEMBERSHIP, DOCUMENT].concat()).first().copied(),
        })?;
    }
    Ok(groups)
}

fn definition<'s>(table: Table<'s>, peers: &Peers<'_>) -> Result<Definition<'s>> {
    let members = table.get("members").list(syntax::user_id)?;
    if let Some(peer) = peers.named(table.get("peer"))? {
        const REASON: &str = "the peer holds the group's members and settings";
        if !members.is_empty() {
            table.exclude("peer", &["members"], REASON)?;
        }
        table.exclude("peer", &[&["preconfigured", "queueing"], DOCUMENT].concat(), REASON)?;
        return Ok(Definition::Peer(peer));
    }
    if let Some(preconfigured) = table.get("preconfigured").placed(syntax::group_id)? {
        table.exclude(
            "preconfigured",
            DOCUMENT,
            "a regroup takes its settings from the preconfigured group",
        )?;
        return Ok(Definition::Regroup {
            preconfigured,
            members: table.get("members").is_given().then_some(members),
        });
    }
    document(table, members).map(Definition::Document)
}

fn document<'s>(table: Table<'s>, members: Vec<Placed<'s, UserId>>) -> Result<Document<'s>> {
    let mut list = List::default();
    for member in members {
        list.push(Entry::new(member))?;
    }
    for (id, value) in table.get("user_priority").pairs(syntax::user_id)? {
        entry(&mut list, &id)?.priority = value.number(0..=u8::MAX)?.unwrap_or_default();
    }
    for id in table.get("receive_only").list(syntax::user_id)? {
        entry(&mut list, &id)?.receive_only = true;
    }
    let mut joiners = Many::default();
    for id in table.get("barred").list(syntax::user_id)? {
        entry(&mut list, &id)?;
        joiners.except_users.insert(id.value);
    }
    let allowed = |key| table.get(key).flag().map(|flag| flag.unwrap_or(true));
    let everyone = Grants {
        subscribe: allowed("allow_conference_state")?,
        emergency: allowed("allow_emergency")?,
        alert: allowed("allow_alert")?,
        imminent_peril: allowed("allow_imminent_peril")?,
        ..Grants::default()
    };
    let joining = Grants { join: true, ..Grants::default() };
    Ok(Document {
        list,
        rules: Rules { everyone, many: vec![(joiners, joining)], ..Rules::default() },
        kind: table.get("kind").choice(KINDS)?.unwrap_or_default(),
        disabled: table.get("disabled").flag()?.unwrap_or(false),
        preconfigured_use_only: table.get("preconfigured_use_only").flag()?.unwrap_or(false),
        max_participants: table.get("max_participants").number(COUNT)?,
        max_duration: table.get("max_duration").parse(syntax::duration)?,
    })
}

fn entry<'a, 's>(
    list: &'a mut List<UserId, Entry<'s>>,
    id: &Placed<'_, UserId>,
) -> Result<&'a mut Entry<'s>> {
    list.get_mut(&id.value).ok_or_else(|| id.place.error(format!("{} is not in `members`", id.value)))
}
