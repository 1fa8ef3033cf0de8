//! The reading half of a connection: decrypting, framing and the limits on time and size.

use std::io::{self, BufRead};
use std::pin::pin;
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use memchr::memmem;
use tokio::time::{Instant, timeout, timeout_at};

use super::connection::Connection;
use super::{Event, Stream};
use crate::wire::sip::{Frame, Framer, ParseError};

const READ_BYTES: usize = 16 << 10;
/// How long a connection that must close stays open for the engine's refusal, which another core
/// may have to write.
const REFUSAL_GRACE: Duration = Duration::from_millis(500);

/// What has been read and is not yet a whole message.
#[derive(Default)]
struct Inbound {
    bytes: BytesMut,
    framer: Framer,
    /// When the unfinished message or handshake began.
    begun: Option<Instant>,
}

impl Connection {
    /// Returns once no more messages can come. An error means that none can be sent either.
    pub async fn read_messages(&self, stream: &impl Stream) -> io::Result<()> {
        let mut inbound = Inbound::default();
        let mut buffer = Vec::with_capacity(READ_BYTES);
        let fault = loop {
            let handshaking = self.tls.as_ref().is_some_and(|tls| tls.borrow().is_handshaking());
            let unfinished = handshaking || !inbound.bytes.is_empty();
            inbound.begun = unfinished.then(|| inbound.begun.unwrap_or_else(Instant::now));
            buffer.clear();
            buffer = self.read_in_time(stream, buffer, inbound.begun).await?;
            if buffer.is_empty() {
                return if unfinished { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) };
            }
            self.last_used.set(Instant::now());
            let peer_closed = match self.decrypt(&buffer, &mut inbound.bytes) {
                Ok(peer_closed) => peer_closed,
                Err(error) => {
                    // The writer still has an alert to send.
                    self.note_failure(&error);
                    return Ok(());
                }
            };
            if let Err(error) = self.deliver_frames(&mut inbound).await {
                self.deliver(head_of(inbound.bytes, self.context.limits.message_bytes)).await;
                break io::Error::new(io::ErrorKind::InvalidData, error);
            }
            if peer_closed {
                return Ok(());
            }
        };
        self.note_failure(&fault);
        let _ = timeout(REFUSAL_GRACE, discard(stream)).await;
        Ok(())
    }

    async fn read_in_time(
        &self,
        stream: &impl Stream,
        buffer: Vec<u8>,
        begun: Option<Instant>,
    ) -> io::Result<Vec<u8>> {
        let limits = self.context.limits;
        let deadline = || match begun {
            Some(begun) => begun.checked_add(limits.message_timeout),
            None if self.trusted => None,
            None => self.last_used.get().checked_add(limits.idle_timeout),
        };
        let mut read = pin!(stream.read(buffer));
        while let Some(due) = deadline() {
            match timeout_at(due, &mut read).await {
                Ok(result) => return result,
                // The writer has used the connection meanwhile.
                Err(_) if deadline() != Some(due) => {}
                Err(elapsed) => return Err(elapsed.into()),
            }
        }
        read.await
    }

    /// Adds what `received` carries to `plaintext`. True if the peer has ended its TLS session.
    fn decrypt(&self, mut received: &[u8], plaintext: &mut BytesMut) -> io::Result<bool> {
        let Some(tls) = &self.tls else {
            plaintext.extend_from_slice(received);
            return Ok(false);
        };
        // There may be handshake records or an alert to send, or the way may be clear for messages.
        self.link.writable.notify_one();
        let mut tls = tls.borrow_mut();
        while tls.read_tls(&mut received).map(|length| length > 0)? {
            let state = tls.process_new_packets().map_err(io::Error::other)?;
            let mut reader = tls.reader();
            while let Ok(bytes @ [_, ..]) = reader.fill_buf() {
                let length = bytes.len();
                plaintext.extend_from_slice(bytes);
                reader.consume(length);
            }
            if state.peer_has_closed() {
                return Ok(true);
            }
            if received.is_empty() {
                break;
            }
        }
        Ok(false)
    }

    async fn deliver_frames(&self, inbound: &mut Inbound) -> Result<(), ParseError> {
        let limit = self.context.limits.message_bytes;
        loop {
            match inbound.framer.next(&inbound.bytes)? {
                Frame::Incomplete if inbound.bytes.len() <= limit => return Ok(()),
                Frame::Message { length } if length <= limit => {
                    self.deliver(inbound.bytes.split_to(length).freeze()).await;
                }
                Frame::Incomplete | Frame::Message { .. } => return Err(ParseError::TooLarge),
                Frame::KeepAlive { length, ping } => {
                    inbound.bytes.advance(length);
                    if ping {
                        self.link.queue_pong();
                    }
                }
            }
            inbound.begun = None;
        }
    }

    async fn deliver(&self, bytes: Bytes) {
        self.context.counters.stream_messages_in.increment();
        self.report(Event::Message { flow: self.link.flow, bytes, read_at: self.context.clock.now() }).await;
    }
}

/// As much of a message's head as there is within `limit`.
fn head_of(mut message: BytesMut, limit: usize) -> Bytes {
    const EMPTY_LINE: &[u8] = b"\r\n\r\n";
    message.truncate(limit);
    if let Some(end) = memmem::find(&message, EMPTY_LINE) {
        message.truncate(end + EMPTY_LINE.len());
    }
    message.freeze()
}

/// Closing with unread input would reset the connection, and the peer could lose our last words.
async fn discard(stream: &impl Stream) {
    while stream.read(Vec::with_capacity(READ_BYTES)).await.is_ok_and(|bytes| !bytes.is_empty()) {}
    std::future::pending().await
}
