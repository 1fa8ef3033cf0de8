//! One worker's stream listeners and connections.

use std::cell::{Cell, RefCell};
use std::io;
use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr};
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::Duration;

use socket2::Socket;
use tokio::sync::mpsc;

use super::connection::{Connection, Context, Opening};
use super::link::Link;
use super::{Event, Receipt, Stream};
use crate::base::{ConnectionId, CoreId, Flow, Instant, ListenerId, Map, Transport};
use crate::runtime::shared::Common;
use crate::runtime::sys::{Poller, Source};

/// Events that may wait for the worker. When they are that many, the connections stop reading.
const EVENTS: usize = 256;
const ACCEPT_BATCH: usize = 32;
/// A listener stays ready while we have no descriptor to accept with, so we look away for a while.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// The share of the write backlog for a connection that an untrusted source opened.
const STRANGER_BACKLOG_DIVISOR: usize = 64;

/// What makes one connection as good as another. A TLS connection that we opened is good only for
/// the name that its certificate was checked against.
type Peer = (Transport, SocketAddr, Option<Arc<str>>);

pub struct Streams<S> {
    core: CoreId,
    common: Arc<Common>,
    poller: Rc<Poller>,
    acceptors: Vec<(ListenerId, Socket)>,
    paused_until: Option<Instant>,
    context: Rc<Context>,
    events: mpsc::Receiver<Event>,
    /// The event that woke the worker.
    first_event: Option<Event>,
    links: Map<ConnectionId, (Rc<Link>, Peer)>,
    by_peer: Map<Peer, ConnectionId>,
    ended: Vec<ConnectionId>,
    serial: u64,
    stirred: bool,
    stream: PhantomData<S>,
}

impl<S: Stream> Streams<S> {
    pub fn new(
        core: CoreId,
        common: Arc<Common>,
        poller: Rc<Poller>,
        acceptors: Vec<(ListenerId, Socket)>,
    ) -> io::Result<Self> {
        for (listener, socket) in &acceptors {
            poller.add(socket.as_fd(), Source::Acceptor(*listener))?;
        }
        let (sender, events) = mpsc::channel(EVENTS);
        let context = Rc::new(Context {
            events: sender,
            limits: common.settings.limits,
            clock: common.clock,
            counters: common.worker(core).counters.clone(),
            tasks: Cell::new(0),
            panicked: Cell::new(false),
        });
        Ok(Streams {
            core,
            common,
            poller,
            acceptors,
            paused_until: None,
            context,
            events,
            first_event: None,
            links: Map::default(),
            by_peer: Map::default(),
            ended: Vec::new(),
            serial: 0,
            stirred: false,
            stream: PhantomData,
        })
    }

    pub fn has_tasks(&self) -> bool {
        self.context.tasks.get() > 0
    }

    pub fn has_unsent(&self) -> bool {
        self.links.values().any(|(link, _)| link.has_unsent())
    }

    pub fn has_panicked(&self) -> bool {
        self.context.panicked.get()
    }

    /// Whether a task has been given something to do since this was last asked.
    pub fn take_stirred(&mut self) -> bool {
        std::mem::take(&mut self.stirred)
    }

    pub fn has_events(&self) -> bool {
        self.first_event.is_some() || !self.events.is_empty()
    }

    pub fn poll_events(&mut self, task: &mut task::Context<'_>) -> Poll<()> {
        if self.first_event.is_none() {
            self.first_event = task::ready!(self.events.poll_recv(task));
        }
        Poll::Ready(())
    }

    pub fn next_event(&mut self) -> Option<Event> {
        if !self.has_events() {
            return None;
        }
        let event = self.first_event.take().or_else(|| self.events.try_recv().ok())?;
        if let Event::Ended(id, _) = event {
            self.ended.push(id);
        }
        self.stirred = true;
        Some(event)
    }

    /// Lets the connections that have ended flush and close. To be called once the answers to their
    /// last messages have been sent.
    pub fn finish_ended(&mut self) {
        for id in self.ended.drain(..) {
            let Some((link, peer)) = self.links.remove(&id) else { continue };
            link.finish();
            if self.by_peer.get(&peer) == Some(&id) {
                self.by_peer.remove(&peer);
            }
        }
    }

