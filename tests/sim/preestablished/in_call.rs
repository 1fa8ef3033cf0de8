//! Requests within the call on a session: TS 24.379 10.1.2.3.1.2, and 10.1.2.3.2.2 on a re-INVITE.

use super::*;

fn upgrade(peer: &Peer) -> Message {
    peer.reinvite().with("Resource-Priority", "mcpttp.15").with_info(Info::new().emergency(true))
}

fn in_call() -> (Rig, Session, Message) {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let call = rig.call_in(&session);
    (rig, session, call)
}

fn is_in_emergency(rig: &Rig) -> bool {
    rig.server.calls().iter().any(|call| call.emergency)
}

#[test]
fn a_reinvite_from_the_controlling_function_goes_into_the_session() {
    let (rig, session, call) = in_call();
    let moved = rig.server.peer("moved", "127.0.0.2:7000");
    let ok = rig.focus.ask_in(&call, upgrade(&rig.focus).with_sdp(moved.sdp()));

    let reinvite = rig.bob.expect("INVITE");
    assert!(session.holds(&reinvite));
    assert_eq!(
        (reinvite.header("Resource-Priority"), reinvite.flag("emergency-ind")),
        (Some("mcpttp.15"), Some(true))
    );
    assert_eq!(reinvite.sdp(), session.ok.sdp());
    assert_eq!((ok.status, ok.speech_address()), (200, call.speech_address()));
    assert!(ok.lists("Require", "timer") && session.holds(&rig.bob.expect("ACK")));
    assert!(is_heard(&rig.bob, &session.ok, &moved) && is_in_emergency(&rig));
    rig.finish(session);
}

#[test]
fn a_reinvite_from_the_client_goes_to_the_controlling_function() {
    let (rig, session, call) = in_call();
    hold_invites(&rig.focus);
    let asks_for_floor = |peer: &Peer| peer.sdp().replace("mc_queueing", "mc_queueing;mc_implicit_request");
    let sent = rig.bob.send_in(&session.ok, upgrade(&rig.bob).with_sdp(asks_for_floor(&rig.bob)));

    let reinvite = rig.focus.expect("INVITE");
    assert_eq!(
        (reinvite.call_id(), reinvite.line.clone()),
        (call.call_id(), rig.focus.contact_uri("session"))
    );
    assert_eq!(
        (reinvite.header("Resource-Priority"), reinvite.flag("emergency-ind")),
        (Some("mcpttp.15"), Some(true))
    );
    assert_eq!(reinvite.speech_address(), call.speech_address());
    assert!(reinvite.sdp().unwrap().contains("mc_implicit_request"));

    let accepted = rig.focus.acceptance(&reinvite).with_sdp(asks_for_floor(&rig.focus));
    rig.focus.send(accepted.with("Warning", "399 focus \"149 SIP INFO request pending\""));
    let ok = rig.bob.final_response(&sent);
    assert_eq!((ok.outcome(), ok.speech_address()), ((200, Some(149)), session.ok.speech_address()));
    assert_eq!(ok.uri_of("Contact"), Some(session.uri()));
    assert!(ok.sdp().unwrap().contains("mc_implicit_request") && is_in_emergency(&rig));
    rig.focus.expect("ACK");
    rig.finish(session);
}

#[test]
fn a_refused_reinvite_changes_nothing() {
    let (rig, session, call) = in_call();
    let moved = rig.server.peer("moved", "127.0.0.1:7000");
    let other_codec = rig.bob.sdp().replace("AMR-WB/16000", "PCMU/8000");
    assert_eq!(rig.bob.ask_in(&session.ok, rig.bob.reinvite().with_sdp(other_codec)).status, 488);
    rig.focus.expect_no("INVITE");

    hold_invites(&rig.focus);
    let sent = rig.bob.send_in(&session.ok, upgrade(&rig.bob).with_sdp(moved.sdp()));
    let refusal =
        rig.focus.response(&rig.focus.expect("INVITE"), 403).with_info(Info::new().emergency(false));
    rig.focus.send(refusal.with("Warning", "399 focus \"150 invalid combinations\""));
    let refused = rig.bob.final_response(&sent);
    assert_eq!((refused.outcome(), refused.flag("emergency-ind")), ((403, Some(150)), Some(false)));
    assert!(is_heard(&rig.focus, &call, &rig.bob) && !is_in_emergency(&rig));
    rig.finish(session);
}

