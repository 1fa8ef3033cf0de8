//! Steps 13 c iv B and 23 of TS 24.379 10.1.2.4.1.1: what signalling does to floor control (TS 24.380).

use mcpttd::internals::floor::{FloorField, Kind, Packets};

use super::scene::*;

/// 8.2.3.15.
const NORMAL_CALL: u16 = 0x8000;
const EMERGENCY_CALL: u16 = 0x1000;
const IMMINENT_PERIL_CALL: u16 = 0x0800;

/// A field of the latest floor message of that kind since the last look.
#[track_caller]
fn field(member: &Peer, kind: Kind, field: FloorField) -> u16 {
    let packets = member.take_floor();
    let Some(packet) = packets.iter().rfind(|packet| packet.floor_kind() == Some(kind)) else {
        panic!(
            "no {kind:?} among {:?}",
            packets.iter().map(|packet| packet.floor_kind()).collect::<Vec<_>>()
        );
    };
    Packets::parse(&packet.bytes).and_then(|mut packets| packets.next()?.number(field)).expect("the field")
}

#[track_caller]
fn call_type(member: &Peer, kind: Kind) -> u16 {
    field(member, kind, FloorField::Indicator) & (NORMAL_CALL | EMERGENCY_CALL | IMMINENT_PERIL_CALL)
}

fn talker(scene: &Scene) -> Option<String> {
    scene.fire().talker.map(|user| name_in(user.as_str()).into())
}

fn asking_for_the_floor(member: &Peer, request: Message) -> Message {
    request.with_sdp(member.sdp().replace("mc_queueing", "mc_queueing;mc_implicit_request"))
}

fn without_grace() -> Site {
    fire().set("floor.t3", "'0s'")
}

#[test]
fn an_emergency_caller_with_an_implicit_request_is_heard_by_those_who_are_called_in() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.call(asking_for_the_floor(&alice, alice.joining(emergency())));
        assert_eq!(call_type(&alice, Kind::Granted), EMERGENCY_CALL);
        assert_eq!(call_type(&bob, Kind::Taken), EMERGENCY_CALL);
        alice.speak(&call, b"mayday");
        assert_eq!(bob.take_speech().iter().map(|packet| packet.payload()).collect::<Vec<_>>(), [b"mayday"]);
    });
}

#[test]
fn an_emergency_talker_pre_empts_an_ordinary_one() {
    play(without_grace(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        let (bobs, carols) = (bob.join(Info::new()), carol.join(Info::new()));
        bob.send_floor(&bobs, Kind::Request);
        assert_eq!(call_type(&bob, Kind::Granted), NORMAL_CALL);
        let call = alice.join(emergency());
        carol.send_floor(&carols, Kind::Request);
        assert_eq!(talker(scene).as_deref(), Some("bob"), "the group's state gives nobody else a rank");

        alice.send_floor(&call, Kind::Request);
        assert_eq!(field(&bob, Kind::Revoke, FloorField::RejectCause), 4, "8.2.10.2: pre-empted");
        assert_eq!(call_type(&alice, Kind::Granted), EMERGENCY_CALL);
    });
}

#[test]
fn an_upgrade_asks_for_the_floor_with_its_new_rank() {
    play(without_grace(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        let [alices, bobs, carols] = [&alice, &bob, &carol].map(|member| member.join(Info::new()));
        carol.send_floor(&carols, Kind::Request);
        let upgrade = |member: &Peer, call, info| {
            let ok = member.ask_in(call, asking_for_the_floor(member, member.changing(info)));
            assert!(ok.sdp().expect("an answer").contains("mc_implicit_request"));
        };
        upgrade(&bob, &bobs, peril());
        assert_eq!(call_type(&bob, Kind::Granted), IMMINENT_PERIL_CALL);
        upgrade(&alice, &alices, emergency());
        assert_eq!(call_type(&alice, Kind::Granted), EMERGENCY_CALL);
        assert_eq!(talker(scene).as_deref(), Some("alice"));
    });
}

#[test]
fn a_cancellation_takes_the_rank_away() {
    play(without_grace(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let (bobs, call) = (bob.join(Info::new()), alice.join(emergency()));
        alice.change(&call, no_emergency());
        bob.send_floor(&bobs, Kind::Request);
        assert_eq!(call_type(&bob, Kind::Granted), NORMAL_CALL);
        alice.send_floor(&call, Kind::Request);
        assert_eq!(talker(scene).as_deref(), Some("bob"));
    });
}

