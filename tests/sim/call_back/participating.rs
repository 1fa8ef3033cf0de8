//! Call-back from client to client, and so the participating function on both sides (11.1.5.3).

use super::*;
use crate::private::{Scene, alice_with, congestion, pair, play, play_with_seed};

/// Every kind in turn: Alice asks, and Bob responds.
fn converse(Scene { alice, bob, .. }: &Scene) {
    for kind @ (element, value) in KINDS {
        let (from, to) = if element == "request-type" { (alice, bob) } else { (bob, alice) };
        to.answer_with(|_| Answer::Status(202));
        let impersonating = message(from, &to.identity(), info(kind).calling_user("someone-else"));
        assert_eq!(from.ask(impersonating).status, 200);
        let delivered = to.expect("MESSAGE");
        assert_eq!(delivered.element(element).as_deref(), Some(value));
        assert_eq!(delivered.element("mcptt-calling-user-id"), Some(from.identity()));
        assert_eq!(delivered.element("mcptt-request-uri"), Some(to.identity()));
        assert_eq!(delivered.uri_of("P-Asserted-Identity"), Some(&*from.identity()));
    }
    assert_eq!([alice, bob].map(|client| client.heard("MESSAGE").len()), [2; 2]);
}

#[test]
fn every_kind_goes_from_client_to_client_in_a_valid_body() {
    play(&pair(), |scene| {
        converse(scene);
        scene.sim.assert_valid_bodies();
    });
}

#[test]
fn each_message_arrives_once_on_a_lossy_network() {
    for seed in 0..12 {
        play_with_seed(seed, &pair(), |scene| {
            scene.sim.set_conditions(Conditions::lossy(15));
            converse(scene);
        });
    }
}

#[test]
fn requests_and_cancels_each_need_their_right_and_responses_none() {
    let (granted, no_request, no_cancel) = ((200, None), (403, Some(151)), (403, Some(152)));
    let cases = [
        ("", [no_request, no_cancel, granted, granted]),
        ("'request-call-back'", [granted, no_cancel, granted, granted]),
        ("'cancel-call-back'", [no_request, granted, granted, granted]),
    ];
    for (rights, expected) in cases {
        play(&alice_with(&format!("rights = [{rights}]")), |Scene { alice, bob, .. }| {
            assert_eq!(KINDS.map(|kind| alice.ask(message(alice, "bob", info(kind))).outcome()), expected);
            assert_eq!(
                bob.heard("MESSAGE").len(),
                expected.iter().filter(|outcome| **outcome == granted).count()
            );
        });
    }
}

#[test]
fn a_request_cannot_pass_as_a_response() {
    play(&alice_with("rights = []"), |scene| {
        let both = message(&scene.alice, "bob", info(KINDS[2]).extension("request-type", REQUEST));
        assert_eq!(scene.refused(both).outcome(), (403, Some(151)));
    });
}

#[test]
fn refusals_by_each_function_reach_the_sender() {
    play(&pair().user_with("carol", "password = 'x'"), |scene @ Scene { alice, .. }| {
        let stranger = request(alice, "bob").set("P-Asserted-Identity", format!("<{}>", id("nobody")));
        assert_eq!(scene.refused(stranger).outcome(), (404, Some(141)));
        assert_eq!(
            scene.refused(request(alice, "bob").without_part(RESOURCE_LISTS)).outcome(),
            (403, Some(145))
        );
        assert_eq!(scene.refused(request(alice, "carol")).outcome(), (404, None), "Carol has no binding");
        scene.system.participating.set_load(congestion());
        assert_eq!(scene.refused(request(alice, "bob")).status, 500);
    });
}

#[test]
fn the_clients_failure_or_absence_comes_back() {
    play(&pair(), |Scene { alice, bob, .. }| {
        bob.answer_with(|_| Answer::Status(603));
        assert_eq!(alice.ask(request(alice, "bob")).status, 603);
        bob.close();
        alice.send(request(alice, "bob"));
        alice.expect_within(secs(10), 480);
    });
}
