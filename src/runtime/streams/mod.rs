//! SIP over TCP and TLS. Each connection is a task on the worker's own thread. The worker gives it
//! bytes through a [`link::Link`], and hears from it through [`Event`]s.

mod admission;
mod connection;
mod link;
mod reader;
mod table;
mod tls;

use std::io;
use std::net::SocketAddr;

use bytes::Bytes;
use socket2::Socket;

pub use admission::Admission;
pub use table::Streams;
pub use tls::Tls;

use crate::base::{ConnectionId, CoreId, Flow, Instant, SendToken};

/// A connected socket of either I/O path. Buffers are passed by value, as io_uring needs.
pub trait Stream: Sized + 'static {
    fn adopt(socket: Socket) -> io::Result<Self>;

    /// Reads into an empty buffer's capacity. It comes back empty at the end of the stream.
    async fn read(&self, buffer: Vec<u8>) -> io::Result<Vec<u8>>;

    async fn write_all(&self, bytes: Vec<u8>) -> io::Result<()>;

    fn shut_down(&self) -> io::Result<()>;
}

/// Whom to tell if a message cannot be sent.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    pub core: CoreId,
    pub token: SendToken,
}

pub enum Event {
    Message {
        flow: Flow,
        bytes: Bytes,
        read_at: Instant,
    },
    /// These messages were accepted for a connection that could not deliver them.
    Undelivered(Vec<Receipt>),
    /// No more messages will come. What the engine answers in this batch is still sent, if it can be.
    Ended(ConnectionId, SocketAddr),
}
