//! A user agent that a test plays: sending, and waiting for what it should hear.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use mcpttd::internals::base::Transport;

use super::automatic::Automaton;
use super::media::{FIRST_MEDIA_PORT, MediaPacket};
use super::network::Party;
use super::world::{Shared, World};
use super::{Message, Pattern, ms, secs};

#[derive(Clone)]
pub struct Peer {
    pub(super) world: Shared,
    pub(super) index: usize,
}

type Spelling = Box<dyn FnMut(&Message) -> Vec<u8>>;

pub(super) struct Agent {
    pub name: String,
    pub identity: String,
    pub address: SocketAddr,
    pub speech: SocketAddr,
    /// Where requests outside a dialog go, and how.
    pub server: SocketAddr,
    pub transport: Transport,
    accepts_streams: bool,
    closed: bool,
    vanished: bool,
    numbers: u32,
    spelling: Option<Spelling>,
    heard: Vec<Rc<Message>>,
    /// Heard and not yet taken by an expectation.
    inbox: Vec<Rc<Message>>,
    /// By Call-ID: all that was sent (true) and heard (false), in order.
    pub history: HashMap<String, Vec<(bool, Rc<Message>)>>,
    pub media: Vec<MediaPacket>,
    pub automaton: Option<Automaton>,
}

impl Agent {
    pub fn listens(&self, transport: Transport, address: SocketAddr) -> bool {
        self.address == address && !self.closed && (transport == Transport::Udp || self.accepts_streams)
    }

    pub fn takes_media(&self, address: SocketAddr) -> bool {
        address.ip() == self.speech.ip() && address.port().wrapping_sub(self.speech.port()) < 4
    }

    pub fn next_number(&mut self) -> u32 {
        self.numbers += 1;
        self.numbers
    }

    fn remember(&mut self, sent: bool, message: &Rc<Message>) {
        self.history.entry(message.call_id().into()).or_default().push((sent, message.clone()));
    }
}

impl World {
    pub(super) fn hear(
        &mut self,
        index: usize,
        transport: Transport,
        source: SocketAddr,
        connection: Option<usize>,
        bytes: &[u8],
    ) {
        if self.agents[index].vanished {
            return;
        }
        let Some(message) = Message::parse(bytes) else {
            panic!("{} cannot parse:\n{}", self.agents[index].name, String::from_utf8_lossy(bytes));
        };
        let (at, destination) = (self.now, self.agents[index].address);
        let message = Rc::new(Message { at, source, destination, transport, connection, ..message });
        if self.absorb(index, &message) {
            return;
        }
        let agent = &mut self.agents[index];
        agent.remember(false, &message);
        agent.heard.push(message.clone());
        agent.inbox.push(message.clone());
        self.react(index, &message);
    }

    /// Sends a finished message for the first time.
    pub(super) fn issue(&mut self, index: usize, message: Message) -> Message {
        let message = Message { at: self.now, source: self.agents[index].address, ..message };
        let kept = Rc::new(message.clone());
        self.agents[index].remember(true, &kept);
        self.transmit(index, &kept);
        self.keep_sending(index, kept);
        message
    }

    pub(super) fn transmit(&mut self, index: usize, message: &Message) {
        let bytes =
            self.agents[index].spelling.as_mut().map_or_else(|| message.to_bytes(), |spell| spell(message));
        self.transmit_bytes(index, (message.transport, message.destination), message.connection, &bytes);
    }

    fn transmit_bytes(
        &mut self,
        index: usize,
        to: (Transport, SocketAddr),
        connection: Option<usize>,
        bytes: &[u8],
    ) {
        let (sender, from) = (Party::Agent(index), self.agents[index].address);
        match to {
            _ if self.agents[index].closed || self.agents[index].vanished => {}
            (Transport::Udp, to) => self.send_datagram(sender, from, to, bytes.into()),
            _ => _ = self.send_on_stream((sender, from), to, connection, bytes.into()),
        }
    }
}

