//! A group's life by chance: members join, leave, declare and cancel over a bad network, on servers
//! whose queues hold next to nothing. The journal is the truth that each member's hearing is held to.
//!
//! `SIM_SEEDS=N` runs that many seeds for each number of shards, and `SIM_SEED=S` starts at seed S.

mod client;
mod verdict;

use mcpttd::internals::base::Random;

use super::scene::*;
use client::{Client, Temper};
use verdict::History;

const MEMBERS: usize = 14;
/// The first so many declare and cancel. Each does each thing once, so its name identifies the event.
const ACTORS: usize = 5;
const SILENT: usize = 2;
const STEPS: usize = 150;

/// Gives the number of emergencies that there were.
fn run(sim: &Sim, cores: usize) -> usize {
    let mut random = Random::from_number(sim.below(usize::MAX) as u64);
    let epoch = sim.wall_clock();
    let names: Vec<_> = (0..MEMBERS).map(|n| format!("m{n}")).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let priorities: Vec<_> =
        names.iter().map(|name| format!("'{}' = {}", id(name), random.below(4))).collect();
    let limit = if random.below(3) == 0 { 6 } else { MEMBERS };
    let keys = format!("max_participants = {limit}\nuser_priority = {{ {} }}", priorities.join(", "));
    let topology = if random.below(2) == 0 { Topology::OneProcess } else { Topology::TwoServers };
    println!("{cores} shards, {topology:?}, room for {limit}");
    let site = Site::new().cores(cores).queue_capacity(2).set("timers.tng2", "'1h'").users(&names);
    let system = site.group_with("fire", &names, &names, &keys).deploy(sim, topology);
    sim.set_conditions(Conditions::lossy(10));

    let (present, silent) = names.split_at(MEMBERS - SILENT);
    silent.iter().for_each(|name| system.client(name).answer_with(|_| Answer::Ignore));
    let client = |(n, name): (usize, &&str)| {
        let temper = Temper { acts: n < ACTORS, busy_percent: [0, 20, 60][n % 3], rings: n % 4 == 3 };
        Client::new(name, system.client(name), temper, random.fork())
    };
    let mut clients: Vec<_> = present.iter().enumerate().map(client).collect();

    for _ in 0..STEPS {
        clients.iter_mut().for_each(Client::look);
        // Often several act at the same instant.
        for _ in 0..random.below(3) {
            let who = random.below(clients.len() as u64) as usize;
            clients[who].act();
        }
        let longest = if random.below(10) == 0 { secs(3) } else { ms(80) };
        sim.advance(random.between(ms(0), longest));
    }
    for _ in 0..60 {
        clients.iter_mut().for_each(Client::come_to_rest);
        sim.advance(secs(3));
    }

    let history = History::of(&system.controlling.journal(), epoch);
    let group = system.group("fire");
    clients.iter().for_each(|client| history.judge(client, &group));

    system.controlling.on_group("fire", |shard, group| shard.clear_emergency(group));
    sim.advance(secs(120));
    clients.iter_mut().for_each(Client::leave_for_good);
    // Each MESSAGE that a silent member is owed takes a whole transaction to fail.
    sim.assert_empty_within(secs(1200));
    history.emergencies()
}

fn run_seeds(cores: usize, quick: u64) {
    let seeds = std::env::var("SIM_SEEDS").map_or(quick, |count| count.parse().expect("SIM_SEEDS"));
    let emergencies: usize = (0..seeds).map(|seed| run(&Sim::with_seed(seed), cores)).sum();
    assert!(emergencies as u64 >= seeds, "only {emergencies} emergencies in {seeds} runs");
}

#[test]
fn on_1_shard() {
    run_seeds(1, 6);
}

#[test]
fn on_2_shards() {
    run_seeds(2, 6);
}

#[test]
fn on_8_shards() {
    run_seeds(8, 6);
}

#[test]
fn on_64_shards() {
    run_seeds(64, 3);
}
