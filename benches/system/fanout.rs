//! Emergency fan-out: from the caller's INVITE to the last member's, beside a bare loop that sends
//! the very same datagrams. Both end at the kernel's arrival stamp of the last one.

use std::fmt::Write;
use std::thread;
use std::time::{Duration, SystemTime};

use mcpttd::wire::sip::Method;

use crate::Result;
use crate::generator::{Generator, Pace, Plan};
use crate::messages::{self, NO_BODY, hear};
use crate::net::{BareLoop, Port, SERVER};
use crate::report::{Table, fixed, median, micros};
use crate::servers::{Cpu, Kind, Server, pin};

const ROUNDS: u64 = 7;
/// Between them these sockets hold a whole fan-out, so nobody reads while it is timed.
const MEMBER_PORTS: usize = 16;
const RELAY_RATE: f64 = 10_000.0;

/// Users `m0`, `m1` and so on, all affiliated to the group `fire`.
pub fn group(members: usize, port_of: impl Fn(usize) -> u16) -> String {
    let (mut text, ids) =
        (String::new(), (0..members).map(|n| format!("sip:m{n}@mcptt.example")).collect::<Vec<_>>());
    for (n, id) in ids.iter().enumerate() {
        _ = writeln!(
            text,
            "[[users]]\nid = '{id}'\nroute = 'udp:127.0.0.1:{}'\nrights = ['emergency-call']",
            port_of(n)
        );
    }
    text + &format!("[[groups]]\nid = 'sip:fire@mcptt.example'\nmembers = {ids:?}\naffiliated = {ids:?}\n")
}

pub fn measure() -> Result<Table> {
    let columns = [
        "Server",
        "Members",
        "Relay calls/s",
        "First ms",
        "Median ms",
        "µs/member",
        "Bare loop ms",
        "× bare",
    ];
    let mut table =
        Table::new("Emergency fan-out on one worker, INVITE in to last INVITE out", &columns, "× bare");
    let loaded = [(Kind::Uring, 1000, RELAY_RATE), (Kind::Uring, 10_000, RELAY_RATE)];
    let idle =
        Kind::OURS.into_iter().flat_map(|kind| [100, 1000, 10_000].map(|members| (kind, members, 0.0)));
    for (kind, members, rate) in idle.chain(loaded) {
        let (ours, bare) = Rig::new(kind, members)?.rounds(rate)?;
        let (first, ours, bare) = (ours[0], median(&ours), median(&bare));
        let [first_ms, ours_ms, bare_ms] = [first, ours, bare].map(|micros| fixed(micros / 1e3, 2));
        table.row(
            &[
                &kind.name(),
                &members,
                &rate,
                &first_ms,
                &ours_ms,
                &fixed(ours / members as f64, 2),
                &bare_ms,
                &fixed(ours / bare, 2),
            ],
            ours / bare,
        );
    }
    Ok(table)
}

/// A datagram, and the port that it went to.
type Sent = (u16, Vec<u8>);

struct Rig {
    _server: Server,
    members: usize,
    caller: Port,
    ports: Vec<Port>,
}

impl Rig {
    fn new(kind: Kind, members: usize) -> Result<Rig> {
        let (caller, ports) =
            (Port::bind(0)?, (0..MEMBER_PORTS).map(|_| Port::stamped()).collect::<Result<Vec<_>>>()?);
        let users =
            group(members + 1, |n| if n == 0 { caller.number() } else { ports[n % MEMBER_PORTS].number() });
        // Each emergency expires by itself, to make way for the next.
        let server = Server::mcpttd(
            kind,
            &[Cpu::Server],
            &(users + "[timers]\ntng2 = '400ms'\n[log]\nlevel = 'error'\n"),
        )?;
        Ok(Rig { _server: server, members, caller, ports })
    }

    /// Our times and the bare loop's, in µs.
    fn rounds(mut self, relay_rate: f64) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut ours, mut bare, mut generator) = (Vec::new(), Vec::new(), Generator::new()?);
        for round in 1..=ROUNDS {
            let plan = Plan {
                duration: Duration::from_millis(if relay_rate > 0.0 { 200 } else { 0 }),
                ..Plan::seconds(Pace::PerSecond(relay_rate), 0)
            };
            let (began, load) = thread::scope(|scope| {
                let load = scope.spawn(|| generator.run(plan));
                thread::sleep(Duration::from_millis(50));
                let invite =
                    messages::join(self.caller.number(), 1 << 32 | round, "m0", "fire", (16084, 16086), true);
                let began = SystemTime::now();
                let sent = self.caller.send_to(invite.as_bytes(), SERVER);
                thread::sleep(Duration::from_millis(380));
                (began, sent.and(load.join().expect("the generator does not panic")))
            });
            if load?.failed > 0 {
                return Err("a relayed call failed during the fan-out".into());
            }
            let (time, datagrams) = self.collect(began)?;
            ours.push(time);
            self.wind_down(&datagrams)?;
            bare.push(self.bare_loop(&datagrams)?);
        }
        Ok((ours, bare))
    }

    /// The time until the last datagram arrived, and all of them in the order of their arrival.
    fn collect(&mut self, began: SystemTime) -> Result<(f64, Vec<Sent>)> {
        let mut arrivals = Vec::new();
        for port in &mut self.ports {
            let number = port.number();
            port.drain(|datagram| arrivals.push((datagram.arrived, number, datagram.bytes.to_vec())))?;
        }
        if arrivals.len() != self.members {
            return Err(format!(
                "{} of {} INVITEs arrived; is net.core.rmem_max 4 MiB?",
                arrivals.len(),
                self.members
            )
            .into());
        }
        arrivals.sort();
        let last = arrivals.last().and_then(|(arrived, ..)| *arrived).ok_or("no arrival stamps")?;
        Ok((
            micros(last.duration_since(began)?),
            arrivals.into_iter().map(|(_, port, bytes)| (port, bytes)).collect(),
        ))
    }

    fn bare_loop(&mut self, datagrams: &[Sent]) -> Result<f64> {
        let mut bare = BareLoop::new(datagrams.iter().map(|(port, bytes)| (*port, &bytes[..])));
        pin(Cpu::Server)?;
        let began = SystemTime::now();
        bare.send(self.caller.socket())?;
        pin(Cpu::Load)?;
        Ok(self.collect(began)?.0)
    }

    /// The members decline and the caller leaves; then all that the expiry brings is answered.
    fn wind_down(&mut self, invites: &[Sent]) -> Result<()> {
        let reply = |bytes: &[u8], port: u16| {
            hear(bytes, |heard| match (heard.status, heard.method) {
                (0, Method::Invite) => vec![heard.response("486 Busy Here", NO_BODY)],
                (0, Method::Message) => vec![heard.response("200 OK", NO_BODY)],
                (200, Method::Invite) => {
                    vec![heard.follow_up(port, Method::Ack), heard.follow_up(port, Method::Bye)]
                }
                _ => Vec::new(),
            })
        };
        let mut replies: Vec<_> = invites.iter().flat_map(|(port, bytes)| reply(bytes, *port)).collect();
        let mut quiet_turns = 0;
        while quiet_turns < 700 {
            let mut heard = 0;
            for port in self.ports.iter_mut().chain([&mut self.caller]) {
                let number = port.number();
                heard += port.drain(|datagram| replies.extend(reply(datagram.bytes, number)))?;
            }
            quiet_turns = if heard + replies.len() == 0 { quiet_turns + 1 } else { 0 };
            self.caller.flush(&mut replies.split_off(replies.len().saturating_sub(128)))?;
            thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}
