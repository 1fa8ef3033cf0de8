//! TS 24.379 10.1.2.4.1.1 steps 13 b and c, 14 b and c, 21 and 22, and the closing INFO.

use super::scene::*;

const POSITION: &str = "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\"><Report/></location-info>";

#[test]
fn step_13c_reinvites_those_who_joined_and_invites_the_other_affiliated_members() {
    play(fire(), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        let bobs = bob.join(Info::new());
        assert_eq!(alice.join(emergency()).warning(), None);
        let (reinvite, invite) = (bob.expect(is_reinvite), carol.expect(is_invitation));
        for (request, name) in [(&reinvite, "bob"), (&invite, "carol")] {
            assert_eq!(
                (indicators(request), priority(request)),
                ([Some(true), Some(false), None], Some(EMERGENCY))
            );
            assert_parties(request, name, "alice");
        }
        assert_eq!((reinvite.call_id(), reinvite.speech_address()), (bobs.call_id(), bobs.speech_address()));
        dave.expect_nothing();
        assert!(alice.news().is_empty());
        let group = scene.fire();
        assert_eq!((group.emergency, group.alerts.len()), (true, 0));
        assert_eq!(names(&group.participants), NAMES[..3]);
    });
}

/// 6.3.3.1.2, 6.3.3.1.7 and 6.3.3.1.11, as another server's participating function gets them.
#[test]
fn requests_to_members_are_addressed_to_their_terminating_function() {
    let sim = Sim::with_seed(3);
    let server = Site::new().users(&NAMES).group_with("fire", &NAMES, &["bob"], "").controlling(&sim);
    let function = server.peer("participating", Site::PARTICIPATING).automatic();
    let call = function.call(function.controlling_invite("alice", "fire", emergency()));
    function.call(function.controlling_invite("carol", "fire", emergency()));
    let (invite, message) = (function.expect(is_invitation), function.expect("MESSAGE"));
    for request in [&invite, &message] {
        assert_eq!((&*request.line, request.uri_of("P-Asserted-Identity")), (TERMINATING, Some(CONTROLLING)));
        assert_eq!(request.header("P-Asserted-Service"), Some(ICSI));
        let wanted = [MCPTT_TAG, ICSI_TAG].map(|tag| format!("*;{tag};require;explicit"));
        assert_eq!(request.list("Accept-Contact"), wanted);
    }
    assert_eq!(
        (invite.uri_of("Contact"), invite.parameter("Contact", "isfocus")),
        (call.uri_of("Contact"), Some(""))
    );
    assert!(invite.lists("Supported", "timer") && invite.header("Session-Expires").is_some());
    assert_eq!(invite.parameter("Session-Expires", "refresher"), None);
    assert_eq!(invite.element("session-type").as_deref(), Some("chat"));
}

#[test]
fn step_13c_an_authorised_alert_goes_along_with_organisation_and_location() {
    let keys = "rights = ['emergency-call', 'emergency-alert']\norganization = 'North Brigade'";
    play(fire_where_alice_has(keys), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        bob.join(Info::new());
        let ok = alice.call(alice.joining(emergency().alert(true)).with_part(LOCATION, POSITION));
        assert_eq!(ok.warning(), None);
        for request in [bob.expect("INVITE"), carol.expect("INVITE")] {
            assert_eq!(indicators(&request), [Some(true), Some(true), None]);
            assert_eq!(request.element("mc-org").as_deref(), Some("North Brigade"));
            assert_eq!(request.part_text(LOCATION).as_deref(), Some(POSITION));
        }
        assert_eq!(names(&scene.fire().alerts), ["alice"]);
    });
}

#[test]
fn step_13c_an_emergency_ends_imminent_peril() {
    play(fire(), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        alice.join(peril());
        dave.join(emergency());
        assert_eq!(indicators(&bob.expect(is_reinvite)), [Some(true), Some(false), Some(false)]);
        assert_eq!((scene.fire().emergency, scene.fire().imminent_peril), (true, false));
    });
}

#[test]
fn step_13b_a_further_emergency_is_told_by_message_and_only_once() {
    play(fire(), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        alice.join(emergency());
        carol.hang_up(&carol.expect("INVITE"));
        let call = dave.call(dave.joining(emergency().alert(true)).with_part(LOCATION, POSITION));
        for (member, name) in [(&alice, "alice"), (&bob, "bob"), (&carol, "carol")] {
            let message = member.expect("MESSAGE");
            assert_eq!(indicators(&message), [Some(true), Some(true), None]);
            assert_eq!(message.part_text(LOCATION).as_deref(), Some(POSITION));
            assert_parties(&message, name, "dave");
        }
        assert_eq!(names(&scene.fire().alerts), ["dave"]);
        dave.change(&call, emergency().alert(true));
        assert_eq!(bob.news(), ["INVITE emergency", "MESSAGE emergency"]);
        assert!(dave.news().is_empty());
    });
}

