//! What happens at and past each limit on a message, and how the cost of a message grows with its size.

#[path = "../../wire/allocations.rs"]
mod allocations;
mod growth;
mod reflection;
mod refusals;
mod relaying;

use crate::harness::*;

fn site() -> Site {
    Site::new().users(&["alice", "bob"]).group("fire", &["alice", "bob"])
}

/// One process with all roles, and Alice as a raw peer.
fn start(site: Site) -> (Sim, Server, Peer) {
    let sim = Sim::with_seed(1);
    let server = site.deploy(&sim, Topology::OneProcess).participating;
    let alice = server.user("alice");
    (sim, server, alice)
}

fn repeat(message: Message, times: usize, add: impl Fn(Message, usize) -> Message) -> Message {
    (0..times).fold(message, add)
}
