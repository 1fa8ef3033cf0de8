//! TR 24.883 111.1.1.2.1.3, step by step.

use mcpttd::internals::base::Load;

use super::*;

#[test]
fn emergency_true_sets_mepp_2() {
    let rig = Rig::new();
    let call = rig.called();
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.indicate(&call, Info::new().emergency(true).alert(true));
    assert_eq!(rig.states(), [2, 1, 1], "the alert is the other user's");
    assert!(rig.server.calls()[0].emergency);
    rig.gateway_is_told("emergency");
    rig.end(call);
}

#[test]
fn originated_by_ends_only_the_receiving_users_alert() {
    let spelt_otherwise = "sip:unit7@MCPTT.example;user=ip";
    for (originator, mpea) in
        [("unit7", 1), (spelt_otherwise, 1), ("alice", 3), ("sip:Unit7@mcptt.example", 3)]
    {
        let rig = Rig::new();
        let call = rig.in_own_emergency();
        rig.indicate(&call, Info::new().emergency(false).alert(false).uri("originated-by", originator));
        assert_eq!(rig.states(), [1, 1, mpea], "{originator}");
        rig.gateway_is_told("normal");
        rig.end(call);
    }
}

#[test]
fn originated_by_counts_only_beside_emergency_false() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    let named = Info::new().uri("originated-by", "unit7");
    for info in [named.clone().alert(false), named.clone().emergency(true)] {
        rig.indicate(&call, info);
        assert_eq!(rig.states(), [2, 3, 3]);
    }
    rig.indicate(&call, named.emergency(false));
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.gateway_is_told("normal");
    rig.end(call);
}

#[test]
fn emergency_false_sets_mepp_1() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new().emergency(true)));
    assert_eq!(rig.states(), [2, 1, 1]);
    rig.indicate(&call, Info::new().emergency(false));
    assert_eq!(rig.states(), [1, 1, 1]);
    assert!(!rig.server.calls()[0].emergency);
    rig.gateway_is_told("normal");
    rig.end(call);
}

#[test]
fn emergency_false_takes_mepc_3_to_1_and_leaves_the_alert() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    rig.indicate(&call, Info::new().emergency(false).alert(false));
    assert_eq!(rig.states(), [1, 1, 3]);
    rig.gateway_is_told("normal");
    rig.end(call);
}

#[test]
fn emergency_resource_priority_passes_overload_control_and_sets_no_state() {
    let rig = Rig::new();
    let call = rig.called();
    rig.server.set_load(Load { delay: secs(60), fill_percent: 0 });
    for (priority, status) in [("mcpttp.0", 500), ("mcpttp.15", 200)] {
        let reinvite = rig.focus.reinvite().with("Resource-Priority", priority);
        assert_eq!(rig.focus.ask_in(&call.mcptt, reinvite).status, status);
    }
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.end(call);
}

#[test]
fn the_answer_mode_is_left_alone() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new()).with("Answer-Mode", "Auto"));
    let reinvite =
        rig.focus.reinvite().with("Priv-Answer-Mode", "Manual;require").with("Answer-Mode", "Manual");
    let ok = rig.focus.ask_in(&call.mcptt, reinvite.with_info(Info::new().emergency(true)));
    assert_eq!((ok.status, ok.header("Answer-Mode")), (200, None));
    rig.focus.expect_no(180);
    let told = accept(&rig.gateway);
    assert_eq!([told.header("Answer-Mode"), told.header("Priv-Answer-Mode")], [None; 2]);
    rig.end(call);
}

#[test]
fn the_sdp_answer_is_the_iwfs_own() {
    let rig = Rig::new();
    let call = rig.called();
    let offer = rig.focus.speech_only_sdp().replace("AVP 97", "AVP 0 104").replace(":97", ":104")
        + "a=fmtp:104 octet-align=1; mode-set=0,2\r\nm=video 40000 RTP/AVP 31\r\n";
    for (floor, offered) in
        [("m=application 40002 udp MCPTT\r\n", true), ("m=application 0 udp MCPTT\r\n", false)]
    {
        let ok = rig.focus.ask_in(&call.mcptt, rig.focus.reinvite().with_sdp(offer.clone() + floor));
        let (answer, ours) = (ok.sdp().unwrap(), call.mcptt.speech_address().unwrap());
        assert_eq!((ok.speech_address(), ours.ip()), (Some(ours), rig.server.address().ip()));
        assert_eq!(ok.floor_address().is_some(), offered);
        for text in ["RTP/AVP 104\r\n", "i=speech\r\n", "octet-align=1", "mode-set=0,2", "m=video 0 "] {
            assert!(answer.contains(text), "no {text:?} in {answer}");
        }
    }
    rig.end(call);
}

#[test]
fn an_unacceptable_offer_changes_no_state() {
    let rig = Rig::new();
    let call = rig.called();
    for (ours, theirs) in [("AMR-WB/16000", "G722/8000"), ("RTP/AVP", "RTP/SAVP")] {
        let reinvite = rig.focus.reinvite().with_sdp(rig.focus.sdp().replace(ours, theirs));
        assert_eq!(
            rig.focus.ask_in(&call.mcptt, reinvite.with_info(Info::new().emergency(true))).status,
            488
        );
        assert_eq!(rig.states(), [1, 1, 1]);
    }
    rig.end(call);
}

#[test]
fn the_answer_never_waits_for_the_gateway_which_hears_the_latest_state() {
    let rig = Rig::new();
    let call = rig.called();
    rig.indicate(&call, Info::new().emergency(true));
    let slow = rig.gateway.expect("INVITE");
    for emergency in [false, true, false] {
        rig.indicate(&call, Info::new().emergency(emergency));
    }
    rig.gateway.expect_no("INVITE");
    rig.gateway.accept(&slow);
    rig.gateway_is_told("normal");
    rig.end(call);
}
