//! The media plane: how long the floor takes to get, and what forwarding costs beside a bare loop
//! that blocks in `recv` and then calls `sendmmsg` for the same listeners.

use std::thread;
use std::time::{Duration, Instant};

use mcpttd::wire::sip::Method;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::time::ClockId;

use crate::messages::{self, hear};
use crate::net::{BareLoop, Port, SERVER};
use crate::report::{Table, fixed, median, micros, percentile};
use crate::servers::{Cpu, Kind, Server, pin};
use crate::{Result, fanout};

const PATIENCE: Duration = Duration::from_secs(5);
const FLOOR_CYCLES: usize = 300;
const ROUNDS: usize = 5;
/// Sent between two emptyings of the listeners' sockets.
const BURST_PACKETS: u16 = 200;

// TS 24.380 8.2: RTCP APP packets without fields.
const FLOOR_REQUEST: &[u8] = b"\x80\xcc\x00\x02\x00\x00\x00\x01MCPT";
const FLOOR_RELEASE: &[u8] = b"\x84\xcc\x00\x02\x00\x00\x00\x01MCPT";
const GRANTED: u8 = 1;
const IDLE: u8 = 5;

pub fn measure() -> Result<Table> {
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;
    let columns = [
        "Server",
        "Members",
        "Grant p50 µs",
        "p99 µs",
        "µs CPU/packet",
        "Bare loop",
        "× bare",
        "OPTIONS in a burst, p99 µs",
    ];
    let mut table = Table::new("Floor control and speech on one worker", &columns, "× bare");
    for (kind, members) in
        Kind::OURS.into_iter().flat_map(|kind| [10, 100, 1000].map(|members| (kind, members)))
    {
        let mut rig = Rig::new(kind, members)?;
        let grants = (0..FLOOR_CYCLES).map(|_| rig.floor_cycle()).collect::<Result<Vec<_>>>()?;
        let rounds =
            (0..ROUNDS).map(|_| Ok((rig.our_cost()?, rig.bare_cost()?))).collect::<Result<Vec<_>>>()?;
        let (ours, bare): (Vec<_>, Vec<_>) = rounds.into_iter().unzip();
        let (ours, bare, options) = (median(&ours), median(&bare), percentile(&rig.signalling_delays()?, 99));
        let [p50, p99] = [50, 99].map(|percent| fixed(percentile(&grants, percent), 0));
        table.row(
            &[
                &kind.name(),
                &members,
                &p50,
                &p99,
                &fixed(ours, 2),
                &fixed(bare, 2),
                &fixed(ours / bare, 2),
                &fixed(options, 0),
            ],
            ours / bare,
        );
    }
    Ok(table)
}

/// The first member talks.
struct Rig {
    server: Server,
    signalling: Port,
    speech: Vec<Port>,
    floor: Vec<Port>,
    /// The server's speech and floor ports for the talker.
    ports: (u16, u16),
}

fn speech_packet(sequence: u16) -> Vec<u8> {
    [
        &[0x80, 97][..],
        &sequence.to_be_bytes(),
        &(u32::from(sequence) * 320).to_be_bytes(),
        &[0, 0, 0, 1],
        &[0x55; 33],
    ]
    .concat()
}

fn media_ports(body: &[u8]) -> Option<(u16, u16)> {
    let port = |media: &str| str::from_utf8(body).ok()?.split_once(media)?.1.split(' ').next()?.parse().ok();
    port("m=audio ").zip(port("m=application "))
}

impl Rig {
    fn new(kind: Kind, members: usize) -> Result<Rig> {
        let mut signalling = Port::bind(0)?;
        let server = Server::mcpttd(kind, &[Cpu::Server], &fanout::group(members, |_| signalling.number()))?;
        let bind_all = || (0..members).map(|_| Port::bind(0)).collect::<Result<Vec<_>>>();
        let (speech, floor, port, mut answers) = (bind_all()?, bind_all()?, signalling.number(), Vec::new());
        for n in 0..members {
            let invite = messages::join(
                port,
                n as u64,
                &format!("m{n}"),
                "fire",
                (speech[n].number(), floor[n].number()),
                false,
            );
            signalling.send_to(invite.as_bytes(), SERVER)?;
            while answers.len() == n && signalling.wait(PATIENCE)? {
                let mut acks = Vec::new();
                signalling.drain(|datagram| {
                    hear(datagram.bytes, |response| {
                        answers.extend(media_ports(response.body));
                        acks.push(response.follow_up(port, Method::Ack));
                    });
                })?;
                signalling.flush(&mut acks)?;
            }
        }
        let ports =
            *answers.first().filter(|_| answers.len() == members).ok_or("not every member could join")?;
        Ok(Rig { server, signalling, speech, floor, ports })
    }

