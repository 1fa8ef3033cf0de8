//! Pre-established sessions (TS 24.379 clause 8, 10.1.2.3.2; TS 24.380 9.3).

pub mod client;
mod in_call;
mod invitation;
mod private;
mod refer;
mod search;
mod session;
pub mod system;

use crate::harness::*;
use client::*;

/// A participating function with its user bob, and a peer that plays the controlling function of "fire".
struct Rig {
    sim: Sim,
    server: Server,
    focus: Peer,
    bob: Peer,
}

impl Rig {
    fn site() -> Site {
        Site::new().users(&["bob", "alice"]).group("fire", &["bob", "alice"])
    }

    fn new() -> Rig {
        Rig::of(&Rig::site(), 1)
    }

    fn of(site: &Site, seed: u64) -> Rig {
        let sim = Sim::with_seed(seed);
        let server = site.participating(&sim);
        let (focus, bob) = (server.peer("focus", Site::CONTROLLING).automatic(), server.client("bob"));
        let contact = focus.focus_contact();
        focus.answer_with(move |request| match request.is("INVITE") {
            true => {
                let contact = contact.clone();
                Answer::AcceptWith(Box::new(|ok| ok.set("Contact", contact)))
            }
            false => Answer::Accept,
        });
        Rig { sim, server, focus, bob }
    }

    /// The controlling function's INVITE to bob.
    fn invitation(&self) -> Message {
        self.focus.focus_invite("bob", "fire", Info::new())
    }

    fn emergency(&self) -> Message {
        self.focus
            .focus_invite("bob", "fire", Info::new().emergency(true))
            .with("Resource-Priority", "mcpttp.15")
    }

    /// Puts a call on the session by re-INVITE, and returns the 200 that the controlling function got.
    #[track_caller]
    fn call_in(&self, session: &Session) -> Message {
        let ok = self.focus.call(self.invitation());
        assert!(session.holds(&self.bob.expect("INVITE")), "the call did not take the session");
        self.bob.expect("ACK");
        ok
    }

    /// The session takes another call and lets it go.
    #[track_caller]
    fn assert_usable(&self, session: &Session) {
        self.bob.answer_with(|_| Answer::Accept);
        self.bob.take_all();
        let call = self.call_in(session);
        self.focus.hang_up(&call);
        session.take(DISCONNECT);
    }

    #[track_caller]
    fn finish(&self, session: Session) {
        session.release();
        self.sim.assert_no_leaks();
    }
}

/// The peer leaves the answer to every INVITE to the test.
fn hold_invites(peer: &Peer) {
    peer.answer_with(|request| if request.is("INVITE") { Answer::Status(100) } else { Answer::Accept });
}

/// An INVITE that opens a dialog.
fn on_demand(message: &Message) -> bool {
    message.is("INVITE") && message.tag("To").is_none()
}

/// Whether one speech packet gets from one peer to the other. `remote` has the SDP that the talker got.
fn is_heard(talker: &Peer, remote: &Message, listener: &Peer) -> bool {
    talker.speak(remote, b"speech");
    listener.take_speech().iter().map(|packet| packet.payload()).eq([b"speech"])
}
