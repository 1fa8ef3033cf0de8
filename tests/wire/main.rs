//! The wire parsers and writers, from outside.

mod allocations;
mod multipart;
mod sdp;
mod sip;
mod xml;
