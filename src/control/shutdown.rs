//! Bringing the calls to an end before the workers stop.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::Control;
use crate::shard::Shard;

/// With the default T1, time for a BYE to be sent three times.
const RELEASE_PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(20);

impl Control {
    /// Refuses new calls, lets the others go on for `server.drain` or until `hurry` says so, and
    /// then releases them. A worker that does not answer is passed over.
    pub fn drain(&self, mut hurry: impl FnMut() -> bool) {
        let time = self.directory().settings.server.drain;
        self.draining.store(true, Relaxed);
        let _ = self.workers.ask_all(Shard::drain);
        tracing::info!(calls = self.call_count(), time = %humantime::format_duration(time), "draining");
        self.wait(time, || hurry() || self.no_shard(Shard::has_calls));

        if let calls @ 1.. = self.call_count() {
            tracing::info!(calls, "releasing the calls that are left");
        }
        let _ = self.workers.ask_all(Shard::release_all);
        self.wait(RELEASE_PATIENCE, || self.no_shard(Shard::has_legs));
    }

    fn no_shard(&self, has: fn(&Shard) -> bool) -> bool {
        self.workers.ask_all(move |shard| has(shard)).is_ok_and(|shards| !shards.contains(&true))
    }

    fn wait(&self, patience: Duration, mut is_done: impl FnMut() -> bool) {
        let (started, handle) = (Instant::now(), &self.workers.handle);
        while started.elapsed() < patience && handle.is_healthy() && !is_done() {
            thread::sleep(POLL);
        }
    }
}
