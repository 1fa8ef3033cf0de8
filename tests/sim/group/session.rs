//! TS 24.379 10.1.2.4.1.1 steps 10, 11 and 15 to 20: the session, who fits in it, and its end.

use super::scene::*;

fn identity(ok: &Message) -> &str {
    ok.uri_of("Contact").expect("a Contact")
}

#[test]
fn steps_15_to_20_fill_in_the_200() {
    play(fire(), |scene| {
        let function = scene.foreign_function();
        let ok = function.call(function.controlling_invite("alice", "fire", Info::new()));
        let answer = ok.sdp().expect("step 16");
        assert!(answer.contains("a=rtpmap:97 AMR-WB/16000") && answer.contains("i=speech"), "{answer}");
        assert!(ok.speech_address().is_some() && ok.floor_address().is_some());
        assert!(ok.header("Session-Expires").is_some(), "step 17");
        assert!(matches!(ok.parameter("Session-Expires", "refresher"), None | Some("uac")), "step 17");
        assert!(ok.lists("Require", "timer"), "step 18");
        for tag in [MCPTT_TAG, ICSI_TAG, "isfocus"] {
            assert!(ok.header("Contact").unwrap().split(';').any(|given| given == tag), "step 19: {tag}");
        }
        assert!(ok.lists("Supported", "tdialog"), "step 20");
        assert_eq!(ok.warning(), None);
    });
}

#[test]
fn step_17_a_session_that_is_not_refreshed_ends() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        let call = alice.call(alice.joining(Info::new()).with("Session-Expires", 90));
        scene.sim.advance(secs(45));
        let refresh =
            Message::new("INVITE").with("Supported", "timer").with("Session-Expires", "90;refresher=uac");
        let ok = alice.ask_in(&call, refresh);
        assert_eq!((ok.status, ok.sdp()), (200, call.sdp()), "an offerless refresh gets our SDP unchanged");
        scene.sim.advance(secs(50));
        assert_eq!(names(&scene.fire().participants), ["alice"]);
        alice.expect_within(secs(40), "BYE");
        assert!(scene.fire().participants.is_empty());
    });
}

#[test]
fn step_10_one_identity_serves_until_the_last_participant_leaves() {
    play(fire(), |scene| {
        let function = scene.foreign_function();
        let invite = |user| function.controlling_invite(user, "fire", Info::new());
        let [first, second] = ["alice", "bob"].map(|user| function.call(invite(user)));
        assert_eq!(identity(&first), identity(&second));
        function.hang_up(&first);
        function.expect_no("BYE");
        let third = function.call(invite("carol").with_uri(identity(&first)));
        assert_eq!(names(&scene.fire().participants), ["bob", "carol"]);

        function.hang_up(&second);
        function.hang_up(&third);
        assert_eq!(scene.controlling.held("group sessions"), 0);
        assert_eq!(function.ask(invite("alice").with_uri(identity(&first))).status, 404);
        assert_ne!(identity(&function.call(invite("alice"))), identity(&first));
    });
}

#[test]
fn a_client_rejoins_by_the_session_identity() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let (call, bobs) = (alice.join(Info::new()), bob.join(Info::new()));
        alice.hang_up(&call);
        let rejoin = || alice.joining(Info::new()).with_uri(identity(&call));
        let again = alice.call(rejoin());
        assert_eq!(names(&scene.fire().participants), ["alice", "bob"]);
        alice.hang_up(&again);
        bob.hang_up(&bobs);
        assert_eq!(alice.ask(rejoin()).status, 404);
    });
}

#[test]
fn a_client_that_joins_again_loses_its_first_dialog_and_another_client_does_not() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        let first = alice.join(Info::new());
        alice.join(Info::new());
        assert_eq!(alice.expect("BYE").call_id(), first.call_id());
        alice.join(Info::new().client_id("urn:uuid:00000000-0000-4000-8000-00000000beef"));
        alice.expect_no("BYE");
        assert_eq!(scene.controlling.held("participants"), 2);
    });
}

#[test]
fn tng3_releases_the_session() {
    play(fire_with("max_duration = '60s'"), |scene| {
        let [alice, bob, ..] = scene.clients();
        alice.join(Info::new());
        scene.sim.advance(secs(20));
        bob.join(Info::new());
        assert_eq!([alice, bob].map(|member| member.expect_within(secs(60), "BYE").at), [secs(60); 2]);
        assert_eq!(scene.controlling.held("group sessions"), 0);
    });
}

/// 6.3.3.5.
#[test]
fn tng3_stops_for_an_emergency_and_then_starts_afresh() {
    play(fire_with("max_duration = '60s'"), |scene| {
        let alice = scene.client("alice");
        let call = alice.join(Info::new());
        scene.sim.advance(secs(50));
        alice.change(&call, emergency());
        scene.sim.advance(secs(100));
        alice.change(&call, no_emergency());
        assert_eq!(alice.expect_within(secs(100), "BYE").at, secs(210));
    });
}

fn with_room_for_two(priorities: [u8; 4]) -> Site {
    let entries: Vec<_> =
        NAMES.iter().zip(priorities).map(|(name, n)| format!("'{}' = {n}", id(name))).collect();
    fire_with(&format!("max_participants = 2\nuser_priority = {{ {} }}", entries.join(", ")))
}

#[test]
fn step_11_the_lowest_priority_makes_way_for_a_higher_one_only() {
    play(with_room_for_two([5, 3, 3, 4]), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        alice.join(Info::new());
        bob.join(Info::new());
        assert_eq!(carol.ask(carol.joining(Info::new())).outcome(), (486, Some(122)));
        dave.join(Info::new());
        bob.expect("BYE");
        assert_eq!(names(&scene.fire().participants), ["alice", "dave"]);
    });
}

#[test]
fn step_11_an_emergency_caller_outranks_any_ordinary_participant() {
    play(with_room_for_two([0, 200, 100, 255]), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        bob.join(Info::new());
        carol.join(Info::new());
        alice.join(emergency());
        carol.expect("BYE");
        assert_eq!([bob.news(), carol.news()], [["re-INVITE emergency"], ["MESSAGE emergency"]]);
        dave.join(Info::new());
        bob.expect("BYE");
        assert_eq!(names(&scene.fire().participants), ["alice", "dave"]);
    });
}

#[test]
fn the_last_places_go_to_the_highest_priorities_and_the_rest_get_a_message() {
    play(with_room_for_two([0, 1, 2, 0]), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        alice.join(emergency());
        assert_eq!([bob.news(), carol.news()], [["MESSAGE emergency"], ["INVITE emergency"]]);
    });
}

#[test]
fn an_emergency_outlasts_its_session() {
    play(Site::new().users(&NAMES).group_with("fire", &NAMES, &[], ""), |scene| {
        let [alice, bob, ..] = scene.clients();
        alice.hang_up(&alice.join(emergency()));
        assert_eq!((scene.fire().emergency, scene.controlling.held("group sessions")), (true, 0));
        bob.join(Info::new());
        assert_parties(&bob.expect(is_reinvite), "bob", "alice");
        assert_eq!(bob.news(), ["re-INVITE emergency"]);
    });
}
