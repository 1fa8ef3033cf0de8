//! `mcpttd run`: a server, its log and its signals.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;
use std::{env, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::Outcome;
use crate::directory::Directory;
use crate::log;
use crate::server::Server;

/// A failure that is in the log. Standard error may be blocked, so nothing more must be written.
#[derive(Debug, thiserror::Error)]
#[error("see the log")]
pub struct Logged;

pub fn run(config: Option<&Path>) -> Outcome {
    // Caught from here on. SIGXFSZ would end the process where a write to the store should fail.
    let signals = Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ])?;
    let directory = config.map_or_else(|| Ok(Directory::example()), Directory::load)?;
    log::install(directory.settings.log)?;
    let outcome = Server::launch(directory, config).and_then(|server| serve(server, signals));
    match &outcome {
        Ok(()) => tracing::info!("stopped"),
        Err(cause) => tracing::error!("{cause}"),
    }
    log::flush();
    Ok(outcome.map_err(|_| Logged)?)
}

fn serve(server: Server, mut signals: Signals) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (workers, listening) = (server.control.workers.handle.clone(), signals.handle());
    thread::Builder::new().name("watch".into()).spawn(move || {
        if workers.wait().is_err() {
            listening.close();
        }
    })?;
    tell_systemd("READY=1");
    let is_stop = |signal| matches!(signal, SIGINT | SIGTERM);
    for signal in signals.forever().take_while(|signal| !is_stop(*signal)) {
        if signal == SIGHUP {
            // It logs its outcome.
            let _ = server.control.reload();
        }
    }
    tell_systemd("STOPPING=1");
    // After a worker's failure this waits for nothing, and gives that failure.
    Ok(server.stop_or_hurry(|| signals.pending().any(is_stop))?)
}

/// sd_notify(3).
fn tell_systemd(state: &str) {
    let Some(socket) = env::var_os("NOTIFY_SOCKET") else { return };
    let send = || -> io::Result<usize> {
        let address = match socket.as_bytes().strip_prefix(b"@") {
            Some(name) => SocketAddr::from_abstract_name(name)?,
            None => SocketAddr::from_pathname(&socket)?,
        };
        UnixDatagram::unbound()?.send_to_addr(state.as_bytes(), &address)
    };
    if let Err(error) = send() {
        tracing::warn!(%error, "cannot notify the service manager");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::CoreId;

    #[test]
    fn a_workers_panic_ends_the_run_with_an_error() {
        let config = "server = { domain = 'a.example', listen = ['udp:127.0.0.1:0'], drain = '1h' }";
        let server = Server::from_toml(config).unwrap();
        server.control.workers.ask::<()>(CoreId(0), |_| panic!("on purpose")).unwrap();
        let error = serve(server, Signals::new([0; 0]).unwrap()).unwrap_err();
        assert_eq!(error.to_string(), "worker 0 failed: panic: on purpose");
    }
}
