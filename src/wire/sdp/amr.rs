//! The MCPTT speech codec, AMR-WB, as RFC 4867 section 8 describes it in SDP.

use super::grammar::{first_word, lines, number, parameters};
use super::{Media, Writer};

/// The most AMR-WB payload types that are considered in one media section.
const MAX_FORMATS: usize = 8;

/// Parameters that bind only the two ends' encoders. We pass them on.
const HINTS: [&str; 4] = ["mode-change-period", "mode-change-capability", "mode-change-neighbor", "max-red"];

/// A non-empty set of the codec modes 0 to 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ModeSet(u16);

impl ModeSet {
    pub const ALL: ModeSet = ModeSet(0x1ff);

    fn parse(list: &[u8]) -> Option<ModeSet> {
        let modes = list.split(|byte| *byte == b',').filter_map(number::<u8>).filter(|mode| *mode <= 8);
        ModeSet(modes.fold(0, |set, mode| set | 1 << mode)).common(ModeSet::ALL)
    }

    pub fn common(self, other: ModeSet) -> Option<ModeSet> {
        Some(ModeSet(self.0 & other.0)).filter(|set| set.0 != 0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AmrFormat {
    pub payload_type: u8,
    pub octet_aligned: bool,
    pub modes: ModeSet,
    hints: [Option<u16>; HINTS.len()],
}

impl AmrFormat {
    /// What a payload type means without an fmtp line: bandwidth-efficient, any mode.
    pub const fn plain(payload_type: u8) -> AmrFormat {
        AmrFormat { payload_type, octet_aligned: false, modes: ModeSet::ALL, hints: [None; HINTS.len()] }
    }

    /// None for CRCs, robust sorting or interleaving, which we do not carry.
    fn parse(payload_type: u8, fmtp: &[u8]) -> Option<AmrFormat> {
        let mut format = AmrFormat::plain(payload_type);
        for parameter in parameters(fmtp) {
            let on = parameter.value != b"0";
            if parameter.is("octet-align") {
                format.octet_aligned = on;
            } else if parameter.is("mode-set") {
                format.modes = ModeSet::parse(parameter.value)?;
            } else if on && ["crc", "robust-sorting", "interleaving"].iter().any(|name| parameter.is(name)) {
                return None;
            } else if let Some(hint) = HINTS.iter().position(|name| parameter.is(name)) {
                format.hints[hint] = number(parameter.value);
            }
        }
        Some(format)
    }

    /// Writes the rtpmap line, and the fmtp line if there is anything to say.
    pub fn write(&self, out: &mut Writer) {
        out.text("a=rtpmap:").number(self.payload_type).text(" AMR-WB/16000").end();
        if *self == AmrFormat::plain(self.payload_type) {
            return;
        }
        out.text("a=fmtp:").number(self.payload_type).text(" ");
        if self.octet_aligned {
            out.parameter("octet-align=1");
        }
        if self.modes != ModeSet::ALL {
            out.parameter("mode-set");
            for (n, mode) in (0..=8u8).filter(|mode| self.modes.0 & 1 << mode != 0).enumerate() {
                out.text(if n == 0 { "=" } else { "," }).number(mode);
            }
        }
        for (name, value) in HINTS.iter().zip(self.hints) {
            out.numeric_parameter(name, value);
        }
        out.end();
    }
}

/// `AMR-WB/16000`, with one channel if it says.
fn is_amr_wb(encoding: &[u8]) -> bool {
    encoding.strip_suffix(b"/1").unwrap_or(encoding).eq_ignore_ascii_case(b"AMR-WB/16000")
}

impl<'a> Media<'a> {
    /// The usable AMR-WB payload types, in the sender's order of preference.
    pub(crate) fn amr_formats(&self) -> impl Iterator<Item = AmrFormat> + use<'a> {
        let text = self.text;
        let of_type = move |name: &'static str| {
            lines(text).filter_map(move |line| {
                let (payload_type, value) = first_word(line.attribute(name)?);
                Some((number::<u8>(payload_type).filter(|payload_type| *payload_type < 128)?, value))
            })
        };
        let amr = of_type("rtpmap").filter(|(_, encoding)| is_amr_wb(encoding));
        let mapped = amr.fold(0u128, |set, (payload_type, _)| set | 1 << payload_type);
        let listed = self.formats().filter_map(number::<u8>);
        listed.filter(move |n| *n < 128 && mapped & 1 << n != 0).take(MAX_FORMATS).filter_map(move |n| {
            let fmtp = of_type("fmtp").find(|(payload_type, _)| *payload_type == n);
            AmrFormat::parse(n, fmtp.map_or(&[], |(_, value)| value))
        })
    }
}
