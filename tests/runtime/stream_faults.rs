//! SIP over TCP, when peers misbehave or the host runs short.

use std::fs::File;
use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::thread;
use std::time::Duration;

use mcpttd::internals::base::{ConnectionId, Flow, Transport::Tcp};
use mcpttd::internals::runtime::{IoPath, Limits, Settings};
use socket2::{Domain, SockRef, Socket, Type};

use crate::probe::Seen;
use crate::rig::*;

on_both_paths!(
    a_refused_connection_is_reported_to_the_sending_core,
    connecting_takes_bounded_time,
    a_reset_in_mid_message_ends_only_that_connection,
    the_head_of_a_bad_message_is_answered_before_closing,
    a_slow_message_is_cut_off,
    only_an_unused_untrusted_connection_is_idle,
    a_source_has_only_its_share_of_connections,
    a_peer_that_does_not_read_fails_its_messages,
    accepting_pauses_while_no_descriptor_is_left,
);

const SHORT: Duration = Duration::from_millis(100);

fn with_limits(io: IoPath, change: impl FnOnce(&mut Limits)) -> Rig {
    let mut settings = settings(io, 2);
    change(&mut settings.limits);
    Rig::start(settings)
}

/// Bound, and not yet listening.
fn bound_socket() -> (Socket, SocketAddr) {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let address = socket.local_addr().unwrap().as_socket().unwrap();
    (socket, address)
}

#[track_caller]
fn expect_echo(stream: &mut TcpStream) {
    stream.write_all(&message("echo")).unwrap();
    expect_bytes(stream, &message("echo"));
}

fn a_refused_connection_is_reported_to_the_sending_core(io: IoPath) {
    let (rig, (_closed, to)) = (Rig::start(settings(io, 2)), bound_socket());
    for connection in [None, Some(ConnectionId { core: SECOND, serial: 99 })] {
        rig.on(FIRST, move |probe| probe.send(Flow { connection, ..flow(Tcp, to) }, &message("lost"), 7));
        let seen = [rig.next_on_core(), rig.next_on_core()];
        assert!(seen.contains(&(FIRST, Seen::SendFailed(7))), "{seen:?}");
    }
    assert_eq!(rig.total(|c| c.send_errors.get()), 2);
}

fn connecting_takes_bounded_time(io: IoPath) {
    let (rig, (peer, to)) = (with_limits(io, |limits| limits.connect_timeout = SHORT), bound_socket());
    // A listener whose queue is full ignores a SYN.
    peer.listen(0).unwrap();
    let _queued: Vec<_> = (0..8).map_while(|_| TcpStream::connect_timeout(&to, SHORT).ok()).collect();
    rig.on(FIRST, move |probe| probe.send(flow(Tcp, to), &message("lost"), 7));
    assert_eq!(rig.next(), Seen::SendFailed(7));
}

fn a_reset_in_mid_message_ends_only_that_connection(io: IoPath) {
    let rig = Rig::start(settings(io, 1));
    let (mut broken, mut sound) = (rig.connect(), rig.connect());
    expect_echo(&mut broken);
    let connection = rig.next_sip().0.connection.unwrap();
    broken.write_all(&message("never finished")[..55]).unwrap();
    SockRef::from(&broken).set_linger(Some(Duration::ZERO)).unwrap();
    drop(broken);
    assert_eq!((rig.next(), rig.total(|c| c.connections_failed.get())), (Seen::Closed(connection), 1));
    expect_echo(&mut sound);
}

fn the_head_of_a_bad_message_is_answered_before_closing(io: IoPath) {
    let rig = with_limits(io, |limits| limits.message_bytes = 1000);
    let head = |field: &str| format!("MESSAGE sip:a@127.0.0.1 SIP/2.0\r\n{field}\r\n\r\n");
    let fields = ["Content-Length: many", "Subject: no length", "Content-Length: 2000", "l: 99999999"];
    let endless = head(&format!("Subject: {:2000}", ""));
    let cases =
        fields.map(|field| (head(field), head(field))).into_iter().chain([(endless[..1000].into(), endless)]);
    let streams: Vec<_> = cases
        .map(|(passed_on, sent)| {
            let mut stream = rig.connect();
            stream.write_all(format!("{sent}{:30000}", "").as_bytes()).unwrap();
            (stream, passed_on)
        })
        .collect();
    for (mut stream, passed_on) in streams {
        expect_bytes(&mut stream, passed_on.as_bytes());
        expect_end(&mut stream);
    }
    assert_eq!(rig.total(|c| c.connections_failed.get()), 5);
}

