//! From settings to running workers, and back.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once, mpsc};
use std::thread::{self, JoinHandle};

use socket2::{Socket, Type};

use super::clock::SystemClock;
use super::resolver::Resolver;
use super::shared::{Common, Shared, WorkerState};
use super::streams::{Admission, Tls};
use super::worker::{self, Assignment};
use super::{Failure, Handle, Health, Queues, Settings, StartError, listen, sys};
use crate::base::{Clock, CoreId, Engine, Listener, MediaPorts, Transport};

/// As many as there are UDP ports. Room for them takes half a megabyte in the kernel.
const RESERVED_DESCRIPTORS: u64 = 1 << 16;

/// A server whose listeners are bound, and whose workers have yet to start.
pub struct Runtime {
    common: Arc<Common>,
    sockets: Vec<Vec<Socket>>,
}

impl Runtime {
    pub fn bind(mut settings: Settings) -> Result<Runtime, StartError> {
        validate(&settings)?;
        let open_files_limit = sys::raise_open_files_limit()?;
        // This only saves time later, so it may fail.
        let _ = sys::reserve_descriptors(open_files_limit.min(RESERVED_DESCRIPTORS));
        let tls = Tls::load(&settings.tls)?;
        let sockets = listen::bind_all(&mut settings)?;
        let is_wildcard = |listener: &Listener| {
            listener.transport == Transport::Udp && listener.address.ip().is_unspecified()
        };
        let common = Common {
            clock: SystemClock::start(),
            workers: settings.cpus.iter().map(|_| WorkerState::new()).collect::<Result<_, _>>()?,
            admission: Arc::new(Admission::new(settings.trusted.clone(), settings.limits)),
            tls: Arc::new(tls).into(),
            reply_sources: settings
                .listeners
                .iter()
                .map(|each| is_wildcard(each).then(Arc::default))
                .collect(),
            fallback_notice: Once::new(),
            stop: Default::default(),
            last_work: Default::default(),
            outcome: Default::default(),
            settings,
        };
        Ok(Runtime { common: Arc::new(common), sockets })
    }

    /// With the ports that they really have.
    pub fn listeners(&self) -> &[Listener] {
        &self.common.settings.listeners
    }

    /// The time as the engines will be told it. It starts at [`crate::base::Instant::ORIGIN`].
    pub fn clock(&self) -> Clock {
        self.common.clock.read()
    }

    /// [`Runtime::clock`], for an engine that has work to do while it is being made.
    pub fn clock_reader(&self) -> impl Fn() -> Clock + Send + Sync + use<> {
        let common = self.common.clone();
        move || common.clock.read()
    }

    /// Calls `make_engine` on each worker's own pinned thread, and returns once all of them serve.
    pub fn start<E, F>(self, make_engine: F) -> Result<Running<E::Handoff>, StartError>
    where
        E: Engine,
        F: Fn(CoreId, Box<dyn MediaPorts>) -> E + Send + Sync + 'static,
    {
        let queues = Queues::new(self.sockets.len(), self.common.settings.limits.queue_capacity);
        let shared = Arc::new(Shared { common: self.common, queues });
        let (resolver, make_engine) = (Resolver::start(&shared)?, Arc::new(make_engine));
        // If a worker cannot start, dropping this stops those that did.
        let mut running = Running { handle: Handle(shared.clone()), threads: Vec::new() };
        let mut reports = Vec::new();
        for (core, sockets) in (0..).map(CoreId).zip(self.sockets) {
            let (started, report) = mpsc::channel();
            let assignment = Assignment { core, sockets, shared: shared.clone(), resolver: resolver.clone() };
            let make_engine = make_engine.clone();
            let thread = thread::Builder::new().name(format!("worker-{}", core.0));
            running.threads.push(thread.spawn(move || work(assignment, &*make_engine, started))?);
            reports.push((core, report));
        }
        for (core, report) in reports {
            report.recv().unwrap_or(Err(StartError::Panicked(core)))?;
        }
        Ok(running)
    }
}

fn validate(settings: &Settings) -> Result<(), StartError> {
    let require = |holds: bool, rule| if holds { Ok(()) } else { Err(StartError::Settings(rule)) };
    let has_tls = settings.listeners.iter().any(|listener| listener.transport == Transport::Tls);
    require((1..=1024).contains(&settings.cpus.len()), "there must be from 1 to 1024 workers")?;
    require(settings.listeners.len() < 256, "there may be at most 255 listeners")?;
    require(!has_tls || settings.tls.identity.is_some(), "a TLS listener needs a certificate and its key")?;
    let (address, probe) = (settings.media_address, (settings.media_address, 0).into());
    let bound = listen::open(probe, Type::DGRAM).and_then(|socket| socket.bind(&probe.into()));
    bound.map_err(|cause| StartError::MediaAddress { address, cause })
}

/// A worker's thread. However it ends, the handle gets to know.
fn work<E: Engine>(
    assignment: Assignment<E::Handoff>,
    make_engine: &impl Fn(CoreId, Box<dyn MediaPorts>) -> E,
    started: mpsc::Sender<Result<(), StartError>>,
) {
    let (core, common) = (assignment.core, assignment.shared.common.clone());
    let run = || match worker::run(assignment, make_engine, || drop(started.send(Ok(())))) {
        Ok(served) => served.map_err(|error| error.to_string()),
        Err(error) => {
            let _ = started.send(Err(error));
            Ok(())
        }
    };
    let outcome = panic::catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| Err(describe(&*panic)));
    let outcome = outcome.map_err(|cause| Failure { core, cause });
    common.record_outcome(core, outcome.inspect_err(|failure| tracing::error!("{failure}")));
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let text =
        panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    format!("panic: {}", text.unwrap_or("of unknown cause"))
}

/// Owns the workers' threads. Dropping it stops them.
pub struct Running<H> {
    handle: Handle<H>,
    threads: Vec<JoinHandle<()>>,
}

impl<H> Running<H> {
    pub fn handle(&self) -> &Handle<H> {
        &self.handle
    }

    /// Stops the workers as [`Handle::stop`] does, and waits for them. One that has stalled is left
    /// behind, and reported.
    pub fn stop(mut self) -> Result<(), Failure> {
        self.join()
    }

    fn join(&mut self) -> Result<(), Failure> {
        self.handle.stop();
        let mut outcome = Ok(());
        for (core, thread) in self.handle.cores().zip(self.threads.drain(..)) {
            let ended = loop {
                match self.handle.health(core) {
                    Health::Serving => thread::sleep(super::shared::RETRY),
                    Health::Stalled(time) => {
                        break Err(Failure { core, cause: format!("stalled for {time:?}") });
                    }
                    Health::Failed(failure) => break Err(failure),
                    Health::Stopped => {
                        break thread.join().map_err(|panic| Failure { core, cause: describe(&*panic) });
                    }
                }
            };
            outcome = outcome.and(ended);
        }
        outcome
    }
}

impl<H> Drop for Running<H> {
    fn drop(&mut self) {
        // A failure has been logged, and `stop` is there for whoever wants to have it.
        let _ = self.join();
    }
}
