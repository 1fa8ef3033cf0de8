//! The basic rules of RFC 3261 §25.1, which the header grammars share.

use std::net::{IpAddr, Ipv6Addr};

use nom::Parser;

use crate::wire::scan;

/// The outcome of a rule. Callers name the fault, so a mismatch carries nothing.
pub(super) type Parsed<'a, T> = nom::IResult<&'a str, T, ()>;

pub(super) const MISMATCH: nom::Err<()> = nom::Err::Error(());

/// A set of bytes. Each holds either all bytes above 127 or none, so a run of its members never
/// ends inside a character.
pub(super) struct Class {
    table: [bool; 256],
    /// Whether all that [`scan::word_length`] passes over are members.
    has_words: bool,
}

impl Class {
    const EMPTY: Self = Self::new([false; 256]);

    const fn new(table: [bool; 256]) -> Self {
        let (mut has_words, mut byte) = (table[b'-' as usize] && table[b'.' as usize], b'0');
        while byte <= b'z' {
            has_words &= table[byte as usize] || !byte.is_ascii_alphanumeric();
            byte += 1;
        }
        Self { table, has_words }
    }

    const fn with(&self, members: &[u8]) -> Self {
        let mut table = self.table;
        let mut index = 0;
        while index < members.len() {
            table[members[index] as usize] = true;
            index += 1;
        }
        Self::new(table)
    }

    const fn with_range(&self, mut first: u8, last: u8) -> Self {
        let mut table = self.table;
        while first < last {
            table[first as usize] = true;
            first += 1;
        }
        table[last as usize] = true;
        Self::new(table)
    }

    #[inline]
    pub(super) fn contains(&self, byte: u8) -> bool {
        self.table[usize::from(byte)]
    }

    /// How many leading bytes are members.
    #[inline(always)]
    pub(super) fn span(&self, bytes: &[u8]) -> usize {
        if self.has_words {
            return self.span_by_words(bytes);
        }
        bytes.iter().take_while(|&&byte| self.contains(byte)).count()
    }

    #[inline(never)]
    fn span_by_words(&self, bytes: &[u8]) -> usize {
        let mut rest = bytes;
        loop {
            match rest.get(scan::word_length(rest)..).unwrap_or_default() {
                [next, tail @ ..] if self.contains(*next) => rest = tail,
                tail => return bytes.len() - tail.len(),
            }
        }
    }

    /// One or more members.
    #[inline(always)]
    pub(super) fn run<'a>(&self, input: &'a str) -> Parsed<'a, &'a str> {
        split_nonempty(input, self.span(input.as_bytes()))
    }

    /// How many leading bytes are members or `escaped` triplets.
    #[inline(always)]
    pub(super) fn escaped_span(&self, bytes: &[u8]) -> usize {
        let mut length = 0;
        loop {
            length += self.span(&bytes[length..]);
            match bytes[length..] {
                [b'%', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => length += 3,
                _ => return length,
            }
        }
    }

    /// One or more members or `escaped` triplets.
    #[inline(always)]
    pub(super) fn escaped_run<'a>(&self, input: &'a str) -> Parsed<'a, &'a str> {
        split_nonempty(input, self.escaped_span(input.as_bytes()))
    }
}

pub(super) static DIGIT: Class = Class::EMPTY.with_range(b'0', b'9');
static ALPHANUM: Class = DIGIT.with_range(b'a', b'z').with_range(b'A', b'Z');
pub(super) static TOKEN: Class = ALPHANUM.with(b"-.!%*_+`'~");
pub(super) static VISIBLE: Class = Class::EMPTY.with_range(b'!', b'~');
pub(super) static SCHEME: Class = ALPHANUM.with(b"+-.");
/// The underscore is not in the grammar, but container and service names have it.
static HOSTNAME: Class = ALPHANUM.with(b"-._");
pub(super) static LOWER_HOSTNAME: Class = DIGIT.with_range(b'a', b'z').with(b"-._");
static IPV6: Class = DIGIT.with(b"abcdefABCDEF:.");
pub(super) static RESERVED: Class = Class::EMPTY.with(b";/?:@&=+$,");
static UNRESERVED: Class = ALPHANUM.with(b"-_.!~*'()");
/// Phones do not escape the `#` key.
pub(super) static USER: Class = UNRESERVED.with(b"&=+$,;?/#");
pub(super) static PASSWORD: Class = UNRESERVED.with(b"&=+$,");
/// `paramchar`. After the host an unescaped `@` is not ambiguous, and peers send it.
pub(super) static PARAMCHAR: Class = UNRESERVED.with(b"[]/:&+$@");
pub(super) static HNV: Class = UNRESERVED.with(b"[]/?:+$@");
pub(super) static URIC: Class = UNRESERVED.with(b";/?:@&=+$,[]#");
pub(super) static PHONEDIGIT: Class = DIGIT.with(b"abcdefABCDEF*#-.()");
/// The words of an unquoted `display-name`, which peers also write in UTF-8.
pub(super) static DISPLAY_NAME: Class = TOKEN.with(b" \t\r\n").with_range(0x80, 0xff);
/// An unquoted `gen-value`: a token or host, or the URN or base64 text that peers fail to quote.
static GEN_VALUE: Class = TOKEN.with(b":[]/=@");

#[inline(always)]
fn split_nonempty(input: &str, length: usize) -> Parsed<'_, &str> {
    match input.split_at_checked(length) {
        Some((taken, rest)) if length > 0 => Ok((rest, taken)),
        _ => Err(MISMATCH),
    }
}

