//! What holds for all input: spelling changes nothing, damage breaks nothing, parsing allocates nothing.

use std::hint::black_box;

use mcpttd::wire::multipart::Multipart;
use mcpttd::wire::sip::{
    CSeq, Credentials, Frame, HeaderName, HeaderSlots, MAX_HEADERS, Message, NameAddr, RAck, Uri, Via,
    Warning, canonical_identity, frame, peek_call_id, split_params, unescape, unquote,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{parsed, seeded};
use crate::allocations;

/// The fields of an INVITE: long name, short name, list elements. In an element `~` marks optional white
/// space, `_` required white space, and braces enclose text whose case is free.
const FIELDS: &[(&str, &str, &[&str])] = &[
    (
        "Via",
        "v",
        &[
            "{SIP}~/~2.0~/~{UDP}_127.0.0.1~:~5060~;~{rport}~;~{branch}~=~z9hG4bKa",
            "{SIP}~/~2.0~/~{TCP}_[::1]~;~{branch}~=~z9hG4bKb",
        ],
    ),
    ("From", "f", &["\"A, <sip:x@y>;tag=no\"~<{sip}:alice@{ims.example}>~;~{tag}~=~Yes"]),
    ("To", "t", &["{sip}:fire@{mcptt.example}~;~x~=~\";tag=no\""]),
    ("Call-ID", "i", &["Ab1@host"]),
    ("CSeq", "CSeq", &["7_INVITE"]),
    ("Route", "Route", &["<sip:a,b@one.example;{lr}>", "Core_Two~<sip:two.example;{lr}>"]),
    ("Supported", "k", &["{timer}", "{100rel}"]),
    ("Session-Expires", "x", &["90~;~{refresher}~=~uac"]),
    ("Accept-Contact", "a", &["*~;~{+g.3gpp.mcptt}~;~{require}", "*~;~{+g.3gpp.icsi-ref}~=~\"urn:a,urn:b\""]),
    ("Content-Type", "c", &["{multipart}~/~{mixed}~;~{boundary}~=~\"b\""]),
    ("Content-Length", "l", &["18"]),
];
const BODY: &str = "--b\r\n\r\nHi\r\n--b--\r\n";

/// Spells the INVITE by a list of choices. With none, it has its plainest spelling.
struct Speller(std::vec::IntoIter<u8>);

impl Speller {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[usize::from(self.0.next().unwrap_or(0)) % options.len()]
    }

    fn expand(&mut self, template: &str) -> String {
        let (mut text, mut any_case) = (String::new(), false);
        for character in template.chars() {
            match character {
                '~' => text += self.pick(&["", " ", "\t ", "\r\n ", " \r\n\t"]),
                '_' => text += self.pick(&[" ", "\t ", "\r\n ", " \r\n\t"]),
                '{' | '}' => any_case = character == '{',
                _ if any_case => {
                    text.push(self.pick(&[
                        character,
                        character.to_ascii_lowercase(),
                        character.to_ascii_uppercase(),
                    ]));
                }
                _ => text.push(character),
            }
        }
        text
    }

    fn invite(choices: Vec<u8>) -> String {
        let mut speller = Self(choices.into_iter());
        let mut fields = Vec::new();
        for &(long, short, elements) in FIELDS {
            let name = format!("{{{}}}{}:~", speller.pick(&[long, short]), speller.pick(&["", " ", "\t"]));
            let next_line = format!("\r\n{name}");
            let value = elements.join(speller.pick(&["~,~", &next_line]));
            let field = format!("{name}{value}{}\r\n", speller.pick(&["", "  "]));
            let place = speller.pick(&[fields.len(), 0, fields.len() / 2]);
            fields.insert(place, field);
        }
        let head = format!("INVITE sip:fire@mcptt.example {{SIP}}/2.0\r\n{}\r\n", fields.concat());
        speller.expand(&head) + BODY
    }
}

fn assert_is_the_invite(bytes: &[u8], message: Message<'_>) {
    let headers = message.headers();
    let get = |name| headers.get(name).unwrap();
    let vias = headers.list(HeaderName::Via).map(|element| Via::parse(element).unwrap());
    let expected = [("127.0.0.1", Some(5060), Some("z9hG4bKa")), ("::1", None, Some("z9hG4bKb"))];
    assert!(vias.map(|via| (via.host(), via.port(), via.branch())).eq(expected));
    for (name, identity, tag) in [
        (HeaderName::From, "sip:alice@ims.example", Some("Yes")),
        (HeaderName::To, "sip:fire@mcptt.example", None),
    ] {
        let address = NameAddr::parse(get(name)).unwrap();
        assert_eq!((&*canonical_identity(address.uri().as_str()).unwrap(), address.tag()), (identity, tag));
    }
    assert_eq!((get(HeaderName::CallId), peek_call_id(bytes)), ("Ab1@host", Some(&b"Ab1@host"[..])));
    assert_eq!(
        CSeq::parse(get(HeaderName::CSeq)).map(|cseq| (cseq.number, cseq.method_name)),
        Ok((7, "INVITE"))
    );
    let routes = headers.list(HeaderName::Route).map(|element| NameAddr::parse(element).unwrap().uri());
    assert!(
        routes
            .map(|uri| (uri.host(), uri.params().has("lr")))
            .eq([("one.example", true), ("two.example", true)])
    );
    assert!(["timer", "100rel"].iter().all(|tag| headers.has_token(HeaderName::Supported, tag)));
    let (seconds, params) = split_params(get(HeaderName::SessionExpires));
    assert_eq!((seconds, params.get("refresher")), ("90", Some("uac")));
    let services =
        headers.list(HeaderName::AcceptContact).map(|rule| split_params(rule).1.get("+g.3gpp.icsi-ref"));
    assert!(services.eq([None, Some("urn:a,urn:b")]));
    let parts = Multipart::parse(get(HeaderName::ContentType), message.body()).unwrap();
    assert!(parts.map(|part| part.unwrap().content).eq([b"Hi"]));
    assert_eq!(frame(bytes), Ok(Frame::Message { length: bytes.len() }));
}

