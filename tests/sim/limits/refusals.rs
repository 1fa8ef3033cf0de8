//! Past a limit comes a refusal that names its cause, at once, and nothing of the request is kept.

use super::{repeat, site, start};
use crate::harness::*;

#[track_caller]
fn assert_limit(at_limit: usize, cause: &str, invite: impl Fn(&Peer, usize) -> Message) {
    let (sim, server, alice) = start(site());
    let refusal = alice.ask(invite(&alice, at_limit + 1));
    assert_eq!((refusal.status, server.held("legs")), (400, 0));
    assert!(refusal.line.to_lowercase().contains(cause), "{refusal:?}");
    assert!(sim.now() < ms(100));
    alice.hang_up(&alice.call(invite(&alice, at_limit)));
    sim.assert_no_leaks();
}

fn join(alice: &Peer, info: Info) -> Message {
    alice.chat_invite("fire", info)
}

#[test]
fn a_message_has_128_header_fields() {
    assert_limit(128, "header", |alice, fields| {
        let invite = alice.complete(join(alice, Info::new()));
        let text = String::from_utf8(invite.to_bytes()).unwrap();
        let present = text.lines().skip(1).take_while(|line| !line.is_empty()).count();
        repeat(invite, fields - present, |invite, n| invite.with("X-Filler", n))
    });
}

#[test]
fn a_body_has_16_parts() {
    assert_limit(16, "parts", |alice, parts| {
        repeat(join(alice, Info::new()), parts - 2, |invite, n| invite.with_part(&format!("text/x-{n}"), "x"))
    });
}

#[test]
fn xml_nests_32_deep() {
    assert_limit(32, "nested too deeply", |alice, depth| {
        // Within <mcpttinfo>, <mcptt-Params>, <anyExt> and <x>.
        join(alice, Info::new().extension("x", "<y>".repeat(depth - 4) + &"</y>".repeat(depth - 4)))
    });
}

#[test]
fn an_identity_has_512_bytes() {
    assert_limit(512, "identity", |alice, bytes| join(alice, Info::new().client_id(&"x".repeat(bytes))));
}

#[test]
fn published_documents_have_the_same_bound_on_identities() {
    let (_sim, _server, alice) = start(site());
    let publish = |event, content_type, document: String| {
        let request = alice.mcptt_request("PUBLISH", ORIGINATING).with("Event", event);
        alice.ask(request.with("Expires", u32::MAX).with_part(content_type, document)).status
    };
    let presence = |client: &str, group: &str| {
        let tuple = format!("<tuple id='{client}'><status><affiliation group='{group}'/></status></tuple>");
        let document = format!("<presence entity='{}'>{tuple}</presence>", id("alice"));
        publish("presence", "application/pidf+xml", document)
    };
    for (bytes, status) in [(513, 400), (512, 200)] {
        let name = format!("sip:{}@{DOMAIN}", "x".repeat(bytes - "sip:@".len() - DOMAIN.len()));
        let settings = format!("<poc-settings><entity id='{name}'/></poc-settings>");
        assert_eq!(publish("poc-settings", "application/poc-settings+xml", settings), status);
        assert_eq!((presence(&name, &id("fire")), presence("client", &name)), (status, status));
    }
}

#[test]
fn a_document_type_is_refused_and_no_entity_expanded() {
    let (_sim, _server, alice) = start(site());
    let document = "<!DOCTYPE mcpttinfo [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]><mcpttinfo>&b;</mcpttinfo>";
    let refusal = alice.ask(join(&alice, Info::new()).without_part(INFO).with_part(INFO, document));
    assert_eq!((refusal.status, &*refusal.line), (400, "XML document type declarations are not accepted"));
}

#[test]
fn made_up_groups_cannot_fill_a_users_account() {
    let (_sim, server, alice) = start(site());
    let bob = server.user("bob");
    bob.call(join(&bob, Info::new()));
    let first = alice.call(join(&alice, Info::new()));
    alice.hang_up(&first);
    let rejoin =
        |group: &str| alice.chat_invite(group, Info::new()).with_uri(first.uri_of("Contact").unwrap());
    for number in 0..256 {
        alice.hang_up(&alice.call(rejoin(&format!("made-up-{number}"))));
    }
    assert_eq!(alice.ask(rejoin("one-more")).outcome(), (486, Some(102)));
    alice.call(rejoin("fire"));
}
