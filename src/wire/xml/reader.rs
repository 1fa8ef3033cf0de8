//! A bounded, namespace-aware walk over one document.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::XmlError;
use super::syntax::{self, MAX_DOCUMENT_BYTES, Token, UNPROTECTED};
use crate::wire::scan;

const MAX_DEPTH: usize = 32;
/// On one element, namespace declarations included.
const MAX_ATTRIBUTES: usize = 64;
/// In scope at once.
const MAX_NAMESPACES: usize = 64;
const MAX_NAMESPACE_BYTES: usize = 512;

/// Reads a document from the root down, in linear time and without recursion.
///
/// Open it with [`root`](Self::root), ask for each [`child`](Self::child) or for the
/// [`text`](Self::text) of the elements that matter, and end with [`finish`](Self::finish).
/// Whatever is not asked for is skipped, and still checked to be well-formed.
pub struct Reader<'a> {
    document: &'a str,
    offset: usize,
    /// Where the latest token began.
    token_start: usize,
    /// The qualified names of the open elements, outermost first.
    open: SmallVec<[&'a str; 8]>,
    bindings: SmallVec<[Binding<'a>; 8]>,
}

struct Binding<'a> {
    prefix: &'a str,
    namespace: &'a str,
    depth: usize,
}

/// A start tag.
#[derive(Clone, Copy, Debug)]
pub struct Element<'a> {
    /// The name without its prefix.
    pub name: &'a str,
    /// Where the tag begins in the document, in bytes.
    pub start: usize,
    pub(super) qualified_name: &'a str,
    /// Where the tag ends.
    pub(super) content_start: usize,
    pub(super) self_closing: bool,
    /// As written, references unresolved.
    namespace: &'a str,
    attributes: &'a str,
    depth: usize,
}

impl<'a> Element<'a> {
    /// Whether the element is in `namespace`, or in none at all.
    pub fn is_in(&self, namespace: &str) -> bool {
        self.namespace == namespace
            || self.namespace.is_empty()
            || syntax::unescape(self.namespace).is_ok_and(|own| own == namespace)
    }

    /// Whether the element has this local name and [`is_in`](Self::is_in) this namespace.
    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && self.is_in(namespace)
    }

    /// The trimmed value of the attribute written exactly so. An empty value counts as none.
    pub fn attribute(&self, name: &str) -> Option<Cow<'a, str>> {
        let value = syntax::trimmed(syntax::unescape(self.raw_attribute(name)?).ok()?);
        (!value.is_empty()).then_some(value)
    }

    #[inline]
    pub(super) fn raw_attribute(&self, name: &str) -> Option<&'a str> {
        match self.attributes {
            "" => None,
            UNPROTECTED => (name == "type").then_some("Normal"),
            _ => self.any_attribute(name),
        }
    }

    fn any_attribute(&self, name: &str) -> Option<&'a str> {
        syntax::attributes(self.attributes).flatten().find_map(|(own, value)| (own == name).then_some(value))
    }

    pub(super) fn required_attribute(&self, name: &str) -> Result<Cow<'a, str>, XmlError> {
        self.attribute(name).ok_or(XmlError::MissingAttribute)
    }
}

impl<'a> Reader<'a> {
    /// Starts on the text that [`decode`](super::decode) gave.
    pub fn new(document: &'a str) -> Self {
        Self { document, offset: 0, token_start: 0, open: SmallVec::new(), bindings: SmallVec::new() }
    }

