//! A datagram on a floor control or speech port. What is read from it and written must read the same.

#![no_main]

use mcpttd::internals::floor::{CallField, FloorField, PacketWriter, Packets};
use mcpttd::internals::rtp::{Datagram, Rtp};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for packet in Packets::parse(bytes).into_iter().flatten() {
        let mut out = Vec::new();
        let (short, long) = (packet.field(FloorField::TrackInfo), packet.field(CallField::PckMessage));
        let priority = packet.number(FloorField::Priority);
        let mut writer = PacketWriter::new(&mut out, packet.kind, packet.ssrc);
        short.map(|value| writer.field(FloorField::TrackInfo, value));
        long.map(|value| writer.field(CallField::PckMessage, value));
        priority.map(|value| writer.number(FloorField::Priority, value));

        let again = Packets::parse(&out).and_then(|mut packets| packets.next()).expect("our own packet");
        assert_eq!((again.kind, again.ssrc), (packet.kind, packet.ssrc));
        assert_eq!((again.field(FloorField::TrackInfo), again.field(CallField::PckMessage)), (short, long));
        assert_eq!(again.number(FloorField::Priority), priority);
    }
    if let Some(Datagram::Rtp(rtp)) = Datagram::parse(bytes) {
        let (mut whole, mut header) = (Vec::new(), Vec::new());
        rtp.write(97, &mut whole);
        let again = Rtp::parse(&whole).expect("our own packet");
        assert_eq!((again.payload_type(), again.ssrc()), (97, rtp.ssrc()));
        assert_eq!(again.clear_payload(), rtp.clear_payload());
        rtp.write_header(97, &mut header);
        assert!(!Rtp::parse(&header).expect("our own header").has_payload());
    }
});
