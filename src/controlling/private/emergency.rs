//! Which users have an emergency or an alert in progress towards which others, and who may change that.

use crate::base::{Map, UserId};
use crate::controlling::indicators::{Indicators, Rejection};
use crate::directory::{Directory, Right};
use crate::function::{Context, Incoming, PrivateRecord, Record, Refusal};

/// How many others one user can be in an emergency with, on one core. Beyond that the oldest is
/// forgotten: a new emergency is never refused, and nobody can push out another user's.
const MAX_PER_USER: usize = 16;

struct Declared {
    towards: UserId,
    emergency: bool,
    alert: bool,
}

impl Declared {
    fn record(&self, cx: &Context, by: &UserId) {
        let Declared { ref towards, emergency, alert } = *self;
        cx.record(|| {
            Record::Private(PrivateRecord { by: by.clone(), towards: towards.clone(), emergency, alert })
        });
    }

    fn forget(self, cx: &Context, by: &UserId) {
        Declared { emergency: false, alert: false, ..self }.record(cx, by);
    }
}

/// By the user who declared them, oldest first. Only users of the directory have the right to.
#[derive(Default)]
pub(super) struct Emergencies(Map<UserId, Vec<Declared>>);

/// A request that goes from one user of a pair to the other.
#[derive(Clone, Copy)]
pub(super) struct Direction<'a> {
    pub from: &'a UserId,
    pub to: &'a UserId,
}

impl Direction<'_> {
    pub fn reversed(self) -> Self {
        Direction { from: self.to, to: self.from }
    }

    /// 6.3.3.1.13.2.
    pub fn may_declare_emergency(self, directory: &Directory) -> bool {
        directory.user(self.from.as_str()).is_some_and(|user| {
            user.may(Right::EmergencyPrivateCall) && user.targets.private_emergency_call.admits(self.to)
        })
    }

    /// 6.3.3.1.13.1.
    fn may_alert(self, directory: &Directory) -> bool {
        directory.user(self.from.as_str()).is_some_and(|user| {
            user.may(Right::EmergencyAlert) && user.targets.private_emergency_alert.admits(self.to)
        })
    }

    /// 6.3.3.1.13.3 and 6.3.3.1.13.4 need only the profile.
    fn may(self, directory: &Directory, right: Right) -> bool {
        directory.user(self.from.as_str()).is_some_and(|user| user.may(right))
    }

    /// The alert that a cancellation is about: that of `<originated-by>`, or else the sender's own.
    fn of_alert(self, directory: &Directory, request: &Incoming<'_>) -> Option<Self> {
        let Some(named) = request.field(|info| &info.originated_by) else { return Some(self) };
        let originator = &directory.user(named)?.id;
        [self, self.reversed()].into_iter().find(|direction| direction.from == originator)
    }
}

/// What comes of the indicators in an INVITE or re-INVITE that is not refused.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    /// What is to change.
    pub granted: Indicators,
    /// For the INFO that tells the sender what has not (6.3.3.1.18).
    pub denied: Indicators,
}

impl Verdict {
    /// What the other user is told.
    pub fn announced(self) -> Indicators {
        let no_alert = (self.granted.emergency == Some(true)).then_some(false);
        let remaining = self.denied.alert.filter(|remains| *remains);
        Indicators { alert: self.granted.alert.or(remaining).or(no_alert), ..self.granted }
    }
}

impl Emergencies {
    pub fn in_progress(&self, pair: Direction<'_>) -> bool {
        self.has_declared(pair) || self.has_declared(pair.reversed())
    }

    pub fn has_declared(&self, direction: Direction<'_>) -> bool {
        self.get(direction).is_some_and(|declared| declared.emergency)
    }

    /// The emergency checks of 11.1.1.4.2 and 11.1.1.4.3. `in_emergency` is how things stand.
    pub fn judge_request(
        directory: &Directory,
        direction: Direction<'_>,
        request: &Incoming<'_>,
        in_emergency: bool,
    ) -> Result<Verdict, Rejection> {
        let (asked, mut verdict) = (Indicators::of(request), Verdict::default());
        asked.validate(directory.settings.server.strict_indicators)?;
        if asked.emergency == Some(true) {
            if !direction.may_declare_emergency(directory) {
                return Err(Rejection(Refusal::EmergencyNotAuthorised, Indicators::EMERGENCY_REFUSED));
            }
            verdict.granted.emergency = Some(true);
        } else if !in_emergency && request.has_priority(&directory.settings.priority.emergency) {
            return Err(Refusal::WrongPriority.into());
        }
        match asked.alert {
            Some(true) if direction.may_alert(directory) => verdict.granted.alert = Some(true),
            Some(true) => verdict.denied = Indicators { alert: Some(false), ..verdict.granted },
            _ => {}
        }
        Ok(verdict)
    }

