//! Short cuts for the plainest spellings, which are most of what servers send.
//!
//! A *word* here is letters, digits, `-` and `.`. Each rule either gives what the whole grammar
//! would give, or nothing, and then that grammar decides.

use super::grammar::decimal;
use crate::wire::scan;

/// A word and what follows it.
#[inline(never)]
pub(super) fn word(text: &str) -> Option<(&str, &str)> {
    text.split_at_checked(scan::word_length(text.as_bytes())).filter(|(word, _)| !word.is_empty())
}

/// `word [ ":" port ]`, and what follows it.
#[inline(always)]
pub(super) fn host_and_port(text: &str) -> Option<(&str, Option<u16>, &str)> {
    let (host, rest) = word(text).filter(|_| text.as_bytes()[0].is_ascii_alphanumeric())?;
    let Some(rest) = rest.strip_prefix(':') else { return Some((host, None, rest)) };
    let (digits, rest) = word(rest)?;
    Some((host, Some(decimal(digits.as_bytes())?.try_into().ok()?), rest))
}

/// Every text one edit away from `original`, and some that are two, over the characters that the grammars tell apart.
#[cfg(test)]
pub(super) fn near_misses(original: &str) -> impl Iterator<Item = String> {
    const PIECES: [&str; 20] = [
        "", "a", "9", "99999", "-", ".", "_", ":", ";", "@", "=", "<", ">", " ", "%", "\"", "é", "\t", "\n",
        "\0",
    ];
    fn edits(text: String, step: usize) -> impl Iterator<Item = String> {
        let places = (0..=text.len()).flat_map(|at| [at..at, at..at + 1]);
        places.flat_map(|place| PIECES.map(|piece| (place.clone(), piece))).step_by(step).filter_map(
            move |(place, piece)| Some([text.get(..place.start)?, piece, text.get(place.end..)?].concat()),
        )
    }
    edits(original.into(), 1).flat_map(|once| edits(once.clone(), 101).chain([once]))
}
