//! A user agent that keeps track of its dialogs, so that whatever it is told to do is legal SIP.

use std::cell::RefCell;
use std::collections::HashSet;
use std::net::SocketAddr;
use std::rc::Rc;

use super::Tally;
use crate::group::scene::*;
use crate::preestablished::client::{CONNECT, Session};
use crate::users::Proof;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Group,
    Private,
    Preestablished,
    /// A subscription to its own affiliations.
    Watch,
}

#[derive(Clone)]
pub struct Dialog {
    pub usage: Usage,
    /// The server's INVITE or 2xx.
    pub opening: Message,
    pub speech: Option<SocketAddr>,
    /// RFC 3261 15: a callee may not hang up before the ACK.
    confirmed: bool,
}

impl Dialog {
    fn new(usage: Usage, opening: &Message) -> Dialog {
        let (speech, confirmed) = (opening.speech_address(), opening.is_success());
        Dialog { usage, opening: opening.clone(), speech, confirmed }
    }

    fn invited_by(invite: &Message) -> Dialog {
        let of_group = invite.element("mcptt-calling-group-id").is_some();
        Dialog::new(if of_group { Usage::Group } else { Usage::Private }, invite)
    }

    fn holds(&self, message: &Message) -> bool {
        self.opening.call_id() == message.call_id()
    }
}

/// A request of its own without a final response so far.
struct Pending {
    label: &'static str,
    request: Message,
    opens: Option<Usage>,
    /// RFC 3261 9.1: no CANCEL before a provisional response.
    cancellable: bool,
}

/// What the actor shares with the policy that answers for it.
#[derive(Default)]
struct Line {
    dialogs: Vec<Dialog>,
    ringing: Vec<Message>,
    pending: Vec<Pending>,
    /// The branches of requests that it has turned down unread.
    refused: HashSet<String>,
    rings: bool,
    gone_home: bool,
}

impl Line {
    fn is_inviting_in(&self, message: &Message) -> bool {
        self.pending.iter().any(|own| own.request.is("INVITE") && own.request.call_id() == message.call_id())
    }

    fn answer(&mut self, request: &Message) -> Answer {
        let status = match &*request.method {
            "MESSAGE" | "NOTIFY" => return Answer::Accept,
            "INVITE" if is_invitation(request) => return self.answer_invitation(request),
            "INVITE" if self.is_inviting_in(request) => 491,
            _ if !self.is_inviting_in(request) && !self.dialogs.iter().any(|it| it.holds(request)) => 481,
            "BYE" => {
                self.dialogs.retain(|dialog| !dialog.holds(request));
                let overtaken =
                    self.pending.iter_mut().filter(|it| it.request.call_id() == request.call_id());
                overtaken.for_each(|own| own.opens = None);
                return Answer::Accept;
            }
            _ => return Answer::Accept,
        };
        self.refused.extend(request.branch().map(str::to_owned));
        Answer::Status(status)
    }

    fn answer_invitation(&mut self, invite: &Message) -> Answer {
        if self.gone_home {
            Answer::Status(480)
        } else if self.rings {
            self.ringing.push(invite.clone());
            Answer::Status(180)
        } else {
            self.dialogs.push(Dialog::invited_by(invite));
            Answer::Accept
        }
    }
}

pub struct Actor {
    pub name: &'static str,
    pub peer: Peer,
    /// A fault has struck this very actor, so messages to and from it may be lost for good.
    pub struck: bool,
    /// It has given up its affiliation or registration at some time.
    pub withdrew: bool,
    /// The MCPTT session identity in the latest Connect.
    pub connected_to: Option<String>,
    /// Its requests that have ended, by label, with the final response.
    pub outcomes: Vec<(&'static str, Message)>,
    line: Rc<RefCell<Line>>,
}

impl Actor {
    pub fn new(name: &'static str, peer: Peer, rings: bool) -> Actor {
        let line = Rc::new(RefCell::new(Line { rings, ..Line::default() }));
        let shared = line.clone();
        peer.answer_with(move |request| shared.borrow_mut().answer(request));
        Actor { name, peer, struck: false, withdrew: false, connected_to: None, outcomes: Vec::new(), line }
    }

