//! An engine that reports its input, echoes SIP, and runs the closures that it is handed.

use std::net::{IpAddr, SocketAddr};
use std::sync::mpsc::Sender;

use mcpttd::internals::base::*;

pub type Job = Box<dyn FnOnce(&mut Probe) + Send>;

#[derive(Debug, PartialEq)]
pub enum Seen {
    Sip(Flow, Vec<u8>),
    Media(u16, SocketAddr, Vec<u8>),
    SendFailed(u64),
    Unreachable(SocketAddr, Vec<u8>),
    Closed(ConnectionId),
    Resolved(String, Vec<IpAddr>),
    Woken(Instant),
    Mark(usize),
}

pub struct Probe {
    pub core: CoreId,
    pub ports: Box<dyn MediaPorts>,
    pub echoes: bool,
    pub wake_at: Option<Instant>,
    /// The highest of each figure so far.
    pub peak_load: Load,
    seen: Sender<(CoreId, Seen)>,
    sip: SipOutbox,
    media: MediaOutbox,
    handoffs: Vec<Posted<Job>>,
}

impl Probe {
    pub fn new(core: CoreId, ports: Box<dyn MediaPorts>, seen: Sender<(CoreId, Seen)>) -> Probe {
        let (wake_at, peak_load, sip, media, handoffs) = Default::default();
        Probe { core, ports, echoes: true, wake_at, peak_load, seen, sip, media, handoffs }
    }

    pub fn report(&self, seen: Seen) {
        // The test may be over.
        let _ = self.seen.send((self.core, seen));
    }

    pub fn send(&mut self, flow: Flow, bytes: &[u8], token: u64) {
        self.send_to_name(flow, None, bytes, token);
    }

    pub fn send_to_name(&mut self, flow: Flow, name: Option<&str>, bytes: &[u8], token: u64) {
        let range = append(&mut self.sip.bytes, bytes);
        let (token, server_name) = (Some(SendToken(token)), name.map(Into::into));
        self.sip.transmits.push(SipTransmit { flow, range, token, server_name });
    }

    pub fn send_media(&mut self, port: u16, to: SocketAddr, bytes: &[u8]) {
        let range = append(&mut self.media.bytes, bytes);
        self.media.transmits.push(MediaTransmit { port, to, range });
    }

    pub fn look_up(&mut self, host: &str) {
        self.sip.lookups.push(host.into());
    }

    pub fn post(&mut self, to: CoreId, lane: Lane, job: impl FnOnce(&mut Probe) + Send + 'static) {
        self.handoffs.push(Posted { to, lane, handoff: Box::new(job) });
    }
}

fn append(arena: &mut Vec<u8>, bytes: &[u8]) -> std::ops::Range<usize> {
    arena.extend_from_slice(bytes);
    arena.len() - bytes.len()..arena.len()
}

impl Engine for Probe {
    type Handoff = Job;

    fn handle(&mut self, _: Clock, input: Input<'_, Job>) {
        let seen = match input {
            Input::Handoff(job) => return job(self),
            Input::Sip { flow, bytes } => {
                if self.echoes {
                    self.send(flow, bytes, 0);
                }
                Seen::Sip(flow, bytes.to_vec())
            }
            Input::Media { port, from, bytes } => Seen::Media(port, from, bytes.to_vec()),
            Input::SendFailed(token) => Seen::SendFailed(token.0),
            Input::Unreachable { peer, quoted } => Seen::Unreachable(peer, quoted.to_vec()),
            Input::Closed { connection, .. } => Seen::Closed(connection),
            Input::Resolved { host, addresses } => Seen::Resolved(host.into(), addresses.to_vec()),
        };
        self.report(seen);
    }

    fn poll(&mut self, clock: Clock, load: Load) -> Option<Instant> {
        self.peak_load.delay = self.peak_load.delay.max(load.delay);
        self.peak_load.fill_percent = self.peak_load.fill_percent.max(load.fill_percent);
        if let Some(due) = self.wake_at.take_if(|due| *due <= clock.now) {
            self.report(Seen::Woken(due));
        }
        self.wake_at
    }

    fn outputs(&mut self) -> Outputs<'_, Job> {
        Outputs { sip: &mut self.sip, media: &mut self.media, handoffs: &mut self.handoffs }
    }
}
