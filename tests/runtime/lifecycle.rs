//! Starting, sleeping, failing and stopping.

use std::io::{ErrorKind, Write};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use mcpttd::internals::base::{CoreId, Lane, Transport};
use mcpttd::internals::runtime::*;

use crate::probe::{Probe, Seen};
use crate::rig::*;

on_both_paths!(
    workers_are_pinned,
    an_idle_worker_sleeps_until_its_deadline,
    a_panic_is_reported,
    a_stall_is_visible_while_it_lasts,
    stopping_flushes_and_frees_the_ports,
);

fn workers_are_pinned(io: IoPath) {
    let rig = Rig::start(settings(io, 2));
    for core in rig.handle.cores() {
        assert_eq!(rig.on(core, |_| allowed_cpus().unwrap()), [rig.handle.cpu(core)]);
        assert_eq!(rig.handle.io_path(core), io);
    }
}

fn an_idle_worker_sleeps_until_its_deadline(io: IoPath) {
    let rig = Rig::start(settings(io, 1));
    let sleep = || {
        let (before, due) =
            (rig.total(|c| c.batches.get()), rig.handle.clock().now + Duration::from_millis(200));
        rig.on(FIRST, move |probe| probe.wake_at = Some(due));
        assert_eq!(rig.next(), Seen::Woken(due));
        let batches = rig.total(|c| c.batches.get()) - before;
        assert!(batches < 12, "{batches} batches for one handoff and one timer");
    };
    sleep();
    let _connection = rig.connect();
    rig.await_total(1, |c| c.connections.get());
    sleep();
}

fn a_panic_is_reported(io: IoPath) {
    let rig = Rig::start(settings(io, 2));
    rig.handle.post(SECOND, Lane::Ordinary, Box::new(|_| panic!("planted"))).unwrap();
    let failure = Failure { core: SECOND, cause: "panic: planted".into() };
    assert_eq!(rig.handle.wait(), Err(failure.clone()));
    assert_eq!(
        (rig.handle.health(FIRST), rig.handle.health(SECOND)),
        (Health::Serving, Health::Failed(failure.clone()))
    );
    assert!(!rig.handle.is_healthy());
    assert_eq!(rig.handle.post(SECOND, Lane::Ordinary, Box::new(|_| {})), Err(PostError::Stopped));
    assert_eq!(rig.running.stop(), Err(failure));
}

fn a_stall_is_visible_while_it_lasts(io: IoPath) {
    let mut settings = settings(io, 1);
    (settings.limits.stall_timeout, settings.limits.queue_capacity) = (Duration::from_millis(50), 1);
    let rig = Rig::start(settings);
    let held = rig.hold(FIRST);
    wait_until(|| matches!(rig.handle.health(FIRST), Health::Stalled(_)));
    let post = || rig.handle.post(FIRST, Lane::Ordinary, Box::new(|_| {}));
    assert_eq!([post(), post()], [Ok(()), Err(PostError::Full)]);
    drop(held);
    wait_until(|| rig.handle.is_healthy());
}

fn stopping_flushes_and_frees_the_ports(io: IoPath) {
    let (rig, (peer, to)) = (Rig::start(settings(io, 2)), udp_peer("127.0.0.1:0"));
    let mut stream = rig.connect();
    stream.write_all(&message("hello")).unwrap();
    expect_bytes(&mut stream, &message("hello"));
    let (core, Seen::Sip(connection, _)) = rig.next_on_core() else { panic!("no message") };

    let last_words = move |probe: &mut Probe| {
        probe.send(flow(Transport::Udp, to), b"bye", 1);
        probe.send(connection, &message("bye"), 2);
    };
    rig.handle.post(core, Lane::Ordinary, Box::new(last_words)).unwrap();
    assert_eq!((rig.running.stop(), rig.handle.wait()), (Ok(()), Ok(())));
    assert_eq!(receive(&peer).0, b"bye");
    expect_bytes(&mut stream, &message("bye"));
    expect_end(&mut stream);
    Rig::start(Settings { listeners: rig.handle.listeners().to_vec(), ..settings(io, 2) });
}

