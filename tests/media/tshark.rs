//! Wireshark's reading of every kind of packet that we send on the floor port.

use std::process::Command;

use crate::rig::*;
use crate::{bridge, preestablished};

const FIELDS: [&str; 13] = [
    "app.name",
    "app.subtype",
    "mcptt.granted_partys_id",
    "app_data.mcptt.priority",
    "app_data.mcptt.duration",
    "app_data.mcptt.rej_cause.floor_deny",
    "app_data.mcptt.rej_cause.floor_revoke",
    "app_data.mcptt.queue_pos_inf",
    "app_data.mcptt.perm_to_req_floor",
    "app_data.mcptt.source",
    "app_data.mcptt.msg_type",
    "app_data.mcptt.rtcp",
    "app_data.mcptt.floor_ind",
];

fn run(command: &mut Command) -> String {
    let output = command.output().expect("this test needs the tshark package");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn packets() -> Vec<Vec<u8>> {
    let mut rig = Rig::new();
    let (session, [alice, bob, _]) = rig.group("mc_priority=9");
    let dave = rig.join(session, user("dave"), QUEUEING);
    rig.request(alice, 5);
    rig.say(bob, Kind::Request);
    rig.say(dave, Kind::Request);
    rig.plane.set_session_rank(session, Rank::Emergency);
    rig.plane.set_rank(dave.leg, Rank::Emergency);
    rig.send(bob.party.floor(), &message(Kind::Release, |m| _ = m.require_ack()));
    let client = preestablished::open(&mut rig);
    preestablished::attach(&mut rig, client);
    rig.plane.send_connect(client.leg, preestablished::chat());
    rig.plane.send_disconnect(client.leg, None);
    let mut packets = [alice, bob, dave, client].map(|client| rig.received(client.party.floor())).concat();

    let (mut rig, gateway, server) = bridge::call(sdp(5000, ""));
    rig.send(gateway, &rtp(97, 1, bridge::VOICE));
    rig.send(server.floor(), &message(Kind::Granted, |m| _ = m.require_ack()));
    rig.say(server, Kind::Revoke);
    packets.extend(rig.received(server.floor()));
    packets
}

#[test]
fn tshark_decodes_every_kind_without_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let (dump, capture) = (folder.path().join("floor.txt"), folder.path().join("floor.pcap"));
    let line = |bytes: &Vec<u8>| {
        bytes.iter().fold("0000".to_owned(), |line, byte| format!("{line} {byte:02x}")) + "\n"
    };
    std::fs::write(&dump, packets().iter().map(line).collect::<String>()).unwrap();
    run(Command::new("text2pcap").args(["-q", "-u", "5000,5002"]).args([&dump, &capture]));

    // A packet that draws a warning is filtered out, and so goes missing from the comparison.
    let sound = "!(_ws.malformed || _ws.expert || rtcp.length_check == 0)";
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-d", "udp.port==5002,rtcp", "-Y", sound, "-T", "fields", "-r"]).arg(&capture);
    let decoded = run(tshark.args(FIELDS.map(|field| format!("-ertcp.{field}"))));
    let describe = |line: &str| {
        let present = FIELDS.iter().zip(line.split('\t')).filter(|(_, value)| !value.is_empty());
        present
            .map(|(name, value)| format!("{}={value}", name.rsplit('.').next().unwrap()))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let taken =
        "name=MCPT subtype=2 granted_partys_id=sip:alice@mcptt.example perm_to_req_floor=1 rtcp=286331153";
    let expected = [
        "name=MCPT subtype=1 priority=5 duration=30 rtcp=286331153 floor_ind=32768",
        "name=MCPT subtype=6 floor_revoke=4 floor_ind=4096",
        &format!("{taken} floor_ind=32768"),
        "name=MCPT subtype=3 floor_deny=1 floor_ind=32768",
        "name=MCPT subtype=10 source=2 msg_type=4",
        &format!("{taken} floor_ind=4096"),
        "name=MCPT subtype=5 floor_ind=33792",
        &format!("{taken} floor_ind=33792"),
        "name=MCPT subtype=9 queue_pos_inf=1 floor_ind=33792",
        "name=MCPT subtype=9 queue_pos_inf=1 floor_ind=5120",
        "name=MCPC subtype=16",
        "name=MCPC subtype=17",
        "name=MCPT subtype=0",
        "name=MCPT subtype=10 source=0 msg_type=1",
        "name=MCPT subtype=4",
    ];
    assert_eq!(decoded.lines().map(describe).collect::<Vec<_>>(), expected);
}
