//! Writing mcptt-info: what changes, and what must not.

use mcpttd::internals::xml::McpttInfo;

use super::{NAMESPACE, TREACHEROUS, document, edited, every_field, indicator, parse, uri, written};

const FOREIGN: &str =
    "<x:note  xmlns:x='urn:other' a = \"&#65;\">\r\n\r\n<![CDATA[<]]><alert-ind>1</alert-ind></x:note >";
const CALLER: &str = "mcptt-calling-user-id";

#[test]
fn a_new_document_is_one_line_in_schema_order() {
    let info = McpttInfo {
        urgency: Some("low".into()),
        alert: Some(false),
        calling_user_id: Some("sip:a@b".into()),
        session_type: Some("private".into()),
        ..McpttInfo::default()
    };
    let params = format!(
        "<session-type>private</session-type>{}{}<anyExt><urgency-ind>low</urgency-ind></anyExt>",
        uri(CALLER, "sip:a@b"),
        indicator("alert-ind", "false"),
    );
    let expected = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>{}", document(&params));
    assert_eq!(written(|out| info.write(out)), expected);
}

#[test]
fn every_field_is_read_back() {
    assert_eq!(McpttInfo::parse(&every_field().to_bytes()).unwrap().into_owned(), every_field());
}

#[test]
fn an_unedited_document_is_relayed_byte_for_byte() {
    let text = document(&format!(
        "\r\n <!-- hello -->\r\n <alert-ind><mcpttBoolean>true</mcpttBoolean></alert-ind >\r\n {}<required>1</required>\
         <mc-org>A &#38; B</mc-org>{}<emergency-ind/>{FOREIGN}<anyExt><call-transfer-ind>1</call-transfer-ind></anyExt>",
        uri(CALLER, "sip:a@b"),
        uri("associated-group-id", "sip:g@b"),
    ));
    assert_eq!(edited(&text, |_| {}), text);
}

#[test]
fn edits_go_to_their_schema_position_and_spare_foreign_content() {
    let before = format!("{}<floor-state>idle</floor-state>{FOREIGN}", uri("mcptt-request-uri", "sip:g@b"));
    let after = format!(
        "<session-type>chat</session-type>{}{}{}<floor-state>idle</floor-state>{}{FOREIGN}\
         <anyExt><urgency-ind>high</urgency-ind></anyExt>",
        uri("mcptt-request-uri", "sip:bob@b"),
        uri("mcptt-calling-group-id", "sip:g@b"),
        indicator("emergency-ind", "true"),
        uri("originated-by", "sip:a@b"),
    );
    let relayed = edited(&document(&before), |info| {
        info.session_type = Some("chat".into());
        info.calling_group_id = info.request_uri.replace("sip:bob@b".into());
        info.emergency = Some(true);
        info.originated_by = Some("sip:a@b".into());
        info.urgency = Some("high".into());
    });
    assert_eq!(relayed, document(&after));
}

#[test]
fn no_copy_of_a_replaced_or_cleared_identity_survives() {
    let forged = uri(CALLER, "sip:chief@b");
    let text =
        document(&format!("{forged}<{CALLER}>sip:chief@b</{CALLER}></mcptt-Params><mcptt-Params>{forged}"));
    let second = "</mcptt-Params><mcptt-Params>";
    let replaced = edited(&text, |info| info.calling_user_id = Some("sip:a@b".into()));
    assert_eq!(replaced, document(&(uri(CALLER, "sip:a@b") + second)));
    assert_eq!(edited(&text, |info| info.calling_user_id = None), document(second));
}

#[test]
fn setting_a_field_removes_its_empty_and_encrypted_elements() {
    let text = document(&format!("<{CALLER}/><{CALLER} type='Encrypted'><x xmlns='urn:other'/></{CALLER}>"));
    assert_eq!(edited(&text, |_| {}), text);
    assert_eq!(edited(&text, |info| info.encrypted = false), document(&format!("<{CALLER}/>")));
    let mut info = parse(&text);
    info.calling_user_id = Some("sip:a@b".into());
    assert_eq!(written(|out| info.write(out)), document(&uri(CALLER, "sip:a@b")));
}

