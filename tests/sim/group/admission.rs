//! TS 24.379 10.1.2.4.1.1 steps 1 to 9 and 12, and the participating function's limits on the way.

use mcpttd::internals::base::Load;

use super::scene::*;

fn without_codec(peer: &Peer, invite: Message) -> Message {
    invite.with_sdp(peer.sdp().replace("AMR-WB/16000", "opus/48000/2"))
}

#[test]
fn step_1_congestion_refuses_all_but_an_authorised_emergency() {
    play(fire_where_alice_has(""), |scene| {
        let function = scene.foreign_function();
        scene.controlling.set_load(Load { delay: secs(1), fill_percent: 0 });
        for (user, info) in [("bob", Info::new()), ("bob", peril()), ("alice", emergency())] {
            let refusal = function.ask(function.controlling_invite(user, "fire", info));
            assert_eq!((refusal.status, refusal.header("Retry-After").is_some()), (500, true));
        }
        function.call(function.controlling_invite("bob", "fire", emergency()));
        assert!(scene.fire().emergency);
    });
}

#[test]
fn step_2_wants_both_feature_tags_and_no_focus() {
    play(fire(), |scene| {
        let function = scene.foreign_function();
        let invite = || function.controlling_invite("alice", "fire", Info::new());
        let other_service = "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\"";
        for faulty in [
            invite().set("Accept-Contact", format!("*;{ICSI_TAG}")),
            invite().set("Accept-Contact", format!("*;{MCPTT_TAG}")),
            invite().set("Accept-Contact", format!("*;{MCPTT_TAG};{other_service}")),
            invite().with("Contact", function.focus_contact()),
        ] {
            assert_eq!(function.ask(faulty).outcome(), (403, None));
        }
        function.call(invite().set("Accept-Contact", format!("*;{MCPTT_TAG};+g.3gpp.icsi-ref=\"{ICSI}\"")));
    });
}

/// Tries every combination of the three indicators against `valid`.
fn check_indicators(site: Site, valid: fn([Option<bool>; 3]) -> bool) {
    play(site, |scene| {
        let function = scene.foreign_function();
        for n in 0..27 {
            let given = [n % 3, n / 3 % 3, n / 9].map(|digit| [None, Some(false), Some(true)][digit]);
            let elements = ["emergency-ind", "alert-ind", "imminentperil-ind"].into_iter().zip(given);
            let info = elements.fold(Info::new(), |info, (name, value)| match value {
                Some(value) => info.flag(name, value),
                None => info,
            });
            // The step after it refuses whatever passes, so that no state changes.
            let wanted = if valid(given) { (404, Some(113)) } else { (403, Some(150)) };
            let invite = function.controlling_invite("alice", "nowhere", info);
            assert_eq!(function.ask(invite).outcome(), wanted, "{given:?}");
        }
    });
}

#[test]
fn step_3_refuses_only_contradictions() {
    check_indicators(fire(), |[emergency, alert, peril]| {
        peril != Some(true) || (emergency != Some(true) && alert != Some(true))
    });
}

#[test]
fn step_3_when_strict_takes_only_the_sets_of_6_3_3_1_17() {
    check_indicators(fire().set("server.strict_indicators", true), |given| {
        matches!(
            given,
            [None, _, None] | [Some(true), Some(_), None] | [Some(false), _, None] | [None, None, _]
        )
    });
}

#[test]
fn step_4_checks_the_group_document() {
    let site = fire()
        .group_with("closed", &NAMES, &[], "disabled = true")
        .group_with("others", &["bob"], &[], "")
        .group_with("planned", &NAMES, &[], "kind = 'prearranged'")
        .group_with("template", &NAMES, &[], "preconfigured_use_only = true");
    play(site, |scene| {
        let (alice, function) = (scene.client("alice"), scene.foreign_function());
        for (group, wanted) in [
            ("closed", (403, Some(115))),
            ("others", (403, Some(116))),
            ("planned", (404, Some(117))),
            ("template", (403, Some(167))),
        ] {
            assert_eq!(alice.ask(alice.chat_invite(group, Info::new())).outcome(), wanted, "{group}");
        }
        let ask = |group, info| function.ask(function.controlling_invite("alice", group, info)).outcome();
        assert_eq!(ask("nowhere", Info::new()), (404, Some(113)));
        assert_eq!(ask("fire", Info::new().session_type("prearranged")), (404, Some(118)));
    });
}

