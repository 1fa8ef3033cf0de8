//! Binding the SIP listeners: one socket for each worker on every address.

use std::net::SocketAddr;
use std::time::{Duration, Instant};
use std::{io, thread};

use socket2::{Domain, Socket, Type};

use super::settings::{Settings, StartError};
use super::sys::SocketExt;
use crate::base::{Listener, Transport};

/// A free UDP port may be taken for TCP, and then another is tried.
const ATTEMPTS: usize = 16;
const RELEASE_POLL: Duration = Duration::from_millis(10);
const ACCEPT_BACKLOG: i32 = 4096;

/// Resolves port 0 in `settings`, and returns each worker's sockets in the order of the listeners.
pub fn bind_all(settings: &mut Settings) -> Result<Vec<Vec<Socket>>, StartError> {
    let (wanted, began, mut attempts) = (settings.listeners.clone(), Instant::now(), 1);
    loop {
        match try_bind_all(settings) {
            Err(StartError::Listen { listener, .. })
                if !wanted.contains(&listener) && attempts < ATTEMPTS =>
            {
                attempts += 1;
            }
            Err(StartError::Listen { cause, .. })
                if cause.kind() == io::ErrorKind::AddrInUse
                    && began.elapsed() < settings.limits.bind_timeout =>
            {
                thread::sleep(RELEASE_POLL);
            }
            result => return result,
        }
        settings.listeners.clone_from(&wanted);
    }
}

fn try_bind_all(settings: &mut Settings) -> Result<Vec<Vec<Socket>>, StartError> {
    let mut workers: Vec<Vec<Socket>> = settings.cpus.iter().map(|_| Vec::new()).collect();
    let mut unpaired: Vec<Listener> = Vec::new();
    for listener in &mut settings.listeners {
        let mut picks_port = listener.address.port() == 0;
        // A request too large for UDP goes to the same port over TCP (RFC 3261 18.2.1).
        if picks_port && let Some(twin) = unpaired.iter().position(|other| are_twins(other, listener)) {
            listener.address.set_port(unpaired.swap_remove(twin).address.port());
            picks_port = false;
        }
        for (index, sockets) in workers.iter_mut().enumerate() {
            let socket = bind(listener, index == 0, settings.tuning.socket_buffer_bytes);
            sockets.push(socket.map_err(|cause| StartError::Listen { listener: *listener, cause })?);
        }
        if listener.advertised.port() == 0 {
            listener.advertised.set_port(listener.address.port());
        }
        if picks_port {
            unpaired.push(*listener);
        }
    }
    Ok(workers)
}

fn are_twins(a: &Listener, b: &Listener) -> bool {
    use Transport::{Tcp, Udp};
    a.address.ip() == b.address.ip() && matches!((a.transport, b.transport), (Udp, Tcp) | (Tcp, Udp))
}

/// The `first` socket takes the port for itself alone and only then opens it to its siblings. So of
/// two servers that start together the kernel refuses one, where `SO_REUSEPORT` would admit both.
fn bind(listener: &mut Listener, first: bool, buffer_bytes: usize) -> io::Result<Socket> {
    let is_stream = listener.transport.is_reliable();
    let socket = open(listener.address, if is_stream { Type::STREAM } else { Type::DGRAM })?;
    if is_stream {
        socket.set_reuse_address(true)?;
    } else {
        prepare_udp(&socket, listener.address, buffer_bytes)?;
    }
    socket.set_reuse_port(!first)?;
    socket.bind(&listener.address.into())?;
    if is_stream {
        socket.listen(ACCEPT_BACKLOG)?;
    }
    socket.set_reuse_port(true)?;
    listener.address = socket.local_addr()?.as_socket().unwrap_or(listener.address);
    Ok(socket)
}

/// A non-blocking socket for one address family only, so that `0.0.0.0` and `[::]` can share a port.
pub fn open(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), kind.nonblocking(), None)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    Ok(socket)
}

fn prepare_udp(socket: &Socket, address: SocketAddr, buffer_bytes: usize) -> io::Result<()> {
    let (level, errors, local_address) = match address {
        SocketAddr::V4(_) => (libc::SOL_IP, libc::IP_RECVERR, libc::IP_PKTINFO),
        SocketAddr::V6(_) => (libc::SOL_IPV6, libc::IPV6_RECVERR, libc::IPV6_RECVPKTINFO),
    };
    socket.set_buffers(buffer_bytes)?;
    socket.set_option(libc::SOL_SOCKET, libc::SO_TIMESTAMPNS, 1)?;
    socket.set_option(level, errors, 1)?;
    socket.set_option(level, local_address, address.ip().is_unspecified().into())
}
