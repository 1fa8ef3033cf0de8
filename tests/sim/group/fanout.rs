//! What a fan-out costs, and whom it misses.

use std::time::SystemTime;

use mcpttd::internals::base::{Clock, Engine, GroupId, Input, Instant, Lane, Load};
use mcpttd::internals::shard::{Handoff, Shard};

use super::scene::*;

#[test]
fn members_who_cannot_be_reached_are_counted_and_delay_nobody() {
    play(
        Site::new().users(&NAMES).users(&["erin"]).group("fire", &["alice", "bob", "carol", "dave", "erin"]),
        |scene| {
            // Nothing listens at Erin's address.
            let [alice, bob, carol, dave] = scene.clients();
            bob.answer_with(|_| Answer::Ignore);
            carol.answer_with(|_| Answer::Status(486));
            let call = alice.join(emergency());
            assert_eq!(dave.expect("INVITE").at, secs(0));
            scene.sim.advance(secs(33));
            assert_eq!(
                (scene.unreached(), scene.controlling.count(|core| core.members_reached.get())),
                (3, 1)
            );
            alice.change(&call, no_emergency());
            assert_eq!(dave.expect(is_reinvite).at, secs(33));
            assert_eq!(names(&scene.fire().participants), ["alice", "dave"]);
        },
    );
}

/// A group of `size` in an emergency. Every second member is in the call, and the others were busy.
fn emergency_among(sim: &Sim, size: usize, cores: usize, topology: Topology) -> System {
    let members: Vec<_> = (0..size).map(|n| format!("m{n}")).collect();
    let system = Site::new().cores(cores).users(&members).group("fire", &members).deploy(sim, topology);
    let clients: Vec<_> = members.iter().map(|name| system.client(name)).collect();
    clients.iter().skip(1).step_by(2).for_each(|client| client.answer_with(|_| Answer::Status(486)));
    clients[0].join(emergency());
    assert_eq!(system.group("fire").participants.len(), size / 2);
    system
}

/// No time passes on a network without delay.
const START: Clock = Clock { now: Instant::ORIGIN, wall: SystemTime::UNIX_EPOCH };

/// One input and no poll, so that the shard's outputs hold only what that input produced.
fn cancel(shard: &mut Shard, group: &GroupId) {
    let group = group.clone();
    shard
        .handle(START, Input::Handoff(Handoff::command(move |shard| assert!(shard.clear_emergency(&group)))));
}

#[test]
fn a_fanout_is_one_job_for_each_core_in_the_emergency_lane() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(3);
        let system = emergency_among(&sim, 200, 8, topology);
        // The cancellation mixes re-INVITEs and MESSAGEs.
        let mut posted = system.controlling.on_group("fire", |shard, group| {
            cancel(shard, group);
            let posted = shard.outputs().handoffs.iter().map(|posted| (posted.to.index(), posted.lane));
            posted.chain([(group.owner(8).index(), Lane::Emergency)]).collect::<Vec<_>>()
        });
        posted.sort();
        assert_eq!(posted, (0..8).map(|core| (core, Lane::Emergency)).collect::<Vec<_>>());
    });
}

#[test]
fn a_large_fanout_yields_between_batches() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(3);
        let system = emergency_among(&sim, 600, 1, topology);
        let sent = system.controlling.on_group("fire", |shard, group| {
            cancel(shard, group);
            let mut sent = vec![shard.outputs().sip.transmits.len()];
            while shard.poll(START, Load::default()) == Some(START.now) {
                sent.push(shard.outputs().sip.transmits.len());
            }
            sent.push(shard.outputs().sip.transmits.len());
            sent
        });
        assert_eq!((sent[0], sent.last()), (0, Some(&600)));
        assert!(sent.windows(2).all(|polls| polls[1] - polls[0] <= 200), "{sent:?}");
    });
}
