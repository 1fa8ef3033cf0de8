//! More than the server can carry, and a long time at what it can.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::Result;
use crate::generator::{Generator, Pace, Plan};
use crate::report::{Table, fixed, percentile};
use crate::servers::{Cpu, Kind, Server, pin};

/// Threads that spin on the server's CPU, so that the load can offer twice its peak.
const NEIGHBOURS: usize = 3;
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
    let columns = [
        "Phase",
        "Completed/s",
        "% of peak",
        "Refused",
        "Failed",
        "Emergencies",
        "of them lost",
        "Set-up p99 ms",
        "MiB",
    ];
    let mut table = Table::new(
        format!("Overload, on a CPU shared with {NEIGHBOURS} busy threads"),
        &columns,
        "Completed",
    );
    let (mut generator, mut peak) = (Generator::new()?, 0.0);
    for (phase, load) in [("peak", None), ("2 × peak offered", Some(2.0)), ("½ peak offered", Some(0.5))] {
        let pace = load.map_or(Pace::Window(256), |load| Pace::PerSecond(peak * load));
        let outcome = generator.run(Plan { emergency_every: 100, ..Plan::seconds(pace, 10) })?;
        let (rate, emergencies_lost) =
            (outcome.per_second(), outcome.emergencies - outcome.emergencies_completed);
        peak = if load.is_none() { rate } else { peak };
        let (share, p99) =
            (fixed(100.0 * rate / peak, 0), fixed(percentile(&outcome.setup_micros, 99) / 1e3, 0));
        let memory = fixed(server.resident_bytes()? / MEBIBYTE, 0);
        table.row(
            &[
                &phase,
                &fixed(rate, 0),
                &share,
                &outcome.refused,
                &outcome.failed,
                &outcome.emergencies,
                &emergencies_lost,
                &p99,
                &memory,
            ],
            rate,
        );
    }
    Ok(table)
}

/// Memory rises for the first 32 s, while the earliest transactions still absorb retransmissions.
pub fn soak() -> Result<Table> {
    const STAGE_CALLS: u64 = 250_000;
    let mut table =
        Table::new("Soak at 20,000 calls a second", &["Calls completed", "Failed", "MiB"], "Memory");
    let (server, mut generator, mut completed) = (Server::relay(Kind::Uring)?, Generator::new()?, 0);
    for _ in 0..8 {
        let outcome =
            generator.run(Plan { calls: STAGE_CALLS, ..Plan::seconds(Pace::PerSecond(20_000.0), 60) })?;
        let memory = server.resident_bytes()? / MEBIBYTE;
        completed += outcome.completed;
        table.row(&[&completed, &outcome.lost(), &fixed(memory, 1)], memory);
    }
    Ok(table)
}
