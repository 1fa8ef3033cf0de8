//! The wall clock is stepped under calls in progress.

use crate::group::scene::*;

#[test]
fn a_step_of_the_wall_clock_neither_ends_nor_prolongs_anything() {
    const YEAR: u64 = 365 * 86_400;
    for step in [0, 2 * YEAR] {
        play(fire().set("timers.tng2", "'20s'"), |scene| {
            let ([alice, bob, ..], sim) = (scene.clients(), &scene.sim);
            let call = alice.join(emergency());
            bob.expect("INVITE");
            sim.set_wall_clock(sim.wall_clock() - secs(YEAR) + secs(step));

            sim.advance(secs(19));
            assert_eq!((scene.fire().emergency, scene.fire().participants.len()), (true, 3));
            sim.advance(secs(2));
            assert_eq!(bob.expect("INVITE").flag("emergency-ind"), Some(false), "TNG2 has expired");
            alice.hang_up(&call);
        });
    }
}
