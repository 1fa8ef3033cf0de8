//! Multipart bodies (RFC 2046).
