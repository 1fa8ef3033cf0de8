//! Private calls within a session (TS 24.379 11.1.1.3.1.2, 11.1.1.3.2).

use super::*;

fn private_invitation(rig: &Rig, info: Info) -> Message {
    let info = info.session_type("private").request_uri("bob").calling_user("alice");
    rig.focus.invite(TERMINATING, info).with("Contact", rig.focus.focus_contact())
}

#[test]
fn automatic_commencement_is_answered_at_once_and_told_by_connect() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    let keyed = rig.focus.sdp().replace("t=0 0\r\n", "t=0 0\r\na=key-mgmt:mikey AQIDBA==\r\n");
    let ok = rig.focus.call(private_invitation(&rig, Info::new()).with_sdp(keyed));
    assert_eq!(ok.header("P-Answer-State"), Some("Unconfirmed"));
    let connect = session.take(CONNECT);
    assert_eq!((connect.session().0, connect.text(INVITING_USER)), (1, Some(id("alice"))));
    assert_eq!((connect.field(PCK_MESSAGE), connect.field(GROUP_IDENTITY)), (Some(&[1, 2, 3, 4][..]), None));
    assert!(is_heard(&rig.focus, &ok, &rig.bob));
    rig.bob.expect_nothing();
    rig.focus.hang_up(&ok);
    session.take(DISCONNECT);

    rig.focus.call(private_invitation(&rig, Info::new()).with("Privacy", "id"));
    assert_eq!(session.take(CONNECT).text(INVITING_USER).as_deref(), Some("sip:anonymous@anonymous.invalid"));
    rig.finish(session);
}

#[test]
fn manual_commencement_rings_by_reinvite_for_as_long_as_it_takes() {
    for status in [200, 486] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        rig.bob.answer_with(|_| Answer::Status(180));
        let sent = rig.focus.send(private_invitation(&rig, Info::new()).with("Answer-Mode", "Manual"));
        let reinvite = rig.bob.expect("INVITE");
        assert!(session.holds(&reinvite) && reinvite.header("Answer-Mode").is_none());
        rig.focus.expect(180);
        rig.sim.advance(secs(20));
        rig.bob.send(if status == 200 {
            rig.bob.acceptance(&reinvite)
        } else {
            rig.bob.response(&reinvite, status)
        });
        assert_eq!(rig.focus.final_response(&sent).status, status);
        assert!(rig.bob.heard(on_demand).is_empty());
        rig.finish(session);
    }
}

#[test]
fn an_emergency_or_a_forced_answer_replaces_the_session() {
    for forced in [false, true] {
        let rig = Rig::new();
        let session = Session::set_up(&rig.bob);
        let ok = rig.focus.call(match forced {
            true => private_invitation(&rig, Info::new()).with("Priv-Answer-Mode", "Auto"),
            false => private_invitation(&rig, Info::new().emergency(true)),
        });
        let (ours, theirs) = (session.ok.tag("From").unwrap(), session.ok.tag("To").unwrap());
        let replaces = format!("{};to-tag={ours};from-tag={theirs}", session.ok.call_id());
        assert_eq!(rig.bob.expect(on_demand).header("Replaces"), Some(&*replaces));
        session.release();
        assert!(is_heard(&rig.focus, &ok, &rig.bob));
        rig.focus.hang_up(&ok);
        rig.sim.assert_no_leaks();
    }
}

#[test]
fn a_private_call_to_a_busy_session_comes_on_demand() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.call_in(&session);
    let ok = rig.focus.call(private_invitation(&rig, Info::new().emergency(true)));
    assert_eq!(rig.bob.expect(on_demand).header("Replaces"), None);
    rig.focus.hang_up(&ok);
    rig.finish(session);
}

#[test]
fn a_refer_is_held_to_the_callers_rights() {
    let sim = Sim::with_seed(1);
    let site = Site::new().users(&["alice"]).user_with("bob", "rights = []");
    let site = site.user_with(
        "carol",
        "rights = ['private-call-manual']\nprivate_call_list = ['sip:bob@mcptt.example']",
    );
    let system = site.deploy(&sim, Topology::OneProcess);
    let [bob, carol] = ["bob", "carol"].map(|name| Session::set_up(&system.client(name)));
    assert_eq!(bob.client.ask(bob.call("alice", "Auto")).outcome(), (403, Some(107)));
    assert_eq!(carol.client.ask(carol.call("bob", "Auto")).outcome(), (403, Some(125)));
    assert_eq!(carol.client.ask(carol.call("alice", "Manual")).outcome(), (403, Some(144)));
    [bob, carol].into_iter().for_each(Session::release);
    sim.assert_no_leaks();
}

#[test]
fn a_call_goes_from_one_session_to_another() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(2);
        let system = Rig::site().deploy(&sim, topology);
        let [alice, bob] = ["alice", "bob"].map(|name| Session::set_up(&system.client(name)));
        alice.ask(alice.call("bob", "Auto"));
        assert_eq!(bob.take(CONNECT).text(INVITING_USER), Some(id("alice")));
        let connect = alice.take(CONNECT);
        assert_eq!((connect.session().0, connect.field(ANSWER_STATE)), (1, Some(&[0, 0][..])));
        system::take_floor_and_talk(&alice, &bob.client);

        alice.ask(alice.leave(&connect.session().1));
        bob.take(DISCONNECT);
        [alice, bob].into_iter().for_each(Session::release);
        sim.assert_no_leaks();
    });
}

#[test]
fn no_connect_is_sent_until_the_last_disconnect_is_over() {
    let rig = Rig::new();
    let session = Session::set_up(&rig.bob);
    rig.focus.hang_up(&rig.call_in(&session));
    rig.focus.hang_up(&rig.focus.call(private_invitation(&rig, Info::new())));
    rig.bob.expect(on_demand);
    rig.sim.advance(secs(6));
    assert_eq!(session.call_control().iter().map(CallControl::kind).collect::<Vec<_>>(), [DISCONNECT; 3]);
    rig.focus.call(private_invitation(&rig, Info::new()));
    session.take(CONNECT);
    rig.finish(session);
}
