//! The participating function's relay, and datagrams between our own ports.

use std::sync::Arc;

use crate::rig::*;

fn open(rig: &mut Rig, offer: impl AsRef<[u8]>) -> (AnchorId, Vec<u8>) {
    signalled(offer, |offer| rig.plane.open_anchor(Side::Client, offer, false)).unwrap()
}

fn answer(rig: &mut Rig, anchor: AnchorId, from: Side, sdp: impl AsRef<[u8]>) -> Vec<u8> {
    signalled(sdp, |answer| rig.plane.anchor_answer(anchor, from, answer)).unwrap()
}

fn call(rig: &mut Rig) -> (AnchorId, Party, Party) {
    let (anchor, offer) = open(rig, sdp(4000, ""));
    let answer = answer(rig, anchor, Side::Network, sdp(5000, ""));
    (anchor, Party::new(sdp(4000, ""), answer), Party::new(sdp(5000, ""), offer))
}

#[test]
fn only_addresses_and_ports_are_rewritten() {
    let describe = |ip: &str, speech: u16, video: u16, ice: &str| {
        let head = format!("v=0\no=alice 12 34 IN IP4 {ip}\nc=IN IP4 {ip}\r\ns=");
        let tail = format!(
            "\nt=0 0\na=key-mgmt:mikey AQID\nm=video {video} RTP/AVP 31\nm=audio {speech} RTP/AVP 97 0\nc=IN IP4 {ip}\n\
             {ice}a=rtpmap:97 amr-wb/16000/1\na=rtcp-mux\na=x-odd:  1 \ni=speech\n\
             m=application {} UDP MCPTT\na=fmtp:MCPTT mc_queing:mc_granted",
            speech + 2
        );
        [head.as_bytes(), b"\xe9t\xe9", tail.as_bytes()].concat()
    };
    let mut rig = Rig::configured("[media]\nbind = \"0.0.0.0\"\nadvertise = \"127.0.0.7\"\n");
    let ice = "a=rtcp:4001\na=candidate:1 1 UDP 1 127.0.0.1 4000 typ host\n";
    let (_, offer) = open(&mut rig, describe("127.0.0.1", 4000, 4008, ice));
    assert_eq!(offer, describe("127.0.0.7", speech_address(&offer).port(), 0, ""));
}

#[test]
fn speech_and_floor_packets_pass_unchanged_both_ways() {
    let mut rig = Rig::new();
    let (anchor, client, network) = call(&mut rig);
    let (speech, floor) = (rtp(104, 1, b"speech"), message(Kind::Granted, |m| _ = m.require_ack()));
    for (from, to) in [(client, network), (network, client)] {
        rig.send(from, &speech);
        rig.send(from.floor(), &floor);
        rig.send(from.from("127.0.0.1:7000"), &speech);
        rig.send(from, b"junk");
        assert_eq!([rig.received(to), rig.received(to.floor())], [[speech.clone()], [floor.clone()]]);
    }
    rig.plane.close_anchor(anchor);
    rig.assert_nothing_left();
}

#[test]
fn a_grant_that_overtakes_the_answer_is_not_lost() {
    let mut rig = Rig::new();
    let (anchor, offer) = open(&mut rig, sdp(4000, ""));
    let network = Party::new(sdp(5000, ""), offer);
    rig.say(network, Kind::Granted);
    rig.say(network.from("127.0.0.1:7000"), Kind::Idle);
    let client = Party::new(sdp(4000, ""), answer(&mut rig, anchor, Side::Network, sdp(5000, "")));
    assert_eq!(rig.told(client), ["Granted"]);
    assert_eq!(rig.counters.wrong_source.get(), 1);
}

#[test]
fn a_re_offer_from_either_side_moves_media_only_when_answered() {
    for side in [Side::Client, Side::Network] {
        let mut rig = Rig::new();
        let (anchor, client, network) = call(&mut rig);
        let (mover, other) = if side == Side::Client { (client, network) } else { (network, client) };
        for refused in [true, false] {
            let offer =
                signalled(sdp(6000, ""), |offer| rig.plane.anchor_offer(anchor, side, offer)).unwrap();
            assert_eq!(speech_address(offer).port(), other.server_port);
            if refused {
                rig.plane.anchor_rollback(anchor, side);
            }
            answer(&mut rig, anchor, side.other(), sdp(other.at.port(), ""));
            rig.talk(other);
            let heard = [mover, mover.from("127.0.0.1:6000")].map(|at| rig.received(at).len());
            assert_eq!(heard, if refused { [1, 0] } else { [0, 1] });
        }
    }
}

#[test]
fn an_anchor_reaches_a_session_on_another_core_without_the_kernel() {
    let directory = directory("");
    let map = Arc::new(PortMap::new(&directory.settings.media, 2));
    let [mut first, mut second] = [0, 1].map(|core| Rig::on_core(&directory, map.clone(), core, 1000));
    let (session, [alice, ..]) = second.busy_group("");
    let (anchor, offer) = open(&mut first, sdp(9000, ""));
    let (dave, ours) = second.add(session, user("dave"), &text(offer)).unwrap();
    let client = Party::new(sdp(9000, ""), answer(&mut first, anchor, Side::Network, ours));
    second.plane.connect(dave.leg);
    second.talk(alice);
    while let Some((core, datagram)) = second.plane.next_handoff() {
        assert_eq!(core, CoreId(0));
        first.plane.receive_local(first.now, datagram);
    }
    assert!(second.received(dave).is_empty());
    assert_eq!(first.told(client), ["Taken alice"]);
    assert_eq!(first.received(client), [rtp(97, 1, b"speech")]);
}

#[test]
fn a_loop_through_our_own_ports_ends() {
    let mut rig = Rig::new();
    let (anchor, client, network) = call(&mut rig);
    let moved = sdp(network.server_port, "");
    signalled(&moved, |offer| rig.plane.anchor_offer(anchor, Side::Client, offer)).unwrap();
    answer(&mut rig, anchor, Side::Network, sdp(client.server_port, ""));
    rig.talk(Party { at: speech_address(moved), ..client });
    assert_eq!((rig.settle(), rig.counters.looped.get()), (None, 1));
    assert!(rig.mail.is_empty());
}