#[test]
fn udp_and_tcp_get_the_same_free_port() {
    let runtime = Runtime::bind(settings(IoPath::Epoll, 2)).unwrap();
    let [udp, tcp] = runtime.listeners() else { panic!("two listeners were asked for") };
    assert_ne!(udp.address.port(), 0);
    assert_eq!([udp.advertised, tcp.address, tcp.advertised], [udp.address; 3]);
}

#[test]
fn a_second_server_on_the_same_port_is_refused() {
    let first = Runtime::bind(settings(IoPath::Epoll, 2)).unwrap();
    for &listener in first.listeners() {
        let second = Runtime::bind(Settings { listeners: vec![listener], ..settings(IoPath::Epoll, 2) });
        let Err(StartError::Listen { cause, .. }) = second else { panic!("{listener:?} was shared") };
        assert_eq!(cause.kind(), ErrorKind::AddrInUse);
    }
}

#[test]
fn a_port_that_a_killed_server_still_holds_is_waited_for() {
    let (holder, address) = udp_peer("127.0.0.78:0");
    let listeners = vec![listener(Transport::Udp, &address.to_string())];
    let mut settings = Settings { listeners, ..settings(IoPath::Epoll, 2) };
    settings.limits.bind_timeout = PATIENCE;
    let starting = thread::spawn(|| Runtime::bind(settings).map(|runtime| runtime.listeners()[0].address));
    // Without the wait it would have given up by now.
    thread::sleep(Duration::from_millis(100));
    drop(holder);
    assert_eq!(starting.join().unwrap().unwrap(), address);
}

#[test]
fn of_two_servers_that_start_together_only_one_gets_the_port() {
    for _ in 0..50 {
        // No other test uses this address, so the port stays free.
        let address = udp_peer("127.0.0.77:0").1.to_string();
        let settings =
            Settings { listeners: vec![listener(Transport::Udp, &address)], ..settings(IoPath::Epoll, 2) };
        let together = Arc::new(Barrier::new(2));
        let servers =
            [(settings.clone(), together.clone()), (settings, together)].map(|(settings, together)| {
                thread::spawn(move || {
                    together.wait();
                    Runtime::bind(settings).ok()
                })
            });
        assert_eq!(servers.map(|server| server.join().unwrap()).iter().flatten().count(), 1);
    }
}

#[test]
fn what_keeps_a_worker_from_starting_is_named() {
    let error = |settings| Rig::try_start(settings).err().unwrap().to_string();
    let sound = || settings(IoPath::Epoll, 1);
    assert!(error(Settings { cpus: vec![sound().cpus[0], 5000], ..sound() }).contains("CPU 5000"));
    assert!(
        error(Settings { listeners: vec![listener(Transport::Tls, "127.0.0.1:0")], ..sound() })
            .contains("certificate")
    );

    let started = Runtime::bind(sound()).unwrap().start(|_, _| -> Probe { panic!("planted") });
    assert!(matches!(started.err(), Some(StartError::Panicked(CoreId(0)))));
}

#[test]
fn where_io_uring_is_blocked_auto_falls_back_and_an_explicit_choice_says_why() {
    for (errno, advice) in [(libc::EPERM, "seccomp"), (libc::ENOMEM, "memlock")] {
        let confined = move || {
            fail_io_uring_setup(errno);
            let error = Rig::try_start(settings(IoPath::Uring, 2)).err().unwrap().to_string();
            assert!(error.contains(advice), "{error}");

            let (rig, (peer, _)) =
                (Rig::start(Settings { io: None, ..settings(IoPath::Uring, 2) }), udp_peer("127.0.0.1:0"));
            assert_eq!([FIRST, SECOND].map(|core| rig.handle.io_path(core)), [IoPath::Epoll; 2]);
            peer.send_to(b"served", rig.address).unwrap();
            assert_eq!(receive(&peer).0, b"served");
        };
        thread::spawn(confined).join().unwrap();
    }
}

/// Does what a container's profile does, to this thread and those that it starts.
#[allow(unsafe_code)]
fn fail_io_uring_setup(errno: i32) {
    let step =
        |code: u32, skip_if_false, k| libc::sock_filter { code: code as u16, jt: 0, jf: skip_if_false, k };
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, 1, libc::SYS_io_uring_setup as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ERRNO | errno as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the program outlives the call, which copies it.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1usize, 0usize, 0usize, 0usize), 0);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as usize, &program), 0);
    }
}
