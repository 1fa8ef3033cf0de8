//! TS 24.380 6.3.5, the queue and implicit requests.

use crate::rig::*;

const IMPLICIT: &str = "mc_queueing;mc_priority=9;mc_implicit_request";

fn starter(name: &str) -> Participant {
    Participant { starts_call: true, ..user(name) }
}

fn upgrade(rig: &mut Rig, client: Client) -> String {
    let offer = sdp(client.party.at.port(), IMPLICIT);
    text(signalled(offer, |offer| rig.plane.answer_upgrade(client.leg, offer, Rank::Emergency)).unwrap())
}

#[test]
fn a_participant_is_told_the_state_once_connected_and_not_heard_before() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.busy_group("");
    let (dave, _) = rig.add(session, user("dave"), &sdp(5000, "")).unwrap();
    rig.say(dave, Kind::Request);
    rig.talk(alice);
    assert!(rig.told(dave).is_empty() && rig.received(dave).is_empty());
    rig.plane.connect(dave.leg);
    rig.plane.connect(dave.leg);
    assert_eq!(rig.told(dave), ["Taken alice"]);
}

#[test]
fn a_receive_only_member_is_denied_in_both_states() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.group("");
    let dave = rig.join(session, Participant { receive_only: true, ..starter("dave") }, IMPLICIT);
    for client in [dave, alice, dave] {
        rig.say(client, Kind::Request);
    }
    assert_eq!(rig.told(dave), ["Idle", "Deny 5", "Taken alice", "Deny 5"]);
}

#[test]
fn a_release_without_the_floor_is_acknowledged_and_answered_with_the_state() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.group("");
    let release = message(Kind::Release, |m| _ = m.require_ack());
    rig.send(bob.party.floor(), &release);
    rig.say(alice, Kind::Request);
    rig.say(bob, Kind::Release);
    rig.send(alice.party.floor(), &release);
    assert_eq!(rig.told(bob), ["Ack", "Idle", "Taken alice", "Taken alice", "Idle"]);
    assert_eq!(rig.told(alice), ["Granted", "Ack", "Idle"]);
}

#[test]
fn speech_on_an_idle_floor_is_revoked_only_after_the_senders_own_release() {
    let mut rig = Rig::new();
    let (_, [alice, bob, carol]) = rig.busy_group("");
    rig.say(alice, Kind::Release);
    rig.talk(bob);
    rig.talk(alice);
    rig.say(alice, Kind::Release);
    assert_eq!(rig.told(bob), ["Idle"]);
    assert_eq!(rig.told(alice), ["Idle", "Revoke 3", "Idle"]);
    assert!(rig.received(carol).is_empty());
    assert_eq!(rig.counters.not_permitted.get(), 2);
}

#[test]
fn speech_over_the_talker_is_revoked_until_released() {
    let mut rig = Rig::new();
    let (_, [_, bob, carol]) = rig.busy_group("");
    rig.send(bob, &rtp(97, 1, b""));
    assert_eq!(rig.told(bob), NOTHING, "a packet without a payload is a keep-alive");
    rig.talk(bob);
    rig.say(bob, Kind::Request);
    rig.talk_for(bob, 1);
    rig.say(bob, Kind::Release);
    rig.wait(2000);
    assert_eq!(rig.told(bob), ["Revoke 3", "Revoke 3", "Taken alice"]);
    assert!(rig.received(carol).is_empty());
}

#[test]
fn revoking_is_given_up_so_that_the_sender_can_ask_again() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    rig.talk(bob);
    rig.say(alice, Kind::Release);
    rig.wait(3500);
    rig.say(bob, Kind::Request);
    let mut told = rig.told(bob);
    told.dedup();
    assert_eq!(told, ["Revoke 3", "Idle", "Granted"]);
}

#[test]
fn the_queue_goes_by_negotiated_priority_then_arrival() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.busy_group(QUEUEING);
    let dave = rig.join(session, Participant { priority: 3, ..user("dave") }, QUEUEING);
    let erin = rig.join(session, user("erin"), "mc_queueing");
    for (client, priority) in [(erin, 9), (bob, 3), (dave, 200), (carol, 4), (bob, 3)] {
        rig.request(client, priority);
    }
    assert_eq!(rig.told(bob), ["Queued 1", "Queued 2"], "a repeat keeps its place, now behind carol");
    for (talker, next) in [(alice, carol), (carol, bob), (bob, dave), (dave, erin)] {
        rig.say(talker, Kind::Release);
        assert_eq!(rig.talker(session), Some(next.leg));
    }
}

