//! What the shards of one process share, and how each is made.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::BytesMut;

use super::Shard;
use crate::base::{Clock, CoreId, Instant, MediaPorts, Random, Slab};
use crate::controlling::Controlling;
use crate::directory::Directory;
use crate::function::{Admission, Context, CoreCounters, Journal, Placement, Registry};
use crate::iwf::Iwf;
use crate::media::{MediaPlane, MediaSetup, PortMap};
use crate::participating::Participating;
use crate::stack::{self, Secrets, Stack};

pub struct Node {
    directory: Arc<Directory>,
    secrets: Secrets,
    seeds: Vec<[u8; 32]>,
    counters: Arc<[Arc<CoreCounters>]>,
    registry: Arc<Registry>,
    ports: Arc<PortMap>,
    journal: Option<Arc<dyn Journal>>,
}

impl Node {
    /// The directory's listeners must be the ones that are bound, with their real ports.
    pub fn new(
        directory: Arc<Directory>,
        cores: usize,
        mut random: Random,
        journal: Option<Arc<dyn Journal>>,
    ) -> Node {
        Node {
            secrets: Secrets::new(&mut random, cores),
            seeds: (0..cores).map(|_| random.bytes()).collect(),
            counters: (0..cores).map(|_| Arc::default()).collect(),
            registry: Arc::default(),
            ports: Arc::new(PortMap::new(&directory.settings.media, cores)),
            directory,
            journal,
        }
    }

    /// By core.
    pub fn counters(&self) -> &Arc<[Arc<CoreCounters>]> {
        &self.counters
    }

    pub fn registry(&self) -> &Arc<Registry> {
        &self.registry
    }

    /// To be called on the core's own thread. `file_budget` is how many media sockets it may open.
    pub fn shard(&self, core: CoreId, media_ports: Box<dyn MediaPorts>, file_budget: usize) -> Shard {
        let (mut random, counters) =
            (Random::from_seed(self.seeds[core.index()]), self.counters[core.index()].clone());
        let media = MediaPlane::new(MediaSetup {
            core,
            ports: self.ports.clone(),
            floor: self.directory.settings.floor,
            file_budget,
            driver: media_ports,
            random: random.fork(),
            counters: counters.media.clone(),
        });
        let cx = Context {
            clock: Clock { now: Instant::ORIGIN, wall: SystemTime::UNIX_EPOCH },
            directory: Rc::new(self.directory.clone()),
            stack: Stack::new(
                core,
                self.secrets,
                stack_settings(&self.directory),
                random.fork(),
                counters.stack.clone(),
            ),
            media,
            registry: self.registry.clone(),
            calls: Slab::default(),
            admission: Admission::new(self.counters.clone()),
            placement: Placement { here: core, cores: self.seeds.len() },
            counters,
            journal: self.journal.clone(),
            secrets: self.secrets,
            random,
            bridges: Slab::default(),
        };
        Shard {
            cx,
            participating: Participating::default(),
            controlling: Controlling::default(),
            iwf: Iwf::default(),
            local: VecDeque::new(),
            fanout: VecDeque::new(),
            handoffs: Vec::new(),
            steering_buffer: BytesMut::new(),
        }
    }
}

pub(super) fn stack_settings(directory: &Directory) -> stack::Settings {
    let (server, timers) = (&directory.settings.server, &directory.settings.timers);
    stack::Settings {
        listeners: server.listen.as_slice().into(),
        udp_max_request: server.udp_max_request,
        max_message_bytes: directory.settings.limits.max_message_bytes,
        t1: timers.t1,
        t2: timers.t2,
        invite: timers.invite,
        session_expires: timers.session_expires,
        min_session_expires: timers.min_session_expires,
    }
}
