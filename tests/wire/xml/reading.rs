//! Reading mcptt-info as real clients write it.

use std::borrow::Cow;

use mcpttd::internals::xml::{McpttInfo, XmlError};

use super::{NAMESPACE, document, every_field, indicator, parse, uri};

fn error(params: &str) -> XmlError {
    McpttInfo::parse(document(params).as_bytes()).unwrap_err()
}

#[test]
fn mcop_repeats_alert_ind_and_ignores_the_schema_order() {
    let alert = indicator("alert-ind", "false");
    let peril = indicator("imminentperil-ind", "true");
    let text = document(&format!("{alert}{peril}{alert}<session-type>chat</session-type>"));
    let info = parse(&text);
    assert_eq!((info.emergency, info.alert, info.imminent_peril), (None, Some(false), Some(true)));
    assert_eq!(info.session_type.as_deref(), Some("chat"));
}

#[test]
fn indicators_come_wrapped_or_bare_in_any_spelling() {
    for (spelling, value) in
        [("true", true), ("True", true), ("1", true), ("\n true\n", true), ("FALSE", false), ("0", false)]
    {
        for element in
            [indicator("emergency-ind", spelling), format!("<emergency-ind>{spelling}</emergency-ind>")]
        {
            assert_eq!(parse(&document(&element)).emergency, Some(value), "{element}");
        }
    }
    assert_eq!(error("<emergency-ind>yes</emergency-ind>"), XmlError::BadBoolean);
}

#[test]
fn the_namespace_may_be_missing_or_prefixed() {
    for text in [
        "<mcpttinfo><mcptt-Params><alert-ind>1</alert-ind></mcptt-Params></mcpttinfo>".to_owned(),
        format!(
            "<m:mcpttinfo xmlns:m='{NAMESPACE}'><m:mcptt-Params><m:alert-ind>1</m:alert-ind></m:mcptt-Params></m:mcpttinfo>"
        ),
        format!(
            "<m:mcpttinfo xmlns:m='{NAMESPACE}'><mcptt-Params><alert-ind>1</alert-ind></mcptt-Params></m:mcpttinfo>"
        ),
        document("<alert-ind xmlns='urn:3gpp:ns:mcpttInfo:1&#46;0'>1</alert-ind>"),
    ] {
        assert_eq!(parse(&text).alert, Some(true), "{text}");
    }
}

#[test]
fn identities_come_bare_padded_or_as_tel_uris_and_stay_borrowed() {
    let text = document(
        "<mcptt-request-uri>sip:fire@a.example</mcptt-request-uri>\
         <mcptt-calling-user-id>\r\n <mcpttURI>\r\n tel:+15550100\r\n </mcpttURI>\r\n</mcptt-calling-user-id>\
         <mcptt-client-id><mcpttString>handset 7</mcpttString></mcptt-client-id>",
    );
    let info = parse(&text);
    assert!(matches!(info.request_uri, Some(Cow::Borrowed("sip:fire@a.example"))));
    assert!(matches!(info.calling_user_id, Some(Cow::Borrowed("tel:+15550100"))));
    assert!(matches!(info.client_id, Some(Cow::Borrowed("handset 7"))));
}

#[test]
fn text_that_only_looks_like_an_indicator_is_none() {
    for params in [
        "<!-- <emergency-ind>true</emergency-ind> -->",
        "<?note <emergency-ind>true</emergency-ind> ?>",
        "<![CDATA[<emergency-ind>true</emergency-ind>]]>",
        "<mc-org>&lt;emergency-ind>true&lt;/emergency-ind></mc-org>",
        "<emergency-ind><!--true--></emergency-ind>",
        "<emergency-ind xmlns='urn:other'>true</emergency-ind>",
        "<x:emergency-ind xmlns:x='urn:other'>true</x:emergency-ind>",
        "<x:a xmlns:x='urn:other'><emergency-ind>true</emergency-ind></x:a>",
        "<emergency-ind><x:mcpttBoolean xmlns:x='urn:other'>true</x:mcpttBoolean></emergency-ind>",
        "<anyExt><emergency-ind>true</emergency-ind></anyExt>",
    ] {
        assert_eq!(parse(&document(params)).emergency, None, "{params}");
    }
}

#[test]
fn a_namespace_declaration_ends_with_its_element() {
    assert_eq!(parse(&document("<a xmlns='urn:other'/><alert-ind>1</alert-ind>")).alert, Some(true));
    assert_eq!(error("<x:a xmlns:x='urn:other'></x:a><x:b/>"), XmlError::UnboundPrefix);
}

#[test]
fn an_empty_element_is_absent() {
    let text = document("<alert-ind/><mc-org> </mc-org><mcptt-request-uri><mcpttURI/></mcptt-request-uri>");
    assert_eq!(parse(&text), McpttInfo::default());
}

#[test]
fn two_different_values_for_one_field_are_refused() {
    let alice = uri("mcptt-calling-user-id", "sip:alice@a.example");
    let chief = uri("mcptt-calling-user-id", "sip:chief@a.example");
    for params in [
        format!("{alice}{chief}"),
        format!("{alice}</mcptt-Params><mcptt-Params>{chief}"),
        "<originated-by>sip:a@b<mcpttURI>sip:c@d</mcpttURI></originated-by>".to_owned(),
        indicator("alert-ind", "false") + &indicator("alert-ind", "true"),
    ] {
        assert_eq!(error(&params), XmlError::Contradiction, "{params}");
    }
}

#[test]
fn an_encrypted_field_is_flagged_and_has_no_value() {
    let text = document(&uri("mcptt-request-uri", "c2VjcmV0").replace("Normal", "Encrypted"));
    assert_eq!(parse(&text), McpttInfo { encrypted: true, ..McpttInfo::default() });
}

#[test]
fn other_encodings_read_the_same_and_are_relayed_as_utf8() {
    let body = document("<mc-org>Sécurité</mc-org>");
    let declared = |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>\n{body}");
    let utf16 =
        |text: String, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for bytes in [
        format!("\u{FEFF}{body}").into_bytes(),
        utf16(format!("\u{FEFF}{}", declared("UTF-16")), u16::to_le_bytes),
        utf16(format!("\u{FEFF}{body}"), u16::to_be_bytes),
        utf16(declared("UTF-16BE"), u16::to_be_bytes),
        declared("ISO-8859-1").chars().map(|latin1| latin1 as u8).collect(),
        declared("utf-16").into_bytes(),
    ] {
        let info = McpttInfo::parse(&bytes).unwrap();
        assert_eq!(info.mc_org.as_deref(), Some("Sécurité"));
        assert_eq!(info.to_bytes(), body.as_bytes());
    }
    assert_eq!(McpttInfo::parse(declared("klingon").as_bytes()), Err(XmlError::UnknownEncoding));
    assert_eq!(McpttInfo::parse(b"<mcpttinfo>\xE9</mcpttinfo>"), Err(XmlError::BadEncoding));
}

#[test]
fn debug_output_hides_the_access_token() {
    let bytes = every_field().to_bytes();
    let info = McpttInfo::parse(&bytes).unwrap();
    let shown = format!("{info:?} {:?}", info.template());
    assert!(shown.contains("sip:alice@") && !shown.contains("eyJ"), "{shown}");
}
