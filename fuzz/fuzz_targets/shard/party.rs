//! A client, gateway or peer. It remembers what it was sent, since no fuzzer can guess our tags.
//!
//! | Placeholder | Stands for |
//! |---|---|
//! | `$N` | Via, From, To and Call-ID of a new request |
//! | `$D` | The same in the latest dialog |
//! | `$K` | The same as in its latest INVITE, for CANCEL |
//! | `$R`, `$I` | The fields of a response to the latest request, or the latest INVITE |
//! | `$C`, `$c` | The next CSeq number; that of its latest INVITE |
//! | `$U`, `$Q`, `$E`, `$T` | The latest Contact URI, RSeq, SIP-ETag; the dialog as in Target-Dialog |
//! | `$P`, `$O`, `$F` | Its asserted identity and the feature tags; its Contact; the same as a focus |
//! | `$A` | A digest of the request line so far, for the latest challenge |
//! | `$B`, `$M`, `$S` | The start of a multipart body; of its mcptt-info part; a part with its SDP |
//! | `$h`, `$n`, `$Z` | Its IP address; a bare line feed; the text so far on this line, 100 times |
//!
//! Content-Length is added.

use std::net::SocketAddr;

use mcpttd::internals::base::{ConnectionId, CoreId, Flow, ListenerId, SendToken, Transport};
use mcpttd::wire::sip::{HeaderName, Message, Method, NameAddr, StartLine};
use md5::{Digest, Md5};

const NAMES: [u8; 5] = *b"abcpg";
/// More than any message that the server takes.
const MAX_BYTES: usize = 70_000;
const SPEECH_PORT: u16 = 4000;
const TAGS: &str = "+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";

pub struct Party {
    pub address: SocketAddr,
    pub last_message: Vec<u8>,
    pub token: Option<(usize, SendToken)>,
    name: char,
    sequence: u32,
    invite_sequence: u32,
    invite_fields: String,
    heard: Heard,
}

#[derive(Default)]
struct Heard {
    request: String,
    invite: String,
    dialog: String,
    target_dialog: String,
    contact: String,
    rseq: String,
    entity_tag: String,
    nonce: String,
    speech_port: u16,
    floor_port: u16,
}

impl Party {
    pub fn all() -> [Party; 5] {
        std::array::from_fn(|index| Party {
            // The user with a password is outside the trusted network.
            address: ([127, 0, u8::from(NAMES[index] == b'c'), 1 + index as u8], 5060).into(),
            last_message: Vec::new(),
            token: None,
            name: NAMES[index].into(),
            sequence: 0,
            invite_sequence: 0,
            invite_fields: String::new(),
            heard: Heard::default(),
        })
    }

    pub fn index(name: u8) -> usize {
        NAMES.iter().position(|known| *known == name).unwrap_or(usize::from(name) % NAMES.len())
    }

    pub fn flow(&self, transport: Transport) -> Flow {
        let connection = ConnectionId { core: CoreId(0), serial: self.name.into() };
        let connection = transport.is_reliable().then_some(connection);
        Flow { transport, listener: ListenerId(connection.is_some().into()), peer: self.address, connection }
    }

    /// Its own address and the server's port.
    pub fn media_path(&self, floor: bool) -> (SocketAddr, u16) {
        let (own, server) = if floor {
            (SPEECH_PORT + 2, self.heard.floor_port)
        } else {
            (SPEECH_PORT, self.heard.speech_port)
        };
        (SocketAddr::new(self.address.ip(), own), server)
    }

    pub fn receive(&mut self, message: &Message<'_>) {
        let (heard, headers) = (&mut self.heard, message.headers());
        let field = |name| headers.get(name).unwrap_or_default();
        let tag = |value| NameAddr::parse(value).ok().and_then(|address| address.tag());
        let (from, to, call_id) = (field(HeaderName::From), field(HeaderName::To), field(HeaderName::CallId));
        let (own, theirs, in_dialog) = match message.start() {
            StartLine::Request { method: Method::Ack, .. } => return,
            StartLine::Request { method, .. } => {
                let to = if tag(to).is_some() { to.into() } else { format!("{to};tag=t") };
                let (via, cseq) = (field(HeaderName::Via), field(HeaderName::CSeq));
                heard.request = format!("v: {via}\r\nf: {from}\r\nt: {to}\r\ni: {call_id}\r\nCSeq: {cseq}");
                if method == Method::Invite {
                    heard.invite.clone_from(&heard.request);
                }
                (to, from, matches!(method, Method::Invite | Method::Subscribe | Method::Notify))
            }
            StartLine::Response { .. } => (from.into(), to, headers.contains(HeaderName::Contact)),
        };
        if in_dialog {
            let [own_tag, their_tag] = [tag(&own), tag(theirs)].map(Option::unwrap_or_default);
            heard.dialog = format!("f: {own}\r\nt: {theirs}\r\ni: {call_id}");
            heard.target_dialog = format!("{call_id};local-tag={their_tag};remote-tag={own_tag}");
            if let Ok(contact) = NameAddr::parse(field(HeaderName::Contact)) {
                heard.contact = contact.uri().as_str().into();
            }
        }
        for header in headers.iter() {
            match header.raw_name() {
                "RSeq" => heard.rseq = header.value().into(),
                "SIP-ETag" => heard.entity_tag = header.value().into(),
                "WWW-Authenticate" => {
                    heard.nonce = header.value().split('"').nth(3).unwrap_or_default().into()
                }
                _ => {}
            }
        }
        let body = str::from_utf8(message.body()).unwrap_or_default();
        let port = |line| body.split_once(line)?.1.split(' ').next()?.parse().ok();
        heard.speech_port = port("m=audio ").unwrap_or(heard.speech_port);
        heard.floor_port = port("m=application ").unwrap_or(heard.floor_port);
    }

