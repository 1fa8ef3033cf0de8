//! RFC 3261 10.3, RFC 3327, and clients behind a NAT.

use super::*;

fn start(seed: u64, site: Site) -> (Sim, Server, Peer) {
    let sim = Sim::with_seed(seed);
    let server = alone(&sim, site);
    let alice = stranger(&server, "alice", 1);
    (sim, server, alice)
}

/// The dispatcher's private call to Alice.
fn ring(server: &Server) -> (Peer, Message) {
    let dispatcher = server.client("dispatcher");
    let response = dispatcher.ask(dispatcher.private_invite("alice", Info::new()));
    (dispatcher, response)
}

fn reachable() -> Site {
    site(&[]).user_with("alice", "password = 'secret'")
}

#[test]
fn contacts_are_added_listed_and_removed() {
    let (sim, server, alice) = start(1, reachable());
    let with = |contact: &str| alice.registration().set("Contact", contact);
    let ok = alice.prove(with("<sip:a@127.0.1.1:1>;expires=100, sip:b@127.0.1.1:2").with("Expires", 200));
    assert_eq!(ok.list("Contact"), ["<sip:a@127.0.1.1:1>;expires=100", "<sip:b@127.0.1.1:2>;expires=200"]);
    sim.advance(secs(40));
    alice.spell_with(|message| message.clone().without("Contact").to_bytes());
    let query = alice.prove(alice.registration());
    alice.spell_with(Message::to_bytes);
    assert_eq!(query.list("Contact"), ["<sip:a@127.0.1.1:1>;expires=60", "<sip:b@127.0.1.1:2>;expires=160"]);
    assert_eq!(alice.prove(with("<SIP:%61@127.0.1.1:1>;expires=0")).list("Contact").len(), 1);
    for bad in [with("*"), with("*, <sip:a@127.0.1.1>").with("Expires", 0), with("<mailto:a@example.org>")] {
        assert_eq!(alice.prove(bad).status, 400);
    }
    assert_eq!(contacts(&server, "alice"), ["sip:b@127.0.1.1:2"]);
    assert_eq!(alice.prove(with("*").with("Expires", 0)).list("Contact"), [""; 0]);
    assert!(!summary(&server, "alice").bound);
    sim.assert_no_leaks();
}

#[test]
fn a_lifetime_is_kept_within_the_limits_and_runs_out() {
    let (sim, server, alice) = start(2, reachable());
    let brief = alice.prove(alice.registration().with("Expires", 59));
    assert_eq!((brief.status, brief.header("Min-Expires")), (423, Some("60")));
    let long = alice.prove(alice.registration().with("Expires", FOR_EVER));
    assert_eq!(long.parameter("Contact", "expires"), Some("3600"));
    sim.advance(secs(3599));
    assert!(summary(&server, "alice").bound);
    sim.advance(secs(2));
    assert_eq!(ring(&server).1.status, 404);
    sim.assert_no_leaks();
}

#[test]
fn a_register_that_was_overtaken_changes_nothing() {
    let (_sim, server, alice) = start(3, reachable());
    let numbered = |call: &str, cseq: u32| {
        alice.registration().with("Call-ID", call).with("CSeq", format!("{cseq} REGISTER"))
    };
    assert_eq!(alice.prove(numbered("one", 5)).status, 200);
    assert_eq!(alice.prove(numbered("one", 4).with("Expires", 0)).status, 500);
    assert_eq!(alice.prove(numbered("one", 5).set("Contact", "*").with("Expires", 0)).status, 500);
    assert!(summary(&server, "alice").bound);
    assert_eq!(alice.prove(numbered("two", 1).with("Expires", 0)).status, 200);
    assert!(!summary(&server, "alice").bound);
}