    /// Opens the root element, which must have this name.
    pub fn root(&mut self, namespace: &str, name: &str) -> Result<Element<'a>, XmlError> {
        let root = self.any_root()?;
        if root.is(namespace, name) { Ok(root) } else { Err(XmlError::WrongRoot) }
    }

    /// Opens the root element, whatever its name.
    pub fn any_root(&mut self) -> Result<Element<'a>, XmlError> {
        if self.document.len() > MAX_DOCUMENT_BYTES {
            return Err(XmlError::TooLarge);
        }
        if !syntax::all_legal(self.document) {
            return Err(XmlError::IllegalCharacter);
        }
        // White space before the declaration is illegal, but hand-made multipart bodies have it.
        self.offset = self.document.len() - self.document.trim_ascii_start().len();
        let first = self.offset;
        loop {
            match self.token()?.ok_or(XmlError::NoRoot)? {
                Token::Start { name, attributes, self_closing } => {
                    return self.enter(name, attributes, self_closing);
                }
                Token::Declaration if self.token_start == first => {}
                token => outside_root(&token)?,
            }
        }
    }

    /// The next child of `parent`, or `None` at its end. Ask no more about an element that has ended.
    pub fn child(&mut self, parent: &Element<'a>) -> Result<Option<Element<'a>>, XmlError> {
        self.advance(parent, None)
    }

    /// The next child of `parent` that has this name.
    pub fn child_named(
        &mut self,
        parent: &Element<'a>,
        namespace: &str,
        name: &str,
    ) -> Result<Option<Element<'a>>, XmlError> {
        while let Some(child) = self.child(parent)? {
            if child.is(namespace, name) {
                return Ok(Some(child));
            }
        }
        Ok(None)
    }

    /// Reads to the end of `element` and gives its own text, trimmed. Its children's is left out.
    pub fn text(&mut self, element: &Element<'a>) -> Result<Cow<'a, str>, XmlError> {
        let mut text = Cow::Borrowed("");
        while self.advance(element, Some(&mut text))?.is_some() {}
        Ok(syntax::trimmed(text))
    }

    /// Reads to the end of `element`.
    pub fn skip(&mut self, element: &Element<'a>) -> Result<(), XmlError> {
        while self.child(element)?.is_some() {}
        Ok(())
    }

    /// Checks the rest of the document.
    pub fn finish(&mut self, root: &Element<'a>) -> Result<(), XmlError> {
        self.skip(root)?;
        while let Some(token) = self.token()? {
            outside_root(&token)?;
        }
        Ok(())
    }

    /// Where the latest token began, in bytes: after an error, the place of the fault.
    pub fn position(&self) -> usize {
        self.token_start
    }

    /// Where the latest token ended.
    pub(super) fn offset(&self) -> usize {
        self.offset
    }

    /// Moves to the next child of `parent` or to its end, adding its own text on the way to `text`.
    pub(super) fn advance(
        &mut self,
        parent: &Element<'a>,
        mut text: Option<&mut Cow<'a, str>>,
    ) -> Result<Option<Element<'a>>, XmlError> {
        while !parent.self_closing && self.open.len() >= parent.depth {
            if self.take_end_tag() {
                continue;
            }
            let direct = self.open.len() == parent.depth;
            match self.token()?.ok_or(XmlError::Truncated)? {
                Token::Start { name, attributes, self_closing } => {
                    let element = self.enter(name, attributes, self_closing)?;
                    if direct {
                        return Ok(Some(element));
                    }
                }
                Token::End { name } if self.open.last() == Some(&name) => self.leave(),
                Token::End { .. } => return Err(XmlError::MismatchedTag),
                Token::Text(piece) | Token::CData(piece) => match &mut text {
                    Some(text) if direct => append(text, piece),
                    _ => {}
                },
                Token::Declaration => return Err(XmlError::BadMarkup),
                Token::Aside => {}
            }
        }
        Ok(None)
    }

    /// Closes the innermost element, if its end tag comes next in the plainest spelling.
    #[inline]
    fn take_end_tag(&mut self) -> bool {
        let named = self.document.as_bytes()[self.offset..].strip_prefix(b"</");
        let after = named.and_then(|named| named.strip_prefix(self.open.last()?.as_bytes()));
        let Some([b'>', rest @ ..]) = after else { return false };
        (self.token_start, self.offset) = (self.offset, self.document.len() - rest.len());
        self.leave();
        true
    }

    #[inline]
    fn token(&mut self) -> Result<Option<Token<'a>>, XmlError> {
        let rest = &self.document[self.offset..];
        if rest.is_empty() {
            return Ok(None);
        }
        self.token_start = self.offset;
        let (token, length) = syntax::token(rest)?;
        self.offset += length;
        Ok(Some(token))
    }

    fn enter(
        &mut self,
        qualified_name: &'a str,
        attributes: &'a str,
        self_closing: bool,
    ) -> Result<Element<'a>, XmlError> {
        if self.open.len() == MAX_DEPTH {
            return Err(XmlError::TooDeep);
        }
        self.open.push(qualified_name);
        if !matches!(attributes, "" | UNPROTECTED) {
            self.take_attributes(attributes)?;
        }
        let (prefix, name) = match scan::first::<b':'>(qualified_name.as_bytes()) {
            None => ("", qualified_name),
            Some(colon) => match &qualified_name[colon + 1..] {
                name if name.is_empty() || name.contains(':') => return Err(XmlError::BadMarkup),
                name => (&qualified_name[..colon], name),
            },
        };
        let element = Element {
            name,
            start: self.token_start,
            qualified_name,
            content_start: self.offset,
            self_closing,
            namespace: self.resolve(prefix)?,
            attributes,
            depth: self.open.len(),
        };
        if self_closing {
            self.leave();
        }
        Ok(element)
    }

    fn leave(&mut self) {
        self.open.pop();
        while self.bindings.last().is_some_and(|binding| binding.depth > self.open.len()) {
            self.bindings.pop();
        }
    }

    /// Checks the attributes of the innermost element and brings its declarations into scope.
    ///
    /// We read no prefixed attribute, so an undeclared prefix, such as a forgotten `xsi`, passes.
    #[inline(never)]
    fn take_attributes(&mut self, attributes: &'a str) -> Result<(), XmlError> {
        let mut seen = SmallVec::<[&str; 8]>::new();
        for attribute in syntax::attributes(attributes) {
            let (name, value) = attribute?;
            if seen.len() == MAX_ATTRIBUTES {
                return Err(XmlError::TooManyAttributes);
            }
            if seen.contains(&name) {
                return Err(XmlError::BadAttribute);
            }
            seen.push(name);
            if scan::first_of_two::<b'<', b'&'>(value.as_bytes()).is_some() {
                if value.contains('<') {
                    return Err(XmlError::BadAttribute);
                }
                syntax::unescape(value)?;
            }
            let prefix = match name.strip_prefix("xmlns:") {
                Some(_) if value.is_empty() => return Err(XmlError::BadAttribute),
                Some(prefix) => prefix,
                None if name == "xmlns" => "",
                None => continue,
            };
            if self.bindings.len() == MAX_NAMESPACES || value.len() > MAX_NAMESPACE_BYTES {
                return Err(XmlError::NamespaceLimit);
            }
            self.bindings.push(Binding { prefix, namespace: value, depth: self.open.len() });
        }
        Ok(())
    }

    fn resolve(&self, prefix: &str) -> Result<&'a str, XmlError> {
        // Byte by byte: most prefixes are empty, and an AVX-512 `memcmp` of nothing at the dangling
        // address of an empty string takes hundreds of cycles.
        match self.bindings.iter().rfind(|binding| binding.prefix.bytes().eq(prefix.bytes())) {
            Some(binding) => Ok(binding.namespace),
            None if prefix.is_empty() => Ok(""),
            None if prefix == "xml" => Ok("http://www.w3.org/XML/1998/namespace"),
            None => Err(XmlError::UnboundPrefix),
        }
    }
}

fn outside_root(token: &Token<'_>) -> Result<(), XmlError> {
    match token {
        Token::Aside => Ok(()),
        Token::Text(Cow::Borrowed(text)) if text.trim_ascii().is_empty() => Ok(()),
        _ => Err(XmlError::OutsideRoot),
    }
}

/// Leading white space would be trimmed anyway; dropping it here keeps indented values borrowed.
fn append<'a>(text: &mut Cow<'a, str>, piece: Cow<'a, str>) {
    if !text.is_empty() {
        text.to_mut().push_str(&piece);
    } else if !piece.trim_ascii().is_empty() {
        *text = piece;
    }
}
