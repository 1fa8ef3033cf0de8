//! TS 24.379 10.1.2.3.1.3 and 10.1.2.3.1.4, on demand. Step 1 is in `admission`, the SDP in `media`.

use super::*;

#[test]
fn step_2_wants_isfocus() {
    let relay = Relay::new();
    for contact in
        ["<sip:s@127.0.0.2>", "<sip:isfocus@127.0.0.2>;isfocus=\"FALSE\"", "\"isfocus\" <sip:s@127.0.0.2>"]
    {
        let refusal = relay.focus.ask(relay.invitation().set("Contact", contact));
        assert_eq!(refusal.status, 403);
        assert_eq!(refusal.header("Warning"), Some("399 mcptt.example \"104 isfocus not assigned\""));
    }
    relay.bob.expect_nothing();
    for contact in ["<sip:s@127.0.0.2>;IsFocus", "<sip:s@127.0.0.2;isfocus>"] {
        relay.finish(&relay.establish(relay.invitation().set("Contact", contact), |ok| ok));
    }
}

#[test]
fn steps_4_5_and_11_invite_the_client_as_6_3_2_2_3_says() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation().with("Reject-Contact", "*;video"));
    for name in ["Accept-Contact", "Reject-Contact"] {
        assert_eq!(invite.list(name), sent.list(name));
    }
    assert!(["timer", "tdialog", "norefersub"].iter().all(|option| invite.lists("Supported", option)));
    assert_eq!(invite.header("Session-Expires"), Some("1800"));
    assert!(has_tagged_contact(&invite) && invite.parameter("Contact", "isfocus").is_some());
    assert!(invite.call_id() != sent.call_id() && invite.list("Via").len() == 1);
}

#[test]
fn step_6_addresses_the_public_user_identity() {
    let relay = Relay::of(Site::new().user_with("bob", "public_identity = 'sip:+4711@ims.example'"));
    let by_request_uri = relay.invitation().with_uri(&id("bob")).with_info(Info::new().session_type("chat"));
    for invitation in [relay.invitation(), by_request_uri] {
        let (_, invite) = relay.offer(invitation);
        assert_eq!([Some(&*invite.line), invite.uri_of("To")], [Some("sip:+4711@ims.example"); 2]);
    }
}

#[test]
fn step_6_needs_a_user_with_a_binding() {
    let relay = Relay::of(Relay::site().user_with("carol", "password = 'never registered'"));
    for user in ["carol", "nobody"] {
        assert_eq!(relay.focus.ask(relay.focus.focus_invite(user, "fire", Info::new())).status, 404);
    }
    relay.sim.assert_no_leaks();
}

#[test]
fn steps_7_and_9_copy_the_asserted_identity_and_the_priority() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(
        relay.invitation().with("P-Asserted-Identity", "<tel:+112>").with("Resource-Priority", "mcpttp.15"),
    );
    assert_eq!(invite.list("P-Asserted-Identity"), sent.list("P-Asserted-Identity"));
    assert_eq!(invite.list("Resource-Priority"), ["mcpttp.15"]);
    assert_eq!(relay.offer(relay.invitation()).1.header("Resource-Priority"), None);
}

#[test]
fn step_10_copies_the_bodies_but_not_the_group_keys() {
    let relay = Relay::new();
    let (sent, invite) =
        relay.offer(relay.invitation().with_recipients(&["bob"]).with_part(LOCATION, REPORT));
    assert_eq!(invite.parts()[1..], sent.parts()[1..]);

    let keys = Info::new().emergency(true).plain("MKFC-GKTPs", "<GKTP>secret</GKTP>");
    let (_, invite) = relay.offer(relay.focus.focus_invite("bob", "fire", keys));
    assert_eq!((invite.element("MKFC-GKTPs"), invite.flag("emergency-ind")), (None, Some(true)));
}

#[test]
fn the_200_is_generated_as_6_3_2_2_4_says() {
    let relay = Relay::new();
    let info = Info::new().uri("mcptt-called-party-id", "bob");
    let call = relay
        .establish(relay.invitation(), |ok| ok.with_info(info).with("P-Asserted-Identity", "<sip:chief@x>"));
    let ok = &call.at_focus;
    assert!(ok.lists("Require", "timer") && ok.lists("Supported", "tdialog") && has_tagged_contact(ok));
    assert_eq!(ok.header("Session-Expires"), Some("1800;refresher=uas"));
    assert_eq!(ok.element("mcptt-called-party-id"), Some(id("bob")));
    assert_eq!(ok.list("P-Asserted-Identity"), [format!("<{}>", id("bob"))]);
    assert_media_flows(&relay, &call);
}

#[test]
fn provisional_and_failure_responses_are_passed_back() {
    for status in [404, 480, 486, 488, 500, 603] {
        let relay = Relay::new();
        let (sent, invite) = relay.offer(relay.invitation());
        relay.bob.respond(&invite, 180);
        assert!(has_tagged_contact(&relay.focus.expect(180)));
        relay.bob.send(relay.bob.response(&invite, status).with("Warning", "399 bob \"110 user declined\""));
        assert_eq!(relay.focus.conclude(&sent).outcome(), (status, Some(110)));
        relay.sim.assert_no_leaks();
    }
}

#[test]
fn a_redirection_is_not_passed_back_without_its_contact() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.send(relay.bob.response(&invite, 302).with("Contact", "<sip:elsewhere@127.0.0.9>"));
    let failure = relay.focus.conclude(&sent);
    assert_eq!((failure.status, &*failure.line), (480, "Temporarily Unavailable"));
}

/// 10.1.2.3.1.4 steps 1, 3, 4 and 5, and its three steps for the 200.
#[test]
fn a_reinvite_reaches_the_client_as_6_3_2_2_10_says() {
    for establish in [Relay::terminating_call, Relay::originating_call] {
        let relay = Relay::new();
        let (Relay { focus, bob, .. }, call) = (&relay, establish(&relay));
        let reinvite =
            focus.reinvite().with("Resource-Priority", "mcpttp.15").with_info(Info::new().emergency(true));
        let sent = focus.send_in(&call.at_focus, reinvite.with_part(LOCATION, REPORT));
        let heard = bob.expect("INVITE");
        assert_eq!(
            (heard.call_id(), heard.header("Contact")),
            (call.at_bob.call_id(), call.at_bob.header("Contact"))
        );
        assert!(heard.lists("Supported", "tdialog") && heard.lists("Resource-Priority", "mcpttp.15"));
        assert_eq!(heard.parts()[1..], sent.parts()[1..]);
        assert_eq!(heard.speech_address(), call.at_bob.speech_address());

        bob.accept(&heard);
        let ok = focus.conclude(&sent);
        assert!(ok.lists("Require", "timer") && has_tagged_contact(&ok));
        assert_eq!(ok.speech_address(), call.at_focus.speech_address());
        assert_eq!(bob.expect("ACK").cseq(), heard.cseq());
        assert!(relay.server.calls()[0].emergency);
        relay.finish(&call);
    }
}

#[test]
fn a_reinvite_that_the_client_refuses_leaves_the_call_up() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let sent =
        relay.focus.send_in(&call.at_focus, relay.focus.reinvite().with_info(Info::new().emergency(true)));
    relay.bob.respond(&relay.bob.expect("INVITE"), 488);
    assert_eq!(relay.focus.conclude(&sent).status, 488);
    assert!(!relay.server.calls()[0].emergency);
    assert_media_flows(&relay, &call);
    relay.finish(&call);
}
