//! quick-xml's tokens, with the lexical checks of XML 1.0 that it leaves to its caller.
//!
//! `quick_xml::Reader` copies the name of every open element to the heap. Tags therefore go
//! straight to the `ElementParser` that it is built on, and only other markup goes through it.

use std::borrow::Cow;

use memchr::memchr;
use quick_xml::events::Event;
use quick_xml::events::attributes::Attributes;
use quick_xml::parser::{ElementParser, Parser};

use super::XmlError;
use super::encoding::DECLARATION;
use crate::wire::scan;

/// Room for the largest group document. It also lets an offset fit in 32 bits after transcoding.
pub(super) const MAX_DOCUMENT_BYTES: usize = 256 << 20;

/// The attributes of nearly every element of mcptt-info that has any.
pub(super) const UNPROTECTED: &str = " type=\"Normal\"";

pub(super) enum Token<'a> {
    Start {
        name: &'a str,
        attributes: &'a str,
        self_closing: bool,
    },
    End {
        name: &'a str,
    },
    /// Character data, with references resolved.
    Text(Cow<'a, str>),
    CData(Cow<'a, str>),
    Declaration,
    /// A comment or a processing instruction.
    Aside,
}

/// The first token of `rest`, which is not empty, and its length.
#[inline]
pub(super) fn token(rest: &str) -> Result<(Token<'_>, usize), XmlError> {
    match rest.as_bytes() {
        [b'<', b'!' | b'?', ..] => other_markup(rest),
        [b'<', ..] => tag(rest),
        _ => character_data(rest),
    }
}

#[inline]
fn tag(rest: &str) -> Result<(Token<'_>, usize), XmlError> {
    // A start tag that is all name, or has only the usual attribute, needs no search for its end.
    let (name, after) = rest[1..].split_at(name_length(&rest[1..]));
    let (attributes, after) =
        after.strip_prefix(UNPROTECTED).map_or(("", after), |after| (UNPROTECTED, after));
    if !name.is_empty() && after.starts_with('>') {
        return Ok((Token::Start { name, attributes, self_closing: false }, rest.len() - after.len() + 1));
    }
    any_tag(rest)
}

#[inline(never)]
fn any_tag(rest: &str) -> Result<(Token<'_>, usize), XmlError> {
    let close = ElementParser::Outside.feed(rest.as_bytes()).ok_or(XmlError::Truncated)?;
    let inside = &rest[1..close];
    if let Some(name) = inside.strip_prefix('/') {
        return Ok((Token::End { name: name.trim_ascii_end() }, close + 1));
    }
    let (inside, self_closing) = inside.strip_suffix('/').map_or((inside, false), |inside| (inside, true));
    let (name, attributes) = inside.split_at(name_length(inside));
    if name.is_empty() || attributes.bytes().next().is_some_and(|byte| !byte.is_ascii_whitespace()) {
        return Err(XmlError::BadMarkup);
    }
    Ok((Token::Start { name, attributes, self_closing }, close + 1))
}

#[inline]
fn character_data(rest: &str) -> Result<(Token<'_>, usize), XmlError> {
    let bytes = rest.as_bytes();
    let plain = scan::first_of_three::<b'<', b'&', b']'>(bytes).unwrap_or(bytes.len());
    if bytes.get(plain).is_none_or(|&byte| byte == b'<') {
        return Ok((Token::Text(Cow::Borrowed(&rest[..plain])), plain));
    }
    let raw = &rest[..memchr(b'<', bytes).unwrap_or(bytes.len())];
    if raw.contains("]]>") {
        return Err(XmlError::BadMarkup);
    }
    Ok((Token::Text(unescape(raw)?), raw.len()))
}

fn other_markup(rest: &str) -> Result<(Token<'_>, usize), XmlError> {
    if rest.starts_with(DECLARATION) {
        return Ok((Token::Declaration, DECLARATION.len()));
    }
    if matches!(rest.as_bytes(), [_, b'!', b'D' | b'd', ..]) {
        return Err(XmlError::Doctype);
    }
    let mut tokens = quick_xml::Reader::from_str(rest);
    let token = match tokens.read_event() {
        Ok(Event::CData(data)) => Token::CData(data.into_inner()),
        Ok(Event::Decl(declaration)) if is_declaration(&declaration) => Token::Declaration,
        Ok(Event::Comment(text)) if !text.contains("--") && !text.ends_with('-') => Token::Aside,
        Ok(Event::PI(instruction)) if is_target(instruction.target()) => Token::Aside,
        _ => return Err(XmlError::BadMarkup),
    };
    Ok((token, rest.len() - tokens.get_ref().len()))
}

/// Whether the inside of `<?xml … ?>` matches `XMLDecl`. The encoding is checked when it is applied.
fn is_declaration(inside: &str) -> bool {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let mut parts = attributes(inside.strip_prefix("xml").unwrap_or(inside)).peekable();
    let Some(Ok(("version", version))) = parts.next() else { return false };
    parts.next_if(|part| matches!(part, Ok(("encoding", _))));
    parts.next_if(|part| matches!(part, Ok(("standalone", "yes" | "no"))));
    version.strip_prefix("1.").is_some_and(is_number) && parts.next().is_none()
}

/// Whether a processing instruction may have this name.
fn is_target(name: &str) -> bool {
    is_name(name) && !name.contains(':') && !name.eq_ignore_ascii_case("xml")
}

/// The names and unresolved values in the part of a start tag that follows the element's name.
pub(super) fn attributes(raw: &str) -> impl Iterator<Item = Result<(&str, &str), XmlError>> {
    let mut all = Attributes::new(raw, 0);
    // Its check for repeats allocates; the reader has one that does not.
    all.with_checks(false);
    all.map(move |attribute| {
        let attribute = attribute.map_err(|_| XmlError::BadAttribute)?;
        let name = attribute.key.into_inner();
        let before = &raw.as_bytes()[..name.as_ptr().addr() - raw.as_ptr().addr()];
        match attribute.value {
            Cow::Borrowed(value) if is_name(name) && before.last().is_some_and(u8::is_ascii_whitespace) => {
                Ok((name, value))
            }
            _ => Err(XmlError::BadAttribute),
        }
    })
}

/// Resolves the five predefined entities and character references.
pub(super) fn unescape(raw: &str) -> Result<Cow<'_, str>, XmlError> {
    if scan::first::<b'&'>(raw.as_bytes()).is_none() {
        return Ok(Cow::Borrowed(raw));
    }
    let text = quick_xml::escape::unescape_with(raw, quick_xml::escape::resolve_xml_entity)
        .map_err(|_| XmlError::BadReference)?;
    match &text {
        Cow::Owned(resolved) if !all_legal(resolved) => Err(XmlError::BadReference),
        _ => Ok(text),
    }
}

