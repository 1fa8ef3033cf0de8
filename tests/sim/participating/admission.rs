//! Step 1 of each procedure, and whose word counts (RFC 3325).

use super::*;

#[track_caller]
fn assert_turned_away(response: &Message) {
    assert_eq!(response.status, 500);
    assert!(response.header("Retry-After").unwrap().parse::<u32>().unwrap() > 0);
}

fn emergency() -> Info {
    Info::new().emergency(true)
}

#[test]
fn overload_refuses_new_calls_but_not_emergencies() {
    for load in [delayed_by(51), Load { fill_percent: 90, ..Load::default() }] {
        let relay = Relay::new();
        let Relay { focus, bob, .. } = &relay;
        relay.server.set_load(load);
        assert_turned_away(
            &focus
                .ask(relay.invitation().without("Accept-Contact").set("Contact", "<sip:no-focus@127.0.0.2>")),
        );
        assert_turned_away(&bob.ask(bob.chat_invite("fire", Info::new().emergency(false))));
        bob.expect_nothing();
        focus.expect_nothing();

        relay.finish(&relay.establish(focus.focus_invite("bob", "fire", emergency()), |ok| ok));
        bob.send(bob.chat_invite("fire", emergency()));
        focus.expect("INVITE");
        relay.server.set_load(Load::default());
        relay.terminating_call();
    }
}

#[test]
fn an_indicator_buys_nothing_for_a_user_without_the_right() {
    let relay = Relay::of(Site::new().user_with("bob", "").group("fire", &["bob"]));
    relay.server.set_load(delayed_by(51));
    assert_turned_away(&relay.bob.ask(relay.bob.chat_invite("fire", emergency())));
}

#[test]
fn the_call_limit_holds_over_all_shards_but_not_for_emergencies() {
    let relay = Relay::of(Relay::site().cores(8).set("limits.max_calls", 5));
    let calls: Vec<_> = (0..5).map(|_| relay.terminating_call()).collect();
    (0..16).for_each(|_| assert_turned_away(&relay.focus.ask(relay.invitation())));
    let urgent = relay.establish(relay.focus.focus_invite("bob", "fire", emergency()), |ok| ok);
    for call in [&urgent, &calls[0]] {
        relay.focus.send_in(&call.at_focus, Message::new("BYE"));
        relay.bob.respond(&relay.bob.expect("BYE"), 200);
    }
    relay.terminating_call();
}

#[test]
fn a_reinvite_is_refused_last_and_an_emergency_or_a_bye_never() {
    let relay = Relay::new();
    let (Relay { focus, bob, .. }, call) = (&relay, relay.originating_call());
    for (delay, reinvite) in [(100, bob.reinvite()), (5000, bob.reinvite().with_info(emergency()))] {
        relay.server.set_load(delayed_by(delay));
        let sent = bob.send_in(&call.at_bob, reinvite);
        focus.accept(&focus.expect("INVITE"));
        assert_eq!(bob.conclude(&sent).status, 200);
    }
    assert_turned_away(&bob.ask_in(&call.at_bob, bob.reinvite()));
    relay.finish(&call);
}

#[test]
fn an_untrusted_source_starts_nothing_whoever_it_claims_to_be() {
    let relay = Relay::of(Relay::site().set("server.trusted", "['127.0.0.1', '127.0.0.2']"));
    let outsider = relay.server.peer("bob", "127.0.0.66:5060");
    for request in [
        outsider.chat_invite("fire", emergency()),
        outsider.focus_invite("bob", "fire", emergency()),
        outsider.group_message("fire", Info::new().alert(true)),
    ] {
        outsider.send(request);
        outsider.expect(403);
    }
    relay.sim.assert_empty_within(secs(1));
    [&outsider, &relay.bob, &relay.focus].iter().for_each(|peer| peer.expect_nothing());
}

#[test]
fn an_untrusted_callee_has_its_dialog_but_asserts_nothing() {
    let relay = Relay::of(Relay::site().set("server.trusted", "['127.0.0.2']"));
    let call = relay.terminating_call();
    let sent =
        relay.bob.send_in(&call.at_bob, relay.bob.reinvite().set("P-Asserted-Identity", "<sip:chief@x>"));
    let heard = relay.focus.expect("INVITE");
    assert_ne!(heard.uri_of("P-Asserted-Identity"), Some("sip:chief@x"));
    relay.focus.accept(&heard);
    assert_eq!(relay.bob.conclude(&sent).status, 200);
    relay.finish(&call);
}

#[test]
fn the_caller_is_the_asserted_identity_and_no_other() {
    let relay = Relay::new();
    let invite =
        || relay.bob.chat_invite("fire", Info::new().calling_user("bob")).without("P-Asserted-Identity");
    let preferred = invite().with("P-Preferred-Identity", format!("<{}>", id("bob")));
    assert_eq!(relay.bob.ask(preferred).outcome(), (404, Some(141)));
    relay.bob.send(invite().with("P-Asserted-Identity", "<tel:+4711>, \"Bob\" <sip:%62ob@MCPTT.example>"));
    assert_eq!(relay.focus.expect("INVITE").element("mcptt-calling-user-id"), Some(id("bob")));
}
