//! Finding messages in a byte stream (RFC 3261 §18.3) and the keep-alives between them (RFC 5626 §3.5.1).

use memchr::memchr_iter;

use super::head::{CRLF, content_length, raw_lines, raw_value};
use super::{HeaderName, MAX_MESSAGE_BYTES, ParseError};

/// What a stream's buffer starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// Read more.
    Incomplete,
    /// Drop `length` bytes. If they complete a `ping`, answer with one CRLF.
    KeepAlive { length: usize, ping: bool },
    /// The first `length` bytes are one message.
    Message { length: usize },
}

/// Frames the start of a buffer once. To read a connection, keep a [`Framer`].
pub fn frame(buffer: &[u8]) -> Result<Frame, ParseError> {
    Framer::default().next(buffer)
}

/// Frames one connection. It remembers how far it has looked, so the work is linear however the stream
/// is split into reads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Framer {
    state: State,
}

#[derive(Clone, Copy, Debug, Default)]
enum State {
    #[default]
    BetweenMessages,
    /// One CRLF has gone by: a pong, or the first half of a ping.
    AfterCrlf,
    InHead {
        scanned: usize,
    },
    InBody {
        length: usize,
    },
}

impl Framer {
    /// Says what `buffer` starts with. After [`Frame::Incomplete`] pass the same bytes with more behind
    /// them; after any other frame, drop its `length` bytes first. After an error the next message
    /// cannot be found, so close the connection.
    pub fn next(&mut self, buffer: &[u8]) -> Result<Frame, ParseError> {
        match (self.state, buffer) {
            (State::InHead { scanned }, _) => self.head(buffer, scanned),
            (State::InBody { length }, _) => Ok(self.body(buffer, length)),
            (_, [] | [b'\r']) => Ok(Frame::Incomplete),
            (State::AfterCrlf, [b'\r', b'\n', ..]) => Ok(self.keep_alive(2, true)),
            (_, [b'\r', b'\n', b'\r', b'\n', ..]) => Ok(self.keep_alive(4, true)),
            (_, [b'\r', b'\n', ..]) => Ok(self.keep_alive(2, false)),
            _ => self.head(buffer, 0),
        }
    }

    fn keep_alive(&mut self, length: usize, ping: bool) -> Frame {
        self.state = if ping { State::BetweenMessages } else { State::AfterCrlf };
        Frame::KeepAlive { length, ping }
    }

    fn head(&mut self, buffer: &[u8], scanned: usize) -> Result<Frame, ParseError> {
        let window = &buffer[..buffer.len().min(MAX_MESSAGE_BYTES)];
        for offset in memchr_iter(b'\n', window.get(scanned..).unwrap_or_default()) {
            let head = &window[..=scanned + offset];
            if head.ends_with(b"\r\n\r\n") {
                return Ok(self.body(buffer, message_length(head)?));
            }
            // Two readers could disagree on where such a message ends.
            if !head.ends_with(CRLF) {
                return Err(ParseError::BareLineEnd);
            }
        }
        if window.len() == MAX_MESSAGE_BYTES {
            return Err(ParseError::TooLarge);
        }
        self.state = State::InHead { scanned: window.len() };
        Ok(Frame::Incomplete)
    }

    fn body(&mut self, buffer: &[u8], length: usize) -> Frame {
        if buffer.len() < length {
            self.state = State::InBody { length };
            return Frame::Incomplete;
        }
        self.state = State::BetweenMessages;
        Frame::Message { length }
    }
}

fn message_length(head: &[u8]) -> Result<usize, ParseError> {
    let values = raw_lines(head).skip(1).filter_map(|line| raw_value(line, HeaderName::ContentLength));
    let body_length = content_length(values)?.ok_or(ParseError::MissingContentLength)?;
    let length = head.len().saturating_add(body_length);
    if length > MAX_MESSAGE_BYTES { Err(ParseError::TooLarge) } else { Ok(length) }
}
