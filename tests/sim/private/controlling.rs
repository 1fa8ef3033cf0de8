//! The controlling function alone (11.1.1.4), with a peer as both participating functions.

use super::*;

/// The peer, and its INVITE from Alice to Bob.
fn controlling(test: impl FnOnce(&Server, &Peer, Message)) {
    let sim = Sim::with_seed(15);
    let server = pair().controlling(&sim);
    let peer = server.peer("alice", Site::PARTICIPATING).automatic();
    test(&server, &peer, peer.private_invite("bob", Info::new().calling_user("alice")).with_uri(CONTROLLING));
    sim.assert_no_leaks();
}

fn from(caller: &str) -> Info {
    Info::new().session_type("private").calling_user(caller)
}

/// Each request is mended a little more than the one before.
#[test]
fn the_checks_run_in_order() {
    controlling(|server, peer, invite| {
        let mut invite = invite
            .with_uri("sip:c-0000000000000000@mcptt.example")
            .with("Contact", peer.focus_contact())
            .with("Resource-Priority", EMERGENCY)
            .with_info(Info::new().session_type("private"))
            .with_recipients(&["bob", "alice"])
            .without_part(SDP);
        let mut mend = |change: &dyn Fn(Message) -> Message| {
            invite = change(invite.clone());
            peer.ask(invite.clone()).outcome()
        };
        assert_eq!(mend(&|invite| invite), (404, None));
        assert_eq!(mend(&|invite| invite.with_uri(CONTROLLING)), (403, None));
        assert_eq!(mend(&|invite| invite.without("Contact")), (403, Some(100)));
        assert_eq!(
            mend(&|invite| invite.with_info(from("alice").emergency(true).imminent_peril(true))),
            (403, Some(145))
        );
        assert_eq!(mend(&|invite| invite.with_recipients(&["nobody"])), (488, None));
        assert_eq!(mend(&|invite| invite.with_sdp(peer.sdp())), (403, Some(150)));
        assert_eq!(mend(&|invite| invite.with_info(from("alice"))), (403, None));
        assert_eq!(mend(&|invite| invite.without("Resource-Priority")), (404, None));
        server.set_load(congestion());
        assert_eq!(mend(&|invite| invite.with_recipients(&["bob"])), (500, None));
        peer.expect_no("INVITE");
    });
}

#[test]
fn the_invite_to_the_terminating_function_is_that_of_a_focus() {
    controlling(|_, peer, invite| {
        let (ok, invite) = (peer.call(invite), peer.expect("INVITE"));
        assert_eq!((&*invite.line, invite.header("P-Asserted-Service")), (TERMINATING, Some(ICSI)));
        assert!(invite.lists("Supported", "timer") && invite.header("Session-Expires").is_some());
        assert_eq!(invite.parameter("Session-Expires", "refresher"), None);
        assert_eq!(invite.header("Contact"), ok.header("Contact"));
        assert_eq!(ok.list("Supported")[..4], ["tdialog", "norefersub", "explicitsub", "nosub"]);
        peer.hang_up(&ok);
    });
}

#[test]
fn a_caller_that_only_its_own_server_knows_may_call_but_has_no_emergency_right() {
    controlling(|_, peer, invite| {
        let refusal = peer.ask(invite.clone().with_info(from("stranger").emergency(true)));
        assert_eq!((refusal.status, indicators(&refusal)), (403, (Some(false), Some(false))));
        peer.hang_up(&peer.call(invite.with_info(from("stranger"))));
    });
}

#[test]
fn a_reliable_provisional_response_is_acknowledged() {
    controlling(|_, peer, invite| {
        peer.answer_with(|request| if request.is("INVITE") { Answer::Ignore } else { Answer::Accept });
        let sent = peer.send(invite);
        let invite = peer.expect("INVITE");
        for (rseq, status) in [(1, 183), (2, 180)] {
            peer.send(peer.response(&invite, status).with("Require", "100rel").with("RSeq", rseq));
            assert!(peer.expect("PRACK").header("RAck").unwrap().starts_with(&format!("{rseq} ")));
        }
        peer.respond(&invite, 486);
        assert_eq!(peer.conclude(&sent).status, 486);
    });
}

#[test]
fn requests_that_concern_one_party_are_answered_without_the_other() {
    controlling(|_, peer, invite| {
        let ok = peer.call(invite);
        peer.take_all();
        for request in [peer.reinvite(), Message::new("INVITE"), Message::new("UPDATE").with_sdp(peer.sdp())]
        {
            let response = peer.ask_in(&ok, request);
            assert_eq!((response.status, response.speech_address()), (200, ok.speech_address()));
        }
        let unusable = peer.reinvite().with_sdp(peer.sdp().replace("AMR-WB/16000", "PCMU/8000"));
        let claim = Message::new("INFO").with_info(Info::new().emergency(true));
        for (request, status) in [(unusable, 488), (claim, 200), (Message::new("REFER"), 405)] {
            assert_eq!(peer.ask_in(&ok, request).status, status);
        }
        peer.expect_nothing();
        peer.hang_up(&ok);
    });
}