#[test]
fn bindings_are_bounded_and_an_instance_replaces_its_own() {
    let (_sim, server, alice) = start(4, reachable().set("auth.max_authorizations", 2));
    let bind = |contact: &str| alice.prove(alice.registration().set("Contact", contact));
    for port in 1..=3 {
        bind(&format!("<sip:a@127.0.1.1:{port}>;+sip.instance=\"<urn:uuid:{port}>\""));
    }
    bind("<sip:a@127.0.1.1:4>;+sip.instance=\"<urn:uuid:3>\"");
    assert_eq!(
        bind("<sip:a@127.0.1.1:5>, <sip:a@127.0.1.1:6>, <sip:a@127.0.1.1:7>").outcome(),
        (486, Some(164))
    );
    assert_eq!(contacts(&server, "alice"), ["sip:a@127.0.1.1:2", "sip:a@127.0.1.1:4"]);
}

#[test]
fn a_client_behind_a_nat_is_reached_along_its_flow_which_is_kept_open() {
    let (sim, server, alice) = start(5, reachable());
    let inside = "sip:alice@127.0.9.9:5060";
    assert_eq!(alice.prove(alice.registration().set("Contact", format!("<{inside}>"))).status, 200);
    sim.advance(secs(60));
    assert_eq!(alice.heard("OPTIONS").len(), 2);
    let (dispatcher, call) = ring(&server);
    assert_eq!(alice.expect("INVITE").line, inside);
    dispatcher.hang_up(&call);
    alice.expect("BYE");
}

#[test]
fn a_client_on_tcp_is_reached_over_its_own_connection() {
    let (sim, server, alice) = start(6, reachable());
    let alice = alice.over_tcp();
    alice.accept_tcp(false);
    assert_eq!(
        alice.prove(alice.registration().set("Contact", "<sip:alice@127.0.9.9;transport=tcp>")).status,
        200
    );
    let (dispatcher, call) = ring(&server);
    assert_eq!(alice.expect("INVITE").transport, mcpttd::internals::base::Transport::Tcp);
    dispatcher.hang_up(&call);
    alice.expect("BYE");
    sim.assert_no_leaks();
}

#[test]
fn a_contact_on_another_port_of_the_same_host_is_honoured() {
    let (sim, server, alice) = start(7, reachable());
    let listener = server.peer("alice", "127.0.1.1:5080").automatic();
    alice.prove(alice.registration().set("Contact", format!("<{}>", listener.own_contact())));
    assert_eq!(ring(&server).1.status, 200);
    listener.expect("INVITE");
    sim.advance(secs(60));
    alice.expect_nothing();
}

#[test]
fn path_becomes_the_route_and_only_a_trusted_one_chooses_the_next_hop() {
    for (source, via_edge) in [("127.0.0.3:5060", true), ("127.0.1.7:5060", false)] {
        let (_sim, server, _) = start(8, reachable());
        let (sender, edge) =
            (server.peer("alice", source).automatic(), server.peer("edge", "127.0.0.4:5060").automatic());
        let path = ["<sip:127.0.0.4;lr>", "<sip:127.0.0.5;lr>"];
        let ok = sender.prove(
            sender.registration().with("Supported", "path").with("Path", path[0]).with("Path", path[1]),
        );
        assert_eq!(ok.list("Path"), path);
        ring(&server);
        let invite = if via_edge { &edge } else { &sender }.expect("INVITE");
        assert_eq!((invite.list("Route"), &invite.line), (path.to_vec(), &sender.own_contact()));
    }
}

#[test]
fn a_client_that_registers_during_an_emergency_is_called_in_once() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(9);
        let system = site(&["alice"]).group("fire", &["alice", "dispatcher"]).deploy(&sim, topology);
        let (alice, dispatcher) = (stranger(&system.participating, "alice", 1), system.client("dispatcher"));
        let call = dispatcher.call(dispatcher.chat_invite("fire", Info::new().emergency(true)));
        sim.advance(secs(1));
        let numbered =
            |cseq| alice.registration().with("Call-ID", "r").with("CSeq", format!("{cseq} REGISTER"));
        alice.prove(numbered(1));
        let invite = alice.expect("INVITE");
        assert_eq!(invite.flag("emergency-ind"), Some(true));
        alice.hang_up(&invite);
        alice.prove(numbered(2));
        alice.expect_no("INVITE");
        dispatcher.hang_up(&call);
        sim.assert_empty_within(secs(700));
    });
}
