//! Setting a call up, from client to client.

use mcpttd::internals::function::{CallKind, Role};

use super::*;

#[test]
fn the_callee_is_invited_by_a_focus_and_the_caller_gets_its_200() {
    play(&pair(), |scene| {
        // The caller's own word on who it is counts for nothing.
        let invite = scene.alice.private_invite("bob", Info::new().calling_user("bob").extension("x", 1));
        let call = scene.connect(invite.with_part("application/mikey", [0, 255, 13, 10]));
        let (invite, ok) = (&call.bobs, &call.alices);
        assert_eq!(invite.element("session-type").as_deref(), Some("private"));
        let named = ["mcptt-calling-user-id", "mcptt-request-uri", "mcptt-called-party-id"];
        assert_eq!(
            named.map(|name| invite.element(name)),
            ["alice", "bob", "bob"].map(|name| Some(id(name)))
        );
        assert_eq!((invite.element("x").as_deref(), indicators(invite)), (Some("1"), (None, None)));
        assert_eq!(invite.part("application/mikey"), Some(vec![0, 255, 13, 10]));
        assert_eq!(invite.uri_of("P-Asserted-Identity"), Some(&*id("alice")));
        assert_eq!((invite.header("Resource-Priority"), invite.all("Accept-Contact").count()), (None, 2));
        assert!([invite, ok].iter().all(|message| message.parameter("Contact", "isfocus").is_some()));
        assert_eq!(ok.parameter("Session-Expires", "refresher"), Some("uac"));
        assert_eq!(ok.uri_of("P-Asserted-Identity"), Some(CONTROLLING));
        assert!(ok.lists("Require", "timer"));
        scene.end(&call);
    });
}

#[test]
fn a_call_without_a_session_type_is_private_by_its_list() {
    play(&pair(), |scene| {
        let call = scene.connect(scene.invite().without_part(INFO));
        assert_eq!(call.bobs.element("session-type").as_deref(), Some("private"));
        scene.end(&call);
    });
}

#[test]
fn an_automatic_answer_reaches_the_caller_as_one_confirmed_200() {
    play(&pair(), |scene| {
        let call = scene.connect(scene.invite().with("Answer-Mode", "Auto"));
        assert_eq!(call.bobs.list("Answer-Mode"), ["Auto"]);
        assert_eq!(call.alices.header("P-Answer-State"), Some("Confirmed"));
        scene.alice.expect_no(183);
        scene.end(&call);
    });
}

#[test]
fn a_manual_answer_rings_first() {
    play(&pair(), |scene| {
        rings(&scene.bob);
        let sent = scene.alice.send(scene.invite().with("Answer-Mode", "Manual"));
        let (bobs, ringing) = (scene.bob.expect("INVITE"), scene.alice.expect(180));
        assert_eq!(bobs.list("Answer-Mode"), ["Manual"]);
        scene.sim.advance(secs(20));
        scene.alice.expect_nothing();
        scene.bob.accept(&bobs);
        let alices = scene.alice.conclude(&sent);
        assert_eq!((alices.status, alices.header("P-Answer-State")), (200, None));
        assert_eq!(alices.header("Contact"), ringing.header("Contact"));
        scene.end(&Call { alices, bobs });
    });
}

#[test]
fn an_answer_in_a_provisional_response_is_enough() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        bob.answer_with(|request| if request.is("INVITE") { Answer::Ignore } else { Answer::Accept });
        let sent = alice.send(scene.invite());
        let bobs = bob.expect("INVITE");
        bob.send(bob.response(&bobs, 183).with_sdp(bob.sdp()));
        scene.sim.settle();
        bob.send(bob.acceptance(&bobs).without_part(SDP));
        let alices = alice.conclude(&sent);
        assert!(alices.status == 200 && alices.speech_address().is_some());
        scene.end(&Call { alices, bobs });
    });
}

#[test]
fn a_200_without_an_answer_ends_the_call() {
    play(&pair(), |scene| {
        scene.bob.answer_with(|_| Answer::AcceptWith(Box::new(|ok| ok.without_part(SDP))));
        assert_eq!(scene.alice.ask(scene.invite()).status, 488);
        scene.bob.expect("ACK");
        scene.bob.expect("BYE");
    });
}

#[test]
fn a_failure_comes_back_with_its_warning() {
    play(&pair(), |scene @ Scene { alice, bob, .. }| {
        rings(bob);
        for status in [480, 486, 500, 603] {
            let sent = alice.send(scene.invite());
            let declined = bob.response(&bob.expect("INVITE"), status);
            bob.send(declined.with("Warning", "399 bob \"110 user declined the call invitation\""));
            assert_eq!(alice.conclude(&sent).outcome(), (status, Some(110)));
        }
    });
}

#[test]
fn a_callee_that_cannot_be_reached_fails_the_call() {
    play(&pair(), |scene| {
        scene.bob.answer_with(|_| Answer::Ignore);
        let sent = scene.alice.send(scene.invite());
        scene.sim.advance(secs(33));
        assert_eq!(scene.alice.conclude(&sent).status, 408);
        scene.bob.close();
        scene.alice.send(scene.invite());
        scene.alice.expect_within(secs(10), 480);
    });
}

#[test]
fn each_dialog_with_a_peer_is_one_call_record() {
    play(&pair(), |scene| {
        let call = scene.call_with(Info::new().emergency(true));
        let System { participating, controlling, topology } = &scene.system;
        let mut servers = vec![(participating, Role::Participating)];
        servers.extend((*topology == Topology::TwoServers).then_some((controlling, Role::Controlling)));
        for (server, role) in servers {
            let mut users = Vec::new();
            for record in server.calls() {
                assert_eq!((record.role, record.kind), (role, CallKind::Private));
                assert!(record.answered && record.emergency);
                users.push((record.user.unwrap().to_string(), record.with.unwrap().to_string()));
            }
            users.sort();
            assert_eq!(users, [(id("alice"), id("bob")), (id("bob"), id("alice"))]);
        }
        scene.end(&call);
    });
}
