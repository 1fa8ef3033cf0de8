//! One batch of a worker's work: a bounded share of each kind of input, a poll, and the output.

use std::io;
use std::mem;

use super::Worker;
use crate::base::{Clock, Engine, Flow, Input, Instant, Lane, Posted, Transport};
use crate::runtime::driver::Driver;
use crate::runtime::shared::{Carried, Message, RETRY};
use crate::runtime::streams::{Event, Receipt};
use crate::runtime::sys::Source;

const HANDOFF_BATCH: usize = 256;
const STREAM_BATCH: usize = 128;

/// What is left after a batch.
pub struct Remaining {
    /// There is more to do at once.
    pub work: bool,
    /// Something waits for room in a queue or a send buffer.
    pub blocked: bool,
    pub deadline: Option<Instant>,
}

impl<E: Engine, D: Driver> Worker<E, D> {
    pub(super) fn run_batch(&mut self, clock: Clock) -> io::Result<Remaining> {
        self.meter.start_batch(clock);
        let queue_fill = self.shared.queues.fill_percent(self.core);
        // Handoffs are first, since they hold the emergencies and the work already accepted.
        self.take_handoffs(clock);
        self.take_datagrams(clock)?;
        self.take_stream_events(clock);
        self.take_ready(clock)?;

        let fill = queue_fill
            .max(self.outbound.backlog.fill_percent())
            .max(self.sockets.sample_fill(&self.counters));
        let clock = self.shared.common.clock.read();
        let deadline =
            self.engine.poll(clock, self.meter.load(fill, self.shared.common.settings.tuning.standing_queue));
        let told_engine = self.send_outputs(clock)?;

        let blocked = self.sip.is_blocked() || !self.outbound.backlog.is_empty();
        let deadlines =
            [deadline, blocked.then(|| clock.now + RETRY), self.streams.resume_accepting(clock.now)?];
        let deadline = deadlines.into_iter().flatten().min();
        let work = told_engine
            || deadline.is_some_and(|deadline| deadline <= clock.now)
            || self.media.has_more()
            || self.sockets.have_errors();
        Ok(Remaining { work, blocked, deadline })
    }

    /// New SIP input could only add to a full backlog of handoffs. This is what bounds it.
    pub(super) fn takes_sip(&self) -> bool {
        !self.outbound.backlog.is_full()
    }

    fn take_handoffs(&mut self, clock: Clock) {
        for _ in 0..HANDOFF_BATCH {
            let Some(envelope) = self.shared.queues.pop(self.core) else { break };
            self.counters.handoffs_in.increment();
            self.meter.queued_at(envelope.posted_at);
            match envelope.message {
                Message::Engine(handoff) => self.engine.handle(clock, Input::Handoff(handoff)),
                Message::SendFailed(token) => self.engine.handle(clock, Input::SendFailed(token)),
                Message::Resolved(host, addresses) => {
                    self.engine.handle(clock, Input::Resolved { host: &host, addresses: &addresses });
                }
                Message::Transmit(carried) => {
                    let Carried { flow, server_name, bytes, receipt } = *carried;
                    if !self.streams.send(flow, server_name, &bytes, receipt) {
                        self.report_undelivered(receipt, clock);
                    }
                }
            }
        }
    }

    fn take_datagrams(&mut self, clock: Clock) -> io::Result<()> {
        let takes_sip = self.takes_sip();
        self.driver.receive(&self.sockets, &self.counters, |socket, datagram| {
            socket.note_datagram();
            self.counters.datagrams_in.increment();
            self.meter.datagram(datagram.arrival());
            if !takes_sip {
                return self.counters.datagrams_shed.increment();
            }
            let peer = datagram.peer;
            if let Some(sources) = &socket.reply_sources
                && let Some(local) = datagram.local_address()
            {
                sources.remember(peer, local);
            }
            let flow = Flow { transport: Transport::Udp, listener: socket.listener, peer, connection: None };
            self.engine.handle(clock, Input::Sip { flow, bytes: datagram.bytes });
        })?;
        let unreachable =
            |peer, quoted: &[u8]| self.engine.handle(clock, Input::Unreachable { peer, quoted });
        self.sockets.read_errors(&self.counters, unreachable);
        Ok(())
    }

