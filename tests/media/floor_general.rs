//! TS 24.380 6.3.4, with the default timers.

use crate::rig::*;

#[test]
fn a_request_for_an_idle_floor_is_granted_and_announced() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.group(QUEUEING);
    rig.request(alice, 5);
    let granted = rig.told_once(alice);
    let fields = [FloorField::Duration, FloorField::Priority, FloorField::Indicator];
    assert_eq!(packet(&granted).kind, Kind::Granted);
    assert_eq!(fields.map(|field| packet(&granted).number(field)), [Some(30), Some(0x0500), Some(0x8400)]);
    assert_eq!([rig.told(bob), rig.told(carol)], [["Taken alice"]; 2]);
    assert_eq!(rig.plane.talker(session).unwrap().1.as_str(), "sip:alice@mcptt.example");
    rig.wait(3999);
    assert_eq!(rig.told(alice), NOTHING, "T20 runs only for someone who was queued, and T7 has stopped");
}

#[test]
fn someone_alone_is_denied() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let alice = rig.join(session, user("alice"), "");
    rig.add(session, user("not-yet-connected"), &sdp(5000, "")).unwrap();
    rig.say(alice, Kind::Request);
    assert_eq!(rig.told(alice), ["Idle", "Deny 3"]);
}

#[test]
fn idle_is_sent_c7_times_with_a_rising_sequence_number() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.group("");
    rig.say(alice, Kind::Request);
    rig.say(alice, Kind::Release);
    rig.wait(20_000);
    let told = rig.received(bob.party.floor());
    let numbers: Vec<_> =
        told.iter().map(|bytes| packet(bytes).number(FloorField::SequenceNumber).unwrap()).collect();
    assert_eq!(numbers, (numbers[0]..numbers[0] + 11).collect::<Vec<_>>(), "one Taken and ten Idle");
    assert_eq!(rig.told(alice)[1..], ["Idle"; 10]);
}

#[test]
fn t4_tells_signalling_only_while_the_floor_is_idle() {
    let mut rig = Rig::new();
    // This one has no hang time, and must cause no event.
    rig.group("");
    let session = rig.plane.open_session(SessionKind::Private, 7);
    rig.plane.set_hang_time(session, ms(30_000));
    let [alice, _] = ["alice", "bob"].map(|name| rig.join(session, user(name), ""));
    rig.wait(29_999);
    assert_eq!(rig.events(), []);
    rig.wait(30_001);
    assert_eq!(rig.events(), [MediaEvent::Inactive { session, tag: 7 }; 2]);
    rig.wait(20_000);
    rig.say(alice, Kind::Request);
    rig.talk_for(alice, 20);
    rig.say(alice, Kind::Release);
    rig.wait(29_999);
    assert_eq!(rig.events(), []);
    rig.wait(1);
    assert_eq!(rig.events().len(), 1);
}

#[test]
fn t1_frees_the_floor_four_seconds_after_the_last_speech() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    rig.talk_for(alice, 5);
    rig.wait(2999);
    assert_eq!(rig.told(bob), NOTHING);
    rig.wait(1);
    assert_eq!([rig.told(alice), rig.told(bob)], [["Idle"]; 2]);
}

#[test]
fn a_talker_who_leaves_frees_the_floor() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    rig.plane.remove(alice.leg);
    assert_eq!(rig.told(bob), ["Idle"]);
    assert_eq!(rig.told(alice), NOTHING);
}

#[test]
fn a_repeated_request_is_granted_the_rest_of_t2_which_runs_from_the_first_speech() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    rig.wait(2000);
    rig.talk_for(alice, 10);
    rig.say(alice, Kind::Request);
    assert_eq!(packet(&rig.told_once(alice)).number(FloorField::Duration), Some(20));
    assert_eq!(rig.told(bob), NOTHING);
}

#[test]
fn t2_revokes_and_t3_ends_the_grace() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    rig.talk_for(alice, 30);
    assert_eq!(rig.told(alice), ["Revoke 2"]);
    rig.forget();
    rig.talk_for(alice, 2);
    rig.say(alice, Kind::Request);
    assert_eq!(rig.told(alice), ["Revoke 2"; 2], "T8 repeats it, and a request changes nothing");
    assert_eq!(rig.received(bob).len(), 2, "speech passes during the grace");
    rig.wait(1000);
    assert_eq!(rig.told(bob), ["Idle"]);
    rig.forget();
    rig.wait(1000);
    assert_eq!(rig.told(alice), ["Idle"], "T8 has stopped");
}

