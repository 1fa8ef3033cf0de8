//! One INVITE and one offer at a time: RFC 3261 clause 14, RFC 3311 clause 5.

use crate::harness::*;

fn update(peer: &Peer) -> Message {
    Message::new("UPDATE").with_sdp(peer.sdp())
}

#[test]
fn reinvites_that_cross_get_491_and_the_retry_is_relayed() {
    let relay = Relay::new();
    let (Relay { focus, bob, .. }, call) = (&relay, relay.terminating_call());
    let sent = focus.send_in(&call.at_focus, focus.reinvite());
    let crossing = bob.expect("INVITE");
    assert_eq!(bob.ask_in(&call.at_bob, bob.reinvite()).status, 491);
    bob.respond(&crossing, 491);
    assert_eq!(focus.conclude(&sent).status, 491);
    bob.expect("ACK");

    for (from, known, to) in [(bob, &call.at_bob, focus), (focus, &call.at_focus, bob)] {
        let retry = from.send_in(known, from.reinvite());
        to.accept(&to.expect("INVITE"));
        assert_eq!(from.conclude(&retry).status, 200);
        to.expect("ACK");
    }
    relay.finish(&call);
}

#[test]
fn a_second_request_with_an_offer_gets_500_and_a_time_to_retry() {
    for request in [Peer::reinvite, update] {
        let relay = Relay::new();
        let call = relay.terminating_call();
        let first = relay.focus.send_in(&call.at_focus, request(&relay.focus));
        let second = relay.focus.ask_in(&call.at_focus, request(&relay.focus));
        assert_eq!(second.status, 500);
        assert!(second.header("Retry-After").unwrap().parse::<u8>().unwrap() <= 10);
        relay.bob.accept(&relay.bob.expect(&*first.method));
        assert_eq!(relay.focus.conclude(&first).status, 200);
        relay.finish(&call);
    }
}

#[test]
fn a_reinvite_implies_the_ack_that_was_lost() {
    let relay = Relay::new();
    let (_, at_bob) = relay.offer(relay.invitation());
    relay.bob.accept(&at_bob);
    let at_focus = relay.focus.expect(200);
    let sent = relay.focus.send_in(&at_focus, relay.focus.reinvite());
    assert_eq!(relay.bob.expect("ACK").cseq(), at_bob.cseq());
    relay.bob.accept(&relay.bob.expect("INVITE"));
    assert_eq!(relay.focus.conclude(&sent).status, 200);
    relay.finish(&Established { at_focus, at_bob });
}

#[test]
fn an_update_is_relayed_with_its_offer_and_answer() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let sent = relay.bob.send_in(&call.at_bob, update(&relay.bob));
    let heard = relay.focus.expect("UPDATE");
    assert_eq!(heard.speech_address(), call.at_focus.speech_address());
    assert!(heard.header("Contact").is_some());
    relay.focus.accept(&heard);
    assert_eq!(relay.bob.conclude(&sent).speech_address(), call.at_bob.speech_address());
    relay.finish(&call);
}

#[test]
fn an_update_that_crosses_our_offer_gets_491() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let sent = relay.focus.send_in(&call.at_focus, relay.focus.reinvite());
    let reinvite = relay.bob.expect("INVITE");
    assert_eq!(relay.bob.ask_in(&call.at_bob, update(&relay.bob)).status, 491);
    relay.bob.accept(&reinvite);
    assert_eq!(relay.focus.conclude(&sent).status, 200);
    relay.finish(&call);
}

#[test]
fn a_refused_update_without_an_offer_leaves_the_pending_offer_alone() {
    let relay = Relay::new();
    let (Relay { focus, bob, .. }, call) = (&relay, relay.terminating_call());
    let moved = relay.server.peer("moved", "127.0.0.1:6100");
    let sent = bob.send_in(&call.at_bob, bob.reinvite().with_sdp(moved.sdp()));
    let reinvite = focus.expect("INVITE");
    bob.send_in(&call.at_bob, Message::new("UPDATE").with("Resource-Priority", "mcpttp.0"));
    focus.respond(&focus.expect("UPDATE"), 403);
    bob.expect(403);
    focus.accept(&reinvite);
    assert_eq!(bob.conclude(&sent).status, 200);
    focus.speak(&call.at_focus, b"hello");
    assert_eq!([moved.take_speech().len(), bob.take_speech().len()], [1, 0]);
}

#[test]
fn a_reinvite_without_an_offer_gets_the_session_as_it_is() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    for (peer, known) in [(&relay.focus, &call.at_focus), (&relay.bob, &call.at_bob)] {
        let ok = peer.ask_in(known, Message::new("INVITE"));
        assert_eq!((ok.status, ok.sdp()), (200, known.sdp()));
    }
    relay.focus.expect_nothing();
    relay.finish(&call);
}
