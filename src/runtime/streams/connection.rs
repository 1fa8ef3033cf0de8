//! The task that carries one connection from its opening to its end.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use socket2::{Socket, TcpKeepalive};
use tokio::net::TcpSocket;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};

use super::admission::Seat;
use super::link::Link;
use super::{Event, Stream};
use crate::base::ConnectionId;
use crate::runtime::clock::SystemClock;
use crate::runtime::{Limits, WorkerCounters};

/// Finds a peer that has vanished, on a connection that no idle timeout would end.
const KEEPALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(120)).with_interval(Duration::from_secs(10));

/// What all the connections of one worker have in common.
pub struct Context {
    pub events: mpsc::Sender<Event>,
    pub limits: Limits,
    pub clock: SystemClock,
    pub counters: Arc<WorkerCounters>,
    pub tasks: Cell<usize>,
    /// Tokio contains a task's panic, but it must not pass unnoticed.
    pub panicked: Cell<bool>,
}

pub enum Opening {
    Accepted(Socket),
    /// Made by us, from this address.
    Dialled(IpAddr),
}

pub struct Connection {
    pub id: ConnectionId,
    pub context: Rc<Context>,
    pub link: Rc<Link>,
    pub tls: Option<RefCell<rustls::Connection>>,
    pub trusted: bool,
    pub last_used: Cell<Instant>,
    /// Whether the worker has had [`Event::Ended`].
    pub end_reported: Cell<bool>,
    pub _seat: Seat,
}

impl Connection {
    pub fn spawn<S: Stream>(self, opening: Opening) {
        self.context.counters.connections_opened.increment();
        self.context.tasks.update(|tasks| tasks + 1);
        self.context.counters.connections.set(self.context.tasks.get() as u64);
        tokio::task::spawn_local(async move {
            if let Err(error) = self.carry::<S>(opening).await {
                self.note_failure(&error);
            }
            let (unsent, receipts) = self.link.close();
            self.context.counters.send_errors.add(unsent);
            if !receipts.is_empty() {
                self.report(Event::Undelivered(receipts)).await;
            }
            self.report_end().await;
        });
    }

    async fn carry<S: Stream>(&self, opening: Opening) -> io::Result<()> {
        let limits = self.context.limits;
        let socket = match opening {
            Opening::Accepted(socket) => socket,
            Opening::Dialled(from) => {
                timeout(limits.connect_timeout, dial(from, self.link.flow.peer)).await??
            }
        };
        socket.set_tcp_nodelay(true)?;
        socket.set_tcp_keepalive(&KEEPALIVE)?;
        socket.set_tcp_user_timeout(Some(limits.message_timeout))?;
        let stream = S::adopt(socket)?;
        let reading = async {
            self.read_messages(&stream).await?;
            self.report_end().await;
            // The worker finishes the link, which ends the writer once all is flushed.
            std::future::pending().await
        };
        let result = tokio::select! {
            biased;
            result = reading => result,
            result = self.write_messages(&stream) => result,
        };
        // This also completes a read that is still in the ring. It fails if the peer was first.
        let _ = stream.shut_down();
        result
    }

    async fn write_messages(&self, stream: &impl Stream) -> io::Result<()> {
        loop {
            let finishing = !self.link.is_open();
            match self.next_write(finishing)? {
                Some(bytes) => {
                    timeout(self.context.limits.message_timeout, stream.write_all(bytes)).await??;
                    self.context.counters.stream_messages_out.add(self.link.written());
                    self.last_used.set(Instant::now());
                }
                None if finishing => return Ok(()),
                None => self.link.writable.notified().await,
            }
        }
    }

    fn next_write(&self, finishing: bool) -> io::Result<Option<Vec<u8>>> {
        let Some(tls) = &self.tls else { return Ok(self.link.next_write()) };
        let mut tls = tls.borrow_mut();
        // Messages stay in the link during the handshake, so that its failure is reported for each.
        let plaintext = if tls.is_handshaking() { None } else { self.link.next_write() };
        match plaintext {
            Some(plaintext) => tls.writer().write_all(&plaintext)?,
            None if finishing => tls.send_close_notify(),
            None => {}
        }
        let mut records = Vec::new();
        while tls.wants_write() {
            tls.write_tls(&mut records)?;
        }
        Ok(Some(records).filter(|records| !records.is_empty()))
    }

    /// Waits while the worker is behind, which in turn holds the peer back.
    pub async fn report(&self, event: Event) {
        // This fails only when the worker is ending.
        let _ = self.context.events.send(event).await;
    }

    async fn report_end(&self) {
        if !self.end_reported.get() {
            self.report(Event::Ended(self.id, self.link.flow.peer)).await;
            self.end_reported.set(true);
        }
    }

    pub fn note_failure(&self, error: &io::Error) {
        let flow = self.link.flow;
        self.context.counters.connections_failed.increment();
        tracing::debug!(transport = flow.transport.name(), peer = %flow.peer, %error, "connection failed");
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.context.tasks.update(|tasks| tasks - 1);
        self.context.counters.connections.set(self.context.tasks.get() as u64);
        self.context.panicked.update(|panicked| panicked || std::thread::panicking());
    }
}

async fn dial(from: IpAddr, peer: SocketAddr) -> io::Result<Socket> {
    let socket = if peer.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    if from.is_ipv4() == peer.is_ipv4() && !from.is_unspecified() {
        socket.bind((from, 0).into())?;
    }
    Ok(socket.connect(peer).await?.into_std()?.into())
}
