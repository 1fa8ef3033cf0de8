//! One media plane with a clock, a port driver and a mailbox for each remote address.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

pub use mcpttd::internals::base::{CoreId, Instant, MediaPorts, Random, UserId};
use mcpttd::internals::directory::Directory;
pub use mcpttd::internals::floor::{CallField, FloorField, Kind, Packet, PacketWriter, Packets};
pub use mcpttd::internals::media::*;
pub use mcpttd::wire::sdp::Sdp;

pub const LOCALHOST: IpAddr = IpAddr::V4(std::net::Ipv4Addr::LOCALHOST);
pub const QUEUEING: &str = "mc_queueing;mc_priority=9";
pub const NOTHING: [&str; 0] = [];

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// The settings that a configuration with these extra sections gives.
pub fn directory(extra: &str) -> Directory {
    let server = "[server]\ndomain = \"mcptt.example\"\nlisten = [\"udp:127.0.0.1:5060\"]\n";
    Directory::from_toml(&format!("{server}{extra}")).unwrap()
}

/// A description with speech on `port` and floor control two ports up.
pub fn sdp(port: u16, floor_parameters: &str) -> String {
    let floor = port + 2;
    format!("{}m=application {floor} udp MCPTT\r\na=fmtp:MCPTT {floor_parameters}\r\n", speech_only(port))
}

pub fn speech_only(port: u16) -> String {
    format!(
        "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
         m=audio {port} RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n"
    )
}

pub fn with_fmtp(sdp: &str, parameters: &str) -> String {
    sdp.replace("AMR-WB/16000\r\n", &format!("AMR-WB/16000\r\na=fmtp:97 {parameters}\r\n"))
}

