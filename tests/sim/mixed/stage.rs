//! The deployment, the cast and the faults of one run.

use std::time::Duration;

use mcpttd::internals::base::Load;

use super::Tally;
use super::actor::{Actor, Usage};
use crate::group::scene::*;
use crate::iwf::{GATEWAY, GATEWAY_URI};
use crate::preestablished::client::session_invite;
use crate::private::congestion;
use crate::users::PASSWORD;

/// Alice speaks UDP and Bob TCP. Carol has a pre-established session. Dave registers and affiliates.
/// A reload takes Eve out of the group or puts her back. Unit 7 is a radio behind the IWF.
pub const CAST: [&str; 6] = ["alice", "bob", "carol", "dave", "eve", "unit7"];
pub const BOB: usize = 1;
pub const CAROL: usize = 2;
pub const DAVE: usize = 3;
pub const EVE: usize = 4;
pub const RADIO: usize = 5;

/// An emergency or alert that somebody has asked for. Each does so once, so its name identifies it.
pub struct Declaration {
    pub by: usize,
    pub at: Duration,
    /// The other members who were affiliated then.
    pub audience: Vec<usize>,
}

pub struct Stage<'a> {
    pub sim: &'a Sim,
    pub system: System,
    pub actors: Vec<Actor>,
    pub declarations: Vec<Declaration>,
    pub conditions: Conditions,
    pub tally: &'a mut Tally,
    /// Without the group.
    site: Site,
    eve_is_member: bool,
}

fn address(who: usize) -> String {
    if who == RADIO { GATEWAY.into() } else { format!("127.0.1.{}:5070", who + 1) }
}

fn with_users(site: Site) -> Site {
    CAST.iter().enumerate().fold(site, |site, (who, name)| {
        let keys = match who {
            BOB => format!("route = 'tcp:{}'\n{ALL_RIGHTS}", address(who)),
            DAVE => PASSWORD.into(),
            RADIO => format!("gateway = '{GATEWAY_URI}'\n{ALL_RIGHTS}"),
            _ => format!("route = 'udp:{}'\n{ALL_RIGHTS}", address(who)),
        };
        site.user_with(name, &keys)
    })
}

fn with_fire(site: &Site, eve_is_member: bool) -> Site {
    let members: Vec<_> = CAST.into_iter().filter(|name| eve_is_member || *name != CAST[EVE]).collect();
    let affiliated: Vec<_> = members.iter().copied().filter(|name| *name != CAST[DAVE]).collect();
    site.clone().group_with("fire", &members, &affiliated, "")
}

pub fn pick<T: Copy>(sim: &Sim, choices: &[T]) -> T {
    choices[sim.below(choices.len())]
}

impl<'a> Stage<'a> {
    pub fn new(sim: &'a Sim, tally: &'a mut Tally) -> Stage<'a> {
        let cores = if sim.below(50) == 0 { 32 } else { pick(sim, &[1, 2, 3, 4, 8]) };
        let site = with_users(Site::new())
            .cores(cores)
            .queue_capacity(pick(sim, &[1, 2, 256]))
            .set("media.ports", "'20000-24095'")
            .set("server.udp_max_request", pick(sim, &[1300, 65000, 65000]))
            .set("timers.tng2", pick(sim, &["'2s'", "'1h'", "'1h'"]));
        let (topology, eve_is_member) =
            (pick(sim, &[Topology::OneProcess, Topology::TwoServers]), sim.below(2) == 0);
        let system = with_fire(&site, eve_is_member).deploy(sim, topology);
        let actor = |(who, name)| {
            let peer = system.participating.peer(name, &address(who)).automatic();
            Actor::new(name, if who == BOB { peer.over_tcp() } else { peer }, sim.below(4) == 0)
        };
        let actors = CAST.into_iter().enumerate().map(actor).collect();
        let conditions = Conditions::lossy(pick(sim, &[0, 3, 10]));
        let mut stage =
            Stage { sim, system, actors, declarations: Vec::new(), conditions, tally, site, eve_is_member };
        stage.warm_up();
        sim.set_conditions(conditions);
        stage
    }

    /// Some of what takes many steps to come about by chance is there from the start.
    fn warm_up(&mut self) {
        let carol = &self.actors[CAROL];
        if self.sim.below(3) > 0 {
            carol.send("set up session", session_invite(&carol.peer), Some(Usage::Preestablished));
        }
        if self.sim.below(2) == 0 {
            self.register();
            self.look();
            self.affiliate(&["fire"]);
        }
        for actor in self.actors[..CAROL].iter().filter(|_| self.sim.below(2) == 0) {
            actor.send("join", actor.peer.joining(Info::new()), Some(Usage::Group));
        }
    }

    pub fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    fn look(&mut self) {
        self.actors.iter_mut().for_each(|actor| actor.look(self.tally));
    }

    pub fn step(&mut self) {
        self.look();
        match self.sim.below(10) {
            0 => self.disturb(),
            1 | 2 => self.assert_one_talker(),
            _ => self.act(),
        }
        // Often the next step comes at the same instant, or while this one's messages are under way.
        let longest = pick(self.sim, &[0, 0, 30, 30, 100, 100, 300, 2000]);
        self.sim.advance(ms(self.sim.below(longest + 1) as u64));
    }

    fn disturb(&mut self) {
        let faults =
            ["vanish", "close port", "reset", "fail sends", "step clock", "overload", "overload", "reload"];
        let (sim, fault) = (self.sim, pick(self.sim, &faults));
        self.count(fault);
        match fault {
            "vanish" => self.strike(sim.below(CAST.len())).vanish(),
            "close port" => self.strike(sim.below(CAST.len())).close(),
            "reset" => self.strike(BOB).reset_connections(),
            "fail sends" => self.strike(sim.below(CAST.len())).fail_sends(1 + sim.below(3)),
            "step clock" => {
                sim.set_wall_clock(sim.wall_clock() - secs(86_400) + secs(sim.below(2 * 86_400) as u64))
            }
            "overload" => pick(sim, &[&self.system.participating, &self.system.controlling]).set_load(pick(
                sim,
                &[congestion(), Load { delay: ms(60), fill_percent: 0 }, Load::default()],
            )),
            _ => {
                self.eve_is_member ^= true;
                self.actors[EVE].withdrew = true;
                self.system.reload(&with_fire(&self.site, self.eve_is_member));
            }
        }
    }

    fn strike(&mut self, who: usize) -> &Peer {
        self.actors[who].struck = true;
        &self.actors[who].peer
    }

    /// Long enough for a transaction to time out, and for what then takes its place.
    pub fn come_to_rest(&mut self) {
        for pause in [1, 2, 4, 8, 16, 32, 32, 64] {
            self.look();
            self.actors.iter().for_each(Actor::pick_up);
            self.sim.advance(secs(pause));
        }
        self.look();
    }

    /// Everybody ends what it knows of. The overload ends only afterwards, as it must not hinder that.
    pub fn go_home(&mut self) {
        self.system.controlling.on_group("fire", |shard, group| shard.clear_emergency(group));
        for pause in [1, 40, 40, 40] {
            self.look();
            self.actors.iter().for_each(Actor::go_home);
            self.sim.advance(secs(pause));
        }
        self.system.participating.set_load(Load::default());
        self.system.controlling.set_load(Load::default());
        self.unregister();
    }
}
