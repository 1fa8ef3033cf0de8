//! Dialogs: RFC 3261 clause 12, and INFO (RFC 6086).

use crate::harness::*;

fn info() -> Message {
    Message::new("INFO").with("Info-Package", "example").with_body("application/example", "five")
}

#[test]
fn the_route_set_of_a_request_is_kept_in_order_and_echoed() {
    let relay = Relay::new();
    let proxy = relay.server.peer("proxy", "127.0.0.9:5060");
    let routes =
        ["\"a <b>, c\" <sip:127.0.0.9;lr>;x=\"1, 2\"", "<sip:b,c@127.0.0.8;lr>", "<sip:127.0.0.7;lr;k=v>"];
    let invitation =
        relay.invitation().with("Record-Route", routes[..2].join(",")).with("Record-Route", routes[2]);
    let call = relay.establish(invitation, |ok| ok);
    assert_eq!(call.at_focus.list("Record-Route"), routes);
    assert!(call.at_bob.header("Record-Route").is_none());

    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    let bye = proxy.expect("BYE");
    assert_eq!((bye.list("Route"), &bye.line), (routes.to_vec(), &relay.focus.contact_uri("session")));
}

#[test]
fn the_route_set_of_a_response_is_reversed_and_never_changes() {
    let relay = Relay::new();
    let proxy = relay.server.peer("proxy", "127.0.0.9:5060");
    let (sent, invite) = relay.offer(relay.invitation());
    relay
        .bob
        .send(relay.bob.acceptance(&invite).with("Record-Route", "<sip:127.0.0.8;lr>, <sip:127.0.0.9;lr>"));
    let ok = relay.focus.conclude(&sent);
    let reinvite = relay.focus.send_in(&ok, relay.focus.reinvite());
    proxy.send(proxy.acceptance(&proxy.expect("INVITE")).with("Record-Route", "<sip:127.0.0.7;lr>"));
    relay.focus.conclude(&reinvite);
    relay.focus.send_in(&ok, Message::new("BYE"));

    let requests = proxy.heard(Message::is_request);
    assert_eq!(requests.iter().map(|r| &*r.method).collect::<Vec<_>>(), ["ACK", "INVITE", "ACK", "BYE"]);
    assert!(requests.iter().all(|r| r.list("Route") == ["<sip:127.0.0.9;lr>", "<sip:127.0.0.8;lr>"]));
}

/// 12.2.1.1.
#[test]
fn a_strict_router_takes_the_request_uri() {
    let relay = Relay::new();
    let proxy = relay.server.peer("proxy", "127.0.0.9:5060");
    let routes = "<sip:strict@127.0.0.9>;x=\"1, 2\", <sip:127.0.0.8;lr>";
    let call = relay.establish(relay.invitation().with("Record-Route", routes), |ok| ok);
    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    let bye = proxy.expect("BYE");
    assert_eq!(bye.line, "sip:strict@127.0.0.9");
    assert_eq!(
        bye.list("Route"),
        ["<sip:127.0.0.8;lr>", &format!("<{}>", relay.focus.contact_uri("session"))]
    );
}

#[test]
fn a_reinvite_and_its_2xx_each_move_the_target() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let [new_focus, new_bob] = [("focus2", "127.0.0.2:5070"), ("bob2", "127.0.0.1:6100")]
        .map(|(name, address)| relay.server.peer(name, address));
    let reinvite = relay.focus.reinvite().with("Contact", new_focus.focus_contact());
    let sent = relay.focus.send_in(&call.at_focus, reinvite);
    let contact = format!("<{}>", new_bob.contact_uri("moved"));
    relay.bob.send(relay.bob.acceptance(&relay.bob.expect("INVITE")).set("Contact", contact));
    relay.focus.conclude(&sent);
    assert_eq!(new_bob.expect("ACK").line, new_bob.contact_uri("moved"));
    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    assert_eq!(new_focus.expect("BYE").line, new_focus.contact_uri("session"));
}

#[test]
fn a_request_that_names_no_dialog_of_ours_gets_481() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let changes = [
        ("Call-ID", "another".to_owned()),
        ("From", "<sip:focus@mcptt.example>;tag=another".into()),
        ("To", format!("<{TERMINATING}>;tag=another")),
        ("To", format!("<{TERMINATING}>")),
    ];
    for (name, value) in changes {
        assert_eq!(
            relay.focus.ask_in(&call.at_focus, Message::new("BYE").with(name, value)).status,
            481,
            "{name}"
        );
    }
    relay.bob.expect_nothing();
    relay.finish(&call);
}

/// 12.2.2.
#[test]
fn a_lower_cseq_gets_500_and_a_gap_is_fine() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let numbered = |number| Message::new("OPTIONS").with("CSeq", format!("{number} OPTIONS"));
    let statuses = [90, 80].map(|number| relay.focus.ask_in(&call.at_focus, numbered(number)).status);
    assert_eq!(statuses, [200, 500]);
    relay.finish(&call);
}

#[test]
fn info_is_relayed_both_ways_and_its_refusal_leaves_the_call_up() {
    let relay = Relay::new();
    let (Relay { focus, bob, .. }, call) = (&relay, relay.terminating_call());
    for (from, known, to, status) in [(focus, &call.at_focus, bob, 200), (bob, &call.at_bob, focus, 469)] {
        let sent = from.send_in(known, info());
        let heard = to.expect("INFO");
        assert_eq!((heard.header("Info-Package"), heard.parts()), (Some("example"), sent.parts()));
        to.respond(&heard, status);
        assert_eq!(from.conclude(&sent).status, status);
    }
    relay.finish(&call);
}

/// 12.2.1.2.
#[test]
fn a_peer_that_has_lost_the_dialog_ends_the_call() {
    for (request, status) in
        [(Peer::reinvite as fn(&Peer) -> _, 481), (Peer::reinvite, 408), (|_| info(), 481)]
    {
        let relay = Relay::new();
        let call = relay.terminating_call();
        let sent = relay.focus.send_in(&call.at_focus, request(&relay.focus));
        relay.bob.respond(&relay.bob.expect(&*sent.method), status);
        assert_eq!(relay.focus.conclude(&sent).status, status);
        relay.expect_release(ms(100));
    }
}

#[test]
fn a_reinvite_that_times_out_ends_the_call() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    relay.focus.send_in(&call.at_focus, relay.focus.reinvite());
    relay.focus.ack(&relay.focus.expect_within(secs(33), 408));
    assert_eq!(relay.expect_release(ms(100)), secs(32));
}

#[test]
fn a_flood_within_one_dialog_holds_bounded_state_and_cannot_keep_out_the_bye() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let first = relay.bob.send_in(&call.at_bob, info());
    for number in 2..1000 {
        relay.bob.send(first.clone().without("Via").set("CSeq", format!("{number} INFO")));
    }
    assert!(relay.server.held("transactions") <= 2 * 512);
    assert!(relay.bob.expect(500).header("Retry-After").is_some());
    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    relay.focus.expect("BYE");
    relay.sim.assert_no_leaks();
}
