//! Starts a runtime of probes, and plays their peers.

use std::io::Read;
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use mcpttd::internals::base::{CoreId, Flow, Lane, Listener, ListenerId, Transport};
use mcpttd::internals::runtime::*;

use crate::probe::{Job, Probe, Seen};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);
pub const FIRST: CoreId = CoreId(0);
pub const SECOND: CoreId = CoreId(1);

pub fn listener(transport: Transport, address: &str) -> Listener {
    let address = address.parse().unwrap();
    Listener { transport, address, advertised: address }
}

/// UDP and TCP on one free port of the IPv4 loopback address.
pub fn settings(io: IoPath, workers: usize) -> Settings {
    let listeners = [Transport::Udp, Transport::Tcp].map(|transport| listener(transport, "127.0.0.1:0"));
    let cpus = allowed_cpus().unwrap().into_iter().cycle().take(workers).collect();
    let mut settings = Settings { io: Some(io), ..Settings::new(listeners.into(), cpus) };
    (settings.limits.stall_timeout, settings.limits.bind_timeout) = (PATIENCE, Duration::ZERO);
    settings
}

pub fn has_uring() -> bool {
    match Rig::try_start(settings(IoPath::Uring, 1)) {
        Err(error @ StartError::Uring(_)) => {
            eprintln!("skipped: {error}");
            false
        }
        _ => true,
    }
}

pub fn has_ipv6() -> bool {
    UdpSocket::bind("[::1]:0").inspect_err(|error| eprintln!("skipped: no IPv6 loopback: {error}")).is_ok()
}

pub struct Rig {
    pub running: Running<Job>,
    pub handle: Handle<Job>,
    /// Of the first listener.
    pub address: SocketAddr,
    seen: Receiver<(CoreId, Seen)>,
}

impl Rig {
    pub fn start(settings: Settings) -> Rig {
        Rig::try_start(settings).unwrap()
    }

    pub fn try_start(settings: Settings) -> Result<Rig, StartError> {
        let (sender, seen) = mpsc::channel();
        let running =
            Runtime::bind(settings)?.start(move |core, ports| Probe::new(core, ports, sender.clone()))?;
        let handle = running.handle().clone();
        Ok(Rig { address: handle.listeners()[0].address, running, handle, seen })
    }

    /// Runs `job` on a core, and returns its result.
    pub fn on<T: Send + 'static>(
        &self,
        core: CoreId,
        job: impl FnOnce(&mut Probe) -> T + Send + 'static,
    ) -> T {
        let (sender, result) = mpsc::channel();
        self.handle.post(core, Lane::Ordinary, Box::new(move |probe| drop(sender.send(job(probe))))).unwrap();
        result.recv_timeout(PATIENCE).unwrap()
    }

    /// Holds a core inside its engine until the result is dropped.
    pub fn hold(&self, core: CoreId) -> Sender<()> {
        let ((entered, has_entered), (guard, released)) = (mpsc::channel(), mpsc::channel());
        let job = move |_: &mut Probe| {
            entered.send(()).unwrap();
            let _ = released.recv();
        };
        self.handle.post(core, Lane::Ordinary, Box::new(job)).unwrap();
        has_entered.recv_timeout(PATIENCE).unwrap();
        guard
    }

    pub fn next_on_core(&self) -> (CoreId, Seen) {
        self.seen.recv_timeout(PATIENCE).expect("the engine should have had more input")
    }

    pub fn next(&self) -> Seen {
        self.next_on_core().1
    }

    /// The next input, which must be a SIP message.
    pub fn next_sip(&self) -> (Flow, Vec<u8>) {
        match self.next() {
            Seen::Sip(flow, bytes) => (flow, bytes),
            other => panic!("expected SIP, not {other:?}"),
        }
    }

    /// A figure summed over the workers.
    pub fn total(&self, figure: impl Fn(&WorkerCounters) -> u64) -> u64 {
        self.handle.cores().map(|core| figure(self.handle.counters(core))).sum()
    }

    #[track_caller]
    pub fn await_total(&self, expected: u64, figure: impl Fn(&WorkerCounters) -> u64) {
        wait_until(|| self.total(&figure) >= expected);
        assert_eq!(self.total(figure), expected);
    }

    pub fn connect(&self) -> TcpStream {
        patient(TcpStream::connect(self.address).unwrap())
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "waited in vain");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn flow(transport: Transport, peer: SocketAddr) -> Flow {
    Flow { transport, listener: ListenerId(0), peer, connection: None }
}

pub fn udp_peer(address: &str) -> (UdpSocket, SocketAddr) {
    let socket = UdpSocket::bind(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

pub fn receive(socket: &UdpSocket) -> (Vec<u8>, SocketAddr) {
    let mut buffer = vec![0; 1 << 16];
    let (length, from) = socket.recv_from(&mut buffer).unwrap();
    (buffer[..length].to_vec(), from)
}

pub fn patient(stream: TcpStream) -> TcpStream {
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
}

pub fn message(body: &str) -> Vec<u8> {
    format!("MESSAGE sip:a@127.0.0.1 SIP/2.0\r\nContent-Length: {}\r\n\r\n{body}", body.len()).into_bytes()
}

#[track_caller]
pub fn expect_bytes(stream: &mut impl Read, expected: &[u8]) {
    let mut bytes = vec![0; expected.len()];
    stream.read_exact(&mut bytes).unwrap();
    assert_eq!(String::from_utf8_lossy(&bytes), String::from_utf8_lossy(expected));
}

#[track_caller]
pub fn expect_end(stream: &mut impl Read) {
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);
}