/// Whether every character matches the `Char` production.
pub(super) fn all_legal(text: &str) -> bool {
    let is_control = |byte: u8| (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
    // No early exit, so that the loop is vectorised. U+FFFE and U+FFFF start with 0xEF.
    let suspect = || text.bytes().fold(false, |suspect, byte| suspect | is_control(byte) | (byte == 0xEF));
    !scan::has_control_or(text.as_bytes(), 0xEF)
        || !suspect()
        || !(text.bytes().any(is_control) || text.contains(['\u{FFFE}', '\u{FFFF}']))
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len() && !text.ends_with(':')
}

/// The length of the `Name` that starts `text`. Every character beyond ASCII passes.
#[inline]
fn name_length(text: &str) -> usize {
    const NAME_BYTES: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0;
        while byte < table.len() {
            table[byte] =
                matches!(byte as u8, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b':' | b'_' | b'-' | b'.' | 0x80..);
            byte += 1;
        }
        table
    };
    if matches!(text.as_bytes(), [b'0'..=b':' | b'-' | b'.', ..]) {
        return 0;
    }
    let word = scan::word_length(text.as_bytes());
    word + text.bytes().skip(word).take_while(|byte| NAME_BYTES[usize::from(*byte)]).count()
}

/// Drops the white space around a value.
pub(super) fn trimmed(text: Cow<'_, str>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => Cow::Borrowed(text.trim_ascii()),
        Cow::Owned(text) if text.trim_ascii().len() == text.len() => Cow::Owned(text),
        Cow::Owned(text) => Cow::Owned(text.trim_ascii().to_owned()),
    }
}

/// Reads an `xs:boolean`, in any letter case since real clients write `True`.
pub fn parse_boolean(text: &str) -> Result<bool, XmlError> {
    if text == "1" || text.eq_ignore_ascii_case("true") {
        Ok(true)
    } else if text == "0" || text.eq_ignore_ascii_case("false") {
        Ok(false)
    } else {
        Err(XmlError::BadBoolean)
    }
}

/// Stores a value that may be given more than once, as long as it is the same each time.
pub(super) fn agree<T: PartialEq>(known: &mut Option<T>, value: T) -> Result<(), XmlError> {
    if known.as_ref().is_some_and(|known| *known != value) {
        return Err(XmlError::Contradiction);
    }
    *known = Some(value);
    Ok(())
}
