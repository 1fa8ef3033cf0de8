//! What it costs to hand work from one core to another.

use std::hint::black_box;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant as Stopwatch};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use mcpttd::internals::base::*;
use mcpttd::internals::runtime::{Backlog, IoPath, Queues, Runtime, Settings, allowed_cpus};

const BATCH: u64 = 64;

/// The queues alone, on one thread: with room for the whole batch, and with most of it held back.
fn queues(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("handoff/queues");
    group.throughput(Throughput::Elements(BATCH));
    for (name, capacity) in [("roomy", 4096), ("full", 8)] {
        let (queues, mut backlog) = (Queues::new(2, capacity), Backlog::new(2, 4096));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                for item in 0..BATCH {
                    backlog.post(&queues, CoreId(1), Lane::Ordinary, black_box(item));
                }
                for item in 0..BATCH {
                    if queues.is_empty(CoreId(1)) {
                        backlog.retry(&queues, |_| {});
                    }
                    assert_eq!(queues.pop(CoreId(1)), Some(item));
                }
            });
        });
    }
}

/// Crosses between the two cores `left` more times, and then says where it ended.
struct Ball {
    left: u64,
    ended: Sender<CoreId>,
}

struct Player {
    core: CoreId,
    sip: SipOutbox,
    media: MediaOutbox,
    handoffs: Vec<Posted<Ball>>,
}

impl Engine for Player {
    type Handoff = Ball;

    fn handle(&mut self, _: Clock, input: Input<'_, Ball>) {
        let Input::Handoff(Ball { left, ended }) = input else { return };
        let Some(left) = left.checked_sub(1) else { return ended.send(self.core).unwrap() };
        self.handoffs.push(Posted {
            to: CoreId(1 - self.core.0),
            lane: Lane::Ordinary,
            handoff: Ball { left, ended },
        });
    }

    fn poll(&mut self, _: Clock, _: Load) -> Option<Instant> {
        None
    }

    fn outputs(&mut self) -> Outputs<'_, Ball> {
        Outputs { sip: &mut self.sip, media: &mut self.media, handoffs: &mut self.handoffs }
    }
}

/// Between two real workers, a handoff at a time, so that each has to wake its receiver.
fn round_trips(criterion: &mut Criterion) {
    for io in [IoPath::Uring, IoPath::Epoll] {
        let cpus = allowed_cpus().unwrap().into_iter().cycle().take(2).collect();
        let mut settings = Settings { io: Some(io), ..Settings::new(Vec::new(), cpus) };
        // A rally is dense input, yet nothing more can gather while it waits.
        settings.tuning.batch_wait = Duration::ZERO;
        let player = |core, _| Player {
            core,
            sip: Default::default(),
            media: Default::default(),
            handoffs: Vec::new(),
        };
        let Ok(running) =
            Runtime::bind(settings).unwrap().start(player).inspect_err(|error| eprintln!("skipped: {error}"))
        else {
            continue;
        };
        criterion.bench_function(&format!("handoff/round_trip/{}", io.name()), |bencher| {
            bencher.iter_custom(|trips| {
                let ((ended, end), start) = (mpsc::channel(), Stopwatch::now());
                running.handle().post(CoreId(0), Lane::Ordinary, Ball { left: 2 * trips, ended }).unwrap();
                assert_eq!(end.recv(), Ok(CoreId(0)));
                start.elapsed()
            });
        });
    }
}

criterion_group!(benches, queues, round_trips);
criterion_main!(benches);
