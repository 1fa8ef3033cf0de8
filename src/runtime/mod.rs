//! The runtime layer.

mod queues;

pub use queues::{Backlog, Delivery, Queues};
