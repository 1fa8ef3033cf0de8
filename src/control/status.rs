//! The state of the process and of its workers. It is read from counters, so a stalled worker shows.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde::Serialize;

use super::Control;
use crate::base::{CoreId, Instant};
use crate::runtime::Health;

#[derive(Serialize)]
pub struct Status {
    version: &'static str,
    pid: u32,
    state: &'static str,
    uptime_seconds: u64,
    domain: Arc<str>,
    listen: Vec<String>,
    workers: usize,
    calls: u64,
    users: usize,
    groups: usize,
    store: &'static str,
}

#[derive(Serialize)]
pub struct WorkerStatus {
    worker: u16,
    cpu: usize,
    io: &'static str,
    state: &'static str,
    calls: u64,
    calls_started: u64,
    connections: u64,
    queue_depth: usize,
    busy_seconds: f64,
}

impl Control {
    pub fn is_draining(&self) -> bool {
        self.draining.load(Relaxed)
    }

    pub fn uptime(&self) -> Duration {
        self.workers.handle.clock().now - Instant::ORIGIN
    }

    /// As `server.listen` spells them.
    pub fn listeners(&self) -> Vec<String> {
        let listeners = self.workers.handle.listeners().iter();
        listeners.map(|listener| format!("{}:{}", listener.transport.name(), listener.address)).collect()
    }

    pub fn status(&self) -> Status {
        let directory = self.directory();
        Status {
            version: env!("CARGO_PKG_VERSION"),
            pid: std::process::id(),
            state: match (self.workers.handle.is_healthy(), self.is_draining()) {
                (false, _) => "stalled",
                (true, true) => "draining",
                (true, false) => "serving",
            },
            uptime_seconds: self.uptime().as_secs(),
            domain: directory.settings.server.domain.clone(),
            listen: self.listeners(),
            workers: self.workers.count(),
            calls: self.call_count(),
            users: directory.users().len(),
            groups: directory.groups().len(),
            store: match &self.store {
                None => "none",
                Some(store) if store.writable.load(Relaxed) => "ok",
                Some(_) => "failing",
            },
        }
    }

    pub fn worker_status(&self, core: CoreId) -> WorkerStatus {
        let (handle, counters) = (&self.workers.handle, &self.counters[core.index()]);
        WorkerStatus {
            worker: core.0,
            cpu: handle.cpu(core),
            io: handle.io_path(core).name(),
            state: match handle.health(core) {
                Health::Serving => "serving",
                Health::Stalled(_) => "stalled",
                Health::Failed(_) => "failed",
                Health::Stopped => "stopped",
            },
            calls: counters.calls.get(),
            calls_started: counters.calls_started.get(),
            connections: handle.counters(core).connections.get(),
            queue_depth: handle.queue_depth(core),
            busy_seconds: (handle.counters(core).busy_nanoseconds.get() / 1_000_000) as f64 / 1e3,
        }
    }
}
