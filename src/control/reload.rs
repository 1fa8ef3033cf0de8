//! Reading the configuration again, on the caller's thread, and handing it to the workers.

use std::sync::{Arc, PoisonError};

use serde::Serialize;

use super::{Control, Origin, Unanswered};
use crate::directory::{ConfigError, Directory, Settings};
use crate::log;
use crate::runtime::{StartError, TlsFiles};

pub(super) struct Reloader {
    origin: Origin,
    /// Freeing 100,000 users takes a while, so a worker must never hold the last reference.
    retired: Vec<Arc<Directory>>,
}

impl Reloader {
    pub fn new(origin: Origin) -> Reloader {
        Reloader { origin, retired: Vec::new() }
    }
}

#[derive(Debug, Serialize)]
pub struct Reloaded {
    users: usize,
    groups: usize,
    /// Keys that differ in the file and have kept their values.
    needs_restart: Vec<&'static str>,
}

#[derive(Debug, thiserror::Error)]
pub enum ReloadError {
    #[error("this server was started without a configuration file")]
    NoFile,
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Tls(#[from] StartError),
    #[error(transparent)]
    Stalled(Unanswered),
    #[error("the new configuration is in force only in part, since {0}")]
    Partial(Unanswered),
}

impl Control {
    /// Logs the outcome too.
    pub fn reload(&self) -> Result<Reloaded, ReloadError> {
        let reloader = &mut *self.reloader.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = self.replace_directory(reloader);
        reloader.retired.retain(|directory| Arc::strong_count(directory) > 1);
        match &outcome {
            Ok(Reloaded { users, groups, needs_restart }) => {
                self.reloads.increment();
                if !needs_restart.is_empty() {
                    tracing::warn!(
                        keys = needs_restart.join(","),
                        "these keys keep their values until a restart"
                    );
                }
                tracing::info!(users, groups, "reloaded");
            }
            Err(cause) => {
                self.reloads_failed.increment();
                let is_partial = matches!(cause, ReloadError::Partial(_));
                let sequel = if is_partial { "" } else { "; the old configuration stays in force" };
                tracing::error!(%cause, "reload failed{sequel}");
            }
        }
        outcome
    }

    fn replace_directory(&self, reloader: &mut Reloader) -> Result<Reloaded, ReloadError> {
        let mut new = Directory::load(reloader.origin.file.as_ref().ok_or(ReloadError::NoFile)?)?;
        let needs_restart = keep_fixed(&mut new.settings, &self.directory().settings, &reloader.origin);
        let handle = &self.workers.handle;
        handle
            .cores()
            .try_for_each(|core| self.workers.require_serving(core))
            .map_err(ReloadError::Stalled)?;
        handle.reconfigure(new.settings.server.trusted.clone(), &TlsFiles::from(&new.settings.tls))?;
        log::reconfigure(new.settings.log);

        let reloaded = Reloaded { users: new.users().len(), groups: new.groups().len(), needs_restart };
        let new = Arc::new(new);
        reloader.retired.push(self.directory.swap(new.clone()));
        self.workers.ask_all(move |shard| shard.reload(new)).map_err(ReloadError::Partial)?;
        Ok(reloaded)
    }
}

/// Gives their running values back to the keys that sockets, threads and pools were made from, and
/// names those that differed.
fn keep_fixed(new: &mut Settings, running: &Settings, origin: &Origin) -> Vec<&'static str> {
    let mut differing = Vec::new();
    if std::mem::replace(&mut new.server.listen, running.server.listen.clone()) != origin.listen {
        differing.push("server.listen");
    }
    macro_rules! keep {
        ($($table:ident.$key:ident),*) => {$(
            if new.$table.$key != running.$table.$key {
                new.$table.$key.clone_from(&running.$table.$key);
                differing.push(concat!(stringify!($table), ".", stringify!($key)));
            }
        )*};
    }
    keep!(server.io, server.state_dir, admin.listen, timers.tcp_idle, timers.tcp_message);
    keep!(workers.cpus, workers.batch_wait, workers.segmentation);
    keep!(limits.max_message_bytes, limits.max_connections, limits.max_connections_per_source);
    keep!(media.bind, media.advertise, media.ports, media.emergency_reserve);
    // The file was checked against its own listeners, but the running ones have needs too.
    if new.admin.token.is_none() && running.admin.listen.is_some_and(|address| !address.ip().is_loopback()) {
        keep!(admin.token);
    }
    if new.tls.certificate.is_none() && differing.contains(&"server.listen") {
        keep!(tls.certificate, tls.key);
    }
    differing
}

impl From<&crate::directory::Tls> for TlsFiles {
    fn from(tls: &crate::directory::Tls) -> TlsFiles {
        TlsFiles { identity: tls.certificate.clone().zip(tls.key.clone()), authorities: tls.ca.clone() }
    }
}
