//! TS 24.379 10.1.2.4.1.1 steps 13 a and 14 a, with 6.3.3.1.8.

use super::scene::*;

fn mistaken(request: Message) -> Message {
    request.set("Resource-Priority", NORMAL).with("Supported", "100rel")
}

/// Plays a raw caller's part up to the UPDATE, which it leaves unanswered.
fn until_update(caller: &Peer) -> Message {
    let progress = caller.expect(183);
    assert!(progress.lists("Require", "100rel") && progress.speech_address().is_some());
    caller.expect_no("UPDATE");
    assert_eq!(caller.final_response(&caller.prack(&progress)).status, 200);
    let update = caller.expect("UPDATE");
    assert_eq!(update.speech_address(), progress.speech_address());
    update
}

#[test]
fn the_priority_is_corrected_before_the_group_hears_and_the_200_has_no_sdp() {
    for (info, wanted) in [(emergency(), EMERGENCY), (peril(), PERIL)] {
        play(fire(), |scene| {
            let [alice, bob, ..] = scene.clients_but_alice();
            let invite = alice.send(mistaken(alice.joining(info.clone())));
            let update = until_update(&alice);
            assert_eq!(priority(&update), Some(wanted));
            bob.expect_nothing();
            alice.accept(&update);
            let ok = alice.conclude(&invite);
            assert_eq!((ok.status, ok.sdp()), (200, None), "step 16");
            assert_eq!(priority(&bob.expect("INVITE")), Some(wanted));
            alice.expect_no("INVITE");
        });
    }
}

#[test]
fn an_ordinary_caller_is_corrected_to_the_state_of_the_group() {
    for (info, wanted, news) in
        [(emergency(), EMERGENCY, "UPDATE emergency"), (peril(), PERIL, "UPDATE peril")]
    {
        play(fire(), |scene| {
            let (alice, function) = (scene.client("alice"), scene.foreign_function());
            alice.join(info.clone());
            function
                .call(function.controlling_invite("dave", "fire", Info::new()).with("Supported", "100rel"));
            assert_eq!(priority(&function.expect("UPDATE")), Some(wanted));
            assert_eq!(function.news(), [news]);
        });
    }
}

#[test]
fn the_right_priority_needs_no_correction() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        assert!(alice.call(alice.joining(emergency()).with("Supported", "100rel")).sdp().is_some());
        assert!(alice.heard(183).is_empty() && alice.heard(Message::is_request).is_empty());
    });
}

#[test]
fn an_upgrade_is_corrected_too() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients_but_alice();
        let reinvite = alice.send_in(&alice.join(Info::new()), mistaken(alice.changing(emergency())));
        alice.accept(&until_update(&alice));
        assert_eq!(alice.conclude(&reinvite).status, 200);
        assert_eq!(bob.news(), ["INVITE emergency"]);
    });
}

#[test]
fn a_caller_without_100rel_is_answered_and_corrected_after_its_ack() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients_but_alice();
        let ok = alice.final_response(&alice.send(alice.joining(emergency()).without("Resource-Priority")));
        assert_eq!((ok.status, ok.sdp().is_some(), bob.expect("INVITE").at), (200, true, secs(0)));
        alice.expect_nothing();
        alice.ack(&ok);
        assert_eq!(priority(&alice.expect(is_reinvite)), Some(EMERGENCY));
    });
}

#[test]
fn a_caller_who_never_completes_it_delays_the_group_by_two_seconds_at_most() {
    for sends_prack in [false, true] {
        play(fire(), |scene| {
            let [alice, bob, ..] = scene.clients_but_alice();
            let invite = alice.send(mistaken(alice.joining(emergency())));
            if sends_prack {
                until_update(&alice);
            }
            assert!(bob.expect_within(secs(2), "INVITE").at <= secs(2));
            let ok = alice.conclude(&invite);
            assert_eq!((ok.status, ok.sdp().is_some()), (200, !sends_prack));
            assert_eq!(priority(&alice.expect_within(secs(40), is_reinvite)), Some(EMERGENCY));
        });
    }
}

#[test]
fn a_caller_who_refuses_the_update_is_let_in_all_the_same() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        alice.answer_with(at_first(1, "UPDATE", || Answer::Status(488)));
        alice.call(mistaken(alice.joining(emergency())));
        assert_eq!(bob.news(), ["INVITE emergency"]);
        assert_eq!(priority(&alice.expect(is_reinvite)), Some(EMERGENCY));
    });
}

#[test]
fn a_caller_who_gives_up_meanwhile_leaves_no_emergency_and_no_affiliation() {
    play(fire(), |scene| {
        let (dave, bob) = (scene.user("dave"), scene.client("bob"));
        let invite = dave.send(mistaken(dave.joining(emergency())));
        until_update(&dave);
        dave.cancel(&invite);
        assert_eq!(dave.conclude(&invite).status, 487);
        scene.sim.advance(secs(5));
        bob.expect_nothing();
        assert_eq!((scene.fire().emergency, names(&scene.fire().affiliated)), (false, NAMES[..3].to_vec()));
        assert_eq!(scene.controlling.held("group sessions"), 0);
    });
}

#[test]
fn an_upgrade_that_is_cancelled_meanwhile_leaves_the_call_as_it_was() {
    play(fire(), |scene| {
        let alice = scene.user("alice");
        let reinvite = alice.send_in(&alice.join(Info::new()), mistaken(alice.changing(emergency())));
        alice.expect(183);
        alice.cancel(&reinvite);
        assert_eq!(alice.conclude(&reinvite).status, 487);
        scene.sim.advance(secs(5));
        assert_eq!((scene.fire().emergency, scene.fire().participants.len()), (false, 1));
    });
}

#[test]
fn a_caller_who_is_displaced_meanwhile_is_told_why_and_hears_of_the_emergency() {
    play(fire_with("max_participants = 1"), |scene| {
        let [alice, bob, ..] = scene.clients_but_alice();
        let invite = alice.send(mistaken(alice.joining(peril())));
        alice.expect(183);
        bob.join(emergency());
        assert_eq!(alice.conclude(&invite).outcome(), (486, Some(122)));
        assert_eq!(alice.news(), ["MESSAGE emergency"]);
    });
}

#[test]
fn a_caller_hears_of_an_emergency_that_began_meanwhile() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients_but_alice();
        let invite = alice.send(mistaken(alice.joining(emergency())));
        let update = until_update(&alice);
        bob.join(emergency());
        alice.accept(&update);
        assert_eq!(alice.conclude(&invite).status, 200);
        assert_parties(&alice.expect(is_reinvite), "alice", "bob");
        assert_eq!(carol.news(), ["INVITE emergency", "MESSAGE emergency"]);
    });
}

#[test]
fn a_caller_hears_of_a_cancellation_that_came_meanwhile() {
    play(fire(), |scene| {
        let (alice, dave) = (scene.client("alice"), scene.user("dave"));
        let call = alice.join(emergency());
        let invite = dave.send(mistaken(dave.joining(Info::new())));
        let update = until_update(&dave);
        alice.change(&call, no_emergency());
        dave.accept(&update);
        dave.conclude(&invite);
        assert_eq!(dave.news(), ["UPDATE emergency", "re-INVITE normal"]);
    });
}
