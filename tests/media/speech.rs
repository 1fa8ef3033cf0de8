//! Where speech goes.

use crate::rig::*;

#[test]
fn listeners_get_the_talkers_packets_in_order_under_their_own_payload_type() {
    let mut rig = Rig::new();
    let (session, [alice, bob, _]) = rig.busy_group("");
    let dave = rig.join_with(session, user("dave"), &sdp(5000, "").replace("97", "104"));
    let on_hold = rig.join_with(session, user("erin"), &sdp(5004, "").replace("i=speech", "a=inactive"));
    let burst = |payload_type: u8| [rtp(0x80 | payload_type, 1, b"one"), rtp(payload_type, 2, b"two")];
    burst(97).iter().for_each(|bytes| rig.send(alice, bytes));
    assert_eq!(rig.received(bob), burst(97));
    assert_eq!(rig.received(dave), burst(104));
    assert!(rig.received(alice).is_empty() && rig.received(on_hold).is_empty());
    assert_eq!(rig.counters.forwarded.get(), 6);
}

#[test]
fn a_burst_to_a_thousand_is_one_copy_in_a_few_batches() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.group("");
    let others: Vec<_> = (0..1100).map(|_| rig.join(session, user("member"), "")).collect();
    others.iter().step_by(11).for_each(|client| rig.plane.remove(client.leg));
    rig.say(alice, Kind::Request);
    rig.forget();
    rig.talk(alice);
    let outbox = rig.plane.outbox();
    assert_eq!((outbox.transmits.len(), &outbox.bytes), (1002, &rtp(97, 1, b"speech")));
    assert!(outbox.transmits.chunk_by(|a, b| a.port == b.port).count() < 10);
}

#[test]
fn a_receiver_report_is_not_speech() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.busy_group("");
    let report = [&b"\x81\xc9\x00\x07"[..], &[0; 28]].concat();
    rig.wait(3000);
    rig.send(alice, &report);
    rig.send(bob, &report);
    assert!(rig.told(bob).is_empty() && rig.received(carol).is_empty());
    rig.wait(1000);
    assert_eq!((rig.talker(session), rig.counters.malformed.get()), (None, 0));
}

#[test]
fn a_private_call_without_floor_control_is_full_duplex() {
    for (describe, floor_lines) in
        [(speech_only as fn(u16) -> String, 0), (|port| sdp(port, "mc_no_floor_ctrl"), 1)]
    {
        let mut rig = Rig::new();
        let session = rig.plane.open_session(SessionKind::Private, 0);
        let alice = rig.join_with(session, user("alice"), &describe(4000));
        let (leg, offer) = rig.plane.add_participant(session, user("bob"), None).unwrap();
        let bob = Party::new(describe(5000), &offer);
        assert_eq!(
            text(offer).matches("udp MCPTT\r\na=fmtp:MCPTT mc_no_floor_ctrl\r\n").count(),
            floor_lines
        );
        signalled(describe(5000), |answer| rig.plane.take_answer(leg, answer)).unwrap();
        rig.plane.connect(leg);
        rig.talk(alice);
        rig.talk(bob);
        rig.wait(60_000);
        assert_eq!((rig.received(alice).len(), rig.received(bob).len()), (1, 1));
        assert!(rig.mail.values().all(Vec::is_empty) && rig.events().is_empty());
    }
}