/// Setting up.
impl Peer {
    pub(super) fn new(
        shared: &Shared,
        name: &str,
        identity: String,
        address: SocketAddr,
        server: SocketAddr,
    ) -> Peer {
        let agents = &mut shared.borrow_mut().agents;
        assert!(agents.iter().all(|other| other.closed || other.address != address), "{address} is taken");
        let index = agents.len();
        agents.push(Agent {
            name: name.into(),
            identity,
            address,
            speech: SocketAddr::new(address.ip(), FIRST_MEDIA_PORT + 4 * index as u16),
            server,
            transport: Transport::Udp,
            accepts_streams: false,
            closed: false,
            vanished: false,
            numbers: 0,
            spelling: None,
            heard: Vec::new(),
            inbox: Vec::new(),
            history: HashMap::new(),
            media: Vec::new(),
            automaton: None,
        });
        Peer { world: shared.clone(), index }
    }

    pub(super) fn agent<R>(&self, act: impl FnOnce(&mut Agent) -> R) -> R {
        act(&mut self.world.borrow_mut().agents[self.index])
    }

    pub fn address(&self) -> SocketAddr {
        self.agent(|agent| agent.address)
    }

    /// Its public user identity.
    pub fn identity(&self) -> String {
        self.agent(|agent| agent.identity.clone())
    }

    /// Sends its requests over TCP, and accepts connections.
    pub fn over_tcp(self) -> Peer {
        self.agent(|agent| agent.transport = Transport::Tcp);
        self.accept_tcp(true);
        self
    }

    /// At first a peer refuses connections.
    pub fn accept_tcp(&self, accept: bool) {
        self.agent(|agent| agent.accepts_streams = accept);
    }

    pub fn reset_connections(&self) {
        self.world.borrow_mut().reset_connections(Party::Agent(self.index));
    }

    /// Gives up its port: datagrams draw ICMP errors, and connections are refused.
    pub fn close(&self) {
        self.agent(|agent| agent.closed = true);
        self.reset_connections();
    }

    /// Goes out of range: it hears and says no more SIP, and nothing tells the server so.
    pub fn vanish(&self) {
        self.agent(|agent| agent.vanished = true);
    }

    /// The next `count` sends of a server to this peer's host fail in the kernel.
    pub fn fail_sends(&self, count: usize) {
        let host = self.address().ip();
        self.world.borrow_mut().network.failing_sends.insert(host, count);
    }

    /// From now on `spell` turns each message into bytes.
    pub fn spell_with(&self, spell: impl FnMut(&Message) -> Vec<u8> + 'static) {
        self.agent(|agent| agent.spelling = Some(Box::new(spell)));
    }
}

/// Sending. Each returns the message as it went.
impl Peer {
    /// Any bytes at all, to the server.
    pub fn send_bytes(&self, bytes: impl AsRef<[u8]>) {
        let to = self.agent(|agent| (agent.transport, agent.server));
        self.world.borrow_mut().transmit_bytes(self.index, to, None, bytes.as_ref());
    }

    /// A request outside any dialog, or a response from [`Peer::response`].
    pub fn send(&self, message: Message) -> Message {
        let message = if message.is_request() { self.complete(message) } else { message };
        self.world.borrow_mut().issue(self.index, message)
    }

    /// A retransmission.
    pub fn resend(&self, sent: &Message) {
        self.world.borrow_mut().transmit(self.index, sent);
    }

    /// A request in the dialog that `known`, sent or heard, belongs to.
    pub fn send_in(&self, known: &Message, request: Message) -> Message {
        self.send(self.agent(|agent| agent.within(known, request)))
    }

    pub fn respond(&self, request: &Message, status: u16) -> Message {
        self.send(self.response(request, status))
    }

    /// Sends [`Peer::acceptance`].
    pub fn accept(&self, request: &Message) -> Message {
        self.send(self.acceptance(request))
    }

    /// Acknowledges any final response to an INVITE.
    pub fn ack(&self, response: &Message) -> Message {
        self.send(self.agent(|agent| agent.ack(response)))
    }

    pub fn prack(&self, provisional: &Message) -> Message {
        self.send(self.agent(|agent| agent.prack(provisional)))
    }

