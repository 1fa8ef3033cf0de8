//! Emergency private calls: from the start, by upgrade, and their cancellation (11.1.1.4.2 to 11.1.1.4.6).

use super::*;

const RAISED: (Option<bool>, Option<bool>) = (Some(true), Some(false));

fn alarm() -> Info {
    Info::new().emergency(true).alert(true)
}

fn all_clear() -> Info {
    Info::new().emergency(false).alert(false)
}

fn change(client: &Peer, call: &Message, info: Info) -> Message {
    client.ask_in(call, client.reinvite().with_info(info))
}

impl Scene {
    /// Whether a new, ordinary call from Bob has the emergency priority.
    fn pair_is_in_emergency(&self) -> bool {
        self.alice.take_all();
        let ok = self.bob.call(self.bob.private_invite("alice", Info::new()));
        let invite = self.alice.expect("INVITE");
        self.bob.hang_up(&ok);
        invite.header("Resource-Priority") == Some(EMERGENCY)
    }
}

#[test]
fn an_emergency_from_the_start_carries_its_priority_and_its_alert() {
    let keys = "rights = ['private-call', 'emergency-call', 'emergency-alert']\norganization = 'North'";
    play(&alice_with(keys), |scene| {
        const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
        let call = scene.connect(scene.alice.private_invite("bob", alarm()).with_part(LOCATION, "<here/>"));
        assert_eq!(indicators(&call.bobs), (Some(true), Some(true)));
        assert_eq!(call.bobs.header("Resource-Priority"), Some(EMERGENCY));
        assert_eq!(call.bobs.element("mc-org").as_deref(), Some("North"));
        assert_eq!(call.bobs.part_text(LOCATION).as_deref(), Some("<here/>"));
        assert_eq!(call.alices.warning(), None);
        scene.alice.expect_no("INFO");
        assert_eq!(scene.system.controlling.count(|core| core.emergencies.get() + core.alerts.get()), 2);
        scene.end(&call);
    });
}

#[test]
fn an_unauthorised_emergency_is_refused_at_the_start_and_as_an_upgrade() {
    let elsewhere = format!(
        "rights = ['private-call', 'emergency-call']\nprivate_emergency_recipient = '{}'",
        id("carol")
    );
    for keys in ["", &elsewhere] {
        play(&alice_with(keys).users(&["carol"]), |scene| {
            let at_start = scene.refused(scene.alice.private_invite("bob", alarm()));
            let call = scene.call_with(Info::new());
            for refusal in [at_start, change(&scene.alice, &call.alices, alarm())] {
                assert_eq!((refusal.status, indicators(&refusal)), (403, (Some(false), Some(false))));
            }
            scene.bob.expect_nothing();
            assert!(!scene.pair_is_in_emergency());
            scene.end(&call);
        });
    }
}

#[test]
fn an_unauthorised_alert_gets_149_and_an_info_after_the_ack() {
    let rights = |more| format!("rights = ['private-call', 'emergency-call', {more}]\n");
    let elsewhere = rights("'emergency-alert'") + &format!("private_alert_recipient = '{}'", id("carol"));
    for keys in [rights(""), elsewhere] {
        play(&alice_with(&keys).users(&["carol"]), |scene @ Scene { sim, alice, bob, .. }| {
            sim.drop_next(1, "ACK");
            let alices = alice.call(alice.private_invite("bob", alarm()));
            let call = Call { alices, bobs: bob.expect("INVITE") };
            assert_eq!((call.alices.warning(), indicators(&call.bobs)), (Some(149), RAISED));
            let info = alice.expect("INFO");
            assert!(info.at >= call.alices.at + ms(500), "the INFO waits for the repeated ACK");
            assert_eq!((info.header("Info-Package"), indicators(&info)), (Some("g.3gpp.mcptt-info"), RAISED));

            assert_eq!(change(alice, &call.alices, alarm()).outcome(), (200, Some(149)));
            assert_eq!([bob.expect("INVITE"), alice.expect("INFO")].each_ref().map(indicators), [RAISED; 2]);
            scene.end(&call);
        });
    }
}

#[test]
fn an_alert_without_an_emergency_is_passed_on_and_raises_no_priority() {
    play(&pair(), |scene| {
        let call = scene.call_with(Info::new());
        for info in [Info::new(), Info::new().emergency(false)] {
            assert_eq!(change(&scene.alice, &call.alices, info.alert(true)).outcome(), (200, None));
            assert_eq!(indicators(&scene.bob.expect("INVITE")), (None, Some(true)));
        }
        assert!(!scene.pair_is_in_emergency());
        scene.end(&call);
    });
}

