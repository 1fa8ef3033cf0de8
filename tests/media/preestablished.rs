//! TS 24.380 9.3.

use mcpttd::internals::floor::{DisconnectCause, SessionType};

use crate::rig::*;

const TAG: u64 = 5;

pub fn chat() -> Connect<'static> {
    Connect {
        session_type: SessionType::Chat,
        session: "sip:s@b",
        group: Some("sip:g@b"),
        ..Connect::default()
    }
}

pub fn open(rig: &mut Rig) -> Client {
    let offer = sdp(3000, QUEUEING);
    let (leg, answer) = signalled(&offer, |offer| rig.plane.open_preestablished(offer, TAG)).unwrap();
    Client { leg, party: Party::new(offer, answer) }
}

pub fn attach(rig: &mut Rig, client: Client) -> Client {
    let offer = sdp(5000, "mc_queueing;mc_priority=20").replace("97", "104");
    let (leg, answer) = signalled(&offer, |offer| rig.plane.attach(client.leg, offer, false)).unwrap();
    assert!(answer.ends_with(b"mc_queueing;mc_priority=9\r\n"));
    Client { leg, party: Party::new(offer, answer) }
}

fn acknowledge(rig: &mut Rig, client: Client, reason: u16) {
    rig.send(
        client.party.floor(),
        &message(Kind::Acknowledge, |m| _ = m.number(CallField::ReasonCode, reason)),
    );
}

fn connecting() -> (Rig, Client, Client) {
    let mut rig = Rig::new();
    let client = open(&mut rig);
    let upstream = attach(&mut rig, client);
    rig.plane.send_connect(client.leg, chat());
    (rig, client, upstream)
}

#[test]
fn the_session_outlives_its_calls_and_relays_only_during_them() {
    let mut rig = Rig::new();
    let client = open(&mut rig);
    for _ in 0..2 {
        let upstream = attach(&mut rig, client);
        rig.talk(client);
        rig.say(client, Kind::Request);
        rig.send(upstream, &rtp(104, 2, b"reply"));
        rig.say(upstream, Kind::Granted);
        assert_eq!(
            [rig.received(upstream), rig.received(client)],
            [[rtp(104, 1, b"speech")], [rtp(97, 2, b"reply")]]
        );
        assert_eq!([rig.told(upstream), rig.told(client)], [["Request"], ["Granted"]]);
        rig.plane.remove(upstream.leg);
        rig.talk(client);
        rig.talk(upstream);
        rig.wait(10_000);
        assert!(rig.mail.values().all(Vec::is_empty));
    }
    attach(&mut rig, client);
    rig.plane.send_connect(client.leg, chat());
    rig.plane.remove(client.leg);
    rig.assert_nothing_left();
}

#[test]
fn connect_names_the_call_and_is_repeated_until_accepted() {
    let (mut rig, client, upstream) = connecting();
    let connect = rig.told_once(client);
    assert_eq!(connect[..4], *b"\x90\xcc\x00\x09");
    assert_eq!(connect[8..], *b"MCPC\x01\x08\x04sip:s@b\0\0\x03\x07sip:g@b\0\0\0\x00\x02\x01\x02");
    rig.wait(2000);
    acknowledge(&mut rig, client, 0);
    acknowledge(&mut rig, client, 0);
    rig.wait(10_000);
    assert_eq!(rig.told(client), ["Connect"]);
    assert_eq!(rig.told(upstream), NOTHING);
    assert_eq!(rig.events(), [MediaEvent::Connected { client: client.leg, tag: TAG }]);
}

#[test]
fn an_unanswered_connect_fails_after_c55_sends() {
    let (mut rig, client, _) = connecting();
    rig.wait(6000);
    assert_eq!(rig.told(client), ["Connect"; 3]);
    assert_eq!(rig.events(), [MediaEvent::ConnectFailed { client: client.leg, tag: TAG, reason: None }]);
    assert_eq!((rig.plane.tables().legs, rig.plane.tables().timers), (1, 0));
}

#[test]
fn a_refused_connect_is_followed_by_disconnect() {
    let (mut rig, client, _) = connecting();
    acknowledge(&mut rig, client, 1);
    assert_eq!(rig.events(), [MediaEvent::ConnectFailed { client: client.leg, tag: TAG, reason: Some(1) }]);
    acknowledge(&mut rig, client, 0);
    rig.wait(10_000);
    assert_eq!(rig.told(client), ["Connect", "Disconnect"]);
    assert_eq!(rig.events(), [MediaEvent::Disconnected { client: client.leg, tag: TAG }]);
}

#[test]
fn disconnect_stops_connect_and_is_given_up_after_c56_sends() {
    let (mut rig, client, _) = connecting();
    rig.forget();
    rig.plane.send_disconnect(client.leg, Some(DisconnectCause::Inactivity));
    assert_eq!(rig.told_once(client)[8..], *b"MCPC\x01\x08\x04sip:s@b\0\0\x07\x02\x00\x04");
    rig.wait(6000);
    assert_eq!(rig.told(client), ["Disconnect"; 2]);
    assert_eq!(rig.events(), [MediaEvent::Disconnected { client: client.leg, tag: TAG }]);
}

#[test]
fn a_referred_call_reaches_a_session_of_this_core_in_memory() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.group("");
    let client = open(&mut rig);
    let wishes = sdp(3000, "mc_implicit_request");
    let (upstream, offer) =
        signalled(wishes, |wishes| rig.plane.attach_offering(client.leg, Some(wishes.sdp), false)).unwrap();
    let (dave, answer) =
        rig.add(session, Participant { starts_call: true, ..user("dave") }, &text(offer)).unwrap();
    rig.plane.connect(dave.leg);
    rig.settle();
    signalled(answer, |answer| rig.plane.take_answer(upstream, answer)).unwrap();
    rig.plane.send_connect(client.leg, chat());
    rig.talk(client);
    assert_eq!(rig.told(client), ["Connect", "Granted"]);
    assert_eq!((rig.told(alice).len(), rig.received(alice).len()), (1, 1));
    assert!(rig.mail.keys().all(|to| !rig.sockets.borrow().bound.contains(&to.port())));
}

#[test]
fn a_call_in_another_packing_is_not_attached() {
    let mut rig = Rig::new();
    let client = open(&mut rig);
    let offer = with_fmtp(&sdp(5000, ""), "octet-align=1");
    assert_eq!(
        signalled(offer, |offer| rig.plane.attach(client.leg, offer, false)),
        Err(MediaError::NotAcceptable)
    );
}