    pub fn expand(&mut self, text: &[u8], transport: Transport) -> Vec<u8> {
        self.sequence += 1;
        let mut pieces = text.split(|byte| *byte == b'$');
        let mut out = pieces.next().unwrap_or_default().to_vec();
        for (letter, rest) in pieces.filter_map(<[u8]>::split_first) {
            if *letter == b'Z' {
                let line = out.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
                out.extend(line.repeat(100.min(MAX_BYTES / (1 + line.len()))));
            } else {
                out.extend(self.placeholder(*letter, &out, transport).bytes());
            }
            out.extend(rest);
            out.truncate(MAX_BYTES);
        }
        out.extend(b"\r\n");
        let head = out.windows(4).position(|window| window == b"\r\n\r\n").map_or(out.len(), |at| at + 2);
        let body = out.get(head + 2..).unwrap_or_default();
        [&out[..head], format!("l: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
    }

    fn placeholder(&mut self, letter: u8, so_far: &[u8], transport: Transport) -> String {
        let (name, address, ip, number) = (self.name, self.address, self.address.ip(), self.sequence);
        let (heard, transport) = (&self.heard, transport.name());
        match letter {
            b'N' | b'D' => {
                let new = || {
                    format!(
                        "f: <sip:{name}@x.example>;tag=f\r\nt: <sip:{name}@x.example>\r\ni: {name}{number}"
                    )
                };
                let names = if letter == b'N' { new() } else { heard.dialog.clone() };
                let fields =
                    format!("v: SIP/2.0/{transport} {address};branch=z9hG4bK{name}{number}\r\n{names}");
                if so_far.starts_with(b"INVITE") {
                    (self.invite_sequence, self.invite_fields) = (number, fields.clone());
                }
                fields
            }
            b'K' => self.invite_fields.clone(),
            b'R' => heard.request.clone(),
            b'I' => heard.invite.clone(),
            b'C' => number.to_string(),
            b'c' => self.invite_sequence.to_string(),
            b'U' => heard.contact.clone(),
            b'Q' => heard.rseq.clone(),
            b'E' => heard.entity_tag.clone(),
            b'T' => heard.target_dialog.clone(),
            b'P' => format!(
                "P-Asserted-Identity: <sip:{name}@x.example>\r\na: *;{TAGS};require;explicit\r\n\
                 P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt"
            ),
            b'O' => format!("m: <sip:{name}@{address}>;{TAGS}"),
            b'F' => format!("m: <sip:session@{address}>;{TAGS};isfocus"),
            b'A' => self.authorization(&String::from_utf8_lossy(so_far)),
            b'B' => "c: multipart/mixed;boundary=b\r\n".into(),
            b'M' => "--b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
                     <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>"
                .into(),
            b'S' => format!(
                "--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\no=- 1 1 IN IP4 {ip}\r\ns=-\r\n\
                 c=IN IP4 {ip}\r\nt=0 0\r\nm=audio {SPEECH_PORT} RTP/AVP 97\r\na=rtpmap:97 AMR-WB/16000\r\n\
                 m=application {} udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5",
                SPEECH_PORT + 2
            ),
            b'h' => ip.to_string(),
            b'n' => "\n".into(),
            _ => "$".into(),
        }
    }

    /// RFC 7616 3.4.1.
    fn authorization(&self, request: &str) -> String {
        let md5 =
            |text: String| -> String { Md5::digest(text).iter().map(|byte| format!("{byte:02x}")).collect() };
        let mut words = request.split(' ');
        let [method, uri] = [words.next(), words.next()].map(Option::unwrap_or_default);
        let (nonce, count) = (&self.heard.nonce, self.sequence);
        let (ha1, ha2) = (md5("c@x.example:x.example:secret".into()), md5(format!("{method}:{uri}")));
        let response = md5(format!("{ha1}:{nonce}:{count:08x}:n:auth:{ha2}"));
        format!(
            "Authorization: Digest username=\"c@x.example\", realm=\"x.example\", nonce=\"{nonce}\", \
             uri=\"{uri}\", qop=auth, nc={count:08x}, cnonce=\"n\", response=\"{response}\""
        )
    }
}
