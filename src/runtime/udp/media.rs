//! One worker's media ports. An idle port costs a socket and an entry in the epoll set.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;

use socket2::{Socket, Type};

use super::spool::Spool;
use crate::base::{Map, MediaOutbox, MediaPorts, MediaTransmit};
use crate::runtime::sys::{Datagram, Packets, Poller, ReceiveBatch, SendBatch, Source};
use crate::runtime::{WorkerCounters, listen};

const PACKET_BYTES: usize = 2048;
/// Packets read from one port in one batch.
const RECEIVE_BATCH: usize = 16;
/// Packets sent before SIP has its turn again: some hundred microseconds.
const SLICE: usize = 128;
/// One port may serve a whole group. This is a limit, and reserves nothing.
const SOCKET_BUFFER_BYTES: usize = 2 << 20;

struct Port {
    socket: Socket,
    /// The number of the release that it awaits, if the engine has given it back.
    release: Option<u64>,
}

/// Shared with the engine, which binds and releases from within its own calls.
struct Ports {
    address: IpAddr,
    poller: Rc<Poller>,
    open: Map<u16, Port>,
    releases: u64,
    /// Released since the outbox was last taken.
    released: Vec<(u16, u64)>,
}

impl Ports {
    fn open(&self, port: u16) -> io::Result<Socket> {
        let address = SocketAddr::new(self.address, port);
        let socket = listen::open(address, Type::DGRAM)?;
        socket.bind(&address.into())?;
        socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES)?;
        socket.set_send_buffer_size(SOCKET_BUFFER_BYTES)?;
        self.poller.add(socket.as_fd(), Source::Media(port))?;
        Ok(socket)
    }
}

struct Lender(Rc<RefCell<Ports>>);

impl MediaPorts for Lender {
    fn bind(&mut self, port: u16) -> bool {
        let mut ports = self.0.borrow_mut();
        if let Some(open) = ports.open.get_mut(&port) {
            return open.release.take().is_some();
        }
        let Ok(socket) = ports.open(port) else { return false };
        ports.open.insert(port, Port { socket, release: None });
        true
    }

    fn release(&mut self, port: u16) {
        let ports = &mut *self.0.borrow_mut();
        if let Some(open) = ports.open.get_mut(&port) {
            ports.releases += 1;
            open.release = Some(ports.releases);
            ports.released.push((port, ports.releases));
        }
    }
}

pub struct Media {
    ports: Rc<RefCell<Ports>>,
    /// Each release, with the mark that the spool must pass before the port closes.
    closing: VecDeque<(u16, u64, u64)>,
    spool: Spool<MediaTransmit>,
    incoming: ReceiveBatch,
    outgoing: SendBatch,
    counters: Arc<WorkerCounters>,
}

impl Media {
    pub fn new(address: IpAddr, poller: Rc<Poller>, counters: Arc<WorkerCounters>) -> Media {
        let ports = Ports { address, poller, open: Map::default(), releases: 0, released: Vec::new() };
        Media {
            ports: Rc::new(RefCell::new(ports)),
            closing: VecDeque::new(),
            spool: Spool::default(),
            incoming: ReceiveBatch::new(RECEIVE_BATCH, PACKET_BYTES),
            outgoing: SendBatch::default(),
            counters,
        }
    }

    pub fn lender(&self) -> Box<dyn MediaPorts> {
        Box::new(Lender(self.ports.clone()))
    }

    pub fn receive(&mut self, port: u16, mut deliver: impl FnMut(Datagram<'_>)) {
        // The table is not borrowed during delivery, when the engine may bind or release.
        let (packets, wanted) = match self.ports.borrow().open.get(&port) {
            Some(open) => (self.incoming.receive(open.socket.as_fd()), open.release.is_none()),
            None => return,
        };
        for packet in packets.into_iter().flatten().filter(|_| wanted) {
            if packet.truncated {
                self.counters.media_oversized.increment();
            } else {
                self.counters.media_in.increment();
                deliver(packet);
            }
        }
    }

    pub fn take(&mut self, outbox: &mut MediaOutbox) {
        if self.spool.is_full() {
            self.counters.media_send_errors.add(outbox.transmits.len() as u64);
            outbox.clear();
        }
        self.spool.take(&mut outbox.bytes, &mut outbox.transmits);
        let (mut ports, mark) = (self.ports.borrow_mut(), self.spool.mark());
        self.closing.extend(ports.released.drain(..).map(|(port, release)| (port, release, mark)));
    }

    /// Whether another slice is waiting.
    pub fn has_more(&self) -> bool {
        !self.spool.is_empty()
    }

    /// Sends one slice through `send`, which returns how many packets went. What a socket does not
    /// take is dropped, since late speech is of no use.
    pub fn send_slice(
        &mut self,
        mut send: impl FnMut(&mut Packets<'_>) -> io::Result<usize>,
    ) -> io::Result<()> {
        let mut ports = self.ports.borrow_mut();
        let mut budget = SLICE;
        while budget > 0
            && let Some((bytes, slice)) = self.spool.front(budget)
        {
            let mut packets = self.outgoing.start();
            for transmit in &*slice {
                if let Some(open) = ports.open.get(&transmit.port) {
                    packets.push(open.socket.as_fd(), None, transmit.to, [&bytes[transmit.range.clone()]]);
                }
            }
            let (sent, count) = (send(&mut packets)?, slice.len());
            self.counters.media_out.add(sent as u64);
            self.counters.media_send_errors.add((count - sent) as u64);
            self.spool.advance(count);
            budget -= count;
        }
        while let Some((port, release, _)) = self.closing.pop_front_if(|entry| self.spool.has_passed(entry.2))
        {
            if ports.open.get(&port).is_some_and(|open| open.release == Some(release)) {
                ports.open.remove(&port);
            }
        }
        self.counters.media_ports.set(ports.open.len() as u64);
        Ok(())
    }
}
