//! Joining and leaving a chat group by REFER (TS 24.379 10.1.2.3.2.1, 6.3.2.1.7), with Connect and
//! Disconnect (TS 24.380 9.3).

use super::*;

fn joined(rig: &Rig) -> (Session, Message, CallControl) {
    let session = Session::set_up(&rig.bob);
    session.ask(session.join("fire"));
    let (invite, connect) = (rig.focus.expect("INVITE"), session.take(CONNECT));
    (session, invite, connect)
}

#[test]
fn a_refer_becomes_an_invite_and_its_200_a_connect() {
    for seed in 0..4 {
        let rig = Rig::of(&Rig::site(), seed);
        let session = Session::set_up(&rig.bob);
        hold_invites(&rig.focus);
        let info = session.chat_info().emergency(true).calling_user("alice").xml();
        session.ask(session.refer_with("fire", &[("Resource-Priority", "mcpttp.15"), ("body", &info)]));

        let invite = rig.focus.expect("INVITE");
        assert_eq!((&*invite.line, invite.list("Accept-Contact").len()), (CONTROLLING, 2));
        assert_eq!(invite.element("mcptt-request-uri"), Some(id("fire")));
        assert_eq!(invite.element("mcptt-calling-user-id"), Some(id("bob")));
        assert_eq!(invite.element("mcptt-client-id"), Some(rig.bob.client_id()));
        assert_eq!(
            (invite.header("Resource-Priority"), invite.flag("emergency-ind")),
            (Some("mcpttp.15"), Some(true))
        );
        assert_eq!(invite.part(RESOURCE_LISTS), None);
        rig.focus.respond(&invite, 180);
        assert!(session.call_control().is_empty());

        let ok = rig.focus.acceptance(&invite).set("Contact", rig.focus.focus_contact());
        rig.focus.send(ok.with("Warning", "399 focus \"149 SIP INFO request pending\""));
        rig.focus.expect_no("ACK");
        let connect = session.take(CONNECT);
        rig.focus.expect("ACK");
        assert_eq!((connect.session().0, connect.text(GROUP_IDENTITY)), (4, Some(id("fire"))));
        assert_eq!(connect.text(WARNING_TEXT).as_deref(), Some("149 SIP INFO request pending"));
        assert_eq!(connect.field(MEDIA_STREAMS), Some(&[1, 2][..]));
        assert!(is_heard(&rig.focus, &invite, &rig.bob) && is_heard(&rig.bob, &session.ok, &rig.focus));
        rig.bob.expect_nothing();
        rig.finish(session);
    }
}

#[test]
fn the_ack_waits_for_no_acknowledge_unless_an_info_is_promised() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    session.ask(session.join("fire"));
    rig.focus.expect("ACK");
    session.take(CONNECT);
    rig.finish(session);
}

#[test]
fn a_session_is_named_by_its_uri_or_its_dialog_or_from_within() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let (ours, theirs) = (session.ok.tag("From").unwrap(), session.ok.tag("To").unwrap());
    let swapped = format!("{};local-tag={ours};remote-tag={theirs}", session.ok.call_id());
    let bare = || Message::new("REFER").with("Refer-To", format!("<{}>", id("fire")));
    let ways: [&dyn Fn() -> Message; 4] = [
        &|| rig.bob.ask(session.join("fire").without("Target-Dialog")),
        &|| rig.bob.ask(session.join("fire").with_uri(PREESTABLISHED)),
        &|| rig.bob.ask(session.join("fire").with_uri(ORIGINATING).set("Target-Dialog", &swapped)),
        &|| rig.bob.ask_in(&session.ok, bare()),
    ];
    for refer in ways {
        assert_eq!(refer().status, 200);
        assert_eq!(rig.focus.expect("INVITE").element("mcptt-request-uri"), Some(id("fire")));
        session.ask(session.leave(&session.take(CONNECT).session().1));
    }
    rig.finish(session);
}

