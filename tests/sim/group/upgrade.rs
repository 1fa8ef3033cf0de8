//! TS 24.379 10.1.2.4.1.2 and 10.1.2.4.1.3: upgrade and cancellation by re-INVITE.

use super::scene::*;

#[test]
fn an_emergency_is_declared_and_cancelled_within_a_call() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        let (call, bobs) = (alice.join(Info::new()), bob.join(Info::new()));
        assert_eq!(alice.change(&call, emergency()).speech_address(), call.speech_address());
        carol.hang_up(&carol.expect("INVITE"));
        bob.change(&bobs, no_emergency());
        let reinvite = alice.expect(is_reinvite);
        assert_eq!((indicators(&reinvite), priority(&reinvite)), ([Some(false), None, None], Some(NORMAL)));
        assert_parties(&reinvite, "alice", "bob");
        assert_eq!(bob.news(), ["re-INVITE emergency"]);
        assert_eq!(carol.news(), ["INVITE emergency", "MESSAGE normal"]);
        assert_eq!((scene.fire().emergency, scene.controlling.held("group timers")), (false, 0));
    });
}

#[test]
fn imminent_peril_is_declared_and_cancelled_within_a_call() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(Info::new());
        alice.change(&call, peril());
        alice.change(&call, no_emergency());
        assert!(scene.fire().imminent_peril, "that cancelled something else");
        alice.change(&call, Info::new().imminent_peril(false));
        let reinvite = bob.expect(is_reinvite);
        assert_eq!(
            (indicators(&reinvite), priority(&reinvite)),
            ([Some(false), None, Some(false)], Some(NORMAL))
        );
        assert!(!scene.fire().imminent_peril);
    });
}

#[test]
fn a_faulty_reinvite_is_refused_and_the_call_stays_up() {
    play(fire(), |scene| {
        let function = scene.foreign_function();
        let call = function.call(function.controlling_invite("alice", "fire", Info::new()));
        let useless = function.sdp().replace("AMR-WB/16000", "opus/48000/2");
        for (reinvite, wanted) in [
            (function.changing(emergency().imminent_peril(true)), (403, Some(150))),
            (function.changing(Info::new()).with("Resource-Priority", EMERGENCY), (403, None)),
            (function.changing(emergency()).with_sdp(useless), (488, None)),
        ] {
            assert_eq!(function.ask_in(&call, reinvite).outcome(), wanted);
        }
        assert_eq!((scene.fire().emergency, scene.fire().participants.len()), (false, 1));
    });
}

#[test]
fn an_unauthorised_cancellation_is_told_what_remains() {
    play(fire_where_alice_has("rights = ['emergency-call', 'emergency-alert', 'imminent-peril']"), |scene| {
        let alice = scene.client("alice");
        let call = alice.join(peril());
        let refused = |info| {
            let response = alice.ask_in(&call, alice.changing(info));
            assert_eq!(response.status, 403);
            indicators(&response)
        };
        assert_eq!(refused(Info::new().imminent_peril(false)), [None, None, Some(true)]);
        alice.change(&call, emergency().alert(true));
        assert_eq!(refused(no_emergency()), [Some(true), None, None]);
        assert_eq!(refused(no_emergency().alert(false)), [Some(true), Some(true), None]);
        assert!(scene.fire().emergency);
    });
}

#[test]
fn a_cancellation_takes_the_alert_that_it_names_along() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        alice.join(emergency().alert(true));
        bob.change(&bob.expect("INVITE"), no_emergency().alert(false).uri("originated-by", "alice"));
        let reinvite = carol.expect(is_reinvite);
        assert_eq!(indicators(&reinvite), [Some(false), Some(false), None]);
        assert_eq!(reinvite.element("originated-by"), Some(id("alice")));
        assert!(scene.fire().alerts.is_empty());
    });
}

#[test]
fn an_alert_that_may_not_be_cancelled_draws_warning_149_and_an_info() {
    play(
        fire_where_alice_has("rights = ['emergency-call', 'emergency-alert', 'cancel-emergency']"),
        |scene| {
            let [alice, bob, ..] = scene.clients();
            let call = alice.join(emergency().alert(true));
            assert_eq!(alice.change(&call, no_emergency().alert(false)).warning(), Some(149));
            assert_eq!(alice.expect("INFO").flag("alert-ind"), Some(true));
            assert_eq!(indicators(&bob.expect(is_reinvite)), [Some(false), None, None]);
            assert_eq!((scene.fire().emergency, scene.fire().alerts.len()), (false, 1));
        },
    );
}

#[test]
fn an_alert_is_cancelled_even_if_its_emergency_has_just_expired() {
    play(fire().set("timers.tng2", "'10s'"), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(emergency().alert(true));
        scene.sim.advance(secs(10));
        alice.change(&call, no_emergency().alert(false));
        assert_eq!(indicators(&bob.expect("MESSAGE")), [None, Some(false), None]);
        assert!(scene.fire().alerts.is_empty());
    });
}

#[test]
fn a_refresh_changes_no_state() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(emergency().alert(true));
        let update = Message::new("UPDATE").with_sdp(alice.sdp());
        for refresh in
            [Message::new("INVITE"), alice.reinvite(), alice.changing(Info::new().alert(false)), update]
        {
            let ok = alice.ask_in(&call, refresh);
            assert_eq!((ok.outcome(), ok.speech_address()), ((200, None), call.speech_address()));
        }
        assert_eq!((scene.fire().emergency, scene.fire().alerts.len()), (true, 1));
        assert_eq!(bob.news(), ["INVITE emergency"]);
    });
}
