//! Several answers to one INVITE: RFC 3261 13.2.2.4.

use crate::harness::*;

/// A response from the device behind a forking proxy that has this tag.
fn from_device(bob: &Peer, response: Message, tag: &str) -> Message {
    let to = format!("<{}>;tag={tag}", bob.identity());
    response.set("To", to).set("Contact", format!("<{}>", bob.contact_uri(tag)))
}

fn is_for(request: &Message, bob: &Peer, tag: &str) -> bool {
    request.tag("To") == Some(tag) && request.line == bob.contact_uri(tag)
}

#[test]
fn the_first_2xx_wins_and_each_other_gets_ack_and_one_bye() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let (sent, invite) = relay.offer(relay.invitation());
    bob.send(from_device(bob, bob.response(&invite, 180), "car"));
    bob.send(from_device(bob, bob.acceptance(&invite), "handset"));
    let late = bob.send(from_device(bob, bob.acceptance(&invite), "car"));

    let (ack, bye) = (bob.expect("ACK"), bob.expect("BYE"));
    assert!(is_for(&ack, bob, "car") && is_for(&bye, bob, "car") && bye.cseq() > invite.cseq());
    bob.respond(&bye, 200);
    bob.resend(&late);
    assert!(is_for(&bob.expect("ACK"), bob, "car"));
    bob.expect_nothing();

    let at_focus = focus.conclude(&sent);
    assert!(is_for(&bob.expect("ACK"), bob, "handset"));
    relay.finish(&Established { at_focus, at_bob: invite });
    assert!(is_for(&bob.heard("BYE")[1], bob, "handset"));
    assert_eq!(focus.heard((200, "INVITE")).len(), 1);
}

#[test]
fn media_goes_to_the_fork_that_answered() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let car = relay.server.peer("car", "127.0.0.1:6100");
    let (sent, invite) = relay.offer(relay.invitation());
    bob.send(from_device(bob, bob.response(&invite, 183).with_sdp(car.sdp()), "car"));
    bob.send(from_device(bob, bob.acceptance(&invite), "handset"));
    focus.speak(&focus.conclude(&sent), b"hello");
    assert_eq!([bob.take_speech().len(), car.take_speech().len()], [1, 0]);
}

#[test]
fn a_2xx_after_a_failure_is_released() {
    let relay = Relay::new();
    let Relay { focus, bob, .. } = &relay;
    let (sent, invite) = relay.offer(relay.invitation());
    bob.send(from_device(bob, bob.response(&invite, 603), "car"));
    assert_eq!(focus.conclude(&sent).status, 603);
    bob.expect("ACK");
    bob.send(from_device(bob, bob.acceptance(&invite), "handset"));
    assert!(is_for(&bob.expect("ACK"), bob, "handset"));
    bob.respond(&bob.expect("BYE"), 200);
    relay.sim.assert_no_leaks();
}

#[test]
fn each_fork_gets_its_own_prack() {
    let relay = Relay::new();
    let bob = &relay.bob;
    let (_, invite) = relay.offer(relay.invitation());
    for (tag, rseq) in [("car", 70), ("handset", 5)] {
        let ringing = bob.response(&invite, 180).with("Require", "100rel").with("RSeq", rseq);
        bob.send(from_device(bob, ringing, tag));
        let prack = bob.expect("PRACK");
        assert!(is_for(&prack, bob, tag));
        assert_eq!(prack.header("RAck"), Some(&*format!("{rseq} {} INVITE", invite.cseq())));
    }
}

#[test]
fn endless_forks_earn_a_bounded_number_of_byes() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    for device in 0..100 {
        relay.bob.send(from_device(&relay.bob, relay.bob.acceptance(&invite), &format!("d{device}")));
    }
    assert_eq!(relay.bob.heard("BYE").len(), 8);
}
