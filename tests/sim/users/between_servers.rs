//! TS 24.379 9.2.2.2.6, 9.2.2.2.7 and 9.2.2.3: each function against a scripted other.

use super::*;

fn fire() -> Site {
    Site::new().users(&["alice", "bob"]).group_with("fire", &["alice"], &[], "")
}

fn clients(message: &Message) -> Vec<String> {
    elements(message, &id("alice")).iter().filter_map(|tag| quoted(tag, "client")).collect()
}

/// A participating function with Alice watching, and a raw peer for the controlling function.
fn participating(sim: &Sim) -> (Peer, Peer) {
    let server = fire().participating(sim);
    let (alice, focus) = (server.client("alice"), server.peer("focus", Site::CONTROLLING));
    alice.watch();
    alice.affiliate(&["fire"]);
    (alice, focus)
}

#[test]
fn the_participating_function_publishes_the_inverted_document_one_at_a_time() {
    let sim = Sim::with_seed(1);
    let (alice, focus) = participating(&sim);
    let publish = focus.expect("PUBLISH");
    assert_eq!((&*publish.line, publish.header("Event")), (CONTROLLING, Some("presence")));
    assert_eq!(
        (publish.header("Expires"), publish.header("P-Asserted-Service")),
        (Some("4294967295"), Some(ICSI))
    );
    assert_eq!(publish.element("mcptt-request-uri"), Some(id("fire")));
    assert_eq!(publish.element("mcptt-calling-user-id"), Some(id("alice")));
    assert_eq!(quoted(&publish.part_text(PIDF).unwrap(), "entity"), Some(id("fire")));
    assert_eq!(clients(&publish), [alice.client_id()]);

    alice.affiliate(&[]);
    focus.expect_no("PUBLISH");
    focus.accept(&publish);
    let removal = focus.expect("PUBLISH");
    assert_eq!((removal.header("Expires"), alice.statuses()), (Some("0"), vec!["fire deaffiliating".into()]));
    focus.accept(&removal);
    assert_eq!(alice.statuses(), [""; 0]);
}

#[test]
fn a_busy_controlling_function_is_tried_again_and_a_silent_one_is_given_up() {
    let sim = Sim::with_seed(2);
    let (alice, focus) = participating(&sim);
    focus.send(focus.response(&focus.expect("PUBLISH"), 500).with("Retry-After", 2));
    let again = focus.expect_within(secs(6), "PUBLISH");
    assert_eq!(
        (clients(&again), alice.statuses()),
        (vec![alice.client_id()], vec!["fire affiliating".into()])
    );
    sim.advance(secs(33));
    assert_eq!(alice.statuses(), [""; 0]);
    sim.advance(secs(200));
    let sent = focus.heard("PUBLISH").len();
    sim.advance(secs(200));
    assert_eq!(focus.heard("PUBLISH").len(), sent);
}

#[test]
fn a_client_that_the_controlling_function_keeps_leaving_out_is_deaffiliated() {
    let sim = Sim::with_seed(3);
    let (alice, focus) = participating(&sim);
    focus.accept(&focus.expect("PUBLISH"));
    let subscribe = focus.expect("SUBSCRIBE");
    assert_eq!(
        (subscribe.header("Accept"), subscribe.element("mcptt-request-uri")),
        (Some(PIDF), Some(id("fire")))
    );
    focus.accept(&subscribe);
    let notify = Message::new("NOTIFY").with("Event", "presence").with("Subscription-State", "active");
    let nobody = notify.with_part(PIDF, pidf(&id("fire"), &id("alice"), "client", &[]));
    assert_eq!(focus.ask_in(&subscribe, nobody.clone()).status, 200);
    focus.accept(&focus.expect("PUBLISH"));
    assert_eq!(alice.statuses(), ["fire affiliated"]);
    focus.ask_in(&subscribe, nobody);
    assert_eq!(alice.statuses(), [""; 0]);
    assert_eq!(focus.expect("SUBSCRIBE").header("Expires"), Some("0"));
}

#[test]
fn the_controlling_function_takes_publications_and_notifies_them() {
    let sim = Sim::with_seed(4);
    let server = fire().controlling(&sim);
    let peer = server.peer("participating", Site::PARTICIPATING).automatic();
    let request = |method, user| {
        let about = Info::new().request_uri("fire").calling_user(user);
        peer.mcptt_request(method, CONTROLLING)
            .with("Event", "presence")
            .with("Expires", FOR_EVER)
            .with_info(about)
    };
    let both = ["urn:one".to_owned(), "urn:two".into()];
    let publish =
        |user| request("PUBLISH", user).with_part(PIDF, pidf(&id("fire"), &id(user), "client", &both));
    assert_eq!(peer.ask(publish("bob")).outcome(), (403, Some(116)));
    assert_eq!(peer.ask(request("SUBSCRIBE", "bob")).status, 403);
    assert_eq!(peer.ask(publish("alice").set("Expires", 60)).header("Min-Expires"), Some("4294967295"));

    let subscription = peer.call(request("SUBSCRIBE", "alice"));
    assert_eq!(clients(&peer.expect("NOTIFY")), [""; 0]);
    assert_eq!(peer.ask(publish("alice")).header("Expires"), Some("4294967295"));
    assert_eq!(clients(&peer.expect("NOTIFY")), both);
    assert_eq!(peer.ask(publish("alice").set("Expires", 0)).status, 200);
    assert_eq!(clients(&peer.expect("NOTIFY")), [""; 0]);
    peer.unwatch(&subscription);
    sim.assert_no_leaks();
}
