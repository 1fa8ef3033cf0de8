//! A whole server: the directory, the store, the runtime with a shard on each of its workers, and
//! the admin endpoint.

mod restore;
mod setup;
#[cfg(test)]
mod tests;

use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;

use crate::admin::Endpoint;
use crate::base::{CoreId, Listener, Random};
use crate::control::{Control, Origin, Workers};
use crate::directory::Directory;
use crate::runtime::{Running, Runtime, allowed_cpus};
use crate::shard::{Handoff, Node};
use crate::store::Store;
use restore::Restoration;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// An MCPTT server on threads of its own. It logs through `tracing` and handles no signal.
/// Dropping it stops it without releasing its calls.
///
/// ```
/// let server = mcpttd::Server::from_toml(
///     r#"
///     [server]
///     domain = "mcptt.example"
///     listen = ["udp:127.0.0.1:0"]
///     "#,
/// )?;
/// let (transport, address) = server.listeners()[0];
/// assert!(transport == "udp" && address.port() != 0);
/// server.stop()?;
/// # Ok::<(), mcpttd::Error>(())
/// ```
pub struct Server {
    // In the order in which they must end: the store outlasts the workers that write to it.
    admin: Option<Endpoint>,
    running: Running<Handoff>,
    _store: Option<Store>,
    pub(crate) control: Arc<Control>,
}

/// Why a server could not start, or did not stop cleanly. Its text is meant for an operator.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Cause);

impl Server {
    /// Starts from a configuration file, and returns once requests are served.
    pub fn start(config: impl AsRef<Path>) -> Result<Server, Error> {
        let directory = Directory::load(config.as_ref()).map_err(|fault| Error(fault.into()))?;
        Server::launch(directory, Some(config.as_ref())).map_err(Error)
    }

    /// Like [`Server::start`]. Paths in the text are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Server, Error> {
        let directory = Directory::from_toml(text).map_err(|fault| Error(fault.into()))?;
        Server::launch(directory, None).map_err(Error)
    }

    /// Each entry of `server.listen`: `"udp"`, `"tcp"` or `"tls"`, and the address that was bound.
    pub fn listeners(&self) -> Vec<(&'static str, SocketAddr)> {
        let describe = |listener: &Listener| (listener.transport.name(), listener.address);
        self.running.handle().listeners().iter().map(describe).collect()
    }

    /// The address that was bound for `admin.listen`.
    pub fn admin_address(&self) -> Option<SocketAddr> {
        self.admin.as_ref().map(Endpoint::address)
    }

    /// Refuses new calls, lets the others go on for up to `server.drain`, releases them and stops.
    pub fn stop(self) -> Result<(), Error> {
        self.stop_or_hurry(|| false)
    }

    pub(crate) fn stop_or_hurry(self, hurry: impl FnMut() -> bool) -> Result<(), Error> {
        self.control.drain(hurry);
        drop(self.admin);
        self.running.stop().map_err(|failure| Error(failure.into()))
    }

    /// Every port is taken before the store is opened, so a second instance never touches it.
    pub(crate) fn launch(mut directory: Directory, file: Option<&Path>) -> Result<Server, Cause> {
        let cpus = directory.worker_cpus(&allowed_cpus()?)?;
        let cores = cpus.len();
        let files =
            setup::FileBudget::new(crate::runtime::raise_open_files_limit()?, &directory.settings, cores);
        let runtime = Runtime::bind(setup::runtime_settings(&directory.settings, cpus, &files))?;
        let admin_listener = directory.settings.admin.listen.map(bind_admin).transpose()?;
        let listen = std::mem::replace(&mut directory.settings.server.listen, runtime.listeners().to_vec());
        let origin = Origin { file: file.map(Path::to_owned), listen };
        let (store, records) =
            directory.settings.server.state_dir.as_deref().map(Store::open).transpose()?.unzip();
        if let Some(records) = &records {
            tracing::info!(records = records.len(), "restoring");
        }

        let (directory, mut seed) = (Arc::new(directory), [0; 32]);
        getrandom::fill(&mut seed).map_err(|cause| format!("the system gives no random numbers: {cause}"))?;
        let fanout_share = setup::fanout_bytes(&directory) / cores;
        let journal = store.as_ref().map(Store::journal);
        let node = Arc::new(Node::new(directory.clone(), cores, Random::from_seed(seed), journal));
        let (restoration, clock) =
            (Restoration::new(records.unwrap_or_default(), cores), runtime.clock_reader());
        // The workers keep this closure for life, and the node would keep the first directory.
        let maker = Arc::downgrade(&node);
        let running = runtime.start(move |core, ports| {
            let mut shard = maker.upgrade().expect("the node outlasts the start").shard(
                core,
                ports,
                files.media_per_worker,
            );
            crate::runtime::prepare_heap(fanout_share);
            restoration.apply(core, &mut shard, &clock);
            shard
        })?;

        let (workers, health) =
            (Workers { handle: running.handle().clone() }, store.as_ref().map(Store::health));
        let control = Arc::new(Control::new(workers, node.counters().clone(), health, directory, origin));
        let admin = admin_listener.map(|listener| Endpoint::start(listener, control.clone())).transpose()?;
        tracing::info!(
            listen = control.listeners().join(","),
            workers = cores,
            io = running.handle().io_path(CoreId(0)).name(),
            admin = admin.as_ref().map(|admin| admin.address().to_string()),
            "ready"
        );
        Ok(Server { admin, running, _store: store, control })
    }
}

fn bind_admin(address: SocketAddr) -> Result<TcpListener, String> {
    TcpListener::bind(address)
        .map_err(|cause| format!("cannot listen on {address} for admin.listen: {cause}"))
}
