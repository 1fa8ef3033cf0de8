//! Private calls (TS 24.379 11.1.1), from client to client and against each function alone.

mod controlling;
mod emergency;
mod load;
mod media;
mod participating;
mod release;
mod setup;

use crate::harness::*;

const EMERGENCY: &str = "mcpttp.15";

/// No timer ends a call within a test, where it would hide one that was left up.
pub fn site() -> Site {
    Site::new().set("timers.private_hang", "'1h'").set("timers.private_call", "'1h'")
}

/// Alice and Bob, with every right.
pub fn pair() -> Site {
    site().users(&["alice", "bob"])
}

/// Alice with these TOML keys, and Bob with every right.
pub fn alice_with(keys: &str) -> Site {
    site().user_with("alice", keys).users(&["bob"])
}

pub struct Scene {
    pub sim: Sim,
    pub system: System,
    pub alice: Peer,
    pub bob: Peer,
}

/// A call from Alice to Bob, by the message that each has heard with the other end's SDP.
struct Call {
    alices: Message,
    bobs: Message,
}

/// Runs a test in one process and on two servers. It must leave nothing behind.
pub fn play(site: &Site, test: impl FnMut(&Scene)) {
    play_with_seed(11, site, test);
}

pub fn play_with_seed(seed: u64, site: &Site, mut test: impl FnMut(&Scene)) {
    Topology::each(|topology| {
        let sim = Sim::with_seed(seed);
        let system = site.deploy(&sim, topology);
        let scene = Scene { alice: system.client("alice"), bob: system.client("bob"), sim, system };
        test(&scene);
        scene.sim.assert_no_leaks();
    });
}

impl Scene {
    fn invite(&self) -> Message {
        self.alice.private_invite("bob", Info::new())
    }

    #[track_caller]
    fn connect(&self, invite: Message) -> Call {
        let call = Call { alices: self.alice.call(invite), bobs: self.bob.expect("INVITE") };
        self.bob.expect("ACK");
        call
    }

    #[track_caller]
    fn call_with(&self, info: Info) -> Call {
        self.connect(self.alice.private_invite("bob", info))
    }

    #[track_caller]
    fn end(&self, call: &Call) {
        self.alice.hang_up(&call.alices);
        assert_eq!(self.bob.expect("BYE").call_id(), call.bobs.call_id());
    }

    /// The response to a request of Alice's that must not reach Bob.
    #[track_caller]
    pub fn refused(&self, request: Message) -> Message {
        self.bob.take_all();
        let response = self.alice.ask(request);
        self.bob.expect_nothing();
        response
    }
}

/// Makes a client ring, and leaves the final response to the test.
fn rings(client: &Peer) {
    client.answer_with(|request| if request.is("INVITE") { Answer::Status(180) } else { Answer::Accept });
}

/// `<emergency-ind>` and `<alert-ind>`.
fn indicators(message: &Message) -> (Option<bool>, Option<bool>) {
    (message.flag("emergency-ind"), message.flag("alert-ind"))
}

pub fn congestion() -> mcpttd::internals::base::Load {
    mcpttd::internals::base::Load { delay: secs(5), fill_percent: 90 }
}
