//! From files to a [`Directory`]: TOML and XML are read into drafts, and the drafts are linked.

mod documents;
mod draft;
mod link;
mod rules;
mod source;
mod syntax;
mod toml;

use std::path::Path;

use self::source::Source;
use super::{ConfigError, Directory};

type Result<T> = std::result::Result<T, ConfigError>;

impl Directory {
    /// The configuration of a server that is started without one.
    pub const EXAMPLE: &str = include_str!("../example.toml");

    /// Reads a configuration file and whatever it refers to.
    pub fn load(path: &Path) -> Result<Directory> {
        build(&Source::read(path)?)
    }

    /// Like [`Directory::load`]; paths in the text are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Directory> {
        build(&Source::from_text(text))
    }

    pub fn example() -> Directory {
        Directory::from_toml(Directory::EXAMPLE).expect("the built-in example is valid")
    }
}

fn build(source: &Source) -> Result<Directory> {
    let tree = toml::parse(source)?;
    let file = toml::read(source, &tree)?;
    let profiles = documents::read_directory(file.profiles.as_ref())?;
    let group_documents = documents::read_directory(file.group_documents.as_ref())?;
    let (mut users, mut groups) = (file.users, file.groups);
    for profile in &profiles {
        documents::add_profile(profile, &mut users)?;
    }
    for document in &group_documents {
        documents::add_groups(document, &mut groups)?;
    }
    link::link(file.settings, file.cpus_place.error(""), file.peers, users, groups)
}
