//! What a relayed call costs in CPU, delay and memory.

use crate::Result;
use crate::generator::{Generator, Outcome, Pace, Plan};
use crate::report::{Table, fixed, median, micros, percentile};
use crate::servers::{Cpu, Kind, Server};

const ROUNDS: usize = 3;
const SATURATING: Pace = Pace::Window(128);

/// The outcome, and the server's CPU time for each completed call in µs.
pub fn run(server: &Server, generator: &mut Generator, plan: Plan) -> Result<(Outcome, f64)> {
    let before = server.cpu_time();
    let outcome = generator.run(plan)?;
    let cost = micros(server.cpu_time() - before) / outcome.completed as f64;
    Ok((outcome, cost))
}

/// Each server in turn, several times over, so that a drifting machine affects all alike.
fn rounds(plan: Plan) -> Result<[Vec<(Outcome, f64)>; 3]> {
    let mut results = [const { Vec::new() }; 3];
    for round in 1..=ROUNDS {
        eprintln!("  round {round} of {ROUNDS}");
        for (kind, runs) in Kind::ALL.into_iter().zip(&mut results) {
            runs.push(run(&Server::relay(kind)?, &mut Generator::new()?, plan)?);
        }
    }
    Ok(results)
}

fn median_of(runs: &[(Outcome, f64)], pick: impl Fn(&Outcome, f64) -> f64) -> f64 {
    median(&runs.iter().map(|(outcome, cost)| pick(outcome, *cost)).collect::<Vec<_>>())
}

fn lost(runs: &[(Outcome, f64)]) -> u64 {
    runs.iter().map(|(outcome, _)| outcome.lost()).sum()
}

pub fn cost() -> Result<Table> {
    let columns = ["Server", "Calls/s", "Core busy %", "µs CPU/call", "× Kamailio", "Failed"];
    let mut table = Table::new("Relay at saturation, one worker", &columns, "Calls per CPU second");
    let results = rounds(Plan::seconds(SATURATING, 4))?;
    let theirs = median_of(&results[0], |_, cost| cost);
    for (kind, runs) in Kind::ALL.into_iter().zip(&results) {
        let (rate, cost) =
            (median_of(runs, |outcome, _| outcome.per_second()), median_of(runs, |_, cost| cost));
        let busy = median_of(runs, |outcome, cost| outcome.per_second() * cost / 1e4);
        table.row(
            &[
                &kind.name(),
                &fixed(rate, 0),
                &fixed(busy, 0),
                &fixed(cost, 1),
                &fixed(theirs / cost, 2),
                &lost(runs),
            ],
            1.0 / cost,
        );
    }
    Ok(table)
}

pub fn choices() -> Result<Table> {
    const SETTINGS: [&str; 3] = ["", "segmentation = false", "batch_wait = '100us'"];
    let columns = ["[workers]", "µs CPU/call, saturated", "at 10,000 calls/s", "p50 µs there"];
    let mut table = Table::new("What each setting does, io_uring", &columns, "CPU, saturated");
    let mut results = [const { [Vec::new(), Vec::new()] }; 3];
    for _ in 0..ROUNDS {
        for (setting, runs) in SETTINGS.into_iter().zip(&mut results) {
            let (server, mut generator) =
                (Server::mcpttd(Kind::Uring, &[Cpu::Server], setting)?, Generator::new()?);
            for (pace, runs) in [SATURATING, Pace::PerSecond(10_000.0)].into_iter().zip(runs) {
                runs.push(run(&server, &mut generator, Plan::seconds(pace, 2))?);
            }
        }
    }
    for (setting, runs) in SETTINGS.into_iter().zip(&results) {
        let [saturated, steady] = runs.each_ref().map(|runs| median_of(runs, |_, cost| cost));
        let p50 = median_of(&runs[1], |outcome, _| median(&outcome.setup_micros));
        let name = if setting.is_empty() { "defaults" } else { setting };
        table.row(&[&name, &fixed(saturated, 1), &fixed(steady, 1), &fixed(p50, 0)], saturated);
    }
    Ok(table)
}

