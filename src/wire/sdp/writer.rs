//! Appends the pieces of SDP lines to a buffer.

use super::Media;

#[derive(Debug, Default)]
pub(crate) struct Writer(Vec<u8>);

impl Writer {
    pub fn with_capacity(bytes: usize) -> Writer {
        Writer(Vec::with_capacity(bytes))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn finish(self) -> Vec<u8> {
        self.0
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    /// A peer's text, less anything that could end the line.
    pub fn quote(&mut self, text: &[u8]) -> &mut Self {
        self.0.extend(text.iter().filter(|byte| !byte.is_ascii_control()));
        self
    }

    pub fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    pub fn end(&mut self) -> &mut Self {
        self.text("\r\n")
    }

    /// Starts an fmtp parameter. The first one follows a space.
    pub fn parameter(&mut self, name: &str) -> &mut Self {
        if self.0.last() != Some(&b' ') {
            self.text(";");
        }
        self.text(name)
    }

    pub fn numeric_parameter(&mut self, name: &str, value: Option<impl itoa::Integer>) -> &mut Self {
        match value {
            Some(value) => self.parameter(name).text("=").number(value),
            None => self,
        }
    }

    /// The `m=` line of `media` with another port, without a line end.
    pub fn media_line(&mut self, media: &Media<'_>, port: u16) -> &mut Self {
        self.text("m=").bytes(media.kind).text(" ").number(port).text(" ");
        self.bytes(media.protocol).quote(media.formats)
    }
}
