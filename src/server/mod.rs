//! A whole server: the directory, the runtime and a shard on each of its workers.

mod setup;

use std::net::SocketAddr;
use std::path::Path;

use crate::base::{CoreId, Listener, Random};
use crate::directory::Directory;
use crate::runtime::{Running, Runtime, allowed_cpus};
use crate::shard::{Handoff, Node};

/// An MCPTT server on threads of its own. It logs through `tracing` and handles no signal.
pub struct Server {
    running: Running<Handoff>,
}

/// Why a server could not start, or did not stop cleanly. Its text is meant for an operator.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<dyn std::error::Error + Send + Sync>);

impl Error {
    fn new(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        Error(cause.into())
    }
}

impl Server {
    /// Starts from a configuration file, and returns once requests are served.
    pub fn start(config: impl AsRef<Path>) -> Result<Server, Error> {
        Server::launch(Directory::load(config.as_ref()).map_err(Error::new)?)
    }

    /// Like [`Server::start`]. Paths in the text are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Server, Error> {
        Server::launch(Directory::from_toml(text).map_err(Error::new)?)
    }

    /// Each entry of `server.listen`: `"udp"`, `"tcp"` or `"tls"`, and the address that was bound.
    pub fn listeners(&self) -> Vec<(&'static str, SocketAddr)> {
        let describe = |listener: &Listener| (listener.transport.name(), listener.address);
        self.running.handle().listeners().iter().map(describe).collect()
    }

    pub fn stop(self) -> Result<(), Error> {
        self.running.stop().map_err(Error::new)
    }

    pub(crate) fn launch(mut directory: Directory) -> Result<Server, Error> {
        let cpus = directory.worker_cpus(&allowed_cpus().map_err(Error::new)?).map_err(Error::new)?;
        let cores = cpus.len();
        let runtime =
            Runtime::bind(setup::runtime_settings(&directory.settings, cpus)).map_err(Error::new)?;
        directory.settings.server.listen = runtime.listeners().to_vec();
        let file_budget = setup::media_file_budget(runtime.open_files_limit(), &directory.settings, cores);
        let mut seed = [0; 32];
        getrandom::fill(&mut seed).map_err(|cause| Error::new(format!("no random numbers: {cause}")))?;
        let node = Node::new(directory.into(), cores, Random::from_seed(seed), None);
        let running = runtime.start(move |core, ports| node.shard(core, ports, file_budget));
        let server = Server { running: running.map_err(Error::new)? };
        let listen =
            server.listeners().into_iter().map(|(transport, address)| format!("{transport}:{address}"));
        let io = server.running.handle().io_path(CoreId(0)).name();
        tracing::info!(listen = Vec::from_iter(listen).join(","), workers = cores, io, "ready");
        Ok(server)
    }

    pub(crate) fn wait(&self) -> Result<(), Error> {
        self.running.handle().wait().map_err(Error::new)
    }
}
