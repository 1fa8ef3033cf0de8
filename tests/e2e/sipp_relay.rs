//! SIPp plays both ends of the calls that the participating function relays.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use crate::harness::Transport::{Tcp, Udp};
use crate::harness::*;

const CALLS: usize = 40;

/// Nothing is retransmitted, however slow the machine: SIPp can take a repeat for the next message.
const LONG_TIMERS: &str = "[timers]\nt1 = '20s'\nt2 = '40s'\n";

/// A server between a peer's controlling function and Bob's client.
struct Relay {
    server: Server,
    transport: Transport,
    focus: SocketAddr,
    client: SocketAddr,
    site: Site,
}

impl Relay {
    fn start(transport: Transport, settings: &str) -> Relay {
        let site = Site::new();
        let addresses = [1, 20, 21].map(|host| site.address(host));
        Relay::start_at(site, addresses, transport, settings)
    }

    fn start_at(
        site: Site,
        [sip, focus, client]: [SocketAddr; 3],
        transport: Transport,
        settings: &str,
    ) -> Relay {
        let server = Node { sip, ..site.node(1) }.start(&format!(
            "server.roles = 'participating'
            media.anchor = false
            {settings}
            [[peers]]
            name = 'east'
            route = '{transport}:{focus}'
            domain = 'east.example'
            [[groups]]
            id = 'sip:harbour@east.example'
            peer = 'east'
            affiliated = 'sip:bob@mcptt.example'
            [[users]]
            id = 'sip:bob@mcptt.example'
            public_identity = 'sip:bob@ims.example'
            route = '{transport}:{client}'
            {ALL_RIGHTS}
            [[users]]
            id = 'sip:unbound@mcptt.example'
            [[users]]
            id = 'sip:barred@mcptt.example'
            route = '{transport}:{client}'
            chat_group_calls = false"
        ));
        Relay { server, transport, focus, client, site }
    }

    /// A scenario is played where its name says.
    fn sipp(&self, scenario: &str, calls: usize) -> Sipp {
        let address = if scenario.starts_with("client") { self.client } else { self.focus };
        self.site.sipp(scenario, self.transport, address, calls)
    }

    /// Option -nr keeps SIPp from retransmitting, as [`LONG_TIMERS`] does the server.
    fn play(&self, caller: &str, callee: &str) {
        let callee = self.sipp(callee, CALLS).args(["-nr"]).listen();
        self.sipp(caller, CALLS).args(["-nr"]).call(self.server.node.sip).passes();
        callee.passes();
    }

    /// Sends an INVITE for each line of `cases`, which are those of `refused.xml`, from `source`.
    /// Gives each case's status, warning number and Retry-After.
    fn refusals(&self, source: SocketAddr, cases: &[String]) -> BTreeMap<String, [String; 3]> {
        let file = self.site.write("cases.csv", format!("SEQUENTIAL\n{}\n", cases.join("\n")));
        let sipp = self.site.sipp("refused", self.transport, source, cases.len());
        let sipp = sipp.args(["-inf".as_ref(), file.as_os_str()]).call(self.server.node.sip);
        sipp.passes();
        let outcome = |line: &str| {
            let mut fields = line.split('|').map(String::from);
            (fields.next().unwrap(), [(); 3].map(|()| fields.next().unwrap()))
        };
        sipp.notes().lines().map(outcome).collect()
    }
}

fn calls_go_each_way(transport: Transport) -> Result {
    on_both_io_paths(|io| {
        let relay = Relay::start(transport, &format!("server.io = '{io}'\n{LONG_TIMERS}"));
        relay.play("focus-invites", "client-answers");

        // All came from one address and port. By chance alone, a worker gets none once in 2^39 runs.
        let started = relay.server.samples("mcpttd_calls_started_total");
        assert_eq!(relay.server.metric("mcpttd_calls_started_total", &[]), CALLS as f64, "{started:?}");
        for worker in 0..two_cpus().len() {
            let share = relay.server.metric("mcpttd_calls_started_total", &[("worker", &worker.to_string())]);
            assert!(share > 0.0, "{started:?}");
        }

        relay.play("client-joins", "focus-admits");
        relay.play("focus-cancels", "client-rings");
        relay.server.wait_for_metric("mcpttd_calls", &[], 0.0);
        Ok(())
    })
}

#[test]
fn set_up_reinvite_cancel_and_bye_over_udp() -> Result {
    calls_go_each_way(Udp)
}

#[test]
fn set_up_reinvite_cancel_and_bye_over_tcp() -> Result {
    calls_go_each_way(Tcp)
}

#[test]
fn a_call_is_relayed_over_ipv6() {
    let site = Site::new();
    let addresses = [0, 1, 2].map(|index| site.ipv6_address(index));
    if std::net::UdpSocket::bind((addresses[0].ip(), 0)).is_err() {
        return eprintln!("skipped: this host has no IPv6 loopback address");
    }
    Relay::start_at(site, addresses, Udp, LONG_TIMERS).play("focus-invites", "client-answers");
}

const FROM_FOCUS: &str = "terminating;sip:controlling@east.example";
const FOR_BOB: &str = "isfocus;sip:bob@mcptt.example;AMR-WB/16000";
const TO_HARBOUR: &str = "audio;sip:harbour@east.example;AMR-WB/16000";

