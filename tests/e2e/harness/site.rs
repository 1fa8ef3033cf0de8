//! The addresses and files that belong to one test.

use std::fs;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU16, Ordering};

use tempfile::TempDir;
use toml::{Table, Value};

use super::{Client, DOMAIN, Flow, Server, Transport, wait_until};

const SITES: u16 = 1024;
const SIP_PORT: u16 = 15060;
const ADMIN_PORT: u16 = 19060;
/// `::1` is the only IPv6 loopback address, so there each site has a few ports instead.
const FIRST_IPV6_PORT: u16 = 10000;
const IPV6_PORTS: u16 = 4;

/// A /24 of loopback. Hosts 1 to 9 are for servers, 10 for clients, and the others for whatever the test
/// likes.
pub struct Site {
    number: u16,
    directory: TempDir,
    /// Keeps the tests of every process on this machine out of the network.
    _lease: UdpSocket,
}

fn host(site: u16, host: u8) -> IpAddr {
    let [high, low] = site.to_be_bytes();
    Ipv4Addr::new(127, 64 + high, low, host).into()
}

impl Site {
    pub fn new() -> Site {
        // Moving on each time keeps a test clear of the last one's lingering connections.
        static TAKEN: AtomicU16 = AtomicU16::new(0);
        let first = (std::process::id() as u16).wrapping_mul(61);
        let mut leases = (0..SITES).filter_map(|_| {
            let number = first.wrapping_add(TAKEN.fetch_add(1, Ordering::Relaxed)) % SITES;
            Some((number, UdpSocket::bind((host(number, 254), SIP_PORT)).ok()?))
        });
        let (number, lease) = leases.next().expect("a free loopback network");
        Site { number, directory: TempDir::with_prefix("mcpttd-").unwrap(), _lease: lease }
    }

    pub fn ip(&self, number: u8) -> IpAddr {
        host(self.number, number)
    }

    /// The usual SIP port of one of the site's hosts.
    pub fn address(&self, host: u8) -> SocketAddr {
        (self.ip(host), SIP_PORT).into()
    }

    pub fn ipv6_address(&self, index: u16) -> SocketAddr {
        assert!(index < IPV6_PORTS);
        (Ipv6Addr::LOCALHOST, FIRST_IPV6_PORT + self.number * IPV6_PORTS + index).into()
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.directory().join(name);
        fs::write(&path, content).unwrap();
        path
    }

    /// A server's place, known before it starts.
    pub fn node(&self, host: u8) -> Node {
        Node {
            sip: self.address(host),
            admin: (self.ip(host), ADMIN_PORT).into(),
            config: self.directory().join(format!("mcpttd-{host}.toml")),
            wrapper: Vec::new(),
        }
    }

    /// Starts a server on host 1.
    pub fn start(&self, toml: &str) -> Server {
        self.node(1).start(toml)
    }

    /// `sip:<name>@mcptt.example` on host 10, talking UDP to host 1 unless its `server` is changed.
    pub fn client(&self, name: &str) -> Client {
        Client::bind(&format!("sip:{name}@{DOMAIN}"), self.ip(10), Flow::Udp(self.address(1))).unwrap()
    }
}

#[derive(Clone)]
pub struct Node {
    /// UDP and TCP.
    pub sip: SocketAddr,
    pub admin: SocketAddr,
    pub config: PathBuf,
    /// A command that executes the server in its own place, such as `prlimit --nofile=100`.
    pub wrapper: Vec<&'static str>,
}

impl Node {
    /// Writes the configuration file. Unless `toml` says otherwise, the server has the domain
    /// `mcptt.example`, listens at `sip` and `admin`, runs two workers if two CPUs are allowed, and
    /// does not take a busy machine for overload.
    pub fn configure(&self, toml: &str) {
        let Node { sip, admin, .. } = self;
        let defaults = format!(
            "server = {{ domain = '{DOMAIN}', listen = ['udp:{sip}', 'tcp:{sip}'] }}\n\
             admin.listen = '{admin}'\nworkers.cpus = {:?}\nlimits.max_delay = '1m'",
            two_cpus()
        );
        let mut config: Table = toml.parse().unwrap_or_else(|error| panic!("{error}"));
        for (name, defaults) in defaults.parse::<Table>().unwrap() {
            let section = config.entry(name).or_insert(Value::Table(Table::new())).as_table_mut().unwrap();
            for (key, value) in defaults.as_table().unwrap() {
                section.entry(key).or_insert(value.clone());
            }
        }
        fs::write(&self.config, config.to_string()).unwrap();
    }

    /// Returns once the server is healthy.
    pub fn start(&self, toml: &str) -> Server {
        self.configure(toml);
        Server::start(self.clone())
    }
}

/// The first two CPUs that this process may use, or the only one.
pub fn two_cpus() -> Vec<usize> {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let cpus = list.trim().split(',').flat_map(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        first.parse().unwrap()..=last.parse().unwrap()
    });
    cpus.take(2).collect()
}

/// Waits until some program listens at `address`, without sending it anything.
#[track_caller]
pub fn wait_for_listener(transport: Transport, address: SocketAddr) {
    wait_until(&format!("a listener at {address}"), || is_listening(transport, address));
}

pub(super) fn is_listening(transport: Transport, address: SocketAddr) -> bool {
    let (octets, family) = match address.ip() {
        IpAddr::V4(ip) => (ip.octets().to_vec(), ""),
        IpAddr::V6(ip) => (ip.octets().to_vec(), "6"),
    };
    let words = octets.as_chunks().0.iter().map(|word| format!("{:08X}", u32::from_ne_bytes(*word)));
    let (ip, nobody) = (words.collect::<String>(), "0".repeat(octets.len() * 2));
    let sockets = fs::read_to_string(format!("/proc/net/{transport}{family}")).unwrap();
    sockets.contains(&format!(": {ip}:{:04X} {nobody}:0000", address.port()))
}
