//! Recognising the value of a Content-Type header field (RFC 3261 §20.15).

use crate::wire::scan;

/// Whether a Content-Type value names `media_type`, ignoring case, white space and parameters.
#[inline(always)]
pub fn media_type_is(value: &str, media_type: &str) -> bool {
    value == media_type || is_respelt(value, media_type)
}

fn is_respelt(value: &str, media_type: &str) -> bool {
    let ends_subtype = |rest: &str| matches!(rest.trim_ascii_start().as_bytes(), [] | [b';', ..]);
    if let Some(rest) = value.strip_prefix(media_type) {
        return ends_subtype(rest);
    }
    let Some(slash) = scan::first::<b'/'>(media_type.as_bytes()) else { return false };
    after_type(value, &media_type[..slash])
        .and_then(|rest| after_word(rest, &media_type[slash + 1..]))
        .is_some_and(ends_subtype)
}

/// Whether a Content-Type value names any multipart type. All share one syntax (RFC 2046 §5.1.7).
#[inline]
pub fn is_multipart(content_type: &str) -> bool {
    after_type(content_type, "multipart").is_some()
}

fn after_type<'a>(value: &'a str, m_type: &str) -> Option<&'a str> {
    after_word(value, m_type)?.trim_ascii_start().strip_prefix('/')
}

fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.trim_ascii_start().split_at_checked(word.len())?;
    (start == word || start.eq_ignore_ascii_case(word)).then_some(rest)
}
