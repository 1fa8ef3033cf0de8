//! Members who are busy, slow, coming or going just when the group's state changes.

use super::scene::*;

#[test]
fn two_emergencies_at_once_give_one_change_of_state_and_one_notification() {
    play(fire(), |scene| {
        let [alice, bob, carol, dave] = scene.clients();
        carol.join(Info::new());
        let invites = [&alice, &dave].map(|caller| (caller, caller.send(caller.joining(emergency()))));
        assert_eq!(invites.map(|(caller, invite)| caller.conclude(&invite).status), [200; 2]);
        for (member, first) in [(bob, "INVITE emergency"), (carol, "re-INVITE emergency")] {
            let mut news = member.news();
            news.sort_by_key(|line| line != first);
            assert_eq!(news, [first, "MESSAGE emergency"]);
        }
        assert_eq!(scene.controlling.count(|core| core.emergencies.get()), 1);
    });
}

#[test]
fn a_member_who_answers_491_or_500_hears_everything_in_order() {
    let busy: [fn() -> Answer; 2] = [|| Answer::Status(491), || Answer::Status(500)];
    for answer in busy {
        play(fire(), |scene| {
            let [alice, bob, ..] = scene.clients();
            bob.join(Info::new());
            bob.answer_with(at_first(2, "INVITE", answer));
            alice.change(&alice.join(emergency()), no_emergency());
            scene.sim.advance(secs(10));
            assert_eq!(bob.news(), [["re-INVITE emergency"; 3].as_slice(), &["re-INVITE normal"]].concat());
            assert_eq!(scene.unreached(), 0);
        });
    }
}

#[test]
fn a_member_whose_own_request_is_denied_still_hears_everything() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let bobs = bob.join(Info::new());
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(491)));
        let call = alice.join(emergency());
        alice.change(&call, no_emergency());
        alice.change(&call, emergency());
        assert_eq!(bob.change(&bobs, peril()).warning(), Some(149));
        scene.sim.advance(secs(5));
        let mut news = bob.news();
        news.retain(|line| line.starts_with("re-INVITE"));
        assert_eq!(news[1..], ["re-INVITE emergency", "re-INVITE normal", "re-INVITE emergency"]);
    });
}

#[test]
fn a_member_in_the_middle_of_its_own_reinvite_hears_after_its_ack() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients_but_alice();
        let ok = alice.final_response(&alice.send_in(&alice.join(Info::new()), alice.reinvite()));
        bob.join(emergency());
        alice.expect_no("INVITE");
        alice.ack(&ok);
        assert_eq!(alice.news(), ["re-INVITE emergency"]);
    });
}

#[test]
fn a_member_who_refuses_the_session_gets_a_message() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        bob.join(Info::new());
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(488)));
        carol.answer_with(at_first(1, "INVITE", || Answer::Status(488)));
        alice.join(emergency());
        assert_eq!(bob.news(), ["re-INVITE emergency", "MESSAGE emergency"]);
        assert_eq!(carol.news(), ["INVITE emergency", "MESSAGE emergency"]);
    });
}

#[test]
fn a_member_who_has_lost_its_dialog_is_invited_again() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        bob.join(Info::new());
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(481)));
        alice.join(emergency());
        assert_eq!(bob.news(), ["re-INVITE emergency", "INVITE emergency"]);
        assert_eq!(names(&scene.fire().participants), NAMES[..3]);
    });
}

#[test]
fn a_cancellation_waits_for_the_emergency_that_was_lost() {
    play(fire(), |scene| {
        let [alice, bob, carol, _] = scene.clients();
        bob.join(Info::new());
        for address in [bob.address(), carol.address()] {
            scene.sim.drop_next(2, move |message: &Message| {
                message.is("INVITE") && message.destination == address
            });
        }
        alice.change(&alice.join(emergency()), no_emergency());
        scene.sim.advance(secs(5));
        assert_eq!(bob.news(), ["re-INVITE emergency", "re-INVITE normal"]);
        assert_eq!(carol.news(), ["INVITE emergency", "re-INVITE normal"]);
    });
}

#[test]
fn a_new_emergency_does_not_wait_for_a_lost_cancellation_and_is_repeated_after_it() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(emergency());
        bob.hang_up(&bob.expect("INVITE"));
        scene.sim.drop_next(1, "MESSAGE");
        alice.change(&call, no_emergency());
        alice.change(&call, emergency());
        scene.sim.advance(secs(5));
        assert_eq!(bob.news()[1..], ["INVITE emergency", "MESSAGE normal", "MESSAGE emergency"]);
    });
}