#[test]
fn a_multipart_body_in_the_entry_can_ask_for_the_floor() {
    for declared in [true, false] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        let sdp = rig.bob.sdp().replace("mc_queueing", "mc_implicit_request");
        let bodies = Message::new("INVITE").with_sdp(sdp).with_info(session.chat_info());
        let body = String::from_utf8_lossy(&bodies.body);
        let headers = [("body", &*body), ("Content-Type", bodies.header("Content-Type").unwrap())];
        session.ask(session.refer_with("fire", &headers[..if declared { 2 } else { 1 }]));
        let invite = rig.focus.expect("INVITE");
        assert!(invite.sdp().unwrap().contains("mc_implicit_request"));
        assert_eq!(invite.element("mcptt-client-id"), Some(rig.bob.client_id()));
        assert_ne!(invite.speech_address(), Some(rig.bob.speech_address()));
        rig.finish(session);
    }
}

#[test]
fn a_header_in_the_entry_cannot_add_another() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let forged = "<sip:alice@mcptt.example>";
    let priority = format!("mcpttp.0\r\nP-Asserted-Identity: {forged}");
    session.ask(
        session.refer_with("fire", &[("Resource-Priority", &priority), ("P-Asserted-Identity", forged)]),
    );
    assert_eq!(rig.focus.expect("INVITE").list("P-Asserted-Identity"), [format!("<{}>", id("bob"))]);
    rig.finish(session);
}

#[test]
fn a_refer_is_refused() {
    let rig = Rig::of(&Rig::site().user_with("carol", "chat_group_calls = false"), 1);
    let (session, of_carol) = (Session::set_up(&rig.bob), Session::set_up(&rig.server.client("carol")));
    let join = || session.join("fire");
    for (refer, outcome) in [
        (join().set("P-Asserted-Identity", "<sip:nobody@mcptt.example>"), (404, Some(141))),
        (join().set("P-Asserted-Identity", "<sip:alice@mcptt.example>"), (403, None)),
        (join().set("Target-Dialog", "gone;local-tag=1;remote-tag=2"), (481, None)),
        (join().without("Target-Dialog").with_uri(&session.uri().replace('@', "0@")), (404, None)),
        (join().without("Target-Dialog").with_uri("sip:p-ffff-100000000-1@mcptt.example"), (404, None)),
        (join().with_recipients(&["fire", "police"]), (403, Some(145))),
        (join().without_part(RESOURCE_LISTS), (403, Some(145))),
        (session.refer_with("fire", &[("body", "<mcpttinfo")]), (400, None)),
        (session.join("unknown"), (404, Some(142))),
        (of_carol.join("fire"), (403, Some(108))),
    ] {
        assert_eq!(rig.bob.ask(refer.clone()).outcome(), outcome, "{refer:?}");
    }
    rig.focus.expect_nothing();
    rig.assert_usable(&session);
    of_carol.release();
    rig.finish(session);
}

#[test]
fn a_session_carries_one_call_at_a_time() {
    let rig = Rig::new();
    let (session, ..) = joined(&rig);
    assert_eq!(rig.bob.ask(session.join("fire")).status, 486);
    rig.finish(session);
}

#[test]
fn n6_counts_calls_by_refer_and_by_invite_alike() {
    let site =
        Site::new().user_with("bob", "max_group_calls = 1").group("fire", &["bob"]).group("police", &["bob"]);
    let rig = Rig::of(&site, 1);
    let (session, _, connect) = joined(&rig);
    let police = || rig.bob.chat_invite("police", Info::new());
    assert_eq!(rig.bob.ask(police()).outcome(), (486, Some(103)));
    session.ask(session.leave(&connect.session().1));
    let call = rig.bob.call(police());
    assert_eq!(rig.bob.ask(session.join("fire")).outcome(), (486, Some(103)));
    rig.bob.hang_up(&call);
    rig.finish(session);
}

#[test]
fn an_implicit_affiliation_counts_towards_n2_once_it_is_accepted() {
    let site = Site::new().user_with("bob", "max_affiliations = 1");
    let rig = Rig::of(&site.group_with("fire", &["bob"], &[], "").group_with("police", &["bob"], &[], ""), 1);
    let session = Session::set_up(&rig.bob);
    hold_invites(&rig.focus);
    session.ask(session.join("police"));
    rig.focus.respond(&rig.focus.expect("INVITE"), 403);
    session.take(DISCONNECT);

    session.ask(session.join("fire"));
    rig.focus.accept(&rig.focus.expect("INVITE"));
    session.ask(session.leave(&session.take(CONNECT).session().1));
    assert_eq!(rig.bob.ask(session.join("police")).outcome(), (486, Some(102)));
    session.release();
}

