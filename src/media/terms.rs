//! What has been agreed on one leg, and our SDP that says so (TS 24.379 6.2.2, 6.3.3.1.1, 6.3.3.2.1).

use std::hash::BuildHasher;
use std::sync::Arc;

use smallvec::SmallVec;

use super::MediaError;
use super::transport::Channel;
use crate::wire::sdp::{AmrFormat, Direction, FloorParameters, Profile, Streams, Writer, lines};

/// The speech stream's format. Nothing is transcoded, so the legs of a call should agree on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Speech {
    pub format: AmrFormat,
    pub profile: Profile,
    ptime: Option<u16>,
    maxptime: Option<u16>,
}

impl Default for Speech {
    fn default() -> Speech {
        Speech { format: AmrFormat::plain(97), profile: Profile::Avp, ptime: Some(20), maxptime: Some(240) }
    }
}

impl Speech {
    /// The best of the listed formats that can exchange packets with `others` (RFC 4867 8.3.1).
    pub fn choose(streams: &Streams<'_, '_>, others: Option<Speech>) -> Result<Speech, MediaError> {
        let mut formats = streams.speech.amr_formats();
        let format = match others {
            None => formats.next(),
            Some(others) => formats
                .filter_map(|listed| Some((others.admit(listed, streams.profile)?, listed.modes)))
                .min_by_key(|(agreed, listed)| (agreed.modes != others.format.modes, agreed.modes != *listed))
                .map(|(agreed, _)| agreed),
        };
        Ok(Speech {
            format: format.ok_or(MediaError::NotAcceptable)?,
            profile: streams.profile,
            ptime: streams.speech.numeric_attribute("ptime"),
            maxptime: streams.speech.numeric_attribute("maxptime"),
        })
    }

    /// Whether only packing or modes keep the listed formats from fitting. Frames in the clear can
    /// be repacked, and a decoder takes every mode.
    pub fn differs_tolerably(&self, streams: &Streams<'_, '_>) -> bool {
        !self.profile.is_secure()
            && !streams.profile.is_secure()
            && Speech::choose(streams, Some(*self)).is_err()
    }

    pub fn fits(&self, other: Speech) -> bool {
        self.admit(other.format, other.profile).is_some()
    }

    /// `format` with only the modes that both allow, if the two fit together.
    fn admit(&self, mut format: AmrFormat, profile: Profile) -> Option<AmrFormat> {
        format.modes = format.modes.common(self.format.modes)?;
        // SRTP authenticates the header, so its payload type cannot be mapped.
        let mappable = !profile.is_secure() || format.payload_type == self.format.payload_type;
        let alike = format.octet_aligned == self.format.octet_aligned
            && profile.is_secure() == self.profile.is_secure();
        (alike && mappable).then_some(format)
    }
}

/// The `a=key-mgmt` lines (RFC 4567) of one party, for the other to read.
#[derive(Debug)]
pub(super) struct Keys {
    session: Vec<u8>,
    speech: Vec<u8>,
}

impl Keys {
    pub fn of(streams: &Streams<'_, '_>) -> Option<Arc<Keys>> {
        let collect = |text| {
            let mut out = Writer::default();
            for value in lines(text).filter_map(|line| line.attribute("key-mgmt")) {
                out.text("a=key-mgmt:").quote(value).end();
            }
            out.finish()
        };
        let keys =
            Keys { session: collect(streams.sdp.session_text()), speech: collect(streams.speech.text()) };
        (!keys.session.is_empty() || !keys.speech.is_empty()).then(|| Arc::new(keys))
    }
}

/// What the other side's description is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Offer,
    Answer,
}

/// What an answer of ours may accept.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Policy {
    /// What the call's other legs use, if it has any.
    pub speech: Option<Speech>,
    /// The parameters that we support, each at its highest. None refuses the floor stream.
    pub floor: Option<FloorParameters>,
}

/// One `m=` line. Later descriptions must keep them all, in order (RFC 3264 8).
#[derive(Clone, Debug)]
enum Section {
    Ours(Channel),
    Refused(Box<[u8]>),
}

#[derive(Clone, Copy, Debug, Default)]
struct Origin {
    id: u32,
    version: u32,
    /// Of the text that this version stands for.
    digest: u64,
}

