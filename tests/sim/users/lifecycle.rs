//! What expiry, a restart and a reload do to bindings and affiliations.

use super::*;

fn brigade(members: &[&str]) -> Site {
    site(&["alice", "bob"]).group_with("fire", members, &["dispatcher"], "")
}

/// Alice has registered for an hour from behind a NAT, and has affiliated.
fn each(test: impl Fn(&Sim, &System, &Peer)) {
    Topology::each(|topology| {
        let sim = Sim::with_seed(1);
        let system = brigade(&["alice", "dispatcher"]).deploy(&sim, topology);
        let alice = stranger(&system.participating, "alice", 1);
        assert_eq!(alice.prove(alice.registration().set("Contact", "<sip:alice@127.0.9.9>")).status, 200);
        assert_eq!(alice.prove(alice.affiliation(&["fire"])).status, 200);
        assert_eq!(affiliated(&system, "fire"), ["alice", "dispatcher"]);
        test(&sim, &system, &alice);
    });
}

#[test]
fn the_expiry_of_the_last_binding_deaffiliates_and_ends_subscriptions() {
    each(|sim, system, alice| {
        assert_eq!(alice.prove(alice.about_self("SUBSCRIBE", "presence")).status, 200);
        sim.advance(secs(3601));
        assert_eq!(affiliated(system, "fire"), ["dispatcher"]);
        let last = alice.heard("NOTIFY").pop().unwrap();
        assert!(last.header("Subscription-State").unwrap().starts_with("terminated"));
        assert_eq!(alice.statuses(), [""; 0]);
        sim.assert_no_leaks();
    });
}

#[test]
fn a_client_that_leaves_takes_only_its_own_affiliations() {
    each(|_, system, _| {
        let second = stranger(&system.participating, "alice", 2);
        let register = second.registration().with_info(Info::new().client_id(&second.client_id()));
        second.prove(register.clone());
        second.prove(second.affiliation(&["fire"]));
        assert_eq!(summary(&system.participating, "alice").affiliations.len(), 2);
        second.prove(register.with("Expires", 0));
        assert_eq!(summary(&system.participating, "alice").affiliations.len(), 1);
        assert_eq!(affiliated(system, "fire"), ["alice", "dispatcher"]);
    });
}

#[test]
fn bindings_and_affiliations_outlive_a_restart_on_other_cores() {
    each(|sim, system, alice| {
        sim.advance(secs(600));
        system.participating.restart(3);
        let restored = summary(&system.participating, "alice");
        assert_eq!(
            (restored.bindings[0].expires_in, &*restored.bindings[0].via),
            (3000, "udp:127.0.1.1:5070")
        );
        assert_eq!(
            (restored.affiliations[0].group.as_str(), restored.affiliations[0].status),
            (&*id("fire"), "affiliated")
        );
        let dispatcher = system.client("dispatcher");
        dispatcher.call(dispatcher.chat_invite("fire", Info::new().emergency(true)));
        alice.expect("INVITE");
        assert_eq!(alice.prove(alice.affiliation(&[])).status, 200);
        alice.expect("BYE");
    });
}

#[test]
fn a_binding_that_ran_out_while_the_server_was_down_deaffiliates() {
    each(|sim, system, _| {
        system.participating.crash();
        sim.advance(secs(3601));
        system.participating.restart(4);
        assert!(!summary(&system.participating, "alice").bound);
        sim.advance(secs(3));
        assert_eq!(affiliated(system, "fire"), ["dispatcher"]);
        sim.assert_no_leaks();
    });
}

#[test]
fn a_withdrawn_affiliation_stays_withdrawn_after_a_restart() {
    each(|_, system, _| {
        let dispatcher = system.client("dispatcher");
        dispatcher.affiliate(&[]);
        system.participating.restart(2);
        system.controlling.restart(2);
        assert_eq!(affiliated(system, "fire"), ["alice"]);
        assert!(summary(&system.participating, "dispatcher").affiliations.is_empty());
    });
}

#[test]
fn a_reload_keeps_bindings_and_calls_and_shows_a_lost_membership() {
    each(|sim, system, alice| {
        let subscription = alice.prove(alice.about_self("SUBSCRIBE", "presence"));
        assert_eq!(alice.statuses(), ["fire affiliated"]);
        let call = alice.prove(alice.chat_invite("fire", Info::new()));
        system.reload(&brigade(&["bob", "dispatcher"]));
        alice.hang_up(&call);
        assert_eq!(alice.statuses(), [""; 0]);
        assert!(summary(&system.participating, "alice").bound);
        alice.unwatch(&subscription);
        alice.prove(alice.registration().set("Contact", "*").with("Expires", 0));
        sim.assert_no_leaks();
    });
}

#[test]
fn a_user_whom_a_reload_removes_is_forgotten() {
    each(|sim, system, alice| {
        alice.prove(alice.about_self("SUBSCRIBE", "presence"));
        system.reload(&site(&["bob"]).group("fire", &["dispatcher"]));
        sim.assert_no_leaks();
        system.reload(&brigade(&["alice", "dispatcher"]));
        system.participating.restart(4);
        let alice = summary(&system.participating, "alice");
        assert_eq!((alice.bound, alice.affiliations.len()), (false, 0));
        assert_eq!(affiliated(system, "fire"), ["dispatcher"]);
    });
}
