//! Lists of groups, users and calls, gathered a slice at a time so that calls go on in between.

use std::fmt;
use std::str::FromStr;

use super::{Control, Unanswered};
use crate::base::{CoreId, GroupId, UserId};
use crate::shard::{CallSummary, GroupSummary, Shard, UserSummary};

/// The calls or users that a worker lists between two inputs.
const SLICE: usize = 256;
/// A group's members are cheaper to list. A group is never split, so its lists agree with each other.
const MEMBERS_PER_ITEM: usize = 16;

/// A call, or a position in the list of calls, as `WORKER-NUMBER`.
#[derive(Clone, Copy, Debug, Default)]
pub struct CallId {
    pub core: CoreId,
    pub key: u64,
}

impl fmt::Display for CallId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.core.0, self.key)
    }
}

impl FromStr for CallId {
    type Err = ();

    fn from_str(text: &str) -> Result<CallId, ()> {
        let (core, key) = text.split_once('-').ok_or(())?;
        Ok(CallId { core: CoreId(core.parse().map_err(drop)?), key: key.parse().map_err(drop)? })
    }
}

pub struct Page<T, P> {
    pub items: Vec<T>,
    /// Where the next page starts, if there is one.
    pub next: Option<P>,
}

impl Control {
    /// Every group that is controlled here, in the order of the files.
    pub fn groups(&self) -> Result<Vec<GroupSummary>, Unanswered> {
        let directory = self.directory();
        let groups = directory.groups().iter().filter(|_| directory.settings.server.roles.controlling);
        let weighed = groups.map(|group| (group.id.clone(), 1 + group.members.len() / MEMBERS_PER_ITEM));
        self.gather(weighed, GroupId::owner, Shard::group)
    }

    /// From any spelling of its ID.
    pub fn group(&self, id: &str) -> Result<Option<GroupSummary>, Unanswered> {
        let directory = self.directory();
        let group = directory.group(id).filter(|_| directory.settings.server.roles.controlling);
        Ok(self
            .gather(group.map(|group| (group.id.clone(), 1)).into_iter(), GroupId::owner, Shard::group)?
            .pop())
    }

    /// In the order of the files.
    pub fn users(&self, from: usize, limit: usize) -> Result<Page<UserSummary, usize>, Unanswered> {
        let directory = self.directory();
        let users = directory.users().iter().skip(from).take(limit).map(|user| (user.id.clone(), 1));
        let next = from.checked_add(limit).filter(|next| *next < directory.users().len());
        Ok(Page { items: self.gather(users, UserId::owner, Shard::user)?, next })
    }

    /// A call that lasts through all the pages is on exactly one of them.
    pub fn calls(&self, from: CallId, limit: usize) -> Result<Page<CallSummary, CallId>, Unanswered> {
        let (mut items, mut at) = (Vec::new(), from);
        while at.core.index() < self.workers.count() {
            let position = u32::try_from(at.key).unwrap_or(u32::MAX);
            let slice = move |shard: &mut Shard| Vec::from_iter(shard.calls(position).take(SLICE));
            let slice = self.workers.ask(at.core, slice)?.answer()?;
            let is_last = slice.len() < SLICE;
            for (call, after) in slice {
                if items.len() == limit {
                    return Ok(Page { items, next: Some(at) });
                }
                items.push(call);
                at.key = after.into();
            }
            if is_last {
                at = CallId { core: CoreId(at.core.0 + 1), key: 0 };
            }
        }
        Ok(Page { items, next: None })
    }

    /// Asks the owner of each key, and keeps the order. A key's weight is its share of a slice.
    fn gather<K: Send + 'static, T: Send + 'static>(
        &self,
        keys: impl Iterator<Item = (K, usize)>,
        owner: fn(&K, usize) -> CoreId,
        describe: fn(&Shard, &K) -> Option<T>,
    ) -> Result<Vec<T>, Unanswered> {
        let (mut keys, mut found) = (keys.enumerate().peekable(), Vec::new());
        while keys.peek().is_some() {
            let mut slices: Vec<(Vec<_>, usize)> =
                self.workers.handle.cores().map(|_| (Vec::new(), 0)).collect();
            for (place, (key, weight)) in keys.by_ref() {
                let (slice, load) = &mut slices[owner(&key, self.workers.count()).index()];
                slice.push((place, key));
                *load += weight;
                if *load >= SLICE {
                    break;
                }
            }
            let slices = self.workers.handle.cores().zip(slices).filter(|(_, (_, load))| *load > 0);
            let questions = Vec::from_iter(slices.map(|(core, (slice, _))| {
                self.workers.ask(core, move |shard| {
                    Vec::from_iter(
                        slice.iter().filter_map(|(place, key)| Some((*place, describe(shard, key)?))),
                    )
                })
            }));
            for question in questions {
                found.extend(question?.answer()?);
            }
        }
        found.sort_by_key(|(place, _)| *place);
        Ok(found.into_iter().map(|(_, item)| item).collect())
    }
}
