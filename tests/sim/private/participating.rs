//! The checks and the answer modes of the participating function (11.1.1.3).

use super::*;

/// Each request breaks the rule that it is refused for, and every later one.
#[test]
fn the_callers_rights_are_checked_in_order() {
    let list = format!("private_call_list = ['{}']", id("carol"));
    let cases = [
        ("[]", &*list, "Auto", 107),
        ("['private-call-manual']", &list, "Auto", 125),
        ("['private-call-automatic']", &list, "manual;require", 126),
        ("['private-call']", &list, "Auto", 144),
    ];
    for (rights, list, mode, warning) in cases {
        play(&alice_with(&format!("rights = {rights}\n{list}")).users(&["carol"]), |scene| {
            let invite = scene.invite().with("Answer-Mode", mode).with("Priv-Answer-Mode", "Auto");
            assert_eq!(scene.refused(invite.without_part(SDP)).outcome(), (403, Some(warning)));
        });
    }
    play(&pair(), |scene| {
        let forced = || scene.invite().with("Priv-Answer-Mode", "Auto");
        let without_speech = forced().with_sdp(scene.alice.sdp().replace("AMR-WB/16000", "PCMU/8000"));
        assert_eq!(scene.refused(without_speech).outcome(), (488, None));
        assert_eq!(scene.refused(forced()).outcome(), (403, Some(143)));
    });
}

#[test]
fn the_caller_and_the_callee_are_determined_before_any_right() {
    play(&alice_with("rights = []"), |scene| {
        let unlisted = || scene.invite().without_part(RESOURCE_LISTS);
        let stranger = unlisted().set("P-Asserted-Identity", format!("<{}>", id("nobody")));
        assert_eq!(scene.refused(stranger).outcome(), (404, Some(141)));
        let several = scene.invite().with_recipients(&["bob", "alice"]);
        for invite in [unlisted(), several, scene.invite().with_part(RESOURCE_LISTS, "<list")] {
            assert_eq!(scene.refused(invite).outcome(), (403, Some(145)));
        }
    });
}

#[test]
fn a_second_answer_mode_is_checked_too() {
    play(&alice_with("rights = ['private-call-manual']"), |scene| {
        let invite = scene.invite().with("Answer-Mode", "Manual").with("Answer-Mode", "Auto");
        assert_eq!(scene.refused(invite).outcome(), (403, Some(125)));
    });
}

#[test]
fn the_right_to_call_anyone_overrides_the_list() {
    let keys = format!(
        "rights = ['private-call', 'private-call-to-any-user']\nprivate_call_list = ['{}']",
        id("carol")
    );
    play(&alice_with(&keys).users(&["carol"]), |scene| scene.end(&scene.call_with(Info::new())));
}

#[test]
fn the_callees_rights_are_checked_in_order() {
    let list = |name| format!("incoming_private_call_list = ['{}']\n", id(name));
    let bob_with = |keys: &str| site().users(&["alice", "carol"]).user_with("bob", keys);
    for (keys, warning) in [(list("carol") + "receive_private_calls = false", 127), (list("carol"), 159)] {
        play(&bob_with(&keys), |scene| {
            assert_eq!(scene.refused(scene.invite()).outcome(), (403, Some(warning)))
        });
    }
    for keys in [list("alice"), list("carol") + "rights = ['private-call-from-any-user']"] {
        play(&bob_with(&keys), |scene| scene.end(&scene.call_with(Info::new())));
    }
}

#[test]
fn under_congestion_only_an_authorised_emergency_gets_through() {
    play(&site().users(&["alice"]).user_with("bob", ""), |scene| {
        scene.system.participating.set_load(congestion());
        scene.system.controlling.set_load(congestion());
        let refusal = scene.refused(scene.invite());
        assert!(refusal.status == 500 && refusal.header("Retry-After").is_some());
        assert_eq!(scene.bob.ask(scene.bob.private_invite("alice", Info::new().emergency(true))).status, 500);
        scene.end(&scene.call_with(Info::new().emergency(true)));
    });
}

/// A server that only participates, with Alice as its user and this after her.
fn without_controlling_role(sim: &Sim, toml: &str) -> Server {
    let (listen, alice) = (Site::PARTICIPATING, id("alice"));
    let head = format!(
        "[server]\ndomain = '{DOMAIN}'\nlisten = ['udp:{listen}']\nroles = ['participating']\n\
         [[users]]\nid = '{alice}'\nroute = 'udp:127.0.0.1:6000'\n"
    );
    sim.server(&(head + toml), 2)
}

#[test]
fn the_controlling_function_is_the_callees_peer_or_else_the_first() {
    let sim = Sim::with_seed(12);
    let peer = |name, host| {
        format!("[[peers]]\nname = '{name}'\nroute = 'udp:{host}:5060'\ndomain = '{name}.example'\n")
    };
    let bob = format!("[[users]]\nid = '{}'\npeer = 'west'\n", id("bob"));
    let server =
        without_controlling_role(&sim, &[bob, peer("east", "127.0.0.2"), peer("west", "127.0.0.3")].concat());
    let alice = server.client("alice");
    for (callee, name, address) in [("bob", "west", "127.0.0.3:5060"), ("stranger", "east", "127.0.0.2:5060")]
    {
        let focus = server.peer(name, address).automatic();
        focus.answer_with(|_| Answer::Status(486));
        assert_eq!(alice.ask(alice.private_invite(callee, Info::new())).status, 486);
        let invite = focus.expect("INVITE");
        assert_eq!(invite.line, format!("sip:controlling@{name}.example"));
        assert_eq!(invite.element("mcptt-calling-user-id"), Some(id("alice")));
        assert!(invite.part_text(RESOURCE_LISTS).unwrap().contains(&id(callee)));
    }
    sim.assert_no_leaks();
}

