//! Borrowed parsers and writers for everything that crosses the network. Nothing here holds state.

pub(crate) mod floor;
pub mod multipart;
pub(crate) mod rtp;
pub(crate) mod scan;
pub mod sdp;
pub mod sip;
pub(crate) mod xml;
