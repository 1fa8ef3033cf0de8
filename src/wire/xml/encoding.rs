//! From the bytes of a document to its characters (XML 1.0 §4.3.3 and appendix F).

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::events::Event;

use super::XmlError;
use super::syntax::MAX_DOCUMENT_BYTES;

/// What we write, and what nearly every peer writes.
pub(super) const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// The text of a document, borrowed if it is UTF-8.
///
/// The byte-order mark is dropped, and so is a declaration that names another encoding: the result
/// is a correct UTF-8 document.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, XmlError> {
    if bytes.len() > MAX_DOCUMENT_BYTES {
        return Err(XmlError::TooLarge);
    }
    let (evident, bytes) = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => (Some(UTF_8), rest),
        [0xFF, 0xFE, rest @ ..] => (Some(UTF_16LE), rest),
        [0xFE, 0xFF, rest @ ..] => (Some(UTF_16BE), rest),
        [b'<', 0, ..] => (Some(UTF_16LE), bytes),
        [0, b'<', ..] => (Some(UTF_16BE), bytes),
        _ => (None, bytes),
    };
    if let Some(wide) = evident.filter(|&encoding| encoding != UTF_8) {
        let mut text = transcode(wide, bytes)?.into_owned();
        if let Some((_, end)) = foreign_declaration(text.as_bytes())? {
            text.drain(..end);
        }
        return Ok(Cow::Owned(text));
    }
    match foreign_declaration(bytes)? {
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        Some((declared, end)) => transcode(evident.unwrap_or(declared.output_encoding()), &bytes[end..]),
        None => transcode(UTF_8, bytes),
    }
}

fn transcode<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, XmlError> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(XmlError::BadEncoding)
}

/// The declared encoding and the end of the declaration, unless that encoding is UTF-8.
fn foreign_declaration(bytes: &[u8]) -> Result<Option<(&'static Encoding, usize)>, XmlError> {
    let markup = bytes.trim_ascii_start();
    if markup.starts_with(DECLARATION.as_bytes()) || !markup.starts_with(b"<?xml") {
        return Ok(None);
    }
    let mut tokens = quick_xml::Reader::from_reader(markup);
    let Ok(Event::Decl(declaration)) = tokens.read_event() else { return Ok(None) };
    let Some(label) = declaration.encoding() else { return Ok(None) };
    let label = label.map_err(|_| XmlError::BadMarkup)?;
    let encoding = Encoding::for_label_no_replacement(label.as_bytes()).ok_or(XmlError::UnknownEncoding)?;
    Ok((encoding != UTF_8).then(|| (encoding, bytes.len() - tokens.get_ref().len())))
}
