//! What happens to groups from outside: an operator's questions and orders, a reload, a restart.

use std::time::{Duration, SystemTime};

use serde::Serialize;

use super::notice::{Notice, Occasion};
use super::state::{Alert, GroupState, Seat};
use super::{Focus, Groups};
use crate::base::{GroupId, UserId};
use crate::controlling::indicators::Indicators;
use crate::function::{Context, GroupRecord, Record};
use crate::media::Rank;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct GroupSummary {
    pub id: GroupId,
    pub emergency: bool,
    pub imminent_peril: bool,
    pub participants: Vec<UserId>,
    pub affiliated: Vec<UserId>,
    pub alerts: Vec<UserId>,
    /// Who has the floor.
    pub talker: Option<UserId>,
}

impl Groups {
    pub fn summary(&self, cx: &Context, id: &GroupId) -> Option<GroupSummary> {
        let document = cx
            .directory
            .group(id.as_str())
            .filter(|group| group.peer.is_none() && cx.placement.of_group(id) == cx.placement.here)?;
        let unused;
        let group = match self.by_id.get(id).and_then(|key| self.states.get(*key)) {
            Some(group) => group,
            None => {
                unused = GroupState::new(document);
                &unused
            }
        };
        let members = |pick: &dyn Fn(&Seat) -> bool| {
            group.seats.iter().filter(|seat| pick(seat)).map(|seat| seat.member.id.clone()).collect()
        };
        Some(GroupSummary {
            id: id.clone(),
            emergency: group.state == Rank::Emergency,
            imminent_peril: group.state == Rank::ImminentPeril,
            participants: members(&|seat| seat.is_in_call(&self.tables)),
            affiliated: members(&Seat::is_affiliated),
            alerts: members(&|seat| seat.alert.is_some()),
            talker: group
                .session
                .as_ref()
                .and_then(|session| Some(cx.media.talker(session.media)?.1.clone())),
        })
    }

    pub fn clear_emergency(&mut self, cx: &mut Context, id: &GroupId) -> bool {
        self.by_id
            .get(id)
            .copied()
            .and_then(|key| self.focus(cx, key, |focus| focus.clear()))
            .unwrap_or(false)
    }

    pub fn reload(&mut self, cx: &mut Context) {
        let keys: Vec<_> = self.states.iter().map(|(key, _)| key).collect();
        for key in keys {
            self.focus(cx, key, |focus| focus.reload());
        }
    }

    /// Records of groups and members that the directory no longer has are deleted, so that
    /// they cannot come back to life with a later directory.
    pub fn restore(&mut self, cx: &mut Context, records: impl Iterator<Item = (GroupId, GroupRecord)>) {
        let (directory, mut raised) = (cx.directory.clone(), Vec::new());
        for (id, record) in records {
            let document = directory.group(id.as_str()).filter(|group| {
                group.peer.is_none()
                    && record.member().is_none_or(|user| group.member(user.as_str()).is_some())
            });
            let Some(document) = document else {
                cx.record(|| Record::Group(id, record.deletion()));
                continue;
            };
            let key = self.key_of(document);
            // For an emergency that has run out meanwhile, TNG2 expires at once and nobody is called in.
            raised.extend(match &record {
                GroupRecord::Priority { state: Rank::Emergency, since, .. }
                    if tng2_left(cx, *since).is_zero() =>
                {
                    None
                }
                GroupRecord::Priority { .. } => Some(key),
                _ => None,
            });
            self.focus(cx, key, |focus| focus.restore(record));
        }
        for key in raised {
            self.focus(cx, key, |focus| focus.resume());
        }
    }
}

impl Focus<'_> {
    fn clear(&mut self) -> bool {
        let (alerting, raised) = (self.group.alerting.clone(), self.group.state != Rank::Normal);
        if raised {
            self.cancel_state(Occasion::Operator, self.cancellation(None), None);
        }
        for seat in &alerting {
            self.set_alert(*seat, None);
            let notice: Notice = self.notice(None, Indicators::NONE, Rank::Normal);
            self.notify_members(
                Occasion::Operator,
                notice.with_alert_cancelled(Some(self.group[*seat].member.id.as_str())),
                None,
            );
        }
        raised || !alerting.is_empty()
    }

    /// A member whom the new document affiliates is called into an emergency like any latecomer.
    fn reload(&mut self) {
        let before: Vec<_> = self.group.seats.iter().map(Seat::is_affiliated).collect();
        let directory = self.cx.directory.clone();
        self.group
            .follow(directory.group(self.group.document.id.as_str()).filter(|group| group.peer.is_none()));
        for seat in self.group.seat_ids() {
            self.follow_membership(seat, before.get(seat.0) == Some(&true));
            if self.group[seat].is_affiliated() && before.get(seat.0) != Some(&true) {
                self.tell_outstanding_alerts(seat);
                self.call_in_if_raised(seat);
            }
        }
    }

    fn restore(&mut self, record: GroupRecord) {
        match record {
            GroupRecord::Priority { state, by, since } => {
                let by = by.and_then(|user| self.group.seat_of(user.as_str()));
                self.enter_state(state, by);
                by.inspect(|seat| self.group[*seat].indicated = state != Rank::Normal);
                if state == Rank::Emergency {
                    self.start_tng2(tng2_left(self.cx, since));
                }
            }
            GroupRecord::Alert { user, outstanding } => {
                if let Some(seat) = self
                    .group
                    .seat_of(user.as_str())
                    .filter(|seat| outstanding && self.group[*seat].alert.is_none())
                {
                    self.group[seat].alert = Some(Alert::default());
                    self.group.alerting.push(seat);
                }
            }
            GroupRecord::Affiliation { user, clients, withdrawn } => {
                if let Some(seat) = self.group.seat_of(user.as_str()) {
                    (self.group[seat].clients, self.group[seat].withdrawn) = (clients, withdrawn);
                }
            }
        }
    }

    /// The dialogs went with the old process, so everyone is called back in.
    fn resume(&mut self) {
        if self.group.state != Rank::Normal {
            self.announce(Occasion::Restart, self.standing_notice(), None);
        }
    }
}

fn tng2_left(cx: &Context, since: SystemTime) -> Duration {
    cx.directory.settings.timers.tng2.saturating_sub(cx.clock.wall.duration_since(since).unwrap_or_default())
}
