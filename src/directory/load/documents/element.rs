//! A document as a tree of elements that know their place. Names are compared without their
//! namespace, which documents in the field prefix, misspell or leave out.

use std::fmt::Display;
use std::ops::RangeInclusive;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::directory::load::Result;
use crate::directory::load::source::{Place, Placed, Source};
use crate::directory::load::syntax::{self, Parsed};

const MAX_DEPTH: usize = 32;
const MAX_ATTRIBUTES: usize = 64;

pub struct Element<'s> {
    /// Its key is the element's local name.
    pub place: Place<'s>,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element<'s>>,
}

impl<'s> Element<'s> {
    /// The root of a document, which must be called `name`.
    pub fn root(source: &'s Source, name: &str) -> Result<Element<'s>> {
        let top = parse(source)?;
        if !syntax::trim(&top.text).is_empty() {
            return Err(top.place.error("not well-formed XML: there is text outside the root element"));
        }
        let mut roots = top.children.into_iter();
        match (roots.next(), roots.next()) {
            (Some(root), None) if root.name() == name => Ok(root),
            (_, Some(second)) => Err(second.place.error("not well-formed XML: a second root element")),
            (root, _) => {
                Err(root.map_or(top.place, |root| root.place).error(format!("expected a <{name}> document")))
            }
        }
    }

    pub fn name(&self) -> &'s str {
        self.place.key
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element<'s>> {
        self.children.iter().filter(move |child| child.name() == name)
    }

    /// The element at a path of names, each of which may occur once. Later releases add their
    /// elements inside `<anyExt>`, so each step looks there too.
    pub fn find<'a>(&'a self, path: &'a str) -> Result<Option<&'a Element<'s>>> {
        let (name, rest) = path.split_once('/').unwrap_or((path, ""));
        let mut found = self.all(name).chain(self.all("anyExt").flat_map(|extension| extension.all(name)));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(second.place.holds("this element").repeats(first.place)),
            (Some(only), None) if !rest.is_empty() => only.find(rest),
            (only, _) => Ok(only),
        }
    }

    pub fn parse<T>(&self, parse: impl FnOnce(&str) -> Parsed<T>) -> Result<Placed<'s, T>> {
        self.read(&self.text, parse)
    }

    pub fn attribute<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Parsed<T>,
    ) -> Result<Option<Placed<'s, T>>> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| self.read(value, parse)).transpose()
    }

    pub fn require<T>(
        &self,
        attribute: &str,
        parse: impl FnOnce(&str) -> Parsed<T>,
    ) -> Result<Placed<'s, T>> {
        self.attribute(attribute, parse)?
            .ok_or_else(|| self.place.error(format!("needs the attribute `{attribute}`")))
    }

    fn read<T>(&self, text: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Result<Placed<'s, T>> {
        parse(syntax::trim(text))
            .map(|value| self.place.holds(value))
            .map_err(|cause| self.place.error(cause))
    }

    /// The text at a path. An empty element says nothing, like an absent one.
    pub fn value<T>(&self, path: &str, parse: impl FnOnce(&str) -> Parsed<T>) -> Result<Option<T>> {
        let element = self.find(path)?.filter(|element| !syntax::trim(&element.text).is_empty());
        element.map(|element| Ok(element.parse(parse)?.value)).transpose()
    }

    pub fn number<T>(&self, path: &str, range: RangeInclusive<T>) -> Result<Option<T>>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        self.value(path, |text| syntax::in_range(text.parse().ok(), range, text))
    }

    /// An `xs:boolean` that is false when absent.
    pub fn boolean(&self, path: &str) -> Result<bool> {
        self.find(path)?.map_or(Ok(false), |element| Ok(element.parse(boolean)?.value))
    }

    /// An element that means true by being there, unless it says otherwise.
    pub fn flag(&self, path: &str) -> Result<bool> {
        Ok(self.find(path)?.is_some() && self.value(path, boolean)?.unwrap_or(true))
    }

    /// The rules of the common-policy rule set below this element (RFC 4745).
    pub fn rules(&self) -> impl Iterator<Item = &Element<'s>> {
        self.all("ruleset").flat_map(|set| set.all("rule"))
    }
}

pub fn boolean(text: &str) -> Parsed<bool> {
    let choices = [("true", true), ("false", false), ("1", true), ("0", false)];
    syntax::choice(text, &choices).map_err(|_| syntax::expected("true or false", text))
}

/// A nameless element that holds the whole document.
fn parse(source: &Source) -> Result<Element<'_>> {
    let mut reader = Reader::from_str(&source.text);
    reader.config_mut().expand_empty_elements = true;
    let mut current =
        Element { place: source.at(0), attributes: Vec::new(), text: String::new(), children: Vec::new() };
    let mut ancestors = Vec::new();
    loop {
        let offset = reader.buffer_position() as usize;
        let here = Place { offset, ..current.place };
        let malformed = |cause: &dyn Display| here.error(format!("not well-formed XML: {cause}"));
        match reader.read_event().map_err(|error| malformed(&error))? {
            Event::Start(_) if ancestors.len() == MAX_DEPTH => {
                return Err(here.error(format!("elements nest more than {MAX_DEPTH} deep")));
            }
            Event::Start(start) => {
                let child = open(source.at(offset), &start).map_err(|cause| malformed(&cause))?;
                ancestors.push(std::mem::replace(&mut current, child));
            }
            Event::End(_) => {
                let parent = ancestors.pop().ok_or_else(|| malformed(&"an end tag without a start"))?;
                let child = std::mem::replace(&mut current, parent);
                current.children.push(child);
            }
            Event::Text(text) => current.text.push_str(&text),
            Event::CData(text) => current.text.push_str(&text),
            Event::GeneralRef(reference) => {
                current
                    .text
                    .push(resolve(&reference).ok_or_else(|| malformed(&"an unknown entity reference"))?);
            }
            Event::DocType(_) => return Err(here.error("a DTD is not allowed; remove the DOCTYPE")),
            Event::Eof if ancestors.is_empty() => return Ok(current),
            Event::Eof => {
                return Err(current.place.error("not well-formed XML: the file ends inside this element"));
            }
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
        }
    }
}

fn open<'s>(place: Place<'s>, start: &BytesStart<'_>) -> Parsed<Element<'s>> {
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        if attributes.len() == MAX_ATTRIBUTES {
            return Err(format!("more than {MAX_ATTRIBUTES} attributes"));
        }
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|error| error.to_string())?;
        let is_binding = attribute.key.as_namespace_binding().is_some();
        let name =
            if is_binding { attribute.key.into_inner() } else { attribute.key.local_name().into_inner() };
        attributes.push((name.to_owned(), value.into_owned()));
    }
    // The same text as in `start`, but borrowed for as long as the source lives.
    let end = place.offset + "<".len() + start.name().into_inner().len();
    let key = place.source.text.get(end - start.local_name().into_inner().len()..end).unwrap_or_default();
    Ok(Element { place: Place { key, ..place }, attributes, text: String::new(), children: Vec::new() })
}

fn resolve(reference: &BytesRef<'_>) -> Option<char> {
    let predefined = || quick_xml::escape::resolve_xml_entity(reference)?.chars().next();
    reference.resolve_char_ref().ok()?.or_else(predefined)
}
