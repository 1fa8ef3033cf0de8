//! An operator's clearing of an emergency, a reload, and a restart.

use super::scene::*;

fn clear(scene: &Scene) -> bool {
    scene.controlling.on_group("fire", |shard, group| shard.clear_emergency(group))
}

#[test]
fn an_operator_clears_the_emergency_and_the_alerts() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        assert!(!clear(scene));
        alice.join(emergency().alert(true));
        carol.hang_up(&carol.expect("INVITE"));
        assert!(clear(scene));
        assert_eq!(
            [alice.news(), bob.news(), carol.news()].map(|mut news| news.pop().unwrap()),
            ["re-INVITE normal", "re-INVITE normal", "MESSAGE normal"]
        );
        for member in [alice, bob, carol] {
            let message = member
                .expect(|message: &Message| message.is("MESSAGE") && message.flag("alert-ind").is_some());
            assert_eq!(
                (message.flag("alert-ind"), message.element("originated-by")),
                (Some(false), Some(id("alice")))
            );
        }
        assert_eq!((scene.fire().emergency, scene.fire().alerts.len(), clear(scene)), (false, 0, false));
    });
}

#[test]
fn a_reload_keeps_the_state_and_the_calls_and_calls_in_a_new_affiliate() {
    play(fire(), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        let call = alice.join(emergency());
        scene.reload(&Site::new().users(&NAMES).group("fire", &["dave", "carol", "alice"]));
        assert_parties(&dave.expect(is_invitation), "dave", "alice");
        assert_eq!((scene.fire().emergency, scene.fire().participants.len()), (true, 4));

        bob.hang_up(&bob.expect("INVITE"));
        assert_eq!(bob.ask(bob.joining(Info::new())).outcome(), (403, Some(116)));
        alice.change(&call, no_emergency());
        assert_eq!((bob.news().len(), dave.news().len()), (1, 2));
    });
}

#[test]
fn a_reload_changes_rights_for_calls_in_progress() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        let call = alice.join(Info::new());
        scene.reload(&fire_where_alice_has(""));
        assert_eq!(alice.ask_in(&call, alice.changing(emergency())).status, 403);
    });
}

/// Dave affiliates by declaring an emergency. Every server is then down for that long.
fn emergency_then_outage(scene: &Scene, dave: &Peer, seconds: u64) {
    dave.join(emergency().alert(true));
    scene.participating.crash();
    scene.controlling.crash();
    scene.sim.advance(secs(seconds));
    if scene.topology == Topology::TwoServers {
        scene.participating.restart(2);
    }
    scene.controlling.restart(3);
}

#[test]
fn a_restart_resumes_the_emergency_and_what_is_left_of_tng2() {
    play(fire().set("timers.tng2", "'60s'"), |scene| {
        let [_, bob, _, dave] = scene.clients();
        emergency_then_outage(scene, &dave, 20);
        let invite = dave.expect(is_invitation);
        assert_eq!(
            (indicators(&invite), priority(&invite)),
            ([Some(true), Some(true), None], Some(EMERGENCY))
        );
        let group = scene.fire();
        assert_eq!((names(&group.participants), names(&group.alerts)), (NAMES.to_vec(), vec!["dave"]));
        let end = bob.expect_within(secs(60), is_reinvite);
        assert_eq!((state_in(&end), end.at), (Some("normal"), secs(60)));
    });
}

#[test]
fn an_emergency_that_ran_out_during_a_restart_calls_nobody_in() {
    play(fire().set("timers.tng2", "'60s'"), |scene| {
        let [_, bob, _, dave] = scene.clients();
        emergency_then_outage(scene, &dave, 90);
        scene.sim.advance(secs(1));
        assert_eq!(bob.news(), ["INVITE emergency", "MESSAGE normal"]);
        assert!(!scene.fire().emergency);
    });
}
