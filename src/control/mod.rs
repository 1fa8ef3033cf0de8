//! What can be asked of a running server and done to it, from threads other than its workers.
//! Signals and the admin endpoint both come here.

mod listing;
mod reload;
mod shutdown;
mod status;
mod workers;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;

pub use listing::{CallId, Page};
pub use reload::ReloadError;
pub use workers::{Unanswered, Workers};

use crate::base::{Counter, GroupId, Listener};
use crate::directory::Directory;
use crate::function::CoreCounters;
use crate::log::AUDIT;
use crate::store;
use reload::Reloader;

pub struct Control {
    pub workers: Workers,
    /// By core.
    pub counters: Arc<[Arc<CoreCounters>]>,
    pub store: Option<Arc<store::Health>>,
    /// Written under the reloader's lock, as is `reloads_failed`.
    pub reloads: Counter,
    pub reloads_failed: Counter,
    directory: ArcSwap<Directory>,
    reloader: Mutex<Reloader>,
    draining: AtomicBool,
}

/// Where the configuration came from.
pub struct Origin {
    pub file: Option<PathBuf>,
    /// `server.listen` as it was written, before any port was picked.
    pub listen: Vec<Listener>,
}

impl Control {
    pub fn new(
        workers: Workers,
        counters: Arc<[Arc<CoreCounters>]>,
        store: Option<Arc<store::Health>>,
        directory: Arc<Directory>,
        origin: Origin,
    ) -> Control {
        Control {
            workers,
            counters,
            store,
            reloads: Counter::default(),
            reloads_failed: Counter::default(),
            directory: ArcSwap::new(directory),
            reloader: Mutex::new(Reloader::new(origin)),
            draining: AtomicBool::new(false),
        }
    }

    pub fn directory(&self) -> Arc<Directory> {
        self.directory.load_full()
    }

    pub fn call_count(&self) -> u64 {
        self.counters.iter().map(|core| core.calls.get()).sum()
    }

    /// False when there is no such call.
    pub fn end_call(&self, id: CallId) -> Result<bool, Unanswered> {
        let ended = id.core.index() < self.workers.count()
            && self.workers.ask(id.core, move |shard| shard.end_call(id.key))?.answer()?;
        if ended {
            tracing::info!(target: AUDIT, call = %id, "an operator ended a call");
        }
        Ok(ended)
    }

    /// False when the group had no emergency, imminent peril or alert.
    pub fn clear_emergency(&self, id: GroupId) -> Result<bool, Unanswered> {
        self.workers.ask(id.owner(self.workers.count()), move |shard| shard.clear_emergency(&id))?.answer()
    }
}
