//! SIP over UDP.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::time::Duration;

use mcpttd::internals::base::{CoreId, Flow, Lane, ListenerId, Transport::Udp};
use mcpttd::internals::runtime::{IoPath, Settings};

use crate::probe::{Probe, Seen};
use crate::rig::*;

on_both_paths!(
    the_largest_datagram_arrives_whole,
    sources_spread_over_the_workers,
    a_wildcard_listener_answers_from_the_address_asked,
    a_closed_port_is_reported_and_costs_other_peers_nothing,
    a_send_that_fails_is_reported_and_the_next_goes,
    a_burst_beyond_the_receive_buffers_loses_nothing,
    overflow_shows_as_load_and_as_kernel_drops,
    dense_traffic_keeps_its_order_and_boundaries,
    host_names_are_resolved,
);

fn on_address(io: IoPath, workers: usize, address: &str) -> Rig {
    Rig::start(Settings { listeners: vec![listener(Udp, address)], ..settings(io, workers) })
}

fn loopbacks() -> Vec<&'static str> {
    ["127.0.0.1:0"].into_iter().chain(has_ipv6().then_some("[::1]:0")).collect()
}

fn the_largest_datagram_arrives_whole(io: IoPath) {
    for (address, size) in loopbacks().into_iter().zip([65_507, 65_527]) {
        let (rig, (peer, from)) = (on_address(io, 1, address), udp_peer(address));
        let bytes: Vec<u8> = (0..size).map(|n| (n % 251) as u8).collect();
        peer.send_to(&bytes, rig.address).unwrap();
        assert!(rig.next() == Seen::Sip(flow(Udp, from), bytes.clone()));
        assert!(receive(&peer) == (bytes, rig.address));
    }
}

fn sources_spread_over_the_workers(io: IoPath) {
    let rig = Rig::start(settings(io, 2));
    let peers: Vec<_> = (0..64).map(|_| udp_peer("127.0.0.1:0").0).collect();
    let core_for = |peer: &std::net::UdpSocket| {
        peer.send_to(b"hello", rig.address).unwrap();
        assert_eq!(receive(peer).0, b"hello");
        rig.next_on_core().0
    };
    assert_eq!(peers.iter().map(core_for).collect::<HashSet<_>>(), [FIRST, SECOND].into());
}

fn a_wildcard_listener_answers_from_the_address_asked(io: IoPath) {
    let (rig, (peer, from)) = (on_address(io, 2, "0.0.0.0:0"), udp_peer("127.0.0.1:0"));
    let asked = SocketAddr::from(([127, 0, 0, 7], rig.address.port()));
    peer.send_to(b"request", asked).unwrap();
    assert_eq!(receive(&peer).1, asked);

    let other = CoreId(1 - rig.next_on_core().0.0);
    rig.on(other, move |probe| probe.send(flow(Udp, from), b"from the other core", 1));
    assert_eq!(receive(&peer).1, asked);
}

fn a_closed_port_is_reported_and_costs_other_peers_nothing(io: IoPath) {
    for address in loopbacks() {
        let (rig, (peer, alive)) = (on_address(io, 1, address), udp_peer(address));
        // A socket that is connected elsewhere keeps its port from other tests, and refuses us.
        let (refusing, closed) = udp_peer(address);
        refusing.connect(alive).unwrap();
        let refusal = |n| Seen::Unreachable(closed, vec![n]);

        rig.on(FIRST, move |probe| probe.send(flow(Udp, closed), &[99], 1));
        assert_eq!(rig.next(), refusal(99));
        rig.on(FIRST, move |probe| {
            for n in 0..20 {
                probe.send(flow(Udp, closed), &[n], 1);
                probe.send(flow(Udp, alive), &[n], 2);
            }
        });
        for n in 0..20 {
            assert_eq!((receive(&peer).0, rig.next()), (vec![n], refusal(n)));
        }
        peer.send_to(b"still listening", rig.address).unwrap();
        assert_eq!(rig.next_sip().1, b"still listening");
        assert_eq!((rig.total(|c| c.icmp_errors.get()), rig.total(|c| c.send_errors.get())), (21, 0));
    }
}

