//! Giving each shard what the store held, on its own thread and before it takes any request.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::base::{Clock, CoreId, Engine, GroupId, Input};
use crate::function::{GroupRecord, Placement, PrivateRecord, Record};
use crate::shard::{Handoff, Shard};

/// A worker that failed to start never arrives, and the others must get as far as being stopped.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Restoration {
    /// By core, until it is taken.
    shares: Mutex<Vec<Share>>,
    /// The cores that have yet to restore their users.
    behind: Mutex<usize>,
    caught_up: Condvar,
}

#[derive(Default)]
struct Share {
    users: Vec<Record>,
    private: Vec<PrivateRecord>,
    groups: Vec<(GroupId, GroupRecord)>,
}

impl Restoration {
    pub fn new(records: Vec<Record>, cores: usize) -> Restoration {
        let mut shares: Vec<Share> = (0..cores).map(|_| Share::default()).collect();
        for record in records {
            match record {
                Record::Group(id, record) => shares[id.owner(cores).index()].groups.push((id, record)),
                Record::Private(record) => {
                    let owner = Placement { here: CoreId(0), cores }.of_pair(&record.by, &record.towards);
                    shares[owner.index()].private.push(record);
                }
                Record::User(ref id, _) => shares[id.owner(cores).index()].users.push(record),
            }
        }
        Restoration { shares: shares.into(), behind: cores.into(), caught_up: Condvar::new() }
    }

    pub fn apply(&self, core: CoreId, shard: &mut Shard, clock: impl Fn() -> Clock) {
        let Share { users, private, groups } =
            std::mem::take(&mut self.shares.lock().unwrap_or_else(PoisonError::into_inner)[core.index()]);
        shard.handle(clock(), Input::Handoff(Handoff::command(|shard| shard.restore_users(users))));
        shard.handle(clock(), Input::Handoff(Handoff::command(|shard| shard.restore_private(private))));
        let mut behind = self.behind.lock().unwrap_or_else(PoisonError::into_inner);
        *behind -= 1;
        self.caught_up.notify_all();
        // A group calls its members back in, wherever their bindings live.
        drop(self.caught_up.wait_timeout_while(behind, PATIENCE, |behind| *behind > 0));
        shard.handle(clock(), Input::Handoff(Handoff::command(|shard| shard.restore_groups(groups))));
    }
}
