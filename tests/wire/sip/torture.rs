//! The thirteen valid messages of RFC 4475 §3.1.1, each with the outcome that its section describes.

use mcpttd::wire::multipart::Multipart;
use mcpttd::wire::sip::HeaderName::{self, *};
use mcpttd::wire::sip::{
    self, Frame, Message, Method, NameAddr, StartLine, Uri, delta_seconds, frame, peek_call_id, unescape,
    unquote,
};

use super::{parsed, rfc4475};

/// Checks what every message must have, then hands it to `check`.
#[track_caller]
fn torture(name: &str, cseq: (u32, Method), vias: usize, body: usize, check: impl FnOnce(Message<'_>)) {
    let Some(bytes) = rfc4475(name) else { return };
    let message = parsed(&bytes);
    let headers = message.headers();
    let found = sip::CSeq::parse(headers.get(CSeq).unwrap()).unwrap();
    assert_eq!((found.number, found.method), cseq);
    if let StartLine::Request { method, method_name, uri } = message.start() {
        assert_eq!((method, method_name), (found.method, found.method_name));
        Uri::parse(uri).unwrap();
    }
    for name in [From, To, Contact, Route] {
        headers.list(name).for_each(|value| _ = NameAddr::parse(value).unwrap());
    }
    assert_eq!(via_fields(message).len(), vias);
    assert_eq!(message.body().len(), body);
    assert_eq!(peek_call_id(&bytes), Some(headers.get(CallId).unwrap().as_bytes()));
    let length = message.body().as_ptr_range().end.addr() - bytes.as_ptr().addr();
    assert_eq!(frame(&bytes), Ok(Frame::Message { length }));
    check(message);
}

fn address(message: Message<'_>, name: HeaderName) -> NameAddr<'_> {
    NameAddr::parse(message.headers().get(name).unwrap()).unwrap()
}

fn request_uri(message: Message<'_>) -> Uri<'_> {
    let StartLine::Request { uri, .. } = message.start() else { panic!("not a request") };
    Uri::parse(uri).unwrap()
}

fn via_fields(message: Message<'_>) -> Vec<(&str, &str, Option<&str>)> {
    let vias = message.headers().list(Via).map(|element| sip::Via::parse(element).unwrap());
    vias.map(|via| (via.transport(), via.host(), via.branch())).collect()
}

fn user(uri: Uri<'_>) -> Vec<u8> {
    unescape(uri.user().unwrap()).into_owned()
}

fn contact_users(message: Message<'_>) -> Vec<Vec<u8>> {
    message.headers().list(Contact).map(|value| user(NameAddr::parse(value).unwrap().uri())).collect()
}

#[test]
fn a_short_tortuous_invite() {
    torture("wsinv", (9, Method::Invite), 3, 150, |message| {
        let (from, to, contact) = (address(message, From), address(message, To), address(message, Contact));
        assert_eq!((to.address(), to.tag()), ("sip:vivekg@chair-dnrc.example.com", Some("1918181833n")));
        assert_eq!(unquote(from.display_name().unwrap()), r#"J Rosenberg \""#);
        assert_eq!(from.tag(), Some("98asjd8"));
        assert_eq!(
            via_fields(message),
            [
                ("UDP", "192.0.2.2", Some("390skdjuw")),
                ("TCP", "spindle.example.com", Some("z9hG4bK9ikj8")),
                ("UDP", "192.168.255.111", Some("z9hG4bK30239")),
            ]
        );
        let params: Vec<_> = contact.params().iter().collect();
        assert_eq!(params, [("newparam", "newvalue"), ("secondparam", ""), ("q", "0.33")]);
        assert_eq!(message.headers().get(MaxForwards).and_then(delta_seconds), Some(68));
        assert_eq!(message.headers().get(Subject), Some(""));
        let unknown: Vec<_> = message.headers().all(Other).collect();
        assert_eq!(unknown, ["newfangled value\r\n continued newfangled value", ";;,,;;,;"]);
        assert!(address(message, Route).uri().params().has("lr"));
        assert_eq!(request_uri(message).params().as_str(), ";unknownparam");
    });
}

#[test]
fn wide_range_of_valid_characters() {
    torture("intmeth", (139_122_385, Method::Other), 1, 0, |message| {
        let uri = request_uri(message);
        assert_eq!(uri.user(), Some("1_unusual.URI~(to-be!sure)&isn't+it$/crazy?,/;;*"));
        assert_eq!(uri.host(), "example.com");
        assert_eq!(unquote(address(message, To).display_name().unwrap()), "BEL:\x07 NUL:\0 DEL:\x7f");
        let from = address(message, From);
        assert_eq!(from.display_name(), Some("token1~` token2'+_ token3*%!.-"));
        assert_eq!(from.params().get("fromParam''~+*_!.-%"), Some("работающий"));
        assert_eq!(from.tag(), Some("_token~1'+`*%!-."));
        assert_eq!(message.headers().get(Other), Some("\u{feff}大停電"));
    });
}

#[test]
fn valid_use_of_the_escaping_mechanism() {
    torture("esc01", (234_234, Method::Invite), 1, 150, |message| {
        assert_eq!(user(request_uri(message)), b"sips:user@example.com");
        assert_eq!(request_uri(message).host(), "example.net");
        assert_eq!(user(address(message, To).uri()), b"user");
        assert_eq!(user(address(message, From).uri()), b"I have spaces");
        let params = address(message, Contact).uri().params();
        assert!(params.has("lr"));
        assert_eq!(&*unescape(params.get("name").unwrap()), b"value%41");
    });
}

#[test]
fn escaped_nulls_in_uris() {
    torture("escnull", (14_398_234, Method::Register), 1, 0, |message| {
        assert_eq!(user(address(message, To).uri()), b"null-\0-null");
        assert_eq!(contact_users(message), [&b"\0"[..], b"\0\0"]);
    });
}

#[test]
fn percent_when_it_is_not_an_escape() {
    torture("esc02", (29_344, Method::Other), 1, 0, |message| {
        assert_eq!(address(message, To).display_name(), Some("%Z%45"));
        assert_eq!(contact_users(message), [b"alias1", b"alias3"]);
    });
}

#[test]
fn no_white_space_between_display_name_and_bracket() {
    torture("lwsdisp", (60, Method::Options), 1, 0, |message| {
        let from = address(message, From);
        assert_eq!((from.display_name(), from.tag()), (Some("caller"), Some("323")));
    });
}

#[test]
fn long_values_in_header_fields() {
    torture("longreq", (3_882_340, Method::Invite), 34, 150, |message| {
        assert_eq!(address(message, To).uri().port(), Some(6000));
        assert_eq!(user(address(message, From).uri()), b"amazinglylongcallername".repeat(5));
        for (via, number) in via_fields(message).into_iter().zip((1..=33).rev()) {
            assert_eq!(via, ("TCP", &*format!("sip{number}.example.com"), None));
        }
    });
}

#[test]
fn extra_trailing_octets_in_a_datagram() {
    torture("dblreq", (8, Method::Register), 1, 0, |message| {
        assert_eq!(message.headers().get(CallId), Some("dblreq.0ha0isndaksdj99sdfafnl3lk233412"));
        assert_eq!(message.headers().iter().len(), 8);
    });
}

#[test]
fn semicolons_in_the_user_part() {
    torture("semiuri", (8, Method::Options), 1, 0, |message| {
        assert_eq!(user(request_uri(message)), b"user;par=u@example.net");
        assert_eq!(request_uri(message).params().as_str(), "");
        assert_eq!(message.headers().list(Accept).count(), 6);
        assert!(message.headers().has_token(Accept, "multipart/mixed"));
    });
}

#[test]
fn varied_and_unknown_transports() {
    torture("transports", (60, Method::Options), 5, 0, |message| {
        let transports: Vec<_> = via_fields(message).iter().map(|via| via.0).collect();
        assert_eq!(transports, ["UDP", "SCTP", "TLS", "UNKNOWN", "TCP"]);
    });
}

#[test]
fn multipart_mime_message() {
    torture("mpart01", (1, Method::Message), 1, 553, |message| {
        let parts = Multipart::parse(message.headers().get(ContentType).unwrap(), message.body()).unwrap();
        let [text, signature] = parts.map(Result::unwrap).collect::<Vec<_>>().try_into().unwrap();
        assert_eq!((text.content_type, text.content), (Some("text/plain"), &b"Hello"[..]));
        assert_eq!(signature.content_type, Some("application/octet-stream"));
        // A DER sequence states its own length: 0x152 bytes after these four.
        assert_eq!(signature.content[..4], [0x30, 0x82, 0x01, 0x52]);
        assert_eq!(signature.content.len(), 4 + 0x152);
    });
}

#[test]
fn unusual_reason_phrase() {
    torture("unreason", (35, Method::Invite), 1, 154, |message| {
        let reason = "= 2**3 * 5**2 но сто девяносто девять - простое";
        assert_eq!(message.start(), StartLine::Response { status: 200, reason });
    });
}

#[test]
fn empty_reason_phrase() {
    torture("noreason", (35, Method::Invite), 1, 0, |message| {
        assert_eq!(message.start(), StartLine::Response { status: 100, reason: "" });
    });
}
