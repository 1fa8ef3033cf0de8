//! NAT, strangers and malformed datagrams.

use crate::rig::*;

/// Declares one address and signals from another.
fn behind_nat(port: u16) -> String {
    sdp(port, "").replace("127.0.0.1", "127.9.9.9")
}

#[test]
fn without_a_nat_another_port_of_the_same_host_is_a_stranger() {
    let mut rig = Rig::new();
    let (session, [alice, bob, _]) = rig.group("");
    rig.say(alice.party.from("127.0.0.1:7000"), Kind::Request);
    assert_eq!(rig.talker(session), None);
    rig.say(alice, Kind::Request);
    rig.talk(alice.party.from("127.0.0.1:7000"));
    assert!(rig.received(bob).is_empty());
    assert_eq!(rig.counters.wrong_source.get(), 2);
}

#[test]
fn a_client_behind_a_nat_is_latched_once_and_only_from_its_signalling_address() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.busy_group("");
    let dave = rig.join_with(session, user("dave"), &behind_nat(4000));
    let [elsewhere, garbled, outside, late] =
        ["127.0.0.2:7000", "127.0.0.1:7004", "127.0.0.1:7008", "127.0.0.1:7012"]
            .map(|at| dave.party.from(at));
    rig.send(garbled, b"not a packet");
    for source in [elsewhere, outside, late] {
        rig.send(source, b"");
        rig.send(source.floor(), b"");
    }
    assert_eq!(rig.told(outside), ["Taken alice"], "it has missed the first");
    signalled(behind_nat(4000), |refresh| rig.plane.answer_offer(dave.leg, refresh)).unwrap();
    rig.talk(alice);
    assert_eq!([elsewhere, garbled, outside, late].map(|source| rig.received(source).len()), [0, 0, 1, 0]);
    assert_eq!((rig.counters.latched.get(), rig.counters.wrong_source.get()), (2, 4));
}

#[test]
fn the_declared_source_takes_its_leg_back_for_good() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.busy_group("");
    let dave = rig.join_with(session, user("dave"), &behind_nat(4000));
    let stranger = dave.party.from("127.0.0.1:7000");
    rig.send(stranger, b"");
    rig.say(dave, Kind::Release);
    rig.send(stranger, b"");
    rig.talk(alice);
    assert_eq!((rig.received(dave).len(), rig.received(stranger).len()), (1, 0));
}

#[test]
fn two_clients_behind_one_nat_are_kept_apart() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let alice = rig.join_with(session, user("alice"), &behind_nat(4000)).party.from("127.0.0.1:7000");
    let bob = rig.join_with(session, user("bob"), &behind_nat(4004)).party.from("127.0.0.1:7004");
    rig.say(bob, Kind::Request);
    rig.say(alice, Kind::Request);
    assert_eq!([rig.told(bob), rig.told(alice)], [["Granted"], ["Deny 1"]]);
}

#[test]
fn on_a_shared_port_only_a_kept_source_port_tells_invitees_behind_one_nat_apart() {
    let mut rig = Rig::new();
    let (session, _) = rig.group("");
    let invitees = (0..20).map(|n| {
        let (leg, offer) = rig.plane.add_participant(session, user("member"), None).unwrap();
        signalled(behind_nat(5000 + 4 * n), |answer| rig.plane.take_answer(leg, answer)).unwrap();
        rig.plane.connect(leg);
        Client { leg, party: Party::new(behind_nat(5000 + 4 * n), offer) }
    });
    let last = invitees.last().unwrap();
    rig.say(last.party.from("127.0.0.1:7000"), Kind::Request);
    assert_eq!(rig.talker(session), None);
    rig.say(last.party.from("127.0.0.1:5076"), Kind::Request);
    assert_eq!(rig.talker(session), Some(last.leg));
}

#[test]
fn malformed_datagrams_are_counted_and_change_nothing() {
    let mut rig = Rig::new();
    let (session, [alice, bob, _]) = rig.busy_group("");
    let release = message(Kind::Release, |_| {});
    for bytes in [&release[..11], &[&release[..], b"x"].concat(), &rtp(97, 1, b"speech")] {
        rig.send(alice.party.floor(), bytes);
    }
    for bytes in [&b"\x80\x61short"[..], &[0x40; 40], &[0x8f; 40], &rtp(97, 1, &[0; 3000])] {
        rig.send(alice, bytes);
    }
    assert_eq!((rig.counters.malformed.get(), rig.talker(session)), (7, Some(alice.leg)));
    assert!(rig.received(bob).is_empty());
}

#[test]
fn a_participant_who_sends_damaged_packets_cannot_disturb_the_talker() {
    let (mut rig, mut random) = (Rig::new(), Random::from_number(1));
    let (session, [alice, bob, carol]) = rig.busy_group(QUEUEING);
    let request = message(Kind::Request, |m| {
        _ = m.field(FloorField::TrackInfo, b"\x01\0ref1").number(FloorField::Priority, 1)
    });
    for round in 0..20_000 {
        let mut bytes = if round % 2 == 0 { request.repeat(2) } else { rtp(97, 1, &[0; 32]) };
        for _ in 0..random.below(4) {
            let at = random.below(bytes.len() as u64) as usize;
            bytes[at] = random.u32() as u8;
        }
        bytes.truncate(random.below(100) as usize);
        rig.send(if random.below(2) == 0 { bob.party } else { bob.party.floor() }, &bytes);
    }
    assert_eq!(rig.talker(session), Some(alice.leg));
    assert!(rig.told(alice).is_empty() && rig.received(carol).is_empty());
}
