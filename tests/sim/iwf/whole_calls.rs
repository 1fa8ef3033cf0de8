//! A client and a gateway, with our own controlling function between them and on several shards.

use mcpttd::internals::floor::Kind;

use super::*;

/// One bandwidth-efficient AMR-WB frame with the VAD flag set.
pub const VOICE: &[u8] = b"\xf0\x60\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04";

fn deploy(sim: &Sim, keys: &str, topology: Topology) -> (Server, Peer, Peer) {
    let system = site(keys).set("timers.private_hang", "'10m'").deploy(sim, topology);
    let gateway = system.participating.peer("4711", GATEWAY).automatic();
    (system.participating.clone(), system.client("alice"), gateway)
}

fn floor(peer: &Peer) -> Vec<Kind> {
    peer.take_floor().iter().filter_map(|packet| packet.floor_kind()).collect()
}

fn speech(peer: &Peer) -> Vec<Vec<u8>> {
    peer.take_speech().iter().map(|packet| packet.payload().to_vec()).collect()
}

#[test]
fn speech_flows_both_ways_under_floor_control_whoever_calls() {
    for radio_calls in [false, true] {
        Topology::each(|topology| {
            let sim = Sim::with_seed(11);
            let (_, alice, gateway) = deploy(&sim, "", topology);
            let (radios, alices) = if radio_calls {
                (gateway.call(dial(&gateway, "sip:alice@127.0.0.1")), alice.expect("INVITE"))
            } else {
                let ok = alice.call(alice.private_invite("unit7", Info::new()));
                (gateway.expect("INVITE"), ok)
            };
            alice.take_floor();

            (0..3).for_each(|_| gateway.speak(&radios, VOICE));
            sim.advance(ms(20));
            assert_eq!((floor(&alice), speech(&alice)), (vec![Kind::Taken], vec![VOICE.to_vec(); 3]));
            sim.advance(ms(700));
            assert_eq!(floor(&alice), [Kind::Idle]);

            alice.send_floor(&alices, Kind::Request);
            assert_eq!(floor(&alice), [Kind::Granted]);
            alice.speak(&alices, VOICE);
            gateway.speak(&radios, VOICE);
            assert_eq!((speech(&gateway), speech(&alice)), (vec![VOICE.to_vec()], vec![]));
            alice.hang_up(&alices);
            gateway.expect("BYE");
            sim.assert_no_leaks();
        });
    }
}

#[test]
fn a_radio_user_in_an_emergency_takes_the_floor_from_the_talker() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(12);
        let (_, alice, gateway) = deploy(&sim, RIGHTS, topology);
        let call = alice.call(alice.private_invite("unit7", Info::new()));
        let radio = gateway.expect("INVITE");
        alice.send_floor(&call, Kind::Request);
        assert_eq!(floor(&alice).last(), Some(&Kind::Granted));
        state_priority(&gateway, &radio, "emergency");
        assert_eq!(alice.expect("INVITE").flag("emergency-ind"), Some(true));
        gateway.speak(&radio, VOICE);
        assert!(floor(&alice).contains(&Kind::Revoke));
        alice.send_floor(&call, Kind::Release);
        assert_eq!(speech(&alice), [VOICE]);
    });
}

#[test]
fn the_controlling_function_judges_the_radio_users_emergency_rights() {
    Topology::each(|topology| {
        let cases = [("rights = ['private-call', 'emergency-call']", 200), ("", 403)];
        for (rights, status) in cases {
            let sim = Sim::with_seed(13);
            let (server, _alice, gateway) = deploy(&sim, rights, topology);
            let response = gateway.ask(dial(&gateway, &id("alice")).with("Priority", "emergency"));
            assert_eq!(response.status, status);
            if status == 200 {
                assert_eq!(states(&server), [2, 3, 1], "warning 149, and then the INFO");
                state_priority(&gateway, &response, "normal");
                assert_eq!(gateway.expect("INVITE").header("Priority"), Some("emergency"));
                assert_eq!(states(&server), [2, 3, 1], "it may not cancel");
            }
        }
    });
}

/// The radio user calls in an emergency, which alice cancels with its alert. Then she raises one,
/// and the radio user cancels that.
fn emergencies_both_ways(seed: u64, topology: Topology, conditions: Conditions) {
    let sim = Sim::with_seed(seed);
    sim.set_conditions(conditions);
    let (server, alice, gateway) = deploy(&sim, RIGHTS, topology);
    let settled = || {
        sim.advance(secs(9));
        states(&server)
    };
    let radio = gateway.call(dial(&gateway, &id("alice")).with("Priority", "emergency"));
    let call = alice.expect("INVITE");
    assert_eq!(["emergency-ind", "alert-ind"].map(|name| call.flag(name)), [Some(true); 2]);
    assert_eq!(settled(), [2, 3, 3]);

    let cancel = Info::new().emergency(false).alert(false).uri("originated-by", "unit7");
    let upgrade = Info::new().emergency(true).alert(false);
    for (info, priority, states) in [(cancel, "normal", [1, 1, 1]), (upgrade, "emergency", [2, 1, 1])] {
        assert_eq!(alice.ask_in(&call, alice.reinvite().with_info(info)).status, 200);
        assert_eq!((gateway.expect("INVITE").header("Priority"), settled()), (Some(priority), states));
    }
    state_priority(&gateway, &radio, "normal");
    assert_eq!((alice.expect("INVITE").flag("emergency-ind"), settled()), (Some(false), [1, 1, 1]));
    gateway.hang_up(&radio);
    alice.expect("BYE");
    sim.assert_no_leaks();
}

#[test]
fn emergencies_cross_in_both_directions() {
    Topology::each(|topology| emergencies_both_ways(14, topology, Conditions::default()));
}

#[test]
fn emergencies_cross_a_lossy_network() {
    for seed in 0..20 {
        Topology::each(|topology| emergencies_both_ways(seed, topology, Conditions::lossy(10)));
    }
}

#[test]
fn upgrades_from_both_ends_at_once_leave_the_radio_users_granted() {
    for seed in 0..10 {
        Topology::each(|topology| {
            let sim = Sim::with_seed(seed);
            sim.set_conditions(Conditions { delay: ms(20), jitter: ms(20), ..Conditions::default() });
            let (server, alice, gateway) = deploy(&sim, RIGHTS, topology);
            let call = alice.call(alice.private_invite("unit7", Info::new()));
            let radio = gateway.expect("INVITE");
            sim.advance(secs(1));
            alice.send_in(&call, alice.reinvite().with_info(Info::new().emergency(true).alert(false)));
            let upgrade =
                Message::new("INVITE").with("Priority", "emergency").with_sdp(gateway.speech_only_sdp());
            // It may cross our re-INVITE that tells of alice's emergency.
            if gateway.ask_in(&radio, upgrade).status == 491 {
                sim.advance(secs(1));
                state_priority(&gateway, &radio, "emergency");
            }
            sim.advance(secs(10));
            assert_eq!(states(&server), [2, 3, 3]);
            alice.hang_up(&call);
            sim.assert_no_leaks();
        });
    }
}
