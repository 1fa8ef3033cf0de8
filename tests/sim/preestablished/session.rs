//! Set-up, change and release (TS 24.379 8.2.2, 8.3.2, 8.4.2).

use mcpttd::internals::base::Load;

use super::*;

#[test]
fn set_up_gives_a_fresh_uri_and_our_own_ports() {
    let rig = Rig::new();
    let (first, second) = (Session::set_up(&rig.bob), Session::set_up(&rig.bob));
    assert_ne!(first.uri(), second.uri());
    assert_ne!(first.ok.speech_address(), second.ok.speech_address());
    assert_eq!(first.ok.uri_of("P-Asserted-Identity"), Some(PREESTABLISHED));
    assert!(first.ok.lists("Supported", "norefersub") && first.ok.header("Session-Expires").is_some());
    assert!(first.ok.floor_address().is_some_and(|ours| ours != rig.bob.floor_address()));
    assert_eq!(rig.server.calls().len(), 2);
    rig.focus.expect_nothing();
    first.release();
    rig.finish(second);
}

#[test]
fn set_up_is_refused() {
    let rig = Rig::of(&Rig::site().user_with("carol", "preestablished_sessions = false"), 1);
    let (invite, carol) = (|| session_invite(&rig.bob), rig.server.client("carol"));
    let stranger = invite().set("P-Asserted-Identity", "<sip:nobody@mcptt.example>");
    assert_eq!(rig.bob.ask(stranger).outcome(), (404, Some(141)));
    assert_eq!(carol.ask(session_invite(&carol)).outcome(), (403, Some(100)));
    assert_eq!(rig.bob.ask(invite().with_uri("sip:p-0-100000000-1@mcptt.example")).status, 404);
    assert_eq!(rig.bob.ask(invite().with_uri("sip:p-any@link.invalid")).status, 404);
    assert_eq!(
        rig.bob.ask(invite().with_sdp(rig.bob.sdp().replace("AMR-WB/16000", "PCMU/8000"))).status,
        488
    );
    assert_eq!(rig.bob.ask(rig.bob.mcptt_request("MESSAGE", PREESTABLISHED)).status, 405);
    rig.server.set_load(Load { delay: secs(5), fill_percent: 0 });
    let congested = rig.bob.ask(invite());
    assert!(congested.status == 500 && congested.header("Retry-After").is_some());
    rig.sim.assert_no_leaks();
}

#[test]
fn a_user_has_eight_sessions_at_most_over_all_cores() {
    let rig = Rig::new();
    let mut sessions: Vec<_> = (0..8).map(|_| Session::set_up(&rig.bob)).collect();
    assert_eq!(rig.bob.ask(session_invite(&rig.bob)).outcome(), (403, Some(100)));
    sessions.remove(3).release();
    sessions.push(Session::set_up(&rig.bob));
    sessions.into_iter().for_each(Session::release);
    rig.sim.assert_no_leaks();
}

#[test]
fn a_change_moves_the_media_and_a_refused_one_does_not() {
    for method in ["INVITE", "UPDATE"] {
        let rig = Rig::new();
        let (session, moved) = (Session::set_up(&rig.bob), rig.server.peer("moved", "127.0.0.1:7000"));
        let change = |sdp: String| rig.bob.ask_in(&session.ok, Message::new(method).with_sdp(sdp));
        let changed = change(moved.sdp());
        assert_eq!((changed.status, changed.speech_address()), (200, session.ok.speech_address()));
        assert_eq!(change(rig.bob.sdp().replace("AMR-WB/16000", "PCMU/8000")).status, 488);
        rig.focus.expect_nothing();

        session.ask(session.join("fire"));
        assert!(is_heard(&rig.focus, &rig.focus.expect("INVITE"), &moved));
        rig.finish(session);
    }
}

#[test]
fn an_idle_session_is_refreshed_and_takes_no_info() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    assert_eq!(rig.bob.ask_in(&session.ok, Message::new("INVITE")).sdp(), session.ok.sdp());
    assert_eq!(rig.bob.ask_in(&session.ok, Message::new("INFO").with_info(Info::new())).status, 405);
    rig.assert_usable(&session);
    rig.finish(session);
}

#[test]
fn release_ends_the_call_with_bye() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let call = rig.call_in(&session);
    session.release();
    assert_eq!(rig.focus.expect("BYE").call_id(), call.call_id());
    rig.sim.assert_no_leaks();
}

#[test]
fn release_cancels_a_call_that_is_not_answered() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    hold_invites(&rig.focus);
    session.ask(session.join("fire"));
    let invite = rig.focus.expect("INVITE");
    session.release();
    assert_eq!(rig.focus.expect("CANCEL").call_id(), invite.call_id());
    rig.sim.assert_no_leaks();
}

#[test]
fn a_session_that_is_not_refreshed_expires_with_its_call() {
    let rig = Rig::new();
    let ok = rig.bob.call(session_invite(&rig.bob).with("Session-Expires", "90;refresher=uac"));
    let session = Session { client: rig.bob.clone(), ok };
    session.ask(session.join("fire"));
    session.take(CONNECT);
    assert!(session.holds(&rig.bob.expect_within(secs(90), "BYE")));
    rig.focus.expect("BYE");
    rig.sim.assert_no_leaks();
}

#[test]
fn a_drain_waits_for_the_call_and_not_for_the_idle_session() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let call = rig.call_in(&session);
    let is_waiting = || rig.server.each_shard(|shard| shard.has_calls()).contains(&true);
    rig.server.each_shard(|shard| shard.drain());
    assert!(is_waiting());
    rig.focus.hang_up(&call);
    session.take(DISCONNECT);
    assert!(!is_waiting());
    rig.server.each_shard(|shard| shard.release_all());
    assert!(session.holds(&rig.bob.expect("BYE")));
    rig.sim.assert_no_leaks();
}
