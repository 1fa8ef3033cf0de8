//! The media plane as its core sees it: datagrams and time in; datagrams, events and a deadline out.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;

use super::anchor::Anchor;
use super::bridge::Bridge;
use super::context::{Context, Timer};
use super::preestablished::Preestablished;
use super::session::Session;
use super::transport::{Arrival, Role, Transport};
use super::{LegId, LocalDatagram, MediaCounters, MediaEvent, MediaTables, PortMap};
use crate::base::{CoreId, Instant, MediaOutbox, MediaPorts, Random, Slab, Wheel};
use crate::directory::Floor;

/// How many timers one poll runs, and how many of our own datagrams one call delivers.
const WORK_SLICE: usize = 1024;

pub struct MediaSetup {
    pub core: CoreId,
    /// The same one for every core of the process.
    pub ports: Arc<PortMap>,
    pub floor: Floor,
    /// The most sockets that this core may have open for media.
    pub file_budget: usize,
    pub driver: Box<dyn MediaPorts>,
    pub random: Random,
    pub counters: Arc<MediaCounters>,
}

pub struct MediaPlane {
    pub(super) cx: Context,
    pub(super) sessions: Slab<Session>,
    pub(super) anchors: Slab<Anchor>,
    pub(super) preestablished: Slab<Preestablished>,
    pub(super) bridges: Slab<Bridge>,
}

impl MediaPlane {
    pub fn new(setup: MediaSetup) -> MediaPlane {
        let MediaSetup { core, ports, floor, file_budget, driver, mut random, counters } = setup;
        let cx = Context {
            now: Instant::ORIGIN,
            settings: floor,
            transport: Transport::new(core, ports, file_budget, driver, &mut random, counters.clone()),
            wheel: Wheel::default(),
            events: VecDeque::new(),
            random,
            counters,
        };
        MediaPlane {
            cx,
            sessions: Slab::default(),
            anchors: Slab::default(),
            preestablished: Slab::default(),
            bridges: Slab::default(),
        }
    }

    /// The time from which the calls that signalling makes next start their timers.
    pub fn set_time(&mut self, now: Instant) {
        self.cx.now = now;
    }

    /// Applies to timers that start from now on.
    pub fn set_floor_settings(&mut self, settings: Floor) {
        self.cx.settings = settings;
    }

    /// Takes a datagram from the network.
    pub fn receive(&mut self, now: Instant, port: u16, from: SocketAddr, bytes: &[u8]) {
        self.set_time(now);
        // What was held for an answer is older than this datagram.
        self.deliver_local();
        self.dispatch(port, SocketAddr::new(from.ip().to_canonical(), from.port()), bytes);
        self.deliver_local();
    }

    /// Takes a datagram that another core gave out through [`MediaPlane::next_handoff`].
    pub fn receive_local(&mut self, now: Instant, datagram: LocalDatagram) {
        self.set_time(now);
        self.cx.transport.local.push(datagram);
        self.deliver_local();
    }

    /// Runs what is due and says when to call again. Call it after every batch of other calls, then
    /// take the events, handoffs and transmits. If handling an event calls us, poll again.
    pub fn poll(&mut self, now: Instant) -> Option<Instant> {
        self.set_time(now);
        for _ in 0..WORK_SLICE {
            let Some(timer) = self.cx.wheel.pop(now) else { break };
            self.expire(timer);
        }
        self.deliver_local();
        let backlog = self.cx.transport.local.has_work().then_some(now);
        let ports = self.cx.transport.release_idle_ports(now);
        [backlog, ports, self.cx.wheel.next_deadline()].into_iter().flatten().min()
    }

    pub fn next_event(&mut self) -> Option<MediaEvent> {
        self.cx.events.pop_front()
    }

    /// A datagram for a media port of another core, to travel in `Lane::Datagram`.
    pub fn next_handoff(&mut self) -> Option<(CoreId, LocalDatagram)> {
        self.cx.transport.local.next_handoff()
    }

    pub fn outbox(&mut self) -> &mut MediaOutbox {
        &mut self.cx.transport.outbox
    }

    pub fn tables(&self) -> MediaTables {
        MediaTables {
            sessions: self.sessions.len(),
            anchors: self.anchors.len(),
            preestablished: self.preestablished.len(),
            bridges: self.bridges.len(),
            legs: self.cx.transport.leg_count(),
            bound_ports: self.cx.transport.bound_ports(),
            timers: self.cx.wheel.len(),
        }
    }

    /// The call on this leg is set up. A participant's floor control starts, as does the IWF's on
    /// either leg of its bridge. Other legs need no such step.
    pub fn connect(&mut self, leg: LegId) {
        match self.cx.transport.role(leg) {
            Some(Role::Participant { .. }) => self.with_member(leg, Session::connect),
            Some(Role::Bridge(bridge, _)) => self.with_bridge(bridge, |bridge, _| bridge.connect()),
            _ => {}
        }
    }

    /// Ends a leg without telling its party. Either leg of a bridge takes the other with it. The
    /// client's leg ends its pre-established session; the upstream leg leaves that session idle.
    pub fn remove(&mut self, leg: LegId) {
        match self.cx.transport.role(leg) {
            Some(Role::Participant { .. }) => self.with_member(leg, Session::remove),
            Some(Role::Client(session)) => self.close_preestablished(session),
            Some(Role::Upstream(session)) => self.with_preestablished(session, Preestablished::detach),
            Some(Role::Bridge(bridge, _)) => self.close_bridge(bridge),
            Some(Role::Anchor { .. } | Role::Unassigned) | None => {}
        }
    }

    fn deliver_local(&mut self) {
        for _ in 0..WORK_SLICE {
            let Some(datagram) = self.cx.transport.local.begin() else { break };
            self.dispatch(datagram.port, datagram.from, &datagram.bytes);
            self.cx.transport.local.end();
        }
    }

    fn dispatch(&mut self, port: u16, from: SocketAddr, bytes: &[u8]) {
        let Some((leg, role, arrival)) = self.cx.transport.admit(port, from, bytes) else { return };
        match role {
            Role::Participant { .. } => {
                self.with_member(leg, |session, cx, member| session.receive(cx, member, arrival));
            }
            Role::Anchor { other } => {
                if let Some(channel) = arrival.channel() {
                    self.cx.transport.relay(other, channel, bytes);
                }
            }
            Role::Unassigned => {}
            Role::Client(session) | Role::Upstream(session) => {
                self.with_preestablished(session, |session, cx| session.receive(cx, leg, arrival, bytes));
            }
            Role::Bridge(bridge, side) => self.with_bridge(bridge, |bridge, cx| match arrival {
                Arrival::Speech(rtp) => bridge.receive_speech(cx, side, rtp),
                Arrival::Floor(packets) => packets.for_each(|packet| bridge.receive_floor(cx, packet)),
                _ => {}
            }),
        }
    }

    fn expire(&mut self, timer: Timer) {
        match timer {
            Timer::Floor(session, timer) => {
                self.with_session(session, |session, cx| session.expire(cx, timer))
            }
            Timer::Revoke(leg) => self.with_member(leg, Session::repeat_revoke),
            Timer::CallControl(session) => self.with_preestablished(session, Preestablished::repeat),
            Timer::Bridge(bridge, timer) => self.with_bridge(bridge, |bridge, cx| bridge.expire(cx, timer)),
        }
    }
}
