//! TS 24.379 10.1.2.3.2.2 on an INVITE: a group call reaches the user within a session.

use mcpttd::internals::floor::Kind;

use super::*;

#[test]
fn the_client_gets_a_reinvite_with_the_priority_and_bodies() {
    for seed in 0..4 {
        let rig = Rig::of(&Rig::site(), seed);
        let session = Session::set_up(&rig.bob);
        let location = "application/vnd.3gpp.mcptt-location-info+xml";
        let ok = rig.focus.call(rig.emergency().with_part(location, "<location-info/>"));

        let reinvite = rig.bob.expect("INVITE");
        // Step 1.
        assert!(session.holds(&reinvite) && reinvite.tag("From") == session.ok.tag("To"));
        assert!(reinvite.lists("Supported", "tdialog"));
        assert_eq!(reinvite.flag("emergency-ind"), Some(true));
        assert_eq!(reinvite.element("mcptt-calling-group-id"), Some(id("fire")));
        assert_eq!(reinvite.part_text(location).as_deref(), Some("<location-info/>"));
        // Step 2.
        assert_eq!(reinvite.header("Resource-Priority"), Some("mcpttp.15"));
        // Step 3.
        assert_eq!(reinvite.sdp(), session.ok.sdp());
        // The 200, steps 1 and 2.
        assert!(ok.lists("Require", "timer") && ok.lists("Supported", "tdialog"));
        assert!(ok.parameter("Contact", MCPTT_TAG).is_some());
        assert_eq!(ok.uri_of("P-Asserted-Identity"), Some(&*id("bob")));
        assert!(ok.speech_address().is_some() && ok.floor_address().is_some());
        assert!(
            ![rig.bob.speech_address(), session.ok.speech_address().unwrap()]
                .contains(&ok.speech_address().unwrap())
        );
        assert!(session.holds(&rig.bob.expect("ACK")));
        rig.finish(session);
    }
}

#[test]
fn no_priority_is_made_up() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.focus.call(rig.invitation());
    assert_eq!(rig.bob.expect("INVITE").header("Resource-Priority"), None);
    rig.finish(session);
}

#[test]
fn media_flows_during_a_call_and_only_then() {
    for anchor in [true, false] {
        let rig = Rig::of(&Rig::site().set("media.anchor", anchor), 1);
        let session = Session::set_up(&rig.bob);
        let call = rig.call_in(&session);
        assert!(is_heard(&rig.focus, &call, &rig.bob) && is_heard(&rig.bob, &session.ok, &rig.focus));
        rig.bob.send_floor(&session.ok, Kind::Request);
        assert_eq!(rig.focus.take_floor()[0].floor_kind(), Some(Kind::Request));
        rig.focus.send_floor(&call, Kind::Granted);
        assert_eq!(rig.bob.take_floor()[0].floor_kind(), Some(Kind::Granted));

        rig.focus.hang_up(&call);
        assert!(!is_heard(&rig.focus, &call, &rig.bob) && !is_heard(&rig.bob, &session.ok, &rig.focus));
        rig.finish(session);
    }
}

#[test]
fn the_session_outlives_its_calls() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    (0..3).for_each(|_| rig.assert_usable(&session));
    assert!(rig.bob.heard("BYE").is_empty());
    assert_eq!(rig.server.calls().len(), 1);
    rig.finish(session);
}

#[test]
fn a_call_that_the_user_declines_is_not_offered_again() {
    for status in [403, 480, 486, 488, 603] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        rig.bob.answer_with(move |_| Answer::Status(status));
        assert_eq!(rig.focus.ask(rig.invitation()).status, status);
        assert!(rig.bob.heard(on_demand).is_empty() && session.call_control().is_empty());
        rig.assert_usable(&session);
        rig.finish(session);
    }
}

#[test]
fn cancel_reaches_the_client_and_frees_the_session() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    hold_invites(&rig.bob);
    let invite = rig.focus.send(rig.invitation());
    rig.bob.expect("INVITE");
    rig.focus.cancel(&invite);
    assert_eq!(rig.focus.final_response(&invite).status, 487);
    assert!(session.holds(&rig.bob.expect("CANCEL")));
    assert!(rig.bob.heard(on_demand).is_empty());
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn a_200_that_crosses_the_cancel_is_acknowledged_and_disconnected() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.bob.answer_with(|_| Answer::Ignore);
    let invite = rig.focus.send(rig.invitation());
    let reinvite = rig.bob.expect("INVITE");
    rig.focus.cancel(&invite);
    rig.focus.final_response(&invite);
    rig.bob.accept(&reinvite);
    rig.bob.expect("ACK");
    session.take(DISCONNECT);
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn an_invitation_counts_towards_n6() {
    let site =
        Site::new().user_with("bob", "max_group_calls = 1").group("fire", &["bob"]).group("police", &["bob"]);
    let rig = Rig::of(&site, 1);
    let session = Session::set_up(&rig.bob);
    let call = rig.call_in(&session);
    assert_eq!(rig.bob.ask(rig.bob.chat_invite("police", Info::new())).outcome(), (486, Some(103)));
    rig.focus.hang_up(&call);
    rig.bob.hang_up(&rig.bob.call(rig.bob.chat_invite("police", Info::new())));
    rig.finish(session);
}

#[test]
fn an_operator_ends_the_call_and_not_the_session() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.call_in(&session);
    let calls = rig.server.calls();
    let call = calls.iter().find(|call| call.with.as_deref() == Some(&id("fire"))).expect("the call");
    assert!(call.answered && calls.len() == 2);
    rig.server.on_shard(call.worker.into(), |shard| shard.end_call(call.key));
    rig.focus.expect("BYE");
    session.take(DISCONNECT);
    rig.assert_usable(&session);
    rig.finish(session);
}
