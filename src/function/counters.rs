//! One core's metrics, apart from those of its I/O.

use std::sync::Arc;

use super::Refusal;
use crate::base::{Counter, Gauge, Histogram};
use crate::media::MediaCounters;
use crate::stack::StackCounters;

/// Aligned so that no two cores write to one cache line, or to one pair of them.
#[derive(Debug)]
#[repr(align(128))]
pub struct CoreCounters {
    pub calls: Gauge,
    pub calls_started: Counter,
    /// From a call's INVITE to its 2xx.
    pub setup_time: Histogram,
    /// By [`Refusal`].
    pub refusals: [Counter; Refusal::ALL.len()],
    pub emergencies: Counter,
    pub imminent_perils: Counter,
    pub alerts: Counter,
    /// Members who acknowledged a notification, and members who did not.
    pub members_reached: Counter,
    pub members_unreached: Counter,
    /// From the request that caused a fan-out to this core's last request of it.
    pub fanout_time: Histogram,
    /// Messages that arrived on this core and belonged to another.
    pub steered: Counter,
    /// Everything that this core passed to another, those messages included.
    pub handoffs: Counter,
    pub stack: Arc<StackCounters>,
    pub media: Arc<MediaCounters>,
}

impl Default for CoreCounters {
    fn default() -> Self {
        CoreCounters {
            calls: Gauge::default(),
            calls_started: Counter::default(),
            setup_time: Histogram::default(),
            refusals: std::array::from_fn(|_| Counter::default()),
            emergencies: Counter::default(),
            imminent_perils: Counter::default(),
            alerts: Counter::default(),
            members_reached: Counter::default(),
            members_unreached: Counter::default(),
            fanout_time: Histogram::default(),
            steered: Counter::default(),
            handoffs: Counter::default(),
            stack: Arc::default(),
            media: Arc::default(),
        }
    }
}
