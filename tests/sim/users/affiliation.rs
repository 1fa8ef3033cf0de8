//! TS 24.379 9.2.2: affiliation as a client sees it, in one process and over two servers.

use super::*;

const NAMES: [&str; 2] = ["alice", "bob"];

fn groups(site: Site) -> Site {
    let site =
        ["fire", "police", "rescue"].iter().fold(site, |site, group| site.group_with(group, &NAMES, &[], ""));
    site.group_with("closed", &["bob"], &[], "").group_with("off", &NAMES, &[], "disabled = true")
}

fn usual() -> Site {
    groups(Site::new().users(&NAMES))
}

/// Alice watches her affiliations throughout, and nothing is left afterwards.
fn each(site: Site, test: impl Fn(&Sim, &System, &Peer)) {
    Topology::each(|topology| {
        let sim = Sim::with_seed(1);
        let system = site.deploy(&sim, topology);
        let alice = system.client("alice");
        let subscription = alice.watch();
        test(&sim, &system, &alice);
        alice.unwatch(&subscription);
        sim.assert_empty_within(secs(700));
    });
}

fn history(client: &Peer) -> Vec<Vec<String>> {
    client.heard("NOTIFY").iter().map(|notify| statuses(notify, &client.client_id())).collect()
}

#[test]
fn a_publish_replaces_the_set_and_each_step_is_notified() {
    each(usual(), |sim, system, alice| {
        sim.set_delay(ms(5));
        let step = |groups| {
            sim.advance(secs(1));
            alice.affiliate(groups);
            sim.advance(secs(1));
        };
        step(&["fire"]);
        step(&["fire", "police"]);
        step(&["police"]);
        assert_eq!(
            history(alice),
            [
                &[][..],
                &["fire affiliating"],
                &["fire affiliated"],
                &["fire affiliated", "police affiliating"],
                &["fire affiliated", "police affiliated"],
                &["fire deaffiliating", "police affiliated"],
                &["police affiliated"],
            ]
        );
        let last = alice.heard("NOTIFY").pop().unwrap();
        assert!(last.part_text(PIDF).unwrap().contains("p-id>p&amp;1<"));
        assert!(quoted(&elements(&last, &alice.client_id())[0], "expires").is_some());
        assert_eq!((affiliated(system, "fire").len(), affiliated(system, "police").len()), (0, 1));

        sim.set_delay(ms(0));
        assert_eq!(alice.ask(alice.affiliation(&["police"]).set("Expires", 0)).header("Expires"), Some("0"));
        assert_eq!((alice.statuses().len(), affiliated(system, "police").len()), (0, 0));
    });
}

#[test]
fn only_the_endless_lifetime_is_taken() {
    each(usual(), |_, system, alice| {
        for publish in [
            alice.affiliation(&["fire"]).without("Expires"),
            alice.affiliation(&["fire"]).set("Expires", 3600),
        ] {
            let refusal = alice.ask(publish);
            assert_eq!((refusal.status, refusal.header("Min-Expires")), (423, Some("4294967295")));
        }
        assert_eq!(alice.ask(alice.affiliation(&["fire"]).with_part(PIDF, "<presence")).status, 400);
        assert_eq!(alice.ask(alice.affiliation(&["fire"]).set("Event", "dialog")).status, 489);
        assert_eq!(affiliated(system, "fire"), [""; 0]);
    });
}

#[test]
fn an_entity_tag_stands_for_the_set() {
    each(usual(), |_, system, alice| {
        let ok = alice.ask(alice.affiliation(&["fire"]));
        let tagged =
            |tag: &str| alice.about_self("PUBLISH", "presence").with_parts(vec![]).with("SIP-If-Match", tag);
        assert_eq!(alice.ask(tagged("1234").set("Expires", 0)).status, 412);
        let refreshed = alice.ask(tagged(ok.header("SIP-ETag").unwrap()));
        assert_eq!(affiliated(system, "fire"), ["alice"]);
        assert_eq!(alice.ask(tagged(refreshed.header("SIP-ETag").unwrap()).set("Expires", 0)).status, 200);
        assert_eq!(affiliated(system, "fire"), [""; 0]);
    });
}

#[test]
fn what_the_controlling_function_refuses_is_left_out() {
    each(usual(), |_, _, alice| {
        alice.affiliate(&["closed", "fire", "off", "unknown"]);
        assert_eq!(alice.statuses(), ["fire affiliated"]);
    });
}

#[test]
fn n2_counts_groups_over_all_clients_and_trims_the_excess() {
    let site = groups(Site::new().user_with("alice", "max_affiliations = 2").users(&["bob"]));
    each(site, |_, system, alice| {
        let second = system.participating.peer("alice", "127.0.0.1:7000").automatic();
        second.affiliate(&["police"]);
        alice.affiliate(&["fire", "rescue", "police"]);
        assert_eq!(alice.statuses(), ["fire affiliated", "police affiliated"]);
        assert_eq!(alice.ask(alice.chat_invite("rescue", Info::new())).outcome(), (486, Some(102)));
        alice.affiliate(&["rescue"]);
        assert_eq!(alice.statuses(), ["rescue affiliated"]);
        assert_eq!(affiliated(system, "police"), ["alice"], "by her second client");
    });
}

