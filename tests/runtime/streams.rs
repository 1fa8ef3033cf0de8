//! SIP over TCP, when all goes well.

use std::io::{BufReader, Read, Write};
use std::net::{Shutdown, TcpListener};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use mcpttd::internals::base::{CoreId, Transport::Tcp};
use mcpttd::internals::runtime::{IoPath, Settings};

use crate::probe::Seen;
use crate::rig::*;

on_both_paths!(
    reads_may_split_anywhere_and_pings_count_only_between_messages,
    a_peer_that_has_finished_writing_still_gets_its_answer,
    another_core_can_answer_on_the_connection,
    ten_thousand_requests_share_one_new_connection,
    a_closed_connection_is_replaced,
    datagrams_do_not_starve_a_stream,
    a_flood_of_keep_alives_does_not_starve_datagrams,
);

fn reads_may_split_anywhere_and_pings_count_only_between_messages(io: IoPath) {
    let rig = Rig::start(settings(io, 1));
    let (mut stream, first, second) = (rig.connect(), message("\r\n\r\n"), message("second"));
    for byte in [&first[..], b"\r\n\r\n"].concat() {
        stream.write_all(&[byte]).unwrap();
        thread::sleep(Duration::from_millis(1));
    }
    assert_eq!(rig.next_sip().1, first);
    // The pong does not wait for the engine, so it may overtake the echo.
    let mut answers = vec![0; first.len() + 2];
    stream.read_exact(&mut answers).unwrap();
    assert!([[&first[..], b"\r\n"].concat(), [b"\r\n", &first[..]].concat()].contains(&answers));

    stream.write_all(&second.repeat(1000)).unwrap();
    expect_bytes(&mut stream, &second.repeat(1000));
}

fn a_peer_that_has_finished_writing_still_gets_its_answer(io: IoPath) {
    let address = if has_ipv6() { "[::1]:0" } else { "127.0.0.1:0" };
    let rig = Rig::start(Settings { listeners: vec![listener(Tcp, address)], ..settings(io, 1) });
    let mut stream = rig.connect();
    stream.write_all(&message("last")).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    expect_bytes(&mut stream, &message("last"));
    expect_end(&mut stream);
    let flow = rig.next_sip().0;
    assert_eq!(
        (flow.peer, rig.next()),
        (stream.local_addr().unwrap(), Seen::Closed(flow.connection.unwrap()))
    );
    wait_until(|| rig.total(|c| c.connections.get()) == 0);
}

fn another_core_can_answer_on_the_connection(io: IoPath) {
    let rig = Rig::start(settings(io, 2));
    let mut stream = rig.connect();
    stream.write_all(&message("request")).unwrap();
    expect_bytes(&mut stream, &message("request"));
    let flow = rig.next_sip().0;
    rig.on(CoreId(1 - flow.connection.unwrap().core.0), move |probe| probe.send(flow, &message("answer"), 1));
    expect_bytes(&mut stream, &message("answer"));
}

fn ten_thousand_requests_share_one_new_connection(io: IoPath) {
    let (rig, peer) = (Rig::start(settings(io, 1)), TcpListener::bind("127.0.0.1:0").unwrap());
    let (to, request) = (peer.local_addr().unwrap(), |n: u64| message(&format!("{n:2000}")));
    rig.on(FIRST, move |probe| (0..10_000).for_each(|n| probe.send(flow(Tcp, to), &request(n), n)));
    let mut stream = BufReader::new(patient(peer.accept().unwrap().0));
    (0..10_000).for_each(|n| expect_bytes(&mut stream, &request(n)));
    rig.await_total(10_000, |c| c.stream_messages_out.get());
    assert_eq!(rig.total(|c| c.connections_opened.get()), 1);
}

fn a_closed_connection_is_replaced(io: IoPath) {
    let (rig, peer) = (Rig::start(settings(io, 1)), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut flow = flow(Tcp, peer.local_addr().unwrap());
    for _ in 0..2 {
        rig.on(FIRST, move |probe| probe.send(flow, &message("hello"), 1));
        expect_bytes(&mut patient(peer.accept().unwrap().0), &message("hello"));
        let Seen::Closed(connection) = rig.next() else { panic!("the peer has closed") };
        assert_ne!(flow.connection.replace(connection), Some(connection));
    }
}

fn datagrams_do_not_starve_a_stream(io: IoPath) {
    let (rig, (peer, _), done) =
        (Rig::start(settings(io, 1)), udp_peer("127.0.0.1:0"), AtomicBool::new(false));
    let (mut stream, address) = (rig.connect(), rig.address);
    thread::scope(|scope| {
        let flood = scope.spawn(|| {
            wait_until(|| {
                (0..100).for_each(|_| drop(peer.send_to(b"flood", address)));
                (0..100).for_each(|_| drop(receive(&peer)));
                done.load(Relaxed)
            });
        });
        for _ in 0..5 {
            // Long enough for the streams to count as quiet.
            thread::sleep(Duration::from_millis(40));
            stream.write_all(&message("through")).unwrap();
            expect_bytes(&mut stream, &message("through"));
        }
        done.store(true, Relaxed);
        flood.join().unwrap();
    });
}

fn a_flood_of_keep_alives_does_not_starve_datagrams(io: IoPath) {
    let (rig, (peer, _)) = (Rig::start(settings(io, 1)), udp_peer("127.0.0.1:0"));
    let (mut stream, pings) = (rig.connect(), b"\r\n".repeat(1 << 16));
    let other_end = stream.try_clone().unwrap();
    thread::scope(|scope| {
        let flood = scope.spawn(move || (0..2000).try_for_each(|_| stream.write_all(&pings)));
        expect_bytes(&mut &other_end, b"\r\n");
        peer.send_to(b"served", rig.address).unwrap();
        assert_eq!(receive(&peer).0, b"served");
        other_end.shutdown(Shutdown::Both).unwrap();
        assert!(flood.join().unwrap().is_err(), "the datagram had to wait for the end of the flood");
    });
}
