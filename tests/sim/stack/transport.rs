//! Transports: RFC 3261 clause 18 and RFC 3581.

use mcpttd::internals::base::Transport;

use crate::harness::*;

fn with_usual_limit() -> Relay {
    Relay::of(Relay::site().set("server.udp_max_request", 1300))
}

fn large_invitation(relay: &Relay) -> Message {
    relay.invitation().with_part("application/octet-stream", vec![b'x'; 3000])
}

/// How it came, and what its Via says.
fn carriage(request: &Message) -> (Transport, &str) {
    (request.transport, request.via().unwrap().transport())
}

/// A server whose one user is reached by `route`, and a focus.
fn routed(sim: &Sim, site: Site, route: &str, focus: &str) -> (Server, Peer) {
    let server = site.user_with("bob", &format!("route = '{route}'")).participating(sim);
    let focus = server.peer("focus", focus);
    (server, focus)
}

#[test]
fn a_response_goes_to_the_port_in_via_unless_rport_asks_for_the_source() {
    let Relay { sim: _sim, server, focus, .. } = Relay::new();
    let other_port = server.peer("other port", "127.0.0.2:5999");
    let options =
        |via: &str| Message::request("OPTIONS", TERMINATING).with("Via", via).with("Via", "SIP/2.0/UDP b");

    focus.send(options("SIP/2.0/UDP focus.example:5999;branch=z9hG4bK1"));
    let ok = other_port.expect(200);
    assert_eq!(
        ok.list("Via"),
        ["SIP/2.0/UDP focus.example:5999;branch=z9hG4bK1;received=127.0.0.2", "SIP/2.0/UDP b"]
    );

    focus.send(options("SIP/2.0/UDP 127.0.0.2:5999;rport;x=\"a;rport;b\";branch=z9hG4bK2"));
    let ok = focus.expect(200);
    let parameters = ["received", "rport", "x"].map(|name| ok.via().unwrap().params().get(name));
    assert_eq!(parameters, [Some("127.0.0.2"), Some("5060"), Some("a;rport;b")]);
}

#[test]
fn a_client_behind_a_nat_is_reached_where_it_was_heard() {
    let relay = Relay::new();
    let inside = relay.bob.chat_invite("fire", Info::new()).with("Contact", "<sip:bob@127.9.9.9:5060>");
    let sent = relay.bob.send(inside.with("Via", "SIP/2.0/UDP 127.9.9.9:5060;branch=z9hG4bK1;rport"));
    let at_focus = relay.focus.expect("INVITE");
    assert!(at_focus.via().unwrap().params().has("rport"));
    relay.focus.send(relay.focus.acceptance(&at_focus).set("Contact", relay.focus.focus_contact()));
    relay.finish(&Established { at_bob: relay.bob.conclude(&sent), at_focus });
}

#[test]
fn transport_is_chosen_for_each_request_and_via_matches() {
    let relay = with_usual_limit();
    relay.bob.accept_tcp(true);
    let call = relay.establish(large_invitation(&relay), |ok| ok);
    assert_eq!(carriage(&call.at_bob), (Transport::Tcp, "TCP"));
    assert_eq!(call.at_bob.part("application/octet-stream").unwrap().len(), 3000);
    relay.finish(&call);
    assert_eq!(carriage(&relay.bob.heard("BYE")[0]), (Transport::Udp, "UDP"));
}

#[test]
fn a_cancel_and_the_ack_of_a_failure_follow_their_invite() {
    let relay = with_usual_limit();
    relay.bob.accept_tcp(true);
    let (sent, invite) = relay.offer(large_invitation(&relay));
    relay.bob.respond(&invite, 180);
    relay.focus.cancel(&sent);
    assert_eq!(carriage(&relay.bob.expect("CANCEL")), (Transport::Tcp, "TCP"));
    relay.bob.respond(&invite, 487);
    assert_eq!(carriage(&relay.bob.expect("ACK")), (Transport::Tcp, "TCP"));
    relay.sim.assert_no_leaks();
}

