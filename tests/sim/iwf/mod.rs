//! The interworking function: alone with a scripted controlling function, and then with ours.

mod gateway;
mod groups;
mod originating;
mod reinvite;
mod states;
mod terminating;
pub mod whole_calls;

use crate::harness::*;

pub const GATEWAY: &str = "127.0.0.7:5080";
pub const GATEWAY_URI: &str = "sip:4711@127.0.0.7:5080";
const RIGHTS: &str =
    "rights = ['private-call', 'emergency-call', 'emergency-alert', 'cancel-emergency', 'cancel-alert']";

/// Alice, and the radio user unit7 with these keys.
fn site(keys: &str) -> Site {
    Site::new().users(&["alice"]).user_with("unit7", &format!("gateway = '{GATEWAY_URI}'\n{keys}"))
}

/// MEPP, MEPC and MPEA of the IWF's only call.
#[track_caller]
fn states(server: &Server) -> [u8; 3] {
    let calls = server.calls();
    let states: Vec<_> = calls.iter().filter_map(|call| Some([call.mepp?, call.mepc?, call.mpea?])).collect();
    assert_eq!(states.len(), 1, "calls with states");
    states[0]
}

/// An INVITE as any phone writes it.
pub fn dial(phone: &Peer, uri: &str) -> Message {
    Message::request("INVITE", uri)
        .with("From", "<sip:4711@phones.example>;tag=1")
        .with("Contact", format!("<{}>", phone.contact_uri("4711")))
        .with_sdp(phone.speech_only_sdp())
}

/// A phone's re-INVITE, which must succeed.
#[track_caller]
fn state_priority(phone: &Peer, call: &Message, priority: &str) {
    let reinvite = Message::new("INVITE").with("Priority", priority).with_sdp(phone.speech_only_sdp());
    assert_eq!(phone.ask_in(call, reinvite).status, 200);
}

/// The next INVITE that a peer gets, which it accepts.
#[track_caller]
fn accept(peer: &Peer) -> Message {
    let invite = peer.expect("INVITE");
    peer.accept(&invite);
    invite
}

/// A server that is only an IWF. Both its peers leave every INVITE for the test to answer.
struct Rig {
    sim: Sim,
    server: Server,
    focus: Peer,
    gateway: Peer,
}

/// A message of each of a call's dialogs.
struct Call {
    mcptt: Message,
    radio: Message,
}

impl Rig {
    fn new() -> Rig {
        Rig::of(site(RIGHTS))
    }

    fn of(site: Site) -> Rig {
        let sim = Sim::with_seed(5);
        let server = site.set("server.roles", "['iwf']").participating(&sim);
        let [focus, gateway] = [("focus", Site::CONTROLLING), ("4711", GATEWAY)].map(|(name, address)| {
            let peer = server.peer(name, address).automatic();
            peer.answer_with(
                |request| if request.is("INVITE") { Answer::Status(100) } else { Answer::Accept },
            );
            peer
        });
        Rig { sim, server, focus, gateway }
    }

    #[track_caller]
    fn states(&self) -> [u8; 3] {
        states(&self.server)
    }

    /// The controlling function's INVITE for alice's call to unit7.
    fn invite(&self, info: Info) -> Message {
        let info = info.session_type("private").request_uri("unit7").calling_user("alice");
        self.focus.invite(TERMINATING, info).with("Contact", self.focus.focus_contact())
    }

    #[track_caller]
    fn connect(&self, invite: Message) -> Call {
        let sent = self.focus.send(invite);
        let call = Call { radio: accept(&self.gateway), mcptt: self.focus.conclude(&sent) };
        assert_eq!(call.mcptt.status, 200);
        call
    }

    /// An ordinary call to the radio user.
    fn called(&self) -> Call {
        self.connect(self.invite(Info::new()))
    }

    /// The radio user's emergency call, with its alert.
    fn in_own_emergency(&self) -> Call {
        let sent = self.gateway.send(dial(&self.gateway, &id("alice")).with("Priority", "emergency"));
        let call = Call { mcptt: accept(&self.focus), radio: self.gateway.conclude(&sent) };
        assert_eq!(self.states(), [2, 3, 3]);
        call
    }

    /// The controlling function's re-INVITE, which must succeed.
    #[track_caller]
    fn indicate(&self, call: &Call, info: Info) -> Message {
        let ok = self.focus.ask_in(&call.mcptt, self.focus.reinvite().with_info(info));
        assert_eq!(ok.status, 200);
        ok
    }

    /// The gateway states a priority. Gives the re-INVITE that the controlling function then gets.
    #[track_caller]
    fn ask_for(&self, call: &Call, priority: &str) -> Message {
        state_priority(&self.gateway, &call.radio, priority);
        self.focus.expect("INVITE")
    }

    #[track_caller]
    fn gateway_is_told(&self, priority: &str) {
        assert_eq!(accept(&self.gateway).header("Priority"), Some(priority));
    }

    #[track_caller]
    fn end(&self, call: Call) {
        self.gateway.expect_no("INVITE");
        self.focus.expect_no("INVITE");
        self.focus.hang_up(&call.mcptt);
        self.gateway.expect("BYE");
        self.sim.assert_no_leaks();
    }
}