/// Lends a description to the plane as if it had been signalled from localhost.
pub fn signalled<T>(text: impl AsRef<[u8]>, act: impl FnOnce(Remote<'_>) -> T) -> T {
    act(Remote { sdp: &Sdp::parse(text.as_ref()).unwrap(), source: LOCALHOST })
}

pub fn text(sdp: Vec<u8>) -> String {
    String::from_utf8(sdp).unwrap()
}

pub fn speech_address(sdp: impl AsRef<[u8]>) -> SocketAddr {
    let sdp = Sdp::parse(sdp.as_ref()).unwrap();
    let audio = sdp.media().iter().find(|media| media.kind() == b"audio").unwrap();
    SocketAddr::new(audio.address().unwrap(), audio.port())
}

pub fn rtp(payload_type: u8, sequence: u16, payload: &[u8]) -> Vec<u8> {
    [&[0x80, payload_type][..], &sequence.to_be_bytes(), &[0, 0, 0, 0, 0xa1, 0xb2, 0xc3, 0xd4], payload]
        .concat()
}

pub fn message(kind: Kind, fields: impl FnOnce(&mut PacketWriter<'_>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    fields(&mut PacketWriter::new(&mut bytes, kind, 0x1111_1111));
    bytes
}

pub fn packet(bytes: &[u8]) -> Packet<'_> {
    Packets::parse(bytes).unwrap().next().unwrap()
}

/// A floor packet in a few words, such as `Deny 1` or `Taken alice`.
pub fn summary(bytes: &[u8]) -> String {
    let packet = packet(bytes);
    match packet.kind {
        Kind::Taken => {
            let party = str::from_utf8(packet.field(FloorField::GrantedParty).unwrap()).unwrap();
            format!("Taken {}", &party["sip:".len()..party.find('@').unwrap()])
        }
        Kind::Deny | Kind::Revoke => {
            format!("{:?} {}", packet.kind, packet.number(FloorField::RejectCause).unwrap())
        }
        Kind::QueuePositionInfo => format!("Queued {}", packet.field(FloorField::QueueInfo).unwrap()[0]),
        kind => format!("{kind:?}"),
    }
}

pub fn user(name: &str) -> Participant {
    Participant { priority: 9, ..Participant::new(UserId::new(&format!("sip:{name}@mcptt.example"))) }
}

/// A remote party's speech address, and the port of ours that it was given.
#[derive(Clone, Copy, Debug)]
pub struct Party {
    pub at: SocketAddr,
    pub server_port: u16,
}

impl Party {
    pub fn new(theirs: impl AsRef<[u8]>, ours: impl AsRef<[u8]>) -> Party {
        Party { at: speech_address(theirs), server_port: speech_address(ours).port() }
    }

    pub fn floor(self) -> Party {
        Party { at: SocketAddr::new(self.at.ip(), self.at.port() + 2), server_port: self.server_port + 2 }
    }

    /// The same leg, seen from another address.
    pub fn from(self, address: &str) -> Party {
        Party { at: address.parse().unwrap(), ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Client {
    pub leg: LegId,
    pub party: Party,
}

impl From<Client> for Party {
    fn from(client: Client) -> Party {
        client.party
    }
}

#[derive(Default)]
pub struct Sockets {
    pub bound: HashSet<u16>,
    pub binds: usize,
    /// Held by another process.
    pub taken: HashSet<u16>,
}

struct Driver(Rc<RefCell<Sockets>>);

impl MediaPorts for Driver {
    fn bind(&mut self, port: u16) -> bool {
        let mut sockets = self.0.borrow_mut();
        sockets.binds += 1;
        !sockets.taken.contains(&port) && sockets.bound.insert(port)
    }

    fn release(&mut self, port: u16) {
        assert!(self.0.borrow_mut().bound.remove(&port), "port {port} was not bound");
    }
}

pub struct Rig {
    pub plane: MediaPlane,
    pub now: Instant,
    pub counters: Arc<MediaCounters>,
    pub sockets: Rc<RefCell<Sockets>>,
    /// Per remote address: our port and the datagram.
    pub mail: HashMap<SocketAddr, Vec<(u16, Vec<u8>)>>,
    next_port: u16,
}

impl Rig {
    pub fn new() -> Rig {
        Rig::configured("")
    }

    pub fn configured(extra: &str) -> Rig {
        let directory = directory(extra);
        Rig::on_core(&directory, Arc::new(PortMap::new(&directory.settings.media, 1)), 0, 20_000)
    }

    pub fn on_core(directory: &Directory, ports: Arc<PortMap>, core: u16, file_budget: usize) -> Rig {
        let (counters, sockets) = (Arc::<MediaCounters>::default(), Rc::<RefCell<Sockets>>::default());
        let plane = MediaPlane::new(MediaSetup {
            core: CoreId(core),
            ports,
            floor: directory.settings.floor,
            file_budget,
            driver: Box::new(Driver(sockets.clone())),
            random: Random::from_number(core.into()),
            counters: counters.clone(),
        });
        Rig { plane, now: Instant::ORIGIN, counters, sockets, mail: HashMap::new(), next_port: 4000 }
    }

    /// Polls, and sorts what was sent into the mailboxes.
    pub fn settle(&mut self) -> Option<Instant> {
        let deadline = self.plane.poll(self.now);
        let outbox = self.plane.outbox();
        for transmit in &outbox.transmits {
            let datagram = (transmit.port, outbox.bytes[transmit.range.clone()].to_vec());
            self.mail.entry(transmit.to).or_default().push(datagram);
        }
        outbox.clear();
        deadline
    }

    pub fn wait(&mut self, milliseconds: u64) {
        let end = self.now + ms(milliseconds);
        while let Some(deadline) = self.settle().filter(|deadline| *deadline <= end) {
            self.now = self.now.max(deadline);
        }
        self.now = end;
        self.settle();
    }

    pub fn forget(&mut self) {
        self.settle();
        self.mail.clear();
    }

    pub fn events(&mut self) -> Vec<MediaEvent> {
        std::iter::from_fn(|| self.plane.next_event()).collect()
    }

    pub fn send(&mut self, from: impl Into<Party>, bytes: &[u8]) {
        let from = from.into();
        self.plane.receive(self.now, from.server_port, from.at, bytes);
    }

    pub fn say(&mut self, from: impl Into<Party>, kind: Kind) {
        self.send(from.into().floor(), &message(kind, |_| {}));
    }

    pub fn request(&mut self, from: Client, priority: u8) {
        self.send(
            from.party.floor(),
            &message(Kind::Request, |m| _ = m.field(FloorField::Priority, &[priority, 0])),
        );
    }

    pub fn talk(&mut self, from: impl Into<Party>) {
        self.send(from, &rtp(97, 1, b"speech"));
    }

    /// Talks once a second.
    pub fn talk_for(&mut self, from: Client, seconds: u64) {
        for _ in 0..seconds {
            self.talk(from);
            self.wait(1000);
        }
    }

    /// Takes what has been sent to a party from its port of ours.
    pub fn received(&mut self, party: impl Into<Party>) -> Vec<Vec<u8>> {
        let party = party.into();
        self.settle();
        let mail = self.mail.entry(party.at).or_default();
        mail.extract_if(.., |(port, _)| *port == party.server_port).map(|(_, bytes)| bytes).collect()
    }

    /// Takes a party's floor messages, in words.
    pub fn told(&mut self, party: impl Into<Party>) -> Vec<String> {
        self.received(party.into().floor()).iter().map(|bytes| summary(bytes)).collect()
    }

    /// Takes a party's only floor message.
    pub fn told_once(&mut self, party: impl Into<Party>) -> Vec<u8> {
        let [bytes] = self.received(party.into().floor()).try_into().unwrap();
        bytes
    }

    pub fn free_port(&mut self) -> u16 {
        self.next_port += 4;
        self.next_port
    }

    /// Adds a participant by its offer, without connecting it.
    pub fn add(
        &mut self,
        session: SessionId,
        who: Participant,
        offer: &str,
    ) -> Result<(Client, String), MediaError> {
        let (leg, answer) = signalled(offer, |offer| self.plane.add_participant(session, who, Some(offer)))?;
        Ok((Client { leg, party: Party::new(offer, &answer) }, text(answer)))
    }

    pub fn join_with(&mut self, session: SessionId, who: Participant, offer: &str) -> Client {
        let (client, _) = self.add(session, who, offer).unwrap();
        self.plane.connect(client.leg);
        client
    }

    pub fn join(&mut self, session: SessionId, who: Participant, floor_parameters: &str) -> Client {
        let offer = sdp(self.free_port(), floor_parameters);
        self.join_with(session, who, &offer)
    }

    /// An idle group call of alice, bob and carol.
    pub fn group(&mut self, floor_parameters: &str) -> (SessionId, [Client; 3]) {
        let session = self.plane.open_session(SessionKind::Group, 7);
        let clients = ["alice", "bob", "carol"].map(|name| self.join(session, user(name), floor_parameters));
        self.forget();
        (session, clients)
    }

    /// The same, with the floor granted to alice.
    pub fn busy_group(&mut self, floor_parameters: &str) -> (SessionId, [Client; 3]) {
        let (session, clients) = self.group(floor_parameters);
        self.say(clients[0], Kind::Request);
        self.forget();
        (session, clients)
    }

    pub fn talker(&self, session: SessionId) -> Option<LegId> {
        self.plane.talker(session).map(|(leg, _)| leg)
    }

    #[track_caller]
    pub fn assert_nothing_left(&mut self) {
        self.wait(1000);
        assert_eq!(self.plane.tables(), MediaTables::default());
        assert_eq!((self.sockets.borrow().bound.len(), self.counters.ports_in_use.get()), (0, 0));
    }
}
