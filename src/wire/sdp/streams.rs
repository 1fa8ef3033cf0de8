//! Finds the two streams of an MCPTT call in a description (TS 24.379 6.2.1).

use super::{FloorParameters, Media, Sdp};

/// The transport of the speech stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Profile {
    Avp,
    Avpf,
    Savp,
    Savpf,
}

impl Profile {
    fn from_name(name: &[u8]) -> Option<Profile> {
        let all = [Profile::Avp, Profile::Avpf, Profile::Savp, Profile::Savpf];
        all.into_iter().find(|profile| profile.name().as_bytes().eq_ignore_ascii_case(name))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Profile::Avp => "RTP/AVP",
            Profile::Avpf => "RTP/AVPF",
            Profile::Savp => "RTP/SAVP",
            Profile::Savpf => "RTP/SAVPF",
        }
    }

    pub const fn is_secure(self) -> bool {
        matches!(self, Profile::Savp | Profile::Savpf)
    }
}

/// RFC 3264 5.1, as seen by whoever wrote the description.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Direction {
    #[default]
    SendReceive,
    SendOnly,
    ReceiveOnly,
    Inactive,
}

impl Direction {
    const ALL: [Direction; 4] =
        [Direction::SendReceive, Direction::SendOnly, Direction::ReceiveOnly, Direction::Inactive];

    pub const fn name(self) -> &'static str {
        match self {
            Direction::SendReceive => "sendrecv",
            Direction::SendOnly => "sendonly",
            Direction::ReceiveOnly => "recvonly",
            Direction::Inactive => "inactive",
        }
    }

    pub const fn receives(self) -> bool {
        matches!(self, Direction::SendReceive | Direction::ReceiveOnly)
    }

    /// What an answer says to this.
    pub const fn reversed(self) -> Direction {
        match self {
            Direction::SendOnly => Direction::ReceiveOnly,
            Direction::ReceiveOnly => Direction::SendOnly,
            both => both,
        }
    }
}

/// The speech stream and the floor control stream, with their positions among the `m=` lines.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Streams<'s, 'a> {
    pub sdp: &'s Sdp<'a>,
    pub speech: &'s Media<'a>,
    pub speech_line: usize,
    pub profile: Profile,
    pub floor: Option<&'s Media<'a>>,
    pub floor_line: Option<usize>,
}

impl<'s, 'a> Streams<'s, 'a> {
    /// None unless AMR-WB is offered on a usable stream.
    pub fn offered(sdp: &'s Sdp<'a>) -> Option<Self> {
        Streams::find(sdp, |audio| audio.amr_formats().next().is_some())
    }

    /// An answer need not repeat the rtpmap lines of its offer.
    pub fn answered(sdp: &'s Sdp<'a>) -> Option<Self> {
        Streams::offered(sdp).or_else(|| Streams::find(sdp, |audio| audio.attribute("rtpmap").is_none()))
    }

    fn find(sdp: &'s Sdp<'a>, has_codec: impl Fn(&Media<'a>) -> bool) -> Option<Self> {
        let usable = |kind: &'static str| {
            let all = sdp.media().iter().enumerate();
            all.filter(move |(_, media)| {
                media.kind.eq_ignore_ascii_case(kind.as_bytes()) && media.is_usable()
            })
        };
        let (speech_line, speech, profile) = usable("audio").find_map(|(line, audio)| {
            Some((line, audio, Profile::from_name(audio.protocol).filter(|_| has_codec(audio))?))
        })?;
        let floor = usable("application").find(|(_, media)| {
            media.protocol.eq_ignore_ascii_case(b"udp")
                && media.formats().any(|format| format.eq_ignore_ascii_case(b"MCPTT"))
        });
        let (floor_line, floor) = floor.unzip();
        Some(Streams { sdp, speech, speech_line, profile, floor, floor_line })
    }

    pub fn floor_parameters(&self) -> Option<FloorParameters> {
        self.floor.map(FloorParameters::of)
    }

    pub fn direction(&self) -> Direction {
        let stated = |text| {
            super::lines(text)
                .find_map(|line| Direction::ALL.into_iter().find(|d| line.attribute(d.name()).is_some()))
        };
        stated(self.speech.text).or_else(|| stated(self.sdp.session)).unwrap_or_default()
    }
}

impl Media<'_> {
    /// Enabled, and addressed to one host.
    fn is_usable(&self) -> bool {
        let many = |ip: std::net::IpAddr| ip.is_multicast() || ip == std::net::Ipv4Addr::BROADCAST;
        self.port != 0 && self.address.is_some() && !self.address().is_some_and(|ip| many(ip.to_canonical()))
    }
}
