//! What `[[users]]` and `[[groups]]` mean, and how they are looked up.

use std::fmt::Write;

use mcpttd::internals::base::{GroupId, UserId};
use mcpttd::internals::directory::{Credentials, Location, Right};

use crate::site::load;

const ABC: &str = "[[users]]\nid = 'sip:a@x'\n[[users]]\nid = 'sip:b@x'\n[[users]]\nid = 'sip:c@x'\n";

#[test]
fn a_user_is_found_by_any_spelling_but_user_parts_keep_their_case() {
    let directory =
        load("[[users]]\nid = ' SIP:Al%69ce@MCPTT.example '\npublic_identity = 'tel:+1-555-0100'");
    for spelling in ["sip:Alice@mcptt.example", "\n sip:%41lice@Mcptt.Example;user=ip\n"] {
        assert_eq!(directory.user(spelling).unwrap().id.as_str(), "sip:Alice@mcptt.example");
    }
    assert!(directory.user("sip:alice@mcptt.example").is_none() && directory.user("").is_none());
    assert!(directory.user_by_public_identity("tel:+1(555)0100").is_some());
    assert!(directory.user_by_public_identity("sip:Alice@mcptt.example").is_none());
    assert!(directory.user_by_digest_name("+15550100").is_some());
}

#[test]
fn a_shared_user_part_is_no_digest_name() {
    let directory = load(&format!("{ABC}[[users]]\nid = 'sip:d@x'\npublic_identity = 'sip:a@y'"));
    let named = |name| directory.user_by_digest_name(name).map(|user| user.id.as_str());
    assert_eq!([named("a"), named("d"), named("b@y")], [None; 3]);
    assert_eq!([named("a@x"), named("a@Y"), named("b")], [Some("sip:a@x"), Some("sip:d@x"), Some("sip:b@x")]);
}

#[test]
fn rights_replace_the_default_and_leave_a_user_callable() {
    use Right::*;
    let rights = |keys: &str| load(&format!("[[users]]\nid = 'sip:a@x'\n{keys}")).users()[0].rights;
    let everyday =
        [MakePrivateCall, AutomaticCommencement, ManualCommencement, RequestCallBack, CancelCallBack];
    let urgent = [EmergencyGroupCall, EmergencyPrivateCall, CancelGroupEmergency, CancelPrivateEmergency];
    let local = [ReceivePrivateCall, ChatGroupCall, PreestablishedSession];

    let default = rights("");
    assert!(everyday.iter().chain(&local).all(|&right| default.may(right)));
    assert!(!urgent.iter().chain(&[ForceAutoAnswer, EmergencyAlert]).any(|&right| default.may(right)));
    let listed = rights("rights = ['emergency-call', 'cancel-emergency']");
    assert!(urgent.iter().chain(&local).all(|&right| listed.may(right)));
    assert!(!everyday.iter().any(|&right| listed.may(right)));
    let off =
        rights("receive_private_calls = false\nchat_group_calls = false\npreestablished_sessions = false");
    assert!(!local.iter().any(|&right| off.may(right)));
    assert_eq!(off.names().collect::<Vec<_>>(), ["private-call", "call-back"]);
}

#[test]
fn call_lists_restrict_unless_a_right_lifts_them() {
    let lists = "private_call_list = ['sip:b@x', 'sip:a@x']\nincoming_private_call_list = ['sip:c@x']\n";
    let [a, c] = ["sip:a@x", "sip:c@x"].map(UserId::new);
    let allowed = |keys: &str| {
        let user = load(&format!("{ABC}[[users]]\nid = 'sip:d@x'\n{keys}")).users()[3].clone();
        [user.may_call(&a), user.may_call(&c), user.may_be_called_by(&a), user.may_be_called_by(&c)]
    };
    assert_eq!(allowed(""), [true; 4]);
    assert_eq!(allowed(lists), [true, false, false, true]);
    assert_eq!(allowed(&format!("{lists}rights = ['private-call-to-any-user']")), [true, true, false, true]);
}

#[test]
fn a_gateway_uri_gives_the_next_hop() {
    for (written, hop) in [
        ("sip:4711@127.0.0.1:5080", "udp:127.0.0.1:5080"),
        ("sip:4711@[::1];Transport=TCP", "tcp:[::1]:5060"),
        ("sips:4711@LocalHost", "tls:localhost:5061"),
    ] {
        let directory = load(&format!("[[users]]\nid = 'sip:a@x'\ngateway = '{written}'"));
        let Location::Gateway { uri, destination } = &directory.users()[0].location else {
            panic!("a gateway")
        };
        assert_eq!((&**uri, destination.to_string().as_str()), (written, hop));
    }
}

