//! The process's log. Any thread may queue a line without waiting; one thread writes them to
//! standard error. When that cannot keep up, lines are dropped and counted.

mod line;

use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use crossbeam::queue::ArrayQueue;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

pub use line::{json_text, plain_text};

use crate::directory::Log;
use line::Line;

/// The target of the lines that no level filters out.
pub const AUDIT: &str = "audit";

const ORDINARY_LINES: usize = 8192;
/// Room that only audit lines may take.
const AUDIT_RESERVE: usize = 8192;
/// How long the end of the process waits for a reader that takes nothing.
const FLUSH_PATIENCE: Duration = Duration::from_millis(500);

static LOGGER: OnceLock<Logger> = OnceLock::new();

struct Logger {
    settings: ArcSwap<Log>,
    queue: ArrayQueue<Line>,
    writer: Thread,
    /// Whether the writer holds a line that it has taken from the queue.
    writing: AtomicBool,
    dropped_ordinary: AtomicU64,
    dropped_audit: AtomicU64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dropped {
    pub ordinary: u64,
    pub audit: u64,
}

/// Takes over `tracing` and the reporting of panics, for the rest of the process's life.
pub fn install(settings: Log) -> io::Result<()> {
    let writer = thread::Builder::new().name("log".into()).spawn(|| LOGGER.wait().write_for_ever())?;
    let logger = LOGGER.get_or_init(|| Logger {
        settings: ArcSwap::from_pointee(settings),
        queue: ArrayQueue::new(ORDINARY_LINES + AUDIT_RESERVE),
        writer: writer.thread().clone(),
        writing: AtomicBool::new(false),
        dropped_ordinary: AtomicU64::new(0),
        dropped_audit: AtomicU64::new(0),
    });
    tracing::subscriber::set_global_default(logger).map_err(io::Error::other)?;
    // The usual hook writes to standard error itself, and would hang where the log is blocked.
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(thread = thread::current().name(), "{panic}");
    }));
    Ok(())
}

/// This and the functions below do nothing in a process that has a subscriber of its own.
pub fn reconfigure(settings: Log) {
    if let Some(logger) = LOGGER.get() {
        logger.settings.store(settings.into());
        tracing::callsite::rebuild_interest_cache();
    }
}

pub fn dropped() -> Dropped {
    LOGGER.get().map(Logger::dropped).unwrap_or_default()
}

/// Waits, briefly, until what is queued has been written.
pub fn flush() {
    let deadline = Instant::now() + FLUSH_PATIENCE;
    let is_behind = |logger: &Logger| !logger.queue.is_empty() || logger.writing.load(Acquire);
    while LOGGER.get().is_some_and(is_behind) && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(1));
    }
}

impl Logger {
    fn dropped(&self) -> Dropped {
        Dropped { ordinary: self.dropped_ordinary.load(Relaxed), audit: self.dropped_audit.load(Relaxed) }
    }

    fn count_drop(&self, target: &str) {
        let counter = if target == AUDIT { &self.dropped_audit } else { &self.dropped_ordinary };
        counter.fetch_add(1, Relaxed);
    }

    fn write_for_ever(&self) {
        let mut reported = Dropped::default();
        loop {
            self.writing.store(true, Release);
            while let Some(line) = self.queue.pop() {
                if self.write(&line).is_err() {
                    self.count_drop(line.target);
                }
            }
            let dropped = self.dropped();
            if dropped != reported {
                let mut line = Line::new(Level::WARN, module_path!(), "log lines were dropped");
                line.add("ordinary", dropped.ordinary - reported.ordinary);
                line.add("audit", dropped.audit - reported.audit);
                if self.write(&line).is_ok() {
                    reported = dropped;
                }
            }
            self.writing.store(false, Release);
            thread::park();
        }
    }

    /// One write for each line, so that lines stay whole in a pipe that others write to as well.
    fn write(&self, line: &Line) -> io::Result<()> {
        let text = line.render(self.settings.load().format);
        io::stderr().write_all(text.as_bytes())
    }
}

/// The server has no spans: a call's work is spread over inputs, and each line names its subject.
impl Subscriber for &'static Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && (metadata.target() == AUDIT || *metadata.level() <= self.settings.load().level)
    }

    fn event(&self, event: &Event<'_>) {
        let target = event.metadata().target();
        let has_room = target == AUDIT || self.queue.len() < ORDINARY_LINES;
        if !has_room || self.queue.push(Line::of(event)).is_err() {
            self.count_drop(target);
        }
        self.writer.unpark();
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
