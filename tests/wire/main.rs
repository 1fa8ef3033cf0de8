//! The wire parsers and writers, from outside.

mod allocations;
mod multipart;
mod sip;
mod xml;
