//! What the runtime does for real: it feeds the shards of one server and sends their output.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mcpttd::internals::base::{
    ConnectionId, CoreId, Engine, Flow, Input, Instant, ListenerId, Load, MediaPorts, Posted, Random,
    SendToken, Transport,
};
use mcpttd::internals::directory::Directory;
use mcpttd::internals::function::{Journal, Record};
use mcpttd::internals::runtime::{Backlog, Queues};
use mcpttd::internals::shard::{Handoff, Node, Shard};

use super::world::World;

/// An [`Input`] that waits for its core.
pub enum Arrival {
    Sip(Flow, Rc<[u8]>),
    Media(u16, SocketAddr, Vec<u8>),
    SendFailed(SendToken),
    Unreachable(SocketAddr, Vec<u8>),
    Closed(ConnectionId, SocketAddr),
    Resolved(Arc<str>, Vec<IpAddr>),
}

#[derive(Default)]
pub struct Records(pub Mutex<Vec<Record>>);

impl Journal for Records {
    fn record(&self, record: Record) {
        self.0.lock().unwrap().push(record);
    }
}

/// The media ports of one process, and the core that holds each.
type Ports = Rc<RefCell<HashMap<u16, usize>>>;

struct Lender(Ports, usize);

impl MediaPorts for Lender {
    fn bind(&mut self, port: u16) -> bool {
        let mut ports = self.0.borrow_mut();
        !ports.contains_key(&port) && ports.insert(port, self.1).is_none()
    }

    fn release(&mut self, port: u16) {
        assert_eq!(self.0.borrow_mut().remove(&port), Some(self.1), "port {port} was not this core's");
    }
}

pub struct Worker {
    pub shard: Shard,
    pub arrivals: VecDeque<Arrival>,
    pub deadline: Option<Duration>,
    backlog: Backlog<Handoff>,
}

pub struct Process {
    pub name: String,
    pub directory: Arc<Directory>,
    pub node: Node,
    /// None while the server is down.
    pub workers: Vec<Worker>,
    pub load: Load,
    pub journal: Arc<Records>,
    pub ports: Ports,
    pub queue_capacity: usize,
    queues: Queues<Handoff>,
}

/// At most this many inputs of one kind come between two polls.
const BATCH: u64 = 8;

impl Process {
    pub fn start(
        name: String,
        directory: Arc<Directory>,
        (cores, queue_capacity): (usize, usize),
        journal: Arc<Records>,
        random: Random,
    ) -> Process {
        let (node, ports) =
            (Node::new(directory.clone(), cores, random, Some(journal.clone())), Ports::default());
        let worker = |core: usize| Worker {
            shard: node.shard(CoreId(core as u16), Box::new(Lender(ports.clone(), core)), 1 << 20),
            arrivals: VecDeque::new(),
            deadline: Some(Duration::ZERO),
            backlog: Backlog::new(cores, 4 * queue_capacity),
        };
        let (workers, queues) = ((0..cores).map(worker).collect(), Queues::new(cores, queue_capacity));
        Process {
            name,
            directory,
            node,
            workers,
            load: Load::default(),
            journal,
            ports,
            queue_capacity,
            queues,
        }
    }

    pub fn listener(&self, transport: Transport, address: SocketAddr) -> Option<ListenerId> {
        let mut listeners = self.directory.settings.server.listen.iter();
        let index = listeners.position(|l| l.transport == transport && l.advertised == address)?;
        (!self.workers.is_empty()).then_some(ListenerId(index as u8))
    }

    pub fn listens_at(&self, address: SocketAddr) -> bool {
        self.directory.settings.server.listen.iter().any(|listener| listener.advertised == address)
    }

    pub fn address_of(&self, listener: ListenerId) -> SocketAddr {
        self.directory.settings.server.listen[usize::from(listener.0)].advertised
    }

    /// As `SO_REUSEPORT` does, this gives one core all that comes from one address.
    pub fn core_for(&self, source: SocketAddr) -> usize {
        let mut hasher = DefaultHasher::new();
        source.hash(&mut hasher);
        hasher.finish() as usize % self.workers.len()
    }

    pub fn give(&mut self, core: usize, arrival: Arrival) {
        if let Some(worker) = self.workers.get_mut(core) {
            worker.arrivals.push_back(arrival);
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.workers.iter().filter_map(|worker| worker.deadline).min()
    }

    pub fn ready_cores(&self, now: Duration) -> impl Iterator<Item = usize> {
        (0..self.workers.len()).filter(move |core| {
            let worker = &self.workers[*core];
            worker.deadline.is_some_and(|deadline| deadline <= now)
                || !worker.arrivals.is_empty()
                || !worker.backlog.is_empty()
                || !self.queues.is_empty(CoreId(*core as u16))
        })
    }
}

impl World {
    pub fn run_batch(&mut self, index: usize, core: usize) {
        let clock = self.clock();
        let [handoffs, arrivals] = [(); 2].map(|()| 1 + self.random.below(BATCH) as usize);
        let Process { workers, queues, load, directory, .. } = &mut self.processes[index];
        let Worker { shard, arrivals: waiting, deadline, backlog } = &mut workers[core];

        for handoff in std::iter::from_fn(|| queues.pop(CoreId(core as u16))).take(handoffs) {
            shard.handle(clock, Input::Handoff(handoff));
        }
        for arrival in waiting.drain(..if backlog.is_full() { 0 } else { arrivals.min(waiting.len()) }) {
            let input = match &arrival {
                Arrival::Sip(flow, bytes) => Input::Sip { flow: *flow, bytes },
                Arrival::Media(port, from, bytes) => Input::Media { port: *port, from: *from, bytes },
                Arrival::SendFailed(token) => Input::SendFailed(*token),
                Arrival::Unreachable(peer, quoted) => Input::Unreachable { peer: *peer, quoted },
                &Arrival::Closed(connection, peer) => Input::Closed { connection, peer },
                Arrival::Resolved(host, addresses) => Input::Resolved { host, addresses },
            };
            shard.handle(clock, input);
        }
        *deadline = shard.poll(clock, *load).map(|at| at - Instant::ORIGIN);

        let outputs = shard.outputs();
        for Posted { to, lane, handoff } in outputs.handoffs.drain(..) {
            assert_ne!(to.index(), core, "a handoff to the core itself");
            backlog.post(queues, to, lane, handoff);
        }
        backlog.retry(queues, |_| {});
        let (sip, media) = (std::mem::take(outputs.sip), std::mem::take(outputs.media));
        let media_ip = directory.settings.media.advertise;
        for transmit in sip.transmits {
            self.send_from_server(
                index,
                core,
                transmit.flow,
                sip.bytes[transmit.range].into(),
                transmit.token,
            );
        }
        for host in sip.lookups {
            self.resolve(index, core, host);
        }
        for transmit in media.transmits {
            let from = SocketAddr::new(media_ip, transmit.port);
            self.send_media(from, transmit.to, media.bytes[transmit.range].to_vec());
        }
    }
}
