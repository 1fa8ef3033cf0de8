//! The `a=fmtp:MCPTT` parameters of TS 24.380 clause 12.

use super::grammar::{attributes, number, parameters};
use super::{Media, Writer};

/// `mc_granted` is missing because we never use it: a grant always comes as Floor Granted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FloorParameters {
    pub queueing: bool,
    pub priority: Option<u8>,
    pub implicit_request: bool,
    /// `mc_ssrc`: the RTP SSRC for an implicit request. Only in answers.
    pub ssrc: Option<u32>,
    /// `mc_floor_ssrc`: what the other side must put in the RTCP header.
    pub floor_ssrc: Option<u32>,
    pub no_floor_control: bool,
}

impl FloorParameters {
    /// For an answerer that keeps whatever an offer says about queueing, priority and floor control.
    pub const ANY: FloorParameters = FloorParameters {
        queueing: true,
        priority: Some(u8::MAX),
        implicit_request: false,
        ssrc: None,
        floor_ssrc: None,
        no_floor_control: true,
    };

    pub fn of(media: &Media<'_>) -> FloorParameters {
        let mut floor = FloorParameters::default();
        // Spaces part the format name from the first parameter, and sometimes the parameters too.
        let words = attributes(media.text, "fmtp").flat_map(|fmtp| fmtp.split(u8::is_ascii_whitespace));
        for parameter in words.flat_map(parameters) {
            floor.queueing |= parameter.is("mc_queueing");
            floor.implicit_request |= parameter.is("mc_implicit_request");
            floor.no_floor_control |= parameter.is("mc_no_floor_ctrl");
            if parameter.is("mc_priority") {
                floor.priority = number::<u32>(parameter.value).map(|level| level.min(255) as u8);
            } else if parameter.is("mc_floor_ssrc") {
                floor.floor_ssrc = number(parameter.value);
            }
        }
        floor
    }

    /// Writes the fmtp line, if there is anything to say.
    pub fn write(&self, out: &mut Writer) {
        if *self == FloorParameters::default() {
            return;
        }
        out.text("a=fmtp:MCPTT ");
        if self.queueing {
            out.parameter("mc_queueing");
        }
        out.numeric_parameter("mc_priority", self.priority);
        if self.implicit_request {
            out.parameter("mc_implicit_request");
        }
        out.numeric_parameter("mc_ssrc", self.ssrc).numeric_parameter("mc_floor_ssrc", self.floor_ssrc);
        if self.no_floor_control {
            out.parameter("mc_no_floor_ctrl");
        }
        out.end();
    }
}
