//! What the runtime is told at start, and why it may refuse.

use std::io;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;

use crate::base::{CoreId, Listener};
use crate::wire::sip::MAX_MESSAGE_BYTES;

/// How a worker talks to the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoPath {
    Uring,
    Epoll,
}

impl IoPath {
    pub const fn name(self) -> &'static str {
        match self {
            IoPath::Uring => "uring",
            IoPath::Epoll => "epoll",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    /// Port 0 picks a free port, the same one for UDP and TCP on one address.
    pub listeners: Vec<Listener>,
    /// One pinned worker each.
    pub cpus: Vec<usize>,
    /// Absent: io_uring where it can start, and epoll elsewhere.
    pub io: Option<IoPath>,
    /// Where media ports are bound.
    pub media_address: IpAddr,
    /// Sources that are spared the per-source limits and the idle timeout.
    pub trusted: Vec<IpNet>,
    pub tls: TlsFiles,
    pub limits: Limits,
    pub tuning: Tuning,
}

impl Settings {
    pub fn new(listeners: Vec<Listener>, cpus: Vec<usize>) -> Settings {
        Settings {
            listeners,
            cpus,
            io: None,
            media_address: Ipv4Addr::LOCALHOST.into(),
            trusted: Vec::new(),
            tls: TlsFiles::default(),
            limits: Limits::default(),
            tuning: Tuning::default(),
        }
    }
}

/// PEM files.
#[derive(Clone, Debug, Default)]
pub struct TlsFiles {
    /// Our certificate chain and its private key. A TLS listener needs them.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// The authorities that vouch for peers. Without them we open no TLS connection.
    pub authorities: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For one message on a stream, up to what the parser takes. A datagram is always received whole.
    pub message_bytes: usize,
    /// For the whole process. Untrusted sources may hold nine tenths of them.
    pub connections: usize,
    /// For one untrusted IPv4 address or IPv6 /64.
    pub connections_per_source: usize,
    /// How long a connection with an untrusted peer may carry nothing, in either direction.
    pub idle_timeout: Duration,
    /// For a TLS handshake, for one message to arrive, and for a peer to take 64 KiB from us.
    pub message_timeout: Duration,
    pub connect_timeout: Duration,
    /// Unsent bytes for one connection. One that an untrusted source opened gets a 64th of this.
    pub write_backlog_bytes: usize,
    /// Handoffs waiting for one core in one lane.
    pub queue_capacity: usize,
    /// Handoffs held at one sender, from which on it takes no SIP input.
    pub handoff_backlog: usize,
    /// A worker that takes this long over one batch counts as stalled.
    pub stall_timeout: Duration,
    /// How long a listener waits for a port that is taken. The kernel closes the sockets in a killed
    /// server's ring some time after the process has gone.
    pub bind_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            message_bytes: MAX_MESSAGE_BYTES,
            connections: 10_000,
            connections_per_source: 256,
            // Twice the usual lifetime of a registration, and four times that of a session.
            idle_timeout: Duration::from_secs(2 * 3600),
            message_timeout: Duration::from_secs(30),
            // Long enough for one lost SYN, which is sent again after a second.
            connect_timeout: Duration::from_secs(2),
            write_backlog_bytes: 64 << 20,
            queue_capacity: 4096,
            handoff_backlog: 65_536,
            stall_timeout: Duration::from_secs(2),
            bind_timeout: Duration::from_secs(2),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Asked of the kernel for each SIP socket, in each direction.
    pub socket_buffer_bytes: usize,
    /// While input is dense, how long a worker lets it gather between batches. Zero: not at all.
    pub batch_wait: Duration,
    /// While input is dense, whether like datagrams for one peer enter the kernel as one
    /// (`UDP_SEGMENT`). A packet capture on this host then shows them joined.
    pub segmentation: bool,
    /// How long a worker must stay behind before its engine is told. Zero: at once.
    pub standing_queue: Duration,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning {
            socket_buffer_bytes: 4 << 20,
            batch_wait: Duration::ZERO,
            segmentation: true,
            standing_queue: Duration::from_millis(100),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("{0}")]
    Settings(&'static str),
    #[error("cannot listen on {}:{}: {cause}{}", listener.transport.name(), listener.address, listen_hint(cause))]
    Listen { listener: Listener, cause: io::Error },
    #[error("cannot bind media ports on {address}: {cause}")]
    MediaAddress { address: IpAddr, cause: io::Error },
    #[error("cannot use {} for TLS: {cause}", file.display())]
    Tls { file: PathBuf, cause: String },
    #[error("cannot pin a worker to CPU {cpu}, which may be offline or outside this process's set: {cause}")]
    Pin { cpu: usize, cause: io::Error },
    #[error("io_uring cannot start: {0}: {hint}", hint = uring_hint(.0))]
    Uring(io::Error),
    #[error("worker {} panicked while starting", .0.0)]
    Panicked(CoreId),
    #[error("cannot start a worker: {0}")]
    Io(#[from] io::Error),
}

fn listen_hint(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::AddrInUse => "; is another server running?",
        io::ErrorKind::AddrNotAvailable => "; this host has no such address",
        _ => "",
    }
}

fn uring_hint(cause: &io::Error) -> &'static str {
    match cause.raw_os_error() {
        Some(libc::EPERM | libc::EACCES) => {
            "it is forbidden here, by a container's seccomp profile or by kernel.io_uring_disabled"
        }
        Some(libc::ENOMEM) => "raise the memlock limit (ulimit -l, or LimitMEMLOCK under systemd)",
        Some(libc::EMFILE | libc::ENFILE) => "raise the limit on open files",
        _ => "it needs Linux 6.1 or later, built with io_uring",
    }
}
