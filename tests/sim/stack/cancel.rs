//! CANCEL and its races: RFC 3261 clause 9, and BYE at awkward moments (clause 15).

use crate::harness::*;

#[test]
fn a_cancel_is_answered_and_passed_on() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 180);
    let ringing = relay.focus.expect(180);
    let cancelled = relay.focus.cancel(&sent);
    let (ok, terminated) = (relay.focus.expect((200, "CANCEL")), relay.focus.conclude(&sent));
    assert_eq!(terminated.status, 487);
    assert_eq!([ok.tag("To"), terminated.tag("To")], [ringing.tag("To"); 2]);
    relay.focus.resend(&cancelled);
    relay.focus.expect((200, "CANCEL"));

    let cancel = relay.bob.expect("CANCEL");
    assert_eq!((&cancel.line, cancel.cseq()), (&invite.line, invite.cseq()));
    for name in ["Via", "From", "To", "Call-ID"] {
        assert_eq!(cancel.list(name), invite.list(name));
    }
    relay.bob.respond(&cancel, 200);
    relay.bob.respond(&invite, 487);
    relay.bob.expect("ACK");
    relay.sim.assert_no_leaks();
    assert_eq!(relay.bob.heard("CANCEL").len(), 1);
}

#[test]
fn a_cancel_waits_for_a_provisional_response() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.focus.cancel(&sent);
    assert_eq!(relay.focus.conclude(&sent).status, 487);
    relay.bob.expect_no("CANCEL");
    relay.bob.respond(&invite, 100);
    relay.bob.respond(&relay.bob.expect("CANCEL"), 200);
    // 9.1: the 487 may never come.
    relay.sim.assert_empty_within(secs(65));
}

#[test]
fn a_cancel_right_behind_its_invite_leaves_no_far_leg() {
    for seed in 0..20 {
        let Relay { sim, server, focus, bob } = Relay::seeded(seed, Relay::site());
        let focus = focus.automatic();
        focus.answer_with(|_| Answer::Status(180));
        let sent = bob.send(bob.chat_invite("fire", Info::new()));
        bob.cancel(&sent);
        assert_eq!(bob.conclude(&sent).status, 487);
        assert_eq!(focus.heard("CANCEL").len(), focus.heard("INVITE").len());
        assert!(server.calls().is_empty());
        sim.assert_no_leaks();
    }
}

#[test]
fn a_2xx_that_crosses_our_cancel_gets_ack_and_bye_along_its_route_set() {
    let relay = Relay::new();
    let proxy = relay.server.peer("proxy", "127.0.0.9:5060");
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 180);
    relay.focus.cancel(&sent);
    assert_eq!(relay.focus.conclude(&sent).status, 487);
    let cancel = relay.bob.expect("CANCEL");
    relay.bob.send(relay.bob.acceptance(&invite).with("Record-Route", "<sip:127.0.0.9;lr>"));
    relay.bob.respond(&cancel, 200);

    let heard = proxy.take_all();
    assert_eq!(heard.iter().map(|request| &*request.method).collect::<Vec<_>>(), ["ACK", "BYE"]);
    assert!(heard.iter().all(|request| request.list("Route") == ["<sip:127.0.0.9;lr>"]));
    proxy.respond(&heard[1], 200);
    relay.sim.assert_no_leaks();
}

#[test]
fn a_cancel_that_crosses_our_2xx_changes_nothing() {
    let relay = Relay::new();
    let (sent, at_bob) = relay.offer(relay.invitation());
    relay.bob.accept(&at_bob);
    let at_focus = relay.focus.expect(200);
    relay.focus.cancel(&sent);
    relay.focus.expect((200, "CANCEL"));
    relay.focus.ack(&at_focus);
    relay.bob.expect("ACK");
    relay.bob.expect_nothing();
    relay.finish(&Established { at_focus, at_bob });
}

#[test]
fn a_cancel_of_nothing_gets_481() {
    let relay = Relay::new();
    relay.focus.cancel(&relay.focus.complete(relay.invitation()));
    relay.focus.expect((481, "CANCEL"));
}

#[test]
fn a_cancelled_reinvite_leaves_the_call_up() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let sent = relay.focus.send_in(&call.at_focus, relay.focus.reinvite());
    let reinvite = relay.bob.expect("INVITE");
    relay.bob.respond(&reinvite, 100);
    relay.focus.cancel(&sent);
    relay.bob.respond(&relay.bob.expect("CANCEL"), 200);
    relay.bob.respond(&reinvite, 487);
    assert_eq!(relay.focus.conclude(&sent).status, 487);
    relay.finish(&call);
}

#[test]
fn a_bye_in_an_early_dialog_cancels_the_far_leg() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 180);
    relay.focus.hang_up(&relay.focus.expect(180));
    assert_eq!(relay.focus.conclude(&sent).status, 487);
    relay.bob.respond(&relay.bob.expect("CANCEL"), 200);
    relay.bob.respond(&invite, 487);
    relay.sim.assert_no_leaks();
}

#[test]
fn our_bye_waits_for_the_ack() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    relay.bob.accept(&invite);
    let ok = relay.focus.expect(200);
    relay.bob.hang_up(&invite);
    relay.focus.expect_no("BYE");
    relay.focus.ack(&ok);
    relay.focus.respond(&relay.focus.expect("BYE"), 200);
    relay.sim.assert_no_leaks();
}

#[test]
fn a_bye_that_overtakes_the_ack_ends_the_call() {
    let relay = Relay::new();
    let (_, at_bob) = relay.offer(relay.invitation());
    relay.bob.accept(&at_bob);
    relay.finish(&Established { at_focus: relay.focus.expect(200), at_bob });
    assert_eq!([relay.bob.heard("ACK").len(), relay.focus.heard((200, "INVITE")).len()], [1, 1]);
}

#[test]
fn byes_that_cross_both_get_200() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    relay.focus.send_in(&call.at_focus, Message::new("BYE"));
    let bye = relay.bob.expect("BYE");
    relay.bob.hang_up(&call.at_bob);
    relay.bob.respond(&bye, 481);
    relay.focus.expect((200, "BYE"));
    relay.sim.assert_no_leaks();
}

/// 15.1.2.
#[test]
fn a_bye_ends_the_reinvite_in_progress() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let sent = relay.bob.send_in(&call.at_bob, relay.bob.reinvite());
    let reinvite = relay.focus.expect("INVITE");
    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    assert_eq!(relay.bob.conclude(&sent).status, 487);
    relay.focus.respond(&relay.focus.expect("BYE"), 200);
    relay.focus.respond(&reinvite, 487);
    relay.focus.expect("ACK");
    relay.bob.expect((200, "BYE"));
    relay.sim.assert_no_leaks();
}
