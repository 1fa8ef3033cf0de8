//! Whole calls while every shard of every server is far behind.

use mcpttd::internals::base::Load;
use mcpttd::internals::floor::Kind;

use crate::group::scene::*;
use crate::private::congestion;

/// Mallory is a member without emergency rights.
fn overloaded(test: impl Fn(&Sim, &System, [Peer; 4], &Message)) {
    Topology::each(|topology| {
        let (sim, names) = (Sim::with_seed(9), ["alice", "bob", "carol", "mallory"]);
        let site = Site::new().set("server.trusted", "['127.0.0.0/29']").set("timers.private_hang", "'1h'");
        let system =
            site.users(&names[..3]).user_with("mallory", "").group("fire", &names).deploy(&sim, topology);
        let clients = names.map(|name| system.client(name));
        let call = clients[0].join(Info::new());
        clients[1].join(Info::new());
        set_load(&system, congestion());
        test(&sim, &system, clients, &call);
    });
}

fn set_load(system: &System, load: Load) {
    [&system.participating, &system.controlling].iter().for_each(|server| server.set_load(load));
}

#[test]
fn calls_in_progress_are_served_and_new_ones_wait_until_it_is_over() {
    overloaded(|_, system, [alice, bob, carol, _], call| {
        let refusal = carol.ask(carol.joining(Info::new()));
        assert_eq!((refusal.status, refusal.header("Retry-After").is_some()), (500, true));
        alice.send_floor(call, Kind::Request);
        bob.take_floor();
        alice.speak(call, b"speech");
        assert_eq!(bob.take_speech().len(), 1);
        alice.hang_up(call);
        assert_eq!(names(&system.group("fire").participants), ["bob"]);

        set_load(system, Load::default());
        carol.join(Info::new());
    });
}

#[test]
fn every_kind_of_authorised_emergency_gets_through_to_everybody() {
    overloaded(|_, _, [alice, bob, carol, mallory], call| {
        alice.change(call, emergency());
        for member in [&bob, &carol, &mallory] {
            assert_eq!(member.expect("INVITE").flag("emergency-ind"), Some(true));
        }
        carol.call(carol.group_message("fire", Info::new().alert(true)));
        for member in [&alice, &bob, &mallory] {
            assert_eq!(member.expect("MESSAGE").flag("alert-ind"), Some(true));
        }
        bob.call(bob.private_invite("carol", emergency()));
        assert_eq!(carol.expect("INVITE").element("session-type").as_deref(), Some("private"));
    });
    overloaded(|_, system, [_, _, carol, _], _| {
        carol.join(emergency());
        assert_eq!((system.group("fire").emergency, system.group("fire").participants.len()), (true, 4));
    });
}

#[test]
fn a_forged_indicator_buys_nothing() {
    overloaded(|sim, system, [alice, bob, carol, mallory], _| {
        let impostor = system.participating.peer("carol", "127.0.0.66:5060").automatic();
        for (forger, status) in [(&mallory, 500), (&impostor, 403)] {
            for request in [
                forger.joining(emergency()),
                forger.joining(Info::new()).with("Resource-Priority", EMERGENCY),
                forger.private_invite("bob", emergency()),
                forger.group_message("fire", Info::new().alert(true)),
            ] {
                assert_eq!(forger.ask(request).status, status);
            }
        }
        let group = system.group("fire");
        assert_eq!((group.emergency, group.alerts.len(), group.participants.len()), (false, 0, 2));
        [alice, bob, carol].iter().for_each(Peer::expect_nothing);
        let server = system.participating.address();
        let passed_on = |message: &Message| message.source == server && state_in(message).is_some();
        assert!(sim.traffic(passed_on).is_empty());
    });
}