#[test]
fn the_state_belongs_to_the_pair_and_outlives_the_call() {
    play(&pair().users(&["carol"]), |scene @ Scene { alice, bob, .. }| {
        let urgent = |callee| alice.private_invite(callee, Info::new()).with("Resource-Priority", EMERGENCY);
        assert_eq!(scene.refused(urgent("bob")).status, 403);
        scene.end(&scene.call_with(alarm()));
        assert!(scene.pair_is_in_emergency());
        assert_eq!(scene.refused(urgent("carol")).status, 403);

        let call = scene.connect(urgent("bob"));
        assert_eq!(indicators(&call.bobs), (None, None));
        assert_eq!(change(bob, &call.bobs, Info::new().emergency(false)).status, 200);
        assert_eq!(indicators(&alice.expect("INVITE")), (Some(false), None));
        scene.end(&call);
        assert!(!scene.pair_is_in_emergency());
    });
}

#[test]
fn the_state_of_a_pair_survives_a_restart_until_it_is_cancelled() {
    play(&pair(), |scene @ Scene { alice, system, .. }| {
        scene.end(&scene.call_with(alarm()));
        system.controlling.restart(5);
        assert!(scene.pair_is_in_emergency());

        let call = scene.call_with(Info::new());
        assert_eq!(change(alice, &call.alices, Info::new().emergency(false)).status, 200);
        scene.end(&call);
        system.controlling.restart(2);
        assert!(!scene.pair_is_in_emergency());
    });
}

#[test]
fn an_unanswered_emergency_gives_the_call_back_its_priority() {
    play(&pair(), |scene| {
        scene.bob.answer_with(|_| Answer::Status(486));
        assert_eq!(scene.alice.ask(scene.alice.private_invite("bob", alarm())).status, 486);
        assert!(scene.pair_is_in_emergency());
    });
}

#[test]
fn either_party_upgrades_and_cancels_and_is_answered_after_the_other() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        for (sender, dialog, other) in [(alice, &call.alices, bob), (bob, &call.bobs, alice)] {
            rings(other);
            for (info, priority, state) in [(alarm(), EMERGENCY, true), (all_clear(), "mcpttp.0", false)] {
                let sent = sender.send_in(dialog, sender.reinvite().with_info(info));
                let told = other.expect("INVITE");
                assert_eq!(indicators(&told), (Some(state), Some(state)));
                assert_eq!(told.header("Resource-Priority"), Some(priority));
                let named = ["mcptt-calling-user-id", "mcptt-request-uri"].map(|name| told.element(name));
                assert_eq!(named, [Some(sender.identity()), Some(other.identity())]);
                sender.expect_no(|response: &Message| response.answers(&sent) && response.status > 100);
                other.accept(&told);
                let ok = sender.conclude(&sent);
                assert_eq!((ok.outcome(), ok.speech_address()), ((200, None), dialog.speech_address()));
                assert!(scene.system.controlling.calls().iter().all(|record| record.emergency == state));
            }
        }
        scene.end(&call);
    });
}

#[test]
fn contradictions_and_a_wrong_priority_are_refused_in_a_reinvite() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        let urgent = || alice.reinvite().with("Resource-Priority", EMERGENCY);
        assert_eq!(alice.ask_in(&call.alices, urgent()).outcome(), (403, None));
        assert_eq!(change(alice, &call.alices, alarm().imminent_peril(true)).outcome(), (403, Some(150)));
        let in_peril = Info::new().emergency(false).alert(true).imminent_peril(true);
        assert_eq!(change(alice, &call.alices, in_peril).outcome(), (403, Some(150)));
        bob.expect_nothing();
        assert_eq!(change(alice, &call.alices, alarm()).status, 200);
        assert_eq!(alice.ask_in(&call.alices, urgent()).status, 200);
        assert_eq!(alice.ask_in(&call.alices, urgent().with_info(all_clear())).outcome(), (403, None));
        assert!(scene.pair_is_in_emergency());
        scene.end(&call);
    });
}

#[test]
fn an_unauthorised_cancellation_is_told_what_remains() {
    for (more, alert) in [("", Some(true)), ("'cancel-alert'", None)] {
        let keys = format!("rights = ['private-call', 'emergency-call', 'emergency-alert', {more}]");
        play(&alice_with(&keys), |scene| {
            let call = scene.call_with(alarm());
            let refusal = change(&scene.alice, &call.alices, all_clear());
            assert_eq!((refusal.status, indicators(&refusal)), (403, (Some(true), alert)));
            scene.bob.expect_nothing();
            assert!(scene.pair_is_in_emergency());
            scene.end(&call);
        });
    }
}

#[test]
fn an_alert_outlives_a_cancellation_that_may_not_end_it() {
    let keys = "rights = ['private-call', 'emergency-call', 'emergency-alert', 'cancel-emergency']";
    play(&alice_with(keys), |scene @ Scene { alice, bob, .. }| {
        let (call, for_alice) = (scene.call_with(alarm()), || all_clear().uri("originated-by", "alice"));
        assert_eq!(change(alice, &call.alices, for_alice()).outcome(), (200, Some(149)));
        let told = bob.expect("INVITE");
        assert_eq!((indicators(&told), told.element("originated-by")), ((Some(false), Some(true)), None));
        assert_eq!(indicators(&alice.expect("INFO")), (None, Some(true)));
        assert!(!scene.pair_is_in_emergency());

        // Bob may end it for her, and after that she has nothing left to be refused.
        assert_eq!(change(bob, &call.bobs, for_alice()).outcome(), (200, None));
        let told = alice.expect("INVITE");
        assert_eq!(indicators(&told), (Some(false), Some(false)));
        assert_eq!(told.element("originated-by"), Some(id("alice")));
        assert_eq!(change(alice, &call.alices, all_clear()).outcome(), (200, None));
        scene.end(&call);
    });
}

