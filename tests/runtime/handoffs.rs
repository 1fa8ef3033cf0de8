//! Work that crosses from one core to another.

use std::sync::mpsc::{self, Sender};

use mcpttd::internals::base::{CoreId, Lane};
use mcpttd::internals::runtime::IoPath;

use crate::probe::{Probe, Seen};
use crate::rig::*;

on_both_paths!(
    full_queues_delay_work_in_order_and_drop_only_datagrams,
    a_full_backlog_stops_sip_input_until_it_clears,
    no_wake_up_is_lost,
);

fn with_tiny_queues(io: IoPath) -> Rig {
    let mut settings = settings(io, 2);
    (settings.limits.queue_capacity, settings.limits.handoff_backlog) = (4, 100);
    settings.tuning.standing_queue = std::time::Duration::ZERO;
    Rig::start(settings)
}

fn post_marks(rig: &Rig, from: CoreId, lane: Lane, marks: std::ops::Range<usize>) {
    let to = CoreId(1 - from.0);
    rig.on(from, move |probe| {
        marks.for_each(|n| probe.post(to, lane, move |other| other.report(Seen::Mark(n))))
    });
}

fn full_queues_delay_work_in_order_and_drop_only_datagrams(io: IoPath) {
    let rig = with_tiny_queues(io);
    let held = rig.hold(SECOND);
    post_marks(&rig, FIRST, Lane::Datagram, 200..230);
    post_marks(&rig, FIRST, Lane::Ordinary, 100..130);
    post_marks(&rig, FIRST, Lane::Emergency, 0..30);
    rig.await_total(52, |c| c.handoff_backlog.get());
    assert_eq!((rig.total(|c| c.handoffs_dropped.get()), rig.handle.queue_depth(SECOND)), (26, 12));
    wait_until(|| rig.on(FIRST, |probe| probe.peak_load.fill_percent) >= 52);
    drop(held);

    let mark = |_| if let Seen::Mark(n) = rig.next() { n } else { panic!("not a mark") };
    let mut marks: Vec<_> = (0..64).map(mark).collect();
    assert_eq!(marks[..4], [0, 1, 2, 3], "emergencies are first");
    marks.sort_by_key(|n| n / 100);
    assert_eq!(marks, (0..30).chain(100..130).chain(200..204).collect::<Vec<_>>());
}

fn a_full_backlog_stops_sip_input_until_it_clears(io: IoPath) {
    let (rig, (peer, _)) = (with_tiny_queues(io), udp_peer("127.0.0.1:0"));
    peer.send_to(b"which core?", rig.address).unwrap();
    let receiver = rig.next_on_core().0;
    let held = rig.hold(CoreId(1 - receiver.0));
    post_marks(&rig, receiver, Lane::Ordinary, 0..104);
    rig.await_total(100, |c| c.handoff_backlog.get());
    peer.send_to(b"shed", rig.address).unwrap();
    rig.await_total(1, |c| c.datagrams_shed.get());

    drop(held);
    (0..104).for_each(|n| assert_eq!(rig.next(), Seen::Mark(n)));
    peer.send_to(b"served", rig.address).unwrap();
    assert_eq!(rig.next_sip().1, b"served");
}

/// Each core falls asleep just as the other rings: first in its driver, then in tokio.
fn no_wake_up_is_lost(io: IoPath) {
    fn bounce(probe: &mut Probe, left: u32, done: Sender<()>) {
        match left {
            0 => done.send(()).unwrap(),
            _ => probe
                .post(CoreId(1 - probe.core.0), Lane::Ordinary, move |other| bounce(other, left - 1, done)),
        }
    }
    let rig = Rig::start(settings(io, 2));
    let rally = || {
        let (done, finished) = mpsc::channel();
        rig.on(FIRST, |probe| bounce(probe, 2000, done));
        finished.recv_timeout(PATIENCE).expect("a core slept through its doorbell");
    };
    rally();
    let _connections: Vec<_> = (0..32).map(|_| rig.connect()).collect();
    rig.await_total(32, |c| c.connections.get());
    rally();
}