#[test]
fn a_refused_connection_falls_back_to_udp_and_is_remembered() {
    let relay = with_usual_limit();
    for _ in 0..8 {
        let call = relay.establish(large_invitation(&relay), |ok| ok);
        assert_eq!((carriage(&call.at_bob), call.at_bob.at), ((Transport::Udp, "UDP"), ms(0)));
    }
    let fallbacks = relay.server.count(|core| core.stack.udp_fallbacks.get());
    assert!((1..=4).contains(&fallbacks), "at most once for each core, not {fallbacks} times");
}

#[test]
fn a_connection_that_a_firewall_swallows_falls_back_to_udp() {
    let relay = with_usual_limit();
    relay.bob.accept_tcp(true);
    relay.sim.drop_all(|message: &Message| message.transport == Transport::Tcp);
    let (_, invite) = relay.offer(large_invitation(&relay));
    assert_eq!((carriage(&invite), invite.at), ((Transport::Udp, "UDP"), secs(2)));
}

#[test]
fn a_connection_that_fails_after_the_fallback_changes_nothing() {
    let relay = with_usual_limit();
    relay.sim.set_delay(ms(1100));
    let (sent, invite) = relay.offer(large_invitation(&relay));
    assert_eq!(invite.at, ms(1100 + 2000 + 1100), "the refusal takes longer than the fallback");
    relay.bob.accept(&invite);
    assert_eq!(relay.focus.conclude(&sent).status, 200);
}

#[test]
fn a_call_over_tcp_keeps_to_its_connection_and_outlives_it() {
    let relay = Relay::new();
    let focus = relay.focus.clone().over_tcp();
    let call = relay.terminating_call();
    assert!(call.at_focus.uri_of("Contact").unwrap().ends_with(";transport=tcp"));
    for reset in [false, true] {
        focus.accept_tcp(reset);
        if reset {
            focus.reset_connections();
        }
        let sent = relay.bob.send_in(&call.at_bob, Message::new("INFO"));
        let info = focus.expect("INFO");
        assert_eq!(carriage(&info), (Transport::Tcp, "TCP"));
        focus.respond(&info, 200);
        assert_eq!(relay.bob.conclude(&sent).status, 200);
    }
    relay.finish(&call);
}

#[test]
fn a_slow_answer_on_an_open_connection_is_no_reason_to_try_udp() {
    let relay = Relay::new();
    let focus = relay.focus.clone().over_tcp();
    let call = relay.establish(relay.invitation().set("Contact", "<sip:s@127.0.0.2:5060>;isfocus"), |ok| ok);
    relay.bob.send_in(&call.at_bob, Message::new("INFO"));
    relay.sim.advance(secs(10));
    assert_eq!(focus.heard("INFO").iter().map(carriage).collect::<Vec<_>>(), [(Transport::Tcp, "TCP")]);
}

#[test]
fn an_invite_that_a_reset_destroys_is_sent_again_and_no_other_is() {
    for reset in [false, true] {
        let sim = Sim::with_seed(1);
        let (server, focus) = routed(&sim, Site::new(), "tcp:127.0.0.1:6000", Site::CONTROLLING);
        let bob = server.peer("bob", "127.0.0.1:6000");
        bob.accept_tcp(true);
        focus.send(focus.focus_invite("bob", "fire", Info::new()));
        sim.advance(secs(3));
        if reset {
            bob.reset_connections();
        }
        sim.advance(secs(20));
        let heard = bob.heard("INVITE");
        let times: Vec<_> = heard.iter().map(|invite| invite.at.as_secs()).collect();
        assert_eq!(times, if reset { &[0, 4][..] } else { &[0] });
        assert!(heard.iter().all(|invite| invite.header("Via") == heard[0].header("Via")));
    }
}

