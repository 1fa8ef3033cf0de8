//! Media ports.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicU8, Ordering};

use mcpttd::internals::base::Transport;
use mcpttd::internals::runtime::{IoPath, Settings};

use crate::probe::Seen;
use crate::rig::*;

on_both_paths!(
    packets_of_up_to_two_kibibytes_arrive,
    a_released_port_sends_what_is_due_and_then_is_free,
    a_port_can_be_bound_again_at_once,
    a_burst_keeps_its_order_and_lets_sip_go_first,
);

/// Each rig has a loopback address of its own, so that fixed ports are free.
pub fn start(io: IoPath) -> (Rig, IpAddr) {
    static NEXT: AtomicU8 = AtomicU8::new(1);
    let media_address = [127, 77, std::process::id() as u8, NEXT.fetch_add(1, Ordering::Relaxed)].into();
    (Rig::start(Settings { media_address, ..settings(io, 1) }), media_address)
}

const PORT: u16 = 9100;

fn packets_of_up_to_two_kibibytes_arrive(io: IoPath) {
    let ((rig, ip), (peer, from)) = (start(io), udp_peer("127.0.0.1:0"));
    let _taken = UdpSocket::bind((ip, PORT + 1)).unwrap();
    assert_eq!(
        rig.on(FIRST, |probe| [PORT, PORT, PORT + 1].map(|port| probe.ports.bind(port))),
        [true, false, false]
    );
    let held = rig.hold(FIRST);
    peer.send_to(&[1; 2049], (ip, PORT)).unwrap();
    (0..40).for_each(|n| drop(peer.send_to(&[n; 2048], (ip, PORT))));
    drop(held);
    (0..40).for_each(|n| assert_eq!(rig.next(), Seen::Media(PORT, from, vec![n; 2048])));
    assert_eq!(rig.total(|c| c.media_oversized.get()), 1);
    peer.send_to(&[], (ip, PORT)).unwrap();
    assert_eq!(rig.next(), Seen::Media(PORT, from, Vec::new()), "a keep-alive");
}

fn a_released_port_sends_what_is_due_and_then_is_free(io: IoPath) {
    let ((rig, ip), (peer, to)) = (start(io), udp_peer("127.0.0.1:0"));
    rig.on(FIRST, move |probe| {
        assert!(probe.ports.bind(PORT));
        (0..200).for_each(|n| probe.send_media(PORT, to, &[n]));
        probe.ports.release(PORT);
    });
    (0..200).for_each(|n| assert_eq!(receive(&peer), (vec![n], (ip, PORT).into())));
    wait_until(|| rig.total(|c| c.media_ports.get()) == 0);
    // A child of another test may hold a copy of the socket between its fork and its exec.
    wait_until(|| UdpSocket::bind((ip, PORT)).is_ok());
}

fn a_port_can_be_bound_again_at_once(io: IoPath) {
    let ((rig, ip), (peer, from)) = (start(io), udp_peer("127.0.0.1:0"));
    rig.on(FIRST, |probe| {
        assert!(probe.ports.bind(PORT));
        probe.ports.release(PORT);
        assert!(probe.ports.bind(PORT));
    });
    rig.await_total(1, |c| c.media_ports.get());
    peer.send_to(b"speech", (ip, PORT)).unwrap();
    assert_eq!(rig.next(), Seen::Media(PORT, from, b"speech".to_vec()));
}

fn a_burst_keeps_its_order_and_lets_sip_go_first(io: IoPath) {
    let ((rig, _), (peer, to)) = (start(io), udp_peer("127.0.0.1:0"));
    let nowhere = SocketAddr::new(to.ip(), 0);
    rig.on(FIRST, move |probe| {
        assert!((0..100).all(|n| probe.ports.bind(PORT + n)));
        for n in 0..400u16 {
            // Lone packets and runs on one socket, and now and then one that fails.
            let port = PORT + if n % 10 < 3 { 0 } else { n % 100 };
            probe.send_media(port, to, &n.to_be_bytes());
            if n % 100 == 1 {
                probe.send_media(PORT, nowhere, b"lost");
                probe.send_media(PORT + 50, nowhere, b"lost");
            }
        }
        probe.send(flow(Transport::Udp, to), b"first", 1);
    });
    assert_eq!(receive(&peer).0, b"first");
    (0..400u16).for_each(|n| assert_eq!(receive(&peer).0, n.to_be_bytes()));
    rig.await_total(400, |c| c.media_out.get());
    rig.await_total(8, |c| c.media_send_errors.get());
    assert!(rig.total(|c| c.batches.get()) >= 3, "input is read between the slices");
}