#[test]
fn without_a_controlling_function_calls_and_call_backs_get_142() {
    let sim = Sim::with_seed(13);
    let alice = without_controlling_role(&sim, "").client("alice");
    let unlisted = alice.private_invite("bob", Info::new()).without_part(RESOURCE_LISTS);
    assert_eq!(alice.ask(unlisted).outcome(), (404, Some(142)));
    assert_eq!(alice.ask(crate::call_back::request(&alice, "bob")).outcome(), (404, Some(142)));
    sim.assert_no_leaks();
}

/// The terminating function alone: a raw controlling function, Bob's client, and an INVITE for him.
fn terminating(bobs_keys: &str, test: impl FnOnce(&Peer, &Peer, Message)) {
    let sim = Sim::with_seed(14);
    let server = site().user_with("bob", bobs_keys).user_with("carol", "password = 'x'").participating(&sim);
    let focus = server.peer("focus", Site::CONTROLLING);
    let info = Info::new().session_type("private").request_uri("bob").calling_user("alice");
    let invite = focus.invite(TERMINATING, info).with("Contact", focus.focus_contact());
    test(&focus, &server.client("bob"), invite);
    sim.assert_no_leaks();
}

#[test]
fn the_terminating_function_wants_a_focus_and_a_binding_before_any_right() {
    terminating("receive_private_calls = false", |focus, bob, invite| {
        assert_eq!(focus.ask(invite.clone().without("Contact")).outcome(), (403, Some(104)));
        for callee in ["carol", "nobody"] {
            let info = Info::new().session_type("private").request_uri(callee);
            assert_eq!(focus.ask(invite.clone().with_info(info)).outcome(), (404, None));
        }
        bob.expect_nothing();
    });
}

/// Whether the call commences automatically, and the Answer-Mode that the client is given.
fn commencement(focus: &Peer, bob: &Peer, invite: Message) -> (bool, Option<String>) {
    let ok = focus.call(invite);
    let unconfirmed = focus.wait_for(ms(0), 183);
    if let Some(progress) = &unconfirmed {
        assert_eq!((progress.header("P-Answer-State"), progress.sdp()), (Some("Unconfirmed"), None));
        assert_eq!(progress.header("Contact"), ok.header("Contact"));
    }
    assert_eq!(ok.header("P-Answer-State"), unconfirmed.as_ref().map(|_| "Confirmed"));
    focus.hang_up(&ok);
    (unconfirmed.is_some(), bob.expect("INVITE").header("Answer-Mode").map(Into::into))
}

#[test]
fn the_requests_answer_mode_wins_over_the_users() {
    let cases = [
        ("automatic", &[][..], true, Some("Auto")),
        ("manual", &[], false, Some("Manual")),
        ("automatic", &[("Answer-Mode", "Manual")], false, Some("Manual")),
        ("manual", &[("Answer-Mode", "Auto")], true, Some("Auto")),
        ("manual", &[("Priv-Answer-Mode", "Auto")], true, None),
        ("manual", &[("Answer-Mode", "Manual"), ("Priv-Answer-Mode", "Auto")], true, Some("Manual")),
    ];
    for (configured, headers, automatic, told) in cases {
        terminating(&format!("answer_mode = '{configured}'"), |focus, bob, invite| {
            let invite = headers.iter().fold(invite, |invite, (name, value)| invite.with(name, value));
            assert_eq!(commencement(focus, bob, invite), (automatic, told.map(Into::into)), "{headers:?}");
        });
    }
}

#[test]
fn a_published_answer_mode_wins_over_the_configured_one() {
    terminating("answer_mode = 'automatic'", |focus, bob, invite| {
        let settings = format!(
            "<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\"><entity id=\"{}\"><am-settings>\
             <answer-mode>manual</answer-mode></am-settings></entity></poc-settings>",
            bob.client_id()
        );
        let publish = bob.mcptt_request("PUBLISH", ORIGINATING).with("Event", "poc-settings");
        let publish = publish.with_info(Info::new().request_uri("bob").client_id(&bob.client_id()));
        let published =
            bob.ask(publish.with("Expires", 60).with_part("application/poc-settings+xml", settings));
        assert_eq!(published.status, 200);
        assert_eq!(commencement(focus, bob, invite), (false, Some("Manual".into())));
    });
}

#[test]
fn an_authorised_caller_forces_an_automatic_answer() {
    play(&alice_with("rights = ['private-call', 'force-auto-answer']"), |scene| {
        let call = scene.connect(scene.invite().with("Priv-Answer-Mode", "Auto"));
        assert_eq!(call.bobs.header("Priv-Answer-Mode"), Some("Auto"));
        scene.end(&call);
    });
}

#[test]
fn after_a_reliable_183_the_200_waits_for_the_prack() {
    terminating("", |focus, bob, invite| {
        let sent = focus.send(invite.with("Require", "100rel"));
        let progress = focus.expect(183);
        bob.expect("INVITE");
        focus.expect_no(200);
        focus.prack(&progress);
        let ok = focus.conclude(&sent);
        assert_eq!((ok.status, ok.header("P-Answer-State")), (200, Some("Confirmed")));
        bob.expect("ACK");
        focus.hang_up(&ok);
    });
}

#[test]
fn a_183_that_is_never_acknowledged_releases_the_client() {
    terminating("", |focus, bob, invite| {
        focus.send(invite.with("Require", "100rel"));
        focus.expect_within(secs(40), |response: &Message| response.status >= 500);
        bob.expect("BYE");
    });
}
