//! Reading mcptt-info: the values, and the layout that a later edit needs.

use std::borrow::Cow;

use super::field::{ANY_EXT, BOOLEAN, Field, NAMESPACE, PARAMS, ROOT, STRING, URI};
use super::layout::{Container, Holds, Slot, Span, blank_line};
use super::{McpttInfo, Member};
use crate::wire::xml::syntax::{agree, trimmed};
use crate::wire::xml::{Element, Reader, XmlError, decode, parse_boolean};

/// Every field twice over, and more.
const MAX_SLOTS: usize = 64;

impl<'a> McpttInfo<'a> {
    /// Reads a body. An ordinary one needs no allocation.
    ///
    /// An element may be repeated, as MCOP repeats `<alert-ind>`, but only with the same value:
    /// otherwise we and the next hop might each believe a different one.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, XmlError> {
        let mut info = Self::default();
        info.read(bytes)?;
        Ok(info)
    }

    /// [`McpttInfo::parse`] into a default value where it lies, since that is a kilobyte to move.
    pub fn read(&mut self, bytes: &'a [u8]) -> Result<(), XmlError> {
        match decode(bytes)? {
            Cow::Borrowed(text) => self.read_text(text),
            Cow::Owned(text) => {
                let mut info = McpttInfo::default();
                info.read_text(&text)?;
                *self = info.into_owned();
                Ok(())
            }
        }
    }

    fn read_text(&mut self, text: &'a str) -> Result<(), XmlError> {
        // A line break at either end would be a blank line once the body is a MIME part.
        let text = text.trim_matches([' ', '\t', '\r', '\n']);
        self.source.text = Cow::Borrowed(text);
        self.source.layout.has_blank_lines = blank_line(text).is_some();
        Walk { text, reader: Reader::new(text), info: self }.document()
    }
}

struct Walk<'w, 'a> {
    text: &'a str,
    reader: Reader<'a>,
    info: &'w mut McpttInfo<'a>,
}

