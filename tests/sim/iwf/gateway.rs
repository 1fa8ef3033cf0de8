//! Re-INVITEs on the radio side.

use super::*;

#[test]
fn hold_stays_on_the_radio_side_and_stops_the_speech() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new().emergency(true)));
    for (direction, answered, heard) in [("sendonly", "a=recvonly", 0), ("sendrecv", "i=speech", 1)] {
        let offer = format!("{}a={direction}\r\n", rig.gateway.speech_only_sdp());
        let ok = rig.gateway.ask_in(&call.radio, Message::new("INVITE").with_sdp(offer));
        assert!(ok.sdp().unwrap().contains(answered), "{ok:?}");
        rig.focus.speak(&call.mcptt, b"speech");
        assert_eq!(rig.gateway.take_speech().len(), heard);
    }
    assert_eq!(rig.states(), [2, 1, 1]);
    rig.end(call);
}

#[test]
fn a_refresh_without_sdp_and_other_requests_stay_on_the_radio_side() {
    let rig = Rig::new();
    let call = rig.called();
    let ok = rig.gateway.ask_in(&call.radio, Message::new("INVITE"));
    assert_eq!(ok.speech_address(), call.radio.speech_address());
    let key = Message::new("INFO").with_body("application/dtmf-relay", "Signal=5\r\n");
    assert_eq!(rig.gateway.ask_in(&call.radio, key).status, 200);
    let transfer = Message::new("REFER").with("Refer-To", "<sip:bob@mcptt.example>");
    assert_eq!(rig.gateway.ask_in(&call.radio, transfer).status, 405);
    rig.focus.expect_no("INFO");
    rig.end(call);
}

#[test]
fn a_gateway_that_always_writes_normal_cancels_nothing() {
    let rig = Rig::new();
    let call = rig.called();
    state_priority(&rig.gateway, &call.radio, "normal");
    rig.indicate(&call, Info::new().emergency(true));
    rig.gateway_is_told("emergency");
    state_priority(&rig.gateway, &call.radio, "normal");
    assert_eq!(rig.states(), [2, 1, 1]);
    rig.gateway_is_told("emergency");
    rig.end(call);
}

#[test]
fn a_change_is_told_again_after_glare_and_after_retry_after() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    let glare = rig.gateway.respond(&rig.gateway.expect("INVITE"), 491);
    let second = rig.gateway.expect_within(secs(5), "INVITE");
    assert!((ms(2100)..=ms(4000)).contains(&(second.at - glare.at)), "RFC 3261 14.1");
    rig.gateway.send(rig.gateway.response(&second, 500).with("Retry-After", 3));
    let third = rig.gateway.expect_within(secs(5), "INVITE");
    assert_eq!((third.at - second.at, third.header("Priority")), (secs(3), Some("emergency")));
    rig.gateway.accept(&third);
    rig.end(call);
}

#[test]
fn an_emergency_that_ends_during_glare_is_still_told() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    rig.gateway.respond(&rig.gateway.expect("INVITE"), 491);
    rig.indicate(&call, Info::new().emergency(false));
    rig.sim.advance(secs(4));
    rig.gateway_is_told("emergency");
    rig.gateway_is_told("normal");
    rig.gateway.expect_no("MESSAGE");
    rig.end(call);
}

#[test]
fn an_emergency_whose_call_ends_during_glare_goes_by_message() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    rig.gateway.respond(&rig.gateway.expect("INVITE"), 491);
    rig.end(call);
    let message = rig.gateway.expect("MESSAGE");
    assert_eq!(message.header("Priority"), Some("emergency"));
    assert_eq!(message.part_text("text/plain"), Some(format!("Emergency in the call with {}", id("alice"))));
}

#[test]
fn a_gateway_that_will_not_be_told_keeps_its_call() {
    for (status, tries) in [(488, 1), (491, 8)] {
        let rig = Rig::new();
        let call = rig.called();
        rig.gateway.answer_with(move |request| Answer::Status(if request.is("BYE") { 200 } else { status }));
        rig.indicate(&call, Info::new().emergency(true));
        rig.sim.advance(secs(100));
        assert_eq!(rig.gateway.take_all().iter().filter(|message| message.is("INVITE")).count(), tries);
        assert_eq!(rig.states(), [2, 1, 1]);
        rig.end(call);
    }
}

#[test]
fn a_gateway_that_has_lost_the_call_ends_it() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    rig.gateway.respond(&rig.gateway.expect("INVITE"), 481);
    rig.focus.expect("BYE");
    rig.sim.assert_no_leaks();
}

#[test]
fn release_during_a_pause_leaves_no_timer() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    rig.gateway.respond(&rig.gateway.expect("INVITE"), 491);
    assert_eq!(rig.server.held("interworking timers"), 1);
    rig.gateway.hang_up(&call.radio);
    assert_eq!(rig.server.held("interworking timers"), 0);
    rig.sim.assert_no_leaks();
}
