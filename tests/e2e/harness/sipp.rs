//! Runs SIPp on the scenarios in `tests/sipp`.

use std::ffi::OsStr;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fmt, fs};

use super::site::is_listening;
use super::{Process, Site, program, wait_until};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Transport::Udp { "udp" } else { "tcp" })
    }
}

/// One run of SIPp, to be started by [`Sipp::listen`] or [`Sipp::call`].
pub struct Sipp {
    command: Command,
    transport: Transport,
    local: SocketAddr,
    /// With an extension for each kind of output.
    files: PathBuf,
}

pub struct Playing {
    process: Process,
    files: PathBuf,
}

impl Site {
    /// Plays `tests/sipp/<scenario>.xml` at `local`, `calls` times.
    pub fn sipp(&self, scenario: &str, transport: Transport, local: SocketAddr, calls: usize) -> Sipp {
        let files = self.directory().join(format!("{scenario}-{}.log", local.to_string().replace(':', "-")));
        let (ip, port) = (local.ip().to_string(), local.port().to_string());
        let mut command = program("sipp");
        command.current_dir(self.directory());
        command
            .arg("-sf")
            .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/sipp/{scenario}.xml")));
        command.args(["-t", if transport == Transport::Udp { "u1" } else { "t1" }]);
        command.args(["-i", &ip, "-p", &port, "-bind_local", "-ci", &self.ip(253).to_string()]);
        command.args(["-m", &calls.to_string(), "-r", "200", "-nostdin", "-recv_timeout", "30s"]);
        // A retransmission may come at any point. What must come is still waited for, in its order.
        command.args(["-default_behaviors", "all,-abortunexp", "-buff_size", "4194304"]);
        command.args(["-trace_err", "-error_file"]).arg(files.with_extension("errors"));
        command.args(["-trace_logs", "-log_file"]).arg(files.with_extension("notes"));
        Sipp { command, transport, local, files }
    }
}

impl Sipp {
    /// More options. A later one wins.
    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Sipp {
        self.command.args(args);
        self
    }

    /// What `[name]` stands for in the scenario's messages.
    pub fn key(self, name: &str, value: &str) -> Sipp {
        self.args(["-key", name, value])
    }

    /// Starts a scenario that begins by receiving, and returns once SIPp listens.
    pub fn listen(self) -> Playing {
        let (transport, local) = (self.transport, self.local);
        let playing = self.start();
        wait_until("SIPp to listen", || {
            assert_eq!(playing.process.exit_status(), None, "SIPp did not start");
            is_listening(transport, local)
        });
        playing
    }

    /// Starts a scenario that begins by sending.
    pub fn call(self, server: SocketAddr) -> Playing {
        self.args([server.to_string()]).start()
    }

    fn start(mut self) -> Playing {
        Playing { process: Process::spawn(&mut self.command, &self.files), files: self.files }
    }
}

impl Playing {
    /// Waits for the end. Every call must have succeeded.
    #[track_caller]
    pub fn passes(&self) {
        let status = self.process.wait();
        assert!(status.success(), "SIPp failed ({status}) in {}:\n{}", self.files.display(), self.errors());
    }

    /// What the scenario's `<log>` actions have written.
    pub fn notes(&self) -> String {
        self.read("notes")
    }

    fn errors(&self) -> String {
        self.read("errors").chars().take(6000).collect()
    }

    fn read(&self, extension: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.files.with_extension(extension)).unwrap_or_default()).into()
    }
}

impl Drop for Playing {
    /// When one side fails, the cause is often in the other's log.
    fn drop(&mut self) {
        println!("--- errors of {}\n{}", self.files.display(), self.errors());
    }
}