impl<'a> Walk<'_, 'a> {
    fn document(&mut self) -> Result<(), XmlError> {
        let root = self.reader.root(NAMESPACE, ROOT)?;
        self.info.source.layout.root = container(&root, root.content_start);
        while let Some(child) = self.reader.child(&root)? {
            if child.is(NAMESPACE, PARAMS) {
                self.params(&child)?;
            } else if child.is(NAMESPACE, ANY_EXT) {
                self.any_ext(&child)?;
            } else {
                self.relayed(&child)?;
            }
        }
        self.reader.finish(&root)
    }

    fn params(&mut self, params: &Element<'a>) -> Result<(), XmlError> {
        let mut anchors = [0; Field::DIRECT];
        let mut anchored = 0;
        let mut any_ext = None;
        while let Some(child) = self.reader.child(params)? {
            let field = known(&child);
            // A missing field belongs before the first child that the schema puts after it.
            let rank = field.map_or(Field::DIRECT, |field| Field::DIRECT.min(field as usize));
            if rank > anchored {
                anchors[anchored..rank].fill(child.start as u32);
                anchored = rank;
            }
            match field {
                Some(field) => self.field(field, &child)?,
                None if child.is(NAMESPACE, ANY_EXT) => any_ext = any_ext.or(Some(self.any_ext(&child)?)),
                None => self.relayed(&child)?,
            }
        }
        let end = self.reader.position();
        let layout = &mut self.info.source.layout;
        if layout.params.is_none() {
            anchors[anchored..].fill(end as u32);
            (layout.params, layout.any_ext, layout.anchors) =
                (Some(container(params, end)), any_ext, anchors);
        }
        Ok(())
    }

    fn any_ext(&mut self, any_ext: &Element<'a>) -> Result<Container, XmlError> {
        while let Some(child) = self.reader.child(any_ext)? {
            match known(&child) {
                Some(field) if field.is_extension() => self.field(field, &child)?,
                _ => self.relayed(&child)?,
            }
        }
        Ok(container(any_ext, self.reader.position()))
    }

    /// Passes over an element whose inside is not ours to change.
    fn relayed(&mut self, element: &Element<'a>) -> Result<(), XmlError> {
        self.reader.skip(element)?;
        let span = Span::new(element.start, self.reader.offset());
        let layout = &mut self.info.source.layout;
        if layout.has_blank_lines && blank_line(span.of(self.text)).is_some() {
            layout.verbatim.push(span);
        }
        Ok(())
    }

    fn field(&mut self, field: Field, element: &Element<'a>) -> Result<(), XmlError> {
        let protection = element.raw_attribute("type");
        let holds = if field == Field::GroupKeys {
            self.info.group_keys = true;
            self.relayed(element)?;
            Holds::Nothing
        } else if self.info.member(field).is_none() {
            return self.relayed(element);
        } else if protection.is_some_and(|raw| raw != "Normal" && is_encrypted(element)) {
            self.info.encrypted = true;
            self.relayed(element)?;
            Holds::Ciphertext
        } else {
            self.content(field, element)?
        };
        let slots = &mut self.info.source.layout.slots;
        if slots.len() == MAX_SLOTS {
            return Err(XmlError::TooManyElements);
        }
        slots.push(Slot {
            field,
            holds,
            element: Span::new(element.start, self.reader.offset()),
            qualified_name: qualified_name(element),
            content_start: element.content_start as u32,
            typed: protection.is_some(),
        });
        Ok(())
    }

    /// Takes the value, wrapped or bare.
    fn content(&mut self, field: Field, element: &Element<'a>) -> Result<Holds, XmlError> {
        let mut holds = Holds::Nothing;
        let mut bare = Cow::Borrowed("");
        while let Some(child) = self.reader.advance(element, Some(&mut bare))? {
            if matches!(child.name, URI | STRING | BOOLEAN) && child.is_in(NAMESPACE) {
                let text = self.reader.text(&child)?;
                self.take(field, text, &child, Some(child.name), &mut holds)?;
            } else {
                self.relayed(&child)?;
            }
        }
        self.take(field, trimmed(bare), element, None, &mut holds)?;
        Ok(holds)
    }

    /// Stores the `text` of `holder`, whose end tag the reader has just passed.
    fn take(
        &mut self,
        field: Field,
        text: Cow<'a, str>,
        holder: &Element<'a>,
        wrapper: Option<&str>,
        holds: &mut Holds,
    ) -> Result<(), XmlError> {
        if text.is_empty() {
            return Ok(());
        }
        match self.info.member(field) {
            Some(Member::Text(member)) => agree(member, text)?,
            Some(Member::Boolean(member)) => agree(member, parse_boolean(&text)?)?,
            None => {}
        }
        *holds = match holds {
            Holds::Nothing if field.allows(wrapper) => {
                Holds::Value(Span::new(holder.content_start, self.reader.position()))
            }
            _ => Holds::IrregularValue,
        };
        Ok(())
    }
}

fn known(element: &Element<'_>) -> Option<Field> {
    Field::named(element.name).filter(|_| element.is_in(NAMESPACE))
}

fn is_encrypted(element: &Element<'_>) -> bool {
    element.attribute("type").is_some_and(|protection| protection.eq_ignore_ascii_case("Encrypted"))
}

fn qualified_name(element: &Element<'_>) -> Span {
    let start = element.start + "<".len();
    Span::new(start, start + element.qualified_name.len())
}

/// `element` as a place for new children, which go at `offset` unless it is self-closing.
fn container(element: &Element<'_>, offset: usize) -> Container {
    let opening = if element.self_closing {
        Span::new(element.content_start - "/>".len(), element.content_start)
    } else {
        Span::new(offset, offset)
    };
    Container { qualified_name: qualified_name(element), opening }
}
