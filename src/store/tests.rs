//! The fixtures stand for stores in the field, and must never be changed to suit the code.

use std::fs;
use std::time::SystemTime;

use tempfile::TempDir;

use super::file::{File, META, NAME};
use super::*;
use crate::base::{ClientId, Destination, GroupId, Host, Transport, UserId};
use crate::directory::AnswerMode;
use crate::function::{
    AffiliationRecord, BindingRecord, BindingSource, GroupRecord, HopRecord, PrivateRecord, SettingsRecord,
    UserRecord,
};
use crate::media::Rank;

/// Each line is a key, a tab and a value.
const FORMAT_1_TEXT: &str = include_str!("fixtures/format-1.txt");
const FORMAT_1_FILE: &[u8] = include_bytes!("fixtures/format-1.redb");

fn bob() -> UserId {
    UserId::new("sip:bob@a.example")
}

fn fire(record: GroupRecord) -> Record {
    Record::Group(GroupId::new("sip:fire@a.example"), record)
}

fn alert(outstanding: bool) -> Record {
    fire(GroupRecord::Alert { user: bob(), outstanding })
}

/// What the fixtures mean, in the order of their keys.
fn every_kind() -> Vec<Record> {
    let time = SystemTime::UNIX_EPOCH + Duration::from_millis(1_800_000_000_123);
    let client = Some(ClientId::new("urn:uuid:1"));
    let clients = vec![client.clone(), None];
    let binding = |source, hop| BindingRecord {
        source,
        client: client.clone(),
        public_identity: "sip:bob@ims.example".into(),
        uri: "sip:bob@192.0.2.7".into(),
        routes: "<sip:edge.example;lr>".into(),
        hop,
        expires: time,
    };
    let (local, peer) = ("192.0.2.1:5060".parse().unwrap(), "[2001:db8::7]:40000".parse().unwrap());
    let to = |transport, host| HopRecord::Destination(Destination { transport, host, port: 5061 });
    let contact =
        BindingSource::Contact { call_id: "c1".into(), cseq: 7, instance: Some("<urn:uuid:1>".into()) };
    let settings =
        |mode| SettingsRecord { client: None, entity_tag: u64::MAX, answer_mode: Some(mode), expires: time };
    let group = GroupId::new("sip:fire@a.example");
    let user = UserRecord {
        bindings: vec![
            binding(contact, HopRecord::Flow { transport: Transport::Udp, local, peer }),
            binding(BindingSource::Core, to(Transport::Tls, Host::Name("core.example".into()))),
            binding(BindingSource::Settings, to(Transport::Tcp, Host::Ip("2001:db8::1".parse().unwrap()))),
        ],
        settings: vec![settings(AnswerMode::Manual), settings(AnswerMode::Automatic)],
        affiliations: vec![AffiliationRecord { group, clients: clients.clone(), withdrawn: true }],
    };
    let peril = GroupRecord::Priority { state: Rank::ImminentPeril, by: None, since: time };
    vec![
        fire(GroupRecord::Affiliation { user: bob(), clients, withdrawn: true }),
        alert(true),
        fire(GroupRecord::Priority { state: Rank::Emergency, by: Some(bob()), since: time }),
        Record::Group(GroupId::new("sip:police@a.example"), peril),
        Record::User(bob(), user),
    ]
}

/// Opens the store, records `changes`, closes it, and returns what it held at first.
fn session(directory: &TempDir, changes: Vec<Record>) -> (Vec<Record>, Arc<Health>) {
    let (store, held) = Store::open(directory.path()).unwrap();
    changes.into_iter().for_each(|record| store.journal().record(record));
    (held, store.health())
}

fn format_1_store() -> TempDir {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join(NAME), FORMAT_1_FILE).unwrap();
    directory
}

#[test]
fn records_are_written_in_format_1() {
    let line = |(key, value): (String, Option<String>)| format!("{key}\t{}\n", value.unwrap());
    assert_eq!(String::from_iter(every_kind().into_iter().map(format::encode).map(line)), FORMAT_1_TEXT);
}

#[test]
fn a_private_emergency_is_written_and_read_in_format_1() {
    const VALUE: &str = r#"{"type":"private","by":"sip:bob@a.example","towards":"sip:eve@a.example","emergency":true,"alert":false}"#;
    let towards = UserId::new("sip:eve@a.example");
    let record = |emergency| {
        Record::Private(PrivateRecord { by: bob(), towards: towards.clone(), emergency, alert: false })
    };
    let key = "private sip:bob@a.example sip:eve@a.example";
    assert_eq!(format::encode(record(true)), (key.into(), Some(VALUE.into())));
    assert_eq!(format::encode(record(false)), (key.into(), None));
    assert_eq!(format::decode(VALUE), Some(record(true)));
}

#[test]
fn a_file_of_format_1_is_read() {
    assert_eq!(session(&format_1_store(), Vec::new()).0, every_kind());
}

#[test]
fn the_last_change_under_a_key_wins_and_empty_records_delete() {
    let directory = format_1_store();
    let changes = vec![
        alert(false),
        fire(GroupRecord::Priority { state: Rank::Normal, by: None, since: SystemTime::UNIX_EPOCH }),
        fire(GroupRecord::Affiliation { user: bob(), clients: Vec::new(), withdrawn: false }),
        Record::User(bob(), UserRecord::default()),
        alert(true),
    ];
    session(&directory, changes);
    assert_eq!(session(&directory, Vec::new()).0, [alert(true), every_kind().remove(3)]);
}

#[test]
fn a_store_of_a_newer_format_is_set_aside_whole() {
    let directory = format_1_store();
    let database = redb::Database::open(directory.path().join(NAME)).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction.open_table(META).unwrap().insert("format", 2).unwrap();
    transaction.commit().unwrap();
    drop(database);

    let (held, health) = session(&directory, vec![alert(true)]);
    assert_eq!((held, health.set_aside.get()), (Vec::new(), 1));
    assert_eq!(session(&directory, Vec::new()).0, [alert(true)]);
    let mut files = fs::read_dir(&directory).unwrap().map(|entry| entry.unwrap().path());
    let aside = files.find(|path| path.to_str().unwrap().contains("state.redb.newer-")).unwrap();
    assert!(matches!(File::open(&aside), Err(file::Fault::Newer(2))));
}

#[test]
fn one_unreadable_record_costs_no_other() {
    let directory = format_1_store();
    let changes = [("alert x y".into(), Some("{".into()))].into_iter().collect();
    File::open(&directory.path().join(NAME)).unwrap().commit(&changes).unwrap();
    let (held, health) = session(&directory, Vec::new());
    assert_eq!((held, health.errors.get()), (every_kind(), 1));
}

#[test]
fn a_full_queue_drops_and_counts() {
    let inbox = Inbox { queue: ArrayQueue::new(2), closing: AtomicBool::new(false), health: Arc::default() };
    let sender = Sender { inbox: inbox.into(), writer: thread::current() };
    every_kind().into_iter().for_each(|record| sender.record(record));
    assert_eq!(sender.inbox.health.dropped.load(Relaxed), 3);
}