    pub fn cancel(&self, invite: &Message) -> Message {
        self.send(super::dialog::in_transaction("CANCEL", invite, invite))
    }

    /// Sends a request and returns its final response, which is acknowledged if it needs to be.
    #[track_caller]
    pub fn ask(&self, request: Message) -> Message {
        self.conclude(&self.send(request))
    }

    #[track_caller]
    pub fn ask_in(&self, known: &Message, request: Message) -> Message {
        self.conclude(&self.send_in(known, request))
    }

    /// [`Peer::ask`], and the answer must be 200.
    #[track_caller]
    pub fn call(&self, invite: Message) -> Message {
        let response = self.ask(invite);
        assert_eq!(response.status, 200, "{response:?}");
        response
    }

    /// Sends BYE, and the answer must be 200.
    #[track_caller]
    pub fn hang_up(&self, known: &Message) {
        assert_eq!(self.ask_in(known, Message::new("BYE")).status, 200, "the answer to BYE");
    }
}

/// Hearing.
impl Peer {
    /// Takes the oldest matching message from the inbox, and leaves the others there. On a network
    /// that drops nothing it must come before any timer could have caused it.
    #[track_caller]
    pub fn expect(&self, pattern: impl Pattern) -> Message {
        self.expect_within(self.patience(), pattern)
    }

    #[track_caller]
    pub fn expect_within(&self, patience: Duration, pattern: impl Pattern) -> Message {
        let wanted = pattern.describe();
        let Some(message) = self.wait_for(patience, pattern) else {
            panic!("{} heard no {wanted} within {patience:?}", self.agent(|agent| agent.name.clone()));
        };
        message
    }

    pub fn wait_for(&self, patience: Duration, pattern: impl Pattern) -> Option<Message> {
        let mut found = None;
        self.world.borrow_mut().run(patience, |world| {
            let inbox = &mut world.agents[self.index].inbox;
            found = inbox.iter().position(|message| pattern.matches(message)).map(|at| inbox.remove(at));
            found.is_some()
        });
        found.map(Rc::unwrap_or_clone)
    }

    fn patience(&self) -> Duration {
        let network = &self.world.borrow().network;
        let loses = network.conditions.loss_percent > 0 || !network.drop_rules.is_empty();
        if loses { secs(70) } else { ms(100) + 12 * (network.conditions.delay + network.conditions.jitter) }
    }

    #[track_caller]
    pub fn final_response(&self, request: &Message) -> Message {
        self.expect(|message: &Message| message.status >= 200 && message.answers(request))
    }

    /// [`Peer::final_response`], acknowledged if it needs to be.
    #[track_caller]
    pub fn conclude(&self, request: &Message) -> Message {
        let response = self.final_response(request);
        if request.method == "INVITE" && self.agent(|agent| agent.automaton.is_none()) {
            self.ack(&response);
        }
        response
    }

    /// Empties the inbox of all that has come by now.
    pub fn take_all(&self) -> Vec<Message> {
        self.world.borrow_mut().settle();
        self.agent(|agent| agent.inbox.drain(..).map(Rc::unwrap_or_clone).collect())
    }

    /// The inbox holds no such message, and none comes at once.
    #[track_caller]
    pub fn expect_no(&self, pattern: impl Pattern) {
        let unwanted = self.wait_for(self.patience(), pattern);
        assert!(unwanted.is_none(), "{} heard {unwanted:?}", self.agent(|agent| agent.name.clone()));
    }

    /// Apart from 100 (Trying).
    #[track_caller]
    pub fn expect_nothing(&self) {
        self.expect_no(|message: &Message| message.status != 100);
    }

    /// Every matching message that has come by now, taken from the inbox or not.
    pub fn heard(&self, pattern: impl Pattern) -> Vec<Message> {
        self.world.borrow_mut().settle();
        self.agent(|agent| {
            agent.heard.iter().filter(|m| pattern.matches(m)).map(|m| Message::clone(m)).collect()
        })
    }
}
