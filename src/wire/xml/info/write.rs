//! Writing mcptt-info: a new document, or the smallest edit of a received one.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::McpttInfo;
use super::field::{ANY_EXT, Field, Fields, NAMESPACE, PARAMS, ROOT};
use super::layout::{Container, Holds, Layout, Slot, Span, blank_line};
use crate::wire::scan;
use crate::wire::xml::encoding::DECLARATION;
use crate::wire::xml::escape::{escaped, markup};
use crate::wire::xml::syntax::{UNPROTECTED, unescape};

impl McpttInfo<'_> {
    /// Appends the body.
    ///
    /// A new document is one line, in schema order. A received one keeps its bytes, except that:
    /// - a changed field is replaced, inserted at its schema position, or removed;
    /// - a field is written once, wrapped and spelt as the schema has it, which MCOP depends on;
    /// - blank lines go, unless they are inside an element that we do not understand;
    /// - it is UTF-8, with no byte-order mark and no white space at either end.
    pub fn write(&self, out: &mut Vec<u8>) {
        Writer::new(self, out).document();
    }

    pub fn was_parsed(&self) -> bool {
        !self.source.text.is_empty()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.source.text.len() + 512);
        self.write(&mut out);
        out
    }

    /// This body with `<mcptt-request-uri>` left open, for sending to many members.
    pub fn template(&self) -> InfoTemplate {
        let open = McpttInfo { request_uri: Some(Cow::Borrowed("")), ..self.clone() };
        let mut bytes = Vec::new();
        let mut writer = Writer::new(&open, &mut bytes);
        writer.document();
        InfoTemplate { request_uri_at: writer.request_uri_at, bytes: bytes.into() }
    }
}

/// A finished mcptt-info body but for its `<mcptt-request-uri>`.
#[derive(Clone)]
pub struct InfoTemplate {
    bytes: Box<[u8]>,
    request_uri_at: usize,
}

impl InfoTemplate {
    /// Appends the body for one member.
    pub fn write_for(&self, request_uri: &str, out: &mut Vec<u8>) {
        let (head, tail) = self.bytes.split_at(self.request_uri_at);
        out.reserve(self.bytes.len() + request_uri.len());
        out.extend_from_slice(head);
        escaped(out, request_uri);
        out.extend_from_slice(tail);
    }
}

/// Shows no content, which may include an access token.
impl std::fmt::Debug for InfoTemplate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("InfoTemplate").field("length", &self.bytes.len()).finish_non_exhaustive()
    }
}

enum Edit<'i> {
    Insert(Container, Children),
    Rewrite(&'i Slot, &'i str),
    Remove(&'i Slot),
}

impl Edit<'_> {
    /// The bytes that it replaces.
    fn span(&self) -> Span {
        match self {
            Edit::Insert(container, _) => container.opening,
            Edit::Rewrite(slot, _) | Edit::Remove(slot) => slot.element,
        }
    }
}

/// New elements, named by the parent that they go into.
#[derive(Clone, Copy)]
enum Children {
    Root(Fields),
    Params(Fields),
    AnyExt(Fields),
}

type Edits<'i> = SmallVec<[Edit<'i>; 16]>;

struct Writer<'i> {
    info: &'i McpttInfo<'i>,
    text: &'i str,
    layout: &'i Layout,
    out: &'i mut Vec<u8>,
    /// Where in `out` the value of `<mcptt-request-uri>` was written.
    request_uri_at: usize,
}

impl<'i> Writer<'i> {
    fn new(info: &'i McpttInfo<'i>, out: &'i mut Vec<u8>) -> Self {
        Self { info, text: &info.source.text, layout: &info.source.layout, out, request_uri_at: 0 }
    }

    fn document(&mut self) {
        let mut edits = Edits::new();
        let missing = self.plan_changes(&mut edits);
        if self.text.is_empty() {
            markup(self.out, [DECLARATION, "<", ROOT, " xmlns=\"", NAMESPACE, "\">"]);
            self.children("", Children::Root(missing));
            return markup(self.out, ["</", ROOT, ">"]);
        }
        self.plan_insertions(missing, &mut edits);
        // Stable, so insertions at one place stay in schema order.
        edits.sort_by_key(|edit| (edit.span().start(), edit.span().end()));
        let mut copied = 0;
        for edit in &edits {
            let mut end = edit.span().start();
            if let Edit::Remove(_) = edit {
                // Its indentation goes with it, or a blank line would be left.
                end = copied + self.text[copied..end].trim_ascii_end().len();
            }
            self.copy(copied, end);
            self.apply(edit);
            copied = edit.span().end();
        }
        self.copy(copied, self.text.len());
    }

    /// Decides what becomes of each received element, and gives the fields that have none to live in.
    fn plan_changes(&self, edits: &mut Edits<'i>) -> Fields {
        let mut placed = Fields::default();
        for slot in &self.layout.slots {
            let keep = match (slot.holds, self.info.value(slot.field)) {
                (Holds::Value(_) | Holds::IrregularValue, Some(value)) if placed.insert(slot.field) => {
                    if !matches!(slot.holds, Holds::Value(span) if spells(span.of(self.text), value)) {
                        edits.push(Edit::Rewrite(slot, value));
                    }
                    true
                }
                (Holds::Nothing, None) => slot.field != Field::GroupKeys || self.info.group_keys,
                (Holds::Ciphertext, None) => self.info.encrypted,
                _ => false,
            };
            if !keep {
                edits.push(Edit::Remove(slot));
            }
        }
        let mut missing = Fields::default();
        for &field in Field::ALL {
            if !placed.contains(field) && self.info.value(field).is_some() {
                missing.insert(field);
            }
        }
        missing
    }

