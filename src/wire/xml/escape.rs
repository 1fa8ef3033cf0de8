//! Writing text so that it stays text.

/// Appends `text` as character data or as the inside of a double-quoted attribute value.
///
/// Line breaks become references, so no value can put a blank line or a multipart delimiter into a
/// body. A character that XML cannot carry becomes U+FFFD.
pub(super) fn escaped(out: &mut Vec<u8>, text: &str) {
    let bytes = text.as_bytes();
    let mut copied = 0;
    for (at, &byte) in bytes.iter().enumerate() {
        let (replacement, width) = match byte {
            b'&' => ("&amp;", 1),
            b'<' => ("&lt;", 1),
            b'>' => ("&gt;", 1),
            b'"' => ("&quot;", 1),
            b'\t' => ("&#9;", 1),
            b'\n' => ("&#10;", 1),
            b'\r' => ("&#13;", 1),
            ..b' ' => ("\u{FFFD}", 1),
            0xEF if matches!(bytes[at + 1..], [0xBF, 0xBE | 0xBF, ..]) => ("\u{FFFD}", 3),
            _ => continue,
        };
        out.extend_from_slice(&bytes[copied..at]);
        out.extend_from_slice(replacement.as_bytes());
        copied = at + width;
    }
    out.extend_from_slice(&bytes[copied..]);
}

/// Appends pieces of our own markup as they are.
pub(super) fn markup<const N: usize>(out: &mut Vec<u8>, pieces: [&str; N]) {
    for piece in pieces {
        out.extend_from_slice(piece.as_bytes());
    }
}

/// Appends ` name="value"`.
pub(super) fn attribute(out: &mut Vec<u8>, name: &str, value: &str) {
    markup(out, [" ", name, "=\""]);
    escaped(out, value);
    out.push(b'"');
}
