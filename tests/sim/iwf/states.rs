//! The radio user's own upgrades and cancellations (TS 24.379 annex G, 6.2.8.3).

use super::*;

fn indicators(request: &Message) -> (Option<bool>, Option<bool>, Option<&str>) {
    (request.flag("emergency-ind"), request.flag("alert-ind"), request.header("Resource-Priority"))
}

impl Rig {
    fn accept_with_info_pending(&self, request: &Message) {
        let warning = "399 east.example \"149 SIP INFO request pending\"";
        self.focus.send(self.focus.acceptance(request).with("Warning", warning));
    }

    fn send_info(&self, call: &Call, alert: bool) {
        let info = Message::new("INFO").with("Info-Package", "g.3gpp.mcptt-info");
        assert_eq!(self.focus.ask_in(&call.mcptt, info.with_info(Info::new().alert(alert))).status, 200);
    }
}

#[test]
fn an_upgrade_is_pending_and_then_granted() {
    let rig = Rig::new();
    let call = rig.called();
    let upgrade = rig.ask_for(&call, "Emergency");
    assert_eq!(indicators(&upgrade), (Some(true), Some(true), Some("mcpttp.15")));
    assert_eq!(upgrade.element("mcptt-calling-user-id"), Some(id("unit7")));
    assert_eq!(upgrade.floor_address(), call.mcptt.floor_address());
    assert_eq!(rig.states(), [4, 2, 2]);
    rig.focus.accept(&upgrade);
    assert_eq!(rig.states(), [2, 3, 3]);
    state_priority(&rig.gateway, &call.radio, "emergency");
    rig.end(call);
}

#[test]
fn a_refused_upgrade_is_undone_and_the_gateway_is_told() {
    let rig = Rig::new();
    let call = rig.called();
    rig.focus.respond(&rig.ask_for(&call, "emergency"), 403);
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.gateway_is_told("normal");
    rig.end(call);
}

#[test]
fn an_upgrade_within_the_other_users_emergency_keeps_mepp_2() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new().emergency(true)));
    let upgrade = rig.ask_for(&call, "emergency");
    assert_eq!(rig.states(), [2, 2, 2]);
    rig.focus.respond(&upgrade, 403);
    assert_eq!(rig.states(), [2, 1, 1]);
    rig.end(call);
}

#[test]
fn an_alert_that_stands_is_not_raised_again_nor_lost_with_the_upgrade() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    rig.indicate(&call, Info::new().emergency(false));
    rig.gateway_is_told("normal");
    let upgrade = rig.ask_for(&call, "emergency");
    assert_eq!((upgrade.flag("alert-ind"), rig.states()), (Some(false), [4, 2, 3]));
    rig.focus.respond(&upgrade, 403);
    assert_eq!(rig.states(), [1, 1, 3]);
    rig.gateway_is_told("normal");
    rig.end(call);
}

#[test]
fn after_149_the_info_decides_an_alert() {
    for (stands, mpea) in [(false, 1), (true, 3)] {
        let rig = Rig::new();
        let call = rig.called();
        rig.accept_with_info_pending(&rig.ask_for(&call, "emergency"));
        assert_eq!(rig.states(), [2, 3, 2]);
        rig.send_info(&call, stands);
        assert_eq!(rig.states(), [2, 3, mpea]);
        rig.send_info(&call, !stands);
        assert_eq!(rig.states(), [2, 3, mpea], "nothing was pending");
        rig.end(call);
    }
}

#[test]
fn a_cancellation_is_pending_and_then_done() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    let cancel = rig.ask_for(&call, "normal");
    assert_eq!(indicators(&cancel), (Some(false), Some(false), Some("mcpttp.0")));
    assert_eq!(rig.states(), [3, 3, 4]);
    rig.focus.accept(&cancel);
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.end(call);
}

#[test]
fn cancelling_the_other_users_emergency_names_no_alert() {
    let rig = Rig::new();
    let call = rig.connect(rig.invite(Info::new().emergency(true).alert(true)));
    let cancel = rig.ask_for(&call, "non-urgent");
    assert_eq!((cancel.flag("alert-ind"), rig.states()), (None, [3, 1, 1]));
    rig.focus.accept(&cancel);
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.end(call);
}

#[test]
fn a_refused_cancellation_is_undone_and_the_gateway_is_told() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    rig.focus.respond(&rig.ask_for(&call, "normal"), 403);
    assert_eq!(rig.states(), [2, 3, 3]);
    rig.gateway_is_told("emergency");
    rig.end(call);
}

#[test]
fn after_149_the_info_decides_an_alerts_cancellation() {
    for (stands, mpea) in [(false, 1), (true, 3)] {
        let rig = Rig::new();
        let call = rig.in_own_emergency();
        rig.accept_with_info_pending(&rig.ask_for(&call, "normal"));
        assert_eq!(rig.states(), [1, 1, 4]);
        rig.send_info(&call, stands);
        assert_eq!(rig.states(), [1, 1, mpea]);
        rig.end(call);
    }
}

#[test]
fn an_upgrade_outlasts_glare() {
    let rig = Rig::new();
    let call = rig.called();
    let upgrade = rig.ask_for(&call, "emergency");
    assert_eq!(rig.focus.ask_in(&call.mcptt, rig.focus.reinvite()).status, 491);
    rig.focus.respond(&upgrade, 491);
    // RFC 3261 14.1, for the side that did not choose the Call-ID.
    let again = rig.focus.expect_within(ms(2001), "INVITE");
    assert_eq!((indicators(&again), rig.states()), (indicators(&upgrade), [4, 2, 2]));
    rig.focus.accept(&again);
    assert_eq!(rig.states(), [2, 3, 3]);
    rig.end(call);
}

#[test]
fn a_waiting_cancellation_does_not_end_a_newer_emergency() {
    let rig = Rig::new();
    let call = rig.in_own_emergency();
    rig.focus.respond(&rig.ask_for(&call, "normal"), 491);
    rig.indicate(&call, Info::new().emergency(true).alert(false));
    rig.gateway_is_told("emergency");
    rig.sim.advance(secs(10));
    assert_eq!(rig.states(), [2, 3, 3]);
    rig.end(call);
}

#[test]
fn a_change_of_mind_follows_the_request_in_progress() {
    let rig = Rig::new();
    let call = rig.called();
    let upgrade = rig.ask_for(&call, "emergency");
    state_priority(&rig.gateway, &call.radio, "normal");
    rig.focus.accept(&upgrade);
    assert_eq!(accept(&rig.focus).flag("emergency-ind"), Some(false));
    assert_eq!(rig.states(), [1, 1, 1]);
    rig.end(call);
}

#[test]
fn each_request_for_the_radio_user_has_a_valid_body() {
    let rig = Rig::new();
    let sent = rig.gateway.send(dial(&rig.gateway, &id("alice")));
    let call = Call { mcptt: accept(&rig.focus), radio: rig.gateway.conclude(&sent) };
    for (priority, states) in [("emergency", [2, 3, 3]), ("normal", [1, 1, 1])] {
        rig.focus.accept(&rig.ask_for(&call, priority));
        assert_eq!(rig.states(), states);
    }
    rig.end(call);
    rig.sim.assert_valid_bodies();
}
