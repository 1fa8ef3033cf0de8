//! What passes between signalling and the media plane.

use std::net::IpAddr;

use super::{LegId, SessionId};
use crate::wire::sdp::{self, Sdp};

/// An offer or answer that was received.
#[derive(Clone, Copy, Debug)]
pub struct Remote<'a> {
    pub sdp: &'a Sdp<'a>,
    /// Where the signalling came from. Media from behind a NAT is accepted from this address only.
    pub source: IpAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MediaError {
    /// 488.
    #[error("the SDP has no AMR-WB stream that suits the call")]
    NotAcceptable,
    /// 500 or 503.
    #[error("no media port is left")]
    NoPort,
    /// The id is stale, or names something of another kind.
    #[error("the call's media has ended")]
    Gone,
}

impl From<sdp::Error> for MediaError {
    fn from(_: sdp::Error) -> MediaError {
        MediaError::NotAcceptable
    }
}

/// What signalling must know. `tag` is the number that it gave when it opened the session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MediaEvent {
    /// T4: nobody has had the floor for a while. It repeats until somebody has.
    Inactive { session: SessionId, tag: u64 },
    /// The client of a pre-established session accepted Connect.
    Connected { client: LegId, tag: u64 },
    /// The client refused Connect with this reason code, or never answered. The upstream leg is
    /// already removed; release its call.
    ConnectFailed { client: LegId, tag: u64, reason: Option<u16> },
    /// Disconnect was acknowledged, or given up.
    Disconnected { client: LegId, tag: u64 },
}
