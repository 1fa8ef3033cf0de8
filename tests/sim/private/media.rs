//! Speech and floor control in a private call.

use mcpttd::internals::floor::{FloorField, Indicator, Kind, Packets};

use super::*;

fn floor(client: &Peer) -> Vec<Kind> {
    client.take_floor().iter().filter_map(|packet| packet.floor_kind()).collect()
}

/// Whether the last floor message shows an emergency call, and what it is.
fn last_floor(client: &Peer) -> (Kind, bool) {
    let bytes = client.take_floor().pop().expect("a floor message").bytes;
    let packet = Packets::parse(&bytes).unwrap().next().unwrap();
    (packet.kind, packet.number(FloorField::Indicator).is_some_and(|bits| bits & Indicator::EMERGENCY != 0))
}

fn is_heard(talker: &Peer, remote: &Message, listener: &Peer) -> bool {
    talker.speak(remote, b"words");
    listener.take_speech().iter().map(|packet| packet.payload()).eq([b"words"])
}

fn asking_for_the_floor(client: &Peer) -> String {
    client.sdp().replace("mc_queueing", "mc_queueing;mc_implicit_request")
}

#[test]
fn with_floor_control_the_parties_take_turns() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.connect(scene.invite().with_sdp(asking_for_the_floor(alice)));
        assert_eq!((floor(alice), floor(bob)), (vec![Kind::Granted], vec![Kind::Taken]));
        assert!(is_heard(alice, &call.alices, bob));
        alice.send_floor(&call.alices, Kind::Release);
        assert_eq!((floor(alice), floor(bob)), (vec![Kind::Idle], vec![Kind::Idle]));
        bob.send_floor(&call.bobs, Kind::Request);
        assert_eq!((floor(alice), floor(bob)), (vec![Kind::Taken], vec![Kind::Granted]));
        assert!(is_heard(bob, &call.bobs, alice));
        assert!(!is_heard(alice, &call.alices, bob));
        scene.end(&call);
        assert!(!is_heard(bob, &call.bobs, alice));
    });
}

#[test]
fn without_floor_control_both_speak_at_once() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.connect(scene.invite().with_sdp(alice.speech_only_sdp()));
        assert_eq!((call.alices.floor_address(), call.bobs.floor_address()), (None, None));
        for _ in 0..3 {
            assert!(is_heard(alice, &call.alices, bob) && is_heard(bob, &call.bobs, alice));
        }
        assert_eq!((floor(alice), floor(bob)), (vec![], vec![]));
        scene.end(&call);
    });
}

#[test]
fn an_upgrade_takes_the_floor_and_shows_on_it_until_cancelled() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.connect(scene.invite().with_sdp(asking_for_the_floor(alice)));
        assert_eq!(last_floor(alice), (Kind::Granted, false));
        let upgrade =
            bob.reinvite().with_sdp(asking_for_the_floor(bob)).with_info(Info::new().emergency(true));
        assert_eq!(bob.ask_in(&call.bobs, upgrade).status, 200);
        assert_eq!(floor(alice), [Kind::Revoke]);
        alice.send_floor(&call.alices, Kind::Release);
        assert_eq!(last_floor(bob), (Kind::Granted, true));
        assert!(is_heard(bob, &call.bobs, alice));
        assert_eq!(
            bob.ask_in(&call.bobs, bob.reinvite().with_info(Info::new().emergency(false))).status,
            200
        );
        bob.send_floor(&call.bobs, Kind::Release);
        assert_eq!(last_floor(alice), (Kind::Idle, false));
        scene.end(&call);
    });
}

#[test]
fn whoever_declared_the_emergency_pre_empts_the_other() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new().emergency(true));
        bob.send_floor(&call.bobs, Kind::Request);
        assert_eq!(last_floor(bob), (Kind::Granted, true));
        alice.send_floor(&call.alices, Kind::Request);
        assert_eq!(floor(bob), [Kind::Revoke]);
        scene.end(&call);
    });
}

#[test]
fn the_caller_keeps_its_packing_whatever_the_answer_says() {
    let with = |sdp: String, line: &str| sdp.replace("16000\r\n", &format!("16000\r\n{line}"));
    for line in ["", "a=fmtp:101 0-15\r\n", "a=fmtp:97 octet-align=0\r\n"] {
        play(&pair(), |scene @ Scene { alice, bob, .. }| {
            rings(bob);
            let offer = with(alice.speech_only_sdp(), "a=fmtp:97 octet-align=1\r\n");
            let (sent, invite) = (alice.send(scene.invite().with_sdp(offer)), bob.expect("INVITE"));
            bob.send(bob.acceptance(&invite).with_sdp(with(bob.speech_only_sdp(), line)));
            let response = alice.conclude(&sent);
            assert_eq!(response.status, 200, "{line}");
            assert!(response.sdp().unwrap().contains("octet-align=1") && is_heard(alice, &response, bob));
            alice.hang_up(&response);
        });
    }
}
