//! A floor participant (TS 24.380 6.2) that speaks and listens on RTP.

use std::io;
use std::net::{IpAddr, SocketAddr, UdpSocket};

use super::transport::ready;
use super::{Client, Direction, Plane, Result, SDP, Sip};
use crate::wire::floor::{Field, FloorField, Kind, Packet, PacketWriter, Packets};

const RTP_HEADER_BYTES: usize = 12;
const PAYLOAD_TYPE: u8 = 97;
/// 20 ms of AMR-WB.
const SAMPLES_PER_FRAME: u32 = 320;

pub(super) struct Media {
    speech: Stream,
    floor: Stream,
    frames_sent: u16,
}

struct Stream {
    socket: UdpSocket,
    local: SocketAddr,
    remote: Option<SocketAddr>,
    unread: Vec<Vec<u8>>,
}

/// A floor control or call control message that has arrived.
#[derive(Clone, Debug)]
pub struct Floor(Vec<u8>);

impl Floor {
    pub fn field(&self, field: impl Field) -> Option<&[u8]> {
        packet(&self.0)?.field(field)
    }

    pub fn number(&self, field: impl Field) -> Option<u16> {
        packet(&self.0)?.number(field)
    }

    /// The MCPTT ID in Floor Taken.
    pub fn talker(&self) -> Option<&str> {
        str::from_utf8(self.field(FloorField::GrantedParty)?).ok()
    }
}

fn packet(datagram: &[u8]) -> Option<Packet<'_>> {
    Packets::parse(datagram)?.next()
}

fn name(kind: Kind) -> String {
    match kind {
        Kind::QueuePositionInfo => "Queue Position Info".into(),
        _ => format!("Floor {kind:?}"),
    }
}

impl Stream {
    fn bind(ip: IpAddr) -> io::Result<Stream> {
        let socket = UdpSocket::bind((ip, 0))?;
        socket.set_nonblocking(true)?;
        Ok(Stream { local: socket.local_addr()?, socket, remote: None, unread: Vec::new() })
    }

    fn send(&self, datagram: &[u8]) -> io::Result<()> {
        let remote = self.remote.ok_or_else(|| io::Error::other("no SDP has said where media goes"))?;
        self.socket.send_to(datagram, remote).map(drop)
    }

    fn receive(&mut self) -> io::Result<&mut Vec<Vec<u8>>> {
        let mut buffer = [0; 2048];
        while let Some(length) = ready(self.socket.recv(&mut buffer))? {
            self.unread.push(buffer[..length].into());
        }
        Ok(&mut self.unread)
    }
}

impl Media {
    pub fn bind(ip: IpAddr) -> io::Result<Media> {
        Ok(Media { speech: Stream::bind(ip)?, floor: Stream::bind(ip)?, frames_sent: 0 })
    }

    /// Sends from now on to where the message's SDP says, if it has one.
    pub fn aim_at(&mut self, message: &Sip) {
        let Some(sdp) = message.part(SDP) else { return };
        let word = |text: &'_ str, prefix: &str, index: usize| {
            text.lines().find(|line| line.starts_with(prefix))?.split(' ').nth(index).map(String::from)
        };
        let address = |media: &str| {
            let section = sdp.split("\nm=").find(|section| section.starts_with(media))?;
            let ip = word(section, "c=", 2).or_else(|| word(sdp, "c=", 2))?;
            Some(SocketAddr::new(ip.parse().ok()?, word(section, media, 1)?.parse().ok()?))
        };
        (self.speech.remote, self.floor.remote) = (address("audio"), address("application"));
    }

    pub fn unread(&self) -> impl Iterator<Item = String> {
        self.floor.unread.iter().filter_map(|datagram| Some(name(packet(datagram)?.kind)))
    }
}