    /// Queues a message on the connection of `flow`, on another to its peer, or on a new one. False
    /// if it has failed already.
    pub fn send(
        &mut self,
        flow: Flow,
        name: Option<Arc<str>>,
        bytes: &[u8],
        receipt: Option<Receipt>,
    ) -> bool {
        let peer = (flow.transport, flow.peer, name.filter(|_| flow.transport == Transport::Tls));
        let open = |id| self.links.get(&id).map(|(link, _)| link.clone()).filter(|link| link.is_open());
        let link = flow.connection.and_then(open).or_else(|| open(*self.by_peer.get(&peer)?)).or_else(|| {
            let listener = self.common.settings.listeners.get(usize::from(flow.listener.0));
            let from = listener.map_or(Ipv4Addr::UNSPECIFIED.into(), |listener| listener.address.ip());
            self.open(flow.listener, peer, Opening::Dialled(from))
        });
        self.stirred = true;
        let queued = link.is_some_and(|link| link.queue_message(bytes, receipt));
        self.context.counters.send_errors.add((!queued).into());
        queued
    }

    pub fn accept(&mut self, listener: ListenerId, now: Instant) -> io::Result<()> {
        let transport = self.common.settings.listeners[usize::from(listener.0)].transport;
        for _ in 0..ACCEPT_BATCH {
            let Some((_, acceptor)) = self.acceptors.iter().find(|(id, _)| *id == listener) else { break };
            match acceptor.accept() {
                Ok((socket, peer)) => {
                    let Some(peer) = peer.as_socket() else { continue };
                    self.open(listener, (transport, peer, None), Opening::Accepted(socket));
                }
                Err(error) => match error.raw_os_error() {
                    Some(libc::EAGAIN) => break,
                    // The peer gave up first.
                    Some(libc::ECONNABORTED | libc::EPROTO | libc::EINTR) => {}
                    _ => {
                        tracing::warn!(%error, "cannot accept connections for now");
                        self.context.counters.accept_errors.increment();
                        self.paused_until = Some(now + ACCEPT_PAUSE);
                        return self.watch_acceptors(false);
                    }
                },
            }
        }
        Ok(())
    }

    /// Ends a pause in accepting if its time has come, and otherwise says when that will be.
    pub fn resume_accepting(&mut self, now: Instant) -> io::Result<Option<Instant>> {
        if self.paused_until.take_if(|until| *until <= now).is_some() {
            self.watch_acceptors(true)?;
        }
        Ok(self.paused_until)
    }

    fn watch_acceptors(&self, watched: bool) -> io::Result<()> {
        let mut acceptors = self.acceptors.iter();
        acceptors
            .try_for_each(|(id, socket)| self.poller.watch(socket.as_fd(), Source::Acceptor(*id), watched))
    }

    fn open(&mut self, listener: ListenerId, peer: Peer, opening: Opening) -> Option<Rc<Link>> {
        let (transport, address, name) = (peer.0, peer.1, peer.2.as_deref());
        let Common { admission, tls, .. } = &*self.common;
        let (accepted, trusted) = (matches!(opening, Opening::Accepted(_)), admission.trusts(address.ip()));
        let stranger = (accepted && !trusted).then_some(address.ip());
        let Some(seat) = admission.admit(stranger) else {
            self.context.counters.connections_refused.increment();
            return None;
        };
        let start_tls =
            || if accepted { tls.load().accept() } else { tls.load().connect(name, address.ip()) };
        let session = (transport == Transport::Tls).then(start_tls).transpose();
        let mut session =
            session.inspect_err(|error| tracing::warn!(peer = %address, %error, "cannot use TLS")).ok()?;
        // The link bounds what we write, a chunk at a time.
        session.iter_mut().for_each(|session| session.set_buffer_limit(None));

        self.serial += 1;
        let id = ConnectionId { core: self.core, serial: self.serial };
        let divisor = if stranger.is_some() { STRANGER_BACKLOG_DIVISOR } else { 1 };
        let flow = Flow { transport, listener, peer: address, connection: Some(id) };
        let link = Rc::new(Link::new(flow, self.context.limits.write_backlog_bytes / divisor));
        let connection = Connection {
            id,
            context: self.context.clone(),
            link: link.clone(),
            tls: session.map(RefCell::new),
            trusted,
            last_used: Cell::new(tokio::time::Instant::now()),
            end_reported: Cell::new(false),
            _seat: seat,
        };
        connection.spawn::<S>(opening);
        self.by_peer.insert(peer.clone(), id);
        self.links.insert(id, (link.clone(), peer));
        self.stirred = true;
        Some(link)
    }
}
