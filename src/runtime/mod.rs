//! Threads, sockets, the real clock and the queues between cores. The runtime drives any
//! [`Engine`](crate::base::Engine), one for each CPU, and knows nothing of what it does.
//!
//! [`Runtime::bind`] takes the ports, [`Runtime::start`] starts the workers, and a [`Handle`] is how
//! other threads reach them.

mod clock;
mod counters;
mod driver;
mod handle;
mod listen;
mod meter;
mod queues;
mod resolver;
mod settings;
mod shared;
mod start;
mod streams;
mod sys;
mod udp;
mod worker;

pub use counters::WorkerCounters;
pub use handle::{Failure, Handle, Health};
pub use queues::{Backlog, Delivery, Queues};
pub use settings::{IoPath, Limits, Settings, StartError, TlsFiles, Tuning};
pub use shared::PostError;
pub use start::{Running, Runtime};
pub use sys::{
    Allocator, allowed_cpus, keep_freed_blocks, keep_freed_memory, prepare_heap, raise_open_files_limit,
};
