//! The SDP and the packets of a relayed call: TS 24.379 6.3.2.1.1, 6.3.2.1.2, 6.3.2.2.1 and 6.3.2.2.2.

use mcpttd::internals::floor::Kind;

use super::*;

#[test]
fn without_an_anchor_the_sdp_passes_byte_for_byte() {
    for establish in [Relay::terminating_call, Relay::originating_call] {
        let relay = Relay::of(Relay::site().set("media.anchor", false));
        let call = establish(&relay);
        assert_eq!(
            [call.at_bob.sdp(), call.at_focus.sdp()],
            [Some(relay.focus.sdp()), Some(relay.bob.sdp())]
        );
        assert_eq!(relay.server.held("media ports"), 0);
        relay.finish(&call);
    }
}

#[test]
fn with_an_anchor_speech_and_floor_control_pass_through_our_ports() {
    for establish in [Relay::terminating_call, Relay::originating_call] {
        let relay = Relay::new();
        let (Relay { focus, bob, .. }, call) = (&relay, establish(&relay));
        for (from, remote, to, told) in
            [(focus, &call.at_focus, bob, &call.at_bob), (bob, &call.at_bob, focus, &call.at_focus)]
        {
            assert!((20000..=32000).contains(&told.speech_address().unwrap().port()));
            from.speak(remote, b"over");
            from.send_floor(remote, Kind::Request);
            let ([speech], [floor]) = (&to.take_speech()[..], &to.take_floor()[..]) else {
                panic!("one of each")
            };
            assert_eq!((Some(speech.from), speech.payload()), (told.speech_address(), &b"over"[..]));
            assert_eq!((Some(floor.from), floor.floor_kind()), (told.floor_address(), Some(Kind::Request)));
        }
        relay.finish(&call);
    }
}

#[test]
fn the_floor_stream_is_offered_only_if_it_was_received() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation().with_sdp(relay.focus.speech_only_sdp()));
    assert!(invite.speech_address().is_some() && invite.floor_address().is_none());
}

#[test]
fn media_moves_when_the_reinvite_is_accepted() {
    let relay = Relay::new();
    let (call, moved) = (relay.originating_call(), relay.server.peer("moved", "127.0.0.1:6100"));
    let sent = relay.bob.send_in(&call.at_bob, relay.bob.reinvite().with_sdp(moved.sdp()));
    let reinvite = relay.focus.expect("INVITE");
    assert_eq!(reinvite.speech_address(), call.at_focus.speech_address());
    assert_media_flows(&relay, &call);
    relay.focus.accept(&reinvite);
    relay.bob.conclude(&sent);
    assert_media_flows(&Relay { bob: moved, ..relay }, &call);
}

#[test]
fn an_answer_that_is_of_no_use_ends_the_call() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.send(relay.bob.acceptance(&invite).with_sdp("no session description"));
    assert_eq!(relay.focus.conclude(&sent).status, 488);
    relay.bob.expect("ACK");
    relay.bob.respond(&relay.bob.expect("BYE"), 200);
    relay.sim.assert_no_leaks();
}

#[test]
fn when_the_ports_run_out_the_reserve_is_for_emergencies() {
    let Relay { sim: _sim, focus, bob, .. } =
        Relay::of(Relay::site().cores(1).set("media.ports", "'20000-20011'"));
    let (focus, _bob) = (focus.automatic(), bob.automatic());
    let mut answers = (0..100).map(|_| focus.ask(focus.focus_invite("bob", "fire", Info::new())));
    let refusal = answers.find(|answer| answer.status != 200).expect("three pairs of ports to run out");
    assert!(refusal.status == 500 && refusal.header("Retry-After").is_some());
    focus.call(focus.focus_invite("bob", "fire", Info::new().emergency(true)));
}
