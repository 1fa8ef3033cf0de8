//! User profiles (TS 24.484 8.3).

use super::element::{Element, boolean};
use crate::base::Set;
use crate::directory::load::Result;
use crate::directory::load::draft::{UserDraft, Users};
use crate::directory::load::source::{Placed, Source};
use crate::directory::load::syntax::{self, COUNT, Parsed};
use crate::directory::{Right, Rights, Target, Targets, UserList};

const ACTIONS: &[(&str, Right)] = &[
    ("allow-private-call", Right::MakePrivateCall),
    ("allow-automatic-commencement", Right::AutomaticCommencement),
    ("allow-manual-commencement", Right::ManualCommencement),
    ("allow-private-call-participation", Right::ReceivePrivateCall),
    ("allow-force-auto-answer", Right::ForceAutoAnswer),
    ("allow-private-call-to-any-user", Right::PrivateCallToAnyUser),
    ("allow-to-receive-private-call-from-any-user", Right::PrivateCallFromAnyUser),
    ("allow-request-private-call-call-back", Right::RequestCallBack),
    ("allow-cancel-private-call-call-back", Right::CancelCallBack),
    ("allow-activate-emergency-alert", Right::EmergencyAlert),
    ("allow-emergency-group-call", Right::EmergencyGroupCall),
    ("allow-emergency-private-call", Right::EmergencyPrivateCall),
    ("allow-cancel-emergency-alert", Right::CancelAlert),
    ("allow-cancel-group-emergency", Right::CancelGroupEmergency),
    ("allow-cancel-private-emergency-call", Right::CancelPrivateEmergency),
    ("allow-imminent-peril-call", Right::ImminentPeril),
    ("allow-cancel-imminent-peril", Right::CancelImminentPeril),
];

/// Gives a profile to the `[[users]]` entry of the same id, or else to a new user who registers.
pub fn add_profile<'s>(source: &'s Source, users: &mut Users<'s>) -> Result<()> {
    let root = Element::root(source, "mcptt-user-profile")?;
    let id = match root.find("Common/MCPTTUserID")? {
        Some(element) => element.find("uri-entry")?.unwrap_or(element).parse(syntax::user_id)?,
        None => root.require("XUI-URI", syntax::user_id)?,
    };
    match users.get_mut(&id.value) {
        Some(UserDraft { profile_place: Some(first), .. }) => {
            let first = first.seen_from(id.place);
            Err(id.place.error(format!("the profile of {} is already given at {first}; keep one", id.value)))
        }
        Some(draft) => apply(&root, draft),
        None => {
            let mut draft = UserDraft::new(id);
            apply(&root, &mut draft)?;
            users.push(draft)
        }
    }
}

fn apply<'s>(root: &Element<'s>, draft: &mut UserDraft<'s>) -> Result<()> {
    let user = &mut draft.user;
    for &(action, right) in ACTIONS {
        let mut granted = false;
        for actions in root.rules().flat_map(|rule| rule.all("actions")) {
            granted |= actions.boolean(action)?;
        }
        user.rights.set(right, granted);
    }
    if root.value("Status", boolean)? == Some(false) {
        user.rights = Rights::default();
    }
    let user_list = |path| -> Result<_> {
        Ok(UserList::new(uris(root, path, syntax::user_id)?.into_iter().map(|id| id.value).collect()))
    };
    user.private_call_list = user_list("Common/PrivateCall/PrivateCallList")?;
    user.incoming_private_call_list = user_list(incoming_list_path(root)?)?;
    user.organization = root.value("Common/MissionCriticalOrganization", syntax::label)?;
    user.max_group_calls = root.number("Common/MCPTT-group-call/MaxSimultaneousCallsN6", COUNT)?;
    user.max_affiliations = root.number("OnNetwork/MaxAffiliationsN2", 0..=*COUNT.end())?;
    let group = |path| target(root, path, syntax::group_id);
    let recipient = |path| target(root, path, syntax::user_id);
    user.targets = Targets {
        emergency_call: group("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation")?,
        emergency_alert: group("Common/MCPTT-group-call/EmergencyAlert")?,
        imminent_peril: group("Common/MCPTT-group-call/ImminentPerilCall/MCPTTGroupInitiation")?,
        private_emergency_call: recipient("Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient")?,
        private_emergency_alert: recipient("OnNetwork/PrivateEmergencyAlert")?,
    };
    let mut seen = Set::default();
    draft.implicit_affiliations = uris(root, "OnNetwork/ImplicitAffiliations", syntax::group_id)?;
    draft.implicit_affiliations.retain(|group| seen.insert(group.value.clone()));
    draft.profile_place = Some(root.place);
    Ok(())
}

/// The schema lets this extension stand in any `<anyExt>`.
fn incoming_list_path(root: &Element<'_>) -> Result<&'static str> {
    for path in [
        "OnNetwork/IncomingPrivateCallList",
        "Common/PrivateCall/IncomingPrivateCallList",
        "Common/IncomingPrivateCallList",
    ] {
        if root.find(path)?.is_some() {
            return Ok(path);
        }
    }
    Ok("IncomingPrivateCallList")
}

/// The `<uri-entry>` of each entry of a list. Its other children, such as ProSe IDs, have none.
fn uris<'s, Id>(
    root: &Element<'s>,
    path: &str,
    parse: fn(&str) -> Parsed<Id>,
) -> Result<Vec<Placed<'s, Id>>> {
    let entries = root.find(path)?.into_iter().flat_map(|list| &list.children);
    entries.flat_map(|entry| entry.all("uri-entry")).map(|uri| uri.parse(parse)).collect()
}

/// TS 24.379 6.3.3.1.13: `entry-info` says whether `<uri-entry>` binds the user.
fn target<Id>(root: &Element<'_>, path: &str, parse: fn(&str) -> Parsed<Id>) -> Result<Target<Id>> {
    const BINDS: &[(&str, bool)] = &[
        ("DedicatedGroup", true),
        ("UsePreConfigured", true),
        ("UseCurrentlySelectedGroup", false),
        ("LocallyDetermined", false),
    ];
    let Some(holder) = root.find(path)? else { return Ok(Target::Any) };
    let entry = holder.find("entry")?.unwrap_or(holder);
    if entry.attribute("entry-info", |_| Ok(()))?.is_none() && entry.find("uri-entry")?.is_none() {
        return Ok(Target::Any);
    }
    if !entry.require("entry-info", |text| syntax::choice(text, BINDS))?.value {
        return Ok(Target::Any);
    }
    let only = entry.value("uri-entry", parse)?;
    only.map(Target::Only).ok_or_else(|| entry.place.error("needs a <uri-entry> to name its target"))
}
