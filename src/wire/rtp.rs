//! RTP (RFC 3550 5.1), and what else arrives on a speech port.

const VERSION: u8 = 2;
const FIXED_HEADER_BYTES: usize = 12;
const PADDING: u8 = 0x20;
const EXTENSION: u8 = 0x10;
const MARKER: u8 = 0x80;

/// What a datagram on a speech port turns out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Datagram<'a> {
    Rtp(Rtp<'a>),
    /// RTCP that shares the port (RFC 5761 4).
    Rtcp,
    Keepalive,
}

impl<'a> Datagram<'a> {
    /// None when it is malformed.
    pub fn parse(bytes: &'a [u8]) -> Option<Datagram<'a>> {
        match bytes {
            _ if is_keepalive(bytes) => Some(Datagram::Keepalive),
            [first, 192..=223, high, low, ..] => {
                let length = (usize::from(u16::from_be_bytes([*high, *low])) + 1) * 4;
                (first >> 6 == VERSION && length <= bytes.len()).then_some(Datagram::Rtcp)
            }
            _ => Rtp::parse(bytes).map(Datagram::Rtp),
        }
    }
}

/// An empty datagram or a STUN message, which only hold a NAT binding open (RFC 6263 4.1, 4.4).
pub fn is_keepalive(bytes: &[u8]) -> bool {
    const STUN_COOKIE: [u8; 4] = [0x21, 0x12, 0xa4, 0x42];
    bytes.is_empty() || bytes.len() >= 20 && bytes[0] >> 6 == 0 && bytes[4..8] == STUN_COOKIE
}

/// A packet whose header is complete. The rest may be encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rtp<'a> {
    bytes: &'a [u8],
    header_bytes: usize,
}

impl<'a> Rtp<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Rtp<'a>> {
        let first = *bytes.first().filter(|first| *first >> 6 == VERSION)?;
        let mut header_bytes = FIXED_HEADER_BYTES + 4 * usize::from(first & 0x0f);
        if first & EXTENSION != 0 {
            let words = bytes.get(header_bytes + 2..)?.first_chunk()?;
            header_bytes += 4 + 4 * usize::from(u16::from_be_bytes(*words));
        }
        (header_bytes <= bytes.len()).then_some(Rtp { bytes, header_bytes })
    }

    pub fn payload_type(&self) -> u8 {
        self.bytes[1] & !MARKER
    }

    pub fn ssrc(&self) -> u32 {
        u32::from_be_bytes([self.bytes[8], self.bytes[9], self.bytes[10], self.bytes[11]])
    }

    /// False for the bare header that serves as a keep-alive (RFC 6263 4.6).
    pub fn has_payload(&self) -> bool {
        self.bytes.len() > self.header_bytes
    }

    /// The payload of an unencrypted packet, without padding. None if the padding is wrong.
    pub fn clear_payload(&self) -> Option<&'a [u8]> {
        let payload = &self.bytes[self.header_bytes..];
        let padding = if self.bytes[0] & PADDING == 0 { 0 } else { usize::from(*payload.last()?) };
        payload.get(..payload.len().checked_sub(padding)?)
    }

    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Appends the packet under another payload type.
    pub fn write(&self, payload_type: u8, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend_from_slice(self.bytes);
        out[start + 1] = self.bytes[1] & MARKER | payload_type;
    }

    /// Appends the header alone, for a new payload without padding to follow.
    pub fn write_header(&self, payload_type: u8, out: &mut Vec<u8>) {
        out.extend_from_slice(&[self.bytes[0] & !PADDING, self.bytes[1] & MARKER | payload_type]);
        out.extend_from_slice(&self.bytes[2..self.header_bytes]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Padding, an extension of one word, one CSRC, the marker and payload type 97.
    const PACKET: &[u8] =
        b"\xb1\xe1\x00\x01\x00\x00\x00\x02\xa1\xb2\xc3\xd4csrc\xbe\xde\x00\x01extnspeech\x00\x02";

    #[test]
    fn the_payload_lies_between_the_extension_and_the_padding() {
        let rtp = Rtp::parse(PACKET).unwrap();
        assert_eq!((rtp.payload_type(), rtp.ssrc()), (97, 0xa1b2_c3d4));
        assert_eq!(rtp.clear_payload(), Some(&b"speech"[..]));
    }

    #[test]
    fn a_cut_header_is_malformed() {
        assert!((1..24).all(|length| Datagram::parse(&PACKET[..length]).is_none()));
    }

    #[test]
    fn a_receiver_report_is_not_rtp() {
        let report = [&b"\x81\xc9\x00\x07"[..], &[0; 28]].concat();
        assert_eq!(Datagram::parse(&report), Some(Datagram::Rtcp));
        assert_eq!(Datagram::parse(&report[..28]), None);
    }
}