fn each_refusal(transport: Transport) -> Result {
    on_both_io_paths(|io| {
        let site = Site::new();
        let addresses = [1, 20, 21].map(|host| site.address(host));
        let settings = format!("server.io = '{io}'\nserver.trusted = '{}'\n{SHORT_TIMERS}", site.ip(20));
        let relay = Relay::start_at(site, addresses, transport, &settings);
        let from_bob = "originating;sip:bob@ims.example";
        let cases = [
            // TS 24.379 10.1.2.3.1.3.
            ("no isfocus", FROM_FOCUS, "audio;sip:bob@mcptt.example;AMR-WB/16000", "403", "104"),
            ("unknown callee", FROM_FOCUS, "isfocus;sip:nobody@mcptt.example;AMR-WB/16000", "404", ""),
            ("no binding", FROM_FOCUS, "isfocus;sip:unbound@mcptt.example;AMR-WB/16000", "404", ""),
            ("declined by the client", FROM_FOCUS, FOR_BOB, "480", "110"),
            // TS 24.379 10.1.2.3.1.1.
            ("unknown caller", "originating;sip:nobody@ims.example", TO_HARBOUR, "404", "141"),
            ("no chat calls", "originating;sip:barred@mcptt.example", TO_HARBOUR, "403", "108"),
            ("no AMR-WB", from_bob, "audio;sip:harbour@east.example;PCMU/8000", "488", ""),
            ("unknown group", from_bob, "audio;sip:nothing@mcptt.example;AMR-WB/16000", "404", "142"),
            // RFC 3261 8.2.2.1 and 21.4.1.
            ("unknown service", "nothing;sip:controlling@east.example", FOR_BOB, "404", ""),
            ("malformed XML", FROM_FOCUS, "isfocus;<unclosed>;AMR-WB/16000", "400", ""),
        ];
        let client = relay.sipp("client-declines", 1).listen();
        let lines = cases.map(|(name, sender, request, ..)| format!("{name};{sender};{request}"));
        let expected =
            cases.map(|(name, .., status, warning)| (name.into(), [status, warning, ""].map(String::from)));
        assert_eq!(relay.refusals(relay.focus, &lines), BTreeMap::from(expected));
        client.passes();

        let stranger = relay.refusals(relay.site.address(22), &[format!("untrusted;{FROM_FOCUS};{FOR_BOB}")]);
        assert_eq!(stranger["untrusted"][0], "403");
        relay.server.wait_until_empty();
        Ok(())
    })
}

#[test]
fn each_refusal_over_udp() -> Result {
    each_refusal(Udp)
}

#[test]
fn each_refusal_over_tcp() -> Result {
    each_refusal(Tcp)
}

/// TS 24.379 10.1.2.3.1.3 step 1 and its note.
#[test]
fn a_full_server_asks_to_retry_and_still_admits_an_emergency() -> Result {
    [Udp, Tcp].into_iter().try_for_each(|transport| {
        on_both_io_paths(|io| {
            let site = Site::new();
            let [mut east, mut bob] = ["east", "bob"].map(|name| site.client(name));
            let addresses = [site.address(1), site.address(20), bob.address()];
            let relay = Relay::start_at(
                site,
                addresses,
                transport,
                &format!("server.io = '{io}'\nlimits.max_calls = 1\n{LONG_TIMERS}"),
            );
            let mut call_bob = |emergency| {
                let info = mcptt_info(&[("mcptt-request-uri", &bob.id), ("emergency-ind", emergency)]);
                let invite =
                    east.service_request("INVITE", "terminating").set("Contact", east.contact() + ";isfocus");
                let invite = invite.bodies(&[(SDP, &east.sdp()), (MCPTT_INFO, &info)]);
                east.send(&invite)?;
                bob.answer()?;
                east.connected(&invite)
            };
            call_bob("false")?;
            let [status, _, retry_after] =
                &relay.refusals(relay.focus, &[format!("full;{FROM_FOCUS};{FOR_BOB}")])["full"];
            assert!(status == "500" && !retry_after.is_empty(), "{status} with Retry-After {retry_after:?}");
            call_bob("true").map(drop)
        })
    })
}

#[test]
fn nothing_is_left_after_a_tenth_of_all_packets_was_lost() -> Result {
    on_both_io_paths(|io| {
        let (relay, calls) = (Relay::start(Udp, &format!("server.io = '{io}'\n{SHORT_TIMERS}")), 200);
        let lossy = ["-lost", "10", "-max_invite_retrans", "12", "-max_non_invite_retrans", "12"];
        let _client = relay.sipp("client-answers", calls).args(lossy).args(["-d", "60000"]).listen();
        relay
            .sipp("focus-invites", calls)
            .args(lossy)
            .args(["-T2", "500"])
            .call(relay.server.node.sip)
            .passes();
        assert_eq!(relay.server.metric("mcpttd_calls_started_total", &[]), calls as f64);
        assert!(relay.server.metric("mcpttd_retransmissions_sent_total", &[]) > 0.0, "nothing was lost");
        relay.server.wait_until_empty();
        Ok(())
    })
}
