//! What the participating, controlling and interworking functions have in common: the
//! [`Context`] that their procedures run in, and the MCPTT way of reading and writing messages.

mod admission;
mod bodies;
mod bridge;
mod calls;
mod counters;
mod incoming;
mod journal;
mod ledger;
mod notifier;
mod owner;
pub mod presence;
mod private;
mod refusal;
mod registry;
mod routing;
mod tags;

use std::rc::Rc;
use std::sync::Arc;

pub use admission::{Admission, Urgency};
pub use bodies::{Bodies, media_type};
pub use calls::{CallKey, CallKind, CallRecord, Calls, Role};
pub use counters::CoreCounters;
pub use incoming::{Incoming, Sender};
pub use journal::{
    AffiliationRecord, BindingRecord, BindingSource, GroupRecord, HopRecord, Journal, PrivateRecord, Record,
    SettingsRecord, UserRecord,
};
pub use ledger::Ledger;
pub use notifier::Notifier;
pub use owner::{Owner, Usage};
pub use private::{authorise_callee, authorise_caller, urgency_of_invitation};
pub use refusal::Refusal;
pub use registry::{Binding, Reach, Registry};
pub use routing::Placement;
pub use tags::{FOCUS_TAGS, ICSI, TAGS, Tagging};

use crate::base::{Clock, Random, Slab};
use crate::directory::Directory;
use crate::media::MediaPlane;
use crate::stack::{Secrets, Stack};

/// Everything that a procedure may use, apart from the tables of its own role.
pub struct Context {
    pub clock: Clock,
    /// The outer count is this core's, so taking a copy touches no cache line of another core.
    pub directory: Rc<Arc<Directory>>,
    pub stack: Stack<Owner>,
    pub media: MediaPlane,
    pub registry: Arc<Registry>,
    pub calls: Calls,
    pub admission: Admission,
    pub placement: Placement,
    pub counters: Arc<CoreCounters>,
    pub journal: Option<Arc<dyn Journal>>,
    pub secrets: Secrets,
    pub random: Random,
    pub bridges: Slab<bridge::Bridge>,
}
