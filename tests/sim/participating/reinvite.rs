//! TS 24.379 10.1.2.3.1.2 and 6.3.2.1.9: a re-INVITE from the served client. Step 1 is in `admission`.

use super::*;

/// Returns Bob's re-INVITE as sent, and as the focus heard it.
fn relayed(relay: &Relay, call: &Established, reinvite: Message) -> (Message, Message) {
    (relay.bob.send_in(&call.at_bob, reinvite), relay.focus.expect("INVITE"))
}

/// 6.3.2.1.9 steps 1, 2, 3 and 7.
#[test]
fn steps_2_and_7_forward_it_in_the_dialog_of_the_session() {
    for establish in [Relay::terminating_call, Relay::originating_call] {
        let relay = Relay::new();
        let call = establish(&relay);
        let (_, heard) = relayed(&relay, &call, relay.bob.reinvite());
        assert_eq!(heard.header("Session-Expires"), Some("1800"));
        assert!(heard.lists("Supported", "timer") && has_tagged_contact(&heard));
        let mut tags = [heard.tag("From"), heard.tag("To")];
        let ok = &relay.sim.traffic(|m: &Message| m.is(200) && m.call_id() == call.at_focus.call_id())[0];
        tags.rotate_left((ok.destination == relay.focus.address()).into());
        assert_eq!((heard.call_id(), tags), (ok.call_id(), [ok.tag("From"), ok.tag("To")]));
    }
}

/// 6.3.2.1.9 steps 4, 5 and 6. The odd types are those of the draft that brought the subclause in.
#[test]
fn step_2_copies_the_bodies_and_sends_their_published_types() {
    let drafts = ["application/g.3gpp.mcptt-info+xml", "application/vnd.3gpp.location-info+xml"];
    for [info, location] in [[INFO, LOCATION], drafts, ["application/vnd.3gpp.mcptt-info", LOCATION]] {
        let relay = Relay::new();
        let (call, xml) = (relay.originating_call(), Info::new().emergency(true).xml());
        let reinvite = relay.bob.reinvite().with_recipients(&["alice"]).with_part(info, &*xml);
        let (sent, heard) = relayed(&relay, &call, reinvite.with_part(location, REPORT));
        assert!(heard.header("Content-Type").unwrap().starts_with("multipart/mixed"));
        assert_eq!(heard.part(RESOURCE_LISTS), sent.part(RESOURCE_LISTS));
        assert_eq!([heard.part_text(INFO), heard.part_text(LOCATION)], [Some(xml), Some(REPORT.into())]);
    }
}

#[test]
fn the_client_cannot_speak_for_another_user() {
    let relay = Relay::new();
    let call = relay.originating_call();
    let second = Info::new().calling_user("deputy").xml();
    let reinvite = relay.bob.reinvite().with_info(Info::new().calling_user("chief"));
    let (_, heard) = relayed(&relay, &call, reinvite.with_part("application/g.3gpp.mcptt-info+xml", second));
    assert_eq!((heard.element("mcptt-calling-user-id"), heard.parts().len()), (Some(id("bob")), 2));
}

#[test]
fn step_3_carries_the_uri_parameters_over() {
    let relay = Relay::new();
    let call = relay.originating_call();
    let uri = format!("{};gr=urn:uuid:1;transport=udp;flag", call.at_bob.uri_of("Contact").unwrap());
    let (_, heard) = relayed(&relay, &call, relay.bob.reinvite().with_uri(&uri));
    assert_eq!(heard.line, relay.focus.contact_uri("session") + ";gr=urn:uuid:1;flag");
}

#[test]
fn step_4_refuses_an_offer_without_the_speech_codec() {
    for anchor in [true, false] {
        let relay = Relay::of(Relay::site().set("media.anchor", anchor));
        let call = relay.originating_call();
        for sdp in [without_speech_codec(&relay.bob), "no session description".into()] {
            assert_eq!(relay.bob.ask_in(&call.at_bob, relay.bob.reinvite().with_sdp(sdp)).status, 488);
        }
        relay.focus.expect_nothing();
        assert_media_flows(&relay, &call);
        relay.finish(&call);
    }
}

#[test]
fn step_6_copies_the_priority_without_judging_it() {
    for priority in [&["mcpttp.15", "other.1"][..], &[]] {
        let relay = Relay::of(Site::new().user_with("bob", "").group("fire", &["bob"]));
        let reinvite =
            priority.iter().fold(relay.bob.reinvite(), |r, value| r.with("Resource-Priority", value));
        assert_eq!(
            relayed(&relay, &relay.originating_call(), reinvite).1.list("Resource-Priority"),
            priority
        );
    }
}

#[test]
fn a_2xx_becomes_a_200_with_its_warnings_and_identity() {
    let relay = Relay::new();
    let call = relay.originating_call();
    let (sent, heard) = relayed(&relay, &call, relay.bob.reinvite());
    let accepted = relay.focus.acceptance(&heard).with("P-Asserted-Identity", format!("<{CONTROLLING}>"));
    let accepted =
        accepted.with("Warning", "399 a \"149 x\", 399 b \"122 y\"").with("Warning", "399 c \"120 z\"");
    relay.focus.send(Message { status: 202, ..accepted });
    let ok = relay.bob.conclude(&sent);
    assert_eq!((ok.status, ok.warnings()), (200, vec![149, 122, 120]));
    assert_eq!(ok.uri_of("P-Asserted-Identity"), Some(CONTROLLING));
    assert!(ok.lists("Require", "timer") && ok.header("Session-Expires").is_some());
    assert_eq!(
        (ok.header("Contact"), ok.speech_address()),
        (call.at_bob.header("Contact"), call.at_bob.speech_address())
    );
    assert_eq!(relay.focus.expect("ACK").cseq(), heard.cseq());
    relay.finish(&call);
}

#[test]
fn a_403_is_passed_back_and_leaves_the_call_and_its_media_as_they_were() {
    let relay = Relay::new();
    let (call, moved) = (relay.originating_call(), relay.server.peer("moved", "127.0.0.1:6100"));
    let reinvite = relay.bob.reinvite().with_sdp(moved.sdp()).with_info(Info::new().emergency(true));
    let (sent, heard) = relayed(&relay, &call, reinvite);
    let refusal = relay
        .focus
        .response(&heard, 403)
        .with("Warning", "399 a \"120 x\"")
        .with("Warning", "399 a \"150 y\"");
    relay.focus.send(refusal.with_info(Info::new().emergency(false)));
    let refusal = relay.bob.conclude(&sent);
    assert_eq!((refusal.status, refusal.warnings()), (403, vec![120, 150]));
    assert_eq!(refusal.flag("emergency-ind"), Some(false));
    assert!(!relay.server.calls()[0].emergency);
    assert_media_flows(&relay, &call);
    relay.finish(&call);
}
