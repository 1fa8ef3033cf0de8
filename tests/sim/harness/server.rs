//! One server, as a test operates it.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use mcpttd::internals::base::{CoreId, Engine, GroupId, Host, Input, ListenerId, Load};
use mcpttd::internals::directory::{Directory, Location};
use mcpttd::internals::function::{CoreCounters, GroupRecord, Placement, Record};
use mcpttd::internals::shard::{CallSummary, GroupSummary, Handoff, Shard};

use super::network::Party;
use super::process::Process;
use super::world::Shared;
use super::{Peer, id};

#[derive(Clone)]
pub struct Server {
    world: Shared,
    index: usize,
}

fn directory(toml: &str) -> Arc<Directory> {
    Arc::new(Directory::from_toml(toml).unwrap_or_else(|error| panic!("{error}\n{toml}")))
}

impl Server {
    pub(super) fn start(shared: &Shared, toml: &str, cores: usize, capacity: usize) -> Server {
        let mut world = shared.borrow_mut();
        let (index, random) = (world.processes.len(), world.random.fork());
        let name = format!("server{}", index + 1);
        world.processes.push(Process::start(
            name,
            directory(toml),
            (cores, capacity),
            Arc::default(),
            random,
        ));
        Server { world: shared.clone(), index }
    }

    fn process<R>(&self, act: impl FnOnce(&mut Process) -> R) -> R {
        let mut world = self.world.borrow_mut();
        world.settle();
        act(&mut world.processes[self.index])
    }

    /// For the ladder.
    pub fn named(self, name: &str) -> Server {
        self.process(|process| process.name = name.into());
        self
    }

    /// Of its first listener.
    pub fn address(&self) -> SocketAddr {
        self.process(|process| process.address_of(ListenerId(0)))
    }

    pub fn cores(&self) -> usize {
        self.process(|process| process.node.counters().len())
    }

    /// A raw peer at `address`, which sends its requests to this server. If `name` is a user's, it
    /// has that user's public identity.
    pub fn peer(&self, name: &str, address: &str) -> Peer {
        let identity =
            self.process(|process| Some(process.directory.user(&id(name))?.public_identity.to_string()));
        let address = address.parse().expect("an address and port");
        Peer::new(&self.world, name, identity.unwrap_or_else(|| id(name)), address, self.address())
    }

    /// A raw peer at the `route` of a user.
    pub fn user(&self, name: &str) -> Peer {
        let location =
            self.process(|process| process.directory.user(&id(name)).map(|user| user.location.clone()));
        let Some(Location::Fixed(route)) = location else { panic!("{name} has no route") };
        let Host::Ip(ip) = route.host else { panic!("the route of {name} is a host name") };
        self.peer(name, &SocketAddr::new(ip, route.port).to_string())
    }

    /// An automatic peer at the `route` of a user.
    pub fn client(&self, name: &str) -> Peer {
        self.user(name).automatic()
    }

    /// What every shard is told from now on.
    pub fn set_load(&self, load: Load) {
        self.process(|process| process.load = load);
        self.each_shard(|_| ());
    }

    /// Runs a command on one shard, and then whatever it has set off.
    pub fn on_shard<R>(&self, core: usize, command: impl FnOnce(&mut Shard) -> R) -> R {
        self.world.borrow_mut().settle();
        let clock = self.world.borrow().clock();
        let result = self.process(|process| {
            let worker = &mut process.workers[core];
            // A command runs within an input, which sets the clock before it and settles after it.
            let tick = |shard: &mut Shard| shard.handle(clock, Input::Handoff(Handoff::command(|_| ())));
            tick(&mut worker.shard);
            let result = command(&mut worker.shard);
            tick(&mut worker.shard);
            worker.deadline = Some(Duration::ZERO);
            result
        });
        self.world.borrow_mut().settle();
        result
    }

    pub fn each_shard<R>(&self, mut command: impl FnMut(&mut Shard) -> R) -> Vec<R> {
        (0..self.cores()).map(|core| self.on_shard(core, &mut command)).collect()
    }

