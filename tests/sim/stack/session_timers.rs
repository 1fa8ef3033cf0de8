//! Session timers: RFC 4028. Each leg has its own.

use crate::harness::*;

/// Bob asks us to refresh every 50 s, with these methods.
fn call_that_we_refresh(relay: &Relay, allow: &str) -> Established {
    relay.establish(relay.invitation(), |ok| {
        ok.set("Session-Expires", "100;refresher=uac").with("Allow", allow)
    })
}

/// Table 2 of clause 9.
#[test]
fn the_answer_names_the_interval_and_the_refresher() {
    let cases = [
        (true, Some("90"), "90;refresher=uas"),
        (true, Some("600;refresher=uac"), "600;refresher=uac"),
        (true, Some("600 ; Refresher = UAS"), "600;refresher=uas"),
        (true, Some("4294967295"), "1800;refresher=uas"),
        (true, None, "1800;refresher=uas"),
        (false, Some("600"), "600;refresher=uas"),
        (false, None, "1800;refresher=uas"),
    ];
    for (supported, asked, granted) in cases {
        let relay = Relay::new();
        let invitation = if supported { relay.invitation() } else { relay.invitation().without("Supported") };
        let invitation = asked.iter().fold(invitation, |invite, asked| invite.with("Session-Expires", asked));
        let ok = relay.establish(invitation, |ok| ok).at_focus;
        // TS 24.379 6.3.2.2.4.2 has `Require: timer` whatever the request supports.
        assert_eq!((ok.header("Session-Expires"), ok.lists("Require", "timer")), (Some(granted), true));
    }
}

#[test]
fn the_interval_is_not_cut_below_min_se() {
    let relay = Relay::new();
    let invitation = relay.invitation().with("Session-Expires", 7200).with("Min-SE", 3600);
    assert_eq!(
        relay.establish(invitation, |ok| ok).at_focus.header("Session-Expires"),
        Some("3600;refresher=uas")
    );
}

#[test]
fn too_short_an_interval_gets_422() {
    let relay = Relay::new();
    let refusal = relay.focus.ask(relay.invitation().with("Session-Expires", 89));
    assert_eq!((refusal.status, refusal.header("Min-SE")), (422, Some("90")));
    relay.bob.expect_nothing();
    relay.sim.assert_no_leaks();
}

/// Clause 7.4.
#[test]
fn after_a_422_we_ask_again_and_the_caller_sees_nothing_of_it() {
    let relay = Relay::new();
    let (sent, first) = relay.offer(relay.invitation());
    relay.bob.send(relay.bob.response(&first, 422).with("Min-SE", 3600));
    relay.bob.expect("ACK");
    let second = relay.bob.expect("INVITE");
    assert_eq!([second.header("Session-Expires"), second.header("Min-SE")], [Some("3600"); 2]);
    assert_eq!(
        (second.call_id(), second.cseq(), &second.body),
        (first.call_id(), first.cseq() + 1, &first.body)
    );
    assert_ne!(second.branch(), first.branch());
    relay.bob.accept(&second);
    let at_focus = relay.focus.conclude(&sent);
    assert_eq!(relay.bob.expect("ACK").cseq(), second.cseq());
    relay.finish(&Established { at_focus, at_bob: second });
}

#[test]
fn a_422_that_cannot_be_met_is_not_passed_on_as_one() {
    let relay = Relay::new();
    let (sent, mut invite) = relay.offer(relay.invitation());
    for least in 3600.. {
        relay.bob.send(relay.bob.response(&invite, 422).with("Min-SE", least));
        let Some(next) = relay.bob.wait_for(ms(1), "INVITE") else { break };
        assert!(least < 3610, "it never gives up");
        invite = next;
    }
    assert_eq!(relay.focus.conclude(&sent).status, 500);
    relay.sim.assert_no_leaks();
}

#[test]
fn we_refresh_at_half_the_interval_with_update_where_it_is_allowed() {
    for (allow, method) in [("INVITE, UPDATE", "UPDATE"), ("INVITE", "INVITE")] {
        let relay = Relay::new();
        let call = call_that_we_refresh(&relay, allow);
        for due in [50, 100] {
            let refresh = relay.bob.expect_within(secs(51), method);
            assert_eq!(
                (refresh.at, refresh.header("Session-Expires")),
                (secs(due), Some("100;refresher=uac"))
            );
            assert_eq!(refresh.sdp(), call.at_bob.sdp().filter(|_| method == "INVITE"));
            relay.bob.accept(&refresh);
        }
        assert_eq!(relay.bob.heard("ACK").len(), if method == "INVITE" { 3 } else { 1 });
        relay.focus.expect_nothing();
        relay.finish(&call);
    }
}

/// Clause 10.
#[test]
fn a_refresh_that_finds_nobody_ends_the_call() {
    for (status, end) in [(Some(408), 50), (Some(481), 50), (None, 82)] {
        let relay = Relay::new();
        call_that_we_refresh(&relay, "UPDATE");
        let refresh = relay.bob.expect_within(secs(51), "UPDATE");
        status.inspect(|status| _ = relay.bob.respond(&refresh, *status));
        assert_eq!(relay.expect_release(secs(33)), secs(end));
    }
}

/// Clause 10: only a 2xx extends the session, so the peer's BYE is due at 68 s.
#[test]
fn a_refused_refresh_is_tried_again_before_the_peer_gives_up() {
    for (status, next) in [(491, "UPDATE"), (500, "UPDATE"), (405, "INVITE")] {
        let relay = Relay::new();
        let call = call_that_we_refresh(&relay, "UPDATE");
        relay.bob.respond(&relay.bob.expect_within(secs(51), "UPDATE"), status);
        relay.bob.accept(&relay.bob.expect_within(secs(17), next));
        relay.finish(&call);
    }
}

#[test]
fn a_peer_that_stops_refreshing_gets_bye_before_the_session_expires() {
    let relay = Relay::new();
    let timer =
        |request: Message| request.set("Supported", "timer").with("Session-Expires", "90;refresher=uac");
    let call = relay.establish(timer(relay.invitation()), |ok| ok);
    relay.sim.advance(secs(45));
    let ok = relay.focus.ask_in(&call.at_focus, timer(Message::new("UPDATE")));
    assert_eq!((ok.status, ok.header("Session-Expires")), (200, Some("90;refresher=uac")));
    relay.bob.expect_nothing();
    assert_eq!(relay.expect_release(secs(90)), secs(45 + 60));
}

#[test]
fn a_call_whose_peers_both_vanish_is_cleared() {
    let relay = Relay::new();
    relay.establish(relay.invitation().without("Supported"), |ok| {
        ok.without("Session-Expires").without("Require")
    });
    relay.sim.advance(secs(899));
    assert_eq!(relay.server.calls().len(), 1);
    relay.sim.assert_no_leaks();
}

#[test]
fn a_refresh_does_not_prolong_a_subscription() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let subscribe =
        bob.mcptt_request("SUBSCRIBE", ORIGINATING).with("Event", "conference").with("Expires", 60);
    let sent = bob.send(subscribe.with_info(Info::new().request_uri("fire")));
    focus.accept(&focus.expect("SUBSCRIBE"));
    let ok = bob.conclude(&sent);
    assert_eq!((ok.status, bob.ask_in(&ok, Message::new("UPDATE")).status), (200, 481));
    assert_eq!(bob.expect_within(secs(61), "NOTIFY").at, secs(60));
    relay.sim.assert_no_leaks();
}
