//! Work that passes between cores, and between the layers of one.

use bytes::{Bytes, BytesMut};

use super::Shard;
use crate::base::{CoreId, Flow, Lane, Posted, prefetch};
use crate::controlling::Job;
use crate::media::LocalDatagram;
use crate::participating::Mail;
use crate::stack::{Received, Signal};
use crate::wire::sip::peek_call_id;

/// The steering buffer grows by this much, and each piece is freed with its last message.
const STEERING_CHUNK_BYTES: usize = 32 * 1024;

pub struct Handoff(pub(super) Work);

pub(super) enum Work {
    Sip { flow: Flow, bytes: Bytes },
    Unreachable(Bytes),
    Media(LocalDatagram),
    Signal(Signal),
    Mail(Box<Mail>),
    Fanout(Box<Job>),
    Command(Box<dyn FnOnce(&mut Shard) + Send>),
}

impl Handoff {
    /// Runs `command` on the receiving core, between two inputs. It is how the control thread asks
    /// and tells a shard anything, so it must not block.
    pub fn command(command: impl FnOnce(&mut Shard) + Send + 'static) -> Handoff {
        Handoff(Work::Command(Box::new(command)))
    }
}

impl Shard {
    /// The core that owns a message's dialog, unless that is this one.
    pub(super) fn foreign_owner(&self, message: &[u8]) -> Option<CoreId> {
        let placement = self.cx.placement;
        let call_id = (placement.cores > 1).then(|| peek_call_id(message))??;
        Some(self.cx.secrets.owner(call_id)).filter(|owner| *owner != placement.here)
    }

    /// Copies the message, so that the receive buffer goes straight back to the kernel.
    pub(super) fn steer(&mut self, owner: CoreId, message: &[u8], wrap: impl FnOnce(Bytes) -> Work) {
        if self.steering_buffer.capacity() < message.len() {
            self.steering_buffer = BytesMut::with_capacity(STEERING_CHUNK_BYTES.max(message.len()));
        }
        self.steering_buffer.extend_from_slice(message);
        let work = wrap(self.steering_buffer.split().freeze());
        let spare = self.steering_buffer.spare_capacity_mut();
        prefetch(&spare[..spare.len().min(message.len())]);
        // Nobody will retransmit what came on a stream.
        let reliable = matches!(&work, Work::Sip { flow, .. } if flow.transport.is_reliable());
        self.cx.counters.steered.increment();
        self.route(owner, if reliable { Lane::Ordinary } else { Lane::Datagram }, work);
    }

    fn route(&mut self, to: CoreId, lane: Lane, work: Work) {
        if to == self.cx.placement.here {
            return self.local.push_back(work);
        }
        self.cx.counters.handoffs.increment();
        self.handoffs.push(Posted { to, lane, handoff: Handoff(work) });
    }

    pub(super) fn accept(&mut self, work: Work) {
        match &work {
            Work::Fanout(_) => self.fanout.push_back(work),
            Work::Signal(signal) if !self.fanout.is_empty() && signal.envelope.must_follow_fanout() => {
                self.fanout.push_back(work)
            }
            _ => self.perform(work),
        }
    }

    fn perform(&mut self, work: Work) {
        match work {
            Work::Sip { flow, bytes } => {
                // They are in the cache of the core that copied them.
                prefetch(&*bytes);
                self.on_sip(flow, &bytes)
            }
            Work::Unreachable(quoted) => self.cx.stack.on_unreachable(&quoted),
            Work::Media(datagram) => self.cx.media.receive_local(self.cx.clock.now, datagram),
            Work::Signal(Signal { envelope, draft: Some(draft) }) => {
                draft.view(|message| self.on_signal(envelope, &message))
            }
            Work::Signal(Signal { envelope, draft: None }) => self.on_signal(envelope, &Received::nothing()),
            Work::Mail(mail) => self.participating.on_mail(&mut self.cx, *mail),
            Work::Fanout(job) => self.fanout.push_back(Work::Fanout(job)),
            Work::Command(command) => command(self),
        }
    }

    /// Writes up to `budget` requests of the fan-outs that are waiting, oldest first.
    pub(super) fn continue_fanout(&mut self, budget: usize) {
        for _ in 0..budget {
            match self.fanout.pop_front() {
                Some(Work::Fanout(mut job)) => {
                    if job.next_request(|delivery| self.on_fanout_request(delivery)) {
                        self.fanout.push_front(Work::Fanout(job));
                    } else {
                        self.cx.counters.fanout_time.record(self.cx.clock.now - job.started());
                    }
                }
                Some(work) => self.perform(work),
                None => return,
            }
            self.settle();
        }
    }

    /// Works until no layer of this core has anything for another. True if there was anything.
    pub(super) fn settle(&mut self) -> bool {
        let mut worked = false;
        loop {
            self.collect_posts();
            if let Some((owner, event)) = self.cx.stack.next_event() {
                self.on_bare_event(owner, event);
            } else if let Some(event) = self.cx.media.next_event() {
                self.on_media_event(event);
            } else if let Some(work) = self.local.pop_front() {
                self.accept(work);
            } else {
                self.collect_posts();
                if self.local.is_empty() {
                    return worked;
                }
            }
            worked = true;
        }
    }

    /// Signals go before jobs, so that the caller's answer does not wait for the fan-out.
    pub(super) fn collect_posts(&mut self) {
        self.route_all(|shard| &mut shard.cx.stack.signals, Work::Signal);
        self.route_all(|shard| shard.controlling.jobs(), Work::Fanout);
        self.route_all(|shard| &mut shard.participating.mail, |mail| Work::Mail(Box::new(mail)));
        while let Some((core, datagram)) = self.cx.media.next_handoff() {
            self.route(core, Lane::Datagram, Work::Media(datagram));
        }
    }

    fn route_all<T>(&mut self, source: impl Fn(&mut Shard) -> &mut Vec<Posted<T>>, wrap: impl Fn(T) -> Work) {
        if !source(self).is_empty() {
            let mut posts = std::mem::take(source(self));
            posts.drain(..).for_each(|Posted { to, lane, handoff }| self.route(to, lane, wrap(handoff)));
            *source(self) = posts;
        }
    }
}
