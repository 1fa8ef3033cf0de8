//! The state that survives a restart. Workers queue records without waiting, and one thread commits
//! them. Whatever goes wrong here is reported, and calls go on.

mod file;
mod format;
#[cfg(test)]
mod tests;
mod writer;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, mpsc};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam::queue::ArrayQueue;

use crate::base::{Counter, Gauge, Histogram};
use crate::function::{Journal, Record};
use writer::Writer;

/// Enough for each of 100,000 users to register while one commit is under way.
const QUEUE_RECORDS: usize = 1 << 17;
/// How long closing waits for a disk that does not answer.
const CLOSE_PATIENCE: Duration = Duration::from_secs(5);

/// Dropping it commits what is queued.
pub struct Store {
    inbox: Arc<Inbox>,
    writer: Thread,
    /// Disconnects when the writer has ended.
    ended: std::sync::Mutex<mpsc::Receiver<()>>,
}

struct Inbox {
    queue: ArrayQueue<Box<(Instant, Record)>>,
    closing: AtomicBool,
    health: Arc<Health>,
}

#[derive(Debug, Default)]
pub struct Health {
    /// Whether the last attempt to open or write the file succeeded.
    pub writable: AtomicBool,
    pub written: Counter,
    /// Records that found the queue full. Any worker may add to it.
    pub dropped: AtomicU64,
    /// Records that a failed commit has left to be tried again.
    pub pending: Gauge,
    pub errors: Counter,
    pub set_aside: Counter,
    /// For the oldest record of each commit: how long a crash would have lost it.
    pub delay: Histogram,
}

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("{} is in use; is another server running?", .0.display())]
    InUse(PathBuf),
    #[error("cannot start the store's thread: {0}")]
    Thread(#[from] io::Error),
}

impl Store {
    /// Also returns what the store holds. A store that cannot be read counts as empty.
    pub fn open(state_dir: &Path) -> Result<(Store, Vec<Record>), OpenError> {
        let queue = ArrayQueue::new(QUEUE_RECORDS);
        let inbox = Arc::new(Inbox { queue, closing: AtomicBool::new(false), health: Arc::default() });
        let mut writer = Writer::new(state_dir, inbox.clone());
        let records = writer.load()?;
        let (ending, ended) = mpsc::channel();
        let writer = thread::Builder::new().name("store".into()).spawn(move || {
            writer.run();
            drop(ending);
        })?;
        Ok((Store { inbox, writer: writer.thread().clone(), ended: ended.into() }, records))
    }

    pub fn journal(&self) -> Arc<dyn Journal> {
        Arc::new(Sender { inbox: self.inbox.clone(), writer: self.writer.clone() })
    }

    pub fn health(&self) -> Arc<Health> {
        self.inbox.health.clone()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.inbox.closing.store(true, Release);
        self.writer.unpark();
        let outcome = self.ended.get_mut().map(|ended| ended.recv_timeout(CLOSE_PATIENCE));
        if matches!(outcome, Ok(Err(mpsc::RecvTimeoutError::Timeout))) {
            tracing::error!("the store's last commit is taking too long; leaving without it");
        }
    }
}

struct Sender {
    inbox: Arc<Inbox>,
    writer: Thread,
}

impl Journal for Sender {
    fn record(&self, record: Record) {
        let refused = self.inbox.queue.push(Box::new((Instant::now(), record))).is_err();
        // At the first, second, fourth and so on, since the writer may be stuck and unable to say it.
        if refused
            && let dropped = self.inbox.health.dropped.fetch_add(1, Relaxed) + 1
            && dropped.is_power_of_two()
        {
            tracing::error!(dropped, "the store's queue is full; these changes will not survive a restart");
        }
        self.writer.unpark();
    }
}
