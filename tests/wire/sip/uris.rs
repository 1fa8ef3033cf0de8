//! URIs: their parts, their comparison and their canonical form.

use std::borrow::Cow;

use mcpttd::wire::sip::{MAX_URI_PARAMS, ParseError, Scheme, Uri, canonical_identity};

#[test]
fn a_sip_uri_with_every_part() {
    let uri = Uri::parse("SIPS:al%69ce:secret@[2001:db8::1]:5061;lr;gr=urn:x?subject=a%20b&body=").unwrap();
    assert_eq!((uri.scheme(), uri.user()), (Scheme::Sips, Some("al%69ce")));
    assert_eq!((uri.host(), uri.port()), ("2001:db8::1", Some(5061)));
    assert_eq!(uri.ip(), Some("2001:db8::1".parse().unwrap()));
    assert_eq!(uri.params().iter().collect::<Vec<_>>(), [("lr", ""), ("gr", "urn:x")]);
    assert_eq!(uri.headers().collect::<Vec<_>>(), [("subject", "a%20b"), ("body", "")]);
    assert_eq!(uri.base(), "SIPS:al%69ce:secret@[2001:db8::1]:5061");
    assert_eq!(uri.without_headers(), format!("{};lr;gr=urn:x", uri.base()));
}

#[test]
fn other_shapes() {
    for (text, expected) in [
        ("sip:example.com:5060;lr", (Scheme::Sip, None, "example.com", ";lr")),
        ("sip:*21#@sip_core;token=YQ==", (Scheme::Sip, Some("*21#"), "sip_core", ";token=YQ==")),
        ("sip:a@example.com;of=b@example.net", (Scheme::Sip, Some("a"), "example.com", ";of=b@example.net")),
        ("tel:+1-201-555-0123;ext=7", (Scheme::Tel, Some("+1-201-555-0123"), "", ";ext=7")),
        ("urn:service:sos", (Scheme::Other, None, "", "")),
        ("https://example.com/a;b?c=d", (Scheme::Other, None, "", "")),
    ] {
        let uri = Uri::parse(text).unwrap();
        assert_eq!((uri.scheme(), uri.user(), uri.host(), uri.params().as_str()), expected);
        assert_eq!(uri.headers().count(), 0);
    }
}

#[test]
fn malformed_uris() {
    let cases = "|alice|sip:|sip:@a|sip:a@|sip:a@b@c|sip:a b@c|sip:a@b:|sip:a@b:65536|sip:a@-b|sip:a%4@b|sip:é@b|\
                 sip:::1|sip:[::1|sip:[1.2.3.4]|sip:b;|sip:b;a=|sip:b?a|sip:b;a=\"c\"|<sip:b>|sip:b\r\nVia: x|\
                 tel:|tel:+-|tel:xyz|1x:y|x:";
    for text in cases.split('|') {
        assert_eq!(Uri::parse(text).err(), Some(ParseError::BadUri), "{text:?}");
        assert_eq!(canonical_identity(text), None, "{text:?}");
    }
}

#[test]
fn parameters_and_headers_are_bounded() {
    let error = |extras: String| Uri::parse(&format!("sip:example.com{extras}")).err();
    assert_eq!(error(";a".repeat(MAX_URI_PARAMS)), None);
    assert_eq!(error(";a".repeat(MAX_URI_PARAMS + 1)), Some(ParseError::TooManyUriParams));
    assert_eq!(error(format!("?a={}", "&a=".repeat(MAX_URI_PARAMS))), Some(ParseError::TooManyUriParams));
}

/// One pair for each rule of RFC 3261 §19.1.4 and RFC 3966 §4.
#[test]
fn comparison() {
    for (left, right, expected) in [
        ("sip:%61nn@example.com;transport=TCP", "SIP:ann@ExAmple.CoM;Transport=tcp", true),
        ("sip:ann@a", "sip:ann@a;new=5", true),
        ("sip:a;transport=tcp;method=INFO?to=b%40c", "sip:a;method=INFO;transport=tcp?to=b%40c", true),
        ("sip:a?subject=x%20y&priority=urgent", "sip:a?Priority=urgent&subject=x%20y", true),
        ("sip:[2001:db8::1]", "sip:[2001:DB8:0:0:0:0:0:1]", true),
        ("sip:a%3bb@c", "sip:a%3Bb@c", true),
        ("sip:a%3Bb@c", "sip:a;b@c", false),
        ("sip:ANN@a", "sip:ann@a", false),
        ("sip:ann@a", "sips:ann@a", false),
        ("sip:ann@a", "sip:a", false),
        ("sip:ann@a", "sip:ann@b", false),
        ("sip:ann@a", "sip:ann:secret@a", false),
        ("sip:ann@a", "sip:ann@a:5060", false),
        ("sip:ann@a", "sip:ann@a;transport=udp", false),
        ("sip:ann@a", "sip:ann@a;%75ser=ip", false),
        ("sip:ann@a", "sip:ann@a;maddr=b", false),
        ("sip:ann@a", "sip:ann@a?subject=x", false),
        ("sip:ann@a;security=on", "sip:ann@a;security=off", false),
        ("tel:+1-201-555-0123", "TEL:+1(201)5550123", true),
        ("tel:70-4A;ext=1-2;phone-context=+1-2", "tel:704a;Phone-Context=+12;ext=12", true),
        ("tel:+12", "tel:12", false),
        ("tel:+12", "tel:+12;ext=1", false),
        ("tel:1;phone-context=a.b", "tel:1;phone-context=ab", false),
        ("URN:x:a", "urn:x:a", true),
        ("urn:x:a", "urn:x:b", false),
    ] {
        let (left, right) = (Uri::parse(left).unwrap(), Uri::parse(right).unwrap());
        assert_eq!(
            (left.equivalent(&right), right.equivalent(&left)),
            (expected, expected),
            "{left} {right}"
        );
    }
}

#[test]
fn canonical_identities() {
    for (text, key) in [
        ("\r\n  sip:Ann@example.com\t", "sip:Ann@example.com"),
        ("SIP:%41nn:secret@Example.COM:05060;user=ip?subject=x", "sip:Ann@example.com:5060"),
        ("sip:a%3bb%20%2541%c3%a9@c", "sip:a%3Bb%20%2541%C3%A9@c"),
        ("sip:a;b@c;d", "sip:a;b@c"),
        ("sips:[2001:DB8:0::1]", "sips:[2001:db8::1]"),
        ("Tel:+1-(201)-555.0123;ext=1", "tel:+12015550123"),
        ("URN:uuid:AB", "urn:uuid:AB"),
    ] {
        assert_eq!(canonical_identity(text).as_deref(), Some(key));
        assert!(matches!(canonical_identity(key), Some(Cow::Borrowed(same)) if same == key), "{key}");
    }
    assert_eq!(canonical_identity("tel:1%0D%0A2"), None);
}
