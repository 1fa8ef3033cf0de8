//! One core's whole state. Packets, handoffs and time go in; packets, handoffs and the next
//! deadline come out. It does no I/O and reads no clock, so it runs alike under io_uring, under
//! epoll and in a simulation.

mod control;
mod dispatch;
mod handoff;
mod node;

use std::collections::VecDeque;

use bytes::BytesMut;

pub use control::CallSummary;
pub use handoff::Handoff;
pub use node::Node;

pub use crate::controlling::GroupSummary;

use crate::base::{Clock, Engine, Input, Instant, Load, Outputs, Posted};
use crate::controlling::Controlling;
use crate::function::Context;
use crate::iwf::Iwf;
use crate::participating::Participating;
pub use crate::participating::UserSummary;
use handoff::Work;

/// Timers that one poll runs, and requests of a fan-out that it writes, before input has its turn.
const TIMER_SLICE: usize = 256;
const FANOUT_SLICE: usize = 64;

pub struct Shard {
    cx: Context,
    participating: Participating,
    controlling: Controlling,
    iwf: Iwf,
    /// Handoffs from this core to itself, which are done before the input that caused them returns.
    local: VecDeque<Work>,
    /// Fan-out jobs, and whatever came behind them in the emergency lane and so must not pass them.
    fanout: VecDeque<Work>,
    handoffs: Vec<Posted<Handoff>>,
    /// Holds the messages that are on their way to another core.
    steering_buffer: BytesMut,
}

impl Engine for Shard {
    type Handoff = Handoff;

    fn handle(&mut self, clock: Clock, input: Input<'_, Handoff>) {
        self.set_clock(clock);
        match input {
            Input::Sip { flow, bytes } => match self.foreign_owner(bytes) {
                Some(owner) => self.steer(owner, bytes, |bytes| Work::Sip { flow, bytes }),
                None => self.on_sip(flow, bytes),
            },
            Input::Unreachable { quoted, .. } => match self.foreign_owner(quoted) {
                Some(owner) => self.steer(owner, quoted, Work::Unreachable),
                None => self.cx.stack.on_unreachable(quoted),
            },
            Input::Media { port, from, bytes } => self.cx.media.receive(clock.now, port, from, bytes),
            Input::Handoff(Handoff(work)) => self.accept(work),
            Input::SendFailed(token) => self.cx.stack.on_send_failed(token),
            Input::Resolved { host, addresses } => self.cx.stack.on_resolved(host, addresses),
            // A dialog outlives its connection: the next request makes another, or fails.
            Input::Closed { peer, .. } => self.cx.stack.on_closed(peer),
        }
        self.settle();
    }

    fn poll(&mut self, clock: Clock, load: Load) -> Option<Instant> {
        self.set_clock(clock);
        self.cx.set_load(load);
        self.continue_fanout(FANOUT_SLICE);
        for _ in 0..TIMER_SLICE {
            let cx = &mut self.cx;
            if !(cx.stack.run_timer()
                || self.controlling.run_timer(cx)
                || self.participating.run_timer(cx)
                || self.iwf.run_timer(cx))
            {
                break;
            }
            self.settle();
        }
        let mut media = self.cx.media.poll(clock.now);
        if self.settle() {
            media = Some(clock.now);
        }
        let fanout = (!self.fanout.is_empty()).then_some(clock.now);
        let roles =
            [self.participating.next_deadline(), self.controlling.next_deadline(), self.iwf.next_deadline()];
        [fanout, media, self.cx.stack.next_deadline()].into_iter().chain(roles).flatten().min()
    }

    fn outputs(&mut self) -> Outputs<'_, Handoff> {
        Outputs {
            sip: &mut self.cx.stack.outbox,
            media: self.cx.media.outbox(),
            handoffs: &mut self.handoffs,
        }
    }
}

impl Shard {
    fn set_clock(&mut self, clock: Clock) {
        self.cx.clock = clock;
        self.cx.stack.set_time(clock.now);
        self.cx.media.set_time(clock.now);
    }
}
