//! What the tests of a group share. Each runs in both topologies, and afterwards must have leaked
//! nothing and have drawn only valid mcptt-info bodies from the servers.

use std::ops::Deref;

use mcpttd::internals::base::UserId;
use mcpttd::internals::shard::GroupSummary;

pub use crate::harness::*;

pub const NAMES: [&str; 4] = ["alice", "bob", "carol", "dave"];

/// The default Resource-Priority values.
pub const EMERGENCY: &str = "mcpttp.15";
pub const PERIL: &str = "mcpttp.8";
pub const NORMAL: &str = "mcpttp.0";

pub const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";

/// Four users with every right, and the group `fire`, to which all but Dave are affiliated.
pub fn fire() -> Site {
    fire_with("")
}

/// With these keys for the group.
pub fn fire_with(keys: &str) -> Site {
    with_group(Site::new().users(&NAMES), keys)
}

/// With these keys for Alice, in place of her rights.
pub fn fire_where_alice_has(keys: &str) -> Site {
    with_group(Site::new().user_with("alice", keys).users(&NAMES[1..]), "")
}

pub fn with_group(site: Site, keys: &str) -> Site {
    site.group_with("fire", &NAMES, &NAMES[..3], keys)
}

pub struct Scene {
    pub sim: Sim,
    system: System,
}

impl Deref for Scene {
    type Target = System;

    fn deref(&self) -> &System {
        &self.system
    }
}

pub fn play(site: Site, test: impl Fn(&Scene)) {
    Topology::each(|topology| {
        let sim = Sim::with_seed(3);
        let scene = Scene { system: site.deploy(&sim, topology), sim };
        test(&scene);
        scene.validate_bodies();
        // A member who had news outstanding is called back in, and so needs a second round.
        for _ in 0..2 {
            scene.end_calls();
            scene.sim.advance(secs(100));
        }
        scene.sim.assert_empty_within(secs(900));
    });
}

impl Scene {
    pub fn clients(&self) -> [Peer; 4] {
        NAMES.map(|name| self.client(name))
    }

    /// Alice is raw.
    pub fn clients_but_alice(&self) -> [Peer; 4] {
        NAMES.map(|name| if name == "alice" { self.user(name) } else { self.client(name) })
    }

    /// Speaks straight to the controlling function, as another server's participating function.
    pub fn foreign_function(&self) -> Peer {
        self.controlling.peer("foreign", "127.0.0.3:5060").automatic()
    }

    pub fn fire(&self) -> GroupSummary {
        self.group("fire")
    }

    pub fn unreached(&self) -> u64 {
        self.controlling.count(|core| core.members_unreached.get())
    }

    fn end_calls(&self) {
        for server in [&self.participating, &self.controlling] {
            for call in server.calls() {
                server.on_shard(call.worker.into(), |shard| shard.end_call(call.key));
            }
        }
    }

    fn validate_bodies(&self) {
        let servers = [self.participating.address(), self.controlling.address()];
        self.sim.validate_bodies(move |message| servers.contains(&message.source));
    }
}

pub fn names(users: &[UserId]) -> Vec<&str> {
    users.iter().map(|user| name_in(user.as_str())).collect()
}

pub fn name_in(uri: &str) -> &str {
    uri.split([':', '@']).nth(1).expect("a SIP URI")
}

pub fn emergency() -> Info {
    Info::new().emergency(true).alert(false)
}

pub fn peril() -> Info {
    Info::new().imminent_peril(true)
}

pub fn no_emergency() -> Info {
    Info::new().emergency(false)
}

/// What a client does in the group `fire`.
pub trait Member {
    /// With the Resource-Priority that goes with the indicators.
    fn joining(&self, info: Info) -> Message;

    fn changing(&self, info: Info) -> Message;

    /// Gives the 200.
    fn join(&self, info: Info) -> Message;

    /// A re-INVITE that must succeed. Gives the 200.
    fn change(&self, call: &Message, info: Info) -> Message;

    /// The method and state of each request that has told it anything of the group's state.
    fn news(&self) -> Vec<String>;
}

impl Member for Peer {
    fn joining(&self, info: Info) -> Message {
        prioritised(self.chat_invite("fire", info))
    }

    fn changing(&self, info: Info) -> Message {
        prioritised(self.reinvite().with_info(info.session_type("chat").request_uri("fire")))
    }

    #[track_caller]
    fn join(&self, info: Info) -> Message {
        self.call(self.joining(info))
    }

    #[track_caller]
    fn change(&self, call: &Message, info: Info) -> Message {
        let response = self.ask_in(call, self.changing(info));
        assert_eq!(response.status, 200, "{response:?}");
        response
    }

    fn news(&self) -> Vec<String> {
        let line = |request: &Message| {
            let again = if is_reinvite(request) { "re-" } else { "" };
            Some(format!("{again}{} {}", request.method, state_in(request)?))
        };
        self.heard(Message::is_request).iter().filter_map(line).collect()
    }
}

fn prioritised(request: Message) -> Message {
    match state_in(&request) {
        Some("emergency") => request.with("Resource-Priority", EMERGENCY),
        Some("peril") => request.with("Resource-Priority", PERIL),
        _ => request,
    }
}

pub fn state_in(message: &Message) -> Option<&'static str> {
    match indicators(message) {
        [Some(true), ..] => Some("emergency"),
        [.., Some(true)] => Some("peril"),
        [None, _, None] => None,
        _ => Some("normal"),
    }
}

/// Emergency, alert and imminent peril.
pub fn indicators(message: &Message) -> [Option<bool>; 3] {
    ["emergency-ind", "alert-ind", "imminentperil-ind"].map(|name| message.flag(name))
}

pub fn priority(message: &Message) -> Option<&str> {
    message.header("Resource-Priority")
}

pub fn is_reinvite(message: &Message) -> bool {
    message.is("INVITE") && message.tag("To").is_some()
}

pub fn is_invitation(message: &Message) -> bool {
    message.is("INVITE") && message.tag("To").is_none()
}

/// A request from the controlling function names its addressee, who caused it, and the group.
#[track_caller]
pub fn assert_parties(request: &Message, to: &str, from: &str) {
    let elements = ["mcptt-request-uri", "mcptt-calling-user-id", "mcptt-calling-group-id"];
    assert_eq!(elements.map(|name| request.element(name)), [to, from, "fire"].map(|name| Some(id(name))));
}

/// A policy that gives `answer` to the first `count` requests that match, and accepts all others.
pub fn at_first(
    mut count: usize,
    pattern: impl Pattern,
    answer: fn() -> Answer,
) -> impl FnMut(&Message) -> Answer {
    move |request| {
        if count == 0 || !pattern.matches(request) {
            return Answer::Accept;
        }
        count -= 1;
        answer()
    }
}