#[test]
fn a_refusal_becomes_a_disconnect() {
    for (status, cause) in [(403, None), (486, Some(&[0, 0][..]))] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        rig.focus.answer_with(move |_| Answer::Status(status));
        session.ask(session.join("fire"));
        assert_eq!(session.take(DISCONNECT).field(REASON_CAUSE), cause);
        rig.assert_usable(&session);
        rig.finish(session);
    }
}

/// 6.3.3.1.8.
#[test]
fn a_reliable_183_is_acknowledged_and_its_update_reaches_the_client() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    hold_invites(&rig.focus);
    session.ask(session.join("fire").with("Supported", "100rel"));
    let invite = rig.focus.expect("INVITE");
    assert!(invite.lists("Supported", "100rel"));
    let progress = rig.focus.response(&invite, 183).with("Require", "100rel").with("RSeq", 7);
    rig.focus.send(progress.with_sdp(rig.focus.sdp()));
    rig.focus.expect("PRACK");
    assert_eq!(rig.bob.ask_in(&session.ok, rig.bob.reinvite()).status, 491);

    let update = Message::new("UPDATE").with("Resource-Priority", "mcpttp.15").with_sdp(rig.focus.sdp());
    assert_eq!(rig.focus.ask_in(&invite, update).speech_address(), invite.speech_address());
    assert_eq!(rig.bob.expect("UPDATE").header("Resource-Priority"), Some("mcpttp.15"));
    rig.focus.respond(&invite, 200);
    session.take(CONNECT);
    assert!(is_heard(&rig.bob, &session.ok, &rig.focus));
    rig.finish(session);
}

#[test]
fn a_connect_that_is_never_acknowledged_ends_the_call() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    session.ask(session.join("fire"));
    assert_eq!(rig.focus.expect_within(secs(7), "BYE").at, secs(6));
    assert_eq!(session.call_control().iter().map(CallControl::kind).collect::<Vec<_>>(), [CONNECT; 3]);
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn a_connect_that_the_client_refuses_ends_the_call() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    session.ask(session.join("fire"));
    assert_eq!(session.call_control().len(), 1);
    session.acknowledge(1);
    rig.focus.expect("BYE");
    session.take(DISCONNECT);
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn the_controlling_functions_bye_becomes_a_disconnect() {
    let rig = Rig::new();
    let (session, invite, connect) = joined(&rig);
    rig.focus.hang_up(&invite);
    assert_eq!(session.take(DISCONNECT).session(), connect.session());
    rig.bob.expect_nothing();
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn leaving_sends_bye_and_keeps_the_session() {
    let rig = Rig::new();
    let (session, invite, connect) = joined(&rig);
    let leave = || session.leave(&connect.session().1);
    assert_eq!(
        rig.bob.ask(leave().set("P-Asserted-Identity", "<sip:nobody@mcptt.example>")).outcome(),
        (403, Some(141))
    );
    assert_eq!(rig.bob.ask(session.leave("sip:s-another@mcptt.example")).outcome(), (404, Some(137)));
    rig.focus.expect_no("BYE");

    session.ask(leave());
    assert_eq!(rig.focus.expect("BYE").call_id(), invite.call_id());
    assert!(session.call_control().is_empty() && !is_heard(&rig.focus, &invite, &rig.bob));
    assert_eq!(rig.bob.ask(leave()).outcome(), (404, Some(137)));
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn a_call_that_came_by_reinvite_is_left_by_the_sessions_uri() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let call = rig.call_in(&session);
    session.ask(session.leave(session.uri()));
    assert_eq!(rig.focus.expect("BYE").call_id(), call.call_id());
    rig.finish(session);
}

#[test]
fn leaving_before_the_answer_cancels() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    hold_invites(&rig.focus);
    session.ask(session.join("fire"));
    session.ask(session.leave(session.uri()));
    rig.focus.expect("CANCEL");
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn the_identity_in_connect_serves_to_rejoin() {
    let rig = Rig::new();
    let (session, _, connect) = joined(&rig);
    let identity = connect.session().1;
    session.ask(session.leave(&identity));
    session.ask(session.join(&identity));
    assert_eq!(rig.focus.expect("INVITE").line, rig.focus.contact_uri("session"));
    let again = session.take(CONNECT);
    assert_eq!((again.session().1, again.field(GROUP_IDENTITY)), (identity, None));
    rig.finish(session);
}
