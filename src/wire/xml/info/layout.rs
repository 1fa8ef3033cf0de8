//! Where things are in a received document, so that writing it is an edit and not a second parse.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::field::Field;

/// The document that a [`McpttInfo`](super::McpttInfo) was read from. The default is none.
#[derive(Clone, Default)]
pub struct InfoSource<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) layout: Layout,
}

#[derive(Clone, Default)]
pub(super) struct Layout {
    /// The elements that we understand, in document order.
    pub slots: SmallVec<[Slot; 10]>,
    pub root: Container,
    /// The first `<mcptt-Params>`, and the first `<anyExt>` in it.
    pub params: Option<Container>,
    pub any_ext: Option<Container>,
    /// Where each direct child of `params` belongs.
    pub anchors: [u32; Field::DIRECT],
    pub has_blank_lines: bool,
    /// Elements that we do not understand and whose blank lines must therefore stay, in order.
    pub verbatim: Vec<Span>,
}

/// A range of bytes. The reader's size limit keeps offsets within 32 bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }

    pub fn of(self, text: &str) -> &str {
        &text[self.start()..self.end()]
    }
}

/// An element that can take new children.
#[derive(Clone, Copy, Default)]
pub(super) struct Container {
    pub qualified_name: Span,
    /// Where they go, or the `/>` of a self-closing tag.
    pub opening: Span,
}

/// One occurrence of a field.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub field: Field,
    pub holds: Holds,
    pub element: Span,
    pub qualified_name: Span,
    pub content_start: u32,
    /// Whether the start tag has a `type` attribute.
    pub typed: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Holds {
    Nothing,
    Ciphertext,
    /// A value in the schema's form, spelt as in this span.
    Value(Span),
    /// A value in a form that not every client can read.
    IrregularValue,
}

/// The end of the first line break that a blank line follows, and the end of that blank line.
pub(super) fn blank_line(text: &str) -> Option<(usize, usize)> {
    let bytes = text.as_bytes();
    memchr::memchr_iter(b'\n', bytes).find_map(|line_break| {
        let start = line_break + 1;
        let end = start + bytes[start..].iter().position(|byte| !matches!(byte, b' ' | b'\t' | b'\r'))?;
        (bytes[end] == b'\n').then_some((start, end + 1))
    })
}
