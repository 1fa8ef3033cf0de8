//! Offer and answer in a session.

use crate::rig::*;

fn parsed(text: &str) -> Sdp<'_> {
    Sdp::parse(text.as_bytes()).unwrap()
}

fn version(sdp: &str) -> u32 {
    sdp.lines().nth(1).unwrap().split(' ').nth(2).unwrap().parse().unwrap()
}

fn media_sections(sdp: &str) -> &str {
    &sdp[sdp.find("m=").unwrap()..]
}

#[test]
fn an_answer_keeps_the_order_the_format_and_only_what_was_offered() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let offer = "v=0\nc=IN IP4 127.0.0.1\nm=application 4002 UDP MCPTT\n\
        a=fmtp:MCPTT mc_queueing:mc_priority=200:mc_granted:mc_unknown\nm=video 4004 RTP/AVP 31 32\n\
        m=audio 4000 RTP/AVP 8 104\na=rtpmap:104 AMR-WB/16000/1\na=fmtp:104 mode-set=1,2; octet-align=1\n\
        a=ptime:20\na=sendonly\n";
    let (alice, answer) = rig.add(session, user("alice"), offer).unwrap();
    let (speech, floor) = (alice.party.server_port, alice.party.floor().server_port);
    let expected = format!(
        "m=application {floor} udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=9\r\nm=video 0 RTP/AVP 31 32\r\n\
         m=audio {speech} RTP/AVP 104\r\ni=speech\r\na=rtpmap:104 AMR-WB/16000\r\n\
         a=fmtp:104 octet-align=1;mode-set=1,2\r\na=ptime:20\r\na=recvonly\r\n"
    );
    assert_eq!(media_sections(&answer), expected);
    assert_eq!(speech % 2, 0);
}

#[test]
fn later_legs_must_share_the_packing_and_a_mode() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let mut answer_to = |offer: String| rig.add(session, user("a"), &offer).map(|(_, answer)| answer);
    answer_to(with_fmtp(&sdp(4000, ""), "octet-align=1;mode-set=0,1,2")).unwrap();
    for unfit in ["octet-align=0", "octet-align=1;mode-set=8", "octet-align=1;crc=1"] {
        assert_eq!(answer_to(with_fmtp(&sdp(4004, ""), unfit)), Err(MediaError::NotAcceptable), "{unfit}");
    }
    let both = sdp(4004, "")
        .replace("AVP 97\r\n", "AVP 97 98\r\na=rtpmap:98 AMR-WB/16000\r\na=fmtp:98 octet-align=1\r\n");
    assert!(answer_to(both).unwrap().contains("a=fmtp:98 octet-align=1;mode-set=0,1,2\r\n"));
    assert!(
        answer_to(with_fmtp(&sdp(4008, ""), "octet-align=1;mode-set=2")).unwrap().contains("mode-set=2\r\n")
    );
}

#[test]
fn an_invitee_is_offered_the_callers_speech_and_key_and_its_own_priority() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Private, 0);
    let offer = with_fmtp(&sdp(4000, ""), "octet-align=1;max-red=0")
        .replace("t=0 0", "t=0 0\r\na=key-mgmt:mikey AQID");
    let (alice, answer) = rig.add(session, user("alice"), &offer).unwrap();
    let (bob, offer) =
        rig.plane.add_participant(session, Participant { priority: 4, ..user("bob") }, None).unwrap();
    let offer = text(offer);
    for line in [
        "a=key-mgmt:mikey AQID",
        "a=fmtp:97 octet-align=1;max-red=0",
        "a=fmtp:MCPTT mc_queueing;mc_priority=4",
    ] {
        assert!(offer.lines().any(|own| own == line), "{line} in {offer}");
    }
    assert!(!answer.contains("key-mgmt"));
    assert_eq!(
        signalled(sdp(5000, "").replace("RTP/AVP", "RTP/SAVP"), |answer| rig.plane.take_answer(bob, answer)),
        Err(MediaError::NotAcceptable)
    );
    let reply = with_fmtp(&sdp(5000, ""), "octet-align=1\r\na=key-mgmt:mikey BAUG");
    signalled(reply, |answer| rig.plane.take_answer(bob, answer)).unwrap();
    assert!(text(rig.plane.current_sdp(alice.leg).unwrap()).contains("a=key-mgmt:mikey BAUG\r\n"));
}

