//! Messages that are refused, the limits, and what is left to answer with.

use mcpttd::wire::sip::ParseError::{self, *};
use mcpttd::wire::sip::{
    HeaderName, HeaderSlots, MAX_HEADERS, MAX_MESSAGE_BYTES, Message, Method, StartLine, peek_call_id,
};

use super::parsed;

const START: &str = "BYE sip:b@example.com SIP/2.0\r\n";

fn refusal(bytes: impl AsRef<[u8]>) -> Option<ParseError> {
    Message::parse(bytes.as_ref(), &mut HeaderSlots::new()).err()
}

#[test]
fn start_lines() {
    for (line, expected) in [
        ("BYE sip:b@example.com sip/2.0", None),
        ("SIP/2.0 200", None),
        ("BYE sip:b@example.com SIP/7.0", Some(UnsupportedVersion)),
        ("BYE sip:b@example.com SIP/2.01", Some(UnsupportedVersion)),
        ("SIP/3.0 200 OK", Some(UnsupportedVersion)),
        ("GET / HTTP/1.1", Some(BadRequestLine)),
        ("BYE  sip:b@example.com SIP/2.0", Some(BadRequestLine)),
        ("BYE sip:b@example.com; lr SIP/2.0", Some(BadRequestLine)),
        ("BYE sip:b@example.com SIP/2.0 ", Some(BadRequestLine)),
        ("BYE SIP/2.0", Some(BadRequestLine)),
        ("SIP/2.0 4294967301 Big", Some(BadStatusLine)),
        ("SIP/2.0 099 Low", Some(BadStatusLine)),
        ("SIP/2.0 700 High", Some(BadStatusLine)),
        ("SIP/2.0 2é Odd", Some(BadStatusLine)),
        ("SIP/2.0 200 O\0K", Some(BareNul)),
        ("SIP/2.0 200 O\rK", Some(BareLineEnd)),
    ] {
        assert_eq!(refusal(format!("{line}\r\nl: 0\r\n\r\n")), expected, "{line:?}");
    }
}

#[test]
fn header_lines() {
    for (lines, expected) in [
        ("No colon", Some(BadHeader)),
        (": no name", Some(BadHeader)),
        ("Two words: x", Some(BadHeader)),
        (" Folded: onto the start line", Some(BadHeader)),
        ("s: a\nVia: b", Some(BareLineEnd)),
        ("s: a\rVia: b", Some(BareLineEnd)),
        ("s: a\n", Some(BareLineEnd)),
        ("s: a\0", Some(BareNul)),
        ("s: a\\\0", Some(BareNul)),
        ("s: \"a\\\\\0\"", Some(BareNul)),
        ("s: \"a\\\0\"", None),
        ("l: -1", Some(BadContentLength)),
        ("l: +0", Some(BadContentLength)),
        ("l:", Some(BadContentLength)),
        ("l: 0, 0", Some(BadContentLength)),
        ("l: 1\r\nContent-Length: 2", Some(ConflictingContentLength)),
        ("l: 2\r\nContent-Length:   002  ", None),
        ("l: 3", Some(Incomplete)),
        ("l: 18446744073709551617", Some(Incomplete)),
    ] {
        assert_eq!(refusal(format!("{START}{lines}\r\n\r\nhi")), expected, "{lines:?}");
    }
    assert_eq!(refusal([START.as_bytes(), b"s: \xff\r\n\r\n"].concat()), Some(BadUtf8));
    assert_eq!(refusal("BYE sip:b@example.com SIP/2.0\nl: 0\n\n"), Some(BareLineEnd));
}

#[test]
fn every_prefix_of_a_message_is_incomplete() {
    let message = format!("\r\n{START}s: é\r\n folded\r\nl: 2\r\n\r\nhi").into_bytes();
    for length in 0..message.len() {
        assert_eq!(refusal(&message[..length]), Some(Incomplete), "{length}");
    }
    assert_eq!(parsed(&message).body(), b"hi");
}

