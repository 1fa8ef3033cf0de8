//! Reads the packets in a datagram and the fields in a packet.

use super::{ACK_REQUIRED, FIRST_LONG_FIELD, Field, HEADER_BYTES, Kind, PACKET_TYPE_APP};

const PADDING: u8 = 0x20;

/// The messages that we know in one datagram. Other RTCP packets and unknown subtypes are skipped.
#[derive(Clone, Debug)]
pub struct Packets<'a>(&'a [u8]);

impl<'a> Packets<'a> {
    /// None unless the datagram is one or more whole RTCP packets.
    pub fn parse(datagram: &'a [u8]) -> Option<Packets<'a>> {
        let mut rest = datagram;
        loop {
            next_rtcp(&mut rest)?;
            if rest.is_empty() {
                return Some(Packets(datagram));
            }
        }
    }
}

impl<'a> Iterator for Packets<'a> {
    type Item = Packet<'a>;

    fn next(&mut self) -> Option<Packet<'a>> {
        std::iter::from_fn(|| next_rtcp(&mut self.0)).find_map(Packet::parse)
    }
}

/// Takes one RTCP packet (RFC 3550 6.4.1) and returns it without its padding.
fn next_rtcp<'a>(datagram: &mut &'a [u8]) -> Option<&'a [u8]> {
    let [first, packet_type @ 192..=223, high, low] = *datagram.first_chunk()? else { return None };
    let packet = datagram.split_off(..(usize::from(u16::from_be_bytes([high, low])) + 1) * 4)?;
    let padding = if first & PADDING == 0 { 0 } else { usize::from(*packet.last()?) };
    let length = packet.len().checked_sub(padding)?;
    (first >> 6 == 2 && (packet_type != PACKET_TYPE_APP || length >= HEADER_BYTES)).then(|| &packet[..length])
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    pub kind: Kind,
    pub ack_required: bool,
    pub ssrc: u32,
    fields: &'a [u8],
}

impl<'a> Packet<'a> {
    fn parse(rtcp: &'a [u8]) -> Option<Packet<'a>> {
        let (header, fields) = rtcp.split_first_chunk::<HEADER_BYTES>()?;
        let [first, PACKET_TYPE_APP, _, _, a, b, c, d, name @ ..] = *header else { return None };
        let ack_required = first & ACK_REQUIRED != 0;
        let kind = Kind::find(&name, first & 0x0f, ack_required)?;
        Some(Packet { kind, ack_required, ssrc: u32::from_be_bytes([a, b, c, d]), fields })
    }

    /// The value of a field. One that overruns the packet hides itself and whatever follows it.
    pub fn field(&self, field: impl Field) -> Option<&'a [u8]> {
        let mut rest = self.fields;
        loop {
            let (id, start, length) = match *rest {
                [id @ FIRST_LONG_FIELD..=u8::MAX, high, low, ..] => (id, 3, u16::from_be_bytes([high, low])),
                [id @ ..FIRST_LONG_FIELD, length, ..] => (id, 2, u16::from(length)),
                _ => return None,
            };
            let end = start + usize::from(length);
            if id == field.id() {
                return rest.get(start..end);
            }
            rest = rest.get(end.next_multiple_of(4)..)?;
        }
    }

    /// The first two octets of a field.
    pub fn number(&self, field: impl Field) -> Option<u16> {
        self.field(field)?.first_chunk().copied().map(u16::from_be_bytes)
    }
}