/// 18.2.2.
#[test]
fn a_response_whose_connection_has_gone_opens_one_to_the_via() {
    let relay = Relay::new();
    let focus = relay.focus.clone().over_tcp();
    let (sent, invite) = relay.offer(relay.invitation());
    focus.reset_connections();
    relay.bob.respond(&invite, 486);
    assert_eq!(focus.conclude(&sent).status, 486);
    relay.sim.assert_no_leaks();
}

/// 8.1.3.1 and 18.4. Our own 503 would tell the caller that we are out of service.
#[test]
fn a_callee_that_cannot_be_reached_gives_480_without_waiting_for_timer_b() {
    for (route, when) in
        [("tcp:127.0.0.1:6000", 0), ("udp:127.0.0.1:6000", 1500), ("udp:nowhere.example:6000", 0)]
    {
        let sim = Sim::with_seed(1);
        let (_, focus) = routed(&sim, Site::new(), route, Site::CONTROLLING);
        focus.send(focus.focus_invite("bob", "fire", Info::new()));
        assert_eq!(focus.expect_within(secs(2), 480).at, ms(when), "{route}");
        sim.assert_no_leaks();
    }
}

#[test]
fn a_callee_that_is_restarting_is_still_reached() {
    let sim = Sim::with_seed(1);
    let (server, focus) = routed(&sim, Site::new(), "udp:127.0.0.1:6000", Site::CONTROLLING);
    focus.send(focus.focus_invite("bob", "fire", Info::new()));
    sim.advance(secs(1));
    assert_eq!(server.user("bob").expect_within(secs(1), "INVITE").at, ms(1500));
}

#[test]
fn host_names_in_routes_and_contacts_are_looked_up_once() {
    let sim = Sim::with_seed(1);
    sim.name_host("bob.example", &["::1", "127.0.0.1"]);
    sim.name_host("proxy.example", &["127.0.0.9"]);
    let (server, focus) = routed(&sim, Site::new().cores(1), "udp:bob.example:6000", Site::CONTROLLING);
    let (bob, proxy) = (server.peer("bob", "127.0.0.1:6000"), server.peer("proxy", "127.0.0.9:5060"));
    for _ in 0..2 {
        let invitation = focus.focus_invite("bob", "fire", Info::new());
        let sent = focus.send(invitation.with("Record-Route", "<sip:Proxy.Example;lr>"));
        let invite = bob.expect("INVITE");
        bob.send(bob.acceptance(&invite).set("Contact", "<sip:bob@bob.example:6000>"));
        focus.conclude(&sent);
        bob.expect("ACK");
        bob.send_in(&invite, Message::new("BYE"));
        proxy.respond(&proxy.expect("BYE"), 200);
    }
    assert_eq!(sim.lookups(), ["bob.example", "proxy.example"]);
    sim.assert_no_leaks();
}

#[test]
fn a_contact_whose_name_does_not_resolve_is_reached_where_it_was_heard() {
    let relay = Relay::new();
    relay.finish(&relay.establish(relay.invitation(), |ok| ok.set("Contact", "<sip:bob@handset.invalid>")));
}

#[test]
fn a_call_runs_over_ipv6_and_across_families() {
    for (focus_address, route, own) in [
        ("[::1]:5070", "udp:[::1]:6000", "[::1]:5060"),
        ("[::1]:5070", "udp:127.0.0.1:6000", "127.0.0.1:5060"),
    ] {
        let sim = Sim::with_seed(1);
        let site = Site::new().set("server.listen", "['udp:[::1]:5060', 'udp:127.0.0.1:5060']");
        let (server, focus) = routed(&sim, site.set("media.anchor", false), route, focus_address);
        let relay = Relay { bob: server.user("bob"), sim, server, focus };
        let call = relay.terminating_call();
        assert_eq!(call.at_bob.via().unwrap().sent_by(), own);
        assert!(call.at_bob.uri_of("Contact").unwrap().ends_with(own));
        assert!(call.at_focus.uri_of("Contact").unwrap().ends_with("@[::1]:5060"));
        relay.finish(&call);
    }
}
