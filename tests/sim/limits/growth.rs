//! At ten times the size, in any one respect, a request allocates about ten times the bytes at most.

use mcpttd::internals::base::{Clock, Engine, Flow, Input, Instant, ListenerId, Transport};

use super::{allocations, repeat, site, start};
use crate::harness::*;

/// What the shard allocates to serve one request, which must succeed.
fn cost(request: impl Fn(&Peer) -> Message) -> usize {
    let (sim, server, alice) = start(site().cores(1));
    let request = alice.complete(request(&alice));
    let bytes = request.to_bytes();
    let flow =
        Flow { transport: Transport::Udp, listener: ListenerId(0), peer: alice.address(), connection: None };
    let clock = Clock { now: Instant::ORIGIN + sim.now(), wall: sim.wall_clock() };
    let cost = server
        .on_shard(0, |shard| allocations::bytes(|| shard.handle(clock, Input::Sip { flow, bytes: &bytes })));
    assert_eq!(alice.final_response(&request).status, 200);
    cost
}

/// What every request costs is left out, or it would hide the growth. Buffers that double can make
/// tenfold look like twentyfold; a square would give a hundredfold.
#[track_caller]
fn assert_linear(size: usize, request: impl Fn(&Peer, usize) -> Message) {
    let [least, usual, tenfold] = [1, size, 10 * size].map(|size| cost(|alice| request(alice, size)));
    assert!(tenfold - least <= 25 * (usual - least), "{least}, {usual} and {tenfold} bytes");
}

fn join(alice: &Peer) -> Message {
    alice.chat_invite("fire", Info::new())
}

#[test]
fn header_fields() {
    let tag = format!("*;+x={}", "x".repeat(300));
    assert_linear(10, |alice, n| repeat(join(alice), n, |invite, _| invite.with("Accept-Contact", &tag)));
}

#[test]
fn elements_of_a_list() {
    assert_linear(200, |alice, n| join(alice).with("Record-Route", vec!["<sip:127.0.0.9;lr>"; n].join(",")));
}

#[test]
fn bytes_of_a_part() {
    assert_linear(5000, |alice, n| join(alice).with_part("text/plain", vec![b'-'; n]));
}

#[test]
fn lines_of_sdp() {
    assert_linear(100, |alice, n| {
        join(alice).without_part(SDP).with_sdp(alice.sdp() + &"a=x:filler\r\n".repeat(n))
    });
}

#[test]
fn elements_of_xml() {
    assert_linear(300, |alice, n| {
        alice.chat_invite("fire", Info::new().extension("x", "<y a='1'/>\n\n".repeat(n)))
    });
}

#[test]
fn published_affiliations() {
    assert_linear(25, |alice, n| {
        let groups: String = (0..n).map(|n| format!("<affiliation group='sip:g{n}@{DOMAIN}'/>")).collect();
        let document = format!(
            "<presence entity='{}'><tuple id='c'><status>{groups}</status></tuple></presence>",
            id("alice")
        );
        let publish = alice.mcptt_request("PUBLISH", ORIGINATING).with("Event", "presence");
        publish.with("Expires", u32::MAX).with_part("application/pidf+xml", document)
    });
}