#[test]
fn releasing_or_leaving_gives_up_a_place_in_the_queue() {
    let mut rig = Rig::new();
    let (session, [alice, bob, carol]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.say(carol, Kind::Request);
    rig.plane.remove(bob.leg);
    for kind in [Kind::QueuePositionRequest, Kind::Release, Kind::QueuePositionRequest] {
        rig.say(carol, kind);
    }
    assert_eq!(rig.told(carol), ["Queued 2", "Queued 1", "Taken alice", "Queued 254"]);
    rig.say(alice, Kind::Release);
    assert_eq!(rig.talker(session), None);
}

#[test]
fn a_full_queue_denies_all_but_a_higher_rank() {
    let mut rig = Rig::configured("[floor]\nqueue_size = 1\n");
    let (_, [_, bob, carol]) = rig.busy_group(QUEUEING);
    rig.say(bob, Kind::Request);
    rig.say(carol, Kind::Request);
    rig.plane.set_rank(carol.leg, Rank::Emergency);
    rig.say(carol, Kind::Request);
    assert_eq!(rig.told(carol), ["Deny 7", "Queued 1"]);
    assert_eq!(rig.told(bob), ["Queued 1", "Deny 7"]);
}

#[test]
fn replies_echo_the_track_info_and_use_the_ssrc_that_was_asked_for() {
    let mut rig = Rig::new();
    let (session, _) = rig.busy_group("");
    let dave = rig.join(session, user("dave"), "mc_floor_ssrc=77");
    assert_eq!(packet(&rig.told_once(dave)).ssrc, 77);
    let track = b"\x01\x04unit\0\0\0\x05";
    rig.send(dave.party.floor(), &message(Kind::Request, |m| _ = m.field(FloorField::TrackInfo, track)));
    let deny = rig.told_once(dave);
    assert_eq!((packet(&deny).ssrc, packet(&deny).field(FloorField::TrackInfo)), (77, Some(&track[..])));
}

#[test]
fn an_implicit_request_that_starts_a_call_is_granted_on_connecting() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Private, 0);
    let offer = sdp(4000, "mc_implicit_request;mc_granted").replace("i=speech", "a=ssrc:1234 cname:a");
    let (alice, answer) = rig.add(session, starter("alice"), &offer).unwrap();
    assert!(answer.ends_with("a=fmtp:MCPTT mc_implicit_request;mc_ssrc=1234\r\n"), "{answer}");
    assert!(!text(rig.plane.make_offer(alice.leg).unwrap()).contains("mc_"));
    signalled(sdp(4000, ""), |answer| rig.plane.take_answer(alice.leg, answer)).unwrap();
    rig.plane.connect(alice.leg);
    let granted = rig.told_once(alice);
    assert_eq!(packet(&granted).kind, Kind::Granted);
    assert_eq!(packet(&granted).field(FloorField::Ssrc), Some(&[0, 0, 0x04, 0xd2, 0, 0][..]));
}

#[test]
fn an_implicit_request_is_not_accepted_on_joining_or_in_an_ordinary_re_invite() {
    let mut rig = Rig::new();
    let (session, _) = rig.group("");
    let (dave, answer) = rig.add(session, user("dave"), &sdp(5000, IMPLICIT)).unwrap();
    rig.plane.connect(dave.leg);
    let again =
        text(signalled(sdp(5000, IMPLICIT), |offer| rig.plane.answer_offer(dave.leg, offer)).unwrap());
    assert!(!answer.contains("implicit") && !again.contains("implicit"));
    assert_eq!(rig.told(dave), ["Idle"]);
}

#[test]
fn an_initial_implicit_request_never_pre_empts() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.busy_group("");
    let (dave, _) = rig.add(session, starter("dave"), &sdp(5000, IMPLICIT)).unwrap();
    rig.plane.set_rank(dave.leg, Rank::Emergency);
    rig.plane.connect(dave.leg);
    let erin = rig.join(session, starter("erin"), "mc_implicit_request");
    assert_eq!(rig.told(dave), ["Taken alice", "Queued 1"]);
    assert_eq!(rig.told(erin), ["Taken alice"]);
    assert_eq!(rig.told(alice), NOTHING);
}

#[test]
fn an_upgrade_with_an_implicit_request_takes_the_floor() {
    let mut rig = Rig::new();
    let (_, [alice, bob, carol]) = rig.busy_group("");
    assert!(upgrade(&mut rig, bob).contains("mc_implicit_request"));
    assert_eq!(rig.told(alice), ["Revoke 4"]);
    rig.say(alice, Kind::Release);
    rig.say(bob, Kind::Release);
    assert_eq!(rig.told(bob), ["Queued 1", "Granted", "Idle"]);
    rig.forget();
    upgrade(&mut rig, carol);
    assert_eq!(rig.told(carol), ["Granted"]);
    rig.plane.remove(carol.leg);
    rig.plane.remove(bob.leg);
    rig.forget();
    upgrade(&mut rig, alice);
    assert_eq!(rig.told(alice), ["Deny 3"]);
}
