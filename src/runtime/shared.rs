//! What the workers and the control threads share.

use std::net::IpAddr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, fence};
use std::sync::{Arc, Once, OnceLock};
use std::time::Duration;
use std::{io, thread};

use arc_swap::ArcSwap;
use crossbeam::utils::CachePadded;

use super::clock::SystemClock;
use super::streams::{Admission, Receipt, Tls};
use super::sys::EventFd;
use super::udp::ReplySources;
use super::{Failure, IoPath, Queues, Settings, WorkerCounters};
use crate::base::{CoreId, Flow, Instant, Lane, SendToken};

/// How soon anyone tries again after finding a queue or a send buffer full.
pub const RETRY: Duration = Duration::from_millis(1);

/// What travels between threads: the engine's handoffs and the runtime's own.
pub enum Message<H> {
    Engine(H),
    Transmit(Box<Carried>),
    SendFailed(SendToken),
    Resolved(Arc<str>, Box<[IpAddr]>),
}

/// A SIP message on its way to the core that has its connection.
pub struct Carried {
    pub flow: Flow,
    pub server_name: Option<Arc<str>>,
    pub bytes: Vec<u8>,
    pub receipt: Option<Receipt>,
}

pub struct Envelope<H> {
    pub posted_at: Instant,
    pub message: Message<H>,
}

/// Wakes a worker, at the price of a system call only if it sleeps.
pub struct Doorbell {
    asleep: CachePadded<AtomicBool>,
    pub event: Arc<EventFd>,
}

impl Doorbell {
    /// To be called after publishing whatever the worker should see.
    pub fn ring(&self) {
        // Pairs with the fence below: either we see the flag, or the worker sees our work.
        fence(SeqCst);
        if self.asleep.load(Relaxed) && self.asleep.swap(false, Relaxed) {
            self.event.signal();
        }
    }

    /// The worker must look for work once more between this and its sleep.
    pub fn going_to_sleep(&self) {
        self.asleep.store(true, Relaxed);
        fence(SeqCst);
    }

    pub fn awake(&self) {
        self.asleep.store(false, Relaxed);
    }
}

/// One worker as other threads see it.
pub struct WorkerState {
    pub doorbell: Doorbell,
    pub counters: Arc<WorkerCounters>,
    pub io: OnceLock<IoPath>,
    /// Set when its thread ends.
    pub outcome: OnceLock<Result<(), Failure>>,
    /// In nanoseconds, or zero between batches. This shows a stall without waking an idle worker.
    busy_since: CachePadded<AtomicU64>,
}

impl WorkerState {
    pub fn new() -> io::Result<WorkerState> {
        let doorbell = Doorbell { asleep: Default::default(), event: Arc::new(EventFd::new()?) };
        let (counters, io, outcome, busy_since) = Default::default();
        Ok(WorkerState { doorbell, counters, io, outcome, busy_since })
    }

    pub fn set_busy_since(&self, since: Option<Instant>) {
        self.busy_since.store(since.map_or(0, |since| since.as_nanos().max(1)), Relaxed);
    }

    pub fn busy_since(&self) -> Option<Instant> {
        Some(self.busy_since.load(Relaxed)).filter(|&nanos| nanos > 0).map(Instant::from_nanos)
    }
}

/// The part that does not depend on the engine.
pub struct Common {
    pub settings: Settings,
    pub clock: SystemClock,
    pub workers: Box<[WorkerState]>,
    pub admission: Arc<Admission>,
    pub tls: ArcSwap<Tls>,
    /// For each listener, if it is a wildcard.
    pub reply_sources: Box<[Option<Arc<ReplySources>>]>,
    /// The fallback to epoll is logged once, however many workers take it.
    pub fallback_notice: Once,
    /// When the workers were asked to stop.
    pub stop: OnceLock<Instant>,
    /// When any of them last had work after that, in nanoseconds.
    pub last_work: AtomicU64,
    /// Set when all have stopped, or the first has failed.
    pub outcome: OnceLock<Result<(), Failure>>,
}

impl Common {
    pub fn worker(&self, core: CoreId) -> &WorkerState {
        &self.workers[core.index()]
    }

    pub fn record_outcome(&self, core: CoreId, outcome: Result<(), Failure>) {
        self.worker(core).outcome.get_or_init(|| outcome);
        // Of two workers that end together, at least one must see that the other has.
        fence(SeqCst);
        let ended: Vec<_> = self.workers.iter().filter_map(|worker| worker.outcome.get().cloned()).collect();
        if ended.len() == self.workers.len() || ended.iter().any(Result::is_err) {
            self.outcome.get_or_init(|| ended.into_iter().collect());
        }
    }

    pub fn request_stop(&self) {
        self.stop.get_or_init(|| self.clock.now());
        self.workers.iter().for_each(|worker| worker.doorbell.ring());
    }
}

pub struct Shared<H> {
    pub common: Arc<Common>,
    pub queues: Queues<Envelope<H>>,
}

impl<H> Shared<H> {
    /// For threads that may sleep. While the queue is full it waits, for `patience` at most.
    pub fn post(
        &self,
        to: CoreId,
        lane: Lane,
        message: Message<H>,
        patience: Duration,
    ) -> Result<(), PostError> {
        let (worker, posted_at) = (self.common.worker(to), self.common.clock.now());
        let mut envelope = Envelope { posted_at, message };
        while worker.outcome.get().is_none() {
            let Err(refused) = self.queues.push(to, lane, envelope) else {
                worker.doorbell.ring();
                return Ok(());
            };
            if self.common.clock.now() - posted_at >= patience {
                return Err(PostError::Full);
            }
            envelope = refused;
            thread::sleep(RETRY);
        }
        Err(PostError::Stopped)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PostError {
    #[error("the worker is not taking from its queue")]
    Full,
    #[error("the worker has stopped")]
    Stopped,
}
