//! The participating function as a relay of speech and floor packets (TS 24.379 6.3.2.1.1, 6.3.2.2.1).

use super::transport::{Channel, Location, Need, Role};
use super::{LegId, MediaError, MediaPlane, Remote};
use crate::base::Key;
use crate::wire::sdp::{Line, Streams, Writer, lines};

/// Attributes that name the sender's own addresses, and would lead media around the anchor.
const ADDRESS_ATTRIBUTES: [&str; 9] = [
    "rtcp",
    "altc",
    "candidate",
    "remote-candidates",
    "end-of-candidates",
    "ice-lite",
    "ice-options",
    "ice-pwd",
    "ice-ufrag",
];

pub type AnchorId = Key<Anchor>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Client,
    /// Towards the controlling function.
    Network,
}

impl Side {
    pub const fn other(self) -> Side {
        match self {
            Side::Client => Side::Network,
            Side::Network => Side::Client,
        }
    }
}

#[derive(Debug)]
pub struct Anchor {
    /// Per side.
    legs: [LegId; 2],
    /// Per side: where its re-offer moves it, once that is answered.
    offered: [Option<Box<Location>>; 2],
}

impl MediaPlane {
    /// Takes the first offer, from either side, and returns the offer for the other.
    pub fn open_anchor(
        &mut self,
        from: Side,
        offer: Remote<'_>,
        emergency: bool,
    ) -> Result<(AnchorId, Vec<u8>), MediaError> {
        let streams = offer.offered()?;
        let (now, transport) = (self.cx.now, &mut self.cx.transport);
        let need = Need { emergency, ..Need::default() };
        let location = transport.location(&streams, offer.source);
        let offerer = transport.open(now, Role::Unassigned, Some(location), need)?;
        let answerer = transport.open(now, Role::Anchor { other: offerer }, None, need);
        let answerer = answerer.inspect_err(|_| transport.close(now, offerer))?;
        transport.set_role(offerer, Role::Anchor { other: answerer });
        let legs = if from == Side::Client { [offerer, answerer] } else { [answerer, offerer] };
        let anchor = self.anchors.insert(Anchor { legs, offered: [None, None] });
        Ok((anchor, self.rewrite(&streams, answerer)))
    }

    /// Takes a re-offer and returns it for the other side. Media moves only with the answer.
    pub fn anchor_offer(
        &mut self,
        anchor: AnchorId,
        from: Side,
        offer: Remote<'_>,
    ) -> Result<Vec<u8>, MediaError> {
        let anchor = self.anchors.get_mut(anchor).ok_or(MediaError::Gone)?;
        let streams = offer.offered()?;
        anchor.offered[from as usize] = Some(Box::new(self.cx.transport.location(&streams, offer.source)));
        let towards = anchor.legs[from.other() as usize];
        Ok(self.rewrite(&streams, towards))
    }

    /// Takes an answer, which may come more than once, and returns it for the side that offered.
    pub fn anchor_answer(
        &mut self,
        anchor: AnchorId,
        from: Side,
        answer: Remote<'_>,
    ) -> Result<Vec<u8>, MediaError> {
        let anchor = self.anchors.get_mut(anchor).ok_or(MediaError::Gone)?;
        let streams = answer.answered()?;
        let (transport, offerer) = (&mut self.cx.transport, anchor.legs[from.other() as usize]);
        transport.locate(anchor.legs[from as usize], transport.location(&streams, answer.source));
        if let Some(location) = anchor.offered[from.other() as usize].take() {
            transport.locate(offerer, *location);
        }
        Ok(self.rewrite(&streams, offerer))
    }

    /// Forgets a re-offer from that side, which was refused.
    pub fn anchor_rollback(&mut self, anchor: AnchorId, from: Side) {
        if let Some(anchor) = self.anchors.get_mut(anchor) {
            anchor.offered[from as usize] = None;
        }
    }

    pub fn close_anchor(&mut self, anchor: AnchorId) {
        for leg in self.anchors.remove(anchor).into_iter().flat_map(|anchor| anchor.legs) {
            self.cx.transport.close(self.cx.now, leg);
        }
    }

    /// The description with our address and the ports of `towards`.
    fn rewrite(&self, streams: &Streams<'_, '_>, towards: LegId) -> Vec<u8> {
        let (connection, speech_port) = (self.cx.transport.connection(), self.cx.transport.port(towards));
        let mut out = Writer::with_capacity(512);
        lines(streams.sdp.session_text()).for_each(|line| rewrite_line(&mut out, line, connection));
        for (position, media) in streams.sdp.media().iter().enumerate() {
            let port = match position {
                _ if position == streams.speech_line => speech_port,
                _ if Some(position) == streams.floor_line => Channel::Floor.port(speech_port),
                _ => 0,
            };
            for line in lines(media.text()) {
                match line.kind {
                    Some(b'm') => _ = out.media_line(media, port).bytes(line.ending()),
                    _ => rewrite_line(&mut out, line, connection),
                }
            }
        }
        out.finish()
    }
}

fn rewrite_line(out: &mut Writer, line: Line<'_>, connection: &str) {
    match line.kind {
        Some(b'c') => _ = out.text("c=").text(connection).bytes(line.ending()),
        Some(b'o') => {
            out.text("o=");
            // The user name, session ID and version stay.
            for word in line.value.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).take(3) {
                out.bytes(word).text(" ");
            }
            out.text(connection).bytes(line.ending());
        }
        _ if ADDRESS_ATTRIBUTES.iter().any(|name| line.attribute(name).is_some()) => {}
        _ => _ = out.bytes(line.raw),
    }
}
