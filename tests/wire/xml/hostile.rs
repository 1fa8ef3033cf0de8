//! Ill-formed documents, and the reader's limits.

use mcpttd::internals::xml::{McpttInfo, Presence, PresenceForm, ResourceList, XmlError};

use super::{document, xmllint};

fn outcome(text: &str) -> Result<(), XmlError> {
    McpttInfo::parse(text.as_bytes()).map(drop)
}

#[test]
fn what_xmllint_finds_ill_formed_is_refused_with_its_cause() {
    let inside = [
        ("<a></b>", XmlError::MismatchedTag),
        ("<a><b></a></b>", XmlError::MismatchedTag),
        ("<a></a b='1'>", XmlError::MismatchedTag),
        ("\u{1}", XmlError::IllegalCharacter),
        ("<!-- \u{FFFF} -->", XmlError::IllegalCharacter),
        ("&nbsp;", XmlError::BadReference),
        ("a & b", XmlError::BadReference),
        ("&#0;", XmlError::BadReference),
        ("&#x1B;", XmlError::BadReference),
        ("&#xD800;", XmlError::BadReference),
        ("&#+65;", XmlError::BadReference),
        ("<a b='&c;'/>", XmlError::BadReference),
        ("]]>", XmlError::BadMarkup),
        ("<>", XmlError::BadMarkup),
        ("< a/>", XmlError::BadMarkup),
        ("<1a/>", XmlError::BadMarkup),
        ("<a$/>", XmlError::BadMarkup),
        ("<a:b:c xmlns:a='urn:a'/>", XmlError::BadMarkup),
        ("<!-- a -- b -->", XmlError::BadMarkup),
        ("<![CDATA[", XmlError::BadMarkup),
        ("<?>", XmlError::BadMarkup),
        ("<?xml version='1.0'?>", XmlError::BadMarkup),
        ("<a b/>", XmlError::BadAttribute),
        ("<a b=c/>", XmlError::BadAttribute),
        ("<a b='<'/>", XmlError::BadAttribute),
        ("<a b='1'c='2'/>", XmlError::BadAttribute),
        ("<a b='1' b='1'/>", XmlError::BadAttribute),
        ("<x:a/>", XmlError::UnboundPrefix),
    ];
    let whole = [
        ("", XmlError::NoRoot),
        ("<?xml version='1.0' colour='red'?><mcpttinfo/>", XmlError::BadMarkup),
        ("<?xml version='one'?><mcpttinfo/>", XmlError::BadMarkup),
        ("<?XML version='1.0'?><mcpttinfo/>", XmlError::BadMarkup),
        ("<mcpttinfo xmlns:='urn:a'/>", XmlError::BadAttribute),
        ("<mcpttinfo>", XmlError::Truncated),
        ("<mcpttinfo a='>", XmlError::Truncated),
        ("<mcpttinfo/><mcpttinfo/>", XmlError::OutsideRoot),
        ("<mcpttinfo/></mcpttinfo>", XmlError::OutsideRoot),
        ("<mcpttinfo/>&#32;", XmlError::OutsideRoot),
        ("text<mcpttinfo/>", XmlError::OutsideRoot),
    ];
    let inside = inside.map(|(params, error)| (document(params), error));
    for (text, error) in inside.into_iter().chain(whole.map(|(text, error)| (text.to_owned(), error))) {
        assert_eq!(outcome(&text), Err(error), "{text}");
        assert!(xmllint::run(&["--noout"], &text).is_err(), "xmllint accepts {text}");
    }
}

#[test]
fn another_kind_of_document_is_refused() {
    assert_eq!(outcome("<presence/>"), Err(XmlError::WrongRoot));
    assert_eq!(outcome("<mcpttinfo xmlns='urn:3gpp:ns:mcdataInfo:1.0'/>"), Err(XmlError::WrongRoot));
}

#[test]
fn no_document_type_is_read() {
    for doctype in ["<!DOCTYPE mcpttinfo>", "<!DOCTYPE mcpttinfo [<!ENTITY a 'b'><!ENTITY c '&a;&a;'>]>"] {
        assert_eq!(outcome(&format!("{doctype}<mcpttinfo/>")), Err(XmlError::Doctype));
    }
}

#[test]
fn each_limit_is_exact() {
    type Params<'a> = &'a dyn Fn(usize) -> String;
    let numbered = |count, item: fn(usize) -> String| (0..count).map(item).collect::<String>();
    let limits: [(usize, Params, XmlError); 5] = [
        (32, &|depth| "<a>".repeat(depth - 2) + &"</a>".repeat(depth - 2), XmlError::TooDeep),
        (
            64,
            &|count| format!("<a{}/>", numbered(count, |n| format!(" b{n}=''"))),
            XmlError::TooManyAttributes,
        ),
        (
            64,
            &|count| format!("<a{}/>", numbered(count - 1, |n| format!(" xmlns:b{n}='u'"))),
            XmlError::NamespaceLimit,
        ),
        (512, &|length| format!("<a xmlns='{}'/>", "u".repeat(length)), XmlError::NamespaceLimit),
        (64, &|count| "<alert-ind>0</alert-ind>".repeat(count), XmlError::TooManyElements),
    ];
    for (limit, params, error) in limits {
        assert_eq!(outcome(&document(&params(limit))), Ok(()), "{error}");
        assert_eq!(outcome(&document(&params(limit + 1))), Err(error));
        assert_eq!(outcome(&document(&params(100_000))), Err(error));
    }
}

#[test]
fn lists_and_presence_are_bounded() {
    let list =
        |inside: String| ResourceList::parse(format!("<resource-lists>{inside}</resource-lists>").as_bytes());
    assert_eq!(list("<list>".repeat(100_000)), Err(XmlError::TooDeep));
    assert_eq!(
        list(format!("<list>{}</list>", "<entry uri='a'/>".repeat(1025))),
        Err(XmlError::TooManyElements)
    );
    let presence = format!("<presence entity='a'>{}</presence>", "<tuple id='a'/>".repeat(65_537));
    assert_eq!(Presence::parse(presence.as_bytes(), PresenceForm::PerGroup), Err(XmlError::TooManyElements));
}
