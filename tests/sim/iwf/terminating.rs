//! Calls to a radio user.

use super::*;

#[test]
fn the_gateway_gets_a_plain_invite_and_the_caller_its_ringing_and_answer() {
    let rig = Rig::new();
    let sent = rig.focus.send(rig.invite(Info::new()).with("Resource-Priority", "mcpttp.0"));
    let invite = rig.gateway.expect("INVITE");
    assert_eq!((&*invite.line, invite.uri_of("From")), (GATEWAY_URI, Some(&*id("alice"))));
    assert_eq!((invite.header("Content-Type"), invite.header("Max-Forwards")), (Some(SDP), Some("69")));
    let text = String::from_utf8(invite.to_bytes()).unwrap();
    for alien in ["3gpp", "MCPTT", "Require", "Priority", "isfocus"] {
        assert!(!text.contains(alien), "{alien} in {text}");
    }
    rig.focus.expect_nothing();
    rig.gateway.respond(&invite, 180);
    assert_eq!(rig.focus.expect(180).sdp(), None);
    assert!(!rig.server.calls()[0].answered);

    rig.gateway.accept(&invite);
    let ok = rig.focus.conclude(&sent);
    assert_eq!(ok.uri_of("P-Asserted-Identity"), Some(&*id("unit7")));
    assert!(ok.parameter("Contact", MCPTT_TAG).is_some() && ok.lists("Require", "timer"));
    assert!(ok.floor_address().is_some() && ok.speech_address() != invite.speech_address());
    assert!(rig.server.calls()[0].answered);
    rig.gateway.expect("ACK");

    let reason = "Q.850;cause=16";
    assert_eq!(rig.gateway.ask_in(&invite, Message::new("BYE").with("Reason", reason)).status, 200);
    assert_eq!(rig.focus.expect("BYE").header("Reason"), Some(reason));
    rig.sim.assert_no_leaks();
}

#[test]
fn an_emergency_call_has_priority_emergency() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new().emergency(true).alert(true)));
    assert_eq!((call.radio.header("Priority"), rig.states()), (Some("emergency"), [2, 1, 1]));
    rig.end(call);
}

#[test]
fn the_gateway_learns_the_answer_mode() {
    let cases = [
        ("", None, "Auto"),
        ("answer_mode = 'manual'", None, "Manual"),
        ("", Some(("Answer-Mode", "Manual;require")), "Manual"),
        ("answer_mode = 'manual'", Some(("Priv-Answer-Mode", "Auto")), "Auto"),
    ];
    for (keys, asked, mode) in cases {
        let rig = Rig::of(site(keys));
        let invite =
            asked.into_iter().fold(rig.invite(Info::new()), |it, (name, value)| it.with(name, value));
        assert_eq!(rig.connect(invite).radio.header("Answer-Mode"), Some(mode));
    }
}

#[test]
fn the_invite_is_checked_as_by_a_participating_function() {
    type Fault = fn(Message) -> Message;
    let cases: [(&str, Fault, _); 5] = [
        ("", |invite| invite.set("Contact", "<sip:session@127.0.0.2>"), (403, Some(104))),
        ("receive_private_calls = false", |invite| invite, (403, Some(127))),
        ("incoming_private_call_list = ['sip:bob@mcptt.example']", |invite| invite, (403, Some(159))),
        ("", |invite| invite.without_part(SDP), (488, None)),
        ("", |invite| invite.with_info(Info::new().request_uri("alice")), (404, None)),
    ];
    for (keys, fault, outcome) in cases {
        let rig = Rig::of(site(keys).users(&["bob"]));
        assert_eq!(rig.focus.ask(fault(rig.invite(Info::new()))).outcome(), outcome);
        rig.gateway.expect_nothing();
        rig.sim.assert_no_leaks();
    }
}

#[test]
fn the_gateways_failures_reach_the_caller() {
    let rig = Rig::new();
    for (gateways, callers) in [(486, 486), (603, 603), (488, 488), (302, 480), (401, 480), (503, 480)] {
        let sent = rig.focus.send(rig.invite(Info::new()));
        rig.gateway.respond(&rig.gateway.expect("INVITE"), gateways);
        assert_eq!(rig.focus.conclude(&sent).status, callers);
    }
    rig.gateway.answer_with(|_| Answer::Ignore);
    rig.focus.send(rig.invite(Info::new()));
    rig.focus.expect_within(secs(33), 408);
    rig.gateway.close();
    let sent = rig.focus.send(rig.invite(Info::new()));
    rig.sim.advance(secs(8));
    assert_eq!(rig.focus.conclude(&sent).status, 480, "ICMP says that nobody is there");
    rig.sim.assert_no_leaks();
}

#[test]
fn an_answer_without_our_codec_ends_both_sides() {
    let rig = Rig::new();
    let sent = rig.focus.send(rig.invite(Info::new()));
    let answer = rig.gateway.speech_only_sdp().replace("AMR-WB/16000", "G722/8000");
    rig.gateway.send(rig.gateway.acceptance(&rig.gateway.expect("INVITE")).with_sdp(answer));
    assert_eq!(rig.focus.conclude(&sent).status, 488);
    rig.gateway.expect("ACK");
    rig.gateway.expect("BYE");
    rig.sim.assert_no_leaks();
}

#[test]
fn an_early_answer_serves_for_a_200_without_one() {
    let rig = Rig::new();
    let sent = rig.focus.send(rig.invite(Info::new()));
    let radio = rig.gateway.expect("INVITE");
    rig.gateway.send(rig.gateway.response(&radio, 183).with_sdp(rig.gateway.speech_only_sdp()));
    rig.focus.expect(180);
    rig.gateway.respond(&radio, 200);
    let call = Call { radio, mcptt: rig.focus.conclude(&sent) };
    rig.focus.speak(&call.mcptt, b"speech");
    assert_eq!(rig.gateway.take_speech().len(), 1);
    rig.end(call);
}

#[test]
fn cancel_reaches_the_gateway() {
    let rig = Rig::new();
    let sent = rig.focus.send(rig.invite(Info::new()));
    rig.gateway.respond(&rig.gateway.expect("INVITE"), 180);
    rig.focus.expect(180);
    rig.focus.cancel(&sent);
    assert_eq!(rig.focus.conclude(&sent).status, 487);
    rig.gateway.expect("CANCEL");
    rig.sim.assert_no_leaks();
}

#[test]
fn a_call_back_to_a_radio_user_in_an_emergency_passes_the_call_limit() {
    let rig = Rig::of(site(RIGHTS).set("limits.max_calls", 1));
    let first = rig.called();
    assert_eq!(rig.focus.ask(rig.invite(Info::new())).status, 500);
    let second = rig.connect(rig.invite(Info::new()).with("Resource-Priority", "mcpttp.15"));
    rig.focus.hang_up(&second.mcptt);
    rig.gateway.expect("BYE");
    rig.end(first);
}
