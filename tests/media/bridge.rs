//! The IWF between a radio gateway and the MCPTT side.

use crate::rig::*;

/// Octet-aligned payloads of one frame. Those of mode 0 start with the VAD flag.
pub const VOICE: &[u8] = b"\xf0\x04\x80\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x10";
const QUIET: &[u8] = b"\xf0\x04\x00\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x10";
const COMFORT_NOISE: &[u8] = b"\xf0\x4c\x01\x02\x03\x04\x05";
/// `VOICE`, bandwidth-efficient.
const VOICE_EFFICIENT: &[u8] = b"\xf0\x60\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04";

fn aligned(sdp: String) -> String {
    with_fmtp(&sdp, "octet-align=1")
}

/// A connected call from a gateway: the rig, the gateway and the controlling function.
pub fn call(answer: String) -> (Rig, Client, Party) {
    let (mut rig, offer) = (Rig::new(), aligned(speech_only(3000)));
    let legs = signalled(&offer, |offer| rig.plane.open_bridge(BridgeSide::Radio, Some(offer), true, false))
        .unwrap();
    signalled(aligned(answer.clone()), |answer| rig.plane.take_answer(legs.callee, answer)).unwrap();
    rig.plane.connect(legs.callee);
    (rig, Client { leg: legs.caller, party: Party::new(offer, legs.answer) }, Party::new(answer, legs.offer))
}

fn stream(rig: &mut Rig, gateway: impl Into<Party> + Copy, payload: &[u8], milliseconds: u64) {
    for sequence in 0..milliseconds / 20 {
        rig.send(gateway, &rtp(97, sequence as u16, payload));
        rig.wait(20);
    }
}

#[test]
fn voice_takes_the_floor_without_losing_its_start_and_comfort_noise_releases_it() {
    let (mut rig, gateway, server) = call(sdp(5000, ""));
    stream(&mut rig, gateway, COMFORT_NOISE, 1000);
    assert_eq!(rig.told(server), NOTHING);
    stream(&mut rig, gateway, VOICE, 60);
    assert!(rig.received(server).is_empty());
    rig.send(server.floor(), &message(Kind::Granted, |m| _ = m.require_ack()));
    assert_eq!(rig.received(server), [0, 1, 2].map(|sequence| rtp(97, sequence, VOICE)));
    stream(&mut rig, gateway, COMFORT_NOISE, 580);
    assert_eq!(rig.told(server), ["Request", "Ack"]);
    rig.wait(520);
    rig.say(server, Kind::Idle);
    rig.wait(5000);
    assert_eq!(rig.told(server), ["Release"; 2]);
    rig.plane.remove(gateway.leg);
    rig.assert_nothing_left();
}

#[test]
fn a_phone_that_never_stops_sending_holds_the_floor_only_for_voice() {
    let (mut rig, gateway, server) = call(sdp(5000, ""));
    stream(&mut rig, gateway, QUIET, 20);
    rig.say(server, Kind::Granted);
    stream(&mut rig, gateway, QUIET, 2600);
    rig.say(server, Kind::Idle);
    stream(&mut rig, gateway, QUIET, 10_000);
    assert_eq!(rig.told(server), ["Request", "Release"], "only its key-up counted");
    stream(&mut rig, gateway, VOICE, 20);
    assert_eq!(rig.told(server), ["Request"]);
}

#[test]
fn an_unanswered_request_is_sent_three_times_and_a_late_grant_is_given_back() {
    let (mut rig, gateway, server) = call(sdp(5000, ""));
    stream(&mut rig, gateway, VOICE, 3000);
    assert_eq!(rig.told(server), ["Request"; 3]);
    rig.say(server, Kind::Granted);
    rig.wait(10_000);
    assert_eq!(rig.told(server), ["Release"; 3]);
}

#[test]
fn a_denial_holds_until_the_floor_is_idle() {
    let (mut rig, gateway, server) = call(sdp(5000, ""));
    stream(&mut rig, gateway, VOICE, 20);
    rig.say(server, Kind::Deny);
    stream(&mut rig, gateway, VOICE, 1000);
    assert_eq!(rig.told(server), ["Request"]);
    rig.say(server, Kind::Idle);
    stream(&mut rig, gateway, VOICE, 20);
    rig.say(server, Kind::Granted);
    assert_eq!((rig.told(server).len(), rig.received(server).len()), (1, 1));
}

#[test]
fn a_revoke_stops_speech_at_once_and_leaves_others_two_seconds() {
    let (mut rig, gateway, server) = call(sdp(5000, ""));
    stream(&mut rig, gateway, VOICE, 20);
    rig.say(server, Kind::Granted);
    rig.forget();
    rig.say(server, Kind::Revoke);
    rig.say(server, Kind::Idle);
    rig.say(server, Kind::Idle);
    stream(&mut rig, gateway, VOICE, 2000);
    assert_eq!(rig.told(server), ["Release"]);
    stream(&mut rig, gateway, VOICE, 20);
    assert_eq!(rig.told(server), ["Request"]);
    assert!(rig.received(server).is_empty());
}

#[test]
fn without_floor_control_both_talk_at_once() {
    let (mut rig, gateway, server) = call(speech_only(5000));
    stream(&mut rig, gateway, QUIET, 20);
    stream(&mut rig, server, VOICE, 20);
    assert_eq!([rig.received(server), rig.received(gateway)], [[rtp(97, 0, QUIET)], [rtp(97, 0, VOICE)]]);
}

#[test]
fn a_client_and_an_octet_aligned_phone_take_turns_through_a_session() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Private, 0);
    let alice = rig.join(session, user("alice"), QUEUEING);
    let (radio, offer) = rig.plane.add_participant(session, user("radio"), None).unwrap();
    let legs =
        signalled(offer, |offer| rig.plane.open_bridge(BridgeSide::Mcptt, Some(offer), true, false)).unwrap();
    let offer = text(legs.offer);
    assert!(
        offer.contains(" 97 96\r\n") && offer.contains("a=fmtp:96 octet-align=1") && !offer.contains("MCPTT")
    );
    let reply = aligned(speech_only(3000)).replace("97", "96");
    signalled(&reply, |answer| rig.plane.take_answer(legs.callee, answer)).unwrap();
    signalled(legs.answer, |answer| rig.plane.take_answer(radio, answer)).unwrap();
    rig.plane.connect(legs.caller);
    rig.plane.connect(radio);
    let phone = Party::new(reply, offer);
    rig.send(phone, &rtp(96, 1, VOICE));
    rig.wait(600);
    rig.say(alice, Kind::Request);
    rig.send(alice, &rtp(97, 2, VOICE_EFFICIENT));
    assert_eq!(rig.told(alice), ["Idle", "Taken radio", "Idle", "Granted"]);
    assert_eq!(
        [rig.received(alice), rig.received(phone)],
        [[rtp(97, 1, VOICE_EFFICIENT)], [rtp(96, 2, VOICE)]]
    );
}
