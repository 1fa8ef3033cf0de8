//! Faults of the network and the host. Alice and Bob have a call throughout, and must not notice.

use std::io::Write;
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;

use mcpttd::internals::floor::Kind;
use socket2::SockRef;

use crate::harness::*;

struct Scene {
    alice: Client,
    bob: Client,
    /// Alice's and Bob's.
    calls: [Dialog; 2],
    server: Server,
    site: Site,
    bursts: u8,
}

#[derive(Default)]
struct Setup {
    /// Where Carol is said to be, if not where she is.
    carols_route: Option<&'static str>,
    /// More keys for `[timers]`.
    timers: &'static str,
    wrapper: &'static [&'static str],
}

/// Carol, the third affiliated member, belongs to the test. Afterwards Alice and Bob talk and hang up.
fn play(setup: Setup, fault: impl Fn(&mut Scene, Client) -> Result + Sync) -> Result {
    on_both_io_paths(|io| {
        let site = Site::new();
        let [mut alice, mut bob, carol] = ["alice", "bob", "carol"].map(|name| site.client(name));
        let route = setup.carols_route.map_or(carol.route(), String::from);
        let config = [
            format!("server.io = '{io}'\nfloor.t1 = '5m'\n{SHORT_TIMERS}{}\n", setup.timers),
            user(&alice),
            user(&bob),
            user(&carol).replace(&carol.route(), &route),
            group(FIRE, &[&alice, &bob, &carol]),
        ];
        let server = Node { wrapper: setup.wrapper.into(), ..site.node(1) }.start(&config.concat());
        let calls = [join(&mut alice)?, join(&mut bob)?];
        let mut scene = Scene { alice, bob, calls, server, site, bursts: 0 };

        fault(&mut scene, carol)?;
        scene.talk()?;
        assert_eq!(scene.server.get("/healthz").status, 200);
        let [alices, bobs] = scene.calls;
        scene.alice.hang_up(alices)?;
        scene.bob.hang_up(bobs)
    })
}

fn join(client: &mut Client) -> Result<Dialog> {
    let invite = client.join(FIRE, &[]);
    client.call(&invite)
}

impl Scene {
    fn talk(&mut self) -> Result {
        self.bursts += 1;
        self.alice.send_floor(Kind::Request)?;
        self.alice.floor(Kind::Granted)?;
        let burst = self.alice.burst(self.bursts, 10);
        self.alice.talk(&burst)?;
        self.bob.hear(&burst)
    }

    /// Alice's emergency reaches Bob, and the operator is shown that it did not reach Carol.
    fn emergency_misses_only_carol(&mut self) -> Result {
        let reinvite = self.alice.indicate(&mut self.calls[0], FIRE, &[("emergency-ind", "true")]);
        self.alice.call(&reinvite)?;
        assert_eq!(self.bob.answer()?.opening.info("emergency-ind"), Some("true"));
        self.server.wait_for_metric("mcpttd_members_unreached_total", &[], 1.0);
        assert!(self.server.wait_for_log("member not reached").contains("sip:carol@"));
        Ok(())
    }

    #[track_caller]
    fn wait_for_some(&self, metric: &str) {
        wait_until(metric, || self.server.metric(metric, &[]) > 0.0);
    }

    /// The soft limit of the running server.
    fn limit_open_files(&self, limit: u32) -> Result {
        let options = [format!("--pid={}", self.server.id()), format!("--nofile={limit}:")];
        assert!(program("prlimit").args(options).status()?.success());
        Ok(())
    }

    fn connect(&self) -> Result<TcpStream> {
        Ok(TcpStream::connect(self.server.node.sip)?)
    }
}

#[test]
fn a_participant_that_vanishes_is_dropped_and_reported() -> Result {
    play(Setup::default(), |scene, mut carol| {
        // Her sockets stay open, so that nothing but her silence gives her away.
        join(&mut carol)?;
        scene.emergency_misses_only_carol()?;
        scene.wait_for_some("mcpttd_transaction_timeouts_total");
        let participants = scene.server.get("/v1/groups").json()[0]["participants"].take();
        assert_eq!(participants, serde_json::json!([scene.alice.id, scene.bob.id]));
        Ok(())
    })
}

#[test]
fn a_closed_port_costs_only_its_own_member() -> Result {
    play(Setup::default(), |scene, carol| {
        drop(carol);
        scene.emergency_misses_only_carol()?;
        scene.wait_for_some("mcpttd_icmp_errors_total");
        Ok(())
    })
}

