//! Reading enough of a malformed request to answer it.

use super::grammar::TOKEN;
use super::head::{message_header, raw_lines};
use super::message::starts_with_version;
use super::{Header, HeaderName, HeaderSlots, Headers, MAX_HEADERS, Message, Method, StartLine};

/// The fields that a response copies from its request (RFC 3261 §8.2.6.2).
const ECHOED: [HeaderName; 5] =
    [HeaderName::Via, HeaderName::From, HeaderName::To, HeaderName::CallId, HeaderName::CSeq];

impl<'a> Message<'a> {
    /// Reads what it can of a request that [`parse`](Self::parse) refused, so that an error response
    /// can be addressed. Lines that are malformed or cut short are skipped, a bare LF ends a line, any
    /// SIP version will do, and the body is empty. `None` if the bytes do not start like a request.
    pub fn salvage<'b: 'a>(bytes: &'b [u8], slots: &'a mut HeaderSlots<'b>) -> Option<Self> {
        let mut lines = raw_lines(bytes.trim_ascii_start());
        let start = request_line(lines.next()?)?;
        slots.clear();
        for header in lines.filter_map(intact_header) {
            if deserves_slot(header.name(), slots.filled()) && slots.push(header).is_err() {
                break;
            }
        }
        Some(Self { start, headers: Headers::new(slots.filled()), body: &[] })
    }
}

fn request_line(line: &[u8]) -> Option<StartLine<'_>> {
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let method_name = words.next().filter(|word| TOKEN.span(word) == word.len())?;
    let method_name = str::from_utf8(method_name).ok()?;
    words.next_back().filter(|word| starts_with_version(word))?;
    let uri = words.next().filter(|word| word.iter().all(u8::is_ascii_graphic));
    let uri = uri.and_then(|word| str::from_utf8(word).ok()).unwrap_or_default();
    Some(StartLine::Request { method: Method::from_name(method_name), method_name, uri })
}

fn intact_header(line: &[u8]) -> Option<Header<'_>> {
    let (header, _) = message_header(str::from_utf8(line.trim_ascii_end()).ok()?).ok()?;
    Some(header)
}

/// The last slots are kept for echoed fields, so that a flood of others cannot crowd them out.
fn deserves_slot(name: HeaderName, kept: &[Header<'_>]) -> bool {
    kept.len() < MAX_HEADERS - ECHOED.len()
        || ECHOED.contains(&name) && kept.iter().all(|header| header.name() != name)
}
