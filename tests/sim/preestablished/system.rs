//! Sessions with the real controlling function, in one process and over two servers.

use mcpttd::internals::floor::Kind;

use super::*;

#[track_caller]
pub fn take_floor_and_talk(talker: &Session, listener: &Peer) {
    let has = |peer: &Peer, kind| peer.take_floor().iter().any(|packet| packet.floor_kind() == Some(kind));
    talker.client.send_floor(&talker.ok, Kind::Request);
    assert!(has(&talker.client, Kind::Granted) && has(listener, Kind::Taken));
    assert!(is_heard(&talker.client, &talker.ok, listener));
    talker.client.send_floor(&talker.ok, Kind::Release);
    assert!(has(listener, Kind::Idle));
}

pub fn emergency_join(session: &Session, priority: &str) -> Message {
    let info = session.chat_info().emergency(true).alert(true).xml();
    session.refer_with("fire", &[("Resource-Priority", priority), ("body", &info)])
}

#[test]
fn members_join_talk_and_leave_by_refer() {
    Topology::each(|topology| {
        for cores in [1, 3, 8] {
            let sim = Sim::with_seed(cores as u64);
            let system = Rig::site().cores(cores).deploy(&sim, topology);
            let [alice, bob] = ["alice", "bob"].map(|name| Session::set_up(&system.client(name)));
            for _ in 0..2 {
                let identities = [&alice, &bob].map(|session| {
                    session.ask(session.join("fire"));
                    session.take(CONNECT).session().1
                });
                assert_eq!(system.group("fire").participants.len(), 2);
                take_floor_and_talk(&alice, &bob.client);
                take_floor_and_talk(&bob, &alice.client);
                alice.ask(alice.leave(&identities[0]));
                bob.ask(bob.leave(&identities[1]));
                assert!(system.group("fire").participants.is_empty());
            }
            [alice, bob].into_iter().for_each(Session::release);
            sim.assert_no_leaks();
        }
    });
}

#[test]
fn an_emergency_reaches_each_member_by_the_way_that_it_has() {
    Topology::each(|topology| {
        let (sim, names) = (Sim::with_seed(5), ["alice", "bob", "carol", "dave"]);
        let system = Site::new().users(&names).group("fire", &names).deploy(&sim, topology);
        let [alice, idle, joined] =
            ["alice", "bob", "carol"].map(|name| Session::set_up(&system.client(name)));
        let dave = system.client("dave");
        joined.ask(joined.join("fire"));
        joined.take(CONNECT);

        alice.ask(emergency_join(&alice, "mcpttp.15"));
        alice.take(CONNECT);
        for session in [&idle, &joined] {
            let reinvite = session.client.expect("INVITE");
            assert!(session.holds(&reinvite));
            assert_eq!(
                (reinvite.flag("emergency-ind"), reinvite.flag("alert-ind")),
                (Some(true), Some(true))
            );
            assert_eq!(reinvite.header("Resource-Priority"), Some("mcpttp.15"));
        }
        let on_demand = dave.expect(on_demand);
        assert_eq!(system.group("fire").participants.len(), 4);
        take_floor_and_talk(&alice, &idle.client);

        let cancel = alice.client.reinvite().with_info(Info::new().emergency(false).alert(false));
        assert_eq!(alice.client.ask_in(&alice.ok, cancel).status, 200);
        assert_eq!(idle.client.expect("INVITE").flag("emergency-ind"), Some(false));
        assert!(!system.group("fire").emergency);
        dave.hang_up(&on_demand);
        [alice, idle, joined].into_iter().for_each(Session::release);
        sim.assert_no_leaks();
    });
}

#[test]
fn a_wrong_priority_is_corrected_within_the_session() {
    Topology::each(|topology| {
        for (supported, correction) in [("100rel", "UPDATE"), ("timer", "INVITE")] {
            let sim = Sim::with_seed(6);
            let system = Site::new().users(&["alice"]).group("fire", &["alice"]).deploy(&sim, topology);
            let alice = Session::set_up(&system.client("alice"));
            alice.ask(emergency_join(&alice, "mcpttp.0").with("Supported", supported));
            alice.take(CONNECT);
            let corrected = alice.client.expect(correction);
            assert!(alice.holds(&corrected) && corrected.header("Resource-Priority") == Some("mcpttp.15"));
            assert!(system.group("fire").emergency);
        }
    });
}

#[test]
fn the_info_about_a_refused_alert_follows_connect() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(7);
        let site = Site::new().user_with("alice", "rights = ['emergency-call']").group("fire", &["alice"]);
        let alice = Session::set_up(&site.deploy(&sim, topology).client("alice"));
        alice.ask(emergency_join(&alice, "mcpttp.15"));
        alice.client.expect_no("INFO");
        assert!(alice.take(CONNECT).text(WARNING_TEXT).is_some_and(|text| text.starts_with("149 ")));
        let info = alice.client.expect("INFO");
        assert!(alice.holds(&info) && info.flag("alert-ind") == Some(false));
    });
}

#[test]
fn no_emergency_is_lost_on_a_lossy_network() {
    Topology::each(|topology| {
        for seed in 0..16 {
            let (sim, names) = (Sim::with_seed(seed), ["alice", "bob", "carol", "dave"]);
            let system = Site::new().users(&names).group("fire", &names).deploy(&sim, topology);
            let sessions = names.map(|name| Session::set_up(&system.client(name)));
            sim.set_conditions(Conditions::lossy(15));
            let (alice, members) = sessions.split_first().unwrap();
            alice.ask(emergency_join(alice, "mcpttp.15"));
            for _ in 0..400 {
                sim.advance(ms(100));
                let told = sessions.iter().filter(|session| !session.call_control().is_empty());
                told.for_each(|session| session.acknowledge(0));
            }
            for member in members {
                let told =
                    member.client.heard(|message: &Message| message.flag("emergency-ind") == Some(true));
                assert!(!told.is_empty(), "{} has not heard of it", member.client.identity());
            }

            sim.set_conditions(Conditions::default());
            system.controlling.on_group("fire", |shard, group| shard.clear_emergency(group));
            sim.advance(secs(40));
            for session in &sessions {
                for dialog in session.client.heard(on_demand).iter().chain([&session.ok]) {
                    // A dialog that loss has ended is answered with 481.
                    session.client.ask_in(dialog, Message::new("BYE"));
                }
            }
            sim.assert_no_leaks();
        }
    });
}
