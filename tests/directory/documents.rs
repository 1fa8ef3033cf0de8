//! Group documents (TS 24.481) and user profiles (TS 24.484).

use std::time::Duration;

use mcpttd::internals::base::{GroupId, UserId};
use mcpttd::internals::directory::{GroupKind, Location, Right, Rights, Target, Targets};

use crate::site::{CONFIG, GROUP, PROFILE, Site, assert_has, sample};

#[test]
fn a_group_document_gives_settings_and_entries() {
    let directory = Site::with_samples().load().unwrap();
    let [group] = directory.groups() else { panic!("the document merges with its [[groups]] entry") };
    assert_eq!((group.kind, group.disabled, group.preconfigured_use_only), (GroupKind::Chat, false, false));
    assert_eq!((group.max_participants, group.max_duration), (Some(25), Some(Duration::from_secs(5400))));
    let entries = group.members.iter().map(|m| (m.priority, m.receive_only, m.affiliated_from_start));
    let wanted = [(200, false, false), (0, true, true), (0, false, false)];
    assert_eq!(entries.collect::<Vec<_>>(), wanted);
}

/// RFC 4745 10.2: a rule that says false takes nothing from one that says true.
#[test]
fn a_member_gets_the_union_of_the_rules_that_match_it() {
    let directory = Site::with_samples().load().unwrap();
    let group = &directory.groups()[0];
    let granted =
        group.members.iter().map(|m| [m.may_join, m.may_subscribe, m.allow_emergency, m.allow_alert]);
    let (alice, bob, erin) =
        ([true, true, true, false], [true, false, false, true], [true, false, false, false]);
    assert_eq!(granted.collect::<Vec<_>>(), [alice, bob, erin]);
    assert_eq!((group.allow_emergency, group.allow_alert, group.allow_imminent_peril), (true, true, false));
}

#[test]
fn flags_of_a_group_count_by_being_there() {
    let flags = "true</gi:on-network-invite-members><gi:on-network-disabled/>\
                 <gi:anyExt><gi:preconfigured-group-use-only>1</gi:preconfigured-group-use-only></gi:anyExt>";
    let directory = Site::edited(GROUP, "false</gi:on-network-invite-members>", flags).load().unwrap();
    let group = &directory.groups()[0];
    assert_eq!(
        (group.kind, group.disabled, group.preconfigured_use_only),
        (GroupKind::Prearranged, true, true)
    );
}

#[test]
fn a_profile_merges_with_the_entry_that_gives_route_and_password() {
    use Right::*;
    let directory = Site::with_samples().load().unwrap();
    let alice = directory.user("sip:alice@mcptt.example").unwrap();
    assert!(matches!(alice.location, Location::Fixed(_)) && alice.credentials.is_some());
    let granted = [
        MakePrivateCall,
        ManualCommencement,
        EmergencyGroupCall,
        RequestCallBack,
        ChatGroupCall,
        PreestablishedSession,
    ];
    assert_eq!(alice.rights, Rights::of(&granted), "what a profile does not grant is refused");
    assert_eq!((alice.max_affiliations, alice.max_group_calls), (Some(5), Some(3)));
    assert_eq!(alice.organization.as_deref(), Some("Feuer & Rettung Süd"));

    let [bob, erin] = ["sip:bob@mcptt.example", "sip:erin@east.example"].map(UserId::new);
    assert!(alice.may_call(&bob) && !alice.may_call(&erin));
    assert!(alice.may_be_called_by(&erin) && !alice.may_be_called_by(&bob));
    assert_eq!(alice.implicit_affiliations, [GroupId::new("sip:fire@mcptt.example")]);
    let targets = Targets {
        emergency_call: Target::Only(GroupId::new("sip:fire@mcptt.example")),
        emergency_alert: Target::Only(GroupId::new("sip:control@mcptt.example")),
        imminent_peril: Target::Any,
        private_emergency_call: Target::Only(bob),
        private_emergency_alert: Target::Only(erin),
    };
    assert_eq!(alice.targets, targets);
}

#[test]
fn a_disabled_profile_grants_nothing() {
    let directory = Site::edited(PROFILE, "<Status>true", "<Status>false").load().unwrap();
    assert_eq!(directory.users()[0].rights, Rights::default());
}

#[test]
fn documents_alone_make_users_and_groups_and_other_files_are_passed_over() {
    let site = Site::with_samples()
        .with("users/zoe/index.XML", "<mcptt-user-profile XUI-URI='sip:zoe@x'/>")
        .with(
            "groups/z.xml",
            "<group><list-service uri='sip:z@x'><list><entry uri='sip:zoe@x'/></list></list-service></group>",
        )
        .with("users/.#alice.xml", "an editor's lock")
        .with("users/alice.xml~", "an editor's backup");
    let directory = site.load().unwrap();
    assert_eq!(directory.group("sip:z@x").unwrap().members[0].user.location, Location::Registers);
}

#[test]
fn a_faulty_document_is_refused_with_file_line_and_element() {
    let deep = "<a>".repeat(40);
    for (file, from, to, wanted) in [
        (GROUP, ">200<", ">256<", "groups/fire.xml:9: user-priority: expected a whole number from 0 to 255"),
        (GROUP, "sip:erin@", "sip:zoe@", "groups/fire.xml:15: entry: unknown user sip:zoe@east.example"),
        (
            GROUP,
            "erin@east",
            "bob@MCPTT",
            "fire.xml:15: entry: sip:bob@mcptt.example is a duplicate; see line 12",
        ),
        (GROUP, "PT1H30M", "P1M", "fire.xml:19: on-network-maximum-duration: expected a duration"),
        (GROUP, "<is-list-member/>", "<sphere/>", "fire.xml:22: sphere: only the conditions"),
        (GROUP, "<list>", "<list><external/>", "fire.xml:7: external: list each member as an <entry>"),
        (GROUP, "</list>", "", "fire.xml:45: list: not well-formed XML"),
        (GROUP, "</group>", "", "fire.xml:2: group: not well-formed XML: the file ends"),
        (GROUP, "<list>", &deep, "nest more than 32 deep"),
        (GROUP, "<group ", "<!DOCTYPE group [<!ENTITY a 'b'>]><group ", "fire.xml:2: a DTD is not allowed"),
        (
            PROFILE,
            "mcptt-user-profile",
            "group",
            "alice.xml:2: group: expected a <mcptt-user-profile> document",
        ),
        (PROFILE, "<Status>true", "<Status>yes", "alice.xml:5: Status: expected true or false"),
        (PROFILE, "<Status>", "<Status/><Status>", "alice.xml:5: Status: this element is a duplicate"),
        (
            PROFILE,
            " entry-info=\"DedicatedGroup\"",
            "",
            "alice.xml:22: entry: needs the attribute `entry-info`",
        ),
        (
            CONFIG,
            "password =",
            "rights = []\npassword =",
            "alice.xml:7: uri-entry: the profile of sip:alice@mcptt.example is already given at mcpttd.toml:20",
        ),
        (
            CONFIG,
            "affiliated =",
            "members =",
            "fire.xml:5: list-service: sip:fire@mcptt.example is a duplicate; see mcpttd.toml:32",
        ),
    ] {
        assert_has(&Site::edited(file, from, to).fault(), wanted);
    }
    assert_has(
        &Site::with_samples().with("users/copy.xml", sample(PROFILE)).fault(),
        "already given at users/alice.xml:2",
    );
}
