//! More than the server can carry, and a long time at what it can.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::Result;
use crate::generator::{Generator, Outcome, Pace, Plan};
use crate::report::{Table, fixed, median, percentile};
use crate::servers::{Cpu, Kind, Server, pin};

/// Threads that spin on the server's CPU, so that the load can offer twice its peak.
const NEIGHBOURS: usize = 3;
const ROUNDS: usize = 5;
/// Each with its offered load, as a multiple of what the first completed in that round.
const PHASES: [(&str, f64); 3] = [("peak", 1.0), ("2 × peak offered", 2.0), ("½ peak offered", 0.5)];
const MEBIBYTE: f64 = 1024.0 * 1024.0;

pub fn measure() -> Result<Table> {
    let (server, done) = (Server::relay(Kind::Uring)?, AtomicBool::new(false));
    thread::scope(|scope| {
        for _ in 0..NEIGHBOURS {
            scope.spawn(|| while pin(Cpu::Server).is_ok() && !done.load(Ordering::Relaxed) {});
        }
        let table = phases(&server);
        done.store(true, Ordering::Relaxed);
        table
    })
}

fn phases(server: &Server) -> Result<Table> {
    let columns =
        ["Phase", "Completed/s", "% of peak", "Refused", "Failed", "Emergencies", "of them lost", "MiB"];
    let mut table = Table::new(
        format!("Overload, on a CPU shared with {NEIGHBOURS} busy threads"),
        &columns,
        "Completed",
    );
    let (mut generator, mut rounds) = (Generator::new()?, [const { Vec::new() }; PHASES.len()]);
    for round in 1..=ROUNDS {
        eprintln!("  round {round} of {ROUNDS}");
        let mut peak = None;
        for ((_, load), runs) in PHASES.into_iter().zip(&mut rounds) {
            let pace = peak.map_or(Pace::Window(256), |peak| Pace::PerSecond(peak * load));
            let outcome = generator.run(Plan { emergency_every: 100, ..Plan::seconds(pace, 5) })?;
            let share = 100.0 * outcome.per_second() / *peak.get_or_insert(outcome.per_second());
            runs.push((outcome, share, server.resident_bytes()? / MEBIBYTE));
        }
    }
    for ((phase, _), runs) in PHASES.into_iter().zip(&rounds) {
        let total = |pick: fn(&Outcome) -> u64| runs.iter().map(|(outcome, ..)| pick(outcome)).sum::<u64>();
        let rate = median(&runs.iter().map(|(outcome, ..)| outcome.per_second()).collect::<Vec<_>>());
        let shares: Vec<_> = runs.iter().map(|(_, share, _)| *share).collect();
        let [least, middle, most] = [0, 50, 100].map(|percent| percentile(&shares, percent));
        let share = format!("{middle:.0} ({least:.0} to {most:.0})");
        let emergencies_lost = total(|outcome| outcome.emergencies - outcome.emergencies_completed);
        let (refused, failed, emergencies) = (
            total(|outcome| outcome.refused),
            total(|outcome| outcome.failed),
            total(|outcome| outcome.emergencies),
        );
        let memory = fixed(runs.iter().map(|(.., memory)| *memory).fold(0.0, f64::max), 0);
        table.row(
            &[&phase, &fixed(rate, 0), &share, &refused, &failed, &emergencies, &emergencies_lost, &memory],
            rate,
        );
    }
    Ok(table)
}

/// Memory rises for the first 32 s, while the earliest transactions still absorb retransmissions.
pub fn soak() -> Result<Table> {
    const STAGE_CALLS: u64 = 125_000;
    let mut table = Table::new(
        "Soak at 10,000 calls a second",
        &["Calls completed", "Refused", "Failed", "MiB"],
        "Memory",
    );
    let (server, mut generator, mut completed) = (Server::relay(Kind::Uring)?, Generator::new()?, 0);
    for _ in 0..8 {
        let outcome =
            generator.run(Plan { calls: STAGE_CALLS, ..Plan::seconds(Pace::PerSecond(10_000.0), 60) })?;
        let memory = server.resident_bytes()? / MEBIBYTE;
        completed += outcome.completed;
        table.row(&[&completed, &outcome.refused, &outcome.failed, &fixed(memory, 1)], memory);
    }
    Ok(table)
}
