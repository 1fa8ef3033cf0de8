//! Drives the shards as the runtime would, and checks what they send.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, SystemTime};

use mcpttd::internals::base::{Clock, CoreId, Engine, Input, Instant, Load, MediaPorts, Random};
use mcpttd::internals::directory::Directory;
use mcpttd::internals::floor::Packets;
use mcpttd::internals::rtp::Datagram;
use mcpttd::internals::shard::{Handoff, Node, Shard};
use mcpttd::wire::sip::{HeaderSlots, Message};

use crate::party::Party;

const CORES: usize = 2;
/// Longer than any registration, subscription or emergency.
const LONGEST_TIMER: Duration = Duration::from_secs(3 * 3600);

static DIRECTORY: LazyLock<Arc<Directory>> =
    LazyLock::new(|| Arc::new(Directory::from_toml(include_str!("mcpttd.toml")).expect("mcpttd.toml")));
/// Set `FUZZ_TRACE` to see the traffic.
static TRACE: LazyLock<bool> = LazyLock::new(|| std::env::var_os("FUZZ_TRACE").is_some());

/// The core that holds each media port.
type Ports = Rc<RefCell<BTreeMap<u16, usize>>>;

struct Lender(Ports, usize);

impl MediaPorts for Lender {
    fn bind(&mut self, port: u16) -> bool {
        assert_eq!(self.0.borrow_mut().insert(port, self.1), None, "port {port} is bound twice");
        true
    }

    fn release(&mut self, port: u16) {
        assert_eq!(self.0.borrow_mut().remove(&port), Some(self.1), "port {port} was not this core's");
    }
}

pub struct Server {
    pub parties: [Party; 5],
    shards: [Shard; CORES],
    deadlines: [Option<Instant>; CORES],
    handoffs: VecDeque<(usize, Handoff)>,
    lookups: Vec<(usize, Arc<str>)>,
    ports: Ports,
    now: Instant,
    load: Load,
}

impl Server {
    pub fn start() -> Server {
        let (node, ports) =
            (Node::new(DIRECTORY.clone(), CORES, Random::from_number(1), None), Ports::default());
        let shard = |core| node.shard(CoreId(core as u16), Box::new(Lender(ports.clone(), core)), 1024);
        Server {
            parties: Party::all(),
            shards: std::array::from_fn(shard),
            deadlines: [None; CORES],
            handoffs: VecDeque::new(),
            lookups: Vec::new(),
            ports,
            now: Instant::ORIGIN,
            load: Load::default(),
        }
    }

    pub fn core_of(&self, port: u16) -> Option<usize> {
        self.ports.borrow().get(&port).copied()
    }

    pub fn give(&mut self, core: usize, input: Input<'_, Handoff>) {
        if let (true, Input::Sip { flow, bytes }) = (*TRACE, &input) {
            eprintln!("<<< {}\n{}", flow.peer, String::from_utf8_lossy(bytes));
        }
        self.run(core, Some(input));
        self.wait(Duration::ZERO);
    }

    pub fn wait(&mut self, span: Duration) {
        let (end, mut rounds_at_this_instant) = (self.now + span, 0);
        loop {
            let due = (0..CORES).filter_map(|core| Some((self.deadlines[core]?, core))).min();
            if let Some((core, handoff)) = self.handoffs.pop_front() {
                self.run(core, Some(Input::Handoff(handoff)));
            } else if let Some((core, host)) = self.lookups.pop() {
                let found = host.ends_with(".example").then_some(Ipv4Addr::LOCALHOST.into());
                self.run(core, Some(Input::Resolved { host: &host, addresses: found.as_slice() }));
            } else if let Some((deadline, core)) = due.filter(|(deadline, _)| *deadline <= end) {
                if deadline > self.now {
                    (self.now, rounds_at_this_instant) = (deadline, 0);
                }
                self.run(core, None);
            } else {
                break;
            }
            rounds_at_this_instant += 1;
            assert!(rounds_at_this_instant < 10_000, "the shards never come to rest");
        }
        self.now = end;
    }

    pub fn toggle_overload(&mut self) {
        self.load.delay = Duration::from_secs(u64::from(self.load.delay.is_zero()));
        self.command(|_| ());
    }

    pub fn reload(&mut self) {
        self.command(|shard| shard.reload(DIRECTORY.clone()));
    }

    pub fn finish(mut self) {
        self.command(Shard::release_all);
        self.wait(LONGEST_TIMER);
        for shard in &self.shards {
            let mut tables = shard.occupancy();
            tables.retain(|(_, size)| *size > 0);
            assert!(tables.is_empty(), "left over: {tables:?}");
        }
        assert!(self.ports.borrow().is_empty(), "media ports are left over");
    }

    fn command(&mut self, command: fn(&mut Shard)) {
        for core in 0..CORES {
            self.give(core, Input::Handoff(Handoff::command(command)));
        }
    }

    fn run(&mut self, core: usize, input: Option<Input<'_, Handoff>>) {
        let clock = Clock { now: self.now, wall: SystemTime::UNIX_EPOCH + (self.now - Instant::ORIGIN) };
        let shard = &mut self.shards[core];
        if let Some(input) = input {
            shard.handle(clock, input);
        }
        self.deadlines[core] = shard.poll(clock, self.load);

        let outputs = shard.outputs();
        self.handoffs.extend(outputs.handoffs.drain(..).map(|posted| (posted.to.index(), posted.handoff)));
        self.lookups.extend(outputs.sip.lookups.drain(..).map(|host| (core, host)));
        for transmit in &outputs.sip.transmits {
            let (bytes, mut slots) = (&outputs.sip.bytes[transmit.range.clone()], HeaderSlots::new());
            if *TRACE {
                eprintln!(">>> {} {:?}\n{}", transmit.flow.peer, self.now, String::from_utf8_lossy(bytes));
            }
            if bytes == b"\r\n" {
                continue;
            }
            let message = Message::parse(bytes, &mut slots)
                .unwrap_or_else(|error| panic!("{error}, in:\n{}", String::from_utf8_lossy(bytes)));
            assert_eq!(
                message.body().as_ptr_range().end,
                bytes.as_ptr_range().end,
                "Content-Length is short"
            );
            if let Some(party) = self.parties.iter_mut().find(|party| party.address == transmit.flow.peer) {
                party.receive(&message);
                party.token = transmit.token.map(|token| (core, token));
                bytes.clone_into(&mut party.last_message);
            }
        }
        for transmit in &outputs.media.transmits {
            let bytes = &outputs.media.bytes[transmit.range.clone()];
            assert!(Packets::parse(bytes).is_some() || Datagram::parse(bytes).is_some(), "{bytes:02x?}");
        }
        outputs.sip.clear();
        outputs.media.clear();
    }
}
