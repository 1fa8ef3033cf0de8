//! Why bytes are not a SIP message, or text is not a header value.

/// What a parser found wrong. It never holds a peer's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.cause())]
#[non_exhaustive]
pub enum ParseError {
    /// The input ends before the head does, or before Content-Length says that the body does.
    Incomplete,
    /// Beyond [`MAX_MESSAGE_BYTES`](super::MAX_MESSAGE_BYTES): a 513.
    TooLarge,
    /// Beyond [`MAX_HEADERS`](super::MAX_HEADERS).
    TooManyHeaders,
    /// A well-formed version other than 2.0: a 505.
    UnsupportedVersion,
    BadRequestLine,
    BadStatusLine,
    BadHeader,
    BadUtf8,
    BareLineEnd,
    BareNul,
    BadContentLength,
    ConflictingContentLength,
    /// Only on streams, where nothing else ends a message (RFC 3261 §18.3).
    MissingContentLength,
    BadUri,
    /// Beyond [`MAX_URI_PARAMS`](super::MAX_URI_PARAMS).
    TooManyUriParams,
    BadAddress,
    BadVia,
    BadCSeq,
    BadRAck,
    BadWarning,
    BadCredentials,
}

impl ParseError {
    /// The fault in words that are legal as a reason phrase (RFC 3261 §21.4.1).
    pub const fn cause(self) -> &'static str {
        match self {
            Self::Incomplete => "Message is cut short",
            Self::TooLarge => "Message is larger than 65535 bytes",
            Self::TooManyHeaders => "More than 128 header fields",
            Self::UnsupportedVersion => "SIP version is not 2.0",
            Self::BadRequestLine => "Malformed request line",
            Self::BadStatusLine => "Malformed status line",
            Self::BadHeader => "Header field lacks a name or colon",
            Self::BadUtf8 => "Header is not valid UTF-8",
            Self::BareLineEnd => "Line does not end in CRLF",
            Self::BareNul => "NUL byte in header",
            Self::BadContentLength => "Content-Length is not a number",
            Self::ConflictingContentLength => "Conflicting Content-Length values",
            Self::MissingContentLength => "Missing Content-Length on a stream",
            Self::BadUri => "Malformed URI",
            Self::TooManyUriParams => "More than 32 URI parameters or headers",
            Self::BadAddress => "Malformed address",
            Self::BadVia => "Malformed Via",
            Self::BadCSeq => "Malformed CSeq",
            Self::BadRAck => "Malformed RAck",
            Self::BadWarning => "Malformed Warning",
            Self::BadCredentials => "Malformed Digest credentials",
        }
    }
}
