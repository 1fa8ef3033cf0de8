//! The clock and the network, as a test controls them.

use std::cell::RefCell;
use std::fmt::Write;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use super::world::{Shared, World};
use super::{Conditions, Message, Pattern, Server, secs};

pub struct Sim {
    seed: u64,
    pub(super) world: Shared,
}

/// A failure shows this many of the last messages.
const LADDER_RUNGS: usize = 150;

impl Sim {
    pub fn with_seed(seed: u64) -> Sim {
        let seed = seed + std::env::var("SIM_SEED").map_or(0, |offset| offset.parse().expect("SIM_SEED"));
        Sim { seed, world: Rc::new(RefCell::new(World::new(seed))) }
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Starts a server with that many shards.
    pub fn server(&self, toml: &str, cores: usize) -> Server {
        self.server_with_queues(toml, cores, 256)
    }

    /// Each queue between two shards holds `capacity` handoffs.
    pub fn server_with_queues(&self, toml: &str, cores: usize, capacity: usize) -> Server {
        Server::start(&self.world, toml, cores, capacity)
    }

    pub fn now(&self) -> Duration {
        self.world.borrow().now
    }

    pub fn wall_clock(&self) -> SystemTime {
        self.world.borrow().clock().wall
    }

    pub fn set_wall_clock(&self, wall: SystemTime) {
        let mut world = self.world.borrow_mut();
        world.epoch = wall - world.now;
    }

    /// Does all that is due without the clock moving.
    pub fn settle(&self) {
        self.world.borrow_mut().settle();
    }

    pub fn advance(&self, span: Duration) {
        self.world.borrow_mut().run(span, |_| false);
    }

    /// A number below `bound`, from the seed.
    pub fn below(&self, bound: usize) -> usize {
        self.world.borrow_mut().random.below(bound as u64) as usize
    }

    pub fn set_conditions(&self, conditions: Conditions) {
        self.world.borrow_mut().network.conditions = conditions;
    }

    pub fn set_delay(&self, one_way: Duration) {
        self.world.borrow_mut().network.conditions.delay = one_way;
    }

    /// Drops the next `count` SIP messages that match, whoever sends them.
    pub fn drop_next(&self, count: usize, pattern: impl Pattern + 'static) {
        self.world.borrow_mut().network.drop_rules.push((count, Box::new(pattern)));
    }

    pub fn drop_all(&self, pattern: impl Pattern + 'static) {
        self.drop_next(usize::MAX, pattern);
    }

    /// Names that are not given here do not resolve.
    pub fn name_host(&self, host: &str, addresses: &[&str]) {
        let addresses = addresses.iter().map(|ip| ip.parse().expect("an IP address")).collect();
        self.world.borrow_mut().network.names.insert(host.into(), addresses);
    }

    /// Every name that a server has looked up.
    pub fn lookups(&self) -> Vec<String> {
        self.world.borrow().network.lookups.clone()
    }

    /// The matching messages that anyone has sent so far, whether or not they arrived.
    pub fn traffic(&self, pattern: impl Pattern) -> Vec<Message> {
        self.settle();
        let world = self.world.borrow();
        let messages = world.network.passages.iter().filter_map(|passage| passage.message());
        messages.filter(|message| pattern.matches(message)).collect()
    }

    /// Gives the transaction timers time to run out, and then wants every table of every server
    /// empty. The wait is too short for a session timer to hide a call that was left up.
    #[track_caller]
    pub fn assert_no_leaks(&self) {
        self.assert_empty_within(secs(300));
    }

    #[track_caller]
    pub fn assert_empty_within(&self, patience: Duration) {
        self.advance(patience);
        for process in &self.world.borrow().processes {
            for (core, worker) in process.workers.iter().enumerate() {
                let mut tables = worker.shard.occupancy();
                tables.retain(|(_, size)| *size > 0);
                assert!(tables.is_empty(), "core {core} of {} still holds {tables:?}", process.name);
            }
            assert!(process.ports.borrow().is_empty(), "{} still holds media ports", process.name);
        }
    }

    pub fn ladder(&self) -> String {
        let (world, full) = (self.world.borrow(), std::env::var("SIM_LADDER").is_ok_and(|how| how == "full"));
        let passages = &world.network.passages;
        let skipped = if full { 0 } else { passages.len().saturating_sub(LADDER_RUNGS) };
        let mut ladder =
            format!("seed {}, at {:?}, after {skipped} earlier messages:\n", self.seed, world.now);
        for passage in &passages[skipped..] {
            let (from, to) = (world.name_of(passage.from), world.name_of(passage.to));
            let (seconds, transport) = (passage.at.as_secs_f64(), passage.transport.name());
            let summary = passage.message().map_or("(no SIP message)".into(), |message| message.summary());
            _ = writeln!(
                ladder,
                "{seconds:9.3} {from:>13} -{transport}-> {to:<13} {summary} {}",
                passage.fate
            );
            if full {
                _ = writeln!(ladder, "{}", String::from_utf8_lossy(&passage.bytes));
            }
        }
        ladder
    }
}

impl Drop for Sim {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.ladder());
        }
    }
}
