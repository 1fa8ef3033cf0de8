//! `application/poc-settings+xml` (RFC 4354): the service settings of TS 24.379 §7.3.

use super::encoding::DECLARATION;
use super::escape::{attribute, markup};
use super::syntax::agree;
use super::{Element, Reader, XmlError, decode};

const NAMESPACE: &str = "urn:oma:params:xml:ns:poc:poc-settings";
const MAX_ENTITIES: usize = 64;

/// The settings of a user's clients.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PocSettings {
    pub entities: Vec<PocEntity>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PocEntity {
    /// The MCPTT client ID.
    pub id: String,
    pub answer_mode: Option<AnswerMode>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnswerMode {
    Automatic,
    Manual,
}

impl AnswerMode {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Automatic => "automatic",
            Self::Manual => "manual",
        }
    }

    fn parse(text: &str) -> Result<Self, XmlError> {
        [Self::Automatic, Self::Manual]
            .into_iter()
            .find(|mode| mode.as_str().eq_ignore_ascii_case(text))
            .ok_or(XmlError::BadValue)
    }
}

impl PocSettings {
    pub fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let document = decode(bytes)?;
        let mut reader = Reader::new(&document);
        let root = reader.root(NAMESPACE, "poc-settings")?;
        let mut entities = Vec::new();
        while let Some(entity) = reader.child_named(&root, NAMESPACE, "entity")? {
            if entities.len() == MAX_ENTITIES {
                return Err(XmlError::TooManyElements);
            }
            entities.push(PocEntity::read(&mut reader, &entity)?);
        }
        reader.finish(&root)?;
        Ok(Self { entities })
    }

    /// Appends the document, on one line.
    pub fn write(&self, out: &mut Vec<u8>) {
        markup(out, [DECLARATION, "<poc-settings xmlns=\"", NAMESPACE, "\">"]);
        for entity in &self.entities {
            markup(out, ["<entity"]);
            attribute(out, "id", &entity.id);
            out.push(b'>');
            if let Some(mode) = entity.answer_mode {
                markup(out, ["<am-settings><answer-mode>", mode.as_str(), "</answer-mode></am-settings>"]);
            }
            markup(out, ["</entity>"]);
        }
        markup(out, ["</poc-settings>"]);
    }
}

impl PocEntity {
    fn read<'a>(reader: &mut Reader<'a>, entity: &Element<'a>) -> Result<Self, XmlError> {
        let mut answer_mode = None;
        while let Some(settings) = reader.child_named(entity, NAMESPACE, "am-settings")? {
            while let Some(mode) = reader.child_named(&settings, NAMESPACE, "answer-mode")? {
                let text = reader.text(&mode)?;
                if !text.is_empty() {
                    agree(&mut answer_mode, AnswerMode::parse(&text)?)?;
                }
            }
        }
        Ok(Self { id: entity.required_attribute("id")?.into_owned(), answer_mode })
    }
}