/// The kernel refuses to send to loopback's broadcast address from a socket without SO_BROADCAST.
#[test]
fn a_send_that_fails_costs_only_its_own_member() -> Result {
    play(Setup { carols_route: Some("udp:127.255.255.255:15060"), ..Setup::default() }, |scene, _| {
        scene.emergency_misses_only_carol()?;
        scene.wait_for_some("mcpttd_send_errors_total");
        Ok(())
    })
}

#[test]
fn a_reset_in_mid_message_starts_no_call_and_the_next_connection_does() -> Result {
    play(Setup::default(), |scene, mut carol| {
        carol.server = Flow::Tcp(scene.server.node.sip);
        let invite = carol.join(FIRE, &[]).to_bytes();
        for (number, cut) in [(1, 20), (2, invite.len() / 2), (3, invite.len() - 1)] {
            let mut stream = scene.connect()?;
            stream.write_all(&invite[..cut])?;
            scene.server.wait_for_metric("mcpttd_connections_opened_total", &[], number.into());
            SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
            drop(stream);
            scene.server.wait_for_metric("mcpttd_connections", &[], 0.0);
        }
        assert_eq!(scene.server.metric("mcpttd_stream_messages_in_total", &[]), 0.0);
        let call = join(&mut carol)?;
        carol.hang_up(call)
    })
}

/// The server's sends to it come up short, and then block.
#[test]
fn a_peer_that_stops_reading_loses_its_connection() -> Result {
    play(Setup { timers: "tcp_message = '2s'", ..Setup::default() }, |scene, mut carol| {
        carol.server = Flow::Tcp(scene.server.node.sip);
        let mut stream = scene.connect()?;
        stream.set_write_timeout(Some(Duration::from_secs(30)))?;
        scene.wait_for_some("mcpttd_connections_opened_total");
        // A response repeats the Call-ID. Together these are more than any socket buffers hold.
        for number in 0..2000 {
            let options = carol.request("OPTIONS", &format!("sip:{DOMAIN}"));
            let options = options.set("Call-ID", format!("{number:08000}"));
            if stream.write_all(&options.to_bytes()).is_err() {
                break;
            }
        }
        scene.talk()?;
        scene.server.wait_for_metric("mcpttd_connections", &[], 0.0);
        let [asked, answered] =
            ["in", "out"].map(|way| scene.server.metric(&format!("mcpttd_stream_messages_{way}_total"), &[]));
        assert!(0.0 < answered && answered < asked, "{answered} of {asked} requests were answered");
        Ok(())
    })
}

#[test]
fn a_receive_buffer_that_overflows_is_counted_and_drains() -> Result {
    play(Setup::default(), |scene, mut carol| {
        let flood = UdpSocket::bind((scene.site.ip(20), 0))?;
        scene.server.signal("STOP");
        for _ in 0..600 {
            flood.send_to(&[0; 60_000], scene.server.node.sip)?;
        }
        scene.server.signal("CONT");
        scene.wait_for_some("mcpttd_kernel_drops_total");
        // While the buffer is still full, a request may be lost or turned away.
        carol.patience = Duration::from_secs(5);
        wait_for("a new call to be admitted", || join(&mut carol).ok());
        Ok(())
    })
}

#[test]
fn a_flood_of_connections_leaves_descriptors_for_media_and_the_operator() -> Result {
    play(Setup { wrapper: &["prlimit", "--nofile=256"], ..Setup::default() }, |scene, mut carol| {
        let _flood = (0..300).map(|_| scene.connect()).collect::<Result<Vec<_>>>()?;
        let count = |outcome| scene.server.metric(&format!("mcpttd_connections_{outcome}_total"), &[]);
        wait_until("each connection to be opened or refused", || count("opened") + count("refused") >= 300.0);
        assert!(count("refused") > 0.0);
        assert_eq!(scene.server.metric("mcpttd_accept_errors_total", &[]), 0.0);
        let call = join(&mut carol)?;
        carol.hang_up(call)
    })
}

#[test]
fn without_descriptors_calls_go_on_and_new_connections_wait() -> Result {
    play(Setup { wrapper: &["prlimit", "--nofile=1024"], ..Setup::default() }, |scene, mut carol| {
        scene.limit_open_files(3)?;
        let _waiting = (0..32).map(|_| scene.connect()).collect::<Result<Vec<_>>>()?;
        carol.server = Flow::Tcp(scene.server.node.sip);
        let options = carol.request("OPTIONS", &format!("sip:{DOMAIN}"));
        carol.send(&options)?;
        scene.talk()?;

        scene.limit_open_files(1024)?;
        assert_eq!(carol.final_response(&options)?.status(), Some(200));
        scene.wait_for_some("mcpttd_accept_errors_total");
        let call = join(&mut carol)?;
        carol.hang_up(call)
    })
}
