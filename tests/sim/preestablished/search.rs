//! TS 24.379 10.1.2.3.1.3 steps 3 and 4: when a session is used, and when a new INVITE is sent.

use std::collections::HashSet;

use super::*;

/// The call reaches bob in a dialog of its own, with anchored media, and ends.
#[track_caller]
fn assert_on_demand(rig: &Rig, sent: &Message) {
    let invite = rig.bob.expect(on_demand);
    let ok = rig.focus.final_response(sent);
    assert_eq!((ok.status, invite.line.clone()), (200, id("bob")));
    assert_eq!(invite.flag("emergency-ind"), sent.flag("emergency-ind"));
    assert_ne!(invite.speech_address(), sent.speech_address());
    assert!(is_heard(&rig.focus, &ok, &rig.bob));
    rig.focus.hang_up(&ok);
    assert_eq!(rig.bob.expect("BYE").call_id(), invite.call_id());
}

#[test]
fn a_session_with_a_call_is_not_used() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.call_in(&session);
    assert_on_demand(&rig, &rig.focus.send(rig.emergency()));
    assert_eq!(rig.server.count(|core| core.calls_started.get()), 3);
    rig.finish(session);
}

#[test]
fn a_session_with_other_speech_is_not_used() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let octet_aligned = rig.focus.sdp().replace("16000\r\n", "16000\r\na=fmtp:97 octet-align=1\r\n");
    assert_on_demand(&rig, &rig.focus.send(rig.invitation().with_sdp(octet_aligned)));
    rig.finish(session);
}

#[test]
fn a_session_with_other_floor_control_is_not_used() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    assert_on_demand(&rig, &rig.focus.send(rig.invitation().with_sdp(rig.focus.speech_only_sdp())));
    rig.finish(session);
}

#[test]
fn payload_type_numbers_need_not_match() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let sdp = rig.focus.sdp().replace("AVP 97", "AVP 104").replace("rtpmap:97", "rtpmap:104");
    let ok = rig.focus.call(rig.invitation().with_sdp(sdp));
    assert!(session.holds(&rig.bob.expect("INVITE")) && ok.sdp().unwrap().contains("RTP/AVP 104"));
    rig.bob.speak(&session.ok, b"speech");
    assert_eq!(rig.focus.take_speech()[0].bytes[1], 104);
    rig.finish(session);
}

#[test]
fn local_policy_can_keep_calls_off_sessions() {
    let rig = Rig::of(&Rig::site().set("server.preestablished_calls", false), 1);
    let session = Session::set_up(&rig.bob);
    assert_on_demand(&rig, &rig.focus.send(rig.invitation()));
    rig.finish(session);
}

#[test]
fn the_session_of_another_user_or_a_released_one_is_not_used() {
    let rig = Rig::of(&Rig::site().cores(1), 1);
    let of_alice = Session::set_up(&rig.server.client("alice"));
    Session::set_up(&rig.bob).release();
    assert_on_demand(&rig, &rig.focus.send(rig.invitation()));
    assert!(of_alice.client.heard("INVITE").is_empty());
    rig.finish(of_alice);
}

#[test]
fn a_client_that_acknowledges_no_disconnect_gets_its_next_call_in_the_session() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.focus.hang_up(&rig.call_in(&session));
    let call = rig.call_in(&session);
    rig.sim.advance(secs(10));
    assert_eq!(session.call_control().len(), 1, "a repeated Disconnect would end the second call");
    assert!(is_heard(&rig.focus, &call, &rig.bob));
    rig.finish(session);
}

