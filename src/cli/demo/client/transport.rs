//! A client's SIP sockets: UDP and TCP on one port, none of which blocks a read.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream, UdpSocket};

use socket2::{Domain, Socket, Type};

use crate::wire::sip::{Frame, MAX_MESSAGE_BYTES, frame};

/// The far end of a datagram or of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Udp(SocketAddr),
    Tcp(SocketAddr),
}

pub(super) struct Sockets {
    pub address: SocketAddr,
    udp: UdpSocket,
    listener: TcpListener,
    connections: Vec<Connection>,
}

struct Connection {
    stream: TcpStream,
    peer: SocketAddr,
    unread: Vec<u8>,
    open: bool,
}

impl Sockets {
    pub fn bind(ip: IpAddr) -> io::Result<Sockets> {
        // A port that is free for TCP may be taken for UDP.
        let attempt = || {
            let listener = TcpListener::bind((ip, 0))?;
            let address = listener.local_addr()?;
            let udp = UdpSocket::bind(address)?;
            listener.set_nonblocking(true)?;
            udp.set_nonblocking(true)?;
            Ok(Sockets { address, udp, listener, connections: Vec::new() })
        };
        (0..16).find_map(|_| attempt().ok()).map_or_else(attempt, Ok)
    }

    pub fn send(&mut self, flow: Flow, bytes: &[u8]) -> io::Result<()> {
        let peer = match flow {
            Flow::Udp(peer) => return self.udp.send_to(bytes, peer).map(drop),
            Flow::Tcp(peer) => peer,
        };
        let known = self.connections.iter().position(|connection| connection.open && connection.peer == peer);
        let index = known.map_or_else(|| self.dial(peer), Ok)?;
        let stream = &mut self.connections[index].stream;
        stream.set_nonblocking(false)?;
        stream.write_all(bytes)?;
        stream.set_nonblocking(true)
    }

    fn dial(&mut self, peer: SocketAddr) -> io::Result<usize> {
        let socket = Socket::new(Domain::for_address(peer), Type::STREAM, None)?;
        socket.bind(&SocketAddr::new(self.address.ip(), 0).into())?;
        socket.connect(&peer.into())?;
        self.adopt(socket.into(), peer)?;
        Ok(self.connections.len() - 1)
    }

    fn adopt(&mut self, stream: TcpStream, peer: SocketAddr) -> io::Result<()> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        self.connections.push(Connection { stream, peer, unread: Vec::new(), open: true });
        Ok(())
    }

    /// The next message, if a whole one has arrived.
    pub fn receive(&mut self) -> io::Result<Option<(Vec<u8>, Flow)>> {
        while let Some((stream, peer)) = ready(self.listener.accept())? {
            self.adopt(stream, peer)?;
        }
        let mut buffer = [0; MAX_MESSAGE_BYTES];
        for connection in &mut self.connections {
            if let Some(message) = connection.receive(&mut buffer)? {
                return Ok(Some((message, Flow::Tcp(connection.peer))));
            }
        }
        self.connections.retain(|connection| connection.open);
        let datagram = ready(self.udp.recv_from(&mut buffer))?;
        Ok(datagram.map(|(length, peer)| (buffer[..length].into(), Flow::Udp(peer))))
    }
}

impl Connection {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<Option<Vec<u8>>> {
        loop {
            match frame(&self.unread).map_err(io::Error::other)? {
                Frame::Message { length } => return Ok(Some(self.unread.drain(..length).collect())),
                Frame::KeepAlive { length, .. } => drop(self.unread.drain(..length)),
                Frame::Incomplete => match ready(self.stream.read(buffer)) {
                    Ok(None) => return Ok(None),
                    Ok(Some(length @ 1..)) => self.unread.extend_from_slice(&buffer[..length]),
                    Ok(Some(0)) | Err(_) => {
                        self.open = false;
                        return Ok(None);
                    }
                },
            }
        }
    }
}

/// Nothing, where the operation would have blocked.
pub(super) fn ready<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        result => result.map(Some),
    }
}
