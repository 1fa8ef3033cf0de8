//! Datagrams, streams, ICMP and name lookups between servers and peers.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use mcpttd::internals::base::{ConnectionId, CoreId, Flow, ListenerId, SendToken, Transport};

use super::media::MediaPacket;
use super::process::Arrival;
use super::world::World;
use super::{Message, Pattern};

/// How the network treats each packet. Streams suffer only the delay.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conditions {
    pub loss_percent: u8,
    pub duplication_percent: u8,
    /// One way.
    pub delay: Duration,
    /// Up to this much is added to the delay, which reorders datagrams.
    pub jitter: Duration,
}

impl Conditions {
    /// That much loss, with some duplication, delay and reordering.
    pub fn lossy(loss_percent: u8) -> Conditions {
        Conditions { loss_percent, duplication_percent: 5, delay: super::ms(5), jitter: super::ms(40) }
    }
}

/// A SIP message as the ladder remembers it.
pub struct Passage {
    pub at: Duration,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub transport: Transport,
    pub bytes: Rc<[u8]>,
    /// Empty if it got through.
    pub fate: &'static str,
}

impl Passage {
    pub fn message(&self) -> Option<Message> {
        let Passage { at, from: source, to: destination, transport, .. } = *self;
        Some(Message { at, source, destination, transport, ..Message::parse(&self.bytes)? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    Agent(usize),
    Server { index: usize, core: usize, listener: ListenerId },
}

impl Party {
    fn is(self, other: Party) -> bool {
        match (self, other) {
            (Party::Server { index, .. }, Party::Server { index: other, .. }) => index == other,
            _ => self == other,
        }
    }
}

pub struct Connection {
    /// The caller's end is first.
    ends: [(Party, SocketAddr); 2],
    transport: Transport,
    open: bool,
}

#[derive(Default)]
pub struct Network {
    pub conditions: Conditions,
    /// Each with the number of messages that it has yet to drop.
    pub drop_rules: Vec<(usize, Box<dyn Pattern>)>,
    /// How many more sends to each host fail.
    pub failing_sends: HashMap<IpAddr, usize>,
    pub names: HashMap<String, Vec<IpAddr>>,
    pub lookups: Vec<String>,
    pub passages: Vec<Passage>,
    connections: Vec<Connection>,
}

/// How much of a datagram an ICMP error quotes (RFC 1812 4.3.2.3).
const QUOTED_BYTES: usize = 520;
const FIRST_EPHEMERAL_PORT: usize = 50000;

impl World {
    fn party_at(&self, transport: Transport, to: SocketAddr, from: SocketAddr) -> Option<Party> {
        let server = self.processes.iter().enumerate().find_map(|(index, process)| {
            let listener = process.listener(transport, to)?;
            Some(Party::Server { index, core: process.core_for(from), listener })
        });
        server.or_else(|| self.agents.iter().position(|agent| agent.listens(transport, to)).map(Party::Agent))
    }

    /// The delay of each copy of a datagram that gets through.
    fn copies(&mut self) -> Vec<Duration> {
        let Conditions { loss_percent, duplication_percent, delay, jitter } = self.network.conditions;
        let copies =
            if self.chance(loss_percent) { 0 } else { 1 + u8::from(self.chance(duplication_percent)) };
        (0..copies).map(|_| self.random.between(delay, delay + jitter)).collect()
    }

    /// Enters a message in the ladder. False if a rule drops it.
    fn admit(&mut self, mut passage: Passage) -> bool {
        let rules = &mut self.network.drop_rules;
        let message = if rules.is_empty() { None } else { passage.message() };
        let rule = message.and_then(|m| rules.iter_mut().find(|(left, rule)| *left > 0 && rule.matches(&m)));
        let passes = rule.map(|(left, _)| *left -= 1).is_none();
        if !passes {
            passage.fate = "dropped";
        }
        self.network.passages.push(passage);
        passes
    }

    pub fn send_datagram(&mut self, sender: Party, from: SocketAddr, to: SocketAddr, bytes: Rc<[u8]>) {
        let (transport, copies) = (Transport::Udp, self.copies());
        let fate = if copies.is_empty() { "lost" } else { "" };
        if !self.admit(Passage { at: self.now, from, to, transport, bytes: bytes.clone(), fate }) {
            return;
        }
        for delay in copies {
            let bytes = bytes.clone();
            self.after(delay, move |world| match (world.party_at(transport, to, from), sender) {
                (Some(party), _) => world.deliver(party, transport, from, None, bytes),
                (None, Party::Server { index, .. }) if !world.processes[index].workers.is_empty() => {
                    let quoted = bytes[..bytes.len().min(QUOTED_BYTES)].to_vec();
                    let core = world.processes[index].core_for(to);
                    world.processes[index].give(core, Arrival::Unreachable(to, quoted));
                }
                (None, _) => {}
            });
        }
    }

    fn deliver(
        &mut self,
        to: Party,
        transport: Transport,
        peer: SocketAddr,
        on: Option<usize>,
        bytes: Rc<[u8]>,
    ) {
        match to {
            Party::Agent(agent) => self.hear(agent, transport, peer, on, &bytes),
            Party::Server { index, core, listener } => {
                let connection = on.map(|serial| connection_id(core, serial));
                self.processes[index]
                    .give(core, Arrival::Sip(Flow { transport, listener, peer, connection }, bytes));
            }
        }
    }

    /// Uses `preferred` while it is open, then any connection to `to`, then a new one. False if refused.
    pub fn send_on_stream(
        &mut self,
        (sender, from): (Party, SocketAddr),
        (transport, to): (Transport, SocketAddr),
        preferred: Option<usize>,
        bytes: Rc<[u8]>,
    ) -> bool {
        let connections = &self.network.connections;
        let reaches = |connection: &Connection| {
            let [a, b] = connection.ends;
            connection.open
                && connection.transport == transport
                && (a.0.is(sender) && b.1 == to || b.0.is(sender) && a.1 == to)
        };
        let known =
            preferred.filter(|n| connections[*n].open).or_else(|| connections.iter().position(reaches));
        let Some(serial) = known.or_else(|| self.dial((sender, from), transport, to)) else {
            self.network.passages.push(Passage { at: self.now, from, to, transport, bytes, fate: "refused" });
            return false;
        };
        let [a, b] = self.network.connections[serial].ends;
        let (near, far) = if a.0.is(sender) { (a, b) } else { (b, a) };
        let to = match far.0 {
            Party::Agent(agent) => self.agents[agent].address,
            Party::Server { index, listener, .. } => self.processes[index].address_of(listener),
        };
        if self.admit(Passage { at: self.now, from, to, transport, bytes: bytes.clone(), fate: "" }) {
            self.after(self.network.conditions.delay, move |world| {
                if world.network.connections[serial].open {
                    world.deliver(far.0, transport, near.1, Some(serial), bytes);
                }
            });
        }
        true
    }

    fn dial(
        &mut self,
        (caller, from): (Party, SocketAddr),
        transport: Transport,
        to: SocketAddr,
    ) -> Option<usize> {
        let serial = self.network.connections.len();
        let from = SocketAddr::new(from.ip(), (FIRST_EPHEMERAL_PORT + serial) as u16);
        let ends = [(caller, from), (self.party_at(transport, to, from)?, to)];
        self.network.connections.push(Connection { ends, transport, open: true });
        Some(serial)
    }

    /// Ends every connection of a party. What is under way on them is lost.
    pub fn reset_connections(&mut self, party: Party) {
        for (serial, connection) in self.network.connections.iter_mut().enumerate() {
            if connection.open && connection.ends.iter().any(|(end, _)| end.is(party)) {
                connection.open = false;
                let [a, b] = connection.ends;
                for (end, peer) in [(a.0, b.1), (b.0, a.1)] {
                    if let Party::Server { index, core, .. } = end {
                        self.processes[index].give(core, Arrival::Closed(connection_id(core, serial), peer));
                    }
                }
            }
        }
    }

    pub fn send_from_server(
        &mut self,
        index: usize,
        core: usize,
        flow: Flow,
        bytes: Rc<[u8]>,
        token: Option<SendToken>,
    ) {
        let (sender, from) = (
            Party::Server { index, core, listener: flow.listener },
            self.processes[index].address_of(flow.listener),
        );
        if let Some(left @ 1..) = self.network.failing_sends.get_mut(&flow.peer.ip()) {
            *left -= 1;
            let Flow { peer: to, transport, .. } = flow;
            self.network.passages.push(Passage { at: self.now, from, to, transport, bytes, fate: "failed" });
            return token
                .into_iter()
                .for_each(|token| self.processes[index].give(core, Arrival::SendFailed(token)));
        }
        if flow.transport == Transport::Udp {
            return self.send_datagram(sender, from, flow.peer, bytes);
        }
        let preferred = flow.connection.map(|connection| connection.serial as usize);
        if !self.send_on_stream((sender, from), (flow.transport, flow.peer), preferred, bytes)
            && let Some(token) = token
        {
            let round_trip = 2 * self.network.conditions.delay;
            self.after(round_trip, move |world| {
                world.processes[index].give(core, Arrival::SendFailed(token))
            });
        }
    }

    pub fn resolve(&mut self, index: usize, core: usize, host: Arc<str>) {
        self.network.lookups.push(host.to_string());
        self.after(2 * self.network.conditions.delay, move |world| {
            let addresses = world.network.names.get(&*host).cloned().unwrap_or_default();
            world.processes[index].give(core, Arrival::Resolved(host, addresses));
        });
    }

    pub fn send_media(&mut self, from: SocketAddr, to: SocketAddr, bytes: Vec<u8>) {
        for delay in self.copies() {
            let bytes = bytes.clone();
            self.after(delay, move |world| {
                let mut hosts =
                    world.processes.iter_mut().filter(|p| p.directory.settings.media.advertise == to.ip());
                let bound = hosts.find_map(|process| {
                    let core = *process.ports.borrow().get(&to.port())?;
                    Some((process, core))
                });
                if let Some((process, core)) = bound {
                    process.give(core, Arrival::Media(to.port(), from, bytes));
                } else if let Some(agent) = world.agents.iter_mut().find(|agent| agent.takes_media(to)) {
                    agent.media.push(MediaPacket { from, port: to.port(), bytes });
                }
            });
        }
    }
}

fn connection_id(core: usize, serial: usize) -> ConnectionId {
    ConnectionId { core: CoreId(core as u16), serial: serial as u64 }
}