    /// A request outside any dialog, whose success may open one.
    pub fn send(&self, label: &'static str, request: Message, opens: Option<Usage>) {
        let request = self.peer.send(request);
        self.line.borrow_mut().pending.push(Pending { label, request, opens, cancellable: false });
    }

    pub fn send_in(&self, label: &'static str, dialog: &Dialog, request: Message) {
        let request = self.peer.send_in(&dialog.opening, request);
        self.line.borrow_mut().pending.push(Pending { label, request, opens: None, cancellable: false });
    }

    pub fn dialogs(&self) -> Vec<Dialog> {
        self.line.borrow().dialogs.iter().filter(|dialog| dialog.confirmed).cloned().collect()
    }

    /// The newest in which it may send a re-INVITE.
    pub fn idle_dialog(&self, usage: Usage) -> Option<Dialog> {
        let line = self.line.borrow();
        let idle = |it: &&Dialog| it.usage == usage && it.confirmed && !line.is_inviting_in(&it.opening);
        line.dialogs.iter().rfind(idle).cloned()
    }

    pub fn session(&self) -> Option<Session> {
        let dialog = self.idle_dialog(Usage::Preestablished)?;
        Some(Session { client: self.peer.clone(), ok: dialog.opening })
    }

    pub fn leave(&self, dialog: &Dialog) {
        self.line.borrow_mut().dialogs.retain(|other| !other.holds(&dialog.opening));
        let request = match dialog.usage {
            Usage::Watch => Message::new("SUBSCRIBE").with("Event", "presence").with("Expires", 0),
            _ => Message::new("BYE"),
        };
        self.send_in("leave", dialog, request);
    }

    /// Gives up a call that is being set up, if there is one.
    pub fn cancel(&self) -> bool {
        let pending = &mut self.line.borrow_mut().pending;
        let Some(own) = pending.iter_mut().find(|own| own.cancellable) else { return false };
        own.cancellable = false;
        let request = self.peer.cancel(&own.request);
        pending.push(Pending { label: "CANCEL", request, opens: None, cancellable: false });
        true
    }

    pub fn pick_up(&self) {
        let line = &mut *self.line.borrow_mut();
        for invite in line.ringing.drain(..) {
            self.peer.accept(&invite);
            line.dialogs.push(Dialog::invited_by(&invite));
        }
    }

    pub fn go_home(&self) {
        self.line.borrow_mut().gone_home = true;
        self.pick_up();
        self.dialogs().iter().for_each(|dialog| self.leave(dialog));
    }

    pub fn took(&self, request: &Message) -> bool {
        request.is_request() && !self.line.borrow().refused.contains(request.branch().unwrap_or_default())
    }

    /// Takes note of what the policy does not see: responses, ACK, CANCEL and call control.
    pub fn look(&mut self, tally: &mut Tally) {
        for message in self.peer.take_all() {
            let mut line = self.line.borrow_mut();
            match (message.status, &*message.method) {
                (0, "CANCEL") => line.ringing.retain(|invite| invite.call_id() != message.call_id()),
                (0, "ACK") => {
                    line.dialogs.iter_mut().filter(|it| it.holds(&message)).for_each(|it| it.confirmed = true)
                }
                (0, _) => {}
                _ => {
                    drop(line);
                    self.on_response(message, tally);
                }
            }
        }
        let Some(session) = self.session() else { return };
        for message in session.call_control() {
            if message.kind() == CONNECT {
                self.connected_to = Some(message.session().1);
            }
            session.acknowledge(0);
        }
    }

    fn on_response(&mut self, response: Message, tally: &mut Tally) {
        let mut line = self.line.borrow_mut();
        let Some(at) = line.pending.iter().position(|own| response.answers(&own.request)) else { return };
        if response.status < 200 {
            let own = &mut line.pending[at];
            own.cancellable = own.request.is("INVITE") && own.opens.is_some();
            return;
        }
        let Pending { label, opens, .. } = line.pending.remove(at);
        if response.is_success() {
            *tally.entry(label).or_default() += 1;
            line.dialogs.extend(opens.map(|usage| Dialog::new(usage, &response)));
        }
        drop(line);
        if (label, response.status) == ("challenge", 401) {
            self.send("register", Proof::of(self.name, &response).sign(self.peer.registration()), None);
        }
        self.outcomes.push((label, response));
    }
}
