//! Messages and keep-alives on a stream.

use mcpttd::wire::sip::{Frame, Framer, MAX_MESSAGE_BYTES, ParseError, frame};
use proptest::prelude::*;

use super::seeded;

const PING: &str = "\r\n\r\n";
const EMPTY: &str = "SIP/2.0 200 OK\r\ns: a\r\n l: 9\r\nCONTENT-length :\r\n 0\r\n\r\n";
const LOOKS_LIKE_PINGS: &str = "INFO sip:b@example.com SIP/2.0\r\nl: 8\r\n\r\n\r\n\r\n\r\n\r\n";

/// The messages and pings that a connection sees, given its reads.
fn received<'a>(reads: impl IntoIterator<Item = &'a [u8]>) -> Result<Vec<String>, ParseError> {
    let (mut framer, mut buffer, mut seen) = (Framer::default(), Vec::new(), Vec::new());
    for read in reads {
        buffer.extend_from_slice(read);
        loop {
            match framer.next(&buffer)? {
                Frame::Incomplete => break,
                Frame::KeepAlive { length, ping } => {
                    buffer.drain(..length);
                    seen.extend(ping.then(|| PING.to_owned()));
                }
                Frame::Message { length } => seen.push(buffer.drain(..length).map(char::from).collect()),
            }
        }
    }
    assert_eq!(buffer, b"");
    Ok(seen)
}

#[test]
fn a_stream_split_at_any_two_places_loses_nothing() {
    let stream = [PING, LOOKS_LIKE_PINGS, "\r\n", EMPTY, "\r\n", EMPTY, PING].concat().into_bytes();
    for second in 0..=stream.len() {
        for first in 0..=second {
            let reads = [&stream[..first], &stream[first..second], &stream[second..]];
            assert_eq!(received(reads).unwrap(), [PING, LOOKS_LIKE_PINGS, EMPTY, EMPTY, PING]);
        }
    }
}

#[test]
fn one_line_end_is_a_pong_and_two_are_a_ping() {
    assert_eq!(frame(b"\r\n"), Ok(Frame::KeepAlive { length: 2, ping: false }));
    assert_eq!(frame(b"\r\n\r\nBYE"), Ok(Frame::KeepAlive { length: 4, ping: true }));
}

#[test]
fn a_message_without_a_certain_end_is_an_error() {
    for (rest, expected) in [
        ("s: a\r\n\r\n", ParseError::MissingContentLength),
        ("l: 1\r\nl: 2\r\n\r\n", ParseError::ConflictingContentLength),
        ("l: x\r\n\r\n", ParseError::BadContentLength),
        ("l: 0\n\n", ParseError::BareLineEnd),
        ("l: 65535\r\n\r\n", ParseError::TooLarge),
        ("l: 99999999999999999999999\r\n\r\n", ParseError::TooLarge),
    ] {
        assert_eq!(frame(format!("SIP/2.0 200 OK\r\n{rest}").as_bytes()), Err(expected), "{rest:?}");
    }
}

#[test]
fn the_largest_head_may_come_a_byte_at_a_time() {
    let of_size = |size: usize| format!("SIP/2.0 200 {}\r\nl: 0\r\n\r\n", "x".repeat(size - 22));
    let largest = of_size(MAX_MESSAGE_BYTES);
    assert_eq!(received(largest.as_bytes().chunks(1)), Ok(vec![largest.clone()]));
    assert_eq!(received(of_size(MAX_MESSAGE_BYTES + 1).as_bytes().chunks(1)), Err(ParseError::TooLarge));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_sequence_survives_any_read_size(
        sent in prop::collection::vec(prop::sample::select(&[PING, EMPTY, LOOKS_LIKE_PINGS][..]), 0..12),
        read_size in 1..200_usize,
    ) {
        prop_assert_eq!(received(sent.concat().as_bytes().chunks(read_size)).unwrap(), sent);
    }
}
