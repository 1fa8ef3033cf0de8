//! Searching short text, 16 bytes at a time.
//!
//! A call takes some 200 searches, most of them over less than 50 bytes. At that length `memchr`
//! spends longer choosing an implementation than searching, so it is kept for bodies and streams.

use wide::u8x16;

pub(super) const BLOCK: usize = 16;

/// The position of the first `A`.
pub(crate) fn first<const A: u8>(bytes: &[u8]) -> Option<usize> {
    position(bytes, |block| equal(block, A))
}

pub(super) fn first_of_two<const A: u8, const B: u8>(bytes: &[u8]) -> Option<usize> {
    position(bytes, |block| equal(block, A) | equal(block, B))
}

pub(super) fn first_of_three<const A: u8, const B: u8, const C: u8>(bytes: &[u8]) -> Option<usize> {
    position(bytes, |block| equal(block, A) | equal(block, B) | equal(block, C))
}

/// The first CR, LF or NUL: the bytes that cannot simply stand in a line.
#[inline(always)]
pub(super) fn line_breaker(bytes: &[u8]) -> Option<usize> {
    position(bytes, |block| equal(block, b'\r') | equal(block, b'\n') | equal(block, 0))
}

/// How many leading bytes are letters, digits, `-` or `.`.
#[inline(always)]
pub(super) fn word_length(bytes: &[u8]) -> usize {
    let is_word = |block: u8x16| {
        within(block | u8x16::splat(0x20), b'a', b'z') | within(block, b'0', b'9') | within(block, b'-', b'.')
    };
    position(bytes, |block| !is_word(block)).unwrap_or(bytes.len())
}

/// The first byte below the space.
#[inline(always)]
pub(super) fn first_control(bytes: &[u8]) -> Option<usize> {
    position(bytes, |block| within(block, 0, 0x1f))
}

/// Whether there is a control character, or the byte `also`.
pub(super) fn has_control_or(bytes: &[u8], also: u8) -> bool {
    position(bytes, |block| within(block, 0, 0x1f) | equal(block, also)).is_some()
}

/// How many leading bytes two blocks have in common.
#[inline(always)]
pub(super) fn common_length(left: &[u8; BLOCK], right: &[u8; BLOCK]) -> usize {
    u8x16::from_array(*left).simd_eq(u8x16::from_array(*right)).to_bitmask().trailing_ones() as usize
}

/// The position of the first `wanted` in one block.
#[inline(always)]
pub(super) fn in_block(block: &[u8; BLOCK], wanted: u8) -> Option<usize> {
    first_lane(equal(u8x16::from_array(*block), wanted))
}

#[inline(always)]
fn equal(block: u8x16, byte: u8) -> u8x16 {
    block.simd_eq(u8x16::splat(byte))
}

#[inline(always)]
fn within(block: u8x16, first: u8, last: u8) -> u8x16 {
    equal((block - u8x16::splat(first)).saturating_sub(u8x16::splat(last - first)), 0)
}

#[inline(always)]
fn first_lane(lanes: u8x16) -> Option<usize> {
    let bits = lanes.to_bitmask();
    (bits != 0).then(|| bits.trailing_zeros() as usize)
}

/// The first byte whose lane `test` sets. The last block overlaps the one before it.
#[inline(always)]
fn position(bytes: &[u8], test: impl Fn(u8x16) -> u8x16) -> Option<usize> {
    let Some(last) = bytes.last_chunk::<BLOCK>() else {
        let (block, half) = both_ends(bytes)?;
        let lane = first_lane(test(block))?;
        return Some(if lane < half { lane } else { lane + bytes.len() - 2 * half });
    };
    let mut rest = bytes;
    while let Some((block, tail)) = rest.split_first_chunk::<BLOCK>() {
        if let Some(lane) = first_lane(test(u8x16::from_array(*block))) {
            return Some(bytes.len() - rest.len() + lane);
        }
        rest = tail;
    }
    Some(bytes.len() - BLOCK + first_lane(test(u8x16::from_array(*last)))?)
}

/// Fills a block with the first and the last `half` bytes of a short text, over and over. Between
/// them they are all of it.
#[inline(always)]
fn both_ends(bytes: &[u8]) -> Option<(u8x16, usize)> {
    #[inline(always)]
    fn ends<const HALF: usize>(bytes: &[u8]) -> Option<(u64, u64)> {
        let widen = |end: &[u8; HALF]| {
            let mut word = [0; 8];
            word[..HALF].copy_from_slice(end);
            u64::from_le_bytes(word)
        };
        Some((widen(bytes.first_chunk()?), widen(bytes.last_chunk()?)))
    }
    let (low, high, half) = if let Some((head, tail)) = ends::<8>(bytes) {
        (head, tail, 8)
    } else {
        let (word, half) = if let Some((head, tail)) = ends::<4>(bytes) {
            (head | tail << 32, 4)
        } else if let Some((head, tail)) = ends::<2>(bytes) {
            ((head | tail << 16) * 0x1_0000_0001, 2)
        } else {
            (u64::from(*bytes.first()?) * 0x0101_0101_0101_0101, 1)
        };
        (word, word, half)
    };
    Some((u8x16::from_array((u128::from(high) << 64 | u128::from(low)).to_le_bytes()), half))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_match_is_found_at_every_position_of_every_length() {
        for length in 0..50 {
            assert_eq!(line_breaker(&vec![b'x'; length]), None);
            for first_at in 0..length {
                for second_at in first_at..length {
                    let mut text = vec![b'x'; length];
                    (text[second_at], text[first_at]) = (0, b'\n');
                    assert_eq!(line_breaker(&text), Some(first_at), "{text:?}");
                }
            }
        }
    }

    #[test]
    fn every_byte_is_classed_as_the_standard_library_has_it() {
        for byte in 0..=u8::MAX {
            let is_word = byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.');
            assert_eq!(word_length(&[b'a', byte, b'a']), if is_word { 3 } else { 1 }, "{byte}");
            assert_eq!(first_control(&[b'a', byte]), (byte < b' ').then_some(1), "{byte}");
            assert_eq!(has_control_or(&[byte], 0xef), byte < b' ' || byte == 0xef, "{byte}");
        }
    }
}
