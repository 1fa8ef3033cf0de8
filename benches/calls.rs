//! Whole calls through a shard, with no I/O, and the tables and writers under them.

#[allow(dead_code, reason = "the system benchmark uses the rest")]
#[path = "system/messages.rs"]
mod messages;

mod net {
    pub const FOCUS: u16 = 16071;
    pub const CLIENT: u16 = 16072;
}

use std::collections::VecDeque;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{self, Duration, SystemTime};

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mcpttd::internals::base::{
    Clock, CoreId, Engine, Flow, Input, Instant, ListenerId, Load, MediaPorts, Random, Slab, Transport, Wheel,
};
use mcpttd::internals::directory::Directory;
use mcpttd::internals::runtime::{Allocator, keep_freed_blocks};
use mcpttd::internals::shard::{Node, Shard};
use mcpttd::wire::sip::Method;
use messages::{NO_BODY, Relayed, hear};
use net::{CLIENT, FOCUS};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

struct AnyPort;

impl MediaPorts for AnyPort {
    fn bind(&mut self, _: u16) -> bool {
        true
    }

    fn release(&mut self, _: u16) {}
}

/// Shards on a virtual clock, and the real time that has been spent inside them.
struct Rig {
    shards: Vec<Shard>,
    handoffs: usize,
    clock: Clock,
    spent: Duration,
}

impl Rig {
    /// Serves `bob`, and a group of `m0`, `m1` and so on.
    fn new(cores: u16, members: usize) -> Rig {
        let ids: Vec<_> = (0..members).map(|n| format!("sip:m{n}@mcptt.example")).collect();
        let user = |id: &str| {
            format!("[[users]]\nid = '{id}'\nroute = 'udp:127.0.0.1:{CLIENT}'\nrights = ['emergency-call']\n")
        };
        let text = format!(
            "[server]\ndomain = 'mcptt.example'\nlisten = ['udp:127.0.0.1:5060']\nudp_max_request = 4096\n[media]\nanchor = false\n\
             [[groups]]\nid = 'sip:fire@mcptt.example'\nmembers = {ids:?}\naffiliated = {ids:?}\n{}",
            ids.iter().map(|id| user(id)).chain([user("sip:bob@mcptt.example")]).collect::<String>()
        );
        let node = Node::new(
            Arc::new(Directory::from_toml(&text).unwrap()),
            cores.into(),
            Random::from_number(1),
            None,
        );
        let clock = Clock { now: Instant::ORIGIN, wall: SystemTime::UNIX_EPOCH };
        let shards = (0..cores).map(|core| node.shard(CoreId(core), Box::new(AnyPort), 10_000)).collect();
        Rig { shards, handoffs: 0, clock, spent: Duration::ZERO }
    }

    /// Gives the first shard a message, as one source address would, and `sent` each that follows.
    fn feed(&mut self, port: u16, message: &str, mut sent: impl FnMut(&[u8])) {
        let flow = Flow {
            transport: Transport::Udp,
            listener: ListenerId(0),
            peer: ([127, 0, 0, 1], port).into(),
            connection: None,
        };
        self.clock.now += Duration::from_micros(10);
        let mut turns = VecDeque::from([(0, Some(Input::Sip { flow, bytes: message.as_bytes() }))]);
        while let Some((core, input)) = turns.pop_front() {
            let (shard, began) = (&mut self.shards[core], time::Instant::now());
            input.into_iter().for_each(|input| shard.handle(self.clock, input));
            let deadline = shard.poll(self.clock, Load::default());
            self.spent += began.elapsed();
            let outputs = shard.outputs();
            outputs
                .sip
                .transmits
                .iter()
                .for_each(|transmit| sent(&outputs.sip.bytes[transmit.range.clone()]));
            outputs.sip.clear();
            outputs.media.clear();
            self.handoffs += outputs.handoffs.len();
            turns.extend(
                outputs.handoffs.drain(..).map(|post| (post.to.index(), Some(Input::Handoff(post.handoff)))),
            );
            turns.extend(deadline.filter(|deadline| *deadline <= self.clock.now).map(|_| (core, None)));
        }
    }

    fn relay(&mut self, messages: &Relayed, call: u64) {
        let answer = |invite: messages::Heard<'_>| invite.response("200 OK", &messages.answer);
        let ok = self.exchange(FOCUS, &messages.invite(call, false), (0, Method::Invite), answer);
        let [ack, bye] = self.exchange(CLIENT, &ok, (200, Method::Invite), |ok| {
            [Method::Ack, Method::Bye].map(|method| ok.follow_up(FOCUS, method))
        });
        self.exchange(FOCUS, &ack, (0, Method::Ack), |_| ());
        let ok = self.exchange(FOCUS, &bye, (0, Method::Bye), |bye| bye.response("200 OK", NO_BODY));
        self.exchange(CLIENT, &ok, (200, Method::Bye), |_| ());
    }

