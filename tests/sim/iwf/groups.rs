//! What a radio user gets of groups and of MESSAGEs.

use super::*;

#[test]
fn an_affiliated_radio_user_is_called_into_a_groups_peril_and_follows_its_state() {
    Topology::each(|topology| {
        let sim = Sim::with_seed(3);
        let system = site("").group("fire", &["alice", "unit7"]).deploy(&sim, topology);
        let (alice, gateway) =
            (system.client("alice"), system.participating.peer("4711", GATEWAY).automatic());
        let call = alice.call(alice.chat_invite("fire", Info::new().imminent_peril(true)));
        let invite = gateway.expect("INVITE");
        assert_eq!((invite.uri_of("From"), invite.header("Priority")), (Some(&*id("fire")), Some("urgent")));
        assert_eq!(system.group("fire").participants.len(), 2);

        for (emergency, priority) in [(true, "emergency"), (false, "normal")] {
            let info = Info::new().request_uri("fire").emergency(emergency).alert(false);
            assert_eq!(alice.ask_in(&call, alice.reinvite().with_info(info)).status, 200);
            assert_eq!(gateway.expect("INVITE").header("Priority"), Some(priority));
        }
        state_priority(&gateway, &invite, "emergency");
        assert_eq!(gateway.expect("INVITE").header("Priority"), Some("normal"));
        assert!(!system.group("fire").emergency);
        gateway.hang_up(&invite);
        alice.hang_up(&call);
        sim.assert_no_leaks();
    });
}

#[test]
fn alerts_and_call_back_requests_arrive_as_text() {
    let rig = Rig::new();
    let message = |info: Info| {
        rig.focus
            .mcptt_request("MESSAGE", TERMINATING)
            .with_info(info.request_uri("unit7").calling_user("alice"))
    };
    let cases = [
        (
            Info::new().alert(true).calling_group("fire"),
            "Emergency alert",
            " in sip:fire@mcptt.example",
            true,
        ),
        (Info::new().alert(true).emergency(false), "Emergency alert", "", true),
        (Info::new().alert(false), "Emergency alert cancelled", "", false),
        (Info::new().emergency(false).alert(false), "Emergency and alert cancelled", "", false),
        (
            Info::new().extension("request-type", "private-call-call-back-request"),
            "Call-back request",
            "",
            false,
        ),
    ];
    for (info, news, place, emergency) in cases {
        assert_eq!(rig.focus.ask(message(info)).status, 200);
        let text = rig.gateway.expect("MESSAGE");
        assert_eq!(text.part_text("text/plain"), Some(format!("{news} from sip:alice@mcptt.example{place}")));
        assert_eq!(text.header("Priority"), emergency.then_some("emergency"));
    }
    assert_eq!(rig.focus.ask(message(Info::new())).outcome(), (403, Some(100)));
    rig.gateway.answer_with(|_| Answer::Status(415));
    assert_eq!(rig.focus.ask(message(Info::new().alert(true))).status, 415);
    rig.sim.assert_no_leaks();
}
