//! Users and groups, described once and run in one process or split by role over two.

use std::collections::BTreeMap;
use std::fmt::Write;

use mcpttd::internals::shard::GroupSummary;

use super::{CONTROLLING, DOMAIN, Peer, Server, Sim, TERMINATING, id};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topology {
    OneProcess,
    /// The participating function and the controlling function speak SIP to each other.
    TwoServers,
}

impl Topology {
    pub fn each(mut test: impl FnMut(Topology)) {
        for topology in [Topology::OneProcess, Topology::TwoServers] {
            println!("{topology:?}");
            test(topology);
        }
    }
}

pub const ALL_RIGHTS: &str = r#"rights = ["private-call", "call-back", "emergency-call", "emergency-alert",
    "imminent-peril", "cancel-emergency", "cancel-alert", "cancel-imminent-peril"]"#;

#[derive(Clone)]
struct Group {
    name: String,
    members: Vec<String>,
    affiliated: Vec<String>,
    keys: String,
}

#[derive(Clone)]
pub struct Site {
    cores: usize,
    queue_capacity: usize,
    /// TOML values by table and key.
    settings: BTreeMap<String, BTreeMap<String, String>>,
    users: Vec<(String, String)>,
    groups: Vec<Group>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Roles {
    All,
    Participating,
    Controlling,
}

impl Site {
    /// Where the participating function listens, on UDP and TCP.
    pub const PARTICIPATING: &str = "127.0.0.1:5060";
    /// Where the controlling function listens when it is apart.
    pub const CONTROLLING: &str = "127.0.0.2:5060";

    /// Four shards to a server. Requests stay on UDP whatever their size, so that loss can reach them.
    pub fn new() -> Site {
        let (settings, users, groups) = Default::default();
        Site { cores: 4, queue_capacity: 256, settings, users, groups }.set("server.udp_max_request", 65000)
    }

    pub fn cores(self, cores: usize) -> Site {
        Site { cores, ..self }
    }

    pub fn queue_capacity(self, queue_capacity: usize) -> Site {
        Site { queue_capacity, ..self }
    }

    /// Sets a key on every server to a TOML value: `set("timers.tng2", "'5s'")`.
    pub fn set(mut self, key: &str, value: impl ToString) -> Site {
        let (table, key) = key.rsplit_once('.').expect("table.key");
        self.settings.entry(table.into()).or_default().insert(key.into(), value.to_string());
        self
    }

    /// Users with all the emergency rights.
    pub fn users(self, names: &[impl AsRef<str>]) -> Site {
        names.iter().fold(self, |site, name| site.user_with(name.as_ref(), ALL_RIGHTS))
    }

    /// A user with these TOML keys, and otherwise the defaults and a route on loopback. With a
    /// `route`, `password` or `gateway` among them it gets no route from here.
    pub fn user_with(mut self, name: &str, keys: &str) -> Site {
        self.users.push((name.into(), keys.into()));
        self
    }

    /// A chat group whose members are all affiliated.
    pub fn group(self, name: &str, members: &[impl AsRef<str>]) -> Site {
        let members: Vec<_> = members.iter().map(AsRef::as_ref).collect();
        self.group_with(name, &members, &members, "")
    }

    pub fn group_with(mut self, name: &str, members: &[&str], affiliated: &[&str], keys: &str) -> Site {
        let [members, affiliated] =
            [members, affiliated].map(|names| names.iter().map(|name| id(name)).collect());
        self.groups.push(Group { name: name.into(), members, affiliated, keys: keys.into() });
        self
    }

    pub fn deploy(&self, sim: &Sim, topology: Topology) -> System {
        match topology {
            Topology::OneProcess => {
                let server = self.start(sim, Roles::All, "server");
                System { participating: server.clone(), controlling: server, topology }
            }
            Topology::TwoServers => System {
                participating: self.participating(sim),
                controlling: self.controlling(sim),
                topology,
            },
        }
    }