#[test]
fn a_session_without_floor_control_takes_no_call_until_a_change_adds_it() {
    let rig = Rig::new();
    let ok = rig.bob.call(session_invite(&rig.bob).with_sdp(rig.bob.speech_only_sdp()));
    let session = Session { client: rig.bob.clone(), ok };
    for offer in [rig.focus.sdp(), rig.focus.speech_only_sdp()] {
        assert_on_demand(&rig, &rig.focus.send(rig.invitation().with_sdp(offer)));
    }
    assert_eq!(rig.bob.ask(session.join("fire")).status, 488);
    let session = Session { ok: rig.bob.ask_in(&session.ok, rig.bob.reinvite()), ..session };
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn a_request_uri_that_names_the_user_survives_the_search() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let info = Info::new().session_type("chat").calling_group("fire");
    let invite = || rig.focus.invite(&id("bob"), info.clone()).with("Contact", rig.focus.focus_contact());
    rig.focus.call(invite());
    assert!(session.holds(&rig.bob.expect("INVITE")));
    assert_on_demand(&rig, &rig.focus.send(invite()));
    rig.finish(session);
}

#[test]
fn an_emergency_gets_past_a_session_that_is_busy_or_dead() {
    for status in [486, 488, 491, 500, 408, 481] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        let refuses = |request: &Message| request.is("INVITE") && !on_demand(request);
        rig.bob.answer_with(
            move |request| if refuses(request) { Answer::Status(status) } else { Answer::Accept },
        );
        let sent = rig.focus.send(rig.emergency());
        let dead = matches!(status, 408 | 481);
        if dead {
            assert!(session.holds(&rig.bob.expect("BYE")));
        }
        assert_on_demand(&rig, &sent);
        assert_eq!(rig.server.count(|core| core.calls_started.get()), 2, "the session and one call");
        if !dead {
            rig.assert_usable(&session);
            session.release();
        }
        rig.sim.assert_no_leaks();
    }
}

#[test]
fn a_silent_session_delays_an_emergency_by_two_seconds_and_other_calls_by_eight() {
    for (emergency, delay) in [(true, secs(2)), (false, secs(8))] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        let dialog = session.ok.call_id().to_owned();
        rig.sim.drop_all(move |message: &Message| message.call_id() == dialog && message.method != "ACK");
        let sent = rig.focus.send(if emergency { rig.emergency() } else { rig.invitation() });
        assert_on_demand(&rig, &sent);
        assert_eq!(rig.bob.heard(on_demand)[0].at - sent.at, delay);
        // Timer B ends the session.
        rig.sim.assert_no_leaks();
    }
}

#[test]
fn a_session_that_is_released_under_an_invitation_passes_it_on() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.bob.answer_with(|request| {
        if request.is("INVITE") && !on_demand(request) { Answer::Ignore } else { Answer::Accept }
    });
    let sent = rig.focus.send(rig.emergency());
    rig.bob.expect("INVITE");
    session.release();
    assert_on_demand(&rig, &sent);
    rig.sim.assert_no_leaks();
}

#[test]
fn calls_that_arrive_together_never_share_a_session() {
    for seed in 0..24 {
        let rig = Rig::of(&Rig::site(), seed);
        let sessions: Vec<_> = (0..1 + seed % 4).map(|_| Session::set_up(&rig.bob)).collect();
        rig.sim.settle();
        let sent: Vec<_> = (0..6).map(|_| rig.focus.send(rig.emergency())).collect();
        let calls: Vec<_> = sent.iter().map(|invite| rig.focus.final_response(invite)).collect();
        assert!(calls.iter().all(Message::is_success));

        let invites = rig.bob.heard("INVITE");
        assert_eq!(
            (invites.len(), invites.iter().map(Message::call_id).collect::<HashSet<_>>().len()),
            (6, 6)
        );
        assert!(sessions.iter().all(|session| invites.iter().any(|invite| session.holds(invite))));
        assert_eq!(rig.server.calls().len(), sessions.len() + 6);
        calls.iter().for_each(|call| rig.focus.hang_up(call));
        sessions.into_iter().for_each(Session::release);
        rig.sim.assert_no_leaks();
    }
}

#[test]
fn a_call_on_a_session_is_admitted_once() {
    for seed in 0..4 {
        let rig = Rig::of(&Rig::site().set("limits.max_calls", 2), seed);
        let session = Session::set_up(&rig.bob);
        rig.call_in(&session);
        assert_eq!(rig.focus.ask(rig.invitation()).status, 500);
        rig.finish(session);
    }
}
