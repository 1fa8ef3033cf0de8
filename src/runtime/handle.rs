//! What control threads may do with running workers.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::shared::{Message, PostError, Shared};
use super::streams::Tls;
use super::{IoPath, StartError, TlsFiles, WorkerCounters};
use crate::base::{Clock, CoreId, Lane, Listener};

/// Why a worker ended without being asked to.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("worker {} failed: {cause}", core.0)]
pub struct Failure {
    pub core: CoreId,
    pub cause: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Health {
    /// Working, or asleep for want of work.
    Serving,
    /// It has been in one batch for this long.
    Stalled(Duration),
    Failed(Failure),
    Stopped,
}

/// `H` is the engine's handoff.
pub struct Handle<H>(pub(super) Arc<Shared<H>>);

impl<H> Clone for Handle<H> {
    fn clone(&self) -> Self {
        Handle(self.0.clone())
    }
}

impl<H> Handle<H> {
    pub fn cores(&self) -> impl ExactSizeIterator<Item = CoreId> + use<H> {
        (0..self.0.common.workers.len() as u16).map(CoreId)
    }

    pub fn listeners(&self) -> &[Listener] {
        &self.0.common.settings.listeners
    }

    /// The time as the engines are told it.
    pub fn clock(&self) -> Clock {
        self.0.common.clock.read()
    }

    /// Waits while the queue is full, for as long as a worker may stall.
    pub fn post(&self, to: CoreId, lane: Lane, handoff: H) -> Result<(), PostError> {
        self.0.post(to, lane, Message::Engine(handoff), self.0.common.settings.limits.stall_timeout)
    }

    /// For connections from now on. It reads the files again, and on an error changes nothing.
    pub fn reconfigure(&self, trusted: Vec<IpNet>, tls: &TlsFiles) -> Result<(), StartError> {
        self.0.common.tls.store(Tls::load(tls)?.into());
        self.0.common.admission.set_trusted(trusted);
        Ok(())
    }

    pub fn cpu(&self, core: CoreId) -> usize {
        self.0.common.settings.cpus[core.index()]
    }

    pub fn io_path(&self, core: CoreId) -> IoPath {
        *self.0.common.worker(core).io.get().expect("a handle exists only once every worker serves")
    }

    pub fn counters(&self, core: CoreId) -> &WorkerCounters {
        &self.0.common.worker(core).counters
    }

    /// How many handoffs wait for `core`.
    pub fn queue_depth(&self, core: CoreId) -> usize {
        self.0.queues.depth(core)
    }

    pub fn health(&self, core: CoreId) -> Health {
        let common = &self.0.common;
        let worker = common.worker(core);
        let busy = worker.busy_since().map(|since| common.clock.now() - since);
        match (worker.outcome.get(), busy) {
            (Some(Ok(())), _) => Health::Stopped,
            (Some(Err(failure)), _) => Health::Failed(failure.clone()),
            (None, Some(busy)) if busy >= common.settings.limits.stall_timeout => Health::Stalled(busy),
            (None, _) => Health::Serving,
        }
    }

    pub fn is_healthy(&self) -> bool {
        self.cores().all(|core| self.health(core) == Health::Serving)
    }

    /// Asks the workers to send what is pending, for two seconds at most, and then to end.
    pub fn stop(&self) {
        self.0.common.request_stop();
    }

    /// Blocks until all the workers have stopped, or one has failed. The others outlive a failure,
    /// but its calls are lost, so the process should end.
    pub fn wait(&self) -> Result<(), Failure> {
        self.0.common.outcome.wait().clone()
    }
}