#[derive(Debug, Default)]
pub(super) struct Terms {
    origin: Origin,
    sections: SmallVec<[Section; 2]>,
    pub speech: Speech,
    /// A second format, offered until the first answer.
    pub alternative: Option<AmrFormat>,
    direction: Direction,
    pub floor: Option<FloorParameters>,
    pub keys: Option<Arc<Keys>>,
    pub theirs: Theirs,
}

/// What the other side said of itself.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Theirs {
    pub payload_type: u8,
    pub listens: bool,
    pub speech_ssrc: Option<u32>,
    pub floor_ssrc: Option<u32>,
}

impl Theirs {
    fn of(streams: &Streams<'_, '_>, payload_type: u8) -> Theirs {
        Theirs {
            payload_type,
            listens: streams.direction().receives(),
            speech_ssrc: streams.speech.ssrc(),
            floor_ssrc: streams.floor_parameters().and_then(|floor| floor.floor_ssrc),
        }
    }
}

/// TS 24.380 14.3: only what was both offered and supported.
fn common(offered: FloorParameters, supported: FloorParameters) -> FloorParameters {
    let floor_ssrc = offered.floor_ssrc.and(supported.floor_ssrc);
    if offered.no_floor_control && supported.no_floor_control {
        return FloorParameters { no_floor_control: true, floor_ssrc, ..FloorParameters::default() };
    }
    FloorParameters {
        queueing: offered.queueing && supported.queueing,
        priority: offered.priority.zip(supported.priority).map(|(a, b)| a.min(b)),
        implicit_request: offered.implicit_request && supported.implicit_request,
        floor_ssrc,
        ..FloorParameters::default()
    }
}

impl Terms {
    pub fn offering(speech: Speech, floor: Option<FloorParameters>) -> Terms {
        let channels = [Some(Channel::Speech), floor.map(|_| Channel::Floor)];
        let sections = channels.into_iter().flatten().map(Section::Ours).collect();
        Terms { sections, speech, floor, ..Terms::default() }
    }

    pub fn answering(offer: &Streams<'_, '_>, policy: Policy) -> Result<Terms, MediaError> {
        let speech = Speech::choose(offer, policy.speech)?;
        let theirs = Theirs::of(offer, speech.format.payload_type);
        let floor = offer.floor_parameters().zip(policy.floor).map(|(offered, supported)| {
            let floor = common(offered, supported);
            FloorParameters { ssrc: theirs.speech_ssrc.filter(|_| floor.implicit_request), ..floor }
        });
        let sections = offer.sdp.media().iter().enumerate().map(|(line, media)| match line {
            _ if line == offer.speech_line => Section::Ours(Channel::Speech),
            _ if Some(line) == offer.floor_line => Section::Ours(Channel::Floor),
            _ => {
                let mut refusal = Writer::default();
                refusal.media_line(media, 0).end();
                Section::Refused(refusal.finish().into())
            }
        });
        let direction = offer.direction().reversed();
        Ok(Terms { sections: sections.collect(), speech, direction, floor, theirs, ..Terms::default() })
    }

    pub fn originate(&mut self, session_id: u32) {
        self.origin.id = session_id;
    }

    /// These terms as the next version of `current`.
    pub fn following(self, current: &Terms) -> Terms {
        Terms { origin: current.origin, keys: current.keys.clone(), ..self }
    }

    pub fn take_answer(
        &mut self,
        answer: &Streams<'_, '_>,
        others: Option<Speech>,
    ) -> Result<(), MediaError> {
        let chosen = match Speech::choose(answer, others) {
            Ok(speech) => speech.format,
            Err(_) if self.is_accepted_tersely(answer) => self.speech.format,
            Err(error) => return Err(error),
        };
        if let Some(other) =
            self.alternative.take().filter(|other| other.octet_aligned == chosen.octet_aligned)
        {
            self.speech.format = other;
        }
        (self.speech.format.octet_aligned, self.speech.format.modes) = (chosen.octet_aligned, chosen.modes);
        self.floor = self.floor.zip(answer.floor_parameters()).map(|(offered, kept)| common(kept, offered));
        self.forget_implicit_request();
        self.theirs = Theirs::of(answer, chosen.payload_type);
        Ok(())
    }

