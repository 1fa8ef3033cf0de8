//! Calls from their first message to their last.

use crate::harness::*;

#[test]
fn a_call_is_relayed_from_the_controlling_function_to_a_client() {
    let sim = Sim::with_seed(1);
    let server = Site::new().users(&["bob"]).participating(&sim);
    let (focus, bob) = (server.peer("focus", Site::CONTROLLING), server.user("bob"));

    let sent = focus.send(focus.focus_invite("bob", "fire", Info::new()));
    let invite = bob.expect("INVITE");
    assert_eq!(invite.element("mcptt-calling-group-id"), Some(id("fire")));
    bob.respond(&invite, 180);
    focus.expect(180);
    bob.accept(&invite);
    let ok = focus.conclude(&sent);
    assert_eq!(ok.status, 200);
    bob.expect("ACK");
    assert_eq!(server.calls().len(), 1);

    focus.send_in(&ok, Message::new("BYE"));
    bob.respond(&bob.expect("BYE"), 200);
    focus.expect((200, "BYE"));
    sim.assert_no_leaks();
}

#[test]
fn an_emergency_in_a_chat_session_reaches_every_member() {
    Topology::each(|topology| {
        let (sim, names) = (Sim::with_seed(2), ["alice", "bob", "carol"]);
        let system = Site::new().users(&names).group("fire", &names).deploy(&sim, topology);
        let [alice, bob, carol] = names.map(|name| system.client(name));
        let bobs_call = bob.call(bob.chat_invite("fire", Info::new()));

        let call = alice.call(alice.chat_invite("fire", Info::new().emergency(true).alert(false)));
        let (reinvite, invite) = (bob.expect("INVITE"), carol.expect("INVITE"));
        assert_eq!(reinvite.call_id(), bobs_call.call_id());
        assert_eq!([&reinvite, &invite].map(|told| told.flag("emergency-ind")), [Some(true); 2]);
        let group = system.group("fire");
        assert_eq!((group.emergency, group.participants.len()), (true, 3));

        let cancel = alice.reinvite().with_info(Info::new().request_uri("fire").emergency(false));
        assert_eq!(alice.ask_in(&call, cancel).status, 200);
        for (member, call) in [(alice, call), (bob, bobs_call), (carol, invite)] {
            member.hang_up(&call);
        }
        sim.assert_no_leaks();
    });
}
