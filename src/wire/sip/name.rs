//! Header field names and their compact forms (RFC 3261 §7.3.3).

use crate::wire::scan::{self, BLOCK};

macro_rules! header_names {
    ($($variant:ident $long:literal $($compact:literal)?,)*) => {
        /// A header field that this crate knows by name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum HeaderName {
            $($variant,)*
            /// Any other; [`Header::raw_name`](super::Header::raw_name) tells which.
            Other,
        }

        impl HeaderName {
            /// The canonical long spelling; empty for `Other`.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $long,)*
                    Self::Other => "",
                }
            }
        }

        const SPELLINGS: &[(&str, HeaderName)] =
            &[$(($long, HeaderName::$variant), $(($compact, HeaderName::$variant),)?)*];
    };
}

header_names! {
    Via "Via" "v",
    From "From" "f",
    To "To" "t",
    CallId "Call-ID" "i",
    CSeq "CSeq",
    Contact "Contact" "m",
    MaxForwards "Max-Forwards",
    Route "Route",
    RecordRoute "Record-Route",
    Path "Path",
    ServiceRoute "Service-Route",
    ContentType "Content-Type" "c",
    ContentLength "Content-Length" "l",
    ContentDisposition "Content-Disposition",
    ContentId "Content-ID",
    ContentEncoding "Content-Encoding" "e",
    Accept "Accept",
    AcceptEncoding "Accept-Encoding",
    Allow "Allow",
    AllowEvents "Allow-Events" "u",
    Supported "Supported" "k",
    Require "Require",
    ProxyRequire "Proxy-Require",
    Unsupported "Unsupported",
    RSeq "RSeq",
    RAck "RAck",
    SessionExpires "Session-Expires" "x",
    MinSe "Min-SE",
    Expires "Expires",
    MinExpires "Min-Expires",
    RetryAfter "Retry-After",
    Warning "Warning",
    Reason "Reason",
    Event "Event" "o",
    SubscriptionState "Subscription-State",
    SipETag "SIP-ETag",
    SipIfMatch "SIP-If-Match",
    AcceptContact "Accept-Contact" "a",
    RejectContact "Reject-Contact" "j",
    PAssertedIdentity "P-Asserted-Identity",
    PPreferredIdentity "P-Preferred-Identity",
    PAssertedService "P-Asserted-Service",
    PPreferredService "P-Preferred-Service",
    PAssociatedUri "P-Associated-URI",
    PAnswerState "P-Answer-State",
    Privacy "Privacy",
    ResourcePriority "Resource-Priority",
    Priority "Priority",
    AnswerMode "Answer-Mode",
    PrivAnswerMode "Priv-Answer-Mode",
    InfoPackage "Info-Package",
    RecvInfo "Recv-Info",
    ReferTo "Refer-To" "r",
    ReferSub "Refer-Sub",
    ReferredBy "Referred-By" "b",
    Replaces "Replaces",
    TargetDialog "Target-Dialog",
    FeatureCaps "Feature-Caps",
    ResourceShare "Resource-Share",
    Authorization "Authorization",
    ProxyAuthorization "Proxy-Authorization",
    WwwAuthenticate "WWW-Authenticate",
    ProxyAuthenticate "Proxy-Authenticate",
    Timestamp "Timestamp",
    Date "Date",
    Subject "Subject" "s",
    UserAgent "User-Agent",
    Server "Server",
}

const _: () = assert!(SPELLINGS.len() < 128, "the table must stay half empty for short probes");

/// An open-addressed table of indices into `SPELLINGS`. A vacant slot holds an index beyond them. The
/// most common names go in first, so they are found without probing.
static TABLE: [u8; 256] = {
    let mut table = [u8::MAX; 256];
    let mut index = 0;
    while index < SPELLINGS.len() {
        let mut slot = home_slot(SPELLINGS[index].0.as_bytes());
        while table[slot as usize] != u8::MAX {
            slot = slot.wrapping_add(1);
        }
        table[slot as usize] = index as u8;
        index += 1;
    }
    table
};

/// For each slot of `TABLE`: as much of its spelling and a colon as fits a block, and its name.
static BLOCKS: [([u8; BLOCK], HeaderName); 256] = {
    let (mut blocks, mut slot) = ([([0; BLOCK], HeaderName::Other); 256], 0);
    while slot < TABLE.len() {
        if TABLE[slot] != u8::MAX {
            let (spelling, name) = SPELLINGS[TABLE[slot] as usize];
            blocks[slot] = (with_colon(spelling), name);
        }
        slot += 1;
    }
    blocks
};

