//! The ways in which a private call ends (6.3.8.2).

use std::time::Duration;

use mcpttd::internals::floor::Kind;

use super::*;

impl Scene {
    #[track_caller]
    fn both_are_released_at(&self, due: Duration) {
        for client in [&self.alice, &self.bob] {
            let at = client.expect_within(secs(120), "BYE").at;
            assert!((due..due + ms(20)).contains(&at), "released at {at:?}, not {due:?}");
        }
    }
}

#[test]
fn the_callee_hangs_up_and_does_not_wait_for_the_caller() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        alice.answer_with(|_| Answer::Ignore);
        let bye = Message::new("BYE").with("Reason", "Q.850;cause=16");
        assert_eq!(bob.ask_in(&call.bobs, bye).status, 200);
        assert_eq!(alice.expect("BYE").header("Reason"), Some("Q.850;cause=16"));
    });
}

#[test]
fn a_cancel_reaches_the_ringing_callee() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        rings(bob);
        let sent = alice.send(scene.invite());
        alice.expect(180);
        alice.cancel(&sent);
        assert_eq!(alice.conclude(&sent).status, 487);
        bob.expect("CANCEL");
    });
}

#[test]
fn a_cancel_that_crosses_the_200_ends_in_ack_and_bye() {
    play(&pair(), |scene @ Scene { sim, alice, bob, .. }| {
        rings(bob);
        let sent = alice.send(scene.invite());
        let invite = bob.expect("INVITE");
        sim.set_delay(ms(10));
        alice.cancel(&sent);
        sim.advance(ms(5));
        bob.accept(&invite);
        assert_eq!(alice.conclude(&sent).status, 487);
        assert!(bob.expect("ACK").at <= bob.expect("BYE").at);
    });
}

#[test]
fn a_bye_during_an_upgrade_ends_both() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        rings(bob);
        let sent = alice.send_in(&call.alices, alice.reinvite().with_info(Info::new().emergency(true)));
        let told = bob.expect("INVITE");
        bob.hang_up(&call.bobs);
        bob.respond(&told, 487);
        assert_eq!(alice.conclude(&sent).status, 487);
        alice.expect("BYE");
    });
}

#[test]
fn the_duration_timer_ends_a_call_with_or_without_floor_control() {
    play(&pair().set("timers.private_call", "'50s'"), |scene| {
        for sdp in [scene.alice.sdp(), scene.alice.speech_only_sdp()] {
            let call = scene.connect(scene.invite().with_sdp(sdp));
            scene.both_are_released_at(call.bobs.at + secs(50));
        }
    });
}

#[test]
fn t4_ends_a_call_whose_floor_has_stayed_idle() {
    play(&pair().set("timers.private_hang", "'45s'"), |scene @ Scene { sim, bob, .. }| {
        let call = scene.call_with(Info::new());
        scene.both_are_released_at(call.alices.at + secs(45));

        let call = scene.call_with(Info::new());
        sim.advance(secs(44));
        bob.send_floor(&call.bobs, Kind::Request);
        sim.advance(secs(2));
        bob.send_floor(&call.bobs, Kind::Release);
        scene.both_are_released_at(sim.now() + secs(45));
    });
}

#[test]
fn t4_does_not_run_without_floor_control() {
    play(&pair().set("timers.private_hang", "'5s'"), |scene| {
        let call = scene.connect(scene.invite().with_sdp(scene.alice.speech_only_sdp()));
        scene.sim.advance(secs(100));
        scene.end(&call);
    });
}

#[test]
fn the_t4_of_a_chat_session_is_not_taken_for_that_of_a_private_call() {
    play(&pair().group("fire", &["alice", "bob"]).cores(1), |scene @ Scene { alice, .. }| {
        let (chat, call) = (alice.call(alice.chat_invite("fire", Info::new())), scene.call_with(Info::new()));
        scene.sim.advance(secs(100));
        scene.end(&call);
        alice.hang_up(&chat);
    });
}

#[test]
fn an_operator_ends_a_call_by_any_of_its_records() {
    play(&pair(), |scene| {
        let server = &scene.system.controlling;
        for position in 0..2 {
            scene.call_with(Info::new());
            let record = server.calls().remove(position);
            assert!(server.on_shard(record.worker.into(), |shard| shard.end_call(record.key)));
            scene.both_are_released_at(scene.sim.now());
        }
    });
}
