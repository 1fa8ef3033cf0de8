//! Datagrams: the SIP sockets, the media ports, and sending on both.

mod media;
mod reply_sources;
mod sip_sender;
mod sockets;
mod spool;

pub use media::Media;
pub use reply_sources::ReplySources;
pub use sip_sender::SipSender;
pub use sockets::{SipSocket, SipSockets};
