//! Work spreads over the shards, and no queue between them is too small.

use crate::harness::*;

#[test]
fn calls_from_one_address_spread_over_all_shards() {
    for cores in [1, 2, 8, 64] {
        let Relay { sim, server, focus, bob } = Relay::of(Relay::site().cores(cores));
        let (focus, _bob, count) = (focus.automatic(), bob.automatic(), (12 * cores).min(192));
        let calls: Vec<_> =
            (0..count).map(|_| focus.call(focus.focus_invite("bob", "fire", Info::new()))).collect();
        let shares: Vec<_> = server.counters().iter().map(|core| core.calls.get()).collect();
        let idle = shares.iter().filter(|share| **share == 0).count();
        assert!(idle <= cores / 6 && shares.iter().all(|share| *share < 30), "{shares:?}");
        assert_eq!(shares.iter().sum::<u64>(), count as u64);
        assert_eq!(server.count(|core| core.steered.get()) > 0, cores > 1);
        calls.iter().for_each(|call| focus.hang_up(call));
        sim.assert_no_leaks();
    }
}

/// A full queue drops a datagram, as a full socket would, but never what came on a stream.
#[test]
fn a_burst_gets_through_queues_of_one() {
    for (seed, over_tcp) in [(1, false), (2, false), (3, true), (4, true)] {
        let Relay { sim, focus, bob, .. } = Relay::seeded(seed, Relay::site().queue_capacity(1));
        let (_focus, bob) = (focus.automatic(), if over_tcp { bob.over_tcp() } else { bob }.automatic());
        let sent: Vec<_> = (0..12).map(|_| bob.send(bob.chat_invite("fire", Info::new()))).collect();
        for invite in sent {
            let ok = bob.expect_within(secs(32), |response: &Message| {
                response.status >= 200 && response.answers(&invite)
            });
            assert_eq!(ok.status, 200);
            bob.send_in(&ok, Message::new("BYE"));
        }
        sim.assert_no_leaks();
    }
}

#[test]
fn one_seed_gives_one_run() {
    let run = |seed| {
        let Relay { sim, focus, bob, .. } = Relay::seeded(seed, Relay::site());
        let (focus, _bob) = (focus.automatic(), bob.automatic());
        sim.set_conditions(Conditions::lossy(20));
        (0..10).for_each(|_| _ = focus.send(focus.focus_invite("bob", "fire", Info::new())));
        sim.advance(secs(40));
        sim.traffic(|_: &Message| true)
            .iter()
            .map(|message| (message.at, message.to_bytes()))
            .collect::<Vec<_>>()
    };
    assert!(run(5) == run(5) && run(5) != run(6));
}
