//! The configuration file. A new key goes into its table's list of keys, its reader, and
//! `docs/configuration.md`.

mod groups;
mod network;
mod peers;
mod security;
mod settings;
mod table;
mod users;

use std::path::PathBuf;
use std::sync::Arc;

use toml::de::DeTable;

use self::table::{Keys, Table};
use super::Result;
use super::draft::{Groups, Users};
use super::source::{Place, Placed, Source};
use crate::directory::{Peer, Settings};

const TABLES: Keys = &[
    "server",
    "identities",
    "workers",
    "limits",
    "priority",
    "timers",
    "floor",
    "media",
    "tls",
    "auth",
    "admin",
    "log",
    "provisioning",
    "peers",
    "users",
    "groups",
];

pub struct File<'s> {
    pub settings: Settings,
    pub cpus_place: Place<'s>,
    pub peers: Vec<Arc<Peer>>,
    pub users: Users<'s>,
    pub groups: Groups<'s>,
    /// The directories of `[provisioning]`.
    pub profiles: Option<Placed<'s, PathBuf>>,
    pub group_documents: Option<Placed<'s, PathBuf>>,
}

pub fn parse(source: &Source) -> Result<DeTable<'_>> {
    DeTable::parse(&source.text).map(toml::Spanned::into_inner).map_err(|error| {
        let offset = source.text.floor_char_boundary(error.span().map_or(0, |span| span.start));
        let start = source.text[..offset].rfind('\n').map_or(0, |end| end + 1);
        let line = source.text[start..].lines().next().unwrap_or("");
        let is_key =
            |key: &&str| key.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'_');
        let key = line.split_once('=').map(|(key, _)| key.trim()).filter(is_key).unwrap_or("");
        let hint = if line.contains(['“', '”', '„', '‘', '’']) {
            "; this line has typographic quotes where TOML needs straight ones"
        } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}']) {
            "; this line has a no-break or zero-width space"
        } else {
            ""
        };
        Place { key, ..source.at(offset) }.error(format!("not valid TOML: {}{hint}", error.message()))
    })
}

pub fn read<'s>(source: &'s Source, tree: &'s DeTable<'s>) -> Result<File<'s>> {
    let root = Table::root(source, tree, &[TABLES])?;
    let (settings, cpus_place) = settings::read(root)?;
    let peers = peers::read(root.get("peers"))?;
    let provisioning = root.get("provisioning").table(&[&["users", "groups"]])?;
    let directory = |key| {
        let field = provisioning.get(key);
        field.path().map(|path| path.map(|path| field.place.holds(path)))
    };
    Ok(File {
        settings,
        cpus_place,
        users: users::read(root.get("users"), &peers)?,
        groups: groups::read(root.get("groups"), &peers)?,
        peers: peers.into_list(),
        profiles: directory("users")?,
        group_documents: directory("groups")?,
    })
}
