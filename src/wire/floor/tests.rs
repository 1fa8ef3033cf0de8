use super::CallField::{GroupIdentity, MediaStreams, PckMessage, ReasonCode, SessionIdentity};
use super::FloorField::{
    Duration, GrantedParty, MessageType, PermissionToRequest, Priority, QueueInfo, RejectCause,
    SequenceNumber, Ssrc,
};
use super::*;

const CLIENT: u32 = 0x1111_1111;
const SERVER: u32 = 0x2222_2222;
const TALKER: &[u8] = b"\xa1\xb2\xc3\xd4\0\0";
const REQUEST: &str = "80cc0004 11111111 4d435054 00020500 0d028000";

fn hex(words: &str) -> Vec<u8> {
    words.split(' ').flat_map(|word| u32::from_str_radix(word, 16).unwrap().to_be_bytes()).collect()
}

/// The fields give exactly these octets, and the octets give the fields back.
fn check<F: Field>(words: &str, kind: Kind, ack_required: bool, ssrc: u32, fields: &[(F, &[u8])]) {
    let mut written = Vec::new();
    let mut writer = PacketWriter::new(&mut written, kind, ssrc);
    if ack_required {
        writer.require_ack();
    }
    for (field, value) in fields {
        writer.field(*field, value);
    }
    assert_eq!(written, hex(words), "{kind:?}");
    let packet = Packets::parse(&written).unwrap().next().unwrap();
    assert_eq!((packet.kind, packet.ack_required, packet.ssrc), (kind, ack_required, ssrc));
    assert!(fields.iter().all(|(field, value)| packet.field(*field) == Some(value)), "{kind:?}");
}

#[test]
fn floor_control_vectors() {
    let indicator = FloorField::Indicator;
    check(REQUEST, Kind::Request, false, CLIENT, &[(Priority, &[5, 0]), (indicator, &[0x80, 0])]);
    let granted = "91cc0007 22222222 4d435054 0102001e 0e06a1b2 c3d40000 00020500 0d028400";
    let fields = [(Duration, &[0, 30][..]), (Ssrc, TALKER), (Priority, &[5, 0]), (indicator, &[0x84, 0])];
    check(granted, Kind::Granted, true, SERVER, &fields);
    let ack = "8acc0004 11111111 4d435054 0a020000 0c020100";
    check(ack, Kind::Ack, false, CLIENT, &[(FloorField::Source, &[0, 0]), (MessageType, &[1, 0])]);
    let taken = "82cc0009 22222222 4d435054 04077369 703a6140 62000000 05020001 08020001 0e06a1b2 c3d40000";
    let one = &[0, 1][..];
    let fields =
        [(GrantedParty, &b"sip:a@b"[..]), (PermissionToRequest, one), (SequenceNumber, one), (Ssrc, TALKER)];
    check(taken, Kind::Taken, false, SERVER, &fields);
    let deny = "83cc0004 22222222 4d435054 02060001 62757379";
    check(deny, Kind::Deny, false, SERVER, &[(RejectCause, b"\0\x01busy")]);
    check(
        "89cc0003 22222222 4d435054 03020105",
        Kind::QueuePositionInfo,
        false,
        SERVER,
        &[(QueueInfo, &[1, 5])],
    );
    check("86cc0003 22222222 4d435054 02020004", Kind::Revoke, false, SERVER, &[(RejectCause, &[0, 4])]);
}

#[test]
fn call_control_vectors() {
    let connect = "90cc0009 22222222 4d435043 01080373 69703a73 40620000 03077369 703a6740 62000000 00020102";
    let fields =
        [(SessionIdentity, &b"\x03sip:s@b"[..]), (GroupIdentity, b"sip:g@b"), (MediaStreams, &[1, 2])];
    check(connect, Kind::Connect, true, SERVER, &fields);
    check("82cc0003 11111111 4d435043 06020000", Kind::Acknowledge, false, CLIENT, &[(ReasonCode, &[0, 0])]);
    check(
        "80cc0004 22222222 4d435043 c000026b 65000000",
        Kind::Connect,
        false,
        SERVER,
        &[(PckMessage, b"ke")],
    );
}

#[test]
fn what_is_unknown_is_skipped() {
    let report = "80c90001 11111111";
    let unknown_subtype = "8fcc0002 11111111 4d435054";
    let unknown_field = "80cc0004 11111111 4d435054 63010000 00020700";
    let datagram = hex(&[report, unknown_subtype, unknown_field, REQUEST].join(" "));
    let priorities: Vec<_> =
        Packets::parse(&datagram).unwrap().map(|packet| packet.number(Priority)).collect();
    assert_eq!(priorities, [Some(0x0700), Some(0x0500)]);
}

#[test]
fn a_cut_packet_is_malformed_and_a_cut_field_is_absent() {
    let request = hex(REQUEST);
    assert!((0..request.len()).all(|length| Packets::parse(&request[..length]).is_none()));
    let overrun = hex("80cc0003 11111111 4d435054 00ff0500");
    assert_eq!(Packets::parse(&overrun).unwrap().next().unwrap().field(Priority), None);
}
