//! `application/pidf+xml` (RFC 3863) with the affiliation extension of TS 24.379 §9.3.1.

use std::borrow::Cow;
use std::time::SystemTime;

use super::encoding::DECLARATION;
use super::escape::{attribute, escaped, markup};
use super::syntax::agree;
use super::{Element, Reader, XmlError, date_time, decode};

const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
const EXTENSION: &str = "urn:3gpp:ns:mcpttPresInfo:1.0";
/// The prefix in the standard's examples. Some clients look for it and not for the namespace.
const PREFIX: &str = "mcpttPI10";

/// Tuples and affiliations together: room for every member of a large group.
const MAX_ITEMS: usize = 65_536;

/// Affiliation information, published or notified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Presence<'a> {
    pub form: PresenceForm,
    pub entity: Cow<'a, str>,
    pub tuples: Vec<PresenceTuple<'a>>,
    /// Ties a notification to the PUBLISH that caused it.
    pub p_id: Option<Cow<'a, str>>,
}

/// What the identities of a document name (§9.3.1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PresenceForm {
    /// Client and participating function: the entity is a user, a tuple a client, a target a group.
    PerUser,
    /// Participating and controlling function: the entity is a group, a tuple a user, a target a client.
    PerGroup,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PresenceTuple<'a> {
    pub id: Cow<'a, str>,
    pub affiliations: Vec<Affiliation<'a>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Affiliation<'a> {
    /// The `group` or the `client` attribute, according to the form.
    pub target: Cow<'a, str>,
    pub status: Option<AffiliationStatus>,
    pub expires: Option<SystemTime>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AffiliationStatus {
    Affiliating,
    Affiliated,
    Deaffiliating,
}

impl PresenceForm {
    fn target_attribute(self) -> &'static str {
        match self {
            Self::PerUser => "group",
            Self::PerGroup => "client",
        }
    }
}

impl AffiliationStatus {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Affiliating => "affiliating",
            Self::Affiliated => "affiliated",
            Self::Deaffiliating => "deaffiliating",
        }
    }

    fn parse(text: &str) -> Result<Self, XmlError> {
        [Self::Affiliating, Self::Affiliated, Self::Deaffiliating]
            .into_iter()
            .find(|status| status.as_str().eq_ignore_ascii_case(text))
            .ok_or(XmlError::BadValue)
    }
}

impl Presence<'_> {
    /// Reads a document. The form follows from the public service identity that it was sent to.
    pub fn parse(bytes: &[u8], form: PresenceForm) -> Result<Presence<'static>, XmlError> {
        let document = decode(bytes)?;
        let mut reader = Reader::new(&document);
        let root = reader.root(PIDF, "presence")?;
        let mut presence =
            Presence { form, entity: identity(&root, "entity")?, tuples: Vec::new(), p_id: None };
        let mut room = MAX_ITEMS;
        while let Some(child) = reader.child(&root)? {
            if child.is(PIDF, "tuple") {
                presence.tuples.push(tuple(&mut reader, &child, form, &mut room)?);
            } else if is_extension(&child, "p-id") {
                let p_id = reader.text(&child)?;
                if !p_id.is_empty() {
                    agree(&mut presence.p_id, p_id.into_owned().into())?;
                }
            }
        }
        reader.finish(&root)?;
        Ok(presence)
    }

    /// Appends the document, on one line.
    pub fn write(&self, out: &mut Vec<u8>) {
        markup(out, [DECLARATION, "<presence xmlns=\"", PIDF, "\" xmlns:", PREFIX, "=\"", EXTENSION, "\""]);
        attribute(out, "entity", &self.entity);
        out.push(b'>');
        for tuple in &self.tuples {
            markup(out, ["<tuple"]);
            attribute(out, "id", &tuple.id);
            markup(out, ["><status>"]);
            for affiliation in &tuple.affiliations {
                affiliation.write(self.form, out);
            }
            markup(out, ["</status></tuple>"]);
        }
        if let Some(p_id) = &self.p_id {
            markup(out, ["<", PREFIX, ":p-id>"]);
            escaped(out, p_id);
            markup(out, ["</", PREFIX, ":p-id>"]);
        }
        markup(out, ["</presence>"]);
    }
}

impl Affiliation<'_> {
    fn read(element: &Element<'_>, form: PresenceForm) -> Result<Affiliation<'static>, XmlError> {
        Ok(Affiliation {
            target: identity(element, form.target_attribute())?,
            status: element.attribute("status").map(|text| AffiliationStatus::parse(&text)).transpose()?,
            expires: element.attribute("expires").map(|text| date_time::parse(&text)).transpose()?,
        })
    }

    fn write(&self, form: PresenceForm, out: &mut Vec<u8>) {
        markup(out, ["<", PREFIX, ":affiliation"]);
        attribute(out, form.target_attribute(), &self.target);
        if let Some(status) = self.status {
            attribute(out, "status", status.as_str());
        }
        if let Some(expires) = self.expires {
            attribute(out, "expires", &date_time::format(expires));
        }
        markup(out, ["/>"]);
    }
}

fn tuple<'a>(
    reader: &mut Reader<'a>,
    tuple: &Element<'a>,
    form: PresenceForm,
    room: &mut usize,
) -> Result<PresenceTuple<'static>, XmlError> {
    let mut take_room = || room.checked_sub(1).map(|left| *room = left).ok_or(XmlError::TooManyElements);
    take_room()?;
    let mut affiliations = Vec::new();
    while let Some(status) = reader.child_named(tuple, PIDF, "status")? {
        while let Some(child) = reader.child(&status)? {
            if is_extension(&child, "affiliation") {
                take_room()?;
                affiliations.push(Affiliation::read(&child, form)?);
            }
        }
    }
    Ok(PresenceTuple { id: identity(tuple, "id")?, affiliations })
}

/// An extension element whose writer left its namespace out inherits that of PIDF.
fn is_extension(element: &Element<'_>, name: &str) -> bool {
    element.is(EXTENSION, name) || element.is(PIDF, name)
}

fn identity(element: &Element<'_>, attribute: &str) -> Result<Cow<'static, str>, XmlError> {
    Ok(element.required_attribute(attribute)?.into_owned().into())
}