fn a_slow_message_is_cut_off(io: IoPath) {
    let rig = with_limits(io, |limits| limits.message_timeout = SHORT);
    let mut stream = rig.connect();
    // Each byte comes in good time, and the message never does.
    wait_until(|| stream.write_all(b"M").is_err());
    assert!(matches!(rig.next(), Seen::Closed(_)));
}

fn only_an_unused_untrusted_connection_is_idle(io: IoPath) {
    let mut settings = Settings { trusted: vec!["127.0.0.9/32".parse().unwrap()], ..settings(io, 1) };
    settings.limits.idle_timeout = 10 * SHORT;
    let rig = Rig::start(settings);
    let trusted = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    trusted.bind(&SocketAddr::from(([127, 0, 0, 9], 0)).into()).unwrap();
    trusted.connect(&rig.address.into()).unwrap();
    let mut written_to = rig.connect();
    expect_echo(&mut written_to);
    let flow = rig.next_sip().0;

    let mut idle = rig.connect();
    wait_until(|| {
        rig.on(FIRST, move |probe| probe.send(flow, b"\r\n", 1));
        expect_bytes(&mut written_to, b"\r\n");
        rig.total(|c| c.connections_failed.get()) > 0
    });
    expect_end(&mut idle);
    expect_echo(&mut written_to);
    expect_echo(&mut patient(trusted.into()));
}

fn a_source_has_only_its_share_of_connections(io: IoPath) {
    let rig = with_limits(io, |limits| limits.connections_per_source = 4);
    let mut admitted: Vec<_> = (0..4).map(|_| rig.connect()).collect();
    admitted.iter_mut().for_each(expect_echo);
    expect_end(&mut rig.connect());
    assert_eq!(rig.total(|c| c.connections_refused.get()), 1);

    admitted.clear();
    wait_until(|| rig.total(|c| c.connections.get()) == 0);
    expect_echo(&mut rig.connect());
}

fn a_peer_that_does_not_read_fails_its_messages(io: IoPath) {
    let rig =
        with_limits(io, |limits| (limits.write_backlog_bytes, limits.message_timeout) = (1000 << 15, SHORT));
    let peer = TcpListener::bind("127.0.0.1:0").unwrap();
    let to = peer.local_addr().unwrap();
    rig.on(FIRST, move |probe| (0..1002).for_each(|n| probe.send(flow(Tcp, to), &[0; 1 << 15], n)));
    assert_eq!([rig.next(), rig.next()], [1000, 1001].map(Seen::SendFailed), "beyond the backlog");

    let stuck: Vec<_> =
        std::iter::repeat_with(|| rig.next()).take_while(|seen| !matches!(seen, Seen::Closed(_))).collect();
    let sent = rig.total(|c| c.stream_messages_out.get());
    assert!(sent < 1000);
    assert_eq!(stuck, (sent..1000).map(Seen::SendFailed).collect::<Vec<_>>());
}

/// Descriptors belong to the whole process, so the test runs itself in a child with few of them.
fn accepting_pauses_while_no_descriptor_is_left(io: IoPath) {
    const IN_CHILD: &str = "MCPTTD_TEST_FEW_FILES";
    if std::env::var_os(IN_CHILD).is_none() {
        let test = format!("stream_faults::accepting_pauses_while_no_descriptor_is_left::{}", io.name());
        let mut child = Command::new("sh");
        child
            .args(["-c", r#"ulimit -n 128 && exec "$0" --exact "$1""#])
            .arg(std::env::current_exe().unwrap());
        let report = String::from_utf8(child.arg(test).env(IN_CHILD, "1").output().unwrap().stdout).unwrap();
        return assert!(report.contains(" 1 passed"), "{report}");
    }
    let (rig, (peer, _), (client, _)) =
        (Rig::start(settings(io, 1)), udp_peer("127.0.0.1:0"), bound_socket());
    let hoard: Vec<_> = std::iter::from_fn(|| File::open("/dev/null").ok()).collect();
    client.connect(&rig.address.into()).unwrap();
    wait_until(|| rig.total(|c| c.accept_errors.get()) > 0);
    thread::sleep(3 * SHORT);
    assert!(rig.total(|c| c.batches.get()) < 200, "the worker spins");
    peer.send_to(b"served", rig.address).unwrap();
    assert_eq!(receive(&peer).0, b"served");
    assert!(!rig.on(FIRST, |probe| probe.ports.bind(9100)));

    drop(hoard);
    expect_echo(&mut patient(client.into()));
}