#[test]
fn update_and_info_pass_both_ways() {
    let (rig, session, call) = in_call();
    for (from, dialog, to) in [(&rig.bob, &session.ok, &rig.focus), (&rig.focus, &call, &rig.bob)] {
        let update = Message::new("UPDATE").with("Resource-Priority", "mcpttp.8").with_sdp(from.sdp());
        let ok = from.ask_in(dialog, update);
        assert_eq!((ok.status, ok.speech_address()), (200, dialog.speech_address()));
        assert_eq!(to.expect("UPDATE").header("Resource-Priority"), Some("mcpttp.8"));

        let info = Message::new("INFO")
            .with("Info-Package", "g.3gpp.mcptt-info")
            .with_info(Info::new().alert(false));
        assert_eq!(from.ask_in(dialog, info).status, 200);
        let info = to.expect("INFO");
        assert_eq!(
            (info.header("Info-Package"), info.flag("alert-ind")),
            (Some("g.3gpp.mcptt-info"), Some(false))
        );
    }
    rig.finish(session);
}

/// 6.3.3.1.8.
#[test]
fn a_reliable_183_and_its_update_reach_the_client() {
    let (rig, session, _) = in_call();
    hold_invites(&rig.focus);
    let sent = rig.bob.send_in(&session.ok, upgrade(&rig.bob).with("Supported", "100rel"));
    let reinvite = rig.focus.expect("INVITE");
    let progress = rig.focus.response(&reinvite, 183).with("Require", "100rel").with("RSeq", 1);
    rig.focus.send(progress.with_sdp(rig.focus.sdp()));
    let progress = rig.bob.expect(183);
    assert!(progress.header("RSeq").is_some() && progress.speech_address() == session.ok.speech_address());
    rig.focus.expect("PRACK");

    let update = Message::new("UPDATE").with("Resource-Priority", "mcpttp.15").with_sdp(rig.focus.sdp());
    assert_eq!(rig.focus.ask_in(&reinvite, update).status, 200);
    assert!(session.holds(&rig.bob.expect("UPDATE")));
    rig.focus.respond(&reinvite, 200);
    assert_eq!(rig.bob.final_response(&sent).status, 200);
    rig.finish(session);
}

#[test]
fn reinvites_that_cross_are_both_refused_and_can_be_repeated() {
    let (rig, session, call) = in_call();
    [&rig.bob, &rig.focus].into_iter().for_each(|peer| peer.answer_with(|_| Answer::Status(491)));
    rig.sim.set_delay(ms(10));
    let sent =
        (rig.bob.send_in(&session.ok, upgrade(&rig.bob)), rig.focus.send_in(&call, upgrade(&rig.focus)));
    assert_eq!(
        (rig.bob.final_response(&sent.0).status, rig.focus.final_response(&sent.1).status),
        (491, 491)
    );
    rig.sim.advance(secs(1));
    rig.focus.answer_with(|_| Answer::Accept);
    assert_eq!(rig.bob.ask_in(&session.ok, upgrade(&rig.bob)).status, 200);
    rig.finish(session);
}

#[test]
fn a_lost_controlling_function_ends_the_call_and_spares_the_session() {
    let (rig, session, _) = in_call();
    rig.focus.answer_with(|_| Answer::Status(481));
    assert_eq!(rig.bob.ask_in(&session.ok, upgrade(&rig.bob)).status, 487);
    session.take(DISCONNECT);
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn a_bye_under_the_clients_reinvite_leaves_nothing_pending() {
    let (rig, session, call) = in_call();
    hold_invites(&rig.focus);
    let sent = rig.bob.send_in(&session.ok, upgrade(&rig.bob));
    let reinvite = rig.focus.expect("INVITE");
    rig.focus.hang_up(&call);
    rig.focus.respond(&reinvite, 487);
    assert_eq!(rig.bob.final_response(&sent).status, 487);
    session.take(DISCONNECT);
    rig.assert_usable(&session);
    rig.finish(session);
}
