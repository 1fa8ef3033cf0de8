//! From the operator's settings to the runtime's.

use crate::directory::{Directory, IoMode, Settings};
use crate::runtime::{self, IoPath};

/// For the admin endpoint, the store, name lookups and the files of a reload.
const PROCESS_FILES: usize = 128;
/// For a worker's rings, timers and doorbell.
const WORKER_FILES: usize = 16;

pub fn runtime_settings(settings: &Settings, cpus: Vec<usize>, files: &FileBudget) -> runtime::Settings {
    let Settings { server, limits, timers, tls, workers, .. } = settings;
    runtime::Settings {
        io: match server.io {
            IoMode::Auto => None,
            IoMode::Uring => Some(IoPath::Uring),
            IoMode::Epoll => Some(IoPath::Epoll),
        },
        media_address: settings.media.bind,
        trusted: server.trusted.clone(),
        tls: tls.into(),
        limits: runtime::Limits {
            message_bytes: limits.max_message_bytes,
            connections: files.connections,
            connections_per_source: limits.max_connections_per_source,
            idle_timeout: timers.tcp_idle,
            message_timeout: timers.tcp_message,
            ..runtime::Limits::default()
        },
        tuning: runtime::Tuning {
            batch_wait: workers.batch_wait,
            segmentation: workers.segmentation,
            ..runtime::Tuning::default()
        },
        ..runtime::Settings::new(server.listen.clone(), cpus)
    }
}

/// How the limit on open files is shared out. Both sides keep to their share, so that a flood of
/// connections cannot leave an emergency without a media port.
pub struct FileBudget {
    /// `limits.max_connections`, or half of what there is.
    connections: usize,
    pub media_per_worker: usize,
}

impl FileBudget {
    pub fn new(open_files_limit: u64, settings: &Settings, cores: usize) -> FileBudget {
        let fixed = PROCESS_FILES + cores * (WORKER_FILES + settings.server.listen.len());
        let free = usize::try_from(open_files_limit).unwrap_or(usize::MAX).saturating_sub(fixed);
        let connections = settings.limits.max_connections.min(free / 2);
        FileBudget { connections: connections.max(1), media_per_worker: (free - connections) / cores }
    }
}

/// What calling in the largest group takes, at a measured 6.3 kB for each member and room to spare.
/// A small group fits into the memory that ordinary calls leave behind.
pub fn fanout_bytes(directory: &Directory) -> usize {
    let sizes =
        directory.groups().iter().map(|group| group.members.len().max(group.affiliated_from_start.len()));
    sizes.max().filter(|members| *members >= 100).unwrap_or(0) * 10 * 1024
}
