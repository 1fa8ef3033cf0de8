//! A SIP message, and every value parser on every field of it.

#![no_main]

use std::hint::black_box;

use mcpttd::wire::sip::{
    CSeq, Credentials, HeaderName, HeaderSlots, MAX_HEADERS, Message, NameAddr, Params, RAck, StartLine, Uri,
    Via, Warning, canonical_identity, delta_seconds, peek_call_id, split_list, split_params, unescape,
    unquote,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut slots, mut salvage_slots) = (HeaderSlots::new(), HeaderSlots::new());
    let (salvaged, peeked) = (Message::salvage(bytes, &mut salvage_slots), peek_call_id(bytes));
    let Ok(message) = Message::parse(bytes, &mut slots) else {
        if let Ok(text) = str::from_utf8(bytes) {
            value(text);
        }
        return;
    };
    assert_eq!(peeked, message.headers().get(HeaderName::CallId).map(str::as_bytes));
    if let StartLine::Request { uri: text, .. } = message.start() {
        let salvaged = salvaged.expect("a request that parses can be salvaged");
        assert_eq!(salvaged.start(), message.start());
        // Near the limit, salvage keeps only the fields that a response needs.
        if message.headers().iter().len() < MAX_HEADERS / 2 {
            assert_eq!(salvaged.headers().iter().as_slice(), message.headers().iter().as_slice());
        }
        uri(text);
    } else {
        assert!(salvaged.is_none(), "a response must never be answered");
    }
    for header in message.headers().iter() {
        let unfolded = header.value().replace("\r\n ", "").replace("\r\n\t", "");
        assert!(!unfolded.contains(['\r', '\n']), "a value could start a field of its own");
        value(header.value());
    }
});

fn value(text: &str) {
    black_box((CSeq::parse(text).ok(), RAck::parse(text).ok(), delta_seconds(text)));
    black_box((unescape(text), unquote(text), Credentials::parse(text).map(|it| it.get("nonce")).ok()));
    for element in split_list(text) {
        black_box(Warning::parse(element).map(|warning| unquote(warning.text)).ok());
        params(split_params(element).1);
        uri(element);
        if let Ok(via) = Via::parse(element) {
            assert!(via.sent_by().contains(via.host()));
            black_box((via.ip(), via.branch()));
            params(via.params());
        }
        if let Ok(address) = NameAddr::parse(element) {
            let alone = NameAddr::parse(address.address()).expect("an address without its parameters");
            assert_eq!(alone.uri().as_str(), address.uri().as_str());
            black_box((address.display_name().map(unquote), address.tag()));
            params(address.params());
            uri(address.uri().as_str());
        }
    }
}

fn params(params: Params<'_>) {
    if let Some((name, _)) = params.iter().last() {
        assert!(params.has(name));
    }
    black_box(params.raw().count());
}

fn uri(text: &str) {
    if let Some(identity) = canonical_identity(text) {
        assert_eq!(canonical_identity(&identity).as_deref(), Some(&*identity));
    }
    let Ok(uri) = Uri::parse(text) else { return };
    // We write URIs between angle brackets and into request lines.
    assert!(uri.as_str().bytes().all(|byte| byte.is_ascii_graphic() && !b"<>\"".contains(&byte)));
    black_box((uri.ip(), uri.user().map(unescape), uri.headers().count()));
    params(uri.params());
    for shorter in [uri.base(), uri.without_headers()] {
        let shorter = Uri::parse(shorter).expect("a URI without its parameters or headers");
        assert_eq!(uri.equivalent(&shorter), shorter.equivalent(&uri));
    }
}
