//! Everything in one simulation, and the loop that runs it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use mcpttd::internals::base::{Clock, Instant, Random};

use super::network::Network;
use super::peer::Agent;
use super::process::Process;

pub type Shared = Rc<RefCell<World>>;
type Action = Box<dyn FnOnce(&mut World)>;

/// More steps than this at one instant mean that something spins.
const STEPS_PER_INSTANT: u32 = 2_000_000;

pub struct World {
    pub random: Random,
    pub now: Duration,
    /// The wall clock when `now` was zero.
    pub epoch: SystemTime,
    pub network: Network,
    pub processes: Vec<Process>,
    pub agents: Vec<Agent>,
    /// By time, and then in the order of scheduling.
    agenda: BTreeMap<(Duration, u64), Action>,
    scheduled: u64,
}

impl World {
    pub fn new(seed: u64) -> World {
        World {
            random: Random::from_number(seed),
            now: Duration::ZERO,
            epoch: SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000),
            network: Network::default(),
            processes: Vec::new(),
            agents: Vec::new(),
            agenda: BTreeMap::new(),
            scheduled: 0,
        }
    }

    pub fn clock(&self) -> Clock {
        Clock { now: Instant::ORIGIN + self.now, wall: self.epoch + self.now }
    }

    pub fn after(&mut self, delay: Duration, action: impl FnOnce(&mut World) + 'static) {
        self.scheduled += 1;
        self.agenda.insert((self.now + delay, self.scheduled), Box::new(action));
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        percent > 0 && self.random.below(100) < percent.into()
    }

    /// Does all that is due now.
    pub fn settle(&mut self) {
        let mut ready = Vec::new();
        for _ in 0..STEPS_PER_INSTANT {
            while let Some(due) = self.agenda.first_entry().filter(|entry| entry.key().0 <= self.now) {
                due.remove()(self);
            }
            ready.clear();
            for (index, process) in self.processes.iter().enumerate() {
                ready.extend(process.ready_cores(self.now).map(|core| (index, core)));
            }
            if ready.is_empty() {
                return;
            }
            let (process, core) = ready[self.random.below(ready.len() as u64) as usize];
            self.run_batch(process, core);
        }
        panic!("the simulation does not come to rest at {:?}", self.now);
    }

    /// Jumps from one wake-up to the next until `done` holds, or else to the end of `patience`.
    pub fn run(&mut self, patience: Duration, mut done: impl FnMut(&mut World) -> bool) -> bool {
        let end = self.now + patience;
        loop {
            self.settle();
            if done(self) {
                return true;
            }
            if self.now >= end {
                return false;
            }
            let deadlines = self.processes.iter().filter_map(Process::deadline);
            self.now = deadlines.chain(self.agenda.keys().next().map(|key| key.0)).fold(end, Duration::min);
        }
    }

    pub fn name_of(&self, address: SocketAddr) -> String {
        let agent = self.agents.iter().find(|agent| agent.address == address).map(|agent| agent.name.clone());
        let process = self.processes.iter().find(|process| process.listens_at(address));
        agent.or(process.map(|process| process.name.clone())).unwrap_or_else(|| address.to_string())
    }
}
