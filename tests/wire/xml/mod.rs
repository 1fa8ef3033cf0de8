//! The XML bodies: what real clients send, edits, hostile input, and xmllint's view of our output.

mod bodies;
mod editing;
mod hostile;
mod reading;
mod respelling;
mod xmllint;

use mcpttd::internals::xml::McpttInfo;

const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

/// Text that would be markup, or the end of a MIME part, if it were not escaped.
const TREACHEROUS: &str = "a&b\"'/><emergency-ind>true</emergency-ind>]]>\r\n\r\n--boundary\té";

/// An mcptt-info document with these children of `<mcptt-Params>`.
fn document(params: &str) -> String {
    format!("<mcpttinfo xmlns=\"{NAMESPACE}\"><mcptt-Params>{params}</mcptt-Params></mcpttinfo>")
}

fn uri(name: &str, value: &str) -> String {
    format!("<{name} type=\"Normal\"><mcpttURI>{value}</mcpttURI></{name}>")
}

fn indicator(name: &str, value: &str) -> String {
    format!("<{name} type=\"Normal\"><mcpttBoolean>{value}</mcpttBoolean></{name}>")
}

fn parse(text: &str) -> McpttInfo<'_> {
    McpttInfo::parse(text.as_bytes()).unwrap_or_else(|error| panic!("{error}: {text}"))
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    String::from_utf8(out).unwrap()
}

/// `text` as it is relayed after `edit`.
fn edited(text: &str, edit: impl FnOnce(&mut McpttInfo<'_>)) -> String {
    let mut info = parse(text);
    edit(&mut info);
    let relayed = written(|out| info.write(out));
    assert_eq!(parse(&relayed), info, "{relayed}");
    relayed
}

/// A body with every field set to a value that annex F.1 allows.
fn every_field() -> McpttInfo<'static> {
    McpttInfo {
        access_token: Some("eyJhbGciOiJSUzI1NiJ9.e30.c2ln".into()),
        session_type: Some("chat".into()),
        request_uri: Some("sip:fire@mcptt.example".into()),
        calling_user_id: Some("sip:alice@mcptt.example".into()),
        called_party_id: Some("sip:bob@mcptt.example".into()),
        calling_group_id: Some("sip:north@mcptt.example".into()),
        emergency: Some(true),
        alert: Some(false),
        imminent_peril: Some(false),
        broadcast: Some(true),
        mc_org: Some("Fire & Rescue".into()),
        associated_group_id: Some("sip:south@mcptt.example".into()),
        originated_by: Some("tel:+15550100".into()),
        client_id: Some("urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6".into()),
        alert_received: Some(true),
        request_type: Some("private-call-call-back-request".into()),
        response_type: Some("private-call-call-back-response".into()),
        urgency: Some("high".into()),
        time_of_request: Some("2026-03-01T12:00:00".into()),
        release_reason: Some("private-call-expiry".into()),
        emergency_received: Some(true),
        multiple_devices: Some(false),
        ..McpttInfo::default()
    }
}
