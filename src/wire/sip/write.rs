//! The pieces that a message is written from. Text passed through here cannot leave its line.

use memchr::memchr2;

use super::HeaderName;
use super::head::{CRLF, has_bare_nul};
use crate::wire::scan;

/// Writes one whole header line.
#[inline(never)]
pub(crate) fn header(out: &mut Vec<u8>, name: HeaderName, value: &str) {
    debug_assert_ne!(name, HeaderName::Other, "it has no spelling");
    name.write(out);
    text(out, value);
    out.extend_from_slice(CRLF);
}

/// Writes text within a line. A line break and the white space after it become one space (RFC 3261
/// §7.3.1), and so does a NUL unless the grammar allows it.
#[inline]
pub(crate) fn text(out: &mut Vec<u8>, text: &str) {
    match scan::first_control(text.as_bytes()) {
        None => out.extend_from_slice(text.as_bytes()),
        Some(_) => unfold(out, text.as_bytes()),
    }
}

#[cold]
fn unfold(out: &mut Vec<u8>, mut rest: &[u8]) {
    let start = out.len();
    while let Some(at) = memchr2(b'\r', b'\n', rest) {
        out.extend_from_slice(&rest[..at]);
        out.push(b' ');
        rest = rest[at..].trim_ascii_start();
    }
    out.extend_from_slice(rest);
    if has_bare_nul(&out[start..]) {
        out[start..].iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b' ');
    }
}

#[inline]
pub(crate) fn number(out: &mut Vec<u8>, number: u64) {
    // Most are an octet, a status or a CSeq, and too short to be worth a call to copy them.
    let digit = |place: u64| b'0' + (number / place % 10) as u8;
    match number {
        0..10 => out.push(digit(1)),
        10..100 => out.extend_from_slice(&[digit(10), digit(1)]),
        100..1000 => out.extend_from_slice(&[digit(100), digit(10), digit(1)]),
        _ => long_number(out, number),
    }
}

#[inline(never)]
fn long_number(out: &mut Vec<u8>, number: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// The registered phrase of a status code, or else the name of its class (RFC 3261 §7.2).
pub(crate) fn reason_phrase(status: u16) -> &'static str {
    match status {
        100 => "Trying",
        180 => "Ringing",
        181 => "Call Is Being Forwarded",
        182 => "Queued",
        183 => "Session Progress",
        199 => "Early Dialog Terminated",
        200 => "OK",
        202 => "Accepted",
        204 => "No Notification",
        300 => "Multiple Choices",
        301 => "Moved Permanently",
        302 => "Moved Temporarily",
        305 => "Use Proxy",
        380 => "Alternative Service",
        400 => "Bad Request",
        401 => "Unauthorized",
        402 => "Payment Required",
        403 => "Forbidden",
        404 => "Not Found",
        405 => "Method Not Allowed",
        406 => "Not Acceptable",
        407 => "Proxy Authentication Required",
        408 => "Request Timeout",
        410 => "Gone",
        412 => "Conditional Request Failed",
        413 => "Request Entity Too Large",
        414 => "Request-URI Too Long",
        415 => "Unsupported Media Type",
        416 => "Unsupported URI Scheme",
        417 => "Unknown Resource-Priority",
        420 => "Bad Extension",
        421 => "Extension Required",
        422 => "Session Interval Too Small",
        423 => "Interval Too Brief",
        469 => "Bad Info Package",
        480 => "Temporarily Unavailable",
        481 => "Call/Transaction Does Not Exist",
        482 => "Loop Detected",
        483 => "Too Many Hops",
        484 => "Address Incomplete",
        485 => "Ambiguous",
        486 => "Busy Here",
        487 => "Request Terminated",
        488 => "Not Acceptable Here",
        489 => "Bad Event",
        491 => "Request Pending",
        493 => "Undecipherable",
        500 => "Server Internal Error",
        501 => "Not Implemented",
        502 => "Bad Gateway",
        503 => "Service Unavailable",
        504 => "Server Time-out",
        505 => "Version Not Supported",
        513 => "Message Too Large",
        580 => "Precondition Failure",
        600 => "Busy Everywhere",
        603 => "Decline",
        604 => "Does Not Exist Anywhere",
        606 => "Not Acceptable",
        _ => match status / 100 {
            1 => "Provisional",
            2 => "Success",
            3 => "Redirection",
            4 => "Client Error",
            5 => "Server Error",
            _ => "Global Failure",
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
        let mut out = Vec::new();
        write(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_value_cannot_start_another_line() {
        for (value, line) in [
            ("plain", "Subject: plain\r\n"),
            ("folded\r\n \t here", "Subject: folded here\r\n"),
            ("a\r\nVia: b\r\n\r\nbody", "Subject: a Via: b body\r\n"),
            ("a\nb\rc\0d", "Subject: a b c d\r\n"),
            ("\"NUL:\\\0\"", "Subject: \"NUL:\\\0\"\r\n"),
        ] {
            assert_eq!(written(|out| header(out, HeaderName::Subject, value)), line);
        }
    }

    #[test]
    fn numbers_and_phrases() {
        for value in (0..1100).chain([4_294_967_296]) {
            assert_eq!(written(|out| number(out, value)), value.to_string());
        }
        assert_eq!([491, 499].map(reason_phrase), ["Request Pending", "Client Error"]);
    }
}
