//! Call-back and private calls from SIPp to SIPp, through one server and through two.

use std::net::SocketAddr;

use crate::harness::*;

const CALLS: usize = 20;
/// SIPp takes a retransmission that crosses its response for an error, and a busy machine would
/// cause some. Its own are turned off with `-nr`.
const NO_RETRANSMISSIONS: &str = "[timers]\nt1 = '60s'\nt2 = '60s'\n";

#[derive(Clone, Copy)]
struct Phone {
    name: &'static str,
    address: SocketAddr,
    server: SocketAddr,
}

struct Network {
    servers: Vec<Server>,
    site: Site,
    transport: Transport,
    alice: Phone,
    bob: Phone,
}

impl Network {
    /// Alice may do everything but alert; Bob has no rights. With `split`, Bob is served by a
    /// second server, which controls nothing.
    fn start(transport: Transport, split: bool) -> Network {
        let site = Site::new();
        let alice = Phone { name: "alice", address: site.address(11), server: site.address(1) };
        let bob = Phone { name: "bob", address: site.address(12), server: site.address(1 + u8::from(split)) };
        let entry = |phone: Phone, place: &str, rights: &str| {
            format!("[[users]]\nid = 'sip:{}@{DOMAIN}'\n{place}\nrights = [{rights}]\n", phone.name)
        };
        let served =
            |phone: Phone, rights| entry(phone, &format!("route = '{transport}:{}'", phone.address), rights);
        let peer =
            |to: SocketAddr| format!("[[peers]]\nname = 'other'\nroute = 'udp:{to}'\ndomain = '{DOMAIN}'\n");
        let first = NO_RETRANSMISSIONS.to_owned()
            + &served(alice, "'private-call', 'call-back', 'emergency-call', 'cancel-emergency'");
        let servers = if split {
            vec![
                site.start(&[peer(bob.server), first, entry(bob, "peer = 'other'", "")].concat()),
                site.node(2).start(&format!(
                    "server.roles = ['participating']\n{NO_RETRANSMISSIONS}{}{}",
                    peer(alice.server),
                    served(bob, "")
                )),
            ]
        } else {
            vec![site.start(&(first + &served(bob, "")))]
        };
        Network { servers, site, transport, alice, bob }
    }

    fn sipp(&self, scenario: &str, at: Phone, other: Phone, calls: usize) -> Sipp {
        self.site
            .sipp(scenario, self.transport, at.address, calls)
            .args(["-nr"])
            .key("caller", at.name)
            .key("callee", other.name)
    }

    /// The outcome that the sender notes.
    fn send_call_back(&self, from: Phone, to: Phone, kind: &str, urgency: &str) -> String {
        let element = if kind.ends_with("request") { "request-type" } else { "response-type" };
        let sender = self.sipp("call-back-sender", from, to, 1).key("element", element).key("type", kind);
        let sender = sender.key("urgency", urgency).call(from.server);
        sender.passes();
        sender.notes().trim().into()
    }

    fn deliver_call_back(&self, from: Phone, to: Phone, kind: &str, urgency: &str) -> String {
        let receiver = self.sipp("call-back-receiver", to, from, 1).listen();
        let outcome = self.send_call_back(from, to, kind, urgency);
        receiver.passes();
        assert_eq!(receiver.notes().trim(), format!("{0} {0} {1} {kind}", from.name, to.name));
        outcome
    }
}

fn call_back(network: Network) {
    let Network { alice, bob, .. } = network;
    assert_eq!(network.deliver_call_back(alice, bob, "request", "high"), "200");
    assert_eq!(network.deliver_call_back(bob, alice, "response", "high"), "200");
    assert_eq!(network.deliver_call_back(alice, bob, "cancel-request", "high"), "200");
    assert_eq!(network.deliver_call_back(bob, alice, "cancel-response", "high"), "200");
    assert_eq!(network.deliver_call_back(alice, bob, "request", "low"), "486 110");
    assert_eq!(network.send_call_back(bob, alice, "request", "high"), "403 151");
    assert_eq!(network.send_call_back(bob, alice, "cancel-request", "high"), "403 152");
}

/// The calls overlap, and are all between the same two users.
fn private_calls(network: Network) {
    let Network { alice, bob, .. } = network;
    let callee = network.sipp("private-callee", bob, alice, CALLS).listen();
    network.sipp("private-caller", alice, bob, CALLS).call(alice.server).passes();
    callee.passes();
    network.servers.iter().for_each(|server| server.wait_for_metric("mcpttd_calls", &[], 0.0));

    // Each call was upgraded and then cancelled, and Bob answered both.
    let audit = r#"fan-out complete event="private emergency" user="sip:alice@mcptt.example" to="sip:bob@mcptt.example""#;
    let outcomes = |log: &str| log.matches("reached=1 unreached=0").count();
    let log = wait_for("the audit lines", || {
        Some(network.servers[0].log()).filter(|log| outcomes(log) == 2 * CALLS)
    });
    assert_eq!(log.matches(audit).count(), CALLS);
}

#[test]
fn call_back_on_one_server() {
    call_back(Network::start(Transport::Udp, false));
}

#[test]
fn call_back_across_two_servers() {
    call_back(Network::start(Transport::Udp, true));
}

#[test]
fn private_calls_on_one_server() {
    for transport in [Transport::Udp, Transport::Tcp] {
        private_calls(Network::start(transport, false));
    }
}

#[test]
fn private_calls_across_two_servers() {
    private_calls(Network::start(Transport::Udp, true));
}
