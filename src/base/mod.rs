//! The vocabulary that every layer shares: time, addresses, identities, tables and counters, and
//! the [`Engine`] contract between a core's logic and whatever does its I/O.

mod counters;
mod engine;
mod identity;
mod net;
mod outbox;
mod prefetch;
mod random;
mod slab;
mod time;
mod wheel;

pub use counters::{Counter, Gauge, Histogram};
pub use engine::{CoreId, Engine, Input, Lane, Load, MediaPorts, Outputs, Posted};
pub use identity::{ClientId, GroupId, MAX_IDENTITY_BYTES, UserId};
pub use net::{ConnectionId, Destination, Flow, Host, Listener, ListenerId, Transport};
pub use outbox::{MediaOutbox, MediaTransmit, SendToken, SipOutbox, SipTransmit};
pub use prefetch::{prefetch, prefetch_bytes};
pub use random::Random;
pub use slab::{Key, Slab};
pub use time::{Clock, Instant};
pub use wheel::{TimerId, Wheel};

/// A hash map under a per-process random seed, since peers choose many of our keys.
pub type Map<K, V> = foldhash::HashMap<K, V>;
/// The set that goes with [`Map`].
pub type Set<K> = foldhash::HashSet<K>;