    fn take_stream_events(&mut self, clock: Clock) {
        for _ in 0..if self.takes_sip() { STREAM_BATCH } else { 0 } {
            match self.streams.next_event() {
                None => break,
                Some(Event::Message { flow, bytes, read_at }) => {
                    self.meter.queued_at(read_at);
                    self.engine.handle(clock, Input::Sip { flow, bytes: &bytes });
                }
                Some(Event::Undelivered(receipts)) => self.report_undelivered(receipts, clock),
                Some(Event::Ended(connection, peer)) => {
                    self.engine.handle(clock, Input::Closed { connection, peer })
                }
            }
        }
    }

    fn take_ready(&mut self, clock: Clock) -> io::Result<()> {
        for source in self.ready.drain(..) {
            match source {
                Source::Media(port) => self.media.receive(port, |packet| {
                    self.meter.datagram(None);
                    self.engine.handle(clock, Input::Media { port, from: packet.peer, bytes: packet.bytes });
                }),
                Source::Acceptor(listener) => self.streams.accept(listener, clock.now)?,
                // The driver deals with these.
                Source::Signal | Source::Sip(_) => {}
            }
        }
        Ok(())
    }

    fn report_undelivered(&mut self, receipts: impl IntoIterator<Item = Receipt>, clock: Clock) {
        for Receipt { core, token } in receipts {
            if core == self.core {
                self.engine.handle(clock, Input::SendFailed(token));
            } else {
                self.outbound.post(core, Lane::Ordinary, Message::SendFailed(token), clock.now);
            }
        }
    }

    /// True if the engine has been told of a failure, and so has to be polled again.
    fn send_outputs(&mut self, clock: Clock) -> io::Result<bool> {
        let outputs = self.engine.outputs();
        for Posted { to, lane, handoff } in outputs.handoffs.drain(..) {
            self.outbound.post(to, lane, Message::Engine(handoff), clock.now);
        }
        for transmit in outputs.sip.transmits.extract_if(.., |transmit| transmit.flow.transport.is_reliable())
        {
            let (flow, server_name, bytes) =
                (transmit.flow, transmit.server_name, &outputs.sip.bytes[transmit.range]);
            let receipt = transmit.token.map(|token| Receipt { core: self.core, token });
            let owner = flow.connection.map_or(self.core, |connection| connection.core);
            if owner != self.core && owner.index() < self.shared.common.workers.len() {
                let carried = Box::new(Carried { flow, server_name, bytes: bytes.to_vec(), receipt });
                self.outbound.post(owner, Lane::Ordinary, Message::Transmit(carried), clock.now);
            } else if !self.streams.send(flow, server_name, bytes, receipt) {
                self.sip.failed.extend(transmit.token);
            }
        }
        self.streams.finish_ended();
        // The other cores can start on their share while this one sends.
        self.outbound.flush();
        self.sip.take(outputs.sip, &self.sockets, &self.counters);
        self.sip.flush(&self.sockets, self.meter.is_dense(), &self.counters);
        self.media.take(outputs.media);
        self.media.send_slice(|packets| self.driver.send(packets))?;

        let mut refused_lookups = mem::take(&mut outputs.sip.lookups);
        refused_lookups.retain(|host| !self.resolver.look_up(self.core, host.clone()));
        let has_failures = !refused_lookups.is_empty() || !self.sip.failed.is_empty();
        for host in refused_lookups {
            self.engine.handle(clock, Input::Resolved { host: &host, addresses: &[] });
        }
        for token in self.sip.failed.drain(..) {
            self.engine.handle(clock, Input::SendFailed(token));
        }
        Ok(has_failures)
    }
}
