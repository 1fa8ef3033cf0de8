//! What clients sent and received, in the order in which their script dealt with it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plane {
    Signalling,
    Media,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub client: String,
    pub direction: Direction,
    pub plane: Plane,
    pub label: String,
}

/// Clones share their steps.
#[derive(Clone, Default)]
pub struct Trace(Arc<Mutex<Vec<Step>>>);

impl Trace {
    pub fn steps(&self) -> MutexGuard<'_, Vec<Step>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
