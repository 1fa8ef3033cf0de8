use super::*;

const OFFER: &str = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
    m=audio 4000 RTP/AVP 0 97 98\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n\
    a=fmtp:97 octet-align=1;mode-set=0,2\r\na=rtpmap:98 AMR-WB/16000\r\n\
    m=application 4002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5\r\n";

/// The speech port and address, its formats, and the floor parameters.
type Meaning = (u16, Option<IpAddr>, Vec<AmrFormat>, Option<FloorParameters>);

fn meaning(text: &str) -> Option<Meaning> {
    let sdp = Sdp::parse(text.as_bytes()).unwrap();
    let streams = Streams::offered(&sdp)?;
    let speech = streams.speech;
    Some((speech.port(), speech.address(), speech.amr_formats().collect(), streams.floor_parameters()))
}

#[test]
fn an_offer_is_read() {
    let (port, address, formats, floor) = meaning(OFFER).unwrap();
    assert_eq!((port, address), (4000, Some([127, 0, 0, 1].into())));
    assert_eq!(floor, Some(FloorParameters { queueing: true, priority: Some(5), ..Default::default() }));
    assert_eq!(formats[1], AmrFormat::plain(98));
    let mut written = Writer::default();
    formats[0].write(&mut written);
    assert_eq!(written.as_bytes(), b"a=rtpmap:97 AMR-WB/16000\r\na=fmtp:97 octet-align=1;mode-set=0,2\r\n");
}

#[test]
fn other_spellings_mean_the_same() {
    for (from, to) in [
        ("\r\n", "\n"),
        ("\r\n", "  \r\n\r\n"),
        ("v=0", "\r\nv=0"),
        (" ", "  "),
        ("udp MCPTT", "UDP mcptt"),
        ("AMR-WB/16000", "amr-wb/16000/1"),
        (";", "; "),
        (";mc_priority", ":mc_queing:MC_PRIORITY"),
        ("octet-align=1;mode-set=0,2", "mode-set=2, 0;crc=0;x=y;Octet-Align=1;"),
        ("4000", "4000/1"),
        ("m=application", "i=late\r\nx=unknown\r\nm=application"),
        ("m=audio", "m=video 5000 RTP/AVP 97\r\nc=IN IP4 127.0.0.9\r\nm=audio"),
        ("mc_priority=5\r\n", "mc_priority=5"),
    ] {
        assert_eq!(meaning(&OFFER.replace(from, to)), meaning(OFFER), "{from:?} as {to:?}");
    }
}

#[test]
fn an_offer_without_usable_speech_has_no_streams() {
    for (from, to) in [
        ("AMR-WB/16000", "AMR/8000"),
        ("AMR-WB/16000", "AMR-WB/16000/2"),
        ("0 97 98", "0"),
        ("4000", "0"),
        ("RTP/AVP", "TCP/RTP/AVP"),
        ("c=IN IP4 127.0.0.1\r\n", ""),
        ("c=IN IP4 127.0.0.1", "c=IN IP4 224.0.0.1/1"),
    ] {
        assert_eq!(meaning(&OFFER.replace(from, to)), None, "{from:?} as {to:?}");
    }
}

#[test]
fn each_fault_has_its_error() {
    let fault = |text: &str| Sdp::parse(text.as_bytes()).err();
    assert_eq!(fault(""), Some(Error::Version));
    assert_eq!(fault("hello\r\nv=0\r\n"), Some(Error::Version));
    assert_eq!(fault(&OFFER.replace("4000", "65536")), Some(Error::Media));
    assert_eq!(fault(&OFFER.replace("c=IN IP4 127.0.0.1", "c=IN IP4")), Some(Error::Connection));
    assert_eq!(fault(&format!("v=0\n{}", "m=audio 0 RTP/AVP 0\n".repeat(9))), Some(Error::TooManyMedia));
    assert_eq!(fault(&format!("v=0\ns={}", "x".repeat(MAX_BYTES))), Some(Error::TooLong));
}

#[test]
fn the_sections_of_a_damaged_offer_still_cover_it() {
    let mut random = crate::base::Random::from_number(4);
    for _ in 0..5000 {
        let mut text = OFFER.as_bytes().to_vec();
        for _ in 0..3 {
            let at = random.below(text.len() as u64) as usize;
            text[at] = b"\n =:/09\xff"[random.below(8) as usize];
        }
        let Ok(sdp) = Sdp::parse(&text) else { continue };
        let sections: Vec<_> = [sdp.session].into_iter().chain(sdp.media().iter().map(Media::text)).collect();
        assert_eq!(sections.concat(), text);
        if let Some(streams) = Streams::offered(&sdp) {
            assert_eq!(streams.direction(), Direction::SendReceive);
            assert!(streams.floor_parameters().is_none_or(|floor| !floor.implicit_request));
        }
    }
}
