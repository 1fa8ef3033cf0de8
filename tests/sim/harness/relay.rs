//! A participating function between two raw peers: `focus`, a controlling function, and `bob`, a client.

use std::time::Duration;

use super::{Info, Message, Peer, Server, Sim, Site, secs};

pub struct Relay {
    pub sim: Sim,
    pub server: Server,
    pub focus: Peer,
    pub bob: Peer,
}

/// What each end heard when a call was set up. Either names its dialog to [`Peer::send_in`].
pub struct Established {
    pub at_focus: Message,
    pub at_bob: Message,
}

impl Relay {
    /// Bob, with all rights and affiliated to `fire`.
    pub fn site() -> Site {
        Site::new().users(&["bob"]).group("fire", &["bob"])
    }

    pub fn new() -> Relay {
        Relay::of(Relay::site())
    }

    pub fn of(site: Site) -> Relay {
        Relay::seeded(1, site)
    }

    pub fn seeded(seed: u64, site: Site) -> Relay {
        let sim = Sim::with_seed(seed);
        let server = site.participating(&sim);
        Relay { focus: server.peer("focus", Site::CONTROLLING), bob: server.user("bob"), server, sim }
    }

    /// The focus's INVITE to Bob, not yet sent.
    pub fn invitation(&self) -> Message {
        self.focus.focus_invite("bob", "fire", Info::new())
    }

    /// Sends an INVITE of the focus. Returns it as sent, and as Bob heard it.
    #[track_caller]
    pub fn offer(&self, invitation: Message) -> (Message, Message) {
        (self.focus.send(invitation), self.bob.expect("INVITE"))
    }

    /// The focus calls Bob, who accepts. Both inboxes are left empty.
    #[track_caller]
    pub fn terminating_call(&self) -> Established {
        self.establish(self.invitation(), |acceptance| acceptance)
    }

    #[track_caller]
    pub fn establish(&self, invitation: Message, change: impl FnOnce(Message) -> Message) -> Established {
        let (sent, at_bob) = self.offer(invitation);
        self.bob.send(change(self.bob.acceptance(&at_bob)));
        let at_focus = self.focus.conclude(&sent);
        assert_eq!(at_focus.status, 200);
        self.bob.expect("ACK");
        Established { at_focus, at_bob }
    }

    /// Bob joins `fire`, and the focus accepts. Both inboxes are left empty.
    #[track_caller]
    pub fn originating_call(&self) -> Established {
        let sent = self.bob.send(self.bob.chat_invite("fire", Info::new()));
        let at_focus = self.focus.expect("INVITE");
        self.focus.send(self.focus.acceptance(&at_focus).set("Contact", self.focus.focus_contact()));
        let at_bob = self.bob.conclude(&sent);
        assert_eq!(at_bob.status, 200);
        self.focus.expect("ACK");
        Established { at_focus, at_bob }
    }

    /// Shows that the call is still up at both ends, by ending it. Then nothing may be left.
    #[track_caller]
    pub fn finish(&self, call: &Established) {
        let bye = self.focus.send_in(&call.at_focus, Message::new("BYE"));
        self.bob.respond(&self.bob.expect("BYE"), 200);
        assert_eq!(self.focus.final_response(&bye).status, 200);
        self.sim.assert_no_leaks();
    }

    /// Both ends get a BYE within `patience`, and nothing is left. Returns when the focus got its.
    #[track_caller]
    pub fn expect_release(&self, patience: Duration) -> Duration {
        let bye = self.focus.expect_within(patience, "BYE");
        self.focus.respond(&bye, 200);
        self.bob.respond(&self.bob.expect_within(secs(1), "BYE"), 200);
        self.sim.assert_no_leaks();
        bye.at
    }
}

/// When each message came, in milliseconds.
pub fn times(messages: &[Message]) -> Vec<u128> {
    messages.iter().map(|message| message.at.as_millis()).collect()
}
