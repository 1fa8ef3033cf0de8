//! Appends one packet to a buffer.

use super::{ACK_REQUIRED, FIRST_LONG_FIELD, FIRST_OCTET, Field, Kind, PACKET_TYPE_APP};

/// The buffer ends in a complete packet after every call.
pub struct PacketWriter<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
}

impl<'a> PacketWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>, kind: Kind, ssrc: u32) -> PacketWriter<'a> {
        let start = out.len();
        out.extend_from_slice(&[FIRST_OCTET | kind.subtype(), PACKET_TYPE_APP, 0, 2]);
        out.extend_from_slice(&ssrc.to_be_bytes());
        out.extend_from_slice(kind.name().octets());
        PacketWriter { out, start }
    }

    pub fn require_ack(&mut self) -> &mut Self {
        self.out[self.start] |= ACK_REQUIRED;
        self
    }

    pub fn number(&mut self, field: impl Field, value: u16) -> &mut Self {
        self.field(field, &value.to_be_bytes())
    }

    /// A value too long for its length octets is left out: half an identity would name someone else.
    pub fn field(&mut self, field: impl Field, value: &[u8]) -> &mut Self {
        match (field.id(), u16::try_from(value.len()).map(u16::to_be_bytes)) {
            (id @ FIRST_LONG_FIELD.., Ok([high, low])) => self.out.extend_from_slice(&[id, high, low]),
            (id, Ok([0, length])) => self.out.extend_from_slice(&[id, length]),
            _ => return self,
        }
        self.out.extend_from_slice(value);
        let length = (self.out.len() - self.start).next_multiple_of(4);
        self.out.resize(self.start + length, 0);
        self.out[self.start + 2..self.start + 4].copy_from_slice(&((length / 4 - 1) as u16).to_be_bytes());
        self
    }
}
