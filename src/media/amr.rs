//! The two packings of AMR-WB frames in an RTP payload (RFC 4867 4.3 and 4.4).

use smallvec::SmallVec;

/// 240 ms, the longest `maxptime` of MCPTT, with room to spare.
const MAX_FRAMES: usize = 16;
/// Frame types up to this one carry speech. Above it are comfort noise, loss and no data.
const LAST_SPEECH_TYPE: u8 = 8;

/// TS 26.201 table 2. None for the reserved types.
fn frame_bits(frame_type: u8) -> Option<usize> {
    match frame_type {
        0..=9 => Some([132, 177, 253, 285, 317, 365, 397, 461, 477, 40][usize::from(frame_type)]),
        14 | 15 => Some(0),
        _ => None,
    }
}

/// How much a packet suggests that someone is talking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Activity {
    /// Comfort noise or no data.
    None,
    /// Coded as speech, but the encoder's voice activity detector heard none.
    Quiet,
    Voice,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    /// The F, FT and Q bits.
    entry: u8,
    /// In bits.
    start: usize,
    length: usize,
}

#[derive(Debug)]
pub(super) struct Payload<'a> {
    bytes: &'a [u8],
    frames: SmallVec<[Frame; MAX_FRAMES]>,
}

/// Up to eight bits from a bit position, with zeros beyond the end.
fn read(bytes: &[u8], position: usize, count: usize) -> u8 {
    let octet = |index| bytes.get(index).copied().unwrap_or(0);
    let window = u16::from_be_bytes([octet(position / 8), octet(position / 8 + 1)]);
    (window << (position % 8) >> (16 - count)) as u8
}

/// Where the next item starts when one ends at `position`.
fn next_item(position: usize, octet_aligned: bool) -> usize {
    if octet_aligned { position.next_multiple_of(8) } else { position }
}

impl<'a> Payload<'a> {
    pub fn parse(bytes: &'a [u8], octet_aligned: bool) -> Option<Payload<'a>> {
        let mut frames = SmallVec::<[Frame; MAX_FRAMES]>::new();
        let mut position = next_item(4, octet_aligned);
        while frames.last().is_none_or(|frame| frame.entry & 0x20 != 0) {
            let entry = read(bytes, position, 6);
            let length = frame_bits(entry >> 1 & 0x0f).filter(|_| frames.len() < MAX_FRAMES)?;
            frames.push(Frame { entry, start: 0, length });
            position = next_item(position + 6, octet_aligned);
        }
        for frame in &mut frames {
            frame.start = position;
            position = next_item(position + frame.length, octet_aligned);
        }
        (position <= bytes.len() * 8).then_some(Payload { bytes, frames })
    }

    /// Whether the frames account for every octet. Ciphertext seldom passes this.
    pub fn is_exact(&self) -> bool {
        self.frames.last().is_some_and(|last| (last.start + last.length).div_ceil(8) == self.bytes.len())
    }

    /// The first bit of a speech frame is the encoder's VAD flag (TS 26.201),
    /// which it sets whether or not it uses discontinuous transmission.
    pub fn activity(&self) -> Activity {
        let speech = self.frames.iter().filter(|frame| frame.entry >> 1 & 0x0f <= LAST_SPEECH_TYPE);
        let heard = |frame: &Frame| {
            if read(self.bytes, frame.start, 1) == 1 { Activity::Voice } else { Activity::Quiet }
        };
        speech.map(heard).max().unwrap_or(Activity::None)
    }

    /// Appends the same mode request and frames in the given packing.
    pub fn write(&self, octet_aligned: bool, out: &mut Vec<u8>) {
        let entries =
            self.frames.iter().map(|frame| frame.entry << 2).collect::<SmallVec<[u8; MAX_FRAMES]>>();
        let items = std::iter::once((self.bytes, 0, 4))
            .chain((0..entries.len()).map(|index| (&entries[..], index * 8, 6)))
            .chain(self.frames.iter().map(|frame| (self.bytes, frame.start, frame.length)));
        let mut position = out.len() * 8;
        for (source, start, length) in items {
            for offset in (0..length).step_by(8) {
                let count = (length - offset).min(8);
                let window = u16::from(read(source, start + offset, count)) << (16 - count) >> (position % 8);
                out.resize((position + count).div_ceil(8), 0);
                for (octet, bits) in out[position / 8..].iter_mut().zip(window.to_be_bytes()) {
                    *octet |= bits;
                }
                position += count;
            }
            position = next_item(position, octet_aligned);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No mode request, then a comfort noise frame and a frame without data.
    const OCTET_ALIGNED: &[u8] = &[0xf0, 0b1100_1100, 0b0111_1100, 1, 2, 3, 4, 5];
    const BANDWIDTH_EFFICIENT: &[u8] = &[0b1111_1100, 0b1101_1111, 1, 2, 3, 4, 5];

    fn repack(bytes: &[u8], octet_aligned: bool) -> Vec<u8> {
        let mut out = Vec::new();
        Payload::parse(bytes, octet_aligned).unwrap().write(!octet_aligned, &mut out);
        out
    }

    #[test]
    fn each_packing_gives_the_other() {
        assert_eq!(repack(OCTET_ALIGNED, true), BANDWIDTH_EFFICIENT);
        assert_eq!(repack(BANDWIDTH_EFFICIENT, false), OCTET_ALIGNED);
    }

    #[test]
    fn a_frame_of_every_mode_survives_the_round_trip() {
        for (mode, efficient_bytes) in (0..=8).zip([18, 24, 33, 37, 41, 47, 51, 59, 61]) {
            let bits = frame_bits(mode).unwrap();
            let mut payload = vec![0xf0, mode << 3 | 4];
            payload.extend((0..bits / 8).map(|n| (n * 37 + 0x80) as u8));
            payload.push(0x80);
            assert_eq!(repack(&payload, true).len(), efficient_bytes);
            assert_eq!(repack(&repack(&payload, true), false), payload);
        }
    }

    #[test]
    fn a_cut_payload_or_an_endless_table_is_refused() {
        assert!(
            (0..OCTET_ALIGNED.len()).all(|length| Payload::parse(&OCTET_ALIGNED[..length], true).is_none())
        );
        assert!(Payload::parse(&[0xff; 100], false).is_none());
    }
}
