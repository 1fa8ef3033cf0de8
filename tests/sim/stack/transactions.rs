//! The four transaction machines: RFC 3261 clause 17 and table 4, RFC 6026.

use crate::harness::*;

/// From T1 = 500 ms, doubling up to T2 = 4 s, until 64 T1.
const CAPPED: [u128; 11] = [0, 500, 1500, 3500, 7500, 11500, 15500, 19500, 23500, 27500, 31500];

fn notification(focus: &Peer) -> Message {
    focus.mcptt_request("MESSAGE", TERMINATING).with_info(Info::new().request_uri("bob").alert(true))
}

#[test]
fn timer_a_doubles_until_timer_b() {
    let relay = Relay::new();
    relay.offer(relay.invitation());
    let timeout = relay.focus.expect_within(secs(40), 408);
    assert_eq!(timeout.at, secs(32));
    relay.focus.ack(&timeout);
    relay.sim.assert_no_leaks();
    let copies = relay.bob.heard("INVITE");
    assert_eq!(times(&copies), [0, 500, 1500, 3500, 7500, 15500, 31500]);
    assert!(copies.iter().all(|copy| copy.to_bytes() == copies[0].to_bytes()));
    assert!(relay.bob.heard("CANCEL").is_empty(), "9.1: no CANCEL without a provisional response");
}

#[test]
fn the_timers_follow_the_configured_t1_and_t2() {
    let relay = Relay::of(Relay::site().set("timers.t1", "'100ms'").set("timers.t2", "'1s'"));
    relay.focus.send(notification(&relay.focus));
    assert_eq!(relay.focus.expect_within(secs(10), 408).at, ms(6400));
    assert_eq!(times(&relay.bob.heard("MESSAGE")), [0, 100, 300, 700, 1500, 2500, 3500, 4500, 5500]);
}

#[test]
fn a_provisional_response_stops_timers_a_and_b_but_ringing_has_an_end() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 100);
    let cancel = relay.bob.expect_within(secs(200), "CANCEL");
    assert_eq!((cancel.at, relay.bob.heard("INVITE").len()), (secs(180), 1));
    relay.bob.respond(&cancel, 200);
    relay.bob.respond(&invite, 487);
    relay.focus.ack(&relay.focus.expect(408));
    relay.sim.assert_no_leaks();
}

#[test]
fn each_copy_of_a_failure_gets_the_ack_until_timer_d() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    let busy = relay.bob.respond(&invite, 486);
    assert_eq!(relay.focus.conclude(&sent).status, 486);

    // 17.1.1.3.
    let ack = relay.bob.expect("ACK");
    assert_eq!((&ack.line, ack.cseq(), ack.list("Via")), (&invite.line, invite.cseq(), invite.list("Via")));
    assert_eq!((ack.header("From"), ack.header("To")), (invite.header("From"), busy.header("To")));
    for wait in [ms(31_900), ms(200)] {
        relay.sim.advance(wait);
        relay.bob.resend(&busy);
    }
    assert_eq!(times(&relay.bob.heard("ACK")), [0, 31_900]);
    assert_eq!(relay.focus.heard(486).len(), 1);
    relay.sim.assert_no_leaks();
}

#[test]
fn timer_e_is_capped_at_t2_until_timer_f() {
    let relay = Relay::new();
    relay.focus.send(notification(&relay.focus));
    assert_eq!(relay.focus.expect_within(secs(40), 408).at, secs(32));
    relay.sim.assert_no_leaks();
    assert_eq!(times(&relay.bob.heard("MESSAGE")), CAPPED);
}

#[test]
fn timer_e_is_t2_once_proceeding() {
    let relay = Relay::new();
    relay.focus.send(notification(&relay.focus));
    relay.bob.respond(&relay.bob.expect("MESSAGE"), 100);
    relay.sim.advance(secs(10));
    assert_eq!(times(&relay.bob.heard("MESSAGE")), [0, 500, 4500, 8500]);
}

#[test]
fn copies_of_a_final_response_are_absorbed() {
    let relay = Relay::new();
    relay.focus.send(notification(&relay.focus));
    let accepted = relay
        .bob
        .send(Message { line: "Accepted".into(), ..relay.bob.response(&relay.bob.expect("MESSAGE"), 202) });
    relay.bob.resend(&accepted);
    relay.sim.assert_no_leaks();
    let lines: Vec<_> = relay.focus.take_all().into_iter().map(|heard| (heard.status, heard.line)).collect();
    assert_eq!(lines, [(200, "OK".into())]);
    assert_eq!(relay.bob.heard("MESSAGE").len(), 1);
}

#[test]
fn a_slow_invite_gets_100_and_a_copy_gets_the_latest_provisional() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    assert_eq!(relay.focus.expect_within(ms(200), 100).tag("To"), None);
    relay.focus.resend(&sent);
    relay.focus.expect(100);
    relay.bob.respond(&invite, 180);
    let ringing = relay.focus.expect(180);
    relay.focus.resend(&sent);
    assert_eq!(relay.focus.expect(180).to_bytes(), ringing.to_bytes());
    relay.bob.expect_nothing();
}

#[test]
fn timer_g_repeats_a_failure_until_timer_h() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 486);
    relay.sim.advance(ms(31_999));
    assert!(relay.server.held("transactions") > 0);
    relay.sim.advance(ms(1));
    assert_eq!(relay.server.held("transactions"), 0);
    assert_eq!(times(&relay.focus.heard(486)), CAPPED);
}