#[test]
fn secrets_are_kept_exactly_and_never_shown() {
    let hash = "ABCDEF0123456789ABCDEF0123456789";
    let directory = load(&format!(
        "[admin]\ntoken = 'hunter2'\n[[users]]\nid = 'sip:a@x'\npassword = ' hunter2 '\n\
         [[users]]\nid = 'sip:b@x'\nha1_md5 = '{hash}'"
    ));
    let credentials = |position: usize| directory.users()[position].credentials.clone().unwrap();
    assert!(matches!(credentials(0), Credentials::Password(password) if password.matches(" hunter2 ")));
    assert!(
        matches!(credentials(1), Credentials::Ha1 { md5: Some(md5), sha256: None } if md5.matches(&hash.to_lowercase()))
    );
    let shown = format!("{directory:?}");
    assert!(!shown.contains("hunter2") && !shown.contains("0123456789"), "{shown}");
}

#[test]
fn members_keep_their_order_and_their_own_settings() {
    let directory = load(&format!(
        "{ABC}[[groups]]\nid = 'sip:g@x'\nmembers = ['sip:c@x', 'sip:a@x']\naffiliated = ['sip:a@x']\n\
         user_priority = {{ 'sip:a@X' = 255 }}\nbarred = ['sip:c@x']\nallow_alert = false"
    ));
    let group = directory.group("sip:g@X").unwrap();
    let ((first, c), (second, a)) = (group.member("sip:c@x").unwrap(), group.member("SIP:a@x").unwrap());
    assert_eq!((first, c.priority, c.affiliated_from_start, c.may_join), (0, 0, false, false));
    assert_eq!((second, a.priority, a.affiliated_from_start, a.may_join), (1, 255, true, true));
    assert_eq!(
        (group.allow_emergency, group.allow_alert, a.allow_emergency, a.allow_alert),
        (true, false, true, false)
    );
    assert!(group.member("sip:b@x").is_none());
    assert_eq!((c.user.groups.len(), c.user.affiliated_from_start.len()), (1, 0));
    assert_eq!(a.user.affiliated_from_start, [GroupId::new("sip:g@x")]);
}

/// TS 24.379 10.1.2.4.1.1.
#[test]
fn a_regroup_takes_the_document_of_its_preconfigured_group_and_is_usable() {
    let directory = load(&format!(
        "{ABC}[[groups]]\nid = 'sip:whole@x'\npreconfigured = 'sip:template@x'\n\
         [[groups]]\nid = 'sip:own@x'\npreconfigured = 'sip:template@x'\nmembers = ['sip:c@x', 'sip:a@x']\n\
         [[groups]]\nid = 'sip:template@x'\nmembers = ['sip:a@x', 'sip:b@x']\npreconfigured_use_only = true\n\
         max_participants = 7\nallow_emergency = false\nuser_priority = {{ 'sip:a@x' = 9 }}"
    ));
    let [whole, own, template] = directory.groups() else { panic!("three groups") };
    assert!(template.preconfigured_use_only);
    for (regroup, members) in
        [(whole, [("sip:a@x", 9), ("sip:b@x", 0)]), (own, [("sip:c@x", 0), ("sip:a@x", 9)])]
    {
        assert_eq!(regroup.members.iter().map(|m| (m.id.as_str(), m.priority)).collect::<Vec<_>>(), members);
        assert_eq!((regroup.max_participants, regroup.preconfigured_use_only), (Some(7), false));
        assert!(
            regroup
                .members
                .iter()
                .all(|member| member.may_join && member.allow_alert && !member.allow_emergency)
        );
    }
}

#[test]
fn a_peers_group_has_affiliates_but_no_members() {
    let directory = load(&format!(
        "{ABC}[[peers]]\nname = 'east'\nroute = 'tcp:127.0.0.1:5062'\ncontrolling = 'sip:cf@east.example'\n\
         [[groups]]\nid = 'sip:g@east.example'\npeer = 'east'\naffiliated = ['sip:b@x']"
    ));
    let group = &directory.groups()[0];
    assert_eq!(group.peer.as_ref(), directory.peer("east"));
    assert_eq!(&*directory.peers()[0].terminating, "sip:terminating@east.example");
    assert_eq!((group.members.len(), &group.affiliated_from_start[..]), (0, &[UserId::new("sip:b@x")][..]));
    assert_eq!(directory.users()[1].affiliated_from_start, [GroupId::new("sip:g@east.example")]);
}

#[test]
fn a_hundred_thousand_users_and_a_group_of_ten_thousand_load() {
    let mut text = String::new();
    for n in 0..100_000 {
        writeln!(text, "[[users]]\nid = 'sip:u{n}@x'").unwrap();
    }
    let members: Vec<_> = (0..10_000).map(|n| format!("sip:u{}@x", n * 10)).collect();
    writeln!(text, "[[groups]]\nid = 'sip:g@x'\nmembers = {members:?}\naffiliated = {members:?}").unwrap();
    let directory = load(&text);
    assert_eq!(directory.user_by_digest_name("u99999"), directory.users().get(99_999));
    assert_eq!(directory.groups()[0].member("sip:u99990@x").unwrap().0, 9_999);
}
