//! Questions to shards. They travel as handoffs, and nobody waits long for an answer.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use crate::base::{CoreId, Lane};
use crate::runtime::{Handle, Health};
use crate::shard::{Handoff, Shard};

const PATIENCE: Duration = Duration::from_secs(5);

pub struct Workers {
    pub handle: Handle<Handoff>,
}

/// What was asked may still be done, once the worker goes on.
#[derive(Debug, thiserror::Error)]
#[error("worker {} does not answer", .0.0)]
pub struct Unanswered(CoreId);

pub struct Question<T> {
    core: CoreId,
    asked: Instant,
    reply: mpsc::Receiver<T>,
}

impl Workers {
    pub fn count(&self) -> usize {
        self.handle.cores().len()
    }

    /// A stalled worker is not asked, so that questions do not fill its queue.
    pub fn ask<T: Send + 'static>(
        &self,
        core: CoreId,
        question: impl FnOnce(&mut Shard) -> T + Send + 'static,
    ) -> Result<Question<T>, Unanswered> {
        self.require_serving(core)?;
        let (answer, reply) = mpsc::sync_channel(1);
        let command = Handoff::command(move |shard| drop(answer.try_send(question(shard))));
        self.handle.post(core, Lane::Ordinary, command).map_err(|_| Unanswered(core))?;
        Ok(Question { core, asked: Instant::now(), reply })
    }

    /// Asks every worker that can be asked, before waiting for any.
    pub fn ask_each<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Shard) -> T + Clone + Send + 'static,
    ) -> Vec<Result<Question<T>, Unanswered>> {
        self.handle.cores().map(|core| self.ask(core, question.clone())).collect()
    }

    pub fn ask_all<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Shard) -> T + Clone + Send + 'static,
    ) -> Result<Vec<T>, Unanswered> {
        self.ask_each(question).into_iter().map(|question| question?.answer()).collect()
    }

    pub fn require_serving(&self, core: CoreId) -> Result<(), Unanswered> {
        if self.handle.health(core) == Health::Serving { Ok(()) } else { Err(Unanswered(core)) }
    }
}

impl<T> Question<T> {
    pub fn answer(self) -> Result<T, Unanswered> {
        self.answer_within(PATIENCE)
    }

    /// Counted from when it was asked.
    pub fn answer_within(self, patience: Duration) -> Result<T, Unanswered> {
        self.reply
            .recv_timeout(patience.saturating_sub(self.asked.elapsed()))
            .map_err(|_| Unanswered(self.core))
    }
}
