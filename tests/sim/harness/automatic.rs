//! The peer that looks after itself, for runs with loss or with many members.
//!
//! It retransmits and absorbs retransmissions (RFC 3261 clause 17, 13.3.1.4), sends ACK and PRACK,
//! honours CANCEL and answers by its policy. Its inbox gets each message once. It never refreshes a
//! session.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::time::Duration;

use super::world::World;
use super::{Message, Peer, ms};

const T1: Duration = ms(500);
const T2: Duration = ms(4000);
const TIMEOUT: Duration = ms(64 * 500);

/// What an automatic peer does with a new request.
pub enum Answer {
    /// [`Peer::acceptance`].
    Accept,
    /// The acceptance, as this function changes it.
    AcceptWith(Box<dyn FnOnce(Message) -> Message>),
    /// Only this status. After a provisional one, the test sends the final response.
    Status(u16),
    /// Nothing, so that the test can answer or leave it.
    Ignore,
}

pub(super) struct Automaton {
    policy: Box<dyn FnMut(&Message) -> Answer>,
    seen: HashSet<String>,
    /// What to repeat when the message under that key comes again: a response or an ACK.
    replies: HashMap<String, Rc<Message>>,
    /// The requests and final responses to INVITE that are still being retransmitted.
    unconfirmed: HashSet<String>,
}

fn key(message: &Message, status: u16, method: &str) -> String {
    let (from, cseq) = (message.tag("From").unwrap_or_default(), message.cseq());
    format!("{} {from} {cseq} {method} {status}", message.call_id())
}

/// The key of a message's request.
fn request_key(message: &Message) -> String {
    key(message, 0, &message.method)
}

/// The key of whichever final response ends the INVITE that a message belongs with.
fn final_key(message: &Message) -> String {
    key(message, 200, "INVITE")
}

impl Peer {
    /// At first it accepts everything.
    pub fn automatic(self) -> Peer {
        let (seen, replies, unconfirmed) = Default::default();
        let automaton = Automaton { policy: Box::new(|_| Answer::Accept), seen, replies, unconfirmed };
        self.agent(|agent| agent.automaton = Some(automaton));
        self
    }

    /// The policy sees each request but ACK and CANCEL. It must not call into the simulation.
    pub fn answer_with(&self, policy: impl FnMut(&Message) -> Answer + 'static) {
        self.agent(|agent| agent.automaton.as_mut().expect("an automatic peer").policy = Box::new(policy));
    }
}

impl World {
    /// True for a retransmission, which has then been dealt with.
    pub(super) fn absorb(&mut self, index: usize, message: &Message) -> bool {
        let Some(automaton) = &mut self.agents[index].automaton else { return false };
        let of_invite = message.method == "INVITE";
        if message.is("ACK") {
            automaton.unconfirmed.remove(&final_key(message));
        } else if message.status >= 200 || message.status > 0 && of_invite {
            automaton.unconfirmed.remove(&request_key(message));
        }
        let (to, rseq) = (message.tag("To").unwrap_or_default(), message.header("RSeq").unwrap_or_default());
        if automaton.seen.insert(format!("{} {to} {rseq}", key(message, message.status, &message.method))) {
            return false;
        }
        let reply = match message.status {
            0 => automaton.replies.get(&request_key(message)),
            200.. if of_invite => automaton.replies.get(&final_key(message)),
            _ => None,
        };
        if let Some(reply) = reply.cloned() {
            self.transmit(index, &reply);
        }
        true
    }

    pub(super) fn react(&mut self, index: usize, message: &Message) {
        let agent = &mut self.agents[index];
        let Some(automaton) = &mut agent.automaton else { return };
        let reaction = match (message.status, &*message.method) {
            (0, "ACK") => return,
            (0, "CANCEL") => return self.on_cancel(index, message),
            (0, _) => match (automaton.policy)(message) {
                Answer::Accept => agent.acceptance(message),
                Answer::AcceptWith(change) => change(agent.acceptance(message)),
                Answer::Status(status) => agent.response(message, status),
                Answer::Ignore => return,
            },
            (200.., "INVITE") => agent.complete(agent.ack(message)),
            (101..200, "INVITE") if message.header("RSeq").is_some() => agent.complete(agent.prack(message)),
            _ => return,
        };
        self.issue(index, reaction);
    }

    fn on_cancel(&mut self, index: usize, cancel: &Message) {
        let agent = &self.agents[index];
        let history = &agent.history[cancel.call_id()];
        let of_invite = |m: &&Rc<Message>| m.method == "INVITE" && m.branch() == cancel.branch();
        let exchange: Vec<_> = history.iter().map(|(_, message)| message).filter(of_invite).collect();
        let open = exchange.first().filter(|_| exchange.iter().all(|message| message.status < 200));
        let responses = [
            Some(agent.response(cancel, if exchange.is_empty() { 481 } else { 200 })),
            open.map(|invite| agent.response(invite, 487)),
        ];
        responses.into_iter().flatten().for_each(|response| _ = self.issue(index, response));
    }

    /// Starts whatever retransmission a message that has just been sent is due.
    pub(super) fn keep_sending(&mut self, index: usize, message: Rc<Message>) {
        let Some(automaton) = &mut self.agents[index].automaton else { return };
        if message.is("ACK") {
            automaton.replies.insert(final_key(&message), message);
            return;
        }
        if !message.is_request() {
            automaton.replies.insert(request_key(&message), message.clone());
        }
        let key = match (message.status, &*message.method) {
            (200..300, "INVITE") => final_key(&message),
            _ if message.transport.is_reliable() => return,
            (300.., "INVITE") => final_key(&message),
            (0, _) => request_key(&message),
            _ => return,
        };
        automaton.unconfirmed.insert(key.clone());
        self.retransmit_after(T1, index, key, message);
    }

    fn retransmit_after(&mut self, interval: Duration, index: usize, key: String, message: Rc<Message>) {
        self.after(interval, move |world| {
            let agent = &mut world.agents[index];
            if !agent.automaton.as_ref().is_some_and(|automaton| automaton.unconfirmed.contains(&key)) {
                return;
            }
            if world.now < message.at + TIMEOUT {
                world.transmit(index, &message);
                let next = if message.is("INVITE") { 2 * interval } else { T2.min(2 * interval) };
                world.retransmit_after(next, index, key, message);
            } else if message.is_success() {
                let bye = agent.complete(agent.within(&message, Message::new("BYE")));
                world.issue(index, bye);
            }
        });
    }
}
