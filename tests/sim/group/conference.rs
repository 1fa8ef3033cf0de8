//! TS 24.379 10.1.3 and step 25 of 10.1.2.4.1.1: conference events (RFC 4575).

use std::collections::BTreeSet;

use super::scene::*;

const CONFERENCE_INFO: &str = "application/conference-info+xml";

pub fn subscription(client: &Peer, call: &Message, expires: u32) -> Message {
    client
        .mcptt_request("SUBSCRIBE", call.uri_of("Contact").expect("a session identity"))
        .with("Event", "conference")
        .with("Accept", CONFERENCE_INFO)
        .with("Expires", expires)
        .with_info(Info::new().request_uri("fire"))
}

fn attribute<'a>(xml: &'a str, name: &str) -> &'a str {
    xml.split_once(&format!(" {name}=\"")).and_then(|(_, rest)| rest.split('"').next()).expect(name)
}

/// Who is connected, by all the NOTIFYs that a subscriber has had (RFC 4575 4.6).
fn roster(subscriber: &Peer) -> Vec<String> {
    let (mut connected, mut last_version) = (BTreeSet::new(), None);
    for xml in subscriber.heard("NOTIFY").iter().filter_map(|notify| notify.part_text(CONFERENCE_INFO)) {
        let mut elements = xml.split_once("<conference-info").expect("the root").1.split("<user ");
        let root = elements.next().unwrap();
        assert_eq!(attribute(root, "entity"), id("fire"));
        let version: u32 = attribute(root, "version").parse().unwrap();
        assert!(last_version.replace(version).is_none_or(|last| version == last + 1));
        if attribute(root, "state") == "full" {
            connected.clear();
        }
        for user in elements {
            let name = name_in(attribute(&format!(" {user}"), "entity")).to_owned();
            _ = if user.contains(">connected<") { connected.insert(name) } else { connected.remove(&name) };
        }
    }
    connected.into_iter().collect()
}

fn subscription_state(notify: &Message) -> &str {
    notify.header("Subscription-State").and_then(|state| state.split(';').next()).expect("Subscription-State")
}

#[test]
fn step_25_subscribers_hear_of_each_join_and_leave() {
    play(fire(), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        let call = alice.join(Info::new());
        alice.call(subscription(&alice, &call, u32::MAX));
        let notify = alice.expect("NOTIFY");
        assert_eq!((notify.header("Event"), subscription_state(&notify)), (Some("conference"), "active"));
        assert_eq!(
            (notify.uri_of("P-Asserted-Identity"), notify.header("Expires")),
            (Some(CONTROLLING), Some("3600"))
        );
        assert_eq!(notify.header("P-Preferred-Service"), Some(ICSI));
        let parties = ["mcptt-request-uri", "mcptt-calling-group-id"].map(|name| notify.element(name));
        assert_eq!(parties, [Some(id("alice")), Some(id("fire"))]);
        assert_eq!(roster(&alice), ["alice"]);

        let daves = dave.join(Info::new());
        assert_eq!(roster(&alice), ["alice", "dave"]);
        dave.change(&daves, emergency());
        assert_eq!(roster(&alice), NAMES, "invitees count once they answer");
        bob.hang_up(&bob.expect("INVITE"));
        assert_eq!(roster(&alice), ["alice", "carol", "dave"]);
        assert!(dave.heard("NOTIFY").is_empty());

        alice.take_all();
        alice.hang_up(&call);
        assert_eq!(subscription_state(&alice.expect("NOTIFY")), "terminated");
    });
}

#[test]
fn a_fetch_an_unsubscription_and_an_expiry_each_end_with_a_notify() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        let call = alice.join(Info::new());
        alice.call(subscription(&alice, &call, 0));
        assert_eq!(subscription_state(&alice.expect("NOTIFY")), "terminated");
        assert_eq!(roster(&alice), ["alice"]);

        let granted = alice.call(subscription(&alice, &call, 600));
        alice.expect("NOTIFY");
        let end = Message::new("SUBSCRIBE").with("Event", "conference").with("Expires", 0);
        assert_eq!(alice.ask_in(&granted, end).status, 200);
        assert_eq!(subscription_state(&alice.expect("NOTIFY")), "terminated");

        alice.call(subscription(&alice, &call, 60));
        alice.expect("NOTIFY");
        let last = alice.expect_within(secs(61), "NOTIFY");
        assert_eq!((subscription_state(&last), last.at), ("terminated", secs(60)));
        assert_eq!(scene.controlling.held("conference subscriptions"), 0);
    });
}

#[test]
fn only_a_participant_of_a_session_that_exists_may_subscribe() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(Info::new());
        assert_eq!(bob.ask(subscription(&bob, &call, 600)).outcome(), (403, Some(138)));
        alice.hang_up(&call);
        assert_eq!(alice.ask(subscription(&alice, &call, 600)).outcome(), (404, Some(137)));
    });
    play(fire_with("allow_conference_state = false"), |scene| {
        let alice = scene.client("alice");
        assert_eq!(
            alice.ask(subscription(&alice, &alice.join(Info::new()), 600)).outcome(),
            (403, Some(138))
        );
    });
}

#[test]
fn a_subscriber_who_refuses_a_notify_loses_its_subscription_and_keeps_its_call() {
    play(fire(), |scene| {
        let alice = scene.client("alice");
        alice.answer_with(at_first(1, "NOTIFY", || Answer::Status(481)));
        alice.call(subscription(&alice, &alice.join(Info::new()), 600));
        assert_eq!(
            (scene.controlling.held("conference subscriptions"), scene.fire().participants.len()),
            (0, 1)
        );
    });
}

#[test]
fn a_large_session_is_reported_in_pages_and_then_by_its_changes() {
    let members: Vec<_> = (0..450).map(|n| format!("m{n:03}")).collect();
    let members: Vec<_> = members.iter().map(String::as_str).collect();
    play(Site::new().users(&members).group_with("fire", &members, &[], ""), |scene| {
        let (subscriber, function) = (scene.client(members[0]), scene.foreign_function());
        let call = subscriber.join(Info::new());
        let join = |user: &&str| function.call(function.controlling_invite(user, "fire", Info::new()));
        let calls: Vec<_> = members[1..].iter().map(join).collect();
        subscriber.call(subscription(&subscriber, &call, 600));
        assert_eq!(roster(&subscriber), members);
        assert!(subscriber.take_all().iter().filter(|message| message.is("NOTIFY")).count() > 1);

        function.hang_up(&calls[448]);
        assert_eq!(
            subscriber.expect("NOTIFY").part_text(CONFERENCE_INFO).unwrap().matches("<user ").count(),
            1
        );
        assert_eq!(roster(&subscriber), members[..449]);
    });
}
