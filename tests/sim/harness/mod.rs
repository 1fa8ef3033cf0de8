//! Real shards on a simulated network, under a virtual clock. One seed decides everything.
//!
//! ```ignore
//! Topology::each(|topology| {
//!     let sim = Sim::with_seed(7);
//!     let site = Site::new().users(&["alice", "bob"]).group("fire", &["alice", "bob"]);
//!     let system = site.deploy(&sim, topology);
//!     let (alice, bob) = (system.client("alice"), system.client("bob"));
//!
//!     let call = alice.call(alice.chat_invite("fire", Info::new().emergency(true)));
//!     assert_eq!(bob.expect("INVITE").flag("emergency-ind"), Some(true));
//!     assert!(system.group("fire").emergency);
//!     alice.hang_up(&call);
//! });
//! ```
//!
//! | Type | Is |
//! |---|---|
//! | [`Sim`] | The clock and the network: loss, delay, drop rules, host names, the ladder |
//! | [`Server`] | One process, from TOML: its shards, load, counters, journal, reload and restart |
//! | [`Site`], [`Topology`], [`System`] | Users and groups, run in one process or split by role over two |
//! | [`Relay`] | A participating function between a raw controlling function and a raw client |
//! | [`Peer`] | A user agent. Raw, it does only what it is told and shows every retransmission |
//! | [`Peer::automatic`], [`Answer`] | A peer that retransmits, absorbs, acknowledges and answers by itself |
//! | [`Message`], [`Info`] | A SIP message, to build or to look into, and an mcptt-info body to put in it |
//!
//! Time passes only in [`Sim::advance`] and while a peer waits for a message. The network has no
//! delay until it is given one, so arrival times are exact timer values.
//!
//! Any panic prints the seed and the ladder. `SIM_LADDER=full` adds the text of each message, and
//! `SIM_SEED=N` is added to every seed.
//!
//! The peers share the wire parsers with the server, and none of its SIP stack.

mod automatic;
mod dialog;
mod mcptt;
mod media;
mod message;
mod network;
mod peer;
mod process;
mod relay;
mod schema;
mod server;
mod sim;
mod site;
mod world;

use std::time::Duration;

pub use automatic::Answer;
pub use mcptt::*;
pub use message::{Message, Pattern};
pub use network::Conditions;
pub use peer::Peer;
pub use relay::{Established, Relay, times};
pub use server::Server;
pub use sim::Sim;
pub use site::{ALL_RIGHTS, Site, System, Topology};

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}