    /// The checks of 11.1.1.4.4, on a re-INVITE with `<emergency-ind>` false. A `false` for what is
    /// not in progress asks for nothing, and needs no right.
    pub fn judge_cancellation(
        &self,
        directory: &Directory,
        direction: Direction<'_>,
        reinvite: &Incoming<'_>,
        in_emergency: bool,
    ) -> Result<Verdict, Rejection> {
        Indicators::of(reinvite).validate(directory.settings.server.strict_indicators)?;
        let alert = direction.of_alert(directory, reinvite).filter(|_| reinvite.alert() == Some(false));
        let outstanding = alert.and_then(|alert| self.get(alert)).is_some_and(|declared| declared.alert);
        let may_cancel_alert = direction.may(directory, Right::CancelAlert);
        let denied =
            Indicators { alert: (outstanding && !may_cancel_alert).then_some(true), ..Indicators::NONE };
        if in_emergency && !direction.may(directory, Right::CancelPrivateEmergency) {
            return Err(Rejection(
                Refusal::CancelNotAuthorised,
                Indicators { emergency: Some(true), ..denied },
            ));
        }
        if reinvite.has_priority(&directory.settings.priority.emergency) {
            return Err(Refusal::WrongPriority.into());
        }
        let cancels_alert = alert.is_some() && may_cancel_alert && (in_emergency || outstanding);
        let granted = Indicators {
            emergency: (in_emergency || cancels_alert).then_some(false),
            alert: cancels_alert.then_some(false),
            imminent_peril: None,
        };
        Ok(Verdict { granted, denied })
    }

    /// Records whatever `granted` raises.
    pub fn raise(&mut self, cx: &Context, direction: Direction<'_>, granted: Indicators) {
        let (emergency, alert) = (granted.emergency == Some(true), granted.alert == Some(true));
        if !emergency && !alert {
            return;
        }
        if emergency && !self.in_progress(direction) {
            cx.counters.emergencies.increment();
        }
        if alert {
            cx.counters.alerts.increment();
        }
        self.declare(cx, direction, emergency, alert);
    }

    pub fn declare(&mut self, cx: &Context, direction: Direction<'_>, mut emergency: bool, mut alert: bool) {
        let all = self.0.entry(direction.from.clone()).or_default();
        if let Some(position) = all.iter().position(|declared| declared.towards == *direction.to) {
            let earlier = all.remove(position);
            (emergency, alert) = (emergency || earlier.emergency, alert || earlier.alert);
        } else if all.len() == MAX_PER_USER {
            all.remove(0).forget(cx, direction.from);
        }
        let declared = Declared { towards: direction.to.clone(), emergency, alert };
        declared.record(cx, direction.from);
        all.push(declared);
    }

    /// Clears whatever `granted` cancels.
    pub fn cancel(
        &mut self,
        cx: &Context,
        direction: Direction<'_>,
        reinvite: &Incoming<'_>,
        granted: Indicators,
    ) {
        if granted.emergency == Some(false) {
            for declarer in [direction, direction.reversed()] {
                self.clear(cx, declarer, |declared| declared.emergency = false);
            }
        }
        if let Some(alert) =
            direction.of_alert(&cx.directory, reinvite).filter(|_| granted.alert == Some(false))
        {
            self.clear(cx, alert, |declared| declared.alert = false);
        }
    }

    pub fn forget_strangers(&mut self, cx: &Context) {
        for (user, all) in self.0.extract_if(|user, _| cx.directory.user(user.as_str()).is_none()) {
            all.into_iter().for_each(|declared| declared.forget(cx, &user));
        }
    }

    fn get(&self, direction: Direction<'_>) -> Option<&Declared> {
        self.0.get(direction.from)?.iter().find(|declared| declared.towards == *direction.to)
    }

    fn clear(&mut self, cx: &Context, direction: Direction<'_>, clear: impl FnOnce(&mut Declared)) {
        let Some(all) = self.0.get_mut(direction.from) else { return };
        if let Some(declared) = all.iter_mut().find(|declared| declared.towards == *direction.to) {
            clear(declared);
            declared.record(cx, direction.from);
        }
        all.retain(|declared| declared.emergency || declared.alert);
        if all.is_empty() {
            self.0.remove(direction.from);
        }
    }
}
