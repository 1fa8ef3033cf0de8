//! A multipart body. The first line is the value of its Content-Type.

#![no_main]

use std::hint::black_box;

use mcpttd::wire::multipart::{MAX_PARTS, Multipart, header_fields, media_type_is};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(end) = bytes.iter().position(|byte| *byte == b'\n') else { return };
    let (Ok(content_type), body) = (str::from_utf8(&bytes[..end]), &bytes[end + 1..]) else { return };
    let Ok(parts) = Multipart::parse(content_type, body) else { return };
    let mut read_up_to = body.as_ptr();
    for (index, part) in parts.map_while(Result::ok).enumerate() {
        assert!(index < MAX_PARTS);
        for piece in [part.raw_headers.as_bytes(), part.content].into_iter().filter(|piece| !piece.is_empty())
        {
            assert!(read_up_to <= piece.as_ptr(), "parts overlap");
            read_up_to = piece.as_ptr_range().end;
        }
        // Relayed fields must end where the next one that we write begins.
        assert!(part.raw_headers.is_empty() || part.raw_headers.ends_with("\r\n"));
        if let Some(stated) = part.content_type {
            assert!(header_fields(part.raw_headers).any(|(_, value)| value == stated));
            black_box(media_type_is(stated, "application/sdp"));
        }
    }
});
