//! A stream gives the same messages however it is split. The first four bytes are the sizes of the reads.

#![no_main]

use std::ops::Range;

use mcpttd::wire::sip::{Frame, Framer, HeaderSlots, Message, ParseError};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((reads, stream)) = bytes.split_first_chunk::<4>() else { return };
    let whole = read(stream, [stream.len()].into_iter());
    assert_eq!(read(stream, reads.iter().map(|size| 1 + usize::from(*size)).cycle()), whole);
    assert_eq!(read(stream, std::iter::repeat(1)), whole);
    for range in whole.messages {
        let (frame, mut slots) = (&stream[range], HeaderSlots::new());
        match Message::parse(frame, &mut slots) {
            Ok(message) => assert_eq!(message.body().as_ptr_range().end, frame.as_ptr_range().end),
            Err(error) => assert_ne!(error, ParseError::Incomplete),
        }
    }
});

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    messages: Vec<Range<usize>>,
    pings: usize,
    error: Option<ParseError>,
}

fn read(stream: &[u8], mut reads: impl Iterator<Item = usize>) -> Outcome {
    let (mut framer, mut outcome, mut start, mut end) = (Framer::default(), Outcome::default(), 0, 0);
    loop {
        match framer.next(&stream[start..end]) {
            Ok(Frame::Incomplete) if end == stream.len() => return outcome,
            Ok(Frame::Incomplete) => end = stream.len().min(end + reads.next().expect("enough reads")),
            Ok(Frame::KeepAlive { length, ping }) => {
                outcome.pings += usize::from(ping);
                start += length;
            }
            Ok(Frame::Message { length }) => {
                outcome.messages.push(start..start + length);
                start += length;
            }
            Err(error) => return Outcome { error: Some(error), ..outcome },
        }
    }
}
