//! What a connection's task and its worker both see: the bytes that wait to be written.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem;

use tokio::sync::Notify;

use super::Receipt;
use crate::base::Flow;

/// Messages gather into writes of about this size.
const CHUNK_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Or still connecting.
    Open,
    /// What is queued is written, and then the connection closes.
    Finishing,
    Dead,
}

/// Whole messages for one write.
#[derive(Default)]
struct Chunk {
    bytes: Vec<u8>,
    messages: u64,
    receipts: Vec<Receipt>,
}

pub struct Link {
    pub flow: Flow,
    /// Wakes the writer.
    pub writable: Notify,
    state: Cell<State>,
    chunks: RefCell<VecDeque<Chunk>>,
    /// The chunk that is being written, without its bytes.
    writing: RefCell<Chunk>,
    queued_bytes: Cell<usize>,
    limit_bytes: usize,
}

impl Link {
    pub fn new(flow: Flow, limit_bytes: usize) -> Link {
        let (writable, chunks, writing, queued_bytes) = Default::default();
        Link { flow, writable, state: Cell::new(State::Open), chunks, writing, queued_bytes, limit_bytes }
    }

    pub fn is_open(&self) -> bool {
        self.state.get() == State::Open
    }

    pub fn has_unsent(&self) -> bool {
        !self.chunks.borrow().is_empty() || self.writing.borrow().messages > 0
    }

    /// False if the backlog is full.
    pub fn queue_message(&self, bytes: &[u8], receipt: Option<Receipt>) -> bool {
        self.queue(bytes, |chunk| {
            chunk.messages += 1;
            chunk.receipts.extend(receipt);
        })
    }

    /// Answers a keep-alive (RFC 5626 3.5.1).
    pub fn queue_pong(&self) {
        self.queue(b"\r\n", |_| {});
    }

    fn queue(&self, bytes: &[u8], note: impl FnOnce(&mut Chunk)) -> bool {
        if self.queued_bytes.get() + bytes.len() > self.limit_bytes {
            return false;
        }
        let mut chunks = self.chunks.borrow_mut();
        let mut chunk = chunks.pop_back_if(|chunk| chunk.bytes.len() < CHUNK_BYTES).unwrap_or_default();
        chunk.bytes.extend_from_slice(bytes);
        note(&mut chunk);
        chunks.push_back(chunk);
        self.queued_bytes.update(|queued| queued + bytes.len());
        self.writable.notify_one();
        true
    }

    /// The next bytes to write. Their messages count as unsent until [`Link::written`].
    pub fn next_write(&self) -> Option<Vec<u8>> {
        let mut chunk = self.chunks.borrow_mut().pop_front()?;
        let bytes = mem::take(&mut chunk.bytes);
        self.queued_bytes.update(|queued| queued - bytes.len());
        self.writing.replace(chunk);
        Some(bytes)
    }

    /// Returns how many messages went.
    pub fn written(&self) -> u64 {
        self.writing.take().messages
    }

    pub fn finish(&self) {
        if self.is_open() {
            self.state.set(State::Finishing);
            self.writable.notify_one();
        }
    }

    /// Takes no more. Returns how many messages were left unsent, and their receipts.
    pub fn close(&self) -> (u64, Vec<Receipt>) {
        self.state.set(State::Dead);
        let mut unsent = self.writing.take();
        for chunk in self.chunks.take() {
            unsent.messages += chunk.messages;
            unsent.receipts.extend(chunk.receipts);
        }
        (unsent.messages, unsent.receipts)
    }
}