pub fn delay() -> Result<Table> {
    let mut table = Table::new(
        "Set-up delay, INVITE to 200, at an equal offered rate",
        &["Server", "Calls/s", "p50 µs", "p99 µs", "Failed"],
        "p99",
    );
    let peak = Generator::new()?.run_against(Kind::Kamailio)?;
    for rate in [peak / 10.0, peak / 2.0] {
        for (kind, runs) in Kind::ALL.into_iter().zip(&rounds(Plan::seconds(Pace::PerSecond(rate), 3))?) {
            let [p50, p99] = [50, 99]
                .map(|percent| median_of(runs, |outcome, _| percentile(&outcome.setup_micros, percent)));
            table.row(&[&kind.name(), &fixed(rate, 0), &fixed(p50, 0), &fixed(p99, 0), &lost(runs)], p99);
        }
    }
    Ok(table)
}

impl Generator {
    /// The most calls a second that a server completes.
    fn run_against(mut self, kind: Kind) -> Result<f64> {
        let _server = Server::relay(kind)?;
        Ok(self.run(Plan::seconds(SATURATING, 3))?.per_second())
    }
}

pub fn memory() -> Result<Table> {
    let columns = ["Calls held", "Bytes/held call", "µs CPU/further call", "Failed"];
    let mut table = Table::new("Memory and CPU with calls held, io_uring", &columns, "CPU");
    const HELD: [u64; 2] = [20_000, 200_000];
    let mut results = [const { (Vec::new(), Vec::new()) }; 2];
    for _ in 0..2 * ROUNDS + 1 {
        for (held, (sizes, runs)) in HELD.into_iter().zip(&mut results) {
            let (server, mut generator) = (Server::relay(Kind::Uring)?, Generator::new()?);
            let empty = server.resident_bytes()?;
            generator.run(Plan { calls: held, hold: true, ..Plan::seconds(SATURATING, 120) })?;
            if server.metric("mcpttd_calls")? != [held as f64] {
                return Err("the server does not hold every call".into());
            }
            sizes.push((server.resident_bytes()? - empty) / held as f64);
            runs.push(run(&server, &mut generator, Plan::seconds(SATURATING, 3))?);
        }
    }
    for (held, (sizes, runs)) in HELD.into_iter().zip(results) {
        let cost = median_of(&runs, |_, cost| cost);
        table.row(&[&held, &fixed(median(&sizes), 0), &fixed(cost, 1), &lost(&runs)], cost);
    }
    Ok(table)
}

/// The second worker shares its CPU with the load, so only cost and shares mean anything. One worker
/// on that CPU shows what the sharing alone costs.
pub fn workers() -> Result<Table> {
    let columns = ["Workers", "µs CPU/call", "Shares %", "Handoffs/call", "Failed"];
    let mut table =
        Table::new("Two workers against one, each side sending from one address and port", &columns, "CPU");
    let cases: [(_, &[_]); 3] =
        [("1", &[Cpu::Server]), ("1, beside the load", &[Cpu::Load]), ("2", &[Cpu::Server, Cpu::Load])];
    let mut results = [const { (Vec::new(), Vec::new(), 0.0) }; 3];
    for _ in 0..ROUNDS {
        for ((_, cpus), (runs, shares, handoffs)) in cases.into_iter().zip(&mut results) {
            let server = Server::mcpttd(Kind::Uring, cpus, "")?;
            runs.push(run(&server, &mut Generator::new()?, Plan::seconds(SATURATING, 4))?);
            let started = server.metric("mcpttd_calls_started_total")?;
            let total: f64 = started.iter().sum();
            *shares = started.iter().map(|calls| fixed(100.0 * calls / total, 1)).collect();
            *handoffs = server.metric("mcpttd_handoffs_out_total")?.iter().sum::<f64>() / total;
        }
    }
    for ((name, _), (runs, shares, handoffs)) in cases.into_iter().zip(results) {
        let cost = median_of(&runs, |_, cost| cost);
        table.row(
            &[&name, &fixed(cost, 1), &shares.join(" / "), &fixed(handoffs.abs(), 2), &lost(&runs)],
            cost,
        );
    }
    Ok(table)
}