#[test]
fn joining_an_emergency_without_an_indication_tells_nobody() {
    play(fire(), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        alice.join(emergency());
        dave.call(dave.joining(Info::new()).with("Resource-Priority", EMERGENCY));
        assert_eq!([alice.news(), bob.news(), dave.news()], [&[][..], &["INVITE emergency"], &[]]);
    });
}

/// 6.3.3.1.16.
#[test]
fn tng2_ends_the_emergency_and_leaves_the_call_and_the_alert() {
    play(fire().set("timers.tng2", "'60s'"), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        alice.join(emergency().alert(true));
        carol.hang_up(&carol.expect("INVITE"));
        scene.sim.advance(secs(30));
        dave.join(emergency());
        for member in [&alice, &bob] {
            let reinvite = member.expect_within(secs(60), is_reinvite);
            assert_eq!(reinvite.at, secs(60), "a further indication does not restart it");
            assert_eq!(
                (indicators(&reinvite), priority(&reinvite)),
                ([Some(false), None, None], Some(NORMAL))
            );
        }
        assert_eq!(carol.news(), ["INVITE emergency", "MESSAGE emergency", "MESSAGE normal"]);
        let group = scene.fire();
        assert_eq!(
            (group.emergency, group.participants.len(), names(&group.alerts)),
            (false, 3, vec!["alice"])
        );
    });
}

#[test]
fn step_14c_imminent_peril_calls_everyone_in_and_has_no_timer() {
    play(fire().set("timers.tng2", "'60s'"), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        bob.join(Info::new());
        alice.join(peril());
        for (request, name) in [(bob.expect(is_reinvite), "bob"), (carol.expect(is_invitation), "carol")] {
            assert_eq!((indicators(&request), priority(&request)), ([None, None, Some(true)], Some(PERIL)));
            assert_parties(&request, name, "alice");
        }
        dave.expect_nothing();
        scene.sim.advance(secs(120));
        assert_eq!((scene.fire().imminent_peril, scene.fire().participants.len()), (true, 3));
    });
}

#[test]
fn step_14b_a_further_peril_is_told_by_message_and_only_once() {
    play(fire(), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        alice.join(peril());
        dave.change(&dave.join(peril()), peril());
        assert_parties(&alice.expect("MESSAGE"), "alice", "dave");
        assert_eq!(bob.news(), ["INVITE peril", "MESSAGE peril"]);
    });
}

/// 6.3.3.1.18.
fn info_after_ack(caller: &Peer, invite: Message) -> [Option<bool>; 3] {
    let ok = caller.final_response(&caller.send(invite));
    assert_eq!(ok.outcome(), (200, Some(149)));
    caller.expect_no("INFO");
    caller.ack(&ok);
    let info = caller.expect("INFO");
    caller.respond(&info, 200);
    assert_eq!((info.call_id(), info.header("Info-Package")), (ok.call_id(), Some("g.3gpp.mcptt-info")));
    assert_eq!(info.header("Content-Disposition"), Some("Info-Package"));
    indicators(&info)
}

#[test]
fn step_21_an_unauthorised_alert_draws_warning_149_and_an_info() {
    let elsewhere =
        format!("rights = ['emergency-call', 'emergency-alert']\nalert_group = '{}'", id("police"));
    for site in [
        fire_where_alice_has("rights = ['emergency-call']"),
        fire_where_alice_has(&elsewhere),
        fire_with("allow_alert = false"),
    ] {
        play(site.group_with("police", &NAMES, &[], ""), |scene| {
            let [alice, bob, ..] = scene.clients_but_alice();
            let granted = [Some(true), Some(false), None];
            assert_eq!(info_after_ack(&alice, alice.joining(emergency().alert(true))), granted);
            assert_eq!(indicators(&bob.expect("INVITE")), granted);
            assert!(scene.fire().emergency && scene.fire().alerts.is_empty());
        });
    }
}

#[test]
fn step_22_peril_during_an_emergency_draws_warning_149_and_an_info() {
    play(Site::new().users(&NAMES).group_with("fire", &NAMES, &[], ""), |scene| {
        let [alice, bob, ..] = scene.clients_but_alice();
        bob.join(emergency());
        assert_eq!(info_after_ack(&alice, alice.joining(peril())), [Some(true), None, Some(false)]);
        assert_eq!(priority(&alice.expect(is_reinvite)), Some(EMERGENCY), "note 5");
        assert!(!scene.fire().imminent_peril && bob.news().is_empty());
    });
}
