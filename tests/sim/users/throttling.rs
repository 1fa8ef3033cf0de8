//! Limits on guessing passwords, and on the rate of requests from one address.

use super::*;

fn guess(peer: &Peer) -> u16 {
    peer.ask(Proof { password: "guess", ..peer.proof() }.sign(peer.registration())).status
}

#[test]
fn guessing_at_one_user_stops_after_ten_tries_on_any_number_of_cores() {
    let sim = Sim::with_seed(1);
    let guesser = stranger(&alone(&sim, site(&["alice"]).cores(8)), "alice", 1);
    let statuses: Vec<_> = (0..12).map(|_| guess(&guesser)).collect();
    assert_eq!(statuses, [[401; 10].as_slice(), &[403; 2]].concat());
    // The right password must look no different, or the guessing could go on.
    assert_eq!(guesser.prove(guesser.registration()).status, 403);
    sim.advance(secs(10));
    guesser.register();
}

#[test]
fn one_source_cannot_spread_its_guesses_over_users() {
    let (sim, names) = (Sim::with_seed(2), ["a", "b", "c", "d", "e"]);
    let server = alone(&sim, site(&names));
    let peers: Vec<_> = (0..5).map(|n| server.peer(names[n], &format!("127.0.1.1:507{n}"))).collect();
    let checked = peers.iter().cycle().take(30).filter(|peer| guess(peer) == 401).count();
    assert_eq!(checked, 20);
}

#[test]
fn strangers_cannot_lock_a_user_out() {
    let sim = Sim::with_seed(3);
    let server = alone(&sim, site(&["alice"]).group("fire", &["alice"]));
    let alice = stranger(&server, "alice", 1);
    alice.register();
    let neighbour = server.peer("alice", "127.0.1.1:6000");
    let statuses: Vec<_> = (0..30).map(|_| guess(&neighbour)).collect();
    assert_eq!(statuses.last(), Some(&403));
    for guesser in (10..30).map(|host| stranger(&server, "alice", host)) {
        assert_eq!([guess(&guesser), guess(&guesser)], [401, 403]);
    }
    // Neither at her own address, which she shares, nor at a new one.
    assert_eq!(alice.prove(alice.chat_invite("fire", Info::new().emergency(true))).status, 200);
    stranger(&server, "alice", 2).register();
}

#[test]
fn a_source_beyond_its_rate_gets_503_and_recovers() {
    let sim = Sim::with_seed(4);
    let server = alone(&sim, site(&["alice"]).cores(8).set("limits.requests_per_source", 10));
    let (noisy, quiet, trusted) =
        (stranger(&server, "alice", 1), stranger(&server, "alice", 2), server.client("dispatcher"));
    let responses: Vec<_> = (0..40).map(|_| noisy.ask(noisy.registration())).collect();
    assert_eq!(responses.iter().filter(|response| response.status == 401).count(), 10);
    assert!(
        responses[10..]
            .iter()
            .all(|response| response.status == 503 && response.header("Retry-After").is_some())
    );
    quiet.register();
    assert!((0..40).all(|_| trusted.ask(Message::request("OPTIONS", ORIGINATING)).status == 200));
    sim.advance(ms(200));
    noisy.register();
}

#[test]
fn only_a_proven_emergency_passes_an_exhausted_rate() {
    let sim = Sim::with_seed(5);
    let site = site(&["alice"]).user_with("bob", "password = 'secret'").group("fire", &["alice", "bob"]);
    let server = alone(&sim, site.set("limits.requests_per_source", 10));
    let (alice, bob) = (stranger(&server, "alice", 1), server.peer("bob", "127.0.1.1:6000").automatic());
    alice.register();
    bob.register();
    let statuses: Vec<_> = (0..10).map(|_| bob.ask(bob.registration()).status).collect();
    assert_eq!(statuses.last(), Some(&503));
    let emergency = |peer: &Peer| peer.chat_invite("fire", Info::new().emergency(true));
    assert_eq!(alice.ask(alice.chat_invite("fire", Info::new())).status, 503);
    assert_eq!(bob.ask(emergency(&bob)).status, 503, "Bob has no right to declare one");
    assert_eq!(alice.prove(emergency(&alice)).status, 200);
}
