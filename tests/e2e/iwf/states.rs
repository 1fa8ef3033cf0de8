//! SIPp is the controlling function. The gateway sets the pace, so each state lasts until it is read.

use super::*;

#[test]
fn sipp_takes_a_call_through_every_step_of_the_reinvite() -> Result {
    for transport in [Transport::Udp, Transport::Tcp] {
        let site = Site::new();
        let mut gateway = site.client("4711");
        let unit7 = radio_user(UNIT7, &format!("sip:4711@{}", gateway.address()));
        let server = site.start(&format!("[server]\nroles = ['iwf']\n{SHORT_TIMERS}{unit7}"));
        let sipp = site.sipp("iwf-controlling", transport, site.address(20), 1).call(server.node.sip);

        let invite = gateway.receive("INVITE")?;
        gateway.send(&gateway.response(&invite, "180 Ringing"))?;
        wait_for_states(&server, [1, 1, 1]);
        let mut call = gateway.answer_to(&invite)?;
        gateway.receive("ACK")?;

        for (told, states) in [("emergency", [2, 1, 1]), ("normal", [1, 1, 3]), ("normal", [1, 1, 1])] {
            if told == "normal" {
                let upgrade = gateway.within(&mut call, "INVITE").with("Priority", "emergency");
                gateway.call(&upgrade.bodies(&[(SDP, &gateway.sdp())]))?;
            }
            assert_eq!(gateway.answer()?.opening.header("Priority"), told);
            gateway.receive("ACK")?;
            wait_for_states(&server, states);
        }
        gateway.hang_up(call)?;
        sipp.passes();
        server.wait_until_empty();
    }
    Ok(())
}
