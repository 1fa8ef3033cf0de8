//! One worker's way to the other cores.

use std::sync::Arc;

use crate::base::{CoreId, Instant, Lane};
use crate::runtime::shared::{Envelope, Message, Shared};
use crate::runtime::{Backlog, Delivery, WorkerCounters};

pub struct Outbound<H> {
    shared: Arc<Shared<H>>,
    counters: Arc<WorkerCounters>,
    pub backlog: Backlog<Envelope<H>>,
    /// The cores that have been given something since they were last woken.
    reached: Vec<CoreId>,
}

impl<H> Outbound<H> {
    pub fn new(shared: Arc<Shared<H>>, counters: Arc<WorkerCounters>) -> Self {
        let backlog =
            Backlog::new(shared.common.workers.len(), shared.common.settings.limits.handoff_backlog);
        Outbound { shared, counters, backlog, reached: Vec::new() }
    }

    pub fn post(&mut self, to: CoreId, lane: Lane, message: Message<H>, posted_at: Instant) {
        self.counters.handoffs_out.increment();
        match self.backlog.post(&self.shared.queues, to, lane, Envelope { posted_at, message }) {
            Delivery::Queued if self.reached.contains(&to) => {}
            Delivery::Queued => self.reached.push(to),
            Delivery::Held => self.counters.handoffs_delayed.increment(),
            Delivery::Dropped => self.counters.handoffs_dropped.increment(),
        }
    }

    /// Moves the backlog on, and wakes each core that has got something and sleeps.
    pub fn flush(&mut self) {
        self.backlog.retry(&self.shared.queues, |core| self.reached.push(core));
        self.counters.handoff_backlog.set(self.backlog.len() as u64);
        for core in self.reached.drain(..) {
            self.shared.common.worker(core).doorbell.ring();
        }
    }
}
