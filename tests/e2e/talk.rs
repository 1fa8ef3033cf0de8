//! Floor control and speech between three clients on real sockets.

use mcpttd::internals::floor::{FloorField, Kind};

use crate::harness::*;

/// No floor timer may run out, however slow the machine.
const PATIENT_FLOOR: &str = "[floor]\nt1 = '5m'\nt2 = '10m'\nt3 = '5m'\n";

fn clients(site: &Site) -> [Client; 3] {
    ["alice", "bob", "carol"].map(|name| site.client(name))
}

fn on_one_server(io: &str) -> Result {
    let site = Site::new();
    let [alice, bob, carol] = clients(&site);
    let members = [&alice, &bob, &carol];
    let (users, fire) = (members.map(user).concat(), group(FIRE, &members));
    let server = site.start(&format!("server.io = '{io}'\n{SHORT_TIMERS}{PATIENT_FLOOR}{users}{fire}"));
    converse([alice, bob, carol], [&server; 3])?;
    server.wait_until_empty();
    Ok(())
}

/// West controls the group and serves Alice. East serves the others, and anchors their media.
fn across_two_servers(io: &str) -> Result {
    let site = Site::new();
    let [alice, mut bob, mut carol] = clients(&site);
    (bob.server, carol.server) = (Flow::Udp(site.address(2)), Flow::Tcp(site.address(2)));
    let common = format!("server.io = '{io}'\n{SHORT_TIMERS}{PATIENT_FLOOR}");
    let peer = |name: &str, host| {
        format!("[[peers]]\nname = '{name}'\nroute = 'udp:{}'\ndomain = '{DOMAIN}'\n", site.address(host))
    };
    let remote = |client: &Client| format!("[[users]]\nid = '{}'\npeer = 'east'\n{ALL_RIGHTS}", client.id);
    let fire = group(FIRE, &[&alice, &bob, &carol]);
    let west = site
        .start(&[common.clone(), peer("east", 2), user(&alice), remote(&bob), remote(&carol), fire].concat());
    let fire = format!("[[groups]]\nid = '{FIRE}'\npeer = 'west'\naffiliated = {:?}\n", [&bob.id, &carol.id]);
    let east = site.node(2).start(&[common, peer("west", 1), user(&bob), user(&carol), fire].concat());
    converse([alice, bob, carol], [&west, &east, &east])?;
    west.wait_until_empty();
    east.wait_until_empty();
    Ok(())
}

fn converse(mut clients: [Client; 3], servers: [&Server; 3]) -> Result {
    let mut calls = Vec::new();
    for (client, server) in clients.iter_mut().zip(servers) {
        let invite = client.join(FIRE, &[]);
        calls.push(client.call(&invite)?);
        assert_eq!(client.speech_destination().unwrap().ip(), server.node.sip.ip());
        client.floor(Kind::Idle)?;
    }
    let [alice, bob, carol] = &mut clients;

    // Taking turns.
    alice.send_floor(Kind::Request)?;
    speaks(alice, [bob, carol], 1)?;
    alice.send_floor(Kind::Release)?;
    carol.floor(Kind::Idle)?;
    carol.send_floor(Kind::Request)?;
    speaks(carol, [alice, bob], 2)?;

    // Queueing, in the order of arrival.
    for (client, position) in [(&mut *bob, 1), (&mut *alice, 2)] {
        client.send_floor(Kind::Request)?;
        let queued = client.floor(Kind::QueuePositionInfo)?;
        assert_eq!(queued.field(FloorField::QueueInfo).unwrap()[0], position);
    }
    carol.send_floor(Kind::Release)?;
    speaks(bob, [alice, carol], 3)?;
    bob.send_floor(Kind::Release)?;
    speaks(alice, [bob, carol], 4)?;

    // Speech without the floor is revoked with cause 3, and reaches nobody (TS 24.380 8.2.10.2).
    bob.talk(&bob.burst(5, 1))?;
    assert_eq!(bob.floor(Kind::Revoke)?.number(FloorField::RejectCause), Some(3));
    bob.send_floor(Kind::Release)?;
    assert_eq!(bob.floor(Kind::Taken)?.talker(), Some(&*alice.id));

    // An emergency pre-empts the talker, with cause 4.
    sets_emergency(carol, &mut calls[2], [alice, bob], "true")?;
    carol.send_floor(Kind::Request)?;
    assert_eq!(alice.floor(Kind::Revoke)?.number(FloorField::RejectCause), Some(4));
    alice.send_floor(Kind::Release)?;
    speaks(carol, [alice, bob], 6)?;
    sets_emergency(carol, &mut calls[2], [alice, bob], "false")?;

    for (client, call) in clients.iter_mut().zip(calls) {
        client.hang_up(call)?;
        client.hear(&[])?;
    }
    Ok(())
}

fn sets_emergency(caller: &mut Client, call: &mut Dialog, members: [&mut Client; 2], to: &str) -> Result {
    let reinvite = caller.indicate(call, FIRE, &[("emergency-ind", to)]);
    caller.call(&reinvite)?;
    for member in members {
        assert_eq!(member.answer()?.opening.info("emergency-ind"), Some(to));
        member.receive("ACK")?;
    }
    Ok(())
}

/// The talker is granted the floor, and each listener hears exactly what it says.
fn speaks(talker: &mut Client, listeners: [&mut Client; 2], take: u8) -> Result {
    talker.floor(Kind::Granted)?;
    let burst = talker.burst(take, 50);
    talker.talk(&burst)?;
    for listener in listeners {
        assert_eq!(listener.floor(Kind::Taken)?.talker(), Some(&*talker.id));
        listener.hear(&burst)?;
    }
    talker.hear(&[])
}

#[test]
fn turns_queue_and_pre_emption_on_one_server() -> Result {
    on_both_io_paths(on_one_server)
}

#[test]
fn turns_queue_and_pre_emption_across_two_servers() -> Result {
    on_both_io_paths(across_two_servers)
}