    /// Declares an emergency, and returns the INVITEs to the other members.
    fn declare(&mut self, members: usize) -> Vec<Vec<u8>> {
        let (emergency, mut sent) =
            (messages::join(CLIENT, 1, "m0", "fire", (16084, 16086), true), Vec::new());
        self.feed(CLIENT, &emergency, |bytes| {
            sent.extend(bytes.starts_with(b"INVITE").then(|| bytes.to_vec()))
        });
        assert_eq!(sent.len(), members);
        sent
    }

    /// For a message that is answered or passed on by exactly one.
    fn exchange<R>(
        &mut self,
        port: u16,
        message: &str,
        expected: (u16, Method),
        read: impl Fn(messages::Heard<'_>) -> R,
    ) -> R {
        let mut results = Vec::new();
        self.feed(port, message, |bytes| {
            results.push(hear(bytes, |heard| ((heard.status, heard.method), read(heard))))
        });
        assert_eq!(results.iter().map(|(kind, _)| *kind).collect::<Vec<_>>(), [expected]);
        results.remove(0).1
    }
}

fn relayed_call(criterion: &mut Criterion) {
    let (mut rig, messages, mut call) = (Rig::new(1, 0), Relayed::default(), 0);
    criterion.bench_function("relayed call", |bencher| {
        bencher.iter_custom(|calls| {
            for _ in 0..calls {
                call += 1;
                rig.relay(&messages, call);
            }
            std::mem::take(&mut rig.spent)
        });
    });
}

/// The response writer with little else around it.
fn options(criterion: &mut Criterion) {
    let (mut rig, mut number) = (Rig::new(1, 0), 0);
    criterion.bench_function("answer OPTIONS", |bencher| {
        bencher.iter_custom(|requests| {
            for _ in 0..requests {
                number += 1;
                rig.exchange(FOCUS, &messages::options(FOCUS, number), (200, Method::Options), |_| ());
            }
            std::mem::take(&mut rig.spent)
        });
    });
}

fn fan_out(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("emergency fan-out");
    for members in [100, 1000, 10_000] {
        let once = || {
            let mut rig = Rig::new(1, members + 1);
            rig.declare(members);
            rig.spent
        };
        group.throughput(Throughput::Elements(members as u64)).sample_size(10);
        group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(500));
        group.bench_function(BenchmarkId::from_parameter(members), |bencher| {
            bencher.iter_custom(|times| (0..times).map(|_| once()).sum())
        });
    }
}

/// Counts for the capacity model. Nothing here is timed.
fn handoffs(_: &mut Criterion) {
    const EACH: usize = 1000;
    let messages = Relayed::default();
    for cores in [2, 8, 64] {
        let mut rig = Rig::new(cores, EACH + 1);
        (2..2 + EACH as u64).for_each(|call| rig.relay(&messages, call));
        let relayed = std::mem::take(&mut rig.handoffs) as f64 / EACH as f64;
        let invites = rig.declare(EACH);
        let announced = std::mem::take(&mut rig.handoffs);
        for invite in invites {
            let ok = hear(&invite, |invite| invite.response("200 OK", &messages.answer));
            rig.exchange(CLIENT, &ok, (0, Method::Ack), |_| ());
        }
        let answered = rig.handoffs as f64 / EACH as f64;
        println!(
            "handoffs on {cores} cores: {relayed:.2} a relayed call, {announced} an emergency for {EACH}, {answered:.2} a member's answer"
        );
    }
}

fn tables(criterion: &mut Criterion) {
    for size in [1000, 1_000_000] {
        let (mut slab, mut wheel, mut random) =
            (Slab::<u64>::default(), Wheel::default(), Random::from_number(1));
        let mut keys: Vec<_> = (0..size).map(|n| slab.insert(n)).collect();
        let mut timers: Vec<_> =
            (0..size).map(|n| Some(wheel.start(Instant::ORIGIN + Duration::from_millis(n), ()))).collect();
        criterion.bench_function(&format!("replace a table entry/{size}"), |bencher| {
            bencher.iter(|| {
                let key = &mut keys[random.below(size) as usize];
                let value = slab.remove(*key).expect("the key is live");
                *key = slab.insert(black_box(value));
            });
        });
        criterion.bench_function(&format!("restart a timer/{size}"), |bencher| {
            bencher.iter(|| {
                wheel.restart(
                    &mut timers[random.below(size) as usize],
                    Instant::ORIGIN + Duration::from_secs(32),
                    (),
                )
            });
        });
        assert_eq!((slab.len() as u64, wheel.len() as u64), (size, size));
    }
}

/// The allocator is to be as a worker has it.
fn prepare(_: &mut Criterion) {
    keep_freed_blocks();
}

criterion_group!(benches, prepare, relayed_call, options, fan_out, handoffs, tables);
criterion_main!(benches);
