//! What one client sends cannot break a limit, or pass a check, on the next hop.

use super::{site, start};
use crate::harness::*;

const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";

/// Alice is in a call through a participating function. Gives the focus, and her 200.
fn in_call(sim: &Sim) -> (Peer, Peer, Message) {
    let server = site().participating(sim);
    let (alice, focus) = (server.user("alice"), server.peer("focus", Site::CONTROLLING));
    let invite = alice.send(alice.chat_invite("fire", Info::new()));
    focus.send(focus.acceptance(&focus.expect("INVITE")).set("Contact", focus.focus_contact()));
    let ok = alice.conclude(&invite);
    focus.expect("ACK");
    (alice, focus, ok)
}

/// Compact header fields, which we write out in full, bring it to 65,400 bytes.
fn nearly_too_large(peer: &Peer, message: Message) -> Message {
    let message = (0..100).fold(message, |message, _| message.with("a", "*"));
    let room = 65_400 - peer.complete(message.clone()).to_bytes().len();
    message.with("Privacy", "x".repeat(room))
}

/// It grows sixfold on its way, as each quotation mark becomes an entity.
fn quotes() -> Info {
    Info::new().plain("mc-org", format!("<![CDATA[{}]]>", "\"".repeat(20_000)))
}

#[test]
fn a_request_that_would_grow_too_large_gets_513() {
    let sim = Sim::with_seed(1);
    let (alice, focus, ok) = in_call(&sim);
    assert_eq!(alice.ask(nearly_too_large(&alice, alice.chat_invite("fire", Info::new()))).status, 513);
    assert_eq!(alice.ask_in(&ok, alice.reinvite().with_info(quotes())).status, 513);
    focus.expect_nothing();

    alice.send_in(&ok, alice.reinvite());
    focus.expect("INVITE");
}

#[test]
fn a_response_that_would_grow_too_large_is_not_sent() {
    let sim = Sim::with_seed(1);
    let (alice, focus, _) = in_call(&sim);
    focus.send(focus.focus_invite("alice", "fire", Info::new()));
    alice.send(alice.response(&alice.expect("INVITE"), 486).with_info(quotes()));
    sim.advance(secs(40));
    assert_eq!(sim.traffic(486).len(), 1, "only her own");
}

#[test]
fn a_nested_multipart_stays_nested() {
    let sim = Sim::with_seed(1);
    let (alice, focus, ok) = in_call(&sim);
    let forged = Info::new().calling_user("bob").xml();
    let inner = format!("--in\r\nContent-Type: {INFO}\r\n\r\n{forged}\r\n--in--");
    let outer = format!("--out\r\nContent-Type: multipart/mixed;boundary=in\r\n\r\n{inner}\r\n--out--\r\n");
    alice.send_in(&ok, Message::new("INFO").with_body("multipart/mixed;boundary=out", outer));
    assert_eq!(focus.expect("INFO").parts(), [("multipart/mixed;boundary=in".into(), inner.into_bytes())]);
}

#[test]
fn an_alert_goes_out_without_a_location_that_is_too_large() {
    for (bytes, relayed) in [(16_384, true), (16_385, false)] {
        let (_sim, server, alice) = start(site());
        let bob = server.user("bob");
        let alert = alice.group_message("fire", Info::new().alert(true));
        assert_eq!(alice.ask(alert.with_part(LOCATION, vec![b' '; bytes])).status, 200);
        let heard = bob.expect("MESSAGE");
        assert_eq!((heard.flag("alert-ind"), heard.part(LOCATION).is_some()), (Some(true), relayed));
    }
}

#[test]
fn a_bye_goes_on_without_a_body_that_is_too_large() {
    let sim = Sim::with_seed(1);
    let (alice, focus, ok) = in_call(&sim);
    alice.send_in(&ok, Message::new("BYE").with_info(quotes()));
    assert_eq!(focus.expect("BYE").parts(), []);
}

#[test]
fn an_ack_does_not_grow_too_large() {
    let relay = Relay::new();
    let (_, invite) =
        relay.offer(relay.invitation().set("From", format!("<{}>;tag=1", id(&"x".repeat(40_000)))));
    let busy = relay.bob.response(&invite, 486).set("From", "<sip:x@mcptt.example>;tag=1");
    relay.bob.send(busy.set("To", format!("<{}>;tag={}", id("bob"), "x".repeat(40_000))));
    assert!(relay.bob.expect("ACK").to_bytes().len() <= 65_535);
}
