//! What a core wants sent. Bytes lie in one arena, so a batch costs no allocation and one speech
//! packet serves all its listeners.

use std::net::SocketAddr;
use std::ops::Range;
use std::sync::Arc;

use super::Flow;

/// Names the transaction to tell if a message cannot be sent. Opaque to the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SendToken(pub u64);

#[derive(Clone, Debug)]
pub struct SipTransmit {
    pub flow: Flow,
    /// Into [`SipOutbox::bytes`].
    pub range: Range<usize>,
    pub token: Option<SendToken>,
    /// The name that a TLS peer's certificate must bear. Absent: its IP address.
    pub server_name: Option<Arc<str>>,
}

#[derive(Debug, Default)]
pub struct SipOutbox {
    pub bytes: Vec<u8>,
    pub transmits: Vec<SipTransmit>,
    /// Host names to resolve. Each is answered by exactly one [`super::Input::Resolved`].
    pub lookups: Vec<Arc<str>>,
}

impl SipOutbox {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.transmits.clear();
        self.lookups.clear();
    }
}

#[derive(Clone, Debug)]
pub struct MediaTransmit {
    /// The local port, bound earlier through [`super::MediaPorts`].
    pub port: u16,
    pub to: SocketAddr,
    /// Into [`MediaOutbox::bytes`]. Several transmits may share one range.
    pub range: Range<usize>,
}

#[derive(Debug, Default)]
pub struct MediaOutbox {
    pub bytes: Vec<u8>,
    pub transmits: Vec<MediaTransmit>,
}

impl MediaOutbox {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.transmits.clear();
    }
}