fn a_send_that_fails_is_reported_and_the_next_goes(io: IoPath) {
    let (rig, (peer, to)) = (Rig::start(settings(io, 1)), udp_peer("127.0.0.1:0"));
    rig.on(FIRST, move |probe| {
        probe.send(Flow { listener: ListenerId(9), ..flow(Udp, to) }, b"no such listener", 1);
        probe.send(flow(Udp, to), &vec![0; 70_000], 2);
        probe.send(flow(Udp, "[::1]:9".parse().unwrap()), b"wrong family", 3);
        probe.send(flow(Udp, to), b"fine", 4);
    });
    assert_eq!([rig.next(), rig.next(), rig.next()], [1, 2, 3].map(Seen::SendFailed));
    assert_eq!((receive(&peer).0, rig.total(|c| c.send_errors.get())), (b"fine".to_vec(), 3));
}

fn a_burst_beyond_the_receive_buffers_loses_nothing(io: IoPath) {
    let ((rig, _), (peer, to)) = (crate::media::start(io), udp_peer("127.0.0.1:0"));
    let held = rig.hold(FIRST);
    (0..200).for_each(|n| drop(peer.send_to(&[n], rig.address)));
    // Each lone packet enters the ring, which then fills more buffers while none is given back.
    let send_media = move |probe: &mut Probe| {
        assert!(probe.ports.bind(9100) && probe.ports.bind(9101));
        (0..60).for_each(|n| probe.send_media(9100 + u16::from(n % 3 == 0), to, b"speech"));
    };
    rig.handle.post(FIRST, Lane::Ordinary, Box::new(send_media)).unwrap();
    drop(held);
    (0..200).for_each(|n| assert_eq!(rig.next_sip().1, [n]));
    assert_eq!(rig.total(|c| c.buffers_exhausted.get()) > 0, io == IoPath::Uring);
}

fn overflow_shows_as_load_and_as_kernel_drops(io: IoPath) {
    let mut settings = settings(io, 1);
    settings.tuning.socket_buffer_bytes = 200_000;
    settings.tuning.standing_queue = Duration::ZERO;
    let (rig, (peer, _)) = (Rig::start(settings), udp_peer("127.0.0.1:0"));
    // The kernel turns timestamps on a moment after it is asked to.
    let waited = Duration::from_millis(50);
    std::thread::sleep(waited);
    let held = rig.hold(FIRST);
    (0..2000).for_each(|_| drop(peer.send_to(b"flood", rig.address)));
    std::thread::sleep(waited);
    drop(held);

    rig.await_total(2000, |c| c.datagrams_in.get() + c.kernel_drops.get());
    let load = rig.on(FIRST, |probe| probe.peak_load);
    assert!(rig.total(|c| c.kernel_drops.get()) > 0 && load.fill_percent > 50, "{load:?}");
    assert!(load.delay >= waited, "{load:?}");
}

fn dense_traffic_keeps_its_order_and_boundaries(io: IoPath) {
    let (rig, peers) = (Rig::start(settings(io, 1)), [0, 1].map(|_| udp_peer("127.0.0.1:0").0));
    let datagram = |n: usize| vec![n as u8; 100 + n % 7 / 3 * 50];
    for window in 0..100 {
        let numbers = window * 60..(window + 1) * 60;
        numbers.clone().for_each(|n| drop(peers[n % 2].send_to(&datagram(n), rig.address)));
        numbers.for_each(|n| assert_eq!(receive(&peers[n % 2]).0, datagram(n)));
    }
    rig.await_total(6000, |c| c.datagrams_out.get());
}

fn host_names_are_resolved(io: IoPath) {
    let rig = Rig::start(settings(io, 2));
    rig.on(SECOND, |probe| probe.look_up("localhost"));
    let (SECOND, Seen::Resolved(host, addresses)) = rig.next_on_core() else { panic!("no answer") };
    assert!(host == "localhost" && addresses.contains(&[127, 0, 0, 1].into()), "{addresses:?}");

    // No name server hears of a name like this. They are more than may wait, and each is answered.
    rig.on(FIRST, |probe| (0..3000).for_each(|_| probe.look_up("\0")));
    (0..3000).for_each(|_| assert_eq!(rig.next(), Seen::Resolved("\0".into(), Vec::new())));
}
