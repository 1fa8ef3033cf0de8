//! Digest authentication (RFC 3261 22.4, RFC 8760) and whose word counts (RFC 3325).

use super::*;
use crate::preestablished::client::{CONNECT, DISCONNECT, Session, session_invite};

fn is_stale(response: &Message) -> bool {
    response.status == 401 && response.all("WWW-Authenticate").all(|value| value.contains("stale=true"))
}

#[test]
fn a_stranger_gets_401_where_its_user_has_a_password_and_403_otherwise() {
    let sim = Sim::with_seed(1);
    let server = alone(&sim, site(&["alice"]));
    for (name, host, status) in [("alice", 1, 401), ("dispatcher", 2, 403), ("nobody", 3, 403)] {
        let peer = server.peer(name, &format!("127.0.1.{host}:5070"));
        // Its P-Asserted-Identity counts for nothing, and no state is kept to retransmit from.
        peer.send(peer.chat_invite("fire", Info::new()));
        sim.advance(secs(5));
        assert_eq!(peer.take_all().iter().map(|heard| heard.status).collect::<Vec<_>>(), [status]);
    }
    sim.assert_empty_within(ms(0));
}

#[test]
fn md5_and_sha_256_are_offered_and_both_forms_of_the_name_work() {
    let sim = Sim::with_seed(2);
    let alice = stranger(&alone(&sim, site(&["alice"])), "alice", 1);
    let challenge = alice.ask(alice.registration());
    let offered: Vec<_> = challenge.all("WWW-Authenticate").collect();
    assert!(offered[0].contains("algorithm=MD5") && offered[1].contains("algorithm=SHA-256"), "{offered:?}");
    assert!(offered.iter().all(|value| quoted(value, "qop").as_deref() == Some("auth")));
    for (name, algorithm) in [("alice", "MD5"), ("alice@mcptt.example", "SHA-256")] {
        let right = Proof { name: name.into(), algorithm, ..alice.proof() };
        let wrong = alice.ask(Proof { password: "guess", ..right.clone() }.sign(alice.registration()));
        assert_eq!((wrong.status, is_stale(&wrong)), (401, false));
        assert_eq!(alice.ask(right.sign(alice.registration())).status, 200);
    }
}

#[test]
fn a_stored_hash_stands_in_for_the_password() {
    let sim = Sim::with_seed(3);
    let ha1: String =
        Sha256::digest("alice:mcptt.example:secret").iter().map(|byte| format!("{byte:02x}")).collect();
    let toml = format!(
        "[server]\ndomain = '{DOMAIN}'\nlisten = 'udp:127.0.0.1:5060'\n[[users]]\nid = '{}'\nha1_sha256 = '{ha1}'",
        id("alice")
    );
    let alice = stranger(&sim.server(&toml, 2), "alice", 1);
    let challenge = alice.ask(alice.registration());
    assert_eq!(
        challenge.all("WWW-Authenticate").map(|value| value.contains("SHA-256")).collect::<Vec<_>>(),
        [true]
    );
    assert_eq!(alice.ask(alice.proof().sign(alice.registration())).status, 401);
    assert_eq!(
        alice.ask(Proof { algorithm: "SHA-256", ..alice.proof() }.sign(alice.registration())).status,
        200
    );
}

#[test]
fn a_nonce_serves_any_call_id_with_a_rising_count_and_no_answer_serves_twice() {
    let sim = Sim::with_seed(4);
    let alice = stranger(&alone(&sim, site(&["alice"]).cores(8)), "alice", 1);
    let proof = alice.proof();
    for count in 1..=24 {
        let request = Proof { count, ..proof.clone() }.sign(alice.registration());
        assert_eq!(alice.ask(request.clone()).status, 200);
        assert!(is_stale(&alice.ask(request)), "a replay with count {count}");
    }
    assert!(is_stale(&alice.ask(proof.sign(alice.registration()))));
}

#[test]
fn a_nonce_is_stale_when_old_altered_or_from_another_address() {
    let sim = Sim::with_seed(5);
    let server = alone(&sim, site(&["alice"]));
    let (alice, elsewhere) = (stranger(&server, "alice", 1), stranger(&server, "alice", 2));
    let proof = alice.proof();
    assert!(is_stale(&elsewhere.ask(proof.sign(elsewhere.registration()))));
    for nonce in [proof.nonce.replacen('0', "1", 1), "é".repeat(25), "short".into()] {
        assert!(is_stale(&alice.ask(Proof { nonce, ..proof.clone() }.sign(alice.registration()))));
    }
    sim.advance(secs(299));
    assert_eq!(alice.ask(proof.sign(alice.registration())).status, 200);
    sim.advance(secs(2));
    assert!(is_stale(&alice.ask(Proof { count: 2, ..proof }.sign(alice.registration()))));
}

#[test]
fn the_digest_uri_is_the_request_uri_or_the_address_of_the_server() {
    let sim = Sim::with_seed(6);
    let alice = stranger(&alone(&sim, site(&["alice"])), "alice", 1);
    for (uri, status) in
        [("sip:127.0.0.1:5060", 200), ("sip:MCPTT.example", 200), ("sip:bob@mcptt.example", 400)]
    {
        let request = Proof { uri: Some(uri), ..alice.proof() }.sign(alice.registration());
        assert_eq!(alice.ask(request).status, status, "{uri}");
    }
}

