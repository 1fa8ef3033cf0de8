//! SIPp plays a client with a pre-established session, and the controlling function of its calls.

use crate::harness::Transport::{Tcp, Udp};
use crate::harness::*;

#[test]
fn a_session_carries_one_call_after_another() {
    for transport in [Udp, Tcp] {
        let site = Site::new();
        let [client, inviting, admitting] = [20, 21, 22].map(|host| site.address(host));
        // Nothing is retransmitted, however slow the machine: SIPp can take a repeat for the next message.
        let server = site.start(&format!(
            "server.roles = 'participating'
            timers = {{ t1 = '20s', t2 = '40s' }}
            [[peers]]
            name = 'east'
            route = '{transport}:{admitting}'
            domain = 'east.example'
            [[groups]]
            id = 'sip:harbour@east.example'
            peer = 'east'
            affiliated = 'sip:bob@mcptt.example'
            [[users]]
            id = 'sip:bob@mcptt.example'
            route = '{transport}:{client}'"
        ));
        let sipp = |role: &str, address| site.sipp(&format!("preestablished-{role}"), transport, address, 1);

        let admits = sipp("admits", admitting).listen();
        let bob = sipp("client", client).call(server.node.sip);
        wait_until("the session to be idle", || bob.notes().contains("idle"));
        assert_eq!(server.get("/v1/calls").json()[0]["kind"], "preestablished");
        sipp("invites", inviting).call(server.node.sip).passes();
        bob.passes();
        admits.passes();
        assert_eq!(server.metric("mcpttd_calls_started_total", &[]), 3.0, "the session and two calls");
        wait_until("the last call to end", || server.metric("mcpttd_calls", &[]) == 0.0);
    }
}
