//! The XML bodies of TS 24.379, over one bounded reader.
//!
//! Any legal spelling of a document reads the same. An element without a namespace is taken to be
//! in the expected one, because real clients leave the declaration out.

mod conference;
mod date_time;
mod encoding;
mod error;
mod escape;
mod info;
mod poc_settings;
mod presence;
mod reader;
mod resource_list;
mod syntax;

pub use conference::{ConferenceInfo, ConferenceState, ConferenceUser, EndpointStatus};
pub use encoding::decode;
pub use error::XmlError;
pub use info::{InfoSource, InfoTemplate, McpttInfo};
pub use poc_settings::{AnswerMode, PocEntity, PocSettings};
pub use presence::{Affiliation, AffiliationStatus, Presence, PresenceForm, PresenceTuple};
pub use reader::{Element, Reader};
pub use resource_list::ResourceList;
pub use syntax::parse_boolean;
