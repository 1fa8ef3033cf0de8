//! The client's side of a pre-established session.

use crate::harness::*;

pub const PREESTABLISHED: &str = "sip:preestablished@mcptt.example";

/// The first octet of the MCPC messages, each asking for an Acknowledge (TS 24.380 8.3.2).
pub const CONNECT: u8 = 0x90;
pub const DISCONNECT: u8 = 0x91;

/// Field IDs (TS 24.380 8.3.3).
pub const MEDIA_STREAMS: u8 = 0;
pub const SESSION_IDENTITY: u8 = 1;
pub const WARNING_TEXT: u8 = 2;
pub const GROUP_IDENTITY: u8 = 3;
pub const ANSWER_STATE: u8 = 4;
pub const INVITING_USER: u8 = 5;
pub const REASON_CAUSE: u8 = 7;
pub const PCK_MESSAGE: u8 = 192;

/// An MCPC message, read without the server's parser.
#[derive(Clone, Debug)]
pub struct CallControl(Vec<u8>);

impl CallControl {
    pub fn kind(&self) -> u8 {
        self.0[0]
    }

    pub fn field(&self, wanted: u8) -> Option<&[u8]> {
        let mut rest = &self.0[12..];
        while let [id, first, second, ..] = *rest {
            let (head, length) = match id {
                192.. => (3, usize::from(u16::from_be_bytes([first, second]))),
                _ => (2, usize::from(first)),
            };
            if id == wanted {
                return Some(&rest[head..head + length]);
            }
            rest = &rest[(head + length).next_multiple_of(4)..];
        }
        None
    }

    pub fn text(&self, field: u8) -> Option<String> {
        self.field(field).map(|value| String::from_utf8_lossy(value).into())
    }

    /// The session type and the MCPTT session identity.
    pub fn session(&self) -> (u8, String) {
        let (kind, uri) =
            self.field(SESSION_IDENTITY).and_then(<[u8]>::split_first).expect("Session Identity");
        (*kind, String::from_utf8_lossy(uri).into())
    }
}

pub struct Session {
    pub client: Peer,
    /// The 200 that set it up.
    pub ok: Message,
}

pub fn session_invite(client: &Peer) -> Message {
    client.mcptt_request("INVITE", PREESTABLISHED).with("Supported", "timer").with_sdp(client.sdp())
}

pub fn escaped(text: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("%{byte:02X}") }
    };
    text.bytes().map(escape).collect()
}

impl Session {
    #[track_caller]
    pub fn set_up(client: &Peer) -> Session {
        Session { client: client.clone(), ok: client.call(session_invite(client)) }
    }

    pub fn uri(&self) -> &str {
        self.ok.uri_of("Contact").expect("the session's URI")
    }

    pub fn holds(&self, message: &Message) -> bool {
        message.call_id() == self.ok.call_id()
    }

    #[track_caller]
    pub fn release(self) {
        self.client.hang_up(&self.ok);
    }

    fn refer(&self, refer_to: &str) -> Message {
        let (ours, theirs) = (self.ok.tag("From").unwrap(), self.ok.tag("To").unwrap());
        let request = self.client.mcptt_request("REFER", self.uri()).without("Accept-Contact");
        request
            .with("Refer-To", format!("<{refer_to}>"))
            .with("Refer-Sub", "false")
            .with("Supported", "norefersub")
            .with("Target-Dialog", format!("{};local-tag={theirs};remote-tag={ours}", self.ok.call_id()))
    }

    /// A REFER whose list has one entry: `target` with these URI headers.
    pub fn refer_with(&self, target: &str, headers: &[(&str, &str)]) -> Message {
        let headers: Vec<_> =
            headers.iter().map(|(name, value)| format!("{name}={}", escaped(value))).collect();
        let entry = format!("{}?{}", id(target), headers.join("&amp;"));
        let refer = self.refer("cid:list@client.example").with("Require", "multiple-refer");
        refer.with("Content-ID", "<list@client.example>").with_recipients(&[&entry])
    }

    /// TS 24.379 10.1.2.2.2.1.
    pub fn join(&self, group: &str) -> Message {
        self.refer_with(group, &[("body", &self.chat_info().xml())])
    }

    pub fn chat_info(&self) -> Info {
        Info::new().session_type("chat").client_id(&self.client.client_id())
    }

    /// TS 24.379 11.1.1.2.2.1.
    pub fn call(&self, callee: &str, answer_mode: &str) -> Message {
        let info = Info::new().session_type("private").xml();
        self.refer_with(callee, &[("Answer-Mode", answer_mode), ("body", &info)])
    }

    /// TS 24.379 6.2.4.2.
    pub fn leave(&self, identity: &str) -> Message {
        self.refer(&format!("{identity};method=BYE"))
    }

    /// Sends a REFER that must be accepted.
    #[track_caller]
    pub fn ask(&self, refer: Message) {
        let response = self.client.ask(refer);
        assert_eq!((response.status, response.header("Refer-Sub")), (200, Some("false")), "{response:?}");
    }

    /// The MCPC messages since the last look at the floor control port.
    pub fn call_control(&self) -> Vec<CallControl> {
        let packets = self.client.take_floor().into_iter().map(|packet| packet.bytes);
        packets.filter(|bytes| bytes.get(8..12) == Some(b"MCPC")).map(CallControl).collect()
    }

    pub fn acknowledge(&self, reason: u8) {
        let packet = [b"\x82\xcc\x00\x03\x11\x11\x11\x11MCPC\x06\x02\x00".as_slice(), &[reason]].concat();
        self.client.send_media(self.client.floor_address(), self.ok.floor_address().unwrap(), &packet);
    }

    /// Exactly one MCPC message has come, of this kind. It is acknowledged.
    #[track_caller]
    pub fn take(&self, kind: u8) -> CallControl {
        let mut heard = self.call_control();
        assert_eq!(heard.iter().map(CallControl::kind).collect::<Vec<_>>(), [kind], "MCPC messages");
        self.acknowledge(0);
        heard.remove(0)
    }
}