#[test]
fn a_regroup_follows_the_document_of_its_preconfigured_group() {
    let document = "preconfigured_use_only = true\nmax_participants = 1\nallow_emergency = false";
    let site = Site::new().users(&NAMES).group_with("template", &NAMES, &[], document);
    play(with_group(site, &format!("preconfigured = '{}'", id("template"))), |scene| {
        let [alice, bob, ..] = scene.clients();
        assert_eq!(alice.ask(alice.joining(emergency())).status, 403);
        alice.join(Info::new());
        assert_eq!(bob.ask(bob.joining(Info::new())).outcome(), (486, Some(122)));
        assert_eq!(names(&scene.fire().participants), ["alice"]);
        assert!(scene.group("template").participants.is_empty());
    });
}

#[test]
fn step_5_refuses_one_who_is_not_eligible_for_implicit_affiliation() {
    play(fire_with(&format!("barred = {:?}", [id("alice"), id("dave")])), |scene| {
        let [alice, _, _, dave] = scene.clients();
        assert_eq!(dave.ask(dave.joining(Info::new())).outcome(), (403, Some(120)));
        assert_eq!(alice.ask(alice.joining(Info::new())).outcome(), (403, Some(106)));
    });
}

/// Alice's `info` draws a 403 with those indicators, and nobody hears of it.
fn check_unauthorised(sites: [Site; 3], info: fn() -> Info, wanted: [Option<bool>; 3]) {
    for site in sites {
        play(site.group_with("police", &NAMES, &[], ""), |scene| {
            let [alice, bob, ..] = scene.clients();
            let refusal = alice.ask(alice.joining(info()));
            assert_eq!((refusal.status, indicators(&refusal)), (403, wanted));
            let call = alice.join(Info::new());
            let refusal = alice.ask_in(&call, alice.changing(info()));
            assert_eq!((refusal.status, indicators(&refusal)), (403, wanted));
            let group = scene.fire();
            assert_eq!((group.emergency, group.imminent_peril, group.participants.len()), (false, false, 1));
            bob.expect_nothing();
        });
    }
}

#[test]
fn step_6_an_emergency_needs_the_right_its_target_and_the_group_rule() {
    let elsewhere = format!("rights = ['emergency-call']\nemergency_group = '{}'", id("police"));
    let sites = [
        fire_where_alice_has("rights = ['emergency-alert', 'imminent-peril']"),
        fire_where_alice_has(&elsewhere),
        fire_with("allow_emergency = false"),
    ];
    check_unauthorised(sites, emergency, [Some(false), Some(false), None]);
}

#[test]
fn step_7_imminent_peril_needs_the_right_its_target_and_the_group_rule() {
    let elsewhere = format!("rights = ['imminent-peril']\nimminent_peril_group = '{}'", id("police"));
    let sites = [
        fire_where_alice_has("rights = ['emergency-call', 'cancel-imminent-peril']"),
        fire_where_alice_has(&elsewhere),
        fire_with("allow_imminent_peril = false"),
    ];
    check_unauthorised(sites, peril, [None, None, Some(false)]);
}

#[test]
fn rights_that_are_dedicated_to_the_group_hold_in_it() {
    let targets = ["emergency_group", "alert_group", "imminent_peril_group"];
    let targets = targets.map(|key| format!("{key} = '{}'\n", id("fire"))).concat();
    let rights = "rights = ['emergency-call', 'emergency-alert', 'imminent-peril']";
    play(fire_where_alice_has(&(targets + rights)), |scene| {
        let alice = scene.client("alice");
        let call = alice.join(peril());
        assert_eq!(alice.change(&call, emergency().alert(true)).warning(), None);
        assert_eq!((scene.fire().emergency, names(&scene.fire().alerts)), (true, vec!["alice"]));
    });
}

#[test]
fn step_8_a_raised_priority_needs_its_indication_or_its_state() {
    play(fire(), |scene| {
        let [alice, _, _, dave] = scene.clients();
        let statuses = || {
            [EMERGENCY, PERIL, NORMAL].map(|value| {
                let response = dave.ask(dave.joining(Info::new()).with("Resource-Priority", value));
                if response.is_success() {
                    dave.hang_up(&response);
                }
                response.status
            })
        };
        assert_eq!(statuses(), [403, 403, 200]);
        let call = alice.join(peril());
        assert_eq!(statuses(), [403, 200, 200]);
        alice.change(&call, emergency());
        assert_eq!(statuses(), [200, 403, 200]);
    });
}