#[test]
fn what_mcop_cannot_read_is_rewritten() {
    let alert = indicator("alert-ind", "true");
    for params in [
        "<alert-ind>true</alert-ind>".to_owned(),
        "<alert-ind><mcpttString>true</mcpttString></alert-ind>".to_owned(),
        indicator("alert-ind", "True"),
        indicator("alert-ind", "1"),
        indicator("alert-ind", "\r\n\r\ntrue"),
        alert.repeat(2),
    ] {
        assert_eq!(edited(&document(&params), |_| {}), document(&alert), "{params}");
    }
    let padded = document(&format!("<{CALLER} x:a='1' xmlns:x='urn:other'>\n sip:a@b\n</{CALLER}>"));
    let wrapped = format!(
        "<{CALLER} x:a='1' xmlns:x='urn:other' type=\"Normal\"><mcpttURI>sip:a@b</mcpttURI></{CALLER}>"
    );
    assert_eq!(edited(&padded, |_| {}), document(&wrapped));
}

#[test]
fn blank_lines_go_except_inside_foreign_elements() {
    let alert = indicator("alert-ind", "true");
    let text = format!("\r\n{}\r\n", document(&format!("\r\n\r\n \r\n  {alert}\r\n  {FOREIGN}\n\n")));
    assert_eq!(edited(&text, |_| {}), document(&format!("\r\n  {alert}\r\n  {FOREIGN}\n")));
    assert_eq!(edited(&text, |info| info.alert = None), document(&format!("\r\n  {FOREIGN}\n")));
}

#[test]
fn a_removal_leaves_the_document_well_formed() {
    let relayed = edited(&document("]]<alert-ind>1</alert-ind>>"), |info| info.alert = None);
    assert!(!relayed.contains("]]>"), "{relayed}");
}

#[test]
fn group_keys_can_be_withheld() {
    let text = document("<mc-org>A</mc-org><MKFC-GKTPs><k:GKTP xmlns:k='urn:k'>AAAA</k:GKTP></MKFC-GKTPs>");
    assert!(parse(&text).group_keys);
    assert_eq!(edited(&text, |_| {}), text);
    assert_eq!(edited(&text, |info| info.group_keys = false), document("<mc-org>A</mc-org>"));
}

#[test]
fn missing_parents_are_made_with_the_prefix_in_scope() {
    let root = format!("<m:mcpttinfo xmlns='urn:other' xmlns:m='{NAMESPACE}'");
    let expected = format!(
        "{root}><m:mcptt-Params><m:alert-ind type=\"Normal\"><m:mcpttBoolean>true</m:mcpttBoolean></m:alert-ind>\
         <m:anyExt><m:urgency-ind>low</m:urgency-ind></m:anyExt></m:mcptt-Params></m:mcpttinfo>"
    );
    for rest in [
        "/>",
        "></m:mcpttinfo>",
        "><m:mcptt-Params/></m:mcpttinfo>",
        "><m:mcptt-Params></m:mcptt-Params></m:mcpttinfo>",
        "><m:mcptt-Params><m:anyExt/></m:mcptt-Params></m:mcpttinfo>",
        "><m:mcptt-Params><m:anyExt></m:anyExt></m:mcptt-Params></m:mcpttinfo>",
    ] {
        let relayed = edited(&format!("{root}{rest}"), |info| {
            info.alert = Some(true);
            info.urgency = Some("low".into());
        });
        assert_eq!(relayed, expected, "{rest}");
    }
}

#[test]
fn a_peers_text_stays_text() {
    let relayed = edited(&document(""), |info| info.mc_org = Some(TREACHEROUS.into()));
    assert!(!relayed.contains(['\r', '\n']), "{relayed}");
    let info = McpttInfo { mc_org: Some("a\0b\u{FFFF}c".into()), ..McpttInfo::default() };
    assert_eq!(McpttInfo::parse(&info.to_bytes()).unwrap().mc_org.as_deref(), Some("a\u{FFFD}b\u{FFFD}c"));
}

#[test]
fn a_template_writes_what_an_edit_would() {
    let sources = [document(FOREIGN), document(&uri("mcptt-request-uri", "sip:g@b").repeat(2))];
    for mut info in sources.iter().map(|text| parse(text)).chain([McpttInfo::default(), every_field()]) {
        let template = info.template();
        info.request_uri = Some(TREACHEROUS.into());
        let expected = written(|out| info.write(out));
        let from_another_thread =
            std::thread::spawn(move || written(|out| template.write_for(TREACHEROUS, out)));
        assert_eq!(from_another_thread.join().unwrap(), expected);
    }
}
