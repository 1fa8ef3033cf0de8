//! What the stack is told, and what it counts.

use std::sync::Arc;
use std::time::Duration;

use crate::base::{Counter, Listener};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Never empty.
    pub listeners: Arc<[Listener]>,
    /// Larger requests try TCP first (RFC 3261 18.1.1).
    pub udp_max_request: usize,
    pub max_message_bytes: usize,
    pub t1: Duration,
    pub t2: Duration,
    /// How long an INVITE may go on after a provisional response.
    pub invite: Duration,
    pub session_expires: Duration,
    pub min_session_expires: Duration,
}

impl Settings {
    /// Timers B, D, F, H, J, L and M (RFC 3261 table 4, RFC 6026).
    pub(super) fn timeout(&self) -> Duration {
        self.t1 * 64
    }

    /// How long a request on a stream may go without any response before its connection is doubted.
    pub(super) fn stream_patience(&self) -> Duration {
        self.t1 * 4
    }
}

#[derive(Debug)]
pub struct StackCounters {
    pub malformed: Counter,
    /// Responses and ACKs that match nothing.
    pub strays: Counter,
    pub retransmissions_sent: Counter,
    pub retransmissions_received: Counter,
    pub timeouts: Counter,
    pub transport_failures: Counter,
    pub udp_fallbacks: Counter,
    /// Final failure responses sent to peers, from status 300 on.
    failures: [Counter; 400],
}

impl Default for StackCounters {
    fn default() -> Self {
        StackCounters {
            malformed: Counter::default(),
            strays: Counter::default(),
            retransmissions_sent: Counter::default(),
            retransmissions_received: Counter::default(),
            timeouts: Counter::default(),
            transport_failures: Counter::default(),
            udp_fallbacks: Counter::default(),
            failures: std::array::from_fn(|_| Counter::default()),
        }
    }
}

impl StackCounters {
    pub(super) fn count_response(&self, status: u16) {
        if let Some(counter) = status.checked_sub(300).and_then(|n| self.failures.get(usize::from(n))) {
            counter.increment();
        }
    }

    /// Each failure status that was sent, and how often.
    pub fn failures(&self) -> impl Iterator<Item = (u16, u64)> {
        (300..)
            .zip(&self.failures)
            .map(|(status, counter)| (status, counter.get()))
            .filter(|(_, count)| *count > 0)
    }
}