#[test]
fn an_invitee_that_is_still_ringing_hears_later_news_at_once() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(180)));
        let call = alice.join(peril());
        alice.change(&call, emergency());
        alice.change(&call, no_emergency());
        assert_eq!(bob.news(), ["INVITE peril", "MESSAGE emergency", "MESSAGE normal"]);
        bob.accept(&bob.expect("INVITE"));
        assert_eq!(priority(&bob.expect(is_reinvite)), Some(NORMAL));
    });
}

#[test]
fn a_member_who_leaves_with_news_unheard_hears_it_from_outside() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let bobs = bob.join(Info::new());
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(491)));
        alice.change(&alice.join(emergency()), no_emergency());
        bob.hang_up(&bobs);
        assert_eq!(bob.news()[1..], ["MESSAGE emergency", "MESSAGE normal"]);
    });
}

#[test]
fn a_member_who_was_removed_is_not_invited_until_the_bye_has_reached_it() {
    let keys =
        format!("max_participants = 2\nuser_priority = {{ '{}' = 1, '{}' = 1 }}", id("alice"), id("dave"));
    play(Site::new().users(&NAMES).group_with("fire", &NAMES, &[], &keys), |scene| {
        let [alice, bob, _, dave] = scene.clients();
        let (call, address) = (alice.join(Info::new()), bob.address());
        bob.join(Info::new());
        scene.sim.drop_next(2, move |message: &Message| message.is("BYE") && message.destination == address);
        dave.hang_up(&dave.join(Info::new()));
        dave.answer_with(|_| Answer::Status(486));
        alice.change(&call, emergency());
        scene.sim.advance(secs(5));
        let requests: Vec<_> =
            bob.heard(Message::is_request).into_iter().map(|request| request.method).collect();
        assert_eq!(requests, ["BYE", "INVITE", "ACK"]);
    });
}

#[test]
fn an_invitation_that_crosses_the_members_own_invite_gives_way() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(180)));
        alice.join(emergency());
        bob.join(Info::new());
        assert_eq!(bob.expect("CANCEL").call_id(), bob.expect(is_invitation).call_id());
        assert_eq!(scene.controlling.held("participants"), 3);
    });
}

#[test]
fn no_invitation_follows_one_whose_cancel_may_be_lost() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        bob.answer_with(at_first(1, "INVITE", || Answer::Status(180)));
        let (call, address) = (alice.join(peril()), bob.address());
        scene
            .sim
            .drop_next(2, move |message: &Message| message.is("CANCEL") && message.destination == address);
        bob.hang_up(&bob.call(bob.joining(Info::new()).with("Resource-Priority", PERIL)));
        alice.change(&call, emergency());
        assert_eq!(bob.news(), ["INVITE peril", "MESSAGE emergency"]);
    });
}

#[test]
fn a_lost_invitation_cannot_overtake_what_the_dialog_that_replaced_it_is_told() {
    for bob_cancels in [false, true] {
        play(fire(), |scene| {
            let [alice, bob, ..] = scene.clients();
            let address = bob.address();
            scene.sim.drop_next(2, move |message: &Message| {
                is_invitation(message) && message.destination == address
            });
            let (call, bobs) = (alice.join(emergency()), bob.join(Info::new()));
            assert_parties(&bob.expect(is_reinvite), "bob", "alice");
            _ = if bob_cancels {
                bob.change(&bobs, no_emergency())
            } else {
                alice.change(&call, no_emergency())
            };
            scene.sim.advance(secs(5));
            assert_eq!(bob.news(), ["re-INVITE emergency", "INVITE emergency", "re-INVITE normal"]);
            assert_eq!(bob.expect("BYE").call_id(), bob.expect(is_invitation).call_id());
        });
    }
}

#[test]
fn a_dialog_that_replaces_another_hears_what_that_had_not() {
    play(fire(), |scene| {
        let [alice, bob, ..] = scene.clients();
        let call = alice.join(emergency());
        bob.answer_with(at_first(1, is_reinvite, || Answer::Status(491)));
        alice.change(&call, no_emergency());
        bob.take_all();
        let again = bob.join(Info::new());
        let reinvite = bob.expect(is_reinvite);
        assert_eq!((reinvite.call_id(), state_in(&reinvite)), (again.call_id(), Some("normal")));
    });
}
