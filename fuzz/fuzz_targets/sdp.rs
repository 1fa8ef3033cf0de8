//! A session description. The `shard` target covers the negotiation that reads it.

#![no_main]

use std::hint::black_box;

use mcpttd::wire::sdp::{MAX_MEDIA, Sdp};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(sdp) = Sdp::parse(bytes) else { return };
    assert!(sdp.media().len() <= MAX_MEDIA);
    black_box(sdp.attribute("sendonly"));
    for media in sdp.media() {
        black_box((media.address(), media.attribute("rtpmap"), media.attribute("fmtp")));
        // An answer repeats these words.
        for word in media.formats().chain([media.kind(), media.protocol()]) {
            assert!(!word.is_empty() && !word.iter().any(u8::is_ascii_whitespace));
        }
    }

    let with_bare_line_feeds: Vec<u8> = (bytes.iter().enumerate())
        .filter(|(at, _)| !bytes[*at..].starts_with(b"\r\n"))
        .map(|(_, byte)| *byte)
        .collect();
    let again = Sdp::parse(&with_bare_line_feeds).expect("the same with other line ends");
    let streams =
        |sdp: &Sdp<'_>| -> Vec<_> { sdp.media().iter().map(|it| (it.port(), it.address())).collect() };
    assert_eq!(streams(&again), streams(&sdp));
});
