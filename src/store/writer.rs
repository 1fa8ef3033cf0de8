//! The thread that turns queued records into commits.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use super::file::{self, Changes, Fault, File};
use super::{Inbox, OpenError, format};
use crate::function::Record;

/// The pause after a commit, in which the next one gathers. A change waits at most for this, the
/// commit under way and its own.
const GATHER: Duration = Duration::from_millis(10);
const RETRY: Duration = Duration::from_secs(1);

pub struct Writer {
    path: PathBuf,
    inbox: Arc<Inbox>,
    file: Option<File>,
    /// Bounded by the directory: one for each user, one for each group and two for each member.
    changes: Changes,
    /// When the first of those was queued.
    oldest: Option<Instant>,
    /// Set while the file cannot be written.
    retry_at: Option<Instant>,
}

impl Writer {
    pub fn new(state_dir: &Path, inbox: Arc<Inbox>) -> Writer {
        let path = state_dir.join(file::NAME);
        Writer { path, inbox, file: None, changes: Changes::default(), oldest: None, retry_at: None }
    }

    pub fn load(&mut self) -> Result<Vec<Record>, OpenError> {
        let (mut records, mut unreadable) = (Vec::new(), 0);
        let outcome = self.with_file(|file| {
            records.clear();
            file.for_each(|_, value| match format::decode(value) {
                Some(record) => records.push(record),
                None => unreadable += 1,
            })
        });
        if matches!(outcome, Err(Fault::InUse)) {
            return Err(OpenError::InUse(self.path.clone()));
        }
        if unreadable > 0 {
            self.inbox.health.errors.add(unreadable);
            tracing::error!(file = %self.path.display(), unreadable, "the store has damaged records");
        }
        self.report(outcome);
        Ok(records)
    }

    pub fn run(mut self) {
        loop {
            let closing = self.inbox.closing.load(Acquire);
            self.take_queued();
            let is_due = self.retry_at.map_or(self.oldest.is_some(), |at| closing || at <= Instant::now());
            if is_due {
                self.commit();
            }
            self.inbox.health.pending.set(self.changes.len() as u64);
            if closing {
                break;
            }
            thread::sleep(GATHER);
            // A commit may have parked this thread, and so used up a wake-up.
            if self.retry_at.is_none() && self.inbox.queue.is_empty() && !self.inbox.closing.load(Acquire) {
                thread::park();
            }
        }
        if !self.changes.is_empty() {
            tracing::error!(lost = self.changes.len(), "the store closed with changes unwritten");
        }
    }

    /// No more than are there now, so that a stream of records cannot put the commit off.
    fn take_queued(&mut self) {
        let queue = &self.inbox.queue;
        for entry in std::iter::from_fn(|| queue.pop()).take(queue.len()) {
            let (queued, record) = *entry;
            self.oldest.get_or_insert(queued);
            let (key, value) = format::encode(record);
            self.changes.insert(key, value);
        }
    }

    fn commit(&mut self) {
        let changes = std::mem::take(&mut self.changes);
        let outcome = self.with_file(|file| file.commit(&changes));
        if outcome.is_err() {
            self.changes = changes;
        } else if let Some(oldest) = self.oldest.take() {
            self.inbox.health.delay.record(oldest.elapsed());
            self.inbox.health.written.add(changes.len() as u64);
        }
        self.report(outcome);
    }

    /// A file that can never serve again is set aside, and `work` runs on a new one.
    fn with_file(&mut self, mut work: impl FnMut(&File) -> Result<(), Fault>) -> Result<(), Fault> {
        let (reason, fault) = match self.attempt(&mut work) {
            Err(fault @ Fault::Damaged(_)) => ("damaged", fault),
            Err(fault @ Fault::Newer(_)) => ("newer", fault),
            outcome => return outcome,
        };
        let aside = file::set_aside(&self.path, reason)
            .map_err(|error| Fault::Unavailable(format!("{fault}; and it cannot be renamed: {error}")))?;
        self.inbox.health.errors.increment();
        self.inbox.health.set_aside.increment();
        tracing::error!(file = %aside.display(), cause = %fault, "the store was set aside; starting an empty one");
        self.attempt(&mut work)
    }

    fn attempt(&mut self, work: &mut impl FnMut(&File) -> Result<(), Fault>) -> Result<(), Fault> {
        let file = self.file.take().map_or_else(|| File::open(&self.path), Ok)?;
        work(&file)?;
        self.file = Some(file);
        Ok(())
    }

    /// Logs the start and the end of an outage, and counts each failure.
    fn report(&mut self, outcome: Result<(), Fault>) {
        let (health, file) = (&self.inbox.health, self.path.display());
        match (&outcome, self.retry_at) {
            (Err(cause), None) => {
                tracing::error!(%file, %cause, "cannot write the store; calls go on, and it will be retried")
            }
            (Ok(()), Some(_)) => tracing::info!(%file, "the store is being written again"),
            _ => {}
        }
        health.errors.add(outcome.is_err().into());
        health.writable.store(outcome.is_ok(), Relaxed);
        self.retry_at = outcome.is_err().then(|| Instant::now() + RETRY);
    }
}
