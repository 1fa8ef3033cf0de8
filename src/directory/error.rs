//! What is wrong with a configuration, and where.

use std::fmt;
use std::path::PathBuf;

/// Reads as `FILE:LINE: KEY: CAUSE`. It never quotes a secret, nor a line that might hold one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    /// Absent for text that came from no file.
    pub file: Option<PathBuf>,
    /// From 1. Absent when the fault is the whole file's.
    pub line: Option<usize>,
    /// A dotted TOML key or an XML element.
    pub key: Option<String>,
    pub cause: String,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        if let Some(key) = &self.key {
            write!(f, "{key}: ")?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for ConfigError {}