#[test]
fn step_9_wants_the_speech_codec() {
    play(fire(), |scene| {
        let function = scene.foreign_function();
        let invite = || function.controlling_invite("alice", "fire", emergency());
        for faulty in [without_codec(&function, invite()), invite().without_part(SDP)] {
            assert_eq!(function.ask(faulty).status, 488);
        }
        assert!(!scene.fire().emergency);
    });
}

/// Each request has the fault of one step and those of all the later ones.
#[test]
fn the_first_step_that_fails_gives_the_answer() {
    let site = Site::new().user_with("alice", "").users(&NAMES[1..]);
    let site = with_group(site, &format!("max_participants = 1\nbarred = ['{}']", id("dave")));
    play(site, |scene| {
        let (function, bob) = (scene.foreign_function(), scene.client("bob"));
        bob.join(Info::new());
        let invite = |user, group, info| function.controlling_invite(user, group, info);
        let worst = |user, group, info| {
            without_codec(&function, invite(user, group, info)).with("Resource-Priority", PERIL)
        };
        let contradiction = || emergency().imminent_peril(true);
        let untagged = || worst("dave", "nowhere", contradiction()).without("Accept-Contact");
        let answer = |invite| {
            let response = function.ask(invite);
            (response.outcome(), indicators(&response))
        };
        let nothing = [None; 3];

        scene.controlling.set_load(Load { delay: secs(1), fill_percent: 0 });
        assert_eq!(
            answer(worst("alice", "nowhere", contradiction()).without("Accept-Contact")).0,
            (500, None)
        );
        scene.controlling.set_load(Load::default());
        assert_eq!(answer(untagged()), ((403, None), nothing));
        assert_eq!(answer(worst("dave", "nowhere", contradiction())), ((403, Some(150)), nothing));
        assert_eq!(answer(worst("dave", "nowhere", emergency())), ((404, Some(113)), nothing));
        assert_eq!(answer(worst("dave", "fire", emergency())), ((403, Some(120)), nothing));
        assert_eq!(
            answer(worst("alice", "fire", emergency())),
            ((403, None), [Some(false), Some(false), None])
        );
        let both = worst("alice", "fire", peril()).set("Resource-Priority", EMERGENCY);
        assert_eq!(answer(both), ((403, None), [None, None, Some(false)]));
        assert_eq!(answer(worst("alice", "fire", Info::new())), ((403, None), nothing));
        assert_eq!(answer(without_codec(&function, invite("alice", "fire", Info::new()))).0, (488, None));
        assert_eq!(answer(invite("alice", "fire", Info::new())).0, (486, Some(122)));
    });
}

#[test]
fn step_12_affiliates_only_a_caller_who_is_let_in() {
    play(fire_with("max_participants = 1"), |scene| {
        let [alice, _, _, dave] = scene.clients();
        let call = alice.join(Info::new());
        assert_eq!(dave.ask(dave.joining(Info::new())).status, 486);
        assert_eq!(names(&scene.fire().affiliated), NAMES[..3]);

        alice.hang_up(&call);
        dave.hang_up(&dave.join(Info::new()));
        assert_eq!(names(&scene.fire().affiliated), NAMES);
        alice.join(emergency());
        assert_eq!(dave.news(), ["MESSAGE emergency"]);
    });
}

fn with_three_groups(alices_keys: &str) -> Site {
    let site = Site::new().user_with("alice", &format!("rights = ['emergency-call']\n{alices_keys}"));
    ["one", "two", "three"].iter().fold(site, |site, group| site.group_with(group, &["alice"], &[], ""))
}

#[test]
fn n6_limits_calls_but_not_an_emergency() {
    play(with_three_groups("max_group_calls = 1"), |scene| {
        let alice = scene.client("alice");
        let first = alice.call(alice.chat_invite("one", Info::new()));
        assert_eq!(alice.ask(alice.chat_invite("two", Info::new())).outcome(), (486, Some(103)));
        alice.hang_up(&first);
        alice.call(alice.chat_invite("two", Info::new()));
        alice.call(alice.chat_invite("three", emergency()));
    });
}

#[test]
fn n2_limits_affiliations_and_a_refused_call_uses_none() {
    play(with_three_groups("max_affiliations = 1"), |scene| {
        let alice = scene.client("alice");
        assert_eq!(alice.ask(alice.chat_invite("one", peril())).status, 403);
        alice.hang_up(&alice.call(alice.chat_invite("two", Info::new())));
        assert_eq!(alice.ask(alice.chat_invite("one", Info::new())).outcome(), (486, Some(102)));
        assert!(scene.group("one").affiliated.is_empty());
        alice.call(alice.chat_invite("two", Info::new()));
    });
}