#[test]
fn an_invitee_who_answered_with_the_other_packing_may_offer_it_again() {
    let mut rig = Rig::new();
    let (session, _) = rig.group("");
    let (dave, _) = rig.plane.add_participant(session, user("dave"), None).unwrap();
    let canned = with_fmtp(&sdp(5000, ""), "octet-align=1");
    signalled(&canned, |answer| rig.plane.take_answer(dave, answer)).unwrap();
    let answer = signalled(&canned, |offer| rig.plane.answer_offer(dave, offer)).unwrap();
    assert!(text(answer).contains("octet-align=1"));
}

#[test]
fn the_version_rises_only_when_the_description_changes() {
    let mut rig = Rig::new();
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let (alice, first) = rig.add(session, user("alice"), &sdp(4000, QUEUEING)).unwrap();
    let mut reoffer =
        |offer| text(signalled(offer, |offer| rig.plane.answer_offer(alice.leg, offer)).unwrap());
    assert_eq!(reoffer(sdp(5000, QUEUEING)), first);
    let changed = reoffer(sdp(5000, ""));
    assert_eq!((version(&changed), speech_address(&changed)), (version(&first) + 1, speech_address(&first)));
    assert_eq!(text(rig.plane.make_offer(alice.leg).unwrap()), changed);
}

#[test]
fn an_accepted_re_offer_moves_the_media_and_a_refused_one_does_not() {
    let mut rig = Rig::new();
    let (_, [alice, bob, _]) = rig.busy_group("");
    let unfit = with_fmtp(&sdp(6000, ""), "octet-align=1");
    assert_eq!(
        signalled(unfit, |offer| rig.plane.answer_offer(bob.leg, offer)),
        Err(MediaError::NotAcceptable)
    );
    rig.talk(alice);
    signalled(sdp(6000, ""), |offer| rig.plane.answer_offer(bob.leg, offer)).unwrap();
    rig.talk(alice);
    assert_eq!((rig.received(bob).len(), rig.received(bob.party.from("127.0.0.1:6000")).len()), (1, 1));
}

#[test]
fn ipv6_is_advertised_and_served() {
    let mut rig = Rig::configured("[media]\nbind = \"::1\"\n");
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let (alice, answer) =
        rig.add(session, user("alice"), &sdp(4000, "").replace("IP4 127.0.0.1", "IP6 ::1")).unwrap();
    rig.plane.connect(alice.leg);
    assert!(answer.contains("\r\nc=IN IP6 ::1\r\n"));
    assert_eq!(rig.told(alice), ["Idle"]);
}

#[test]
fn offers_are_judged_by_codec_and_floor_stream() {
    assert!(acceptable(&parsed(&speech_only(4000))));
    assert!(!acceptable(&parsed(&sdp(4000, "").replace("AMR-WB/16000", "PCMU/8000"))));
    let offers = [sdp(4000, ""), sdp(4000, "mc_no_floor_ctrl"), speech_only(4000)];
    assert_eq!(offers.map(|offer| has_floor_control(&parsed(&offer))), [true, false, false]);
}

#[test]
fn same_media_ignores_addresses_and_numbers() {
    let existing = sdp(4000, QUEUEING);
    let matches = |offer: String| same_media(&parsed(&offer), &parsed(&existing));
    assert!(matches(sdp(5000, "").replace("97", "104").replace("127.0.0.1", "127.0.0.2")));
    assert!(!matches(speech_only(4000)));
    assert!(!matches(sdp(4000, "").replace("RTP/AVP", "RTP/SAVP")));
    assert!(!matches(with_fmtp(&sdp(4000, ""), "octet-align=1")));
}
