//! One pinned thread that feeds an engine and sends what it puts out.

mod batch;
mod outbound;
mod rest;

use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;

use socket2::Socket;

use self::outbound::Outbound;
use self::rest::Rest;
use super::clock::Alarm;
use super::driver::{Driver, Epoll, Uring};
use super::meter::Meter;
use super::resolver::Resolver;
use super::shared::Shared;
use super::streams::Streams;
use super::sys::{self, Poller, Source};
use super::udp::{Media, SipSender, SipSocket, SipSockets};
use super::{IoPath, StartError, WorkerCounters};
use crate::base::{CoreId, Engine, ListenerId, MediaPorts};

/// What a worker is given to start with.
pub struct Assignment<H> {
    pub core: CoreId,
    /// One for each listener.
    pub sockets: Vec<Socket>,
    pub shared: Arc<Shared<H>>,
    pub resolver: Resolver,
}

struct Worker<E: Engine, D: Driver> {
    core: CoreId,
    shared: Arc<Shared<E::Handoff>>,
    counters: Arc<WorkerCounters>,
    engine: E,
    rest: Rest,
    driver: D,
    ready: Vec<Source>,
    sockets: SipSockets,
    sip: SipSender,
    media: Media,
    streams: Streams<D::Stream>,
    outbound: Outbound<E::Handoff>,
    resolver: Resolver,
    meter: Meter,
}

/// What a worker has before its I/O path is chosen.
struct Parts<H> {
    assignment: Assignment<H>,
    poller: Rc<Poller>,
    alarm: Alarm,
    sockets: SipSockets,
    acceptors: Vec<(ListenerId, Socket)>,
}

/// Sets a worker up on the calling thread, calls `started`, and serves until it is stopped. The
/// outer error is from setting up, and the inner from serving.
pub fn run<E: Engine>(
    assignment: Assignment<E::Handoff>,
    make_engine: impl FnOnce(CoreId, Box<dyn MediaPorts>) -> E,
    started: impl FnOnce(),
) -> Result<io::Result<()>, StartError> {
    let (core, common) = (assignment.core, assignment.shared.common.clone());
    let (state, cpu, wanted) = (common.worker(core), common.settings.cpus[core.index()], common.settings.io);
    sys::pin_thread(cpu).map_err(|cause| StartError::Pin { cpu, cause })?;
    sys::keep_freed_blocks();
    let parts = Parts::new(assignment)?;
    let signals = [state.doorbell.event.as_fd(), parts.alarm.as_fd()];

    if wanted != Some(IoPath::Epoll) {
        let uring = tokio_uring::Runtime::new(&tokio_uring::builder())
            .and_then(|tokio| Ok((tokio, Uring::new(parts.poller.clone(), &parts.sockets, signals)?)));
        match uring.map_err(StartError::Uring) {
            Ok((tokio, driver)) => {
                state.io.get_or_init(|| IoPath::Uring);
                let worker = parts.assemble(driver, make_engine)?;
                started();
                return Ok(tokio.block_on(worker.serve()));
            }
            Err(error) if wanted.is_some() => return Err(error),
            Err(error) => common.fallback_notice.call_once(|| tracing::warn!("using epoll, since {error}")),
        }
    }
    let tokio = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let driver = Epoll::new(parts.poller.clone(), &parts.sockets, signals)?;
    state.io.get_or_init(|| IoPath::Epoll);
    let worker = parts.assemble(driver, make_engine)?;
    started();
    Ok(tokio::task::LocalSet::new().block_on(&tokio, worker.serve()))
}

impl<H> Parts<H> {
    fn new(mut assignment: Assignment<H>) -> io::Result<Self> {
        let common = &assignment.shared.common;
        let (mut sockets, mut acceptors) = (Vec::new(), Vec::new());
        for (index, socket) in assignment.sockets.drain(..).enumerate() {
            let listener = ListenerId(index as u8);
            if common.settings.listeners[index].transport.is_reliable() {
                acceptors.push((listener, socket));
            } else {
                sockets.push(SipSocket::new(listener, socket, common.reply_sources[index].clone()));
            }
        }
        let (poller, alarm) = (Rc::new(Poller::new()?), Alarm::new()?);
        Ok(Parts { assignment, poller, alarm, sockets: SipSockets::new(sockets), acceptors })
    }

    fn assemble<E: Engine<Handoff = H>, D: Driver>(
        self,
        driver: D,
        make_engine: impl FnOnce(CoreId, Box<dyn MediaPorts>) -> E,
    ) -> io::Result<Worker<E, D>> {
        let Assignment { core, shared, resolver, .. } = self.assignment;
        let common = &shared.common;
        let counters = common.worker(core).counters.clone();
        let media = Media::new(common.settings.media_address, self.poller.clone(), counters.clone());
        let segmentation =
            common.settings.tuning.segmentation && self.sockets.iter().all(SipSocket::can_segment);
        Ok(Worker {
            core,
            engine: make_engine(core, media.lender()),
            rest: Rest::new(self.alarm),
            driver,
            ready: Vec::new(),
            sockets: self.sockets,
            sip: SipSender::new(segmentation),
            media,
            streams: Streams::new(core, common.clone(), self.poller, self.acceptors)?,
            outbound: Outbound::new(shared.clone(), counters.clone()),
            resolver,
            meter: Meter::new(common.clock.read()),
            counters,
            shared,
        })
    }
}