/// How each name starts its line, and the length of that. Copying a fixed size needs no call.
static OPENINGS: [([u8; 24], u8); HeaderName::Other as usize + 1] = {
    let (mut openings, mut index) = ([([0; _], 0); _], SPELLINGS.len());
    // Backwards, so that the long spelling has the last word.
    while index > 0 {
        index -= 1;
        let (spelling, name) = SPELLINGS[index];
        assert!(spelling.len() + ": ".len() <= 24);
        openings[name as usize] = (with_colon(spelling), (spelling.len() + ": ".len()) as u8);
    }
    openings
};

/// `spelling` and a colon, cut or filled with spaces to `N` bytes.
const fn with_colon<const N: usize>(spelling: &str) -> [u8; N] {
    let (mut bytes, mut at) = ([b' '; N], 0);
    while at < N && at <= spelling.len() {
        bytes[at] = if at < spelling.len() { spelling.as_bytes()[at] } else { b':' };
        at += 1;
    }
    bytes
}

/// Hashes the length and the outer letters, ignoring case.
#[inline]
const fn home_slot(name: &[u8]) -> u8 {
    let (Some(first), Some(last)) = (name.first(), name.last()) else { return 0 };
    let key = u32::from_le_bytes([*first | 0x20, *last | 0x20, name.len() as u8, 0]);
    (key.wrapping_mul(0x9e37_79b1) >> 24) as u8
}

impl HeaderName {
    /// Recognises a long or compact name in any case.
    #[inline]
    pub fn from_name(name: &str) -> Self {
        Self::from_bytes(name.as_bytes())
    }

    /// The name that `line` starts with and its length, if it is short, in its canonical case and
    /// directly before its colon. That is nearly every name, at the price of one comparison.
    #[inline(always)]
    pub(super) fn with_colon(line: &[u8]) -> Option<(Self, usize)> {
        let block = line.first_chunk()?;
        let length = scan::in_block(block, b':')?;
        let (spelling, name) = &BLOCKS[usize::from(home_slot(block.get(..length)?))];
        (scan::common_length(block, spelling) > length).then_some((*name, length))
    }

    /// Appends the name, a colon and a space.
    #[inline]
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let (opening, length) = &OPENINGS[self as usize];
        let end = out.len() + usize::from(*length);
        out.extend_from_slice(opening);
        out.truncate(end);
    }

    #[inline]
    pub(super) fn from_bytes(name: &[u8]) -> Self {
        let mut slot = home_slot(name);
        while let Some(&(spelling, known)) = SPELLINGS.get(usize::from(TABLE[usize::from(slot)])) {
            // Nearly every peer uses the canonical case, and plain equality is the quicker test.
            if name == spelling.as_bytes() || name.eq_ignore_ascii_case(spelling.as_bytes()) {
                return known;
            }
            slot = slot.wrapping_add(1);
        }
        Self::Other
    }

    /// This name's bit in a summary of names. The rarest share the last.
    #[inline]
    pub(super) const fn bit(self) -> u64 {
        1 << if (self as u32) < u64::BITS { self as u32 } else { u64::BITS - 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_found_in_any_case_and_nothing_near_it() {
        for &(spelling, name) in SPELLINGS {
            for respelt in [spelling.to_owned(), spelling.to_lowercase(), spelling.to_uppercase()] {
                assert_eq!(HeaderName::from_name(&respelt), name, "{respelt}");
            }
            assert_eq!(HeaderName::from_name(&format!("{spelling}2")), HeaderName::Other);
        }
        for unknown in ["", "Call_ID", "Vea", "z"] {
            assert_eq!(HeaderName::from_name(unknown), HeaderName::Other);
        }
    }

    #[test]
    fn the_quick_ways_agree_with_the_spellings() {
        let quick = |name: &str| HeaderName::with_colon(format!("{name}: 0123456789abcdef").as_bytes());
        for &(spelling, name) in SPELLINGS {
            assert!(quick(spelling).is_none_or(|found| found == (name, spelling.len())), "{spelling}");
            let mut line = Vec::new();
            name.write(&mut line);
            assert_eq!(line, format!("{}: ", name.as_str()).as_bytes());
        }
        for common in ["Via", "From", "To", "Call-ID", "CSeq", "Contact", "Max-Forwards", "Content-Length"] {
            assert!(quick(common).is_some(), "{common}");
        }
        for other in ["", " ", "Vea", "Via ", "via", "Vi", "\0"] {
            assert_eq!(quick(other), None, "{other:?}");
        }
    }
}
