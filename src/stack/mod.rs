//! A back-to-back SIP user agent that knows nothing of MCPTT.
//!
//! Procedures read a [`Received`], write a [`Draft`] and act on a *leg*. A leg is a SIP dialog or a
//! *link* to another leg in this process, perhaps on another core. Both kinds have the same
//! operations and [`Event`]s, so a procedure cannot tell a hop within one process from a hop
//! between two.
//!
//! | Files | Job |
//! |---|---|
//! | `compose`, `transport`, `link` | Getting a message to its next hop |
//! | `client`, `server`, `tombstones` | The four transaction machines (RFC 3261 clause 17, RFC 6026) |
//! | `dialog`, `leg` | What a dialog and its usage remember |
//! | `shedding`, `screen`, `uas`, `uac`, `responses`, `release` | The user agent core (RFC 3261 clauses 8, 9, 13 to 15) |
//! | `reliable`, `session_timer`, `subscription` | RFC 3262, RFC 4028, RFC 6665 |
//! | `pair` | Two legs joined back to back |

mod body;
mod client;
mod compose;
mod dialog;
mod draft;
mod event;
mod leg;
mod link;
mod mint;
mod pair;
mod received;
mod release;
mod reliable;
mod responses;
mod screen;
mod server;
mod session_timer;
mod settings;
mod shedding;
mod subscription;
mod tombstones;
mod transport;
mod uac;
mod uas;

use std::collections::VecDeque;
use std::sync::Arc;

pub use body::{Body, Part, SDP};
pub use draft::{Draft, LINK_HOST, Refresher};
pub use event::{Arrival, Ending, Event, Outcome, Request, Response};
pub use leg::{LegId, Unsendable};
pub use link::{Envelope, Signal};
pub use mint::Secrets;
pub use pair::{Pair, Side, Step};
pub use received::{Origin, Received};
pub use server::ServerId;
pub use settings::{Settings, StackCounters};
pub use transport::{Hop, Target};
pub use uac::Outgoing;

use crate::base::{CoreId, Instant, Map, Posted, Random, SipOutbox, Slab, Wheel};
use client::{ClientId, ClientTransaction};
use event::Queued;
use leg::Leg;
use mint::Mint;
use server::ServerTransaction;
use tombstones::Tombstones;
use transport::Transports;

#[derive(Clone, Copy, Debug)]
enum Timer {
    Client(ClientId),
    Server(ServerId),
    /// A session timer, or the end of a subscription.
    Leg(LegId),
}

/// One core's transactions and legs. `O` tells the layer above whose leg or request it is.
pub struct Stack<O> {
    now: Instant,
    settings: Settings,
    mint: Mint,
    transports: Transports,
    legs: Slab<Leg<O>, leg::AnyLeg>,
    clients: Slab<ClientTransaction<O>, client::AnyClient>,
    servers: Slab<ServerTransaction>,
    /// Server transactions by the digest of what RFC 3261 17.2.3 matches on.
    servers_by_key: Map<u64, ServerId>,
    /// Unanswered initial INVITEs by what a merged request shares with them (RFC 3261 8.2.2.2).
    invitations: Map<u64, ServerId>,
    tombstones: Tombstones,
    timers: Wheel<Timer>,
    events: VecDeque<Queued<O>>,
    counters: Arc<StackCounters>,
    pub shedding: shedding::Shedding,
    pub outbox: SipOutbox,
    /// For links, to be handed to [`Stack::deliver`] on the core that each names.
    pub signals: Vec<Posted<Signal>>,
}

/// How full the tables are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Occupancy {
    pub legs: usize,
    pub transactions: usize,
    pub tombstones: usize,
    pub timers: usize,
}

impl<O: Copy> Stack<O> {
    pub fn new(
        core: CoreId,
        secrets: Secrets,
        settings: Settings,
        random: Random,
        counters: Arc<StackCounters>,
    ) -> Self {
        Stack {
            now: Instant::ORIGIN,
            settings,
            mint: Mint::new(core, secrets, random),
            transports: Transports::default(),
            legs: Slab::default(),
            clients: Slab::default(),
            servers: Slab::default(),
            servers_by_key: Map::default(),
            invitations: Map::default(),
            tombstones: Tombstones::default(),
            timers: Wheel::default(),
            events: VecDeque::new(),
            counters,
            shedding: shedding::Shedding::default(),
            outbox: SipOutbox::default(),
            signals: Vec::new(),
        }
    }

    pub fn reconfigure(&mut self, settings: Settings) {
        self.settings = settings;
    }

    pub fn set_time(&mut self, now: Instant) {
        self.now = now;
    }

    /// Runs one timer that is due. False when there is none.
    pub fn run_timer(&mut self) -> bool {
        match self.timers.pop(self.now) {
            Some(Timer::Client(id)) => self.on_client_timer(id),
            Some(Timer::Server(id)) => self.on_server_timer(id),
            Some(Timer::Leg(id)) => self.on_leg_timer(id),
            None => return self.tombstones.expire_some(self.now),
        }
        true
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.next_deadline().into_iter().chain(self.tombstones.next_deadline()).min()
    }

    pub fn occupancy(&self) -> Occupancy {
        Occupancy {
            legs: self.legs.len(),
            transactions: self.clients.len() + self.servers.len(),
            tombstones: self.tombstones.len(),
            timers: self.timers.len(),
        }
    }
}
