//! An ordinary SIP phone as the gateway.

use mcpttd::internals::floor::Kind;

use super::baresip::Phone;
use super::*;

/// One phone makes the call and the other takes it. Between them lie two IWF calls and the
/// controlling function with its floor control.
fn tone_crosses(from_caller: u16, from_callee: u16) {
    let site = Site::new();
    let (caller, callee) =
        (Phone::new(&site, 0, "4711", from_caller), Phone::new(&site, 1, "4712", from_callee));
    let users = radio_user(UNIT7, &caller.uri()) + &radio_user("sip:unit8@mcptt.example", &callee.uri());
    // The phones count as gateways by their address alone.
    let server = site.start(&format!("[server]\ntrusted = []\n{SHORT_TIMERS}{users}"));
    let _answering = callee.start(None);
    let dialling = caller.start(Some(&format!("sip:unit8@{}", server.node.sip)));
    if from_caller > 0 {
        callee.wait_for_tone(from_caller)
    } else {
        caller.wait_for_tone(from_callee)
    }
    dialling.signal("TERM");
    server.wait_until_empty();
}

#[test]
fn a_tone_goes_from_the_calling_phone_to_the_called() {
    tone_crosses(440, 0);
}

#[test]
fn a_tone_goes_from_the_called_phone_to_the_calling() {
    tone_crosses(0, 1000);
}

#[test]
fn a_phone_takes_a_clients_call_and_its_change_of_priority() -> Result {
    let site = Site::new();
    let (mut alice, phone) = (site.client("alice"), Phone::new(&site, 0, "4711", 440));
    let server = site.start(&format!("{SHORT_TIMERS}{}{}", user(&alice), radio_user(UNIT7, &phone.uri())));
    let baresip = phone.start(None);

    let list = format!(
        "<resource-lists xmlns='urn:ietf:params:xml:ns:resource-lists'>\
         <list><entry uri='{UNIT7}'/></list></resource-lists>"
    );
    let (sdp, info) = (alice.sdp(), mcptt_info(&[("session-type", "private")]));
    let invite = alice.service_request("INVITE", "originating");
    let mut call = alice.call(&invite.bodies(&[
        (SDP, &sdp),
        (MCPTT_INFO, &info),
        ("application/resource-lists+xml", &list),
    ]))?;
    assert_eq!(alice.floor(Kind::Taken)?.talker(), Some(UNIT7));

    let info = mcptt_info(&[("emergency-ind", "true"), ("alert-ind", "false")]);
    let upgrade = alice.within(&mut call, "INVITE").with("Resource-Priority", "mcpttp.15");
    alice.call(&upgrade.bodies(&[(SDP, &sdp), (MCPTT_INFO, &info)]))?;
    wait_for_states(&server, [2, 1, 1]);
    wait_until("baresip to accept the re-INVITE", || {
        let trace = baresip.log();
        let since = trace.split_once("Priority: emergency").map_or("", |(_, since)| since);
        since.contains("SIP/2.0 200") && since.contains("ACK sip:")
    });
    alice.hang_up(call)?;
    server.wait_until_empty();
    Ok(())
}
