//! Group documents (TS 24.481 7.2).

use super::element::{Element, boolean};
use crate::directory::GroupKind;
use crate::directory::load::Result;
use crate::directory::load::draft::{Definition, Document, Entry, GroupDraft, Groups, List};
use crate::directory::load::rules::{Grants, Many, Rules};
use crate::directory::load::source::Source;
use crate::directory::load::syntax::{self, COUNT};

/// Adds the groups of a document. A `[[groups]]` entry may add what documents cannot say.
pub fn add_groups<'s>(source: &'s Source, groups: &mut Groups<'s>) -> Result<()> {
    let root = Element::root(source, "group")?;
    if root.all("list-service").next().is_none() {
        return Err(root.place.error("holds no <list-service>"));
    }
    for service in root.all("list-service") {
        let id = service.require("uri", syntax::group_id)?;
        let (definition, definition_place) = (Definition::Document(document(service)?), Some(id.place));
        match groups.get_mut(&id.value) {
            Some(GroupDraft { definition_place: Some(first), .. }) => return Err(id.repeats(*first)),
            Some(entry) => (entry.definition, entry.definition_place) = (definition, definition_place),
            None => groups.push(GroupDraft {
                id,
                affiliated: Vec::new(),
                queueing: None,
                definition,
                definition_place,
            })?,
        }
    }
    Ok(())
}

fn document<'s>(service: &Element<'s>) -> Result<Document<'s>> {
    let mut list = List::default();
    for item in service.all("list").flat_map(|list| &list.children) {
        match item.name() {
            "entry" => list.push(entry(item)?)?,
            "list" | "external" | "entry-ref" => {
                return Err(item.place.error("list each member as an <entry>"));
            }
            _ => {}
        }
    }
    let mut rules = Rules::default();
    for rule in service.rules() {
        add_rule(rule, &mut rules)?;
    }
    Ok(Document {
        list,
        rules,
        kind: if service.boolean("on-network-invite-members")? {
            GroupKind::Prearranged
        } else {
            GroupKind::Chat
        },
        disabled: service.flag("on-network-disabled")?,
        preconfigured_use_only: service.flag("preconfigured-group-use-only")?,
        max_participants: service.number("on-network-max-participant-count", COUNT)?,
        max_duration: service.value("on-network-maximum-duration", syntax::schema_duration)?,
    })
}

fn entry<'s>(element: &Element<'s>) -> Result<Entry<'s>> {
    Ok(Entry {
        id: element.require("uri", syntax::user_id)?,
        priority: element.number("user-priority", 0..=u8::MAX)?.unwrap_or(0),
        receive_only: element.flag("on-network-recvonly")?,
    })
}

fn add_rule(rule: &Element<'_>, rules: &mut Rules) -> Result<()> {
    let join_handling =
        |text: &str| syntax::choice(text, &[("allow", true), ("block", false)]).or_else(|_| boolean(text));
    let grants = Grants {
        join: rule.value("actions/join-handling", join_handling)?.unwrap_or(false),
        subscribe: rule.boolean("actions/on-network-allow-conference-state")?,
        emergency: rule.boolean("actions/allow-MCPTT-emergency-call")?,
        alert: rule.boolean("actions/allow-MCPTT-emergency-alert")?,
        imminent_peril: rule.boolean("actions/allow-imminent-peril-call")?,
    };
    // Passing over a condition would either grant too much or silently take away an emergency right.
    let mut conditions = rule.all("conditions").flat_map(|conditions| &conditions.children);
    if let Some(unknown) =
        conditions.find(|condition| !["identity", "is-list-member"].contains(&condition.name()))
    {
        return Err(unknown.place.error("only the conditions <is-list-member> and <identity> are supported"));
    }
    // Only members are ever judged, so <is-list-member> always holds.
    let Some(identity) = rule.find("conditions/identity")? else {
        rules.everyone.add(grants);
        return Ok(());
    };
    for one in identity.all("one") {
        rules.named.entry(one.require("id", syntax::user_id)?.value).or_default().add(grants);
    }
    for element in identity.all("many") {
        if rules.many.len() == Rules::MAX_MANY {
            return Err(element
                .place
                .error(format!("a group may have at most {} of these", Rules::MAX_MANY)));
        }
        rules.many.push((many(element)?, grants));
    }
    Ok(())
}

fn many(element: &Element<'_>) -> Result<Many> {
    let domain =
        |element: &Element<'_>| element.attribute("domain", syntax::domain).map(|d| d.map(|d| d.value));
    let mut many = Many { domain: domain(element)?, ..Many::default() };
    for except in element.all("except") {
        many.except_users.extend(except.attribute("id", syntax::user_id)?.map(|id| id.value));
        many.except_domains.extend(domain(except)?);
    }
    Ok(many)
}
