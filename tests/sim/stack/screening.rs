//! What is answered before any procedure sees it: RFC 3261 8.2, clause 11, RFC 7332.

use crate::harness::*;

#[test]
fn options_lists_what_we_can_do() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let outside = relay.focus.ask(Message::request("OPTIONS", "sip:127.0.0.1").with("Max-Forwards", 0));
    for ok in [outside, relay.focus.ask_in(&call.at_focus, Message::new("OPTIONS"))] {
        assert_eq!(ok.status, 200);
        assert!(
            ["INVITE", "PRACK", "UPDATE", "INFO", "MESSAGE"].iter().all(|method| ok.lists("Allow", method))
        );
        assert!(ok.lists("Supported", "timer") && ok.lists("Supported", "100rel") && ok.lists("Accept", SDP));
    }
    relay.bob.expect_nothing();
}

#[test]
fn each_check_has_its_status() {
    let relay = Relay::new();
    let invite = || relay.invitation();
    let cases = [
        (Message::request("DANCE", TERMINATING), 501, "Allow"),
        (Message::request("PUBLISH", TERMINATING), 405, "Allow"),
        (invite().with_uri("http://mcptt.example/").with("To", "<sip:a@b>"), 416, "To"),
        (invite().with_uri("sip:nobody@mcptt.example"), 404, "To"),
        (invite().with("Max-Forwards", 0), 483, "To"),
        (invite().with("Require", "teleport"), 420, "Unsupported"),
        (invite().with("Content-Encoding", "gzip"), 415, "Accept-Encoding"),
    ];
    for (request, status, header) in cases {
        let response = relay.focus.ask(request);
        assert_eq!(response.status, status);
        assert!(response.header(header).is_some() && response.tag("To").is_some(), "{response:?}");
    }
    relay.bob.expect_nothing();
    relay.sim.assert_no_leaks();
}

#[test]
fn unsupported_lists_only_what_is_unknown() {
    let relay = Relay::new();
    let refusal = relay.focus.ask(relay.invitation().with("Require", "a, TIMER").with("Require", "b"));
    assert_eq!(refusal.list("Unsupported"), ["a", "b"]);
}

/// 8.2.2.2.
#[test]
fn an_invite_that_comes_by_two_paths_gets_482_on_the_second() {
    let relay = Relay::new();
    let (sent, at_bob) = relay.offer(relay.invitation());
    assert_eq!(relay.focus.ask(sent.clone().without("Via")).status, 482);
    relay.bob.expect_nothing();
    relay.bob.accept(&at_bob);
    relay.finish(&Established { at_focus: relay.focus.conclude(&sent), at_bob });
}

#[test]
fn max_forwards_counts_down() {
    let relay = Relay::new();
    let call = relay.establish(relay.invitation().with("Max-Forwards", 9), |ok| ok);
    assert_eq!(call.at_bob.header("Max-Forwards"), Some("8"));
    relay.bob.send_in(&call.at_bob, relay.bob.reinvite().with("Max-Forwards", 1));
    assert_eq!(relay.focus.expect("INVITE").header("Max-Forwards"), Some("0"));
}

#[test]
fn a_route_that_loops_ends_in_483() {
    let sim = Sim::with_seed(1);
    let site = Site::new().user_with("bob", &format!("route = 'udp:{}'", Site::PARTICIPATING));
    let focus = site.participating(&sim).peer("focus", Site::CONTROLLING);
    // Each round makes the session identity a third longer.
    assert_eq!(
        focus.ask(focus.focus_invite("bob", "fire", Info::new()).with("Max-Forwards", 10)).status,
        483
    );
    assert!(focus.ask(focus.focus_invite("bob", "fire", Info::new())).status >= 400);
    let message = focus.mcptt_request("MESSAGE", TERMINATING).with_info(Info::new().request_uri("bob"));
    assert_eq!(focus.ask(message.without("Max-Forwards")).status, 483);
    sim.assert_no_leaks();
}