#[test]
fn a_talker_who_leaves_frees_the_floor_and_a_listener_never_gets_it() {
    play(fire_with(&format!("receive_only = ['{}']", id("carol"))), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        let [alices, _, carols] = [&alice, &bob, &carol].map(|member| member.join(Info::new()));
        alice.send_floor(&alices, Kind::Request);
        assert_eq!(call_type(&bob, Kind::Taken), NORMAL_CALL);
        alice.hang_up(&alices);
        assert_eq!(call_type(&bob, Kind::Idle), NORMAL_CALL);
        carol.send_floor(&carols, Kind::Request);
        assert_eq!(field(&carol, Kind::Deny, FloorField::RejectCause), 5, "8.2.6.2: receive only");
    });
}

#[test]
fn a_group_without_queueing_denies_a_request_for_a_taken_floor() {
    play(fire_with("queueing = false"), |scene| {
        let [alice, bob, ..] = scene.clients();
        let [alices, bobs] = [&alice, &bob].map(|member| member.join(Info::new()));
        assert!(!bobs.sdp().expect("an answer").contains("mc_queueing"));
        alice.send_floor(&alices, Kind::Request);
        assert_eq!(call_type(&alice, Kind::Granted), NORMAL_CALL);
        bob.send_floor(&bobs, Kind::Request);
        assert_eq!(field(&bob, Kind::Deny, FloorField::RejectCause), 1, "8.2.6.2: another has permission");
    });
}

/// RFC 4867 4.3 and 4.4: no mode request, a comfort noise frame and a frame without data.
const BANDWIDTH_EFFICIENT: &[u8] = &[0b1111_1100, 0b1101_1111, 1, 2, 3, 4, 5];
const OCTET_ALIGNED: &[u8] = &[0xf0, 0b1100_1100, 0b0111_1100, 1, 2, 3, 4, 5];

fn octet_aligned(member: &Peer) -> String {
    member.sdp().replace("16000\r\n", "16000\r\na=fmtp:97 octet-align=1\r\n")
}

fn payloads(member: &Peer) -> Vec<Vec<u8>> {
    member.take_speech().iter().map(|packet| packet.payload().to_vec()).collect()
}

#[test]
fn an_invitee_who_answers_with_the_other_packing_stays_and_hears() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        let canned = octet_aligned(&bob);
        bob.answer_with(move |request| match canned.clone() {
            canned if request.is("INVITE") => Answer::AcceptWith(Box::new(|ok| ok.with_sdp(canned))),
            _ => Answer::Accept,
        });
        let call = alice.call(asking_for_the_floor(&alice, alice.joining(emergency())));
        assert_eq!(call_type(&bob, Kind::Taken), EMERGENCY_CALL);
        alice.speak(&call, BANDWIDTH_EFFICIENT);
        alice.speak(&call, b"ciphertext");
        assert_eq!(payloads(&bob), [OCTET_ALIGNED, &b"ciphertext"[..]]);
        assert_eq!(payloads(&carol), [BANDWIDTH_EFFICIENT, &b"ciphertext"[..]]);
    });
}

#[test]
fn only_an_emergency_gets_a_caller_with_the_other_packing_in() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        bob.join(Info::new());
        let joining = |info| alice.joining(info).with_sdp(octet_aligned(&alice));
        assert_eq!(alice.ask(joining(Info::new())).status, 488);
        let call = alice.call(joining(emergency()));
        alice.send_floor(&call, Kind::Request);
        assert_eq!(call_type(&alice, Kind::Granted), EMERGENCY_CALL);
        alice.speak(&call, OCTET_ALIGNED);
        assert_eq!(payloads(&bob), [BANDWIDTH_EFFICIENT]);
    });
}

#[test]
fn a_caller_and_an_invitee_behind_a_nat_talk_and_hear() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let private = |member: &Peer, port| {
            let outside = member.speech_address();
            member
                .sdp()
                .replace(&outside.ip().to_string(), "127.9.9.9")
                .replace(&outside.port().to_string(), port)
        };
        let canned = private(&bob, "4000");
        bob.answer_with(move |request| match canned.clone() {
            canned if request.is("INVITE") => Answer::AcceptWith(Box::new(|ok| ok.with_sdp(canned))),
            _ => Answer::Accept,
        });
        let call = alice.call(alice.joining(emergency()).with_sdp(private(&alice, "5000")));
        let invite = bob.expect("INVITE");
        bob.send_media(bob.speech_address(), invite.speech_address().unwrap(), b"");
        bob.send_media(bob.floor_address(), invite.floor_address().unwrap(), b"");
        alice.send_floor(&call, Kind::Request);
        assert_eq!([call_type(&alice, Kind::Granted), call_type(&bob, Kind::Taken)], [EMERGENCY_CALL; 2]);
        alice.speak(&call, b"mayday");
        assert_eq!(payloads(&bob), [b"mayday"]);
    });
}
