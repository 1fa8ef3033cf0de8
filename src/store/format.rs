//! Format 1: each record as JSON, under a key that says what it replaces.
//!
//! Stores outlive the program, so these types share nothing with those in memory and their names
//! never change. A field may be added with a default; anything else needs a new [`VERSION`].

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::base::{self, ClientId, Destination, GroupId, Host, UserId};
use crate::directory;
use crate::function::{
    AffiliationRecord, BindingRecord, BindingSource, GroupRecord, HopRecord, PrivateRecord, Record,
    SettingsRecord, UserRecord,
};
use crate::media::Rank;

pub const VERSION: u64 = 1;

type Text = Arc<str>;
/// Since 1970.
type Millis = u64;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Stored {
    Priority { group: Text, state: State, by: Option<Text>, since: Millis },
    Alert { group: Text, user: Text },
    Affiliation { group: Text, user: Text, clients: Vec<Option<Text>>, withdrawn: bool },
    Private { by: Text, towards: Text, emergency: bool, alert: bool },
    User { user: Text, bindings: Vec<Binding>, settings: Vec<Settings>, affiliations: Vec<Affiliation> },
}

#[derive(Serialize, Deserialize)]
struct Binding {
    source: Source,
    client: Option<Text>,
    public_identity: Text,
    uri: Text,
    routes: Text,
    hop: Hop,
    expires: Millis,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Source {
    Contact { call_id: Text, cseq: u32, instance: Option<Text> },
    Core,
    Settings,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Hop {
    Destination { transport: Transport, host: Text, port: u16 },
    Flow { transport: Transport, local: SocketAddr, peer: SocketAddr },
}

#[derive(Serialize, Deserialize)]
struct Settings {
    client: Option<Text>,
    entity_tag: u64,
    answer_mode: Option<AnswerMode>,
    expires: Millis,
}

#[derive(Serialize, Deserialize)]
struct Affiliation {
    group: Text,
    clients: Vec<Option<Text>>,
    withdrawn: bool,
}

/// The stored twin of an enum without fields, and the conversions both ways.
macro_rules! twin {
    ($stored:ident of $live:ty { $($variant:ident),* }) => {
        #[derive(Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        enum $stored { $($variant),* }

        impl From<$live> for $stored {
            fn from(live: $live) -> Self {
                match live { $(<$live>::$variant => Self::$variant),* }
            }
        }

        impl From<$stored> for $live {
            fn from(stored: $stored) -> Self {
                match stored { $($stored::$variant => Self::$variant),* }
            }
        }
    };
}

twin!(State of Rank { Normal, ImminentPeril, Emergency });
twin!(Transport of base::Transport { Udp, Tcp, Tls });
twin!(AnswerMode of directory::AnswerMode { Automatic, Manual });

/// A record's key, and its value unless it deletes. No identity holds a space.
pub fn encode(record: Record) -> (String, Option<String>) {
    let (key, keep, stored) = match record {
        Record::Group(group, GroupRecord::Priority { state, by, since }) => (
            format!("priority {group}"),
            state != Rank::Normal,
            Stored::Priority {
                group: text(group),
                state: state.into(),
                by: by.map(text),
                since: millis(since),
            },
        ),
        Record::Group(group, GroupRecord::Alert { user, outstanding }) => (
            format!("alert {group} {user}"),
            outstanding,
            Stored::Alert { group: text(group), user: text(user) },
        ),
        Record::Group(group, GroupRecord::Affiliation { user, clients, withdrawn }) => (
            format!("affiliation {group} {user}"),
            withdrawn || !clients.is_empty(),
            Stored::Affiliation { group: text(group), user: text(user), clients: texts(clients), withdrawn },
        ),
        Record::Private(PrivateRecord { by, towards, emergency, alert }) => (
            format!("private {by} {towards}"),
            emergency || alert,
            Stored::Private { by: text(by), towards: text(towards), emergency, alert },
        ),
        Record::User(user, record) => (
            format!("user {user}"),
            !record.is_empty(),
            Stored::User {
                user: text(user),
                bindings: convert(record.bindings),
                settings: convert(record.settings),
                affiliations: convert(record.affiliations),
            },
        ),
    };
    (key, keep.then(|| serde_json::to_string(&stored).expect("these types hold nothing that JSON lacks")))
}

pub fn decode(value: &str) -> Option<Record> {
    let of = |group: Text, record| Record::Group(GroupId::new(&group), record);
    Some(match serde_json::from_str(value).ok()? {
        Stored::Priority { group, state, by, since } => {
            let by = by.as_deref().map(UserId::new);
            of(group, GroupRecord::Priority { state: state.into(), by, since: time(since) })
        }
        Stored::Alert { group, user } => {
            of(group, GroupRecord::Alert { user: UserId::new(&user), outstanding: true })
        }
        Stored::Affiliation { group, user, clients, withdrawn } => of(
            group,
            GroupRecord::Affiliation { user: UserId::new(&user), clients: client_ids(clients), withdrawn },
        ),
        Stored::Private { by, towards, emergency, alert } => Record::Private(PrivateRecord {
            by: UserId::new(&by),
            towards: UserId::new(&towards),
            emergency,
            alert,
        }),
        Stored::User { user, bindings, settings, affiliations } => Record::User(
            UserId::new(&user),
            UserRecord {
                bindings: convert(bindings),
                settings: convert(settings),
                affiliations: convert(affiliations),
            },
        ),
    })
}

impl From<BindingRecord> for Binding {
    fn from(
        BindingRecord { source, client, public_identity, uri, routes, hop, expires }: BindingRecord,
    ) -> Self {
        let source = match source {
            BindingSource::Contact { call_id, cseq, instance } => Source::Contact { call_id, cseq, instance },
            BindingSource::Core => Source::Core,
            BindingSource::Settings => Source::Settings,
        };
        let hop = match hop {
            HopRecord::Destination(Destination { transport, host, port }) => {
                let host = match host {
                    Host::Ip(ip) => text(ip),
                    Host::Name(name) => name,
                };
                Hop::Destination { transport: transport.into(), host, port }
            }
            HopRecord::Flow { transport, local, peer } => {
                Hop::Flow { transport: transport.into(), local, peer }
            }
        };
        Self { source, client: client.map(text), public_identity, uri, routes, hop, expires: millis(expires) }
    }
}

impl From<Binding> for BindingRecord {
    fn from(Binding { source, client, public_identity, uri, routes, hop, expires }: Binding) -> Self {
        let source = match source {
            Source::Contact { call_id, cseq, instance } => BindingSource::Contact { call_id, cseq, instance },
            Source::Core => BindingSource::Core,
            Source::Settings => BindingSource::Settings,
        };
        let hop = match hop {
            Hop::Destination { transport, host, port } => {
                let host = host.parse().map_or(Host::Name(host), Host::Ip);
                HopRecord::Destination(Destination { transport: transport.into(), host, port })
            }
            Hop::Flow { transport, local, peer } => {
                HopRecord::Flow { transport: transport.into(), local, peer }
            }
        };
        Self { source, client: client_id(client), public_identity, uri, routes, hop, expires: time(expires) }
    }
}

impl From<SettingsRecord> for Settings {
    fn from(SettingsRecord { client, entity_tag, answer_mode, expires }: SettingsRecord) -> Self {
        Self {
            client: client.map(text),
            entity_tag,
            answer_mode: answer_mode.map(Into::into),
            expires: millis(expires),
        }
    }
}

impl From<Settings> for SettingsRecord {
    fn from(Settings { client, entity_tag, answer_mode, expires }: Settings) -> Self {
        Self {
            client: client_id(client),
            entity_tag,
            answer_mode: answer_mode.map(Into::into),
            expires: time(expires),
        }
    }
}

impl From<AffiliationRecord> for Affiliation {
    fn from(AffiliationRecord { group, clients, withdrawn }: AffiliationRecord) -> Self {
        Self { group: text(group), clients: texts(clients), withdrawn }
    }
}

impl From<Affiliation> for AffiliationRecord {
    fn from(Affiliation { group, clients, withdrawn }: Affiliation) -> Self {
        Self { group: GroupId::new(&group), clients: client_ids(clients), withdrawn }
    }
}

fn convert<A: Into<B>, B>(items: Vec<A>) -> Vec<B> {
    items.into_iter().map(Into::into).collect()
}

fn text(value: impl ToString) -> Text {
    value.to_string().into()
}

fn texts(clients: Vec<Option<ClientId>>) -> Vec<Option<Text>> {
    clients.into_iter().map(|client| client.map(text)).collect()
}

fn client_id(client: Option<Text>) -> Option<ClientId> {
    client.as_deref().map(ClientId::new)
}

fn client_ids(clients: Vec<Option<Text>>) -> Vec<Option<ClientId>> {
    clients.into_iter().map(client_id).collect()
}

fn millis(time: SystemTime) -> Millis {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis().try_into().unwrap_or(u64::MAX)
}

fn time(millis: Millis) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_millis(millis)
}