/// The part of `input` that comes before its suffix `rest`.
#[inline]
pub(super) fn before<'a>(input: &'a str, rest: &str) -> &'a str {
    &input[..input.len() - rest.len()]
}

/// Applies `rule` to all of `input` but the white space around it.
#[inline]
pub(super) fn whole<'a, T>(
    input: &'a str,
    mut rule: impl Parser<&'a str, Output = T, Error = ()>,
) -> Option<T> {
    match rule.parse(input.trim_ascii()) {
        Ok(("", value)) => Some(value),
        _ => None,
    }
}

/// One ASCII character.
#[inline]
pub(super) fn literal<'a>(wanted: u8) -> impl Fn(&'a str) -> Parsed<'a, ()> {
    move |input| match input.as_bytes().first() {
        Some(&first) if first == wanted => Ok((&input[1..], ())),
        _ => Err(MISMATCH),
    }
}

/// `SEMI`, `EQUAL`, `SLASH`, `COLON` and `COMMA`: a character with optional white space around it.
/// Inside a header value a line break is always part of a fold, so it counts as white space.
#[inline]
pub(super) fn separator<'a>(wanted: u8) -> impl Fn(&'a str) -> Parsed<'a, ()> {
    move |input| {
        let (rest, ()) = literal(wanted)(input.trim_ascii_start())?;
        Ok((rest.trim_ascii_start(), ()))
    }
}

#[inline]
pub(super) fn lws(input: &str) -> Parsed<'_, &str> {
    split_nonempty(input, input.len() - input.trim_ascii_start().len())
}

#[inline(always)]
pub(super) fn token(input: &str) -> Parsed<'_, &str> {
    TOKEN.run(input)
}

/// The value of `1*DIGIT`, or `u64::MAX` if it is larger.
#[inline]
pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    let push = |value: u64, digit: &u8| {
        digit.is_ascii_digit().then(|| value.saturating_mul(10).saturating_add(u64::from(digit - b'0')))
    };
    if digits.is_empty() { None } else { digits.iter().try_fold(0, push) }
}

/// `1*DIGIT` that fits `T`.
#[inline]
pub(super) fn number<T: TryFrom<u64>>(input: &str) -> Parsed<'_, T> {
    let (rest, digits) = DIGIT.run(input)?;
    let value = decimal(digits.as_bytes()).and_then(|value| T::try_from(value).ok());
    Ok((rest, value.ok_or(MISMATCH)?))
}

/// The length, quotes included, of the `quoted-string` that `bytes` opens; `None` if it never closes.
pub(super) fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += scan::first_of_two::<b'"', b'\\'>(bytes.get(at..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// Gives the text between the quotes, with its `quoted-pair`s as they came.
#[inline]
pub(super) fn quoted_string(input: &str) -> Parsed<'_, &str> {
    literal(b'"')(input)?;
    let length = quoted_length(input.as_bytes()).ok_or(MISMATCH)?;
    Ok((&input[length..], &input[1..length - 1]))
}

#[inline(never)]
fn ipv6_reference(input: &str) -> Parsed<'_, &str> {
    let (rest, ((), address, ())) = (literal(b'['), |text| IPV6.run(text), literal(b']')).parse(input)?;
    address.parse::<Ipv6Addr>().map_err(|_| MISMATCH)?;
    Ok((rest, before(input, rest)))
}

/// Gives an IPv6 reference with its brackets.
#[inline(always)]
pub(super) fn host(input: &str) -> Parsed<'_, &str> {
    match input.as_bytes().first() {
        Some(b'[') => ipv6_reference(input),
        Some(b'.' | b'-') => Err(MISMATCH),
        _ => HOSTNAME.run(input),
    }
}

#[inline]
pub(super) fn without_brackets(host: &str) -> &str {
    host.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(host)
}

pub(super) fn host_ip(host: &str) -> Option<IpAddr> {
    without_brackets(host).parse().ok()
}

#[inline(always)]
pub(super) fn gen_value(input: &str) -> Parsed<'_, &str> {
    if input.starts_with('"') { quoted_string(input) } else { GEN_VALUE.run(input) }
}

/// `[ prefix rule ]`. nom's `opt(preceded(..))` is not inlined, and every message needs this a dozen times.
#[inline(always)]
pub(super) fn optional<'a, T>(
    prefix: impl Fn(&'a str) -> Parsed<'a, ()>,
    rule: impl Fn(&'a str) -> Parsed<'a, T>,
    input: &'a str,
) -> (&'a str, Option<T>) {
    if let Ok((rest, ())) = prefix(input)
        && let Ok((rest, value)) = rule(rest)
    {
        return (rest, Some(value));
    }
    (input, None)
}

/// `*(SEMI generic-param)`. Gives the first one of each `wanted` name and its value, if it has one, so
/// that the tag or branch that every message is asked for costs no second pass.
#[inline(always)]
pub(super) fn generic_params<'a, const N: usize>(
    wanted: [&str; N],
    mut input: &'a str,
) -> Parsed<'a, [Option<Option<&'a str>>; N]> {
    let mut found = [None; N];
    while let Ok((param, ())) = separator(b';')(input) {
        let (rest, name) = token(param)?;
        let (rest, value) = optional(separator(b'='), gen_value, rest);
        for (found, wanted) in found.iter_mut().zip(wanted) {
            if found.is_none() && (name == wanted || name.eq_ignore_ascii_case(wanted)) {
                *found = Some(value);
            }
        }
        input = rest;
    }
    Ok((input, found))
}