#[test]
fn reading_every_field_of_a_message_with_the_most_headers_allocates_nothing() {
    let filler = "X-Filler: x\r\n".repeat(MAX_HEADERS - FIELDS.len());
    let invite = Speller::invite(Vec::new()).replacen("Via", &(filler + "Via"), 1).into_bytes();
    let allocations = allocations::count(|| {
        let mut slots = HeaderSlots::new();
        let message = Message::parse(&invite, &mut slots).unwrap();
        assert_eq!(message.headers().iter().len(), MAX_HEADERS);
        assert_is_the_invite(&invite, message);
    });
    assert_eq!(allocations, 0);
}

/// Pieces that mean something to one grammar or another.
fn fragment() -> impl Strategy<Value = &'static str> {
    let fragments =
        "\r|\n|\r\n|\r\n |\0| |\"|\\|<|>|;|,|:|=|@|%|%41|%3b|?|&|[::1]|é|-|+|1|a|B|sip:|tel:|i:|l:|--b";
    select(fragments.split('|').collect::<Vec<_>>())
}

fn read_as_everything(value: &str) {
    black_box((
        Via::parse(value).ok(),
        CSeq::parse(value).ok(),
        RAck::parse(value).ok(),
        Warning::parse(value).ok(),
    ));
    black_box(
        NameAddr::parse(value).map(|address| (address.uri().host(), address.params().iter().count())).ok(),
    );
    black_box((
        Credentials::parse(value).ok(),
        split_params(value).1.get("a"),
        unescape(value),
        unquote(value),
    ));
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_legal_spelling_reads_the_same(choices in prop::collection::vec(any::<u8>(), 400)) {
        let invite = Speller::invite(choices).into_bytes();
        assert_is_the_invite(&invite, parsed(&invite));
    }

    #[test]
    fn all_readers_agree_on_a_damaged_message(
        edits in prop::collection::vec((any::<Index>(), 0..3_usize, fragment()), 1..5),
    ) {
        let mut bytes = Speller::invite(Vec::new()).into_bytes();
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len() - removed);
            bytes.splice(at..at + removed, inserted.bytes());
        }
        let (peeked, framed) = (peek_call_id(&bytes), frame(&bytes));
        let (mut slots, mut spare_slots) = (HeaderSlots::new(), HeaderSlots::new());
        let salvaged = Message::salvage(&bytes, &mut spare_slots);
        if let Ok(message) = Message::parse(&bytes, &mut slots) {
            let headers = message.headers();
            prop_assert_eq!(peeked, headers.get(HeaderName::CallId).map(str::as_bytes));
            prop_assert!(salvaged.unwrap().headers().iter().eq(headers.iter()));
            if headers.contains(HeaderName::ContentLength) && !bytes.starts_with(b"\r\n") {
                let length = message.body().as_ptr_range().end.addr() - bytes.as_ptr().addr();
                prop_assert_eq!(framed, Ok(Frame::Message { length }));
            }
            headers.iter().flat_map(|header| headers.list(header.name())).for_each(read_as_everything);
            let content_type = headers.get(HeaderName::ContentType).unwrap_or_default();
            black_box(Multipart::parse(content_type, message.body()).map(Iterator::count).ok());
        }
    }

    #[test]
    fn a_uri_has_a_key_that_is_its_own_key(
        scheme in select(&["sip:", "SIP:a@", "sip:a@b", "tel:1", "x:"][..]),
        pieces in prop::collection::vec(fragment(), 0..4),
    ) {
        let text = format!("{scheme}{}", pieces.concat());
        read_as_everything(&text);
        let uri = Uri::parse(text.trim_ascii());
        prop_assert!(uri.iter().all(|uri| uri.equivalent(uri)));
        if let Some(key) = canonical_identity(&text) {
            prop_assert!(uri.is_ok() && Uri::parse(&key).is_ok());
            prop_assert_eq!(canonical_identity(&key), Some(key.clone()));
        }
    }
}
