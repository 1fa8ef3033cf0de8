//! A server with nothing to do sleeps.

use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::harness::*;

/// A poll with a period of 100 ms on each of two workers would already be over this.
const MOST_SWITCHES_PER_SECOND: f64 = 12.0;

/// The values of a line of `/proc/<pid>/task/*/status`.
fn of_each_thread(server: &Server, label: &str) -> Vec<String> {
    let threads = fs::read_dir(format!("/proc/{}/task", server.id())).unwrap();
    let statuses = threads.filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("status")).ok());
    statuses
        .filter_map(|status| Some(status.split_once(label)?.1.split_whitespace().next()?.into()))
        .collect()
}

fn context_switches(server: &Server) -> f64 {
    let counts = ["\nvoluntary_ctxt_switches:", "\nnonvoluntary_ctxt_switches:"];
    counts
        .iter()
        .flat_map(|label| of_each_thread(server, label))
        .map(|count| count.parse::<f64>().unwrap())
        .sum()
}

fn sleeps_after_a_call(io: &str) -> Result {
    let site = Site::new();
    let mut alice = site.client("alice");
    let server =
        site.start(&format!("server.io = '{io}'\n{SHORT_TIMERS}{}{}", user(&alice), group(FIRE, &[&alice])));
    let invite = alice.join(FIRE, &[]);
    let call = alice.call(&invite)?;
    alice.hang_up(call)?;
    server.wait_until_empty();

    // A thread that spins makes no switches either.
    wait_until("every thread to sleep", || {
        of_each_thread(&server, "State:").iter().all(|state| state == "S")
    });
    let (start, before) = (Instant::now(), context_switches(&server));
    thread::sleep(Duration::from_secs(2));
    let rate = (context_switches(&server) - before) / start.elapsed().as_secs_f64();
    assert!(before > 0.0 && rate <= MOST_SWITCHES_PER_SECOND, "{rate:.1} context switches a second on {io}");
    Ok(())
}

#[test]
fn an_idle_server_makes_next_to_no_wake_ups() -> Result {
    on_both_io_paths(sleeps_after_a_call)
}
