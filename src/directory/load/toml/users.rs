//! `[[users]]`.

use super::peers::Peers;
use super::table::{Field, Keys, Table};
use crate::base::UserId;
use crate::directory::load::Result;
use crate::directory::load::draft::{UserDraft, Users};
use crate::directory::load::source::Placed;
use crate::directory::load::syntax::{self, COUNT, Parsed};
use crate::directory::{
    AnswerMode, Credentials, Location, Right, Rights, Secret, Target, Targets, UserList, rights,
};

const ACCOUNT: Keys = &[
    "id",
    "public_identity",
    "route",
    "peer",
    "gateway",
    "password",
    "ha1_md5",
    "ha1_sha256",
    "answer_mode",
    "chat_group_calls",
    "preestablished_sessions",
];
/// The keys that stand for a user profile.
const PROFILE: Keys = &[
    "rights",
    "receive_private_calls",
    "private_call_list",
    "incoming_private_call_list",
    "implicit_affiliations",
    "max_affiliations",
    "max_group_calls",
    "organization",
    "emergency_group",
    "alert_group",
    "imminent_peril_group",
    "private_emergency_recipient",
    "private_alert_recipient",
];
const DEFAULT_RIGHTS: Rights = Rights::of(&[
    Right::MakePrivateCall,
    Right::AutomaticCommencement,
    Right::ManualCommencement,
    Right::RequestCallBack,
    Right::CancelCallBack,
]);
const ANSWER_MODES: &[(&str, AnswerMode)] =
    &[("automatic", AnswerMode::Automatic), ("manual", AnswerMode::Manual)];

pub fn read<'s>(field: Field<'s>, peers: &Peers<'_>) -> Result<Users<'s>> {
    let mut users = Users::default();
    for table in field.tables(&[ACCOUNT, PROFILE]) {
        let table = table?;
        let mut draft = UserDraft::new(table.get("id").require(syntax::user_id)?);
        account(table, peers, &mut draft)?;
        profile(table, &mut draft)?;
        users.push(draft)?;
    }
    Ok(users)
}

fn account<'s>(table: Table<'s>, peers: &Peers<'_>, draft: &mut UserDraft<'s>) -> Result<()> {
    let user = &mut draft.user;
    if let Some(identity) = table.get("public_identity").placed(syntax::identity)? {
        (user.public_identity, draft.public_identity_place) = (identity.value, identity.place);
    }
    user.location = location(table, peers)?;
    user.credentials = credentials(table)?;
    user.answer_mode = table.get("answer_mode").choice(ANSWER_MODES)?.unwrap_or_default();
    user.rights.set(Right::ChatGroupCall, table.get("chat_group_calls").flag()?.unwrap_or(true));
    user.rights
        .set(Right::PreestablishedSession, table.get("preestablished_sessions").flag()?.unwrap_or(true));
    Ok(())
}

fn location(table: Table<'_>, peers: &Peers<'_>) -> Result<Location> {
    const ONE_WAY: &str = "a user is reached in one way only";
    table.exclude("route", &["peer", "gateway"], ONE_WAY)?;
    table.exclude("peer", &["gateway"], ONE_WAY)?;
    table.exclude("peer", &["password", "ha1_md5", "ha1_sha256"], "the peer authenticates its own users")?;
    let fixed = table.get("route").parse(syntax::destination)?.map(Location::Fixed);
    let peer = peers.named(table.get("peer"))?.map(Location::Peer);
    let gateway = table.get("gateway").parse(syntax::gateway)?;
    let gateway = gateway.map(|(uri, destination)| Location::Gateway { uri, destination });
    Ok(fixed.or(peer).or(gateway).unwrap_or(Location::Registers))
}

fn credentials(table: Table<'_>) -> Result<Option<Credentials>> {
    table.exclude("password", &["ha1_md5", "ha1_sha256"], "a stored hash stands in for the password")?;
    Ok(match (hash(table.get("ha1_md5"), 32)?, hash(table.get("ha1_sha256"), 64)?) {
        (None, None) => table.get("password").secret()?.map(Credentials::Password),
        (md5, sha256) => Some(Credentials::Ha1 { md5, sha256 }),
    })
}

fn hash(field: Field<'_>, digits: usize) -> Result<Option<Secret>> {
    let Some(secret) = field.secret()? else { return Ok(None) };
    let hex = syntax::trim(secret.expose());
    if hex.len() != digits || !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(field.error(format!("expected {digits} hexadecimal digits")));
    }
    Ok(Some(Secret::new(&hex.to_ascii_lowercase())))
}

fn profile<'s>(table: Table<'s>, draft: &mut UserDraft<'s>) -> Result<()> {
    let UserDraft { user, named_users, named_groups, .. } = draft;
    user.rights = user.rights.union(granted(table.get("rights"))?);
    user.rights.set(Right::ReceivePrivateCall, table.get("receive_private_calls").flag()?.unwrap_or(true));
    user.private_call_list = user_list(table.get("private_call_list"), named_users)?;
    user.incoming_private_call_list = user_list(table.get("incoming_private_call_list"), named_users)?;
    user.max_affiliations = table.get("max_affiliations").number(COUNT)?;
    user.max_group_calls = table.get("max_group_calls").number(COUNT)?;
    user.organization = table.get("organization").parse(syntax::label)?;
    user.targets = Targets {
        emergency_call: target(table.get("emergency_group"), syntax::group_id, named_groups)?,
        emergency_alert: target(table.get("alert_group"), syntax::group_id, named_groups)?,
        imminent_peril: target(table.get("imminent_peril_group"), syntax::group_id, named_groups)?,
        private_emergency_call: target(
            table.get("private_emergency_recipient"),
            syntax::user_id,
            named_users,
        )?,
        private_emergency_alert: target(table.get("private_alert_recipient"), syntax::user_id, named_users)?,
    };
    draft.implicit_affiliations = table.get("implicit_affiliations").list(syntax::group_id)?;
    draft.profile_place = table.given(PROFILE).first().copied();
    Ok(())
}

fn granted(field: Field<'_>) -> Result<Rights> {
    let start = if field.is_given() { Rights::default() } else { DEFAULT_RIGHTS };
    let add =
        |rights: Rights, item: Field<'_>| Ok(rights.union(item.choice(rights::NAMES)?.unwrap_or_default()));
    field.items().into_iter().try_fold(start, add)
}

fn user_list<'s>(field: Field<'s>, named: &mut Vec<Placed<'s, UserId>>) -> Result<UserList> {
    let users = field.list(syntax::user_id)?;
    if field.is_given() && users.is_empty() {
        return Err(field.error("an empty list could mean nobody or anybody; leave the key out for anybody"));
    }
    let list = UserList::new(users.iter().map(|user| user.value.clone()).collect());
    named.extend(users);
    Ok(list)
}

fn target<'s, Id: Clone>(
    field: Field<'s>,
    parse: fn(&str) -> Parsed<Id>,
    named: &mut Vec<Placed<'s, Id>>,
) -> Result<Target<Id>> {
    let only = field.placed(parse)?;
    named.extend(only.clone());
    Ok(only.map_or(Target::Any, |id| Target::Only(id.value)))
}
