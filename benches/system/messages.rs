//! The SIP that the load speaks. Numbers have a fixed width, so messages of one kind have one size.

use mcpttd::wire::sip::{HeaderName, HeaderSlots, Headers, Message, Method, NameAddr, StartLine};

use crate::net::{CLIENT, FOCUS};

const TAGS: &str = "+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";
const ACCEPT_CONTACT: &str = "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n\
    Accept-Contact: *;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit\r\n";
const EMERGENCY: &str = "<emergency-ind type=\"Normal\"><mcpttBoolean>true</mcpttBoolean></emergency-ind>";

fn sdp((speech, floor): (u16, u16)) -> String {
    format!(
        "v=0\r\no=- 7 7 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio {speech} RTP/AVP 97\r\ni=speech\r\n\
         a=rtpmap:97 AMR-WB/16000\r\na=ptime:20\r\nm=application {floor} udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5\r\n"
    )
}

fn uri(element: &str, user: &str) -> String {
    format!("<{element} type=\"Normal\"><mcpttURI>sip:{user}@mcptt.example</mcpttURI></{element}>")
}

/// The end of an INVITE, from its Accept-Contact on.
fn invite_tail(media: (u16, u16), elements: &str, emergency: bool) -> String {
    let (priority, indicator) =
        if emergency { ("Resource-Priority: mcpttp.15\r\n", EMERGENCY) } else { ("", "") };
    let body = format!(
        "--part\r\nContent-Type: application/sdp\r\n\r\n{}\r\n--part\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
         <?xml version=\"1.0\" encoding=\"UTF-8\"?><mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
         <session-type>chat</session-type>{elements}{indicator}</mcptt-Params></mcpttinfo>\r\n--part--\r\n",
        sdp(media)
    );
    format!(
        "{ACCEPT_CONTACT}{priority}P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\nSupported: timer\r\n\
         Session-Expires: 1800\r\nContent-Type: multipart/mixed;boundary=part\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

fn invite(port: u16, call: u64, from: &str, to: &str, contact_tags: &str, tail: &str) -> String {
    format!(
        "INVITE sip:{to}@mcptt.example SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:{port};branch=z9hG4bK{call:012}\r\nMax-Forwards: 70\r\n\
         From: <sip:{from}@mcptt.example>;tag={call:012}\r\nTo: <sip:{to}@mcptt.example>\r\nCall-ID: {call:012}\r\nCSeq: 1 INVITE\r\n\
         Contact: <sip:c{call:012}@127.0.0.1:{port}>;{TAGS}{contact_tags}\r\nP-Asserted-Identity: <sip:{from}@mcptt.example>\r\n{tail}"
    )
}

/// A controlling function's INVITEs for the user whom the relay serves, and that user's answer.
pub struct Relayed {
    tails: [String; 2],
    pub answer: String,
}

impl Default for Relayed {
    fn default() -> Relayed {
        let elements = [
            uri("mcptt-request-uri", "bob"),
            uri("mcptt-calling-user-id", "alice"),
            uri("mcptt-calling-group-id", "fire"),
        ]
        .concat();
        let sdp = sdp((16080, 16082));
        let answer = format!(
            "Contact: <sip:bob@127.0.0.1:{CLIENT}>;{TAGS}\r\nRequire: timer\r\nSession-Expires: 1800;refresher=uas\r\n\
             Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{sdp}",
            sdp.len()
        );
        Relayed {
            tails: [false, true].map(|emergency| invite_tail((16084, 16086), &elements, emergency)),
            answer,
        }
    }
}

impl Relayed {
    pub fn invite(&self, call: u64, emergency: bool) -> String {
        invite(FOCUS, call, "controlling", "terminating", ";isfocus", &self.tails[usize::from(emergency)])
    }
}

/// A client's INVITE for a chat group.
pub fn join(port: u16, call: u64, user: &str, group: &str, media: (u16, u16), emergency: bool) -> String {
    invite(
        port,
        call,
        user,
        "originating",
        "",
        &invite_tail(media, &uri("mcptt-request-uri", group), emergency),
    )
}

pub fn options(port: u16, number: u64) -> String {
    format!(
        "OPTIONS sip:mcptt.example SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:{port};branch=z9hG4bKo{number}\r\nMax-Forwards: 70\r\n\
         From: <sip:probe@mcptt.example>;tag=p\r\nTo: <sip:mcptt.example>\r\nCall-ID: probe{number}\r\nCSeq: 1 OPTIONS\r\n{NO_BODY}"
    )
}

pub const NO_BODY: &str = "Content-Length: 0\r\n\r\n";

/// A message from the server.
pub struct Heard<'a> {
    /// Zero for a request.
    pub status: u16,
    /// Of a request, or of the request that a response is to.
    pub method: Method,
    pub headers: Headers<'a>,
    pub body: &'a [u8],
}

pub fn hear<R>(bytes: &[u8], read: impl FnOnce(Heard<'_>) -> R) -> R {
    let mut slots = HeaderSlots::new();
    let message = Message::parse(bytes, &mut slots).expect("the server sends well-formed SIP");
    let status = if let StartLine::Response { status, .. } = message.start() { status } else { 0 };
    let cseq = message.headers().get(HeaderName::CSeq).and_then(|cseq| cseq.rsplit(' ').next());
    read(Heard {
        status,
        method: Method::from_name(cseq.unwrap_or_default()),
        headers: message.headers(),
        body: message.body(),
    })
}

impl Heard<'_> {
    /// Our number for the call.
    pub fn call(&self) -> u64 {
        self.headers.get(HeaderName::CallId).and_then(|id| id.parse().ok()).unwrap_or(0)
    }

    fn copy(&self, out: &mut String, names: &[HeaderName]) {
        for name in names {
            self.headers.all(*name).for_each(|value| out.extend([name.as_str(), ": ", value, "\r\n"]));
        }
    }

    pub fn response(&self, status_line: &str, tail: &str) -> String {
        use HeaderName::*;
        let (mut out, to) = (String::with_capacity(1024), self.headers.get(To).unwrap_or_default());
        out.extend(["SIP/2.0 ", status_line, "\r\n"]);
        self.copy(&mut out, &[Via, RecordRoute, From, CallId, CSeq]);
        out.extend(["To: ", to, if to.contains(";tag=") { "\r\n" } else { ";tag=callee\r\n" }, tail]);
        out
    }

    /// The ACK or BYE that follows this final response to an INVITE of ours.
    pub fn follow_up(&self, port: u16, method: Method) -> String {
        let contact = self.headers.get(HeaderName::Contact).and_then(|contact| NameAddr::parse(contact).ok());
        let target = contact.map_or("sip:terminating@mcptt.example", |contact| contact.uri().as_str());
        let (method, cseq) = (method.as_str(), if method == Method::Ack { 1 } else { 2 });
        let (call, own_branch) = (self.call(), if self.status < 300 { method } else { "" });
        let mut out = format!(
            "{method} {target} SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:{port};branch=z9hG4bK{call:012}{own_branch}\r\nCSeq: {cseq} {method}\r\n"
        );
        self.headers.all(HeaderName::RecordRoute).for_each(|route| out.extend(["Route: ", route, "\r\n"]));
        self.copy(&mut out, &[HeaderName::From, HeaderName::To, HeaderName::CallId]);
        out + "Max-Forwards: 70\r\n" + NO_BODY
    }
}
