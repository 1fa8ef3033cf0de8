//! A peer's speech and floor control ports.

use std::net::SocketAddr;

use mcpttd::internals::floor::{Kind, PacketWriter, Packets};
use mcpttd::wire::sdp::Sdp;

use super::{Message, Peer};

/// A datagram that reached one of a peer's media ports.
#[derive(Clone, Debug)]
pub struct MediaPacket {
    pub from: SocketAddr,
    pub port: u16,
    pub bytes: Vec<u8>,
}

impl MediaPacket {
    /// What follows a plain RTP header.
    pub fn payload(&self) -> &[u8] {
        &self.bytes[12..]
    }

    pub fn floor_kind(&self) -> Option<Kind> {
        Some(Packets::parse(&self.bytes)?.next()?.kind)
    }
}

impl Message {
    fn media_address(&self, kind: &str) -> Option<SocketAddr> {
        let text = self.sdp()?;
        let sdp = Sdp::parse(text.as_bytes()).ok()?;
        let media = sdp.media().iter().find(|media| media.kind() == kind.as_bytes() && media.port() != 0)?;
        Some(SocketAddr::new(media.address()?, media.port()))
    }

    /// Where its SDP wants speech.
    pub fn speech_address(&self) -> Option<SocketAddr> {
        self.media_address("audio")
    }

    pub fn floor_address(&self) -> Option<SocketAddr> {
        self.media_address("application")
    }
}

/// Above the servers' range. Each peer has four, from its speech port on.
pub(super) const FIRST_MEDIA_PORT: u16 = 33000;

pub(super) fn sdp(speech: SocketAddr, with_floor: bool) -> String {
    let (ip, port, family) = (speech.ip(), speech.port(), if speech.is_ipv4() { "IP4" } else { "IP6" });
    let floor = format!("m=application {} udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5\r\n", port + 2);
    format!(
        "v=0\r\no=- 1 1 IN {family} {ip}\r\ns=-\r\nc=IN {family} {ip}\r\nt=0 0\r\n\
         m=audio {port} RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n{}",
        if with_floor { &floor } else { "" }
    )
}

impl Peer {
    pub fn speech_address(&self) -> SocketAddr {
        self.agent(|agent| agent.speech)
    }

    pub fn floor_address(&self) -> SocketAddr {
        let speech = self.speech_address();
        SocketAddr::new(speech.ip(), speech.port() + 2)
    }

    /// AMR-WB and floor control on this peer's ports, as an offer or an answer.
    pub fn sdp(&self) -> String {
        sdp(self.speech_address(), true)
    }

    pub fn speech_only_sdp(&self) -> String {
        sdp(self.speech_address(), false)
    }

    pub fn send_media(&self, from: SocketAddr, to: SocketAddr, bytes: &[u8]) {
        self.world.borrow_mut().send_media(from, to, bytes.to_vec());
    }

    /// Sends one RTP packet to where the SDP of `remote` says.
    pub fn speak(&self, remote: &Message, payload: &[u8]) {
        let sequence = self.agent(|agent| agent.next_number()) as u16;
        let (timestamp, ssrc) = (u32::from(sequence) * 320, self.ssrc());
        let packet = [
            &[0x80, 97],
            &sequence.to_be_bytes()[..],
            &timestamp.to_be_bytes(),
            &ssrc.to_be_bytes(),
            payload,
        ];
        self.send_media(self.speech_address(), remote.speech_address().expect("speech"), &packet.concat());
    }

    /// Sends a floor control message without fields to where the SDP of `remote` says.
    pub fn send_floor(&self, remote: &Message, kind: Kind) {
        let mut packet = Vec::new();
        PacketWriter::new(&mut packet, kind, self.ssrc());
        self.send_media(self.floor_address(), remote.floor_address().expect("floor control"), &packet);
    }

    pub fn ssrc(&self) -> u32 {
        0x5100_0000 + self.index as u32
    }

    /// What has reached the speech port since the last call.
    pub fn take_speech(&self) -> Vec<MediaPacket> {
        self.take_media(self.speech_address().port())
    }

    pub fn take_floor(&self) -> Vec<MediaPacket> {
        self.take_media(self.floor_address().port())
    }

    fn take_media(&self, port: u16) -> Vec<MediaPacket> {
        self.world.borrow_mut().settle();
        self.agent(|agent| agent.media.extract_if(.., |packet| packet.port == port).collect())
    }
}
