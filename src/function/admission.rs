//! Step 1 of every procedure: whether there is room for the request.
//!
//! Refusing is only worth it while it is much cheaper than serving, so it happens first and keeps
//! little state. Requests within a call are refused last, and an emergency never.

use std::sync::{Arc, LazyLock};

use memchr::memmem::Finder;

use super::{Context, CoreCounters, Refusal};
use crate::base::{Lane, Load};
use crate::wire::sip::{HeaderName, Headers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    Ordinary,
    /// Only for a sender whose word counts: a trusted controlling function, or an authorised user.
    Emergency,
}

impl Urgency {
    pub fn emergency_if(condition: bool) -> Urgency {
        if condition { Urgency::Emergency } else { Urgency::Ordinary }
    }

    pub fn lane(self) -> Lane {
        if self == Urgency::Emergency { Lane::Emergency } else { Lane::Ordinary }
    }
}

pub struct Admission {
    load: Load,
    pub draining: bool,
    /// Of every core, for their call counts.
    all_counters: Arc<[Arc<CoreCounters>]>,
    /// Calls that this core may start before it next adds up those counts.
    credit: usize,
}

/// Fuller than this, a buffer or queue is about to lose or hold up work that we have accepted.
const FILL_LIMIT_PERCENT: u8 = 50;
/// Requests within a call are served until the delay is this many times `limits.max_delay`.
const IN_CALL_PATIENCE: u32 = 8;

impl Admission {
    pub fn new(all_counters: Arc<[Arc<CoreCounters>]>) -> Admission {
        Admission { load: Load::default(), draining: false, all_counters, credit: 0 }
    }

    pub fn forget_credit(&mut self) {
        self.credit = 0;
    }

    /// Far below the limit the counts are rarely read; near it, for every call.
    fn take_seat(&mut self, max_calls: usize) -> bool {
        if self.credit == 0 {
            let calls: u64 = self.all_counters.iter().map(|core| core.calls.get()).sum();
            let room = max_calls.saturating_sub(calls as usize);
            let cores = self.all_counters.len();
            self.credit = if room > 4096 * cores { 256 } else { room.min(1) };
        }
        self.credit.checked_sub(1).map(|left| self.credit = left).is_some()
    }
}

impl Context {
    pub fn admit_call(&mut self, urgency: Urgency) -> Result<(), Refusal> {
        if urgency == Urgency::Emergency {
            return Ok(());
        }
        if self.admission.draining {
            return Err(Refusal::Draining);
        }
        self.admit_request(urgency)?;
        self.admission
            .take_seat(self.directory.settings.limits.max_calls)
            .then_some(())
            .ok_or(Refusal::CallLimit)
    }

    /// Takes the driver's latest word, and has the stack shed calls for as long as it is bad.
    pub fn set_load(&mut self, load: Load) {
        self.admission.load = load;
        self.stack.shedding.exemption =
            self.admit_request(Urgency::Ordinary).err().map(|_| may_be_urgent as _);
        self.counters.refusals[Refusal::Congested as usize]
            .add(std::mem::take(&mut self.stack.shedding.refused));
    }

    /// For a request that starts no call.
    pub fn admit_request(&self, urgency: Urgency) -> Result<(), Refusal> {
        let Load { delay, fill_percent } = self.admission.load;
        let congested = delay > self.directory.settings.limits.max_delay || fill_percent > FILL_LIMIT_PERCENT;
        if congested && urgency == Urgency::Ordinary { Err(Refusal::Congested) } else { Ok(()) }
    }

    /// `held` is the size of the table that it would go in. Each core has its share of the limit.
    pub fn admit_subscription(&self, held: usize) -> Result<(), Refusal> {
        self.admit_request(Urgency::Ordinary)?;
        let share = self.directory.settings.limits.max_subscriptions.div_ceil(self.placement.cores);
        if held < share { Ok(()) } else { Err(Refusal::TooManySubscriptions) }
    }

    pub fn admit_in_call(&self, urgency: Urgency) -> Result<(), Refusal> {
        let congested =
            self.admission.load.delay > self.directory.settings.limits.max_delay * IN_CALL_PATIENCE;
        if congested && urgency == Urgency::Ordinary { Err(Refusal::Congested) } else { Ok(()) }
    }
}

/// False only for a request that is no emergency in any spelling. Element names have no escapes, but
/// UTF-16, which shows by its zeros, would hide them.
fn may_be_urgent(headers: Headers<'_>, body: &[u8]) -> bool {
    static INDICATOR: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("-ind"));
    let has_priority =
        headers.contains(HeaderName::ResourcePriority) || headers.contains(HeaderName::Priority);
    has_priority || INDICATOR.find(body).is_some() || memchr::memchr(0, body).is_some()
}
