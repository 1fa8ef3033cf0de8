//! A member who does as chance has it, within the rules of SIP.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

use mcpttd::internals::base::Random;

use crate::group::scene::*;

#[derive(Clone, Copy)]
pub struct Temper {
    /// It declares and cancels.
    pub acts: bool,
    /// Of the re-INVITEs that it could take, those that it answers with 491.
    pub busy_percent: u64,
    /// It lets an invitation ring for a while.
    pub rings: bool,
}

/// What the client shares with the policy that answers for it.
#[derive(Default)]
struct Line {
    /// A message of each dialog that it has, the newest last.
    dialogs: Vec<Message>,
    ringing: Vec<Message>,
    /// Its own INVITE or re-INVITE in progress.
    pending: Option<Message>,
    /// The branches of the requests that it has turned down.
    refused: HashSet<String>,
}

impl Line {
    fn answer(&mut self, request: &Message, temper: Temper, random: &mut Random) -> Answer {
        let same = |other: &Message| other.call_id() == request.call_id();
        let crossing = self.pending.as_ref().is_some_and(same);
        let refusal = match &*request.method {
            "MESSAGE" => None,
            _ if is_invitation(request) && temper.rings => {
                self.ringing.push(request.clone());
                return Answer::Status(180);
            }
            _ if is_invitation(request) => {
                self.dialogs.push(request.clone());
                None
            }
            _ if !crossing && !self.dialogs.iter().any(same) => Some(481),
            "BYE" => {
                self.dialogs.retain(|dialog| !same(dialog));
                self.pending.take_if(|pending| same(pending));
                None
            }
            "INVITE" if crossing || random.below(100) < temper.busy_percent => Some(491),
            _ => None,
        };
        self.refused.extend(refusal.and(request.branch()).map(str::to_owned));
        refusal.map_or(Answer::Accept, Answer::Status)
    }
}

pub struct Client {
    pub name: String,
    pub peer: Peer,
    /// Its INVITEs, re-INVITEs and BYEs.
    pub sent: Vec<Message>,
    line: Rc<RefCell<Line>>,
    /// What it has yet to declare or cancel.
    plans: Vec<Info>,
    random: Random,
}

impl Client {
    pub fn new(name: &str, peer: Peer, temper: Temper, mut random: Random) -> Client {
        let line = Rc::<RefCell<Line>>::default();
        let (shared, mut chance) = (line.clone(), random.fork());
        peer.answer_with(move |request| shared.borrow_mut().answer(request, temper, &mut chance));
        // The alert puts even a further emergency into the journal.
        let plans = [emergency().alert(true), peril(), no_emergency().imminent_peril(false)];
        let plans = if temper.acts { plans.into() } else { Vec::new() };
        Client { name: name.into(), peer, sent: Vec::new(), line, plans, random }
    }

    pub fn took(&self, request: &Message) -> bool {
        !self.line.borrow().refused.contains(request.branch().unwrap_or_default())
    }

    pub fn dialogs(&self) -> usize {
        self.line.borrow().dialogs.len()
    }

    /// Takes note of what the policy does not see: responses and CANCEL.
    pub fn look(&mut self) {
        for message in self.peer.take_all() {
            let line = &mut *self.line.borrow_mut();
            if message.is("CANCEL") {
                line.ringing.retain(|invite| invite.call_id() != message.call_id());
            }
            let request = line.pending.take_if(|request| message.status >= 200 && message.answers(request));
            if message.is_success() && request.as_ref().is_some_and(is_invitation) {
                line.dialogs.push(message);
            }
        }
    }

    pub fn act(&mut self) {
        let (dialog, busy) = {
            let line = self.line.borrow();
            (line.dialogs.last().cloned(), line.pending.is_some())
        };
        if busy || self.answer_ringing() {
            return;
        }
        let plan = self.random.below(4) as usize;
        // Only a participant can cancel by re-INVITE.
        let usable = |info: &&Info| dialog.is_some() || info.xml().contains(">true<");
        let info = self.plans.get(plan).filter(usable).is_some().then(|| self.plans.remove(plan));
        let request = match (&dialog, info) {
            (Some(dialog), None) if self.random.below(2) == 0 => return self.leave(dialog),
            (Some(_), info) => self.peer.changing(info.unwrap_or_default()),
            (None, info) => self.peer.joining(info.unwrap_or_default()),
        };
        let request = match self.random.below(4) {
            0 => request.without("Resource-Priority"),
            1 => request.without("Resource-Priority").with("Supported", "100rel"),
            _ => request,
        };
        let request = match &dialog {
            Some(dialog) => self.peer.send_in(dialog, request),
            None => self.peer.send(request),
        };
        self.line.borrow_mut().pending = Some(request.clone());
        self.sent.push(request);
    }

    pub fn come_to_rest(&mut self) {
        self.look();
        self.answer_ringing();
    }

    pub fn leave_for_good(&mut self) {
        self.come_to_rest();
        let dialogs = self.line.borrow().dialogs.clone();
        dialogs.iter().for_each(|dialog| self.leave(dialog));
        self.peer
            .answer_with(|request| if request.is("INVITE") { Answer::Status(480) } else { Answer::Accept });
    }

    fn answer_ringing(&mut self) -> bool {
        let line = &mut *self.line.borrow_mut();
        let answers = !line.ringing.is_empty();
        for invite in line.ringing.drain(..) {
            self.peer.accept(&invite);
            line.dialogs.push(invite);
        }
        answers
    }

    fn leave(&mut self, dialog: &Message) {
        self.line.borrow_mut().dialogs.retain(|other| other.call_id() != dialog.call_id());
        self.sent.push(self.peer.send_in(dialog, Message::new("BYE")));
    }
}
