//! The two I/O paths. Each supplies only a way to wait, to receive SIP datagrams, to send on many
//! sockets at once and to move a stream's bytes. Everything else is common to both.

mod buffer_ring;
mod epoll;
mod uring;

use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;

pub use epoll::Epoll;
pub use uring::Uring;

use super::WorkerCounters;
use super::streams::Stream;
use super::sys::{Datagram, Packets, Source};
use super::udp::{SipSocket, SipSockets};

/// The most datagrams that one SIP socket adds to a batch.
const SIP_BATCH: usize = 64;
/// Holds any UDP payload.
const SIP_DATAGRAM_BYTES: usize = 1 << 16;

pub trait Driver {
    type Stream: Stream;

    /// Finds out what input there is. With `block`, first sleeps until there is some, or a signal.
    /// The media ports and stream listeners that are ready go into `ready`.
    fn wait(&mut self, block: bool, sockets: &SipSockets, ready: &mut Vec<Source>) -> io::Result<()>;

    /// Delivers the SIP datagrams that the last [`Driver::wait`] found.
    fn receive(
        &mut self,
        sockets: &SipSockets,
        counters: &WorkerCounters,
        deliver: impl FnMut(&SipSocket, Datagram<'_>),
    ) -> io::Result<()>;

    /// Sends each packet, in order, or drops it. Returns how many went.
    fn send(&mut self, packets: &mut Packets<'_>) -> io::Result<usize>;

    /// What tokio is to watch while the worker sleeps there and not in [`Driver::wait`].
    fn proxy(&self) -> Rc<dyn AsFd>;

    /// Has new input make [`Driver::proxy`] readable, until the next [`Driver::wait`]. False if
    /// there is input already.
    fn arm_proxy(&mut self) -> io::Result<bool>;

    /// Lets the stream tasks do what they can without waiting.
    async fn run_streams() -> io::Result<()>;
}

/// Sends the run of packets on one socket that starts at `first`, passing over any that fail.
/// Returns how many went.
fn send_run(packets: &mut Packets<'_>, first: usize) -> usize {
    let (end, mut next, mut sent) = (first + packets.run_length(first), first, 0);
    while next < end {
        let went = packets.send_run(next).unwrap_or(0);
        sent += went;
        next += went.max(1);
    }
    sent
}
