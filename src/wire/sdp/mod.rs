//! Session descriptions (RFC 8866), parsed without copying or allocating.
//!
//! The parser takes what real clients send: bare LF line ends, blank lines, stray spaces, lines out
//! of order, unknown line types, any case in tokens, and text in any character set. It insists only
//! on `v=0` first, on well-formed `m=` and `c=` lines, and on its limits: [`MAX_BYTES`] and
//! [`MAX_MEDIA`].
//!
//! ```
//! use mcpttd::wire::sdp::Sdp;
//!
//! let sdp = Sdp::parse(b"v=0\nc=IN IP4 127.0.0.1\nm=audio 4000 RTP/AVP 97\na=ptime:20\n")?;
//! let audio = &sdp.media()[0];
//! assert_eq!((audio.kind(), audio.port()), (&b"audio"[..], 4000));
//! assert_eq!(audio.attribute("ptime"), Some(&b"20"[..]));
//! # Ok::<(), mcpttd::wire::sdp::Error>(())
//! ```

mod amr;
mod floor;
mod grammar;
mod streams;
mod writer;

use std::net::IpAddr;

pub(crate) use amr::AmrFormat;
pub(crate) use floor::FloorParameters;
pub(crate) use grammar::{Line, lines};
pub(crate) use streams::{Direction, Profile, Streams};
pub(crate) use writer::Writer;

/// The longest description that is parsed.
pub const MAX_BYTES: usize = 16 * 1024;
/// The most `m=` lines in one description.
pub const MAX_MEDIA: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the SDP is longer than {MAX_BYTES} bytes")]
    TooLong,
    #[error("the SDP has more than {MAX_MEDIA} media sections")]
    TooManyMedia,
    #[error("the SDP does not start with v=0")]
    Version,
    #[error("the SDP has a malformed m= line")]
    Media,
    #[error("the SDP has a malformed c= line")]
    Connection,
}

/// A session description that borrows its text.
#[derive(Clone, Debug)]
pub struct Sdp<'a> {
    session: &'a [u8],
    media: [Media<'a>; MAX_MEDIA],
    media_count: usize,
}

/// An `m=` line and the lines under it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Media<'a> {
    kind: &'a [u8],
    port: u16,
    protocol: &'a [u8],
    formats: &'a [u8],
    address: Option<&'a [u8]>,
    text: &'a [u8],
}

impl<'a> Sdp<'a> {
    pub fn parse(text: &'a [u8]) -> Result<Sdp<'a>, Error> {
        if text.len() > MAX_BYTES {
            return Err(Error::TooLong);
        }
        let mut sdp = Sdp { session: text, media: [Media::default(); MAX_MEDIA], media_count: 0 };
        let (mut versioned, mut session_address) = (false, None);
        let (mut offset, mut section_start) = (0, 0);
        for line in lines(text) {
            match line.kind {
                None if line.raw.trim_ascii().is_empty() => {}
                Some(b'v') if line.value == b"0" => versioned = true,
                _ if !versioned => return Err(Error::Version),
                Some(b'm') => {
                    *sdp.last_section() = &text[section_start..offset];
                    section_start = offset;
                    let slot = sdp.media.get_mut(sdp.media_count).ok_or(Error::TooManyMedia)?;
                    let media = grammar::media_field(line.value).ok_or(Error::Media)?;
                    *slot = Media { address: session_address, ..media };
                    sdp.media_count += 1;
                }
                Some(b'c') => {
                    let address = Some(grammar::connection_field(line.value).ok_or(Error::Connection)?);
                    match sdp.media[..sdp.media_count].last_mut() {
                        Some(media) => media.address = address,
                        None => session_address = address,
                    }
                }
                _ => {}
            }
            offset += line.raw.len();
        }
        *sdp.last_section() = &text[section_start..];
        if versioned { Ok(sdp) } else { Err(Error::Version) }
    }

    fn last_section(&mut self) -> &mut &'a [u8] {
        self.media[..self.media_count].last_mut().map_or(&mut self.session, |media| &mut media.text)
    }

    pub fn media(&self) -> &[Media<'a>] {
        &self.media[..self.media_count]
    }

    /// The value of the first session-level attribute of this name; empty for a flag.
    pub fn attribute(&self, name: &str) -> Option<&'a [u8]> {
        grammar::attributes(self.session, name).next()
    }

    /// Everything before the first `m=` line.
    pub(crate) fn session_text(&self) -> &'a [u8] {
        self.session
    }
}

impl<'a> Media<'a> {
    /// The media type, such as `audio`.
    pub fn kind(&self) -> &'a [u8] {
        self.kind
    }

    /// Zero for a stream that is refused or removed.
    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn protocol(&self) -> &'a [u8] {
        self.protocol
    }

    pub fn formats(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.formats.split(u8::is_ascii_whitespace).filter(|format| !format.is_empty())
    }

    /// The address on this section's `c=` line, or else the session's. None for a host name.
    pub fn address(&self) -> Option<IpAddr> {
        str::from_utf8(self.address?).ok()?.parse().ok()
    }

    /// The value of the first attribute of this name; empty for a flag.
    pub fn attribute(&self, name: &str) -> Option<&'a [u8]> {
        grammar::attributes(self.text, name).next()
    }

    /// The whole section, from its `m=` line on.
    pub(crate) fn text(&self) -> &'a [u8] {
        self.text
    }

    /// The first SSRC that the section announces (RFC 5576 4.1).
    pub(crate) fn ssrc(&self) -> Option<u32> {
        grammar::number(grammar::first_word(self.attribute("ssrc")?).0)
    }

    pub(crate) fn numeric_attribute(&self, name: &str) -> Option<u16> {
        grammar::number(self.attribute(name)?)
    }
}

#[cfg(test)]
mod tests;
