//! Reliable provisional responses: RFC 3262.

use crate::harness::*;

fn reliably(peer: &Peer, invite: &Message, status: u16, rseq: u32) -> Message {
    peer.response(invite, status).with("Require", "100rel").with("RSeq", rseq)
}

fn rseq(response: &Message) -> u32 {
    assert!(response.lists("Require", "100rel"));
    response.header("RSeq").unwrap().parse().unwrap()
}

#[test]
fn they_run_end_to_end_and_allow_an_early_update() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let (sent, invite) = relay.offer(relay.invitation().with("Supported", "100rel"));
    assert!(invite.lists("Supported", "100rel"));
    bob.send(reliably(bob, &invite, 183, 7).with_sdp(bob.sdp()));
    let progress = focus.expect(183);
    assert!(progress.sdp().is_some());
    bob.expect_nothing();
    assert_eq!(focus.conclude(&focus.prack(&progress)).status, 200);
    let prack = bob.expect("PRACK");
    assert_eq!(prack.header("RAck"), Some(&*format!("7 {} INVITE", invite.cseq())));
    bob.respond(&prack, 200);

    let update = focus.send_in(&progress, Message::new("UPDATE").with_sdp(focus.sdp()));
    bob.accept(&bob.expect("UPDATE"));
    assert!(focus.conclude(&update).sdp().is_some());

    bob.send(reliably(bob, &invite, 180, 8));
    let ringing = focus.expect(180);
    assert_eq!(rseq(&ringing), rseq(&progress) + 1);
    focus.conclude(&focus.prack(&ringing));
    bob.respond(&bob.expect("PRACK"), 200);
    bob.respond(&invite, 200);
    let at_focus = focus.conclude(&sent);
    assert_eq!(bob.expect("ACK").cseq(), invite.cseq());
    relay.finish(&Established { at_focus, at_bob: invite });
}

#[test]
fn one_is_repeated_without_a_cap_and_without_a_prack_the_invite_fails() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation().with("Require", "100rel"));
    relay.bob.respond(&invite, 180);
    let failure = relay.focus.expect_within(secs(40), |response: &Message| response.status >= 500);
    assert_eq!(failure.at, secs(32));
    assert_eq!(times(&relay.focus.heard(180)), [0, 500, 1500, 3500, 7500, 15500, 31500]);
    relay.bob.expect("CANCEL");
    relay.sim.assert_no_leaks();
}

#[test]
fn only_the_matching_prack_stops_it() {
    let relay = Relay::new();
    let focus = &relay.focus;
    let (_, invite) = relay.offer(relay.invitation().with("Require", "100rel"));
    relay.bob.respond(&invite, 180);
    let ringing = focus.expect(180);
    let number = rseq(&ringing);
    for rack in [format!("{} 1 INVITE", number + 1), format!("{number} 2 INVITE"), format!("{number} 1 BYE")]
    {
        assert_eq!(focus.ask_in(&ringing, Message::new("PRACK").with("RAck", rack)).status, 481);
    }
    relay.sim.advance(ms(600));
    assert_eq!(focus.conclude(&focus.prack(&ringing)).status, 200);
    relay.sim.advance(secs(60));
    assert_eq!(times(&focus.heard(180)), [0, 500]);
    assert!(relay.bob.heard("PRACK").is_empty());
}

#[test]
fn copies_and_those_out_of_order_are_discarded() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    assert!(!invite.lists("Supported", "100rel"), "the caller did not offer it");
    for number in [7, 7, 9, 8] {
        relay.bob.send(reliably(&relay.bob, &invite, 180, number));
    }
    let pracks = relay.bob.heard("PRACK");
    assert_eq!(
        pracks.iter().map(|prack| &prack.header("RAck").unwrap()[..1]).collect::<Vec<_>>(),
        ["7", "8"]
    );
    let relayed = relay.focus.heard(180);
    assert!(relayed.len() == 2 && relayed.iter().all(|ringing| ringing.header("RSeq").is_none()));
}

#[test]
fn an_answer_that_reached_the_caller_unreliably_is_repeated_in_the_2xx() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.send(reliably(&relay.bob, &invite, 183, 1).with_sdp(relay.bob.sdp()));
    relay.bob.respond(&invite, 200);
    assert_eq!(relay.focus.conclude(&sent).sdp().unwrap(), relay.focus.expect(183).sdp().unwrap());
}

/// Clause 3: a 2xx must not overtake a reliable provisional response that holds a session description.
#[test]
fn a_preview_of_the_answer_is_not_made_reliable() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let (sent, at_bob) = relay.offer(relay.invitation().with("Require", "100rel"));
    bob.send(bob.response(&at_bob, 183).with_sdp(bob.sdp()));
    bob.respond(&at_bob, 200);
    let (progress, ok) = (focus.expect(183), focus.expect(200));
    assert!(progress.sdp().is_none() && ok.sdp().is_some() && ok.answers(&sent));
    assert_eq!(focus.conclude(&focus.prack(&progress)).status, 200);
    focus.ack(&ok);
    relay.finish(&Established { at_focus: ok, at_bob });
}