    /// The participating function alone, for a peer to play the other at [`Site::CONTROLLING`].
    pub fn participating(&self, sim: &Sim) -> Server {
        self.start(sim, Roles::Participating, "participating")
    }

    /// The controlling function alone, for a peer to play the other at [`Site::PARTICIPATING`].
    pub fn controlling(&self, sim: &Sim) -> Server {
        self.start(sim, Roles::Controlling, "controlling")
    }

    fn start(&self, sim: &Sim, roles: Roles, name: &str) -> Server {
        sim.server_with_queues(&self.toml(roles), self.cores, self.queue_capacity).named(name)
    }

    fn toml(&self, roles: Roles) -> String {
        let (here, there, names) = match roles {
            Roles::All => (Site::PARTICIPATING, None, "['participating', 'controlling', 'iwf']"),
            Roles::Participating => {
                (Site::PARTICIPATING, Some(Site::CONTROLLING), "['participating', 'iwf']")
            }
            Roles::Controlling => (Site::CONTROLLING, Some(Site::PARTICIPATING), "['controlling']"),
        };
        let mut settings = self.settings.clone();
        let usual = [
            ("domain", format!("'{DOMAIN}'")),
            ("listen", format!("['udp:{here}', 'tcp:{here}']")),
            ("roles", names.into()),
        ];
        for (key, value) in usual {
            settings.entry("server".into()).or_default().entry(key.into()).or_insert(value);
        }
        let mut toml = String::new();
        for (table, keys) in settings {
            _ = writeln!(toml, "[{table}]");
            keys.iter().for_each(|(key, value)| _ = writeln!(toml, "{key} = {value}"));
        }
        if let Some(there) = there {
            _ = writeln!(toml, "[[peers]]\nname = 'other'\nroute = 'udp:{there}'");
            _ = writeln!(toml, "terminating = '{TERMINATING}'\ncontrolling = '{CONTROLLING}'");
        }
        for (number, (name, keys)) in self.users.iter().enumerate() {
            _ = writeln!(toml, "[[users]]\nid = '{}'", id(name));
            let locates =
                |line: &&str| ["route", "password", "gateway"].iter().any(|key| line.starts_with(key));
            let (location, others): (Vec<_>, Vec<_>) = keys.lines().map(str::trim).partition(locates);
            let location = match roles {
                Roles::Controlling => "peer = 'other'".into(),
                _ if location.is_empty() => format!("route = 'udp:127.0.0.1:{}'", 6000 + number),
                _ => location.join("\n"),
            };
            _ = writeln!(toml, "{location}\n{}", others.join("\n"));
        }
        for Group { name, members, affiliated, keys } in &self.groups {
            _ = writeln!(toml, "[[groups]]\nid = '{}'\naffiliated = {affiliated:?}", id(name));
            _ = match roles {
                Roles::Participating => writeln!(toml, "peer = 'other'"),
                _ => writeln!(toml, "members = {members:?}\n{keys}"),
            };
        }
        toml
    }
}

/// A running [`Site`]. In one process, both fields are the same server.
pub struct System {
    pub participating: Server,
    pub controlling: Server,
    pub topology: Topology,
}

impl System {
    /// A raw peer. Make only one peer for each user.
    pub fn user(&self, name: &str) -> Peer {
        self.participating.user(name)
    }

    /// An automatic peer.
    pub fn client(&self, name: &str) -> Peer {
        self.participating.client(name)
    }

    #[track_caller]
    pub fn group(&self, name: &str) -> GroupSummary {
        self.controlling.group(name)
    }

    pub fn reload(&self, site: &Site) {
        if self.topology == Topology::OneProcess {
            return self.participating.reload(&site.toml(Roles::All));
        }
        self.participating.reload(&site.toml(Roles::Participating));
        self.controlling.reload(&site.toml(Roles::Controlling));
    }
}
