//! The text of a file, however it was saved, and places in it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{ConfigError, Result};

/// Room for a few million users, and an end to a path that names an endless device.
const MAX_FILE_BYTES: u64 = 512 << 20;

pub struct Source {
    path: Option<PathBuf>,
    pub text: String,
}

impl Source {
    pub fn from_text(text: &str) -> Source {
        Source { path: None, text: with_line_feeds(text.trim_start_matches('\u{feff}')) }
    }

    pub fn read(path: &Path) -> Result<Source> {
        let fault = |line, cause| ConfigError { file: Some(path.into()), line, key: None, cause };
        let bytes = read_bytes(path).map_err(|error| fault(None, format!("cannot be read: {error}")))?;
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0") {
            return Err(fault(None, "is UTF-32 or not text; save it as UTF-8".into()));
        }
        let (text, encoding, malformed) = unmarked_encoding(&bytes).decode(&bytes);
        let source = Source { path: Some(path.into()), ..Source::from_text(&text) };
        if malformed {
            let offset = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
            let cause = format!("is not valid {}; save the file as UTF-8", encoding.name());
            return Err(source.at(offset).error(cause));
        }
        Ok(source)
    }

    pub fn at(&self, offset: usize) -> Place<'_> {
        Place { source: self, offset, table: "", key: "" }
    }

    /// A path written in this file, which is relative to the file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).join(path)
    }
}

pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(bytes)
}

/// The encoding to assume if there is no byte-order mark. Both of our formats begin with ASCII, which
/// gives UTF-16 away, and XML may name its own.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => declared_encoding(bytes).map_or(UTF_8, Encoding::output_encoding),
    }
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let text = bytes.utf8_chunks().next()?.valid();
    match quick_xml::Reader::from_str(text.trim_start()).read_event().ok()? {
        quick_xml::events::Event::Decl(declaration) => {
            Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())
        }
        _ => None,
    }
}

/// Ends every line with LF alone, as XML 1.0 section 2.11 does.
fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Where a value was written. The line is counted only when there is an error to report, which keeps
/// loading linear.
#[derive(Clone, Copy)]
pub struct Place<'s> {
    pub source: &'s Source,
    pub offset: usize,
    pub table: &'s str,
    pub key: &'s str,
}

impl<'s> Place<'s> {
    pub fn error(self, cause: impl Display) -> ConfigError {
        let key = match (self.table, self.key) {
            ("", "") => None,
            ("", name) | (name, "") => Some(name.escape_debug().to_string()),
            (table, key) => Some(format!("{table}.{}", key.escape_debug())),
        };
        ConfigError { file: self.source.path.clone(), line: Some(self.line()), key, cause: cause.to_string() }
    }

    /// This place, as an error at `other` refers to it.
    pub fn seen_from(self, other: Place<'_>) -> String {
        match &self.source.path {
            Some(path) if self.source.path != other.source.path => {
                format!("{}:{}", path.display(), self.line())
            }
            _ => format!("line {}", self.line()),
        }
    }

    pub fn holds<T>(self, value: T) -> Placed<'s, T> {
        Placed { value, place: self }
    }

    fn line(self) -> usize {
        let text = self.source.text.as_bytes();
        1 + memchr::memchr_iter(b'\n', &text[..self.offset.min(text.len())]).count()
    }
}

/// A value that a later check may have to complain about.
#[derive(Clone)]
pub struct Placed<'s, T> {
    pub value: T,
    pub place: Place<'s>,
}

impl<T: Display> Placed<'_, T> {
    pub fn repeats(&self, first: Place<'_>) -> ConfigError {
        self.place.error(format!("{} is a duplicate; see {}", self.value, first.seen_from(self.place)))
    }
}