    /// Runs a command on the shard that owns a group.
    pub fn on_group<R>(&self, name: &str, command: impl FnOnce(&mut Shard, &GroupId) -> R) -> R {
        let group = GroupId::new(&id(name));
        self.on_shard(group.owner(self.cores()).index(), |shard| command(shard, &group))
    }

    #[track_caller]
    pub fn group(&self, name: &str) -> GroupSummary {
        self.on_group(name, |shard, group| shard.group(group)).expect("a group that is controlled here")
    }

    pub fn calls(&self) -> Vec<CallSummary> {
        self.each_shard(|shard| shard.calls(0).map(|(call, _)| call).collect::<Vec<_>>()).concat()
    }

    /// The size of one table of [`Shard::occupancy`], over all shards.
    pub fn held(&self, table: &str) -> usize {
        let size =
            |shard: &mut Shard| shard.occupancy().iter().find(|(name, _)| *name == table).expect(table).1;
        self.each_shard(size).iter().sum()
    }

    /// By core.
    pub fn counters(&self) -> Arc<[Arc<CoreCounters>]> {
        self.process(|process| process.node.counters().clone())
    }

    /// One counter over all cores, such as `|core| core.stack.malformed.get()`.
    pub fn count(&self, read: impl Fn(&CoreCounters) -> u64) -> u64 {
        self.counters().iter().map(|core| read(core)).sum()
    }

    /// All that has been recorded, in order.
    pub fn journal(&self) -> Vec<Record> {
        self.process(|process| process.journal.0.lock().unwrap().clone())
    }

    pub fn reload(&self, toml: &str) {
        let directory = directory(toml);
        self.process(|process| process.directory = directory.clone());
        self.each_shard(|shard| shard.reload(directory.clone()));
    }

    /// The process dies without a word. Its ports are closed until [`Server::restart`].
    pub fn crash(&self) {
        self.process(|process| {
            process.workers.clear();
            process.ports.borrow_mut().clear();
        });
        let party = Party::Server { index: self.index, core: 0, listener: ListenerId(0) };
        self.world.borrow_mut().reset_connections(party);
    }

    /// Crashes, and starts again from the journal with that many shards.
    pub fn restart(&self, cores: usize) {
        self.crash();
        let random = self.world.borrow_mut().random.fork();
        self.process(|old| {
            let size = (cores, old.queue_capacity);
            *old = Process::start(old.name.clone(), old.directory.clone(), size, old.journal.clone(), random);
        });
        // As a store would, keep the latest record under each key.
        let (mut groups, mut users, mut pairs) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        for record in self.journal() {
            match record {
                Record::Group(group, record) => _ = groups.insert((group, key_of(&record)), record),
                Record::User(user, record) => _ = users.insert(user, record),
                Record::Private(record) => {
                    _ = pairs.insert((record.by.clone(), record.towards.clone()), record)
                }
            }
        }
        for record in pairs.into_values().filter(|record| record.emergency || record.alert) {
            let owner = Placement { here: CoreId(0), cores }.of_pair(&record.by, &record.towards);
            self.on_shard(owner.index(), |shard| shard.restore_private(vec![record]));
        }
        for core in 0..cores {
            let own = users.iter().filter(|(user, _)| user.owner(cores).index() == core);
            let records = own.map(|(user, record)| Record::User(user.clone(), record.clone())).collect();
            self.on_shard(core, |shard| shard.restore_users(records));
        }
        for core in 0..cores {
            let own = groups.iter().filter(|((group, _), _)| group.owner(cores).index() == core);
            let records = own.map(|((group, _), record)| (group.clone(), record.clone())).collect();
            self.on_shard(core, |shard| shard.restore_groups(records));
        }
    }
}

fn key_of(record: &GroupRecord) -> String {
    match record {
        GroupRecord::Priority { .. } => "priority".into(),
        GroupRecord::Alert { user, .. } => format!("alert {user}"),
        GroupRecord::Affiliation { user, .. } => format!("affiliation {user}"),
    }
}
