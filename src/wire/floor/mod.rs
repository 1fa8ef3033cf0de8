//! The RTCP APP packets of TS 24.380: floor control (`MCPT`, 8.2) and pre-established session call
//! control (`MCPC`, 8.3).

mod names;
mod reader;
mod writer;

pub use names::{
    CallField, DenyCause, DisconnectCause, Field, FloorField, Indicator, Kind, Name, RevokeCause,
    SessionType, Source,
};
pub use reader::{Packet, Packets};
pub use writer::PacketWriter;

/// Version 2 without padding.
const FIRST_OCTET: u8 = 0x80;
const PACKET_TYPE_APP: u8 = 204;
const HEADER_BYTES: usize = 12;
/// The bit of the subtype that asks for an acknowledgement.
const ACK_REQUIRED: u8 = 0x10;
/// Fields from this ID on have two length octets (8.1.3).
const FIRST_LONG_FIELD: u8 = 192;

#[cfg(test)]
mod tests;
