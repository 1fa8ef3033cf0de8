//! The grammars of header values.

use mcpttd::wire::sip::{
    CSeq, Credentials, Header, HeaderName, Headers, Method, NameAddr, Params, ParseError, RAck, Via, Warning,
    delta_seconds, split_params, unescape, unquote,
};

#[test]
fn only_a_header_parameter_is_a_tag() {
    for (value, tag) in [
        (r#""Eve;tag=1" <sip:e@a>"#, None),
        (r#""Eve\" <sip:x@y>;tag=1" <sip:e@a>;TAG=2"#, Some("2")),
        ("<sip:e@a;tag=1>", None),
        (r#"<sip:e@a>;note=";tag=1";xtag=2"#, None),
        ("sip:e@a;tag=1;tag=2", Some("1")),
        ("Zoë  Eve <sip:e@a> ; tag = 1 ", Some("1")),
    ] {
        let address = NameAddr::parse(value).unwrap();
        assert_eq!((address.uri().base(), address.tag()), ("sip:e@a", tag), "{value}");
        assert_eq!(address.params().get("tag"), tag, "{value}");
    }
}

#[test]
fn feature_tags_after_a_bare_uri_belong_to_the_header() {
    let value =
        r#"sip:a@127.0.0.1:5071;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7";+sip.instance="<urn:x>" "#;
    let contact = NameAddr::parse(value).unwrap();
    assert_eq!((contact.address(), contact.uri().params().as_str()), ("sip:a@127.0.0.1:5071", ""));
    assert_eq!(contact.params().get("+G.3gpp.MCPTT"), Some(""));
    assert_eq!(&*unescape(contact.params().get("+g.3gpp.icsi-ref").unwrap()), b"urn:urn-7");
    assert_eq!(contact.params().raw().last(), Some(r#"+sip.instance="<urn:x>""#));
}

#[test]
fn malformed_addresses() {
    let cases = r#"|*|<>|<sip:a|"Ann <sip:a>|"Ann" sip:a|Bell, A <sip:a>|< sip:a >|<sip:a> x|<sip:a>;;|<sip:a>;tag=|<sip:a>;x="|<sip:a>,<sip:b>|sip:a,b@c"#;
    for value in cases.split('|') {
        assert!(NameAddr::parse(value).is_err(), "{value}");
    }
}

#[test]
fn lists_split_outside_quotes_and_brackets_over_all_lines() {
    let fields = [
        Header::new(HeaderName::Route, r#""a,\",<" <sip:b,c@d>;x="," , <sip:e>"#),
        Header::new(HeaderName::Supported, "Timer ,, 100rel"),
        Header::new(HeaderName::Route, "<sip:f>"),
    ];
    let headers = Headers::new(&fields);
    let routes: Vec<_> = headers.list(HeaderName::Route).collect();
    assert_eq!(routes, [r#""a,\",<" <sip:b,c@d>;x=",""#, "<sip:e>", "<sip:f>"]);
    assert_eq!(headers.all(HeaderName::Route).count(), 2);
    assert_eq!(
        ["timer", "100rel", "100"].map(|tag| headers.has_token(HeaderName::Supported, tag)),
        [true, true, false]
    );
    assert!(!headers.contains(HeaderName::Require));
}

#[test]
fn parameters_of_a_token() {
    let (seconds, params) = split_params("90 ;\r\n Refresher = uac; x=\"a;b=c\"");
    assert_eq!((seconds, params.get("refresher")), ("90", Some("uac")));
    assert_eq!((params.get("x"), params.get("b")), (Some("a;b=c"), None));
    assert!(!Params::parse(";%6Cr").has("lr"), "only URIs have escapes");
}

#[test]
fn via() {
    let via = Via::parse("SIP/2.0/tcp [::1] : 5070;rport;received=::2;Branch=z9hG4bK1").unwrap();
    assert_eq!((via.transport(), via.host(), via.port()), ("tcp", "::1", Some(5070)));
    assert_eq!((via.sent_by(), via.branch()), ("[::1] : 5070", Some("z9hG4bK1")));
    assert_eq!((via.params().get("rport"), via.params().get("received")), (Some(""), Some("::2")));
    for bad in ["", "SIP/2.0/UDP", "SIP/2.0 a", "SIP/2.0/UDP a:70000", "SIP/2.0/UDP a;;", "SIP/2.0/UDP a b"] {
        assert_eq!(Via::parse(bad).err(), Some(ParseError::BadVia), "{bad}");
    }
}

#[test]
fn sequence_numbers() {
    let cseq = CSeq::parse("4294967295\tinvite").unwrap();
    assert_eq!((cseq.number, cseq.method, cseq.method_name), (u32::MAX, Method::Other, "invite"));
    for bad in ["4294967296 BYE", "-1 BYE", "1BYE", "1", "1 BYE x"] {
        assert_eq!(CSeq::parse(bad), Err(ParseError::BadCSeq), "{bad}");
    }
    let rack = RAck::parse("7  2\r\n INVITE").unwrap();
    assert_eq!((rack.rseq, rack.cseq, rack.method), (7, 2, Method::Invite));
    assert_eq!(RAck::parse("7 INVITE"), Err(ParseError::BadRAck));
}

#[test]
fn seconds_saturate() {
    let values = [" 090 ", "4294967295", "99999999999999999999999", "", "-1", "1.5"];
    assert_eq!(values.map(delta_seconds), [Some(90), Some(u32::MAX), Some(u32::MAX), None, None, None]);
}

#[test]
fn warning() {
    let warning = Warning::parse("399 [::1]:5060 \"120 not\r\n  \\\"affiliated\\\"\"").unwrap();
    assert_eq!((warning.code, warning.agent), (399, "[::1]:5060"));
    assert_eq!(unquote(warning.text), "120 not \"affiliated\"");
    for bad in ["1812 a \"b\"", "399 \"b\"", "399 a b"] {
        assert_eq!(Warning::parse(bad), Err(ParseError::BadWarning), "{bad}");
    }
}

#[test]
fn digest_credentials() {
    let value =
        "digest Username = \"a\\\"b, nc=9\",\r\n nc=00000001,nonce=\"YQ==\",response=\"5ec2e7\",opaque=\"\"";
    let credentials = Credentials::parse(value).unwrap();
    for (name, value) in [("username", "a\"b, nc=9"), ("nc", "00000001"), ("nonce", "YQ=="), ("opaque", "")] {
        assert_eq!(credentials.get(name).as_deref(), Some(value));
    }
    assert_eq!(credentials.get("realm"), None);
    assert!(!format!("{credentials:?}").contains("5ec2e7"));
    for bad in ["Basic a=b", "Digest", "Digest a", "Digest a=\"b", "Digest a=b c=d"] {
        assert_eq!(Credentials::parse(bad).err(), Some(ParseError::BadCredentials), "{bad}");
    }
}
