//! `application/resource-lists+xml` (RFC 4826, RFC 5366): who a request is for.

use super::encoding::DECLARATION;
use super::escape::{attribute, markup};
use super::{Element, Reader, XmlError, decode};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:resource-lists";
const MAX_ENTRIES: usize = 1024;

/// The entries of all the lists in a document.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResourceList {
    /// Each `entry@uri`, in document order.
    pub entries: Vec<String>,
}

impl ResourceList {
    pub fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let document = decode(bytes)?;
        let mut reader = Reader::new(&document);
        let root = reader.root(NAMESPACE, "resource-lists")?;
        let mut list = Self::default();
        list.read(&mut reader, &root)?;
        reader.finish(&root)?;
        Ok(list)
    }

    /// The reader's depth limit bounds the recursion.
    fn read<'a>(&mut self, reader: &mut Reader<'a>, list: &Element<'a>) -> Result<(), XmlError> {
        while let Some(child) = reader.child(list)? {
            if child.is(NAMESPACE, "list") {
                self.read(reader, &child)?;
            } else if child.is(NAMESPACE, "entry") {
                if self.entries.len() == MAX_ENTRIES {
                    return Err(XmlError::TooManyElements);
                }
                self.entries.push(child.required_attribute("uri")?.into_owned());
            }
        }
        Ok(())
    }

    /// The called party, if there is exactly one entry (else warning 145, TS 24.379 §11.1.5.4 step 3).
    pub fn single(&self) -> Option<&str> {
        match self.entries.as_slice() {
            [only] => Some(only),
            _ => None,
        }
    }

    /// Appends a document whose only entry is `uri`.
    pub fn write_single(uri: &str, out: &mut Vec<u8>) {
        markup(out, [DECLARATION, "<resource-lists xmlns=\"", NAMESPACE, "\"><list><entry"]);
        attribute(out, "uri", uri);
        markup(out, ["/></list></resource-lists>"]);
    }
}