    fn plan_insertions(&self, missing: Fields, edits: &mut Edits<'i>) {
        if missing.is_empty() {
            return;
        }
        let Some(params) = self.layout.params else {
            return edits.push(Edit::Insert(self.layout.root, Children::Root(missing)));
        };
        if self.is_self_closing(params) {
            return edits.push(Edit::Insert(params, Children::Params(missing)));
        }
        let (direct, extensions) = missing.split();
        for field in direct {
            let anchor = self.layout.anchors[field as usize] as usize;
            let place = Container { opening: Span::new(anchor, anchor), ..params };
            edits.push(Edit::Insert(place, Children::Params(Fields::only(field))));
        }
        if !extensions.is_empty() {
            edits.push(match self.layout.any_ext {
                Some(any_ext) => Edit::Insert(any_ext, Children::AnyExt(extensions)),
                None => Edit::Insert(params, Children::Params(extensions)),
            });
        }
    }

    fn is_self_closing(&self, container: Container) -> bool {
        !container.opening.of(self.text).is_empty()
    }

    fn apply(&mut self, edit: &Edit<'_>) {
        match *edit {
            Edit::Insert(container, children) => {
                let name = container.qualified_name.of(self.text);
                if self.is_self_closing(container) {
                    self.out.push(b'>');
                    self.children(prefix(name), children);
                    markup(self.out, ["</", name, ">"]);
                } else {
                    self.children(prefix(name), children);
                }
            }
            // The start tag stays: it may declare its own prefix, or carry foreign attributes.
            Edit::Rewrite(slot, value) => {
                self.copy(slot.element.start(), slot.content_start as usize - ">".len());
                self.rest_of_element(
                    prefix(slot.qualified_name.of(self.text)),
                    slot.field,
                    slot.typed,
                    value,
                );
            }
            // Stray text on its two sides must not join into `]]>`, which is ill-formed.
            Edit::Remove(_) if self.out.ends_with(b"]") => markup(self.out, ["<!---->"]),
            Edit::Remove(_) => {}
        }
    }

    fn children(&mut self, prefix: &str, children: Children) {
        match children {
            Children::Root(fields) => self.parent(prefix, PARAMS, Children::Params(fields)),
            Children::Params(fields) => {
                let (direct, extensions) = fields.split();
                self.elements(prefix, direct);
                if !extensions.is_empty() {
                    self.parent(prefix, ANY_EXT, Children::AnyExt(extensions));
                }
            }
            Children::AnyExt(fields) => self.elements(prefix, fields),
        }
    }

    fn parent(&mut self, prefix: &str, name: &str, children: Children) {
        markup(self.out, ["<", prefix, name, ">"]);
        self.children(prefix, children);
        markup(self.out, ["</", prefix, name, ">"]);
    }

    fn elements(&mut self, prefix: &str, fields: Fields) {
        for field in fields {
            markup(self.out, ["<", prefix, field.name()]);
            self.rest_of_element(prefix, field, false, self.info.value(field).unwrap_or_default());
        }
    }

    /// Completes an element whose start tag is written up to its `>`.
    fn rest_of_element(&mut self, prefix: &str, field: Field, typed: bool, value: &str) {
        match field.wrapper() {
            Some(wrapper) => {
                markup(self.out, [if typed { "" } else { UNPROTECTED }, "><", prefix, wrapper, ">"])
            }
            None => self.out.push(b'>'),
        }
        if field == Field::RequestUri {
            self.request_uri_at = self.out.len();
        }
        escaped(self.out, value);
        if let Some(wrapper) = field.wrapper() {
            markup(self.out, ["</", prefix, wrapper, ">"]);
        }
        markup(self.out, ["</", prefix, field.name(), ">"]);
    }

    /// Copies received bytes, less the blank lines that are ours to drop.
    fn copy(&mut self, mut start: usize, end: usize) {
        if !self.layout.has_blank_lines {
            return markup(self.out, [&self.text[start..end]]);
        }
        let verbatim = &self.layout.verbatim;
        let first = verbatim.partition_point(|span| span.start() < start);
        for span in verbatim[first..].iter().take_while(|span| span.end() <= end) {
            without_blank_lines(self.out, &self.text[start..span.start()]);
            markup(self.out, [span.of(self.text)]);
            start = span.end();
        }
        without_blank_lines(self.out, &self.text[start..end]);
    }
}

fn without_blank_lines(out: &mut Vec<u8>, mut text: &str) {
    while let Some((start, end)) = blank_line(text) {
        // Of the two line feeds keep the second, so that a further blank line is found after it.
        markup(out, [&text[..start - 1]]);
        text = &text[end - 1..];
    }
    markup(out, [text]);
}

/// Whether `raw` is `value` on one line, with no padding, comment or CDATA section.
fn spells(raw: &str, value: &str) -> bool {
    scan::first_of_two::<b'<', b'\n'>(raw.as_bytes()).is_none()
        && unescape(raw).is_ok_and(|text| text == value)
}

/// The prefix of a qualified name, with its colon.
fn prefix(qualified_name: &str) -> &str {
    &qualified_name[..qualified_name.find(':').map_or(0, |colon| colon + 1)]
}