#[test]
fn the_ack_stops_timer_g_and_late_copies_are_absorbed() {
    let relay = Relay::new();
    let (sent, invite) = relay.offer(relay.invitation());
    relay.bob.respond(&invite, 486);
    relay.sim.advance(ms(600));
    relay.focus.resend(&sent);
    let ack = relay.focus.ack(&relay.focus.expect(486));
    // Timer I is T4.
    relay.sim.advance(ms(4900));
    relay.focus.resend(&ack);
    relay.focus.resend(&sent);
    relay.sim.assert_no_leaks();
    assert_eq!(times(&relay.focus.heard(486)), [0, 500, 600]);
    assert_eq!(relay.bob.heard("INVITE").len(), 1);
}

#[test]
fn a_request_that_comes_again_gets_the_same_response_until_timer_j() {
    let relay = Relay::new();
    let sent = relay.focus.send(notification(&relay.focus));
    let message = relay.bob.expect("MESSAGE");
    relay.focus.resend(&sent);
    relay.focus.expect_nothing();
    relay.bob.respond(&message, 200);
    let ok = relay.focus.expect(200);
    relay.sim.advance(ms(31_900));
    relay.focus.resend(&sent);
    assert_eq!(relay.focus.expect(200).to_bytes(), ok.to_bytes());
    assert_eq!(relay.bob.heard("MESSAGE").len(), 1);
    relay.sim.advance(ms(100));
    assert_eq!(relay.server.held("transactions"), 0);
}

#[test]
fn a_bye_that_comes_again_gets_200_although_the_dialog_is_gone() {
    let relay = Relay::new();
    let call = relay.terminating_call();
    let bye = relay.focus.send_in(&call.at_focus, Message::new("BYE"));
    relay.bob.respond(&relay.bob.expect("BYE"), 200);
    let ok = relay.focus.expect(200);
    relay.sim.advance(ms(31_900));
    relay.focus.resend(&bye);
    assert_eq!(relay.focus.expect(200).to_bytes(), ok.to_bytes());
    relay.sim.advance(secs(1));
    relay.focus.resend(&bye);
    relay.focus.expect(481);
}

/// 13.3.1.4.
#[test]
fn a_2xx_is_repeated_and_without_an_ack_the_call_ends() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    relay.bob.accept(&invite);
    assert_eq!(relay.expect_release(secs(40)), secs(32));
    assert_eq!(times(&relay.focus.heard((200, "INVITE"))), CAPPED);
    assert_eq!(times(&relay.bob.heard("ACK")), [32_000], "the callee's 2xx is acknowledged before the BYE");
}

/// RFC 6026 7.1 and 7.2.
#[test]
fn accepted_absorbs_the_invite_and_acknowledges_each_2xx() {
    let relay = Relay::new();
    let (sent, at_bob) = relay.offer(relay.invitation());
    let accepted = relay.bob.accept(&at_bob);
    let at_focus = relay.focus.expect(200);
    relay.focus.resend(&sent);
    relay.focus.ack(&at_focus);
    let ack = relay.bob.expect("ACK");
    assert_ne!(ack.branch(), at_bob.branch());
    assert_eq!((ack.cseq(), Some(&*ack.line)), (at_bob.cseq(), accepted.uri_of("Contact")));

    relay.sim.advance(ms(31_900));
    relay.focus.resend(&sent);
    relay.bob.resend(&accepted);
    assert_eq!(relay.bob.expect("ACK").cseq(), at_bob.cseq());
    relay.bob.expect_nothing();
    relay.focus.expect_nothing();
    relay.finish(&Established { at_focus, at_bob });
}

#[test]
fn a_2xx_after_timer_b_is_acknowledged_and_released() {
    let relay = Relay::new();
    let (_, invite) = relay.offer(relay.invitation());
    relay.focus.ack(&relay.focus.expect_within(secs(40), 408));
    relay.bob.accept(&invite);
    relay.bob.expect("ACK");
    relay.bob.respond(&relay.bob.expect("BYE"), 200);
    relay.sim.assert_no_leaks();
}

#[test]
fn a_stream_needs_no_retransmission_but_of_the_2xx() {
    let Relay { sim, focus, bob, .. } =
        Relay::of(Site::new().user_with("bob", "route = 'tcp:127.0.0.1:6000'"));
    let (focus, bob) = (focus.over_tcp(), bob.over_tcp());
    focus.send(focus.focus_invite("bob", "fire", Info::new()));
    focus.send(notification(&focus));
    sim.assert_no_leaks();
    assert_eq!([bob.heard("INVITE").len(), bob.heard("MESSAGE").len()], [1, 1]);
    assert_eq!(times(&focus.heard(408)), [32_000, 32_000]);

    bob.take_all();
    focus.send(focus.focus_invite("bob", "fire", Info::new()));
    bob.accept(&bob.expect("INVITE"));
    sim.advance(secs(2));
    assert_eq!(focus.heard(200).len(), 3);
}

/// 17.2.3: without the magic cookie, the other fields tell transactions apart.
#[test]
fn requests_without_a_branch_are_matched_as_in_rfc_2543() {
    let relay = Relay::new();
    let old = || notification(&relay.focus).with("Via", format!("SIP/2.0/UDP {}", Site::CONTROLLING));
    let first = relay.focus.send(old());
    relay.focus.resend(&first);
    relay.focus.send(old());
    assert_eq!(relay.bob.heard("MESSAGE").len(), 2);
}
