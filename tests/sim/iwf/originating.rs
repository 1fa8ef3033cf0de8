//! Calls from a radio user.

use super::*;

/// Whose call the IWF takes an INVITE for, and to whom; or the status with which it is refused.
fn parties(rig: &Rig, phone: &Peer, invite: Message) -> Result<(String, String), u16> {
    let sent = phone.send(invite);
    let Some(onward) = rig.focus.wait_for(ms(10), "INVITE") else { return Err(phone.conclude(&sent).status) };
    rig.focus.respond(&onward, 486);
    assert_eq!(phone.conclude(&sent).status, 486);
    let list = onward.part_text(RESOURCE_LISTS).unwrap();
    let callee = list.split("uri=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap();
    Ok((onward.element("mcptt-calling-user-id").unwrap(), callee.into()))
}

#[test]
fn a_phones_invite_becomes_a_private_call() {
    let rig = Rig::new();
    let sent = rig.gateway.send(dial(&rig.gateway, &id("alice")));
    let invite = rig.focus.expect("INVITE");
    assert_eq!((&*invite.line, invite.uri_of("P-Asserted-Identity")), (CONTROLLING, Some(&*id("unit7"))));
    assert_eq!(
        (invite.element("session-type").as_deref(), invite.flag("emergency-ind")),
        (Some("private"), None)
    );
    assert_eq!((invite.all("Accept-Contact").count(), invite.header("P-Asserted-Service")), (2, Some(ICSI)));
    assert!(invite.floor_address().is_some() && invite.parameter("Contact", "isfocus").is_none());
    rig.focus.respond(&invite, 180);
    rig.gateway.expect(180);
    rig.focus.send(rig.focus.acceptance(&invite).with_info(Info::new().calling_user("unit7")));
    let ok = rig.gateway.conclude(&sent);
    assert_eq!(
        (ok.header("Content-Type"), ok.header("Require"), ok.floor_address()),
        (Some(SDP), None, None)
    );
    assert_eq!(ok.parameter("Contact", MCPTT_TAG), None);
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.end(Call { mcptt: invite, radio: ok });
}

#[test]
fn priority_emergency_makes_an_emergency_call_with_an_alert() {
    let rig = Rig::new();
    let sent = rig.gateway.send(dial(&rig.gateway, &id("alice")).with("Priority", "emergency"));
    let invite = rig.focus.expect("INVITE");
    assert_eq!(["emergency-ind", "alert-ind"].map(|name| invite.flag(name)), [Some(true); 2]);
    assert_eq!((invite.header("Resource-Priority"), rig.states()), (Some("mcpttp.15"), [4, 2, 2]));
    rig.focus.accept(&invite);
    assert_eq!(rig.states(), [2, 3, 3]);
    rig.end(Call { mcptt: invite, radio: rig.gateway.conclude(&sent) });
}

#[test]
fn a_refusal_reaches_the_phone_without_its_body_and_a_cancel_the_callee() {
    let rig = Rig::new();
    let sent = rig.gateway.send(dial(&rig.gateway, &id("alice")));
    let refusal = rig.focus.response(&rig.focus.expect("INVITE"), 403).with("Warning", "399 east \"127 no\"");
    rig.focus.send(refusal.with_info(Info::new().emergency(false)));
    let refusal = rig.gateway.conclude(&sent);
    assert_eq!((refusal.outcome(), refusal.body.len()), ((403, Some(127)), 0));

    let sent = rig.gateway.send(dial(&rig.gateway, &id("alice")));
    rig.focus.respond(&rig.focus.expect("INVITE"), 180);
    rig.gateway.expect(180);
    rig.gateway.cancel(&sent);
    assert_eq!(rig.gateway.conclude(&sent).status, 487);
    rig.focus.expect("CANCEL");
    rig.sim.assert_no_leaks();
}

#[test]
fn the_callee_may_be_dialled_in_several_ways() {
    let rig = Rig::of(site("").user_with("bob", "public_identity = 'sip:+4930123@ims.example'"));
    let cases = [
        ("sip:bob@MCPTT.example;user=ip", "bob"),
        ("sip:+4930123@ims.example", "bob"),
        ("sip:bob@127.0.0.1", "bob"),
        ("sip:bob@127.0.0.1:5060;transport=udp", "bob"),
        ("sip:bob@mcptt.example:5060", "bob"),
        ("sip:bob@east.example", "sip:bob@east.example"),
    ];
    for (dialled, callee) in cases {
        assert_eq!(parties(&rig, &rig.gateway, dial(&rig.gateway, dialled)), Ok((id("unit7"), id(callee))));
    }
    assert_eq!(rig.gateway.ask(dial(&rig.gateway, "sip:127.0.0.1")).outcome(), (403, Some(145)));
    rig.sim.assert_no_leaks();
}

#[test]
fn a_radio_user_is_known_by_identity_and_source_together() {
    const TRUSTED: &str = "127.0.0.2:5090";
    const STRANGER: &str = "127.0.0.66:5080";
    const OTHER_GATEWAY: &str = "127.0.0.8:5080";
    let site = site("public_identity = 'sip:seven@ims.example'")
        .user_with("unit8", &format!("gateway = 'sip:4711@{OTHER_GATEWAY}'"))
        .user_with("bob", "public_identity = 'sip:4711@ims.example'");
    let rig = Rig::of(site.set("server.trusted", "['127.0.0.2/32']"));
    let [trusted, stranger, other] =
        [TRUSTED, STRANGER, OTHER_GATEWAY].map(|address| rig.server.peer("phone", address).automatic());
    let cases = [
        (&rig.gateway, "From", GATEWAY_URI, Ok("unit7")),
        (&rig.gateway, "From", "sip:unit7@mcptt.example", Ok("unit7")),
        (&rig.gateway, "From", "sip:seven@ims.example", Ok("unit7")),
        (&rig.gateway, "From", "sip:4711@phones.example", Ok("unit7")),
        (&rig.gateway, "P-Asserted-Identity", "sip:unit7@mcptt.example", Ok("unit7")),
        (&other, "From", "sip:4711@phones.example", Ok("unit8")),
        (&trusted, "From", GATEWAY_URI, Ok("unit7")),
        (&rig.gateway, "From", "sip:alice@mcptt.example", Err(403)),
        (&rig.gateway, "From", "sip:4712@phones.example", Err(403)),
        (&rig.gateway, "From", "sip:4711@ims.example", Err(403)),
        (&other, "From", "sip:unit7@mcptt.example", Err(403)),
        (&stranger, "From", GATEWAY_URI, Err(403)),
        (&stranger, "P-Asserted-Identity", "sip:unit7@mcptt.example", Err(403)),
        // Either gateway's, so it is taken as for the terminating function, which this server lacks.
        (&trusted, "From", "sip:4711@phones.example", Err(404)),
    ];
    for (phone, header, identity, caller) in cases {
        let invite = dial(phone, &id("alice")).set("From", "<sip:trunk@phones.example>;tag=1");
        let invite =
            invite.set(header, format!("<{identity}>{}", if header == "From" { ";tag=1" } else { "" }));
        let found = parties(&rig, phone, invite).map(|(caller, _)| caller);
        assert_eq!(found, caller.map(id), "{identity} from {}", phone.address());
    }
    rig.sim.assert_no_leaks();
}

#[test]
fn a_controlling_functions_invite_from_a_radio_user_is_not_a_gateways() {
    let rig = Rig::new();
    let usual = rig.invite(Info::new()).with("From", format!("<{GATEWAY_URI}>;tag=1")).with_uri(&id("unit7"));
    for invite in [usual.clone(), usual.without_part(INFO)] {
        rig.end(rig.connect(invite));
    }
}

#[test]
fn the_radio_users_rights_are_checked() {
    let cases = [
        ("rights = []", 107),
        ("rights = ['private-call-manual']", 125),
        ("private_call_list = ['sip:bob@mcptt.example']", 144),
    ];
    for (keys, warning) in cases {
        let rig = Rig::of(site(keys).users(&["bob"]));
        let invite = dial(&rig.gateway, &id("alice")).with("Answer-Mode", "Auto");
        assert_eq!(rig.gateway.ask(invite).outcome(), (403, Some(warning)));
        rig.focus.expect_nothing();
    }
    let rig = Rig::new();
    assert_eq!(rig.gateway.ask(dial(&rig.gateway, &id("alice")).without_part(SDP)).status, 488);
    rig.sim.assert_no_leaks();
}

#[test]
fn only_an_authorised_emergency_passes_the_call_limit() {
    for (keys, outcome) in [(RIGHTS, Ok(())), ("", Err(500))] {
        let rig = Rig::of(site(keys).set("limits.max_calls", 1));
        let call = rig.called();
        let invite = dial(&rig.gateway, &id("alice"));
        assert_eq!(parties(&rig, &rig.gateway, invite.clone()), Err(500));
        assert_eq!(parties(&rig, &rig.gateway, invite.with("Priority", "emergency")).map(drop), outcome);
        rig.end(call);
    }
}
