//! The port pool: its limits, its reserve and sharing.

use std::collections::HashSet;
use std::sync::Arc;

use crate::rig::*;

const MEMBERS: u32 = 10_000;

fn member_sdp(n: u32) -> String {
    sdp(4000, "").replace("127.0.0.1", &format!("127.1.{}.{}", n / 200, n % 200 + 1))
}

fn direct<T>(text: impl AsRef<[u8]>, act: impl FnOnce(Remote<'_>) -> T) -> T {
    act(Remote { sdp: &Sdp::parse(text.as_ref()).unwrap(), source: speech_address(&text).ip() })
}

#[test]
fn an_exhausted_pool_refuses_all_but_emergencies_and_recovers() {
    let mut rig = Rig::configured("[media]\nports = \"30000-30015\"\nemergency_reserve = 25\n");
    let session = rig.plane.open_session(SessionKind::Group, 0);
    let mut fill = |in_emergency| {
        let who = Participant { in_emergency, ..user("member") };
        let add = || rig.plane.add_participant(session, who.clone(), None).ok();
        std::iter::from_fn(add)
            .map(|(leg, offer)| (leg, speech_address(offer).port()))
            .take(1000)
            .collect::<Vec<_>>()
    };
    let (ordinary, emergency) = (fill(false), fill(true));
    let ports = |legs: &[(LegId, u16)]| legs.iter().map(|(_, port)| *port).collect::<HashSet<_>>();
    assert_eq!((ports(&ordinary).len(), ports(&emergency).len()), (3, 1));
    assert!(ports(&ordinary).is_disjoint(&ports(&emergency)));
    assert_eq!(rig.add(session, user("late"), &sdp(4000, "")).err(), Some(MediaError::NoPort));
    rig.plane.remove(ordinary[0].0);
    let half_an_anchor = signalled(sdp(4000, ""), |offer| rig.plane.open_anchor(Side::Client, offer, false));
    assert_eq!(half_an_anchor.err(), Some(MediaError::NoPort));
    rig.add(session, user("late"), &sdp(4000, "")).unwrap();
    assert_eq!((rig.counters.no_port.get(), rig.counters.ports_in_use.get()), (4, 8));
    rig.plane.close_session(session);
    rig.assert_nothing_left();
}

#[test]
fn ports_of_another_process_are_passed_over() {
    let mut rig = Rig::configured("[media]\nports = \"30000-30015\"\n");
    rig.sockets.borrow_mut().taken.extend([30000, 30006, 30008]);
    let (session, clients) = rig.group("");
    assert_eq!(clients.map(|client| client.party.server_port), [30012; 3]);
    rig.plane.close_session(session);
    rig.assert_nothing_left();
}

#[test]
fn cores_have_separate_shares_and_keep_to_their_file_budget() {
    let directory = directory("");
    let map = Arc::new(PortMap::new(&directory.settings.media, 2));
    let [first, second] = [0, 1].map(|core| {
        let mut rig = Rig::on_core(&directory, map.clone(), core, 1000);
        for _ in 0..2000 {
            signalled(sdp(4000, ""), |offer| rig.plane.open_anchor(Side::Client, offer, false)).unwrap();
        }
        rig.sockets.take().bound
    });
    assert!(first.is_disjoint(&second) && first.len() <= 1000 && second.len() <= 1000);
}

#[test]
fn one_call_after_another_binds_nothing_new() {
    let mut rig = Rig::new();
    for _ in 0..100 {
        let (anchor, _) =
            signalled(sdp(4000, ""), |offer| rig.plane.open_anchor(Side::Client, offer, false)).unwrap();
        rig.plane.close_anchor(anchor);
        rig.wait(100);
    }
    assert_eq!(rig.sockets.borrow().binds, 4);
    rig.assert_nothing_left();
}

#[test]
fn ten_thousand_members_may_declare_the_same_address() {
    let mut rig = Rig::new();
    let (session, [alice, ..]) = rig.busy_group("");
    for _ in 0..MEMBERS {
        rig.join_with(session, user("member"), &sdp(9000, ""));
    }
    rig.talk(alice);
    rig.settle();
    assert_eq!(rig.mail[&speech_address(sdp(9000, ""))].len(), MEMBERS as usize);
}

/// Carries to `to` what `from` has sent to it.
fn carry(from: &mut Rig, from_ip: [u8; 4], to: &mut Rig, to_ip: [u8; 4]) {
    from.settle();
    for (address, datagrams) in
        from.mail.extract_if(|address, _| address.ip() == std::net::IpAddr::from(to_ip))
    {
        for (port, bytes) in datagrams {
            to.plane.receive(to.now, address.port(), (from_ip, port).into(), &bytes);
        }
    }
}

/// Every member is behind an anchor on a second server. `invited` says which of them are called.
fn across_two_servers(invited: fn(u32) -> bool) -> usize {
    let (near, far) = ([127, 0, 0, 1], [127, 0, 0, 2]);
    let mut controlling = Rig::new();
    let mut participating = Rig::configured("[media]\nbind = \"127.0.0.2\"\n");
    let session = controlling.plane.open_session(SessionKind::Group, 0);
    let (cf, pf) = (&mut controlling.plane, &mut participating.plane);
    let members = (0..MEMBERS).map(|n| {
        let (leg, ours) = if invited(n) {
            let (leg, offer) = cf.add_participant(session, user("member"), None).unwrap();
            let (anchor, offer) = direct(offer, |offer| pf.open_anchor(Side::Network, offer, true)).unwrap();
            let answer =
                direct(member_sdp(n), |answer| pf.anchor_answer(anchor, Side::Client, answer)).unwrap();
            direct(answer, |answer| cf.take_answer(leg, answer)).unwrap();
            (leg, offer)
        } else {
            let (anchor, offer) =
                direct(member_sdp(n), |offer| pf.open_anchor(Side::Client, offer, false)).unwrap();
            let (leg, answer) =
                direct(offer, |offer| cf.add_participant(session, user("member"), Some(offer))).unwrap();
            (leg, direct(answer, |answer| pf.anchor_answer(anchor, Side::Network, answer)).unwrap())
        };
        cf.connect(leg);
        Client { leg, party: Party::new(member_sdp(n), ours) }
    });
    let members: Vec<_> = members.collect();
    let talker = members[9876];
    participating.say(talker, Kind::Request);
    carry(&mut participating, far, &mut controlling, near);
    assert_eq!(controlling.talker(session), Some(talker.leg));
    participating.talk(talker);
    carry(&mut participating, far, &mut controlling, near);
    carry(&mut controlling, near, &mut participating, far);
    for member in members.into_iter().filter(|member| member.leg != talker.leg) {
        assert_eq!(participating.told(member), ["Idle", "Taken member"]);
        assert_eq!(participating.received(member).len(), 1);
    }
    assert!(participating.sockets.borrow().bound.len() < 3000);
    controlling.sockets.take().binds
}

#[test]
fn ten_thousand_anchored_invitees_each_hear_once_and_cost_few_binds() {
    assert!(across_two_servers(|_| true) < 200);
}

#[test]
fn ten_thousand_anchored_members_who_join_or_are_invited_each_hear_once() {
    assert!(across_two_servers(|_| false) < 3000);
    assert!(across_two_servers(|n| n % 3 == 0) < 3000);
}