#[test]
fn a_client_cannot_pose_as_another_user() {
    Topology::each(|topology| {
        let (sim, names) = (Sim::with_seed(7), ["alice", "bob"]);
        let system = site(&names).group_with("fire", &names, &[], "").deploy(&sim, topology);
        let (alice, bob) =
            (stranger(&system.participating, "alice", 1), stranger(&system.participating, "bob", 2));
        alice.register();
        bob.register();
        let as_bob = format!("<{}>", id("bob"));

        assert_eq!(alice.prove(alice.registration().set("To", &as_bob)).status, 403);
        let from_bob = alice.chat_invite("fire", Info::new()).set("From", format!("{as_bob};tag=1"));
        assert_eq!(alice.prove(from_bob).status, 403);
        assert_eq!(alice.prove(bob.affiliation(&["fire"])).status, 403);
        let bobs_document = pidf(&id("bob"), &bob.client_id(), "group", &[id("fire")]);
        assert_eq!(alice.prove(alice.affiliation(&[]).with_part(PIDF, bobs_document)).status, 200);
        assert_eq!(alice.prove(bob.about_self("SUBSCRIBE", "presence")).status, 403);
        assert_eq!(affiliated(&system, "fire"), [""; 0]);

        let invite =
            alice.chat_invite("fire", Info::new().calling_user("bob")).set("P-Asserted-Identity", &as_bob);
        let call = alice.call(alice.proof().sign(invite));
        assert_eq!(system.group("fire").participants, [UserId::new(&id("alice"))]);
        assert_eq!(contacts(&system.participating, "bob"), [bob.own_contact()]);
        alice.hang_up(&call);
        sim.assert_no_leaks();
    });
}

#[test]
fn a_client_cannot_pose_as_a_server() {
    let sim = Sim::with_seed(8);
    let server = alone(&sim, site(&["alice", "bob"]).group("fire", &["alice", "bob", "dispatcher"]));
    let (alice, dispatcher) = (stranger(&server, "alice", 1), server.client("dispatcher"));
    alice.register();
    assert_eq!(
        alice.prove(alice.controlling_invite("dispatcher", "fire", Info::new().emergency(true))).status,
        403
    );
    assert_eq!(alice.prove(alice.focus_invite("dispatcher", "fire", Info::new())).status, 403);
    let third_party = alice.registration().set("To", format!("<{}>", id("bob"))).with_body("message/sip", "");
    assert_eq!(alice.prove(third_party).status, 403);
    dispatcher.expect_nothing();
    assert!(!summary(&server, "bob").bound);
}

#[test]
fn a_trusted_source_that_asserts_no_identity_is_challenged_too() {
    let sim = Sim::with_seed(9);
    let server = alone(&sim, site(&["alice"]).group("fire", &["alice"]));
    let alice = server.peer("alice", "127.0.0.3:5070").automatic();
    let by_another = alice.registration().set("From", format!("<{}>;tag=1", id("dispatcher")));
    assert_eq!(alice.ask(by_another).status, 401);
    alice.register();
    let invite = alice.chat_invite("fire", Info::new());
    assert_eq!(alice.ask(invite.clone().without("P-Asserted-Identity")).status, 401);
    alice.hang_up(&alice.call(invite));
    sim.assert_no_leaks();
}

#[test]
fn the_dialog_of_a_client_keeps_to_its_flow_whatever_its_contact_says() {
    let sim = Sim::with_seed(10);
    let server = alone(&sim, site(&["alice"]).group("fire", &["alice", "dispatcher"]));
    let (alice, bystander) = (stranger(&server, "alice", 1), stranger(&server, "bystander", 2));
    alice.register();
    let call = alice.prove(
        alice.chat_invite("fire", Info::new()).with("Contact", format!("<{}>", bystander.own_contact())),
    );
    let dispatcher = server.client("dispatcher");
    dispatcher.call(dispatcher.chat_invite("fire", Info::new().emergency(true)));
    assert_eq!(alice.expect("INVITE").call_id(), call.call_id());
    bystander.expect_nothing();
}

#[test]
fn a_client_with_a_password_makes_and_takes_calls_in_a_pre_established_session() {
    for seed in 0..4 {
        let sim = Sim::with_seed(seed);
        let server =
            alone(&sim, site(&[]).user_with("alice", "password = 'secret'").group("fire", &["alice"]));
        let (alice, dispatcher) = (stranger(&server, "alice", 1), server.client("dispatcher"));
        alice.register();
        let session = Session { ok: alice.prove(session_invite(&alice)), client: alice.clone() };
        assert_eq!(session.ok.status, 200);

        // Outside the dialog each REFER is challenged. Within it none is, and no identity counts.
        assert_eq!(alice.prove(session.join("fire")).status, 200);
        assert_eq!(alice.prove(session.leave(&session.take(CONNECT).session().1)).status, 200);
        let refer = Message::new("REFER").with("Refer-To", format!("<{}>", id("dispatcher")));
        let forged = refer.with("P-Asserted-Identity", format!("<{}>", id("dispatcher")));
        assert_eq!(alice.ask_in(&session.ok, forged).status, 200);
        let invite = dispatcher.expect("INVITE");
        assert_eq!(invite.uri_of("P-Asserted-Identity"), Some(&*id("alice")));
        session.take(CONNECT);
        dispatcher.hang_up(&invite);
        session.take(DISCONNECT);

        dispatcher.call(dispatcher.private_invite("alice", Info::new()).with("Answer-Mode", "Manual"));
        assert!(session.holds(&alice.expect("INVITE")));
        session.release();
        dispatcher.expect("BYE");
    }
}
