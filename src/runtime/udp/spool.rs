//! Transmits that have left the engine and are yet to enter the kernel.

use std::collections::VecDeque;
use std::mem;

struct Batch<T> {
    bytes: Vec<u8>,
    transmits: Vec<T>,
}

/// A queue of whole outboxes. It trades buffers with the engine, so nothing is copied.
pub struct Spool<T> {
    batches: VecDeque<Batch<T>>,
    spare: Option<Batch<T>>,
    /// How many transmits of the first batch are done.
    cursor: usize,
    /// The memory that `batches` hold.
    held_bytes: usize,
    /// Running totals of transmits.
    taken: u64,
    done: u64,
}

impl<T> Default for Spool<T> {
    fn default() -> Self {
        Spool { batches: VecDeque::new(), spare: None, cursor: 0, held_bytes: 0, taken: 0, done: 0 }
    }
}

impl<T> Batch<T> {
    fn held_bytes(&self) -> usize {
        self.bytes.capacity() + self.transmits.capacity() * size_of::<T>()
    }
}

impl<T> Spool<T> {
    /// Once it holds this much the spool is full, and its owner drops what comes next.
    const LIMIT_BYTES: usize = 128 << 20;

    /// Takes the contents of an outbox, and leaves it empty.
    pub fn take(&mut self, bytes: &mut Vec<u8>, transmits: &mut Vec<T>) {
        if transmits.is_empty() {
            return bytes.clear();
        }
        let mut batch = self.spare.take().unwrap_or(Batch { bytes: Vec::new(), transmits: Vec::new() });
        mem::swap(&mut batch.bytes, bytes);
        mem::swap(&mut batch.transmits, transmits);
        self.held_bytes += batch.held_bytes();
        self.taken += batch.transmits.len() as u64;
        self.batches.push_back(batch);
    }

    /// Up to `limit` of the oldest transmits, and the bytes that they refer to.
    pub fn front(&mut self, limit: usize) -> Option<(&[u8], &mut [T])> {
        let batch = self.batches.front_mut()?;
        let end = batch.transmits.len().min(self.cursor + limit);
        Some((&batch.bytes, &mut batch.transmits[self.cursor..end]))
    }

    /// Forgets the first `count` transmits of [`Spool::front`].
    pub fn advance(&mut self, count: usize) {
        self.cursor += count;
        self.done += count as u64;
        if let Some(mut batch) = self.batches.pop_front_if(|batch| batch.transmits.len() == self.cursor) {
            self.held_bytes -= batch.held_bytes();
            self.cursor = 0;
            batch.bytes.clear();
            batch.transmits.clear();
            self.spare = Some(batch);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.held_bytes >= Self::LIMIT_BYTES
    }

    /// A mark after every transmit taken so far.
    pub fn mark(&self) -> u64 {
        self.taken
    }

    pub fn has_passed(&self, mark: u64) -> bool {
        self.done >= mark
    }
}