impl Client {
    /// The client's offer, which is also its answer: AMR-WB, and floor control with queueing.
    pub fn sdp(&self) -> String {
        let (speech, floor) = (self.media.speech.local, self.media.floor.local);
        let address = format!("IN IP{} {}", if speech.is_ipv4() { 4 } else { 6 }, speech.ip());
        format!(
            "v=0\r\no=- 1 1 {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\n\
             m=audio {} RTP/AVP {PAYLOAD_TYPE}\r\ni=speech\r\na=rtpmap:{PAYLOAD_TYPE} AMR-WB/16000\r\n\
             a=fmtp:{PAYLOAD_TYPE} octet-align=1\r\n\
             m=application {} udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n",
            speech.port(),
            floor.port()
        )
    }

    /// Where the far end takes speech.
    pub fn speech_destination(&self) -> Option<SocketAddr> {
        self.media.speech.remote
    }

    fn ssrc(&self) -> u32 {
        self.media.speech.local.port().into()
    }

    /// Sends a message without fields, such as Floor Request or Floor Release.
    pub fn send_floor(&mut self, kind: Kind) -> Result {
        self.send_floor_with(kind, |_| {})
    }

    pub fn send_floor_with(&mut self, kind: Kind, fields: impl FnOnce(&mut PacketWriter<'_>)) -> Result {
        let mut datagram = Vec::new();
        fields(&mut PacketWriter::new(&mut datagram, kind, self.ssrc()));
        self.note(Direction::Sent, Plane::Media, name(kind));
        Ok(self.media.floor.send(&datagram)?)
    }

    /// Waits for a message of this kind, and passes over those before it: the server repeats some.
    pub fn floor(&mut self, kind: Kind) -> Result<Floor> {
        let floor = self.poll(&name(kind), |client| {
            let unread = client.media.floor.receive()?;
            let found = unread.iter().position(|datagram| packet(datagram).is_some_and(|it| it.kind == kind));
            Ok(found.and_then(|index| unread.drain(..=index).next_back()).map(Floor))
        })?;
        self.note(Direction::Received, Plane::Media, name(kind));
        Ok(floor)
    }

    /// Sends each payload in an RTP packet (RFC 3550 5.1), without pause.
    pub fn talk(&mut self, payloads: &[Vec<u8>]) -> Result {
        for payload in payloads {
            let sequence = self.media.frames_sent;
            self.media.frames_sent = sequence.wrapping_add(1);
            let timestamp = (u32::from(sequence) * SAMPLES_PER_FRAME).to_be_bytes();
            let ssrc = self.ssrc().to_be_bytes();
            let packet = [&[0x80, PAYLOAD_TYPE][..], &sequence.to_be_bytes(), &timestamp, &ssrc, payload];
            self.media.speech.send(&packet.concat())?;
        }
        self.note(Direction::Sent, Plane::Media, format!("RTP x {}", payloads.len()));
        Ok(())
    }

    /// Waits for as many RTP packets as there are `payloads`. All that has come since the last call
    /// must be exactly those, in order.
    pub fn hear(&mut self, payloads: &[Vec<u8>]) -> Result {
        let packets = self.poll("complete talk burst", |client| {
            let unread = client.media.speech.receive()?;
            Ok((unread.len() >= payloads.len()).then(|| std::mem::take(unread)))
        })?;
        let heard: Vec<_> = packets.iter().map(|it| it.get(RTP_HEADER_BYTES..).unwrap_or_default()).collect();
        if heard != payloads {
            let right = heard.iter().zip(payloads).take_while(|(heard, said)| heard == said).count();
            let (heard, said) = (heard.len(), payloads.len());
            return Err(self.fault(format!("heard {heard} packets for {said}; the first {right} were right")));
        }
        self.note(Direction::Received, Plane::Media, format!("RTP x {}", heard.len()));
        Ok(())
    }

    /// A talk burst that no other client, and no other `take`, would make: octet-aligned AMR-WB frames
    /// of 12.65 kbit/s (RFC 4867 4.4) whose bits spell out who made them.
    pub fn burst(&self, take: u8, frames: u8) -> Vec<Vec<u8>> {
        let frame = |index| {
            let mut payload = [&[0xf0, 0x14, 0x80, take, index], self.name().as_bytes()].concat();
            payload.resize(2 + 32, 0);
            payload
        };
        (0..frames).map(frame).collect()
    }
}
