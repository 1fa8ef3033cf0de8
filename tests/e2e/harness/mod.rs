//! Runs the real binary: `MCPTTD_BINARY` if that is set, else the one that Cargo built for the tests.
//!
//! ```ignore
//! #[test]
//! fn a_member_joins() -> Result {
//!     let site = Site::new();
//!     let mut alice = site.client("alice");
//!     let server = site.start(&format!("{SHORT_TIMERS}{}{}", user(&alice), group(FIRE, &[&alice])));
//!     let invite = alice.join(FIRE, &[]);
//!     let call = alice.call(&invite)?;
//!     assert_eq!(server.get("/v1/groups").json()[0]["participants"][0], alice.id);
//!     alice.hang_up(call)?;
//!     server.wait_until_empty();
//!     Ok(())
//! }
//! ```
//!
//! - A [`Site`] is one test's own loopback /24 and temporary directory, so ports never collide.
//! - A [`Server`] starts from TOML text; what the text leaves out is filled in, see [`Node::configure`].
//! - A [`Client`] is the demo's scripted client (`src/cli/demo/client`).
//! - [`Sipp`] plays the scenarios of `tests/sipp`, and [`Process`] runs any other program.
//!
//! Every process is killed when its value is dropped, and shows its output if the test has failed.
//! Wait for events with [`wait_until`] and its kin; never assert how long something took.

mod admin;
mod process;
mod server;
mod sipp;
mod site;

use std::time::{Duration, Instant};

pub use mcpttd::internals::cli::demo::client::*;
pub use process::{Process, mcpttd, program};
pub use server::Server;
pub use sipp::{Sipp, Transport};
pub use site::{Node, Site, two_cpus, wait_for_listener};

pub const DOMAIN: &str = "mcptt.example";
pub const FIRE: &str = "sip:fire@mcptt.example";

/// Transactions end 6.4 s after their last message. Put it first, or after a complete table.
pub const SHORT_TIMERS: &str = "[timers]\nt1 = '100ms'\nt2 = '400ms'\n";

/// The values of `server.io` to test. Where io_uring is blocked, "auto" is a second run on epoll.
pub const IO_PATHS: [&str; 2] = ["auto", "epoll"];

/// Runs a test for each of [`IO_PATHS`] at the same time, since most of it is waiting for timers.
pub fn on_both_io_paths(test: impl Fn(&str) -> Result + Sync) -> Result {
    std::thread::scope(|scope| {
        let test = &test;
        let runs =
            IO_PATHS.map(|io| scope.spawn(move || test(io).map_err(|fault| Fault(format!("{io}: {fault}")))));
        runs.into_iter().try_for_each(|run| run.join().expect("the panic above"))
    })
}

/// Long enough for a machine that is very busy.
const PATIENCE: Duration = Duration::from_secs(90);

/// Asks until there is an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    eventually(|| attempt().ok_or_else(|| what.into()))
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()))
}

/// Like [`wait_for`], where each failed attempt says what is still missing.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> std::result::Result<T, String>) -> T {
    let (deadline, mut pause) = (Instant::now() + PATIENCE, Duration::from_millis(2));
    loop {
        let late = Instant::now() > deadline;
        match attempt() {
            Ok(found) => return found,
            Err(what) => assert!(!late, "waited {PATIENCE:?} in vain for {what}"),
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(100));
    }
}

/// A `[[users]]` entry with a fixed route to the client and every common right. More keys may follow.
pub fn user(client: &Client) -> String {
    format!("[[users]]\nid = '{}'\nroute = '{}'\n{ALL_RIGHTS}", client.id, client.route())
}

pub const ALL_RIGHTS: &str = "rights = ['private-call', 'call-back', 'emergency-call', 'emergency-alert', \
    'imminent-peril', 'cancel-emergency', 'cancel-alert', 'cancel-imminent-peril']\n";

/// A `[[groups]]` entry whose members are all affiliated. More keys may follow.
pub fn group(id: &str, members: &[&Client]) -> String {
    let members: Vec<_> = members.iter().map(|client| &client.id).collect();
    format!("[[groups]]\nid = '{id}'\nmembers = {members:?}\naffiliated = {members:?}\n")
}
