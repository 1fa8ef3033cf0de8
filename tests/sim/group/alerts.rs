//! TS 24.379 12.1.3: emergency alerts by MESSAGE.

use super::scene::*;

fn alert(on: bool) -> Info {
    Info::new().alert(on)
}

fn send(sender: &Peer, info: Info) -> (u16, [Option<bool>; 3]) {
    let response = sender.ask(sender.group_message("fire", info));
    (response.status, indicators(&response))
}

const DONE: (u16, [Option<bool>; 3]) = (200, [None; 3]);

/// 6.3.3.1.20.
#[track_caller]
fn expect_receipt(sender: &Peer, on: bool) {
    let receipt = sender.expect(|message: &Message| message.flag("alert-ind-rcvd") == Some(true));
    assert_eq!(
        (receipt.flag("alert-ind"), receipt.element("mcptt-client-id")),
        (Some(on), Some(sender.client_id()))
    );
}

#[test]
fn an_alert_reaches_the_other_affiliated_members_and_earns_a_receipt() {
    play(fire_where_alice_has("rights = ['emergency-alert']\norganization = 'North Brigade'"), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        bob.join(Info::new());
        assert_eq!(
            alice.ask(alice.group_message("fire", alert(true)).with_part(LOCATION, "<here/>")).status,
            200
        );
        for (member, name) in [(bob, "bob"), (carol, "carol")] {
            let message = member.expect("MESSAGE");
            assert_eq!(indicators(&message), [None, Some(true), None]);
            assert_eq!(message.element("mc-org").as_deref(), Some("North Brigade"));
            assert_eq!(message.part_text(LOCATION).as_deref(), Some("<here/>"));
            assert_parties(&message, name, "alice");
        }
        expect_receipt(&alice, true);
        alice.expect_nothing();
        dave.expect_nothing();
        assert_eq!((scene.fire().emergency, names(&scene.fire().alerts)), (false, vec!["alice"]));
    });
}

#[test]
fn an_alert_affiliates_its_sender_who_is_told_of_earlier_ones() {
    play(fire(), |scene| {
        let [alice, _, _, dave] = scene.clients();
        assert_eq!([&alice, &dave].map(|sender| send(sender, alert(true))), [DONE; 2]);
        assert_parties(&dave.expect("MESSAGE"), "dave", "alice");
        expect_receipt(&dave, true);
        assert_eq!(names(&scene.fire().affiliated), NAMES);
    });
}

#[test]
fn an_alert_is_refused_without_the_tag_the_right_or_membership() {
    let site = fire_where_alice_has("").group_with("others", &["carol"], &[], "").group_with(
        "template",
        &NAMES,
        &[],
        "preconfigured_use_only = true",
    );
    play(site, |scene| {
        let [alice, bob, carol, _] = scene.clients();
        assert_eq!(send(&alice, alert(true)), (403, [None, Some(false), None]));
        assert_eq!(bob.ask(bob.group_message("fire", alert(true)).without("Accept-Contact")).status, 403);
        assert_eq!(bob.ask(bob.group_message("others", alert(true))).outcome(), (403, Some(120)));
        assert_eq!(bob.ask(bob.group_message("template", alert(true))).outcome(), (403, Some(168)));
        carol.expect_nothing();
        assert!(scene.fire().alerts.is_empty());
    });
}

#[test]
fn an_alert_is_cancelled_by_its_sender_or_on_its_behalf() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        assert_eq!([&alice, &bob].map(|sender| send(sender, alert(true))), [DONE; 2]);
        _ = [&alice, &bob, &carol].map(Peer::take_all);
        assert_eq!(send(&bob, alert(false).uri("originated-by", "alice")), DONE);
        for message in [alice.expect("MESSAGE"), carol.expect("MESSAGE")] {
            assert_eq!(
                (message.flag("alert-ind"), message.element("originated-by")),
                (Some(false), Some(id("alice")))
            );
        }
        expect_receipt(&bob, false);
        assert_eq!(names(&scene.fire().alerts), ["bob"]);
        assert_eq!(send(&bob, alert(false)), DONE);
        assert_parties(&carol.expect("MESSAGE"), "carol", "bob");
        assert!(scene.fire().alerts.is_empty());
    });
}

#[test]
fn an_unauthorised_cancellation_is_told_what_remains() {
    play(fire_where_alice_has("rights = ['emergency-call', 'emergency-alert']"), |scene| {
        let alice = scene.client("alice");
        alice.join(emergency().alert(true));
        assert_eq!(send(&alice, alert(false)), (403, [None, Some(true), None]));
        assert_eq!(send(&alice, no_emergency()), (403, [Some(true), None, None]));
        assert_eq!(send(&alice, no_emergency().alert(false)), (403, [Some(true), Some(true), None]));
        assert_eq!((scene.fire().emergency, scene.fire().alerts.len()), (true, 1));
    });
}

#[test]
fn a_message_cancels_the_emergency_with_or_without_the_alert() {
    for (info, alert) in [(no_emergency(), None), (no_emergency().alert(false), Some(false))] {
        play(fire(), |scene| {
            let [alice, bob, ..] = scene.clients();
            alice.hang_up(&alice.join(emergency().alert(true)));
            assert_eq!(send(&alice, info.clone()), DONE);
            assert_eq!(indicators(&bob.expect(is_reinvite)), [Some(false), alert, None]);
            assert_eq!((scene.fire().emergency, scene.fire().alerts.is_empty()), (false, alert.is_some()));
        });
    }
}