#[test]
fn without_content_length_the_body_is_the_rest_of_the_datagram() {
    assert_eq!(parsed(&[START.as_bytes(), b"\r\n\xff\0\n\r"].concat()).body(), b"\xff\0\n\r");
}

#[test]
fn limits_are_exact() {
    let with_headers = |count| format!("{START}{}\r\n", "s: x\r\n".repeat(count));
    assert_eq!(refusal(with_headers(MAX_HEADERS)), None);
    assert_eq!(refusal(with_headers(MAX_HEADERS + 1)), Some(TooManyHeaders));
    let of_size = |size: usize| format!("{START}\r\n{}", "x".repeat(size - START.len() - 2));
    assert_eq!(refusal(of_size(MAX_MESSAGE_BYTES)), None);
    assert_eq!(refusal(of_size(MAX_MESSAGE_BYTES + 1)), Some(TooLarge));
}

#[test]
fn slots_forget_the_previous_message() {
    let mut slots = HeaderSlots::new();
    Message::parse(b"SIP/2.0 200 OK\r\ns: one\r\n\r\n", &mut slots).unwrap();
    let second = Message::parse(b"SIP/2.0 200 OK\r\n\r\n", &mut slots).unwrap();
    assert_eq!(second.headers().get(HeaderName::Subject), None);
}

#[test]
fn a_refused_request_keeps_the_fields_that_address_its_answer() {
    let fields =
        "v: SIP/2.0/UDP a\r\nf: <sip:a@a>\r\n ;tag=1\r\nt: <sip:b@b>\r\ni: id\r\nCSeq: 1 BYE\r\n\r\nt: body";
    let flood = "s: x\r\n".repeat(1000);
    for bytes in [
        format!("BYE  sip:b@example.com  SIP/7.0 \r\n{fields}").into_bytes(),
        format!("{START}garbage\r\n more\r\ni: a\rb\r\ni: \0\r\n{fields}").into_bytes(),
        format!("{START}{flood}{fields}").into_bytes(),
        format!("{START}{}", fields.replace("\r\n ", "")).replace("\r\n", "\n").into_bytes(),
        [START.as_bytes(), b"i: \xff\r\n", fields.as_bytes()].concat(),
    ] {
        assert!(refusal(&bytes).is_some());
        let mut slots = HeaderSlots::new();
        let message = Message::salvage(&bytes, &mut slots).unwrap();
        let start = StartLine::Request { method: Method::Bye, method_name: "BYE", uri: "sip:b@example.com" };
        assert_eq!((message.start(), message.body()), (start, &[][..]));
        let kept = message.headers().iter().filter(|header| header.name() != HeaderName::Subject);
        let values: Vec<_> = kept.map(|header| header.value().replace("\r\n ", "")).collect();
        assert_eq!(values, ["SIP/2.0/UDP a", "<sip:a@a>;tag=1", "<sip:b@b>", "id", "1 BYE"]);
    }
}

#[test]
fn only_requests_are_salvaged() {
    for start in ["SIP/2.0 200 SIP/2.0", "GET / HTTP/1.1", "\x16\x03\x01 x SIP/2.0", "BYE", ""] {
        let bytes = format!("{start}\r\nv: SIP/2.0/UDP a\r\n\r\n");
        assert!(Message::salvage(bytes.as_bytes(), &mut HeaderSlots::new()).is_none(), "{start:?}");
    }
}

#[test]
fn peeking_finds_only_a_whole_call_id_field_of_the_head() {
    for (rest, expected) in [
        ("s: a\r\n Call-ID: folded\r\nCall-Info: x\r\nIdentity: y\r\nI :\r\n\treal \r\nCS", Some("real")),
        ("cALL-id:first\r\ni: second\r\n\r\n", Some("first")),
        ("s: a\r\n\r\nCall-ID: body\r\n\r\n", None),
        ("\r\nCall-ID: body\r\n\r\n", None),
        ("Call-ID: cut-sho", None),
    ] {
        assert_eq!(peek_call_id(format!("\r\n{START}{rest}").as_bytes()), expected.map(str::as_bytes));
    }
}
