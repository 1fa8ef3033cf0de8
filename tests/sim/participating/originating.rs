//! TS 24.379 10.1.2.3.1.1, and leaving (6.3.2.1.6, 6.3.2.2.8.1).

use super::*;

fn join(relay: &Relay, group: &str) -> Message {
    relay.bob.chat_invite(group, Info::new())
}

#[test]
fn the_checks_come_in_the_order_of_the_steps() {
    let relay = Relay::of(Relay::site().user_with("carol", "chat_group_calls = false"));
    let (carol, stranger) = (relay.server.user("carol"), relay.server.peer("stranger", "127.0.0.1:6100"));
    for (peer, outcome) in
        [(&stranger, (404, Some(141))), (&carol, (403, Some(108))), (&relay.bob, (488, None))]
    {
        let invite = peer.chat_invite("unknown", Info::new()).with_sdp(without_speech_codec(peer));
        assert_eq!(peer.ask(invite).outcome(), outcome);
    }
    assert_eq!(relay.bob.ask(join(&relay, "fire").without_part(SDP)).status, 488);
    assert_eq!(relay.bob.ask(join(&relay, "unknown")).outcome(), (404, Some(142)));
    relay.focus.expect_nothing();
    relay.sim.assert_no_leaks();
}

#[test]
fn a_call_beyond_n6_gets_486_until_one_ends() {
    let site = Site::new().user_with("bob", "max_group_calls = 1");
    let relay = Relay::of(site.group("fire", &["bob"]).group("police", &["bob"]));
    let call = relay.originating_call();
    assert_eq!(relay.bob.ask(join(&relay, "police")).outcome(), (486, Some(103)));
    relay.finish(&call);
    relay.bob.send(join(&relay, "police"));
    relay.focus.expect("INVITE");
}

#[test]
fn an_implicit_affiliation_counts_against_n2_only_if_the_call_succeeds() {
    let site = Site::new().user_with("bob", "max_affiliations = 1");
    let relay = Relay::of(site.group_with("fire", &["bob"], &[], "").group_with("police", &["bob"], &[], ""));
    let refused = relay.bob.send(join(&relay, "police"));
    relay.focus.respond(&relay.focus.expect("INVITE"), 403);
    relay.bob.conclude(&refused);
    relay.focus.expect("ACK");
    relay.originating_call();
    assert_eq!(relay.bob.ask(join(&relay, "police")).outcome(), (486, Some(102)));
}

#[test]
fn the_invite_is_generated_as_6_3_2_1_3_says() {
    let relay = Relay::of(
        Site::new().user_with("bob", "public_identity = 'sip:b@ims.example'").group("fire", &["bob"]),
    );
    let invite = relay.bob.chat_invite("fire", Info::new().calling_user("chief").alert(false));
    let invite = invite.with("Resource-Priority", "mcpttp.0").with("Reject-Contact", "*;video");
    let sent = relay.bob.send(invite.without("P-Asserted-Service").with_part(LOCATION, REPORT));
    let heard = relay.focus.expect("INVITE");
    assert_eq!((&*heard.line, heard.header("P-Asserted-Service")), (CONTROLLING, Some(ICSI)));
    for name in ["Accept-Contact", "Reject-Contact", "Resource-Priority", "P-Asserted-Identity"] {
        assert_eq!(heard.list(name), sent.list(name));
    }
    assert!(heard.lists("Supported", "timer") && has_tagged_contact(&heard));
    assert_eq!(
        (heard.header("Session-Expires"), heard.parameter("Contact", "isfocus")),
        (Some("1800"), None)
    );
    assert_eq!(heard.element("mcptt-calling-user-id"), Some(id("bob")));
    for name in ["session-type", "mcptt-request-uri", "mcptt-client-id", "alert-ind"] {
        assert_eq!(heard.element(name), sent.element(name));
    }
    assert_eq!(heard.part(LOCATION), sent.part(LOCATION));
}

#[test]
fn the_200_is_generated_as_6_3_2_1_5_says() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let sent = bob.send(join(&relay, "fire"));
    let at_focus = focus.expect("INVITE");
    let from_focus = |response: Message| response.set("Contact", focus.focus_contact());
    focus.send(from_focus(focus.response(&at_focus, 183)));
    let accepted =
        from_focus(focus.acceptance(&at_focus)).with("Warning", "399 cf \"149 SIP INFO request pending\"");
    let accepted = accepted
        .with("P-Answer-State", "Unconfirmed")
        .with("P-Asserted-Identity", format!("<{CONTROLLING}>"));
    focus.send(accepted.with_info(Info::new().alert(false)));

    let (progress, ok) = (bob.expect(183), bob.conclude(&sent));
    assert_eq!((progress.tag("To"), progress.header("Contact")), (ok.tag("To"), ok.header("Contact")));
    assert!(has_tagged_contact(&ok) && ok.parameter("Contact", "isfocus").is_some());
    assert!(
        ok.lists("Require", "timer")
            && ok.lists("Supported", "tdialog")
            && ok.lists("Supported", "norefersub")
    );
    assert_eq!(ok.header("Session-Expires"), Some("1800;refresher=uac"));
    assert_eq!((ok.warning(), ok.header("P-Answer-State")), (Some(149), Some("Unconfirmed")));
    assert_eq!((ok.uri_of("P-Asserted-Identity"), ok.flag("alert-ind")), (Some(CONTROLLING), Some(false)));
    assert_media_flows(&relay, &Established { at_focus, at_bob: ok });
}

#[test]
fn a_refusal_is_passed_back_with_its_warning_and_body() {
    let relay = Relay::new();
    let sent = relay.bob.send(join(&relay, "fire"));
    let refusal = relay.focus.response(&relay.focus.expect("INVITE"), 486).with("Retry-After", 7);
    relay.focus.send(
        refusal
            .with("Warning", "399 cf \"122 too many participants\"")
            .with_info(Info::new().emergency(false)),
    );
    let heard = relay.bob.conclude(&sent);
    assert_eq!((heard.outcome(), heard.header("Retry-After")), ((486, Some(122)), Some("7")));
    assert_eq!(heard.flag("emergency-ind"), Some(false));
    relay.sim.assert_no_leaks();
}

#[test]
fn a_session_identity_maps_back_and_cannot_be_made_up() {
    let relay = Relay::new();
    let call = relay.originating_call();
    relay.finish(&call);
    let session = call.at_bob.uri_of("Contact").unwrap();
    let altered = session.replacen("s-", "s-AAAA", 1);
    assert_eq!(relay.bob.ask(join(&relay, "fire").with_uri(&altered)).status, 404);
    relay.bob.send(join(&relay, "fire").with_uri(session));
    assert_eq!(relay.focus.expect("INVITE").line, relay.focus.contact_uri("session"));
}

#[test]
fn a_bye_from_either_side_stops_the_media_and_is_answered_after_the_other_side() {
    for from_client in [true, false] {
        let relay = Relay::new();
        let call = relay.originating_call();
        let mut ends = [(&relay.focus, &call.at_focus), (&relay.bob, &call.at_bob)];
        ends.rotate_left(from_client.into());
        let [(from, known), (to, remote)] = ends;
        let sent = from.send_in(known, Message::new("BYE").with("Reason", "SIP;cause=200"));
        let bye = to.expect("BYE");
        assert_eq!(bye.header("Reason"), Some("SIP;cause=200"));
        to.speak(remote, b"too late");
        assert!(from.take_speech().is_empty());
        from.expect_nothing();
        to.respond(&bye, 200);
        assert_eq!(from.conclude(&sent).status, 200);
        relay.sim.assert_no_leaks();
    }
}
