//! Every procedure at once, by chance, on a bad network. `invariants` says what must hold all the same.
//!
//! `SIM_SEEDS=N` runs that many seeds, and `SIM_SEED=S` starts at seed S. A seed decides the
//! deployment too: one process or two, the shards, their queues, the loss and which faults there are.

mod actions;
mod actor;
mod clock;
mod invariants;
mod overload;
mod stage;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::harness::*;
use stage::Stage;

/// How often each thing has succeeded.
type Tally = BTreeMap<&'static str, usize>;

const QUICK_SEEDS: u64 = 200;
const FAILURES_SHOWN: usize = 10;

/// A run that never got as far as one of these would hold the invariants for no good reason.
const MUST_HAPPEN: [&str; 27] = [
    "join",
    "leave",
    "declare by joining",
    "declare by re-INVITE",
    "declare by REFER",
    "alert",
    "imminent peril",
    "cancel state",
    "conference subscription",
    "register",
    "affiliate",
    "private call",
    "private upgrade",
    "call-back",
    "CANCEL",
    "join by REFER",
    "call by REFER",
    "radio call",
    "speech heard",
    "emergency heard",
    "reload",
    "vanish",
    "close port",
    "reset",
    "fail sends",
    "step clock",
    "overload",
];

fn run(sim: &Sim, tally: &mut Tally) {
    let mut stage = Stage::new(sim, tally);
    // Most faults show within a few steps, so many short runs find more than a few long ones.
    let steps = if sim.below(50) == 0 { 150 } else { 20 };
    for _ in 0..steps {
        stage.step();
    }
    stage.come_to_rest();
    stage.assert_no_emergency_lost();
    stage.go_home();
    stage.assert_tables_empty();
    stage.assert_one_final_response();
}

#[test]
fn every_procedure_under_every_fault() {
    let seeds = std::env::var("SIM_SEEDS").map_or(QUICK_SEEDS, |count| count.parse().expect("SIM_SEEDS"));
    let mut tally = Tally::new();
    let failure = |number| {
        let mut seed = number;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let sim = Sim::with_seed(number);
            seed = sim.seed();
            run(&sim, &mut tally);
        }));
        outcome.is_err().then_some(seed)
    };
    let failed: Vec<_> = (0..seeds).filter_map(failure).take(FAILURES_SHOWN).collect();
    assert!(failed.is_empty(), "seeds {failed:?} failed; repeat one with SIM_SEEDS=1 SIM_SEED={}", failed[0]);
    println!("{seeds} seeds: {tally:?}");
    let missing: Vec<_> = MUST_HAPPEN.iter().filter(|what| !tally.contains_key(*what)).collect();
    assert!(seeds < QUICK_SEEDS || missing.is_empty(), "no run got as far as {missing:?}");
}
