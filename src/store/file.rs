//! The redb file: a table that names the format, and a table of records.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use super::format::VERSION;
use crate::base::Map;

pub const NAME: &str = "state.redb";
pub(super) const META: TableDefinition<&str, u64> = TableDefinition::new("meta");
const RECORDS: TableDefinition<&str, &str> = TableDefinition::new("records");
/// The file is read only at start.
const CACHE_BYTES: usize = 8 << 20;

/// The latest value under each key. `None` deletes.
pub type Changes = Map<String, Option<String>>;

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("another process has it open")]
    InUse,
    #[error("it has format {0}, and this version reads format {VERSION}")]
    Newer(u64),
    #[error("it is damaged: {0}")]
    Damaged(String),
    /// Trouble with the disk, which may pass.
    #[error("{0}")]
    Unavailable(String),
}

impl<E: Into<redb::Error>> From<E> for Fault {
    fn from(error: E) -> Fault {
        use io::ErrorKind::{InvalidData, UnexpectedEof};
        use redb::Error::*;
        match error.into() {
            DatabaseAlreadyOpen | LockProtocolMismatch => Fault::InUse,
            Io(error) if matches!(error.kind(), InvalidData | UnexpectedEof) => {
                Fault::Damaged(error.to_string())
            }
            error @ (Corrupted(_)
            | UpgradeRequired(_)
            | TableTypeMismatch(_)
            | TableIsMultimap(_)
            | TypeDefinitionChanged(_)) => Fault::Damaged(error.to_string()),
            error => Fault::Unavailable(error.to_string()),
        }
    }
}

pub struct File(Database);

impl File {
    /// Makes the file if there is none. It says where users can be reached, so it is private.
    pub fn open(path: &Path) -> Result<File, Fault> {
        if let Some(directory) = path.parent() {
            DirBuilder::new().recursive(true).mode(0o700).create(directory)?;
        }
        let is_new =
            OpenOptions::new().append(true).create(true).mode(0o600).open(path)?.metadata()?.len() == 0;
        let opened = guarded(|| {
            let database = Database::builder()
                .set_cache_size(CACHE_BYTES)
                .set_check_integrity_on_open(true)
                .create(path)?;
            let transaction = database.begin_write()?;
            let version = transaction.open_table(META)?.get("format")?.map(|version| version.value());
            match version {
                Some(VERSION) => transaction.abort()?,
                Some(other) => return Err(Fault::Newer(other)),
                None => {
                    transaction.open_table(META)?.insert("format", VERSION)?;
                    transaction.open_table(RECORDS)?;
                    transaction.commit()?;
                }
            }
            Ok(File(database))
        });
        if is_new && matches!(opened, Err(Fault::Unavailable(_))) {
            // Half made on a full disk, it would pass for a damaged store at the next attempt.
            let _ = fs::remove_file(path);
        }
        opened
    }

    pub fn for_each(&self, mut visit: impl FnMut(&str, &str)) -> Result<(), Fault> {
        guarded(|| {
            let transaction = self.0.begin_read()?;
            for entry in transaction.open_table(RECORDS)?.iter()? {
                let (key, value) = entry?;
                visit(key.value(), value.value());
            }
            Ok(())
        })
    }

    /// All or nothing, and on the disk when it returns. After a fault the file must be opened anew.
    pub fn commit(&self, changes: &Changes) -> Result<(), Fault> {
        guarded(|| {
            let transaction = self.0.begin_write()?;
            let mut table = transaction.open_table(RECORDS)?;
            for (key, value) in changes {
                match value {
                    Some(value) => table.insert(key.as_str(), value.as_str())?,
                    None => table.remove(key.as_str())?,
                };
            }
            drop(table);
            Ok(transaction.commit()?)
        })
    }
}

/// redb may panic on a file that was changed behind its back.
fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Fault::Damaged("the storage engine gave up on it".into())))
}

/// Renames the file to `state.redb.REASON-MILLISECONDS`.
pub fn set_aside(path: &Path, reason: &str) -> io::Result<PathBuf> {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
    let aside = path.with_added_extension(format!("{reason}-{now}"));
    fs::rename(path, &aside).map(|()| aside)
}
