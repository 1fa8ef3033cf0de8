//! Everything in the configuration but its peers, users and groups. Each struct is a TOML table and
//! each field a key; `docs/configuration.md` gives the defaults.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::Secret;
use crate::base::{Destination, Listener};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub server: Server,
    pub identities: Identities,
    pub workers: Workers,
    pub limits: Limits,
    pub priority: Priorities,
    pub timers: Timers,
    pub floor: Floor,
    pub media: Media,
    pub tls: Tls,
    pub auth: Auth,
    pub admin: Admin,
    pub log: Log,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server {
    /// In lower case.
    pub domain: Arc<str>,
    /// Never empty, and short enough for a `ListenerId`. Port 0 asks for a free port, which whoever
    /// binds it must write into both addresses.
    pub listen: Vec<Listener>,
    pub roles: Roles,
    pub trusted: Vec<IpNet>,
    pub udp_max_request: usize,
    pub io: IoMode,
    pub strict_indicators: bool,
    pub state_dir: Option<PathBuf>,
    pub outbound_proxy: Option<Destination>,
    /// How long calls may go on after SIGTERM.
    pub drain: Duration,
    /// The local policy of TS 24.379 10.1.2.3.1.3 step 3.
    pub preestablished_calls: bool,
    /// For digest authentication. Holds no quote, backslash or control character.
    pub realm: Arc<str>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roles {
    pub participating: bool,
    pub controlling: bool,
    pub iwf: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoMode {
    Auto,
    Uring,
    Epoll,
}

/// What a public service identity stands for (TS 24.379 6.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Originating,
    Terminating,
    Preestablished,
    Controlling,
}

/// Public service identities: distinct, and in canonical form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identities {
    pub originating: Arc<str>,
    pub terminating: Arc<str>,
    pub preestablished: Arc<str>,
    pub controlling: Arc<str>,
}

impl Identities {
    pub fn of(&self, service: Service) -> &Arc<str> {
        match service {
            Service::Originating => &self.originating,
            Service::Terminating => &self.terminating,
            Service::Preestablished => &self.preestablished,
            Service::Controlling => &self.controlling,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Workers {
    /// Distinct and never empty. `None` is every CPU that the process may use. See
    /// [`Directory::worker_cpus`](super::Directory::worker_cpus).
    pub cpus: Option<Vec<usize>>,
    pub batch_wait: Duration,
    pub segmentation: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// For the whole server, as are `max_connections` and `max_subscriptions`.
    pub max_calls: usize,
    pub max_message_bytes: usize,
    pub max_connections: usize,
    /// For untrusted sources.
    pub max_connections_per_source: usize,
    pub max_subscriptions: usize,
    /// Per second, for untrusted sources.
    pub requests_per_source: u32,
    /// The queueing delay beyond which a worker is overloaded.
    pub max_delay: Duration,
}

/// Resource-Priority values (RFC 4412): distinct, and in lower case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Priorities {
    pub emergency: Arc<str>,
    pub imminent_peril: Arc<str>,
    pub normal: Arc<str>,
}

/// Signalling timers. None is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timers {
    /// RFC 3261 17.1.1.1, as is `t2`.
    pub t1: Duration,
    pub t2: Duration,
    /// How long a group stays in the emergency state.
    pub tng2: Duration,
    /// RFC 4028, in whole seconds, as is `min_session_expires`.
    pub session_expires: Duration,
    pub min_session_expires: Duration,
    /// How long an INVITE may ring.
    pub invite: Duration,
    /// The longest private call.
    pub private_call: Duration,
    /// How long the floor of a private call may stay idle.
    pub private_hang: Duration,
    /// How long a connection may stay silent.
    pub tcp_idle: Duration,
    /// How long one message may take to arrive.
    pub tcp_message: Duration,
}

/// The timers of TS 24.380 11.1.3. Only `t3` may be zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Floor {
    /// End of RTP media.
    pub t1: Duration,
    /// Stop talking.
    pub t2: Duration,
    /// Stop talking grace.
    pub t3: Duration,
    /// Floor Idle repeat.
    pub t7: Duration,
    /// Floor Revoke repeat.
    pub t8: Duration,
    /// Floor Granted repeat.
    pub t20: Duration,
    /// Connect repeat.
    pub t55: Duration,
    /// Disconnect repeat.
    pub t56: Duration,
    /// At most 253, the last position that Queue Info can carry.
    pub queue_size: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Media {
    pub anchor: bool,
    pub bind: IpAddr,
    /// What we write in SDP. Never a wildcard.
    pub advertise: IpAddr,
    pub ports: RangeInclusive<u16>,
    /// The percentage of `ports` kept for emergencies.
    pub emergency_reserve: u8,
}

/// PEM files. `certificate` and `key` come together, and are present if a listener is `tls:`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tls {
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// The authorities that vouch for the servers we connect to.
    pub ca: Option<PathBuf>,
}

/// Access tokens (TS 24.379 7.3) and registration. `issuer` and `audience` are present whenever
/// there is a key or a secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Auth {
    pub issuer: Option<Arc<str>>,
    pub audience: Option<Arc<str>>,
    pub keys: Vec<PublicKey>,
    /// For tokens signed with HMAC.
    pub secret: Option<Secret>,
    /// The claim that holds the MCPTT ID.
    pub claim: Arc<str>,
    /// Per user; warning 164.
    pub max_authorizations: usize,
    /// The bounds on a registration, in whole seconds.
    pub min_expires: Duration,
    pub max_expires: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey {
    pub kind: KeyKind,
    pub pem: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyKind {
    Rsa,
    Ec,
    Ed25519,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Admin {
    pub listen: Option<SocketAddr>,
    /// Present whenever `listen` is beyond loopback.
    pub token: Option<Secret>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Log {
    pub level: tracing::Level,
    pub format: LogFormat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogFormat {
    Text,
    Json,
}
