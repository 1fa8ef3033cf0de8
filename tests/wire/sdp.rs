use mcpttd::internals::media::acceptable;
use mcpttd::wire::sdp::Sdp;

use crate::allocations;

#[test]
fn parsing_and_judging_an_offer_allocates_nothing() {
    let offer = b"v=0\r\no=- 1 1 IN IP6 ::1\r\ns=-\r\nc=IN IP6 ::1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 97\r\n\
        a=rtpmap:97 AMR-WB/16000\r\na=fmtp:97 mode-set=0,1\r\nm=application 4002 udp MCPTT\r\n";
    assert_eq!(allocations::count(|| assert!(acceptable(&Sdp::parse(offer).unwrap()))), 0);
}