#[test]
fn an_implicit_affiliation_is_shown_and_undone_if_the_call_is_refused() {
    each(usual(), |_, system, alice| {
        assert_eq!(alice.ask(alice.chat_invite("closed", Info::new())).status, 403);
        assert_eq!(history(alice), [&[][..], &["closed affiliating"], &[]]);
        alice.hang_up(&alice.call(alice.chat_invite("fire", Info::new())));
        assert_eq!(
            (alice.statuses(), affiliated(system, "fire")),
            (vec!["fire affiliated".into()], vec!["alice".into()])
        );
        alice.affiliate(&[]);
        assert_eq!(affiliated(system, "fire"), [""; 0]);
    });
}

#[test]
fn a_configured_affiliation_can_be_withdrawn_and_taken_up_again() {
    each(Site::new().users(&NAMES).group("fire", &NAMES), |_, system, alice| {
        assert_eq!(alice.statuses(), ["fire affiliated"]);
        alice.affiliate(&[]);
        assert_eq!((alice.statuses().len(), affiliated(system, "fire")), (0, vec!["bob".into()]));
        let bob = system.client("bob");
        let call = bob.call(bob.chat_invite("fire", Info::new().emergency(true)));
        alice.expect_no("INVITE");
        alice.affiliate(&["fire"]);
        assert_eq!(alice.statuses(), ["fire affiliated"]);
        alice.hang_up(&alice.expect("INVITE"));
        bob.hang_up(&call);
    });
}

#[test]
fn deaffiliation_takes_only_that_client_out_of_the_call() {
    each(usual(), |_, system, alice| {
        let second = system.participating.peer("alice", "127.0.0.1:7000").automatic();
        let [_, seconds_call] =
            [alice, &second].map(|client| client.call(client.chat_invite("fire", Info::new())));
        alice.affiliate(&[]);
        alice.expect("BYE");
        second.expect_no("BYE");
        second.hang_up(&seconds_call);
    });
}

#[test]
fn a_late_affiliate_hears_of_alerts_and_is_called_into_the_emergency() {
    each(usual(), |_, system, alice| {
        let bob = system.client("bob");
        let call = bob.call(bob.chat_invite("fire", Info::new().emergency(true).alert(true)));
        alice.affiliate(&["fire"]);
        let (alert, invite) = (alice.expect("MESSAGE"), alice.expect("INVITE"));
        assert_eq!(
            (alert.flag("alert-ind"), alert.element("mcptt-calling-user-id")),
            (Some(true), Some(id("bob")))
        );
        assert_eq!(invite.flag("emergency-ind"), Some(true));
        alice.hang_up(&invite);
        bob.hang_up(&call);
    });
}

#[test]
fn one_notify_is_in_progress_and_the_next_has_all_that_happened() {
    each(usual(), |_, _, alice| {
        alice.take_all();
        alice.answer_with(|_| Answer::Ignore);
        ["fire", "police", "rescue"].iter().for_each(|group| alice.affiliate(&[group]));
        let first = alice.expect("NOTIFY");
        alice.expect_no("NOTIFY");
        alice.answer_with(|_| Answer::Accept);
        alice.respond(&first, 200);
        assert_eq!(statuses(&alice.expect("NOTIFY"), &alice.client_id()), ["rescue affiliated"]);
        alice.expect_no("NOTIFY");
    });
}

#[test]
fn a_fetch_and_a_subscriber_that_is_gone_leave_nothing() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(2);
        let system = usual().deploy(&sim, topology);
        let alice = system.client("alice");
        alice.affiliate(&["fire"]);
        alice.call(alice.about_self("SUBSCRIBE", "presence").set("Expires", 0));
        assert!(alice.expect("NOTIFY").header("Subscription-State").unwrap().starts_with("terminated"));
        assert_eq!(alice.statuses(), ["fire affiliated"]);
        alice.watch();
        alice.answer_with(|_| Answer::Status(481));
        alice.affiliate(&["police"]);
        sim.assert_no_leaks();
    });
}

#[test]
fn subscriptions_are_bounded_per_user_and_per_server() {
    let sim = Sim::with_seed(3);
    let server =
        alone(&sim, usual().cores(1).set("auth.max_authorizations", 1).set("limits.max_subscriptions", 3));
    let (alice, bob) = (server.client("alice"), server.client("bob"));
    let oldest = [(); 3].map(|()| alice.watch())[0].clone();
    let ended = |notify: &Message| {
        notify.header("Subscription-State").is_some_and(|state| state.starts_with("terminated"))
    };
    assert_eq!(alice.expect(ended).call_id(), oldest.call_id());
    bob.watch();
    assert_eq!(bob.ask(bob.about_self("SUBSCRIBE", "presence")).status, 500);
    assert_eq!(server.held("user subscriptions"), 3);
}

#[test]
fn both_sides_agree_in_the_end_on_a_network_that_loses_and_reorders() {
    for seed in 0..12 {
        let (sim, names) = (Sim::with_seed(seed), ["fire", "police", "rescue"]);
        let system = usual().cores([1, 2, 8][seed as usize % 3]).deploy(&sim, Topology::TwoServers);
        let alice = system.client("alice");
        let subscription = alice.watch();
        sim.set_conditions(Conditions::lossy(10));
        let mut wanted = Vec::new();
        for _ in 0..10 {
            wanted = names.into_iter().filter(|_| sim.below(2) == 0).collect();
            alice.affiliate(&wanted);
        }
        sim.advance(secs(100));
        assert_eq!(
            alice.statuses(),
            wanted.iter().map(|group| format!("{group} affiliated")).collect::<Vec<_>>()
        );
        assert_eq!(
            names.into_iter().filter(|group| !affiliated(&system, group).is_empty()).collect::<Vec<_>>(),
            wanted
        );
        alice.unwatch(&subscription);
        sim.assert_no_leaks();
    }
}
