//! Multipart bodies (RFC 2046 §5.1), read in place and without allocation.
//!
//! ```
//! use mcpttd::wire::multipart::{Multipart, MultipartError};
//!
//! let body = b"--b\r\nContent-Type: text/plain\r\n\r\nHello\r\n--b--";
//! for part in Multipart::parse("multipart/mixed;boundary=b", body)? {
//!     let part = part?;
//!     assert_eq!((part.content_type, part.content), (Some("text/plain"), &b"Hello"[..]));
//! }
//! # Ok::<(), MultipartError>(())
//! ```

mod media_type;
mod part;
mod reader;

pub use media_type::{is_multipart, media_type_is};
pub use part::{Part, header_fields};
pub use reader::Multipart;

/// The most parts in one body.
pub const MAX_PARTS: usize = 16;

/// Why a body is not a multipart body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.cause())]
#[non_exhaustive]
pub enum MultipartError {
    NotMultipart,
    BadBoundary,
    NoParts,
    Unterminated,
    /// Beyond [`MAX_PARTS`].
    TooManyParts,
    BadPartHeader,
}

impl MultipartError {
    /// The fault in words that are legal as a SIP reason phrase.
    pub const fn cause(self) -> &'static str {
        match self {
            Self::NotMultipart => "Content-Type is not multipart",
            Self::BadBoundary => "Multipart boundary is missing or too long",
            Self::NoParts => "Multipart body has no part with its boundary",
            Self::Unterminated => "Multipart body lacks its closing boundary",
            Self::TooManyParts => "More than 16 body parts",
            Self::BadPartHeader => "Malformed header in a body part",
        }
    }
}
