//! Nobody can have us send much more than it sent, least of all from a source that may be forged.

use super::{site, start};
use crate::harness::*;

fn stranger() -> (Sim, Server, Peer) {
    let (sim, server, _) = start(site().set("server.trusted", "['127.0.0.0/29']"));
    let stranger = server.peer("stranger", "127.0.1.1:5070");
    (sim, server, stranger)
}

#[test]
fn a_list_of_vias_does_not_grow_in_the_response() {
    let (_sim, _server, stranger) = stranger();
    let request = stranger.complete(Message::request("OPTIONS", ORIGINATING));
    let list = ",x".repeat(1000);
    let vias = format!("{}{list}", request.header("Via").unwrap());
    let request = stranger.send(request.set("Via", vias).with("Via", format!("y{list}")));
    let response = stranger.expect(403);
    assert_eq!(response.list("Via")[1..], request.list("Via")[1..]);
    assert!(response.to_bytes().len() < request.to_bytes().len() + 200);
}

#[test]
fn a_refusal_before_authentication_is_neither_kept_nor_repeated() {
    let (sim, server, stranger) = stranger();
    let invite = || stranger.chat_invite("fire", Info::new());
    for (invite, status) in [(invite(), 403), (invite().with("Session-Expires", 1), 422)] {
        stranger.send(invite);
        assert_eq!(server.held("transactions"), 0);
        sim.advance(secs(40));
        assert_eq!(stranger.heard(status).len(), 1);
    }
}

#[test]
fn endless_reliable_responses_earn_a_bounded_number_of_pracks() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    for rseq in 1..600 {
        relay.bob.send(relay.bob.response(&invite, 180).with("Require", "100rel").with("RSeq", rseq));
    }
    assert_eq!(relay.bob.heard("PRACK").len(), 512);
}