    /// Whether an answer keeps our payload type and leaves out its description, or its parameters.
    /// To keep the type is to accept its packing (RFC 4867 8.3.1).
    fn is_accepted_tersely(&self, answer: &Streams<'_, '_>) -> bool {
        let (mut digits, payload_type) = (itoa::Buffer::new(), self.speech.format.payload_type);
        let offered = digits.format(payload_type).as_bytes();
        let has_line = |name| {
            let mut values = lines(answer.speech.text()).filter_map(|line| line.attribute(name));
            values.any(|value| value.trim_ascii().split(u8::is_ascii_whitespace).next() == Some(offered))
        };
        let is_amr = answer.speech.amr_formats().any(|format| format.payload_type == payload_type);
        answer.profile.is_secure() == self.speech.profile.is_secure()
            && answer.speech.formats().any(|format| format == offered)
            && (is_amr || !has_line("rtpmap"))
            && !has_line("fmtp")
    }

    /// An implicit request belongs to one offer and its answer.
    pub fn forget_implicit_request(&mut self) {
        if let Some(floor) = &mut self.floor {
            (floor.implicit_request, floor.ssrc) = (false, None);
        }
    }

    pub fn has_floor_control(&self) -> bool {
        self.floor.is_some_and(|floor| !floor.no_floor_control)
    }

    /// The other side should send under our number (RFC 3264 5.1), but some use their own.
    pub fn is_speech(&self, payload_type: u8) -> bool {
        payload_type == self.speech.format.payload_type || payload_type == self.theirs.payload_type
    }

    /// The position of a stream's `m=` line, from 1; zero if it has none.
    pub fn line_number(&self, channel: Channel) -> u8 {
        let position =
            self.sections.iter().position(|s| matches!(s, Section::Ours(ours) if *ours == channel));
        position.map_or(0, |line| line as u8 + 1)
    }

    /// `connection` is `IN IP4 address`, and `port` is the leg's speech port.
    pub fn write(&mut self, connection: &str, port: u16) -> Vec<u8> {
        let mut body = Writer::with_capacity(320);
        body.bytes(self.keys.as_ref().map_or(&[], |keys| &keys.session));
        for section in &self.sections {
            match section {
                Section::Ours(Channel::Speech) => self.write_speech(&mut body, port),
                Section::Ours(Channel::Floor) => {
                    let port = self.floor.map_or(0, |_| Channel::Floor.port(port));
                    body.text("m=application ").number(port).text(" udp MCPTT").end();
                    self.floor.unwrap_or_default().write(&mut body);
                }
                Section::Refused(line) => _ = body.bytes(line),
            }
        }
        let digest = foldhash::quality::FixedState::default().hash_one(body.as_bytes());
        if std::mem::replace(&mut self.origin.digest, digest) != digest {
            self.origin.version = self.origin.version.saturating_add(1);
        }
        let mut out = Writer::with_capacity(64 + 2 * connection.len() + body.as_bytes().len());
        out.text("v=0\r\no=- ").number(self.origin.id).text(" ").number(self.origin.version).text(" ");
        out.text(connection)
            .text("\r\ns=-\r\nc=")
            .text(connection)
            .text("\r\nt=0 0\r\n")
            .bytes(body.as_bytes());
        out.finish()
    }

    fn write_speech(&self, out: &mut Writer, port: u16) {
        let formats = || std::iter::once(self.speech.format).chain(self.alternative);
        out.text("m=audio ").number(port).text(" ").text(self.speech.profile.name());
        for format in formats() {
            out.text(" ").number(format.payload_type);
        }
        out.text("\r\ni=speech\r\n");
        formats().for_each(|format| format.write(out));
        for (name, value) in [("a=ptime:", self.speech.ptime), ("a=maxptime:", self.speech.maxptime)] {
            if let Some(milliseconds) = value {
                out.text(name).number(milliseconds).end();
            }
        }
        if self.direction != Direction::SendReceive {
            out.text("a=").text(self.direction.name()).end();
        }
        out.bytes(self.keys.as_ref().map_or(&[], |keys| &keys.speech));
    }
}
