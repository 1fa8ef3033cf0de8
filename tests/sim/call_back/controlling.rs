//! Each step of 11.1.5.4, for every kind of MESSAGE, with a peer as both participating functions.

use super::*;
use crate::private::{congestion, pair};

/// The peer, and its MESSAGE from Alice to Bob.
fn for_each_kind(test: impl Fn(&Server, &Peer, Message)) {
    for kind in KINDS {
        let sim = Sim::with_seed(21);
        let server = pair().controlling(&sim);
        let peer = server.peer("alice", Site::PARTICIPATING).automatic();
        let info = info(kind).calling_user("alice").request_uri("someone-else").extension("foreign", "kept");
        test(&server, &peer, message(&peer, "bob", info).with_uri(CONTROLLING));
        peer.expect_no("MESSAGE");
        sim.assert_no_leaks();
    }
}

fn passed_on(peer: &Peer, message: Message) -> Message {
    assert_eq!(peer.ask(message).status, 200);
    peer.expect("MESSAGE")
}

#[test]
fn step_1_congestion_gets_500_before_any_other_check() {
    for_each_kind(|server, peer, message| {
        server.set_load(congestion());
        let refusal = peer.ask(message.without("Accept-Contact"));
        assert!(refusal.status == 500 && refusal.header("Retry-After").is_some());
    });
}

#[test]
fn step_2_wants_the_icsi_and_nothing_else() {
    for_each_kind(|_, peer, message| {
        let accepting =
            |tag: &str| message.clone().set("Accept-Contact", format!("*;{tag};require;explicit"));
        let other_service = accepting(&ICSI_TAG.replace("mcptt", "mmtel"));
        for refused in [message.clone().without("Accept-Contact"), accepting(MCPTT_TAG), other_service] {
            assert_eq!(peer.ask(refused.without_part(RESOURCE_LISTS)).outcome(), (403, None));
        }
        passed_on(peer, accepting(ICSI_TAG));
    });
}

#[test]
fn step_3_wants_exactly_one_entry() {
    for_each_kind(|_, peer, message| {
        let listing = |names| message.clone().with_recipients(names);
        let malformed = message.clone().with_part(RESOURCE_LISTS, "<resource-lists");
        for refused in
            [message.clone().without_part(RESOURCE_LISTS), listing(&[]), listing(&["bob", "bob"]), malformed]
        {
            let refusal = peer.ask(refused);
            assert_eq!(refusal.status, 403);
            assert_eq!(
                refusal.header("Warning"),
                Some("399 mcptt.example \"145 unable to determine called party\"")
            );
        }
    });
}

#[test]
fn steps_4_to_6_a_new_message_requires_both_tags() {
    for_each_kind(|_, peer, message| {
        let message = peer.complete(message.set("Accept-Contact", format!("*;{ICSI_TAG}")));
        let sent = passed_on(peer, message.clone());
        assert_ne!(sent.call_id(), message.call_id());
        let required = [MCPTT_TAG, ICSI_TAG].map(|tag| format!("*;{tag};require;explicit"));
        assert_eq!(sent.all("Accept-Contact").collect::<Vec<_>>(), required);
    });
}

#[test]
fn steps_7_and_8_the_body_is_copied_and_readdressed() {
    for_each_kind(|_, peer, message| {
        let sent = passed_on(peer, message.clone());
        for name in [
            "request-type",
            "response-type",
            "urgency-ind",
            "time-of-request",
            "mcptt-calling-user-id",
            "foreign",
        ] {
            assert_eq!(sent.element(name), message.element(name), "{name}");
        }
        assert_eq!(sent.element("mcptt-request-uri"), Some(id("bob")));
        assert_eq!(sent.header("Content-Type"), Some(INFO));
    });
}

#[test]
fn step_9_addresses_the_callees_terminating_function() {
    for_each_kind(|_, peer, message| {
        assert_eq!(passed_on(peer, message.clone()).line, TERMINATING);
        assert_eq!(peer.ask(message.with_recipients(&["nobody"])).status, 404);
    });
}

#[test]
fn steps_10_to_12_assert_the_service_and_the_caller() {
    for_each_kind(|_, peer, message| {
        let message =
            message.without("P-Asserted-Service").set("P-Asserted-Identity", "<sip:alice@ims.example>");
        let sent = passed_on(peer, message);
        assert_eq!(sent.list("P-Asserted-Service"), [ICSI]);
        assert_eq!(sent.list("P-Asserted-Identity"), ["<sip:alice@ims.example>"]);
    });
}

#[test]
fn any_2xx_comes_back_as_200_and_a_failure_as_it_was() {
    for_each_kind(|_, peer, message| {
        peer.answer_with(|_| Answer::Ignore);
        for status in [200, 202, 299, 404, 422, 486, 503, 603] {
            let (sent, onward) = (peer.send(message.clone()), peer.expect("MESSAGE"));
            peer.respond(&onward, 100);
            peer.expect_no(|response: &Message| response.answers(&sent));
            let response = peer.response(&onward, status).with("Warning", "399 bob \"110 declined\"");
            peer.send(response.with("Retry-After", 7));
            let response = peer.final_response(&sent);
            if status < 300 {
                assert_eq!((response.status, &*response.line), (200, "OK"));
            } else {
                assert_eq!(
                    (response.outcome(), response.header("Retry-After")),
                    ((status, Some(110)), Some("7"))
                );
            }
        }
    });
}
