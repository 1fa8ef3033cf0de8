//! SIP messages (RFC 3261), read in place.
//!
//! [`Message::parse`] splits a message into start line, header fields and body. Header values are
//! parsed on demand, by [`NameAddr`], [`Via`], [`CSeq`] and their kin. Every result borrows the input,
//! and parsing never allocates.
//!
//! ```
//! use mcpttd::wire::sip::{HeaderName, HeaderSlots, Message, NameAddr, ParseError};
//!
//! let datagram = b"BYE sip:bob@example.com SIP/2.0\r\nf: <sip:alice@example.com>;tag=7\r\n\r\n";
//! let mut slots = HeaderSlots::new();
//! let message = Message::parse(datagram, &mut slots)?;
//! let from = NameAddr::parse(message.headers().get(HeaderName::From).unwrap_or_default())?;
//! assert_eq!((from.uri().user(), from.tag()), (Some("alice"), Some("7")));
//! # Ok::<(), ParseError>(())
//! ```

mod address;
mod credentials;
mod equivalence;
mod error;
mod escape;
mod frame;
mod grammar;
pub(super) mod head;
mod header;
mod message;
mod method;
mod name;
mod params;
mod peek;
mod plain;
mod salvage;
mod uri;
mod values;
mod via;
pub(crate) mod write;

pub use address::NameAddr;
pub use credentials::Credentials;
pub use equivalence::canonical_identity;
pub use error::ParseError;
pub use escape::{unescape, unquote};
pub use frame::{Frame, Framer, frame};
pub use header::{Header, HeaderSlots, Headers};
pub use message::{Message, StartLine};
pub use method::Method;
pub use name::HeaderName;
pub use params::{Params, split_list, split_params};
pub use peek::peek_call_id;
pub use uri::{Scheme, Uri};
pub use values::{CSeq, RAck, Warning, delta_seconds};
pub use via::Via;

/// The size of the largest message, head and body together.
pub const MAX_MESSAGE_BYTES: usize = 65_535;

/// The most header fields in one message. A folded field or a comma list counts once.
pub const MAX_HEADERS: usize = 128;

/// The most parameters, and the most headers, in one URI. Comparing URIs pairs each with each, so the
/// bound keeps that linear in their length.
pub const MAX_URI_PARAMS: usize = 32;