    /// Sends a floor message and returns how long its answer took, in µs.
    fn ask(&mut self, message: &[u8], answer: u8) -> Result<f64> {
        self.floor[0].drain(|_| {})?;
        let (began, mut answered) = (Instant::now(), false);
        self.floor[0].send_to(message, self.ports.1)?;
        while !answered && began.elapsed() < PATIENCE {
            self.floor[0].receive(|datagram| answered |= datagram.bytes[0] & 0x0f == answer)?;
        }
        let time = micros(began.elapsed());
        // The other members' notifications follow.
        thread::sleep(Duration::from_micros(500 + 4 * self.floor.len() as u64));
        if answered { Ok(time) } else { Err("the floor server did not answer".into()) }
    }

    fn floor_cycle(&mut self) -> Result<f64> {
        let time = self.ask(FLOOR_REQUEST, GRANTED)?;
        self.ask(FLOOR_RELEASE, IDLE).and(Ok(time))
    }

    /// Talks to `port` with pauses, as a talker does, and checks that every listener got everything.
    fn talk(&mut self, port: u16, mut meanwhile: impl FnMut(&mut Port) -> Result<()>) -> Result<f64> {
        for sequence in 0..BURST_PACKETS {
            self.speech[0].send_to(&speech_packet(sequence), port)?;
            meanwhile(&mut self.signalling)?;
            thread::sleep(Duration::from_micros(300 + 3 * self.speech.len() as u64));
        }
        thread::sleep(Duration::from_millis(50));
        let mut buffer = [0; 128];
        for listener in &self.speech[1..] {
            listener.socket().set_read_timeout(Some(PATIENCE))?;
            (0..BURST_PACKETS).try_for_each(|_| listener.socket().recv(&mut buffer).map(drop))?;
        }
        Ok(f64::from(BURST_PACKETS) * (self.speech.len() - 1) as f64)
    }

    fn our_cost(&mut self) -> Result<f64> {
        self.ask(FLOOR_REQUEST, GRANTED)?;
        let before = self.server.cpu_time();
        let packets = self.talk(self.ports.0, |_| Ok(()))?;
        let cost = micros(self.server.cpu_time() - before) / packets;
        self.ask(FLOOR_RELEASE, IDLE).and(Ok(cost))
    }

    fn bare_cost(&mut self) -> Result<f64> {
        let (forwarder, packet) = (Port::bind(0)?, speech_packet(0));
        let listeners: Vec<_> = self.speech[1..].iter().map(Port::number).collect();
        forwarder.socket().set_read_timeout(Some(PATIENCE))?;
        let forward = || -> Result<Duration> {
            pin(Cpu::Server)?;
            let (mut bare, mut buffer) =
                (BareLoop::new(listeners.iter().map(|port| (*port, &packet[..]))), [0; 128]);
            let before = ClockId::CLOCK_THREAD_CPUTIME_ID.now()?;
            for _ in 0..BURST_PACKETS {
                forwarder.socket().recv(&mut buffer)?;
                bare.send(forwarder.socket())?;
            }
            Ok((ClockId::CLOCK_THREAD_CPUTIME_ID.now()? - before).into())
        };
        thread::scope(|scope| {
            let forwarding = scope.spawn(forward);
            let packets = self.talk(forwarder.number(), |_| Ok(()))?;
            Ok(micros(forwarding.join().expect("the forwarder does not panic")?) / packets)
        })
    }

    /// The round trip of an OPTIONS that arrives just behind a speech packet, in µs.
    fn signalling_delays(&mut self) -> Result<Vec<f64>> {
        let mut delays = Vec::new();
        self.ask(FLOOR_REQUEST, GRANTED)?;
        self.talk(self.ports.0, |signalling| {
            let began = Instant::now();
            signalling.send_to(
                messages::options(signalling.number(), delays.len() as u64 + 1).as_bytes(),
                SERVER,
            )?;
            while signalling.receive(|_| {})? == 0 && began.elapsed() < PATIENCE {}
            delays.push(micros(began.elapsed()));
            Ok(())
        })?;
        Ok(delays)
    }
}
