//! Directories of XML documents, as a group or configuration management server holds them.

mod element;
mod group;
mod profile;

use std::path::{Path, PathBuf};
use std::{fs, io};

pub use self::group::add_groups;
pub use self::profile::add_profile;
use super::Result;
use super::source::{Placed, Source};

/// An XCAP tree is a few levels deep; a link to a parent directory has no end.
const MAX_DIRECTORY_DEPTH: usize = 8;

/// Every `.xml` file in and below a directory, in the order of their paths. Hidden files, which
/// editors and file managers leave behind, are passed over.
pub fn read_directory(directory: Option<&Placed<'_, PathBuf>>) -> Result<Vec<Source>> {
    let Some(Placed { value: directory, place }) = directory else { return Ok(Vec::new()) };
    let mut paths = Vec::new();
    collect(directory, MAX_DIRECTORY_DEPTH, &mut paths)
        .map_err(|error| place.error(format!("cannot list {}: {error}", directory.display())))?;
    paths.sort();
    paths.iter().map(|path| Source::read(path)).collect()
}

fn collect(directory: &Path, levels: usize, paths: &mut Vec<PathBuf>) -> io::Result<()> {
    let too_deep = || io::Error::other(format!("it is more than {MAX_DIRECTORY_DEPTH} levels deep"));
    let levels = levels.checked_sub(1).ok_or_else(too_deep)?;
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if path.is_dir() {
            collect(&path, levels, paths)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
            paths.push(path);
        }
    }
    Ok(())
}