#[test]
fn t1_ends_a_pending_revoke() {
    let mut rig = Rig::configured("[floor]\nt1 = \"1500ms\"\n");
    let (session, [alice, ..]) = rig.busy_group("");
    rig.talk_for(alice, 31);
    assert_eq!(rig.talker(session), Some(alice.leg));
    rig.wait(500);
    assert_eq!(rig.talker(session), None);
}

#[test]
fn the_head_of_the_queue_gets_the_floor_without_an_idle_and_is_told_c20_times() {
    let mut rig = Rig::new();
    let (_, [alice, bob, carol]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.say(alice, Kind::Release);
    rig.wait(3999);
    assert_eq!(rig.told(bob), ["Queued 1", "Granted", "Granted", "Granted"]);
    assert_eq!([rig.told(alice), rig.told(carol)], [["Taken bob"]; 2]);
    rig.wait(1);
    assert_eq!(rig.told(carol), ["Idle"]);
}

#[test]
fn speech_stops_t20() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.say(alice, Kind::Release);
    rig.talk_for(bob, 3);
    assert_eq!(rig.told(bob), ["Queued 1", "Granted"]);
}

#[test]
fn an_emergency_pre_empts_without_queueing_and_shows_in_the_indicator() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.busy_group("");
    rig.plane.set_session_rank(session, Rank::Emergency);
    rig.plane.set_rank(bob.leg, Rank::Emergency);
    rig.say(bob, Kind::Request);
    rig.say(bob, Kind::Request);
    assert_eq!(rig.told(alice), ["Revoke 4"]);
    assert_eq!(rig.told(bob), NOTHING);
    rig.say(alice, Kind::Release);
    assert_eq!(rig.told(bob), ["Granted"]);
    assert_eq!(packet(&rig.told_once(carol)).number(FloorField::Indicator), Some(0x1000));
}

#[test]
fn an_emergency_goes_ahead_of_the_queue_and_of_imminent_peril() {
    let mut rig = Rig::new();
    let (session, [_, bob, carol]) = rig.busy_group(QUEUEING);
    let dave = rig.join(session, user("dave"), "");
    rig.request(bob, 9);
    rig.plane.set_rank(dave.leg, Rank::ImminentPeril);
    rig.say(dave, Kind::Request);
    rig.plane.set_rank(carol.leg, Rank::Emergency);
    rig.request(carol, 0);
    rig.wait(3000);
    assert_eq!(rig.told(carol), ["Queued 1", "Granted"], "T3 ended the old talker's grace");
    assert_eq!(rig.told(dave), ["Taken alice", "Taken carol", "Deny 1"], "he cannot queue");
    rig.say(carol, Kind::Release);
    assert_eq!(rig.talker(session), Some(bob.leg));
}

#[test]
fn neither_a_claim_in_the_packet_nor_a_cancelled_emergency_pre_empts() {
    let mut rig = Rig::new();
    let (session, [alice, bob, _]) = rig.busy_group("mc_priority=9");
    rig.plane.set_session_rank(session, Rank::Emergency);
    rig.plane.set_rank(bob.leg, Rank::Emergency);
    rig.plane.set_session_rank(session, Rank::Normal);
    let claim = message(Kind::Request, |m| {
        _ = m.field(FloorField::Priority, &[255, 0]).number(FloorField::Indicator, 0x1000)
    });
    rig.send(bob.party.floor(), &claim);
    assert_eq!(rig.told(bob), ["Deny 1"]);
    assert_eq!(rig.told(alice), NOTHING);
}

#[test]
fn a_queued_participant_who_declares_an_emergency_pre_empts() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.plane.set_rank(bob.leg, Rank::Emergency);
    assert_eq!(rig.told(alice), ["Revoke 4"]);
}

#[test]
fn releasing_the_call_stops_everything_and_its_ids_go_stale() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.talk(carol);
    rig.forget();
    rig.plane.close_session(session);
    rig.talk(alice);
    rig.plane.connect(alice.leg);
    rig.plane.remove(alice.leg);
    assert_eq!(rig.plane.make_offer(bob.leg), Err(MediaError::Gone));
    assert_eq!(rig.plane.add_participant(session, user("dave"), None), Err(MediaError::Gone));
    rig.assert_nothing_left();
    assert!(rig.mail.is_empty());
}