#[test]
fn a_redundant_false_needs_no_right_and_disturbs_nobody() {
    play(&alice_with(""), |scene| {
        let call = scene.call_with(all_clear());
        assert_eq!(change(&scene.alice, &call.alices, all_clear()).outcome(), (200, None));
        scene.bob.expect_nothing();
        scene.end(&call);
    });
}

#[test]
fn a_cancellation_that_the_other_party_refuses_changes_nothing() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(alarm());
        bob.answer_with(|_| Answer::Status(488));
        assert_eq!(change(alice, &call.alices, all_clear()).status, 488);
        assert!(scene.pair_is_in_emergency());
        bob.answer_with(|_| Answer::Accept);
        assert_eq!(change(alice, &call.alices, all_clear()).status, 200);
        assert!(!scene.pair_is_in_emergency());
        scene.end(&call);
    });
}

#[test]
fn crossing_upgrades_get_491_and_a_retry_succeeds() {
    play(&pair(), |scene @ Scene { sim, alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        sim.set_delay(ms(10));
        // A client whose own re-INVITE is under way refuses another (RFC 3261 14.2).
        let parties = [(alice, &call.alices), (bob, &call.bobs)];
        parties.iter().for_each(|(client, _)| client.answer_with(|_| Answer::Status(491)));
        let sent =
            parties.map(|(client, dialog)| client.send_in(dialog, client.reinvite().with_info(alarm())));
        assert_eq!([alice.conclude(&sent[0]).status, bob.conclude(&sent[1]).status], [491; 2]);
        sim.advance(secs(2));
        parties.iter().for_each(|(client, _)| client.answer_with(|_| Answer::Accept));
        alice.take_all();
        assert_eq!(change(bob, &call.bobs, alarm()).status, 200);
        assert_eq!(indicators(&alice.expect("INVITE")), (Some(true), Some(true)));
        scene.end(&call);
    });
}

#[test]
fn a_cancelled_upgrade_leaves_the_call_up() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(Info::new());
        rings(bob);
        let sent = alice.send_in(&call.alices, alice.reinvite().with_info(alarm()));
        bob.expect("INVITE");
        alice.cancel(&sent);
        assert_eq!(alice.conclude(&sent).status, 487);
        bob.expect("CANCEL");
        scene.end(&call);
    });
}

#[test]
fn a_user_is_remembered_in_sixteen_emergencies_to_a_core() {
    let (sim, others) = (Sim::with_seed(16), (0..17).map(|n| format!("user{n}")).collect::<Vec<_>>());
    let system = pair().users(&others).cores(1).deploy(&sim, Topology::OneProcess);
    let [alice, bob] = ["alice", "bob"].map(|name| system.client(name));
    others.iter().for_each(|name| system.client(name).answer_with(|_| Answer::Status(480)));
    let declare = |client: &Peer, callee: &str| {
        assert_eq!(client.ask(client.private_invite(callee, alarm())).status, 480)
    };
    declare(&bob, &others[0]);
    others.iter().for_each(|callee| declare(&alice, callee));
    let status = |client: &Peer, callee: &str| {
        client.ask(client.private_invite(callee, Info::new()).with("Resource-Priority", EMERGENCY)).status
    };
    assert_eq!(
        [status(&alice, &others[0]), status(&alice, &others[1]), status(&bob, &others[0])],
        [403, 480, 480]
    );
    sim.assert_no_leaks();
}

#[test]
fn a_reload_forgets_the_emergencies_of_a_removed_user() {
    play(&pair(), |scene| {
        scene.end(&scene.call_with(alarm()));
        scene.system.reload(&pair());
        assert!(scene.pair_is_in_emergency());
        scene.system.reload(&site().users(&["carol", "bob"]));
        scene.system.reload(&pair());
        assert!(!scene.pair_is_in_emergency());
    });
}

#[test]
fn every_body_is_valid_by_the_schema() {
    let keys = "rights = ['private-call', 'emergency-call', 'emergency-alert']\norganization = 'A & <B>'";
    play(&alice_with(keys), |scene @ Scene { alice, bob, .. }| {
        let call = scene.call_with(alarm());
        assert_eq!(change(alice, &call.alices, all_clear()).status, 403);
        assert_eq!(change(bob, &call.bobs, Info::new().emergency(false)).status, 200);
        assert_eq!(change(alice, &call.alices, all_clear()).warning(), Some(149));
        assert_eq!(change(bob, &call.bobs, all_clear().uri("originated-by", "alice")).status, 200);
        scene.end(&call);
        scene.sim.assert_valid_bodies();
    });
}
