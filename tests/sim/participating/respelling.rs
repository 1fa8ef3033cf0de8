//! A whole call means the same however each of its messages is spelt.

use mcpttd::internals::base::Random;
use mcpttd::internals::xml::McpttInfo;

use super::*;

struct Speller(Random);

const COMPACT: [(&str, &str); 9] = [
    ("Via", "v"),
    ("From", "f"),
    ("To", "t"),
    ("Call-ID", "i"),
    ("Contact", "m"),
    ("Content-Type", "c"),
    ("Supported", "k"),
    ("Accept-Contact", "a"),
    ("Session-Expires", "x"),
];

impl Speller {
    fn flip(&mut self) -> bool {
        self.0.below(2) == 0
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.0.below(choices.len() as u64) as usize]
    }

    fn case(&mut self, text: &str) -> String {
        text.chars()
            .map(|c| if self.flip() { c.to_ascii_uppercase() } else { c.to_ascii_lowercase() })
            .collect()
    }

    /// Replaces each `usual` with one of `others`, or leaves it.
    fn vary(&mut self, text: &str, usual: &str, others: &[&str]) -> String {
        let choices = [&[usual], others].concat();
        let mut pieces = text.split(usual);
        let first = pieces.next().unwrap().to_owned();
        pieces.fold(first, |text, piece| text + self.pick(&choices) + piece)
    }

    /// RFC 3261 19.1.4.
    fn uris(&mut self, text: &str) -> String {
        let text = self.vary(text, "@mcptt.example", &["@MCPTT.Example"]);
        let text = self.vary(&text, "sip:alice", &["sip:%61lic%65", "SIP:alice"]);
        let text = self.vary(&text, "sip:fire", &["sip:f%69re"]);
        self.vary(&text, "sip:originating", &["sip:%6Friginating"])
    }

    /// RFC 3261 7.3 and 25.1.
    fn value(&mut self, name: &str, value: &str) -> String {
        let value = match name {
            "From" | "To" | "P-Asserted-Identity" | "Contact" if value.starts_with('<') => {
                self.pick(&["", "Some One ", "\"a <b>, \\\"c\\\"; tag=d\"", "\"Zoë\" "]).to_owned()
                    + &self.uris(value)
            }
            "Via" => self.vary(value, "SIP/2.0/UDP ", &["sip / 2.0 / udp  ", "SIP/2.0/UDP\r\n\t"]),
            "CSeq" => self.pick(&["", "00"]).to_owned() + &self.vary(value, " ", &["\t", "\r\n  "]),
            "Supported" | "Require" => self.case(value),
            "Accept-Contact" => self.vary(value, "%3A", &[":", "%3a"]),
            _ => value.into(),
        };
        let value = self.vary(&value, ";tag=", &[" ; TAG = ", "\r\n ;tag="]);
        let value = self.vary(&value, ";branch=", &[" ;Branch= ", ";\r\n branch="]);
        let value = self.vary(&value, ";refresher=", &[" ; REFRESHER = "]);
        self.vary(&value, ";+g.3gpp", &[" ; +G.3GPP", "\r\n\t;+g.3gpp"])
    }

    fn xml(&mut self, xml: &str) -> String {
        let xml = self.uris(xml);
        let xml = self.vary(
            &xml,
            ">true<",
            &[">1<", "><![CDATA[true]]><", ">&#116;rue<", ">tr<!-- -->ue<", "> true\n<"],
        );
        let xml = self.vary(&xml, ">false<", &[">0<", ">f&#x61;lse<"]);
        let xml = self.vary(&xml, " type=\"Normal\"", &["", " type = 'Normal' "]);
        let xml = self.vary(
            &xml,
            "Params>\r\n",
            &["Params >", "Params><!-- <emergency-ind>true</emergency-ind> -->"],
        );
        let (declaration, root) = xml.split_once("?>").unwrap();
        let root = match self.flip() {
            true => root.replace("<mc", "<p:mc").replace("</", "</p:").replace("xmlns=", "xmlns:p="),
            false => return format!("{declaration}?>{root}"),
        };
        ["session-type", "emergency-ind", "alert-ind"]
            .iter()
            .fold(root, |root, name| root.replace(&format!("<{name}"), &format!("<p:{name}")))
    }

    /// RFC 2046 5.1.1. Returns the Content-Type and the body.
    fn multipart(&mut self, mut parts: Vec<(String, Vec<u8>)>) -> (String, String) {
        let (boundary, parameter) = match self.flip() {
            true => ("b-1", self.pick(&["boundary=b-1", "BOUNDARY = \"b-1\""])),
            false => ("a:b c", "x=y;boundary=\"a:b c\""),
        };
        let mut body = self.pick(&["", "a preamble\r\n", "\r\n"]).to_owned();
        if self.flip() {
            parts.reverse();
        }
        for (content_type, content) in parts {
            let text = String::from_utf8(content).unwrap();
            let text = if content_type == INFO { self.xml(&text) } else { text };
            let length =
                if self.flip() { format!("Content-Length: {}\r\n", text.len()) } else { String::new() };
            let (name, content_type) = (self.case("Content-Type"), self.case(&content_type));
            let (padding, gap) = (self.pick(&["", " \t"]), self.pick(&["", " ", "\r\n "]));
            body += &format!("--{boundary}{padding}\r\n{length}{name}:{gap}{content_type}\r\n\r\n{text}\r\n");
        }
        body += &format!("--{boundary}--{}", self.pick(&["", "\r\n", "\r\nan epilogue"]));
        (format!("{}{}{parameter}", self.case("multipart/mixed"), self.pick(&[";", " ; "])), body)
    }

    fn message(&mut self, message: &Message) -> Vec<u8> {
        let mut message = message.clone();
        if message.parts().len() > 1 || (!message.body.is_empty() && self.flip()) {
            let (content_type, body) = self.multipart(message.parts());
            message = message.with_body(&content_type, body);
        }
        if self.flip() && message.header("Accept-Contact").is_some() {
            let joined = message.list("Accept-Contact").join(" ,\r\n ");
            message = message.set("Accept-Contact", joined);
        }
        let length = message.body.len();
        message = message
            .with("X-Unknown", "a, \"b")
            .with("Content-Length", format!("{}{length}", self.pick(&["", "000"])));
        // Fields of one name keep their order.
        let salt = 1 + self.0.below(250);
        message.headers.sort_by_key(|(name, _)| {
            name.bytes().fold(0, |hash, byte| (hash * salt + u64::from(byte)) % 251)
        });

        let mut head = match message.status {
            0 => format!("{} {} SIP/2.0\r\n", message.method, self.uris(&message.line)),
            status => format!("SIP/2.0 {status} {}\r\n", self.pick(&["OK", "", "très bien"])),
        };
        for (name, value) in &message.headers {
            let compact = COMPACT.iter().find(|(long, _)| long == name).filter(|_| self.flip());
            head += &self.case(compact.map_or(name, |(_, short)| short));
            head += self.pick(&[": ", ":", " \t:  ", ":\r\n "]);
            head += &self.value(name, value);
            head += self.pick(&["\r\n", " \r\n"]);
        }
        [head.as_bytes(), b"\r\n", &message.body].concat()
    }
}

fn respell(peers: &[Peer], spelling: Option<u64>) {
    if let Some(mut random) = spelling.map(Random::from_number) {
        for peer in peers {
            let mut speller = Speller(random.fork());
            peer.spell_with(move |message| speller.message(message));
        }
    }
}

/// What a client can tell of a message, less what is random or may keep its spelling.
fn meaning(message: &Message) -> String {
    let flags = ["emergency-ind", "alert-ind"].map(|name| message.flag(name));
    let users = ["mcptt-request-uri", "mcptt-calling-user-id", "mcptt-calling-group-id"]
        .map(|name| message.element(name));
    let fields = ["Resource-Priority", "Session-Expires", "Require", "Supported", "Warning"]
        .map(|name| message.list(name));
    let media = [message.speech_address(), message.floor_address()].map(|address| address.is_some());
    format!("{} {} {flags:?} {users:?} {fields:?} {media:?}", message.method, message.status)
}

/// Bob is in the session. Alice joins with an emergency, which calls Carol in, and cancels it.
fn outcome(topology: Topology, spelling: Option<u64>) -> Vec<String> {
    let (sim, names) = (Sim::with_seed(1), ["alice", "bob", "carol"]);
    let system = Site::new().cores(2).users(&names).group("fire", &names).deploy(&sim, topology);
    let clients = names.map(|name| system.client(name));
    respell(&clients, spelling);
    let ([alice, bob, carol], mut outcome) = (&clients, Vec::new());
    let mut note = || {
        outcome.push(format!("{:?}", system.group("fire")));
        for client in &clients {
            let mut heard: Vec<_> =
                client.heard(|message: &Message| message.status != 100).iter().map(meaning).collect();
            heard.sort();
            outcome.extend(heard);
        }
    };
    let bobs = bob
        .call(bob.chat_invite("fire", Info::new().alert(false)).with("Session-Expires", "600;refresher=uas"));
    let emergency = alice.chat_invite("fire", Info::new().emergency(true).alert(true));
    let call = alice.call(emergency.with("Resource-Priority", "mcpttp.15"));
    note();
    let cancel = alice.reinvite().with_info(Info::new().request_uri("fire").emergency(false).alert(false));
    assert_eq!(alice.ask_in(&call, cancel).status, 200);
    note();
    for (member, known) in [(alice, call), (bob, bobs), (carol, carol.expect("INVITE"))] {
        member.hang_up(&known);
    }
    note();
    sim.assert_no_leaks();
    assert_eq!(
        system.participating.count(|core| core.stack.malformed.get() + core.stack.retransmissions_sent.get()),
        0
    );
    outcome
}

#[test]
fn every_spelling_has_the_outcome_of_the_plain_one() {
    Topology::each(|topology| {
        let plain = outcome(topology, None);
        assert!(
            plain[0].contains("emergency: true")
                && plain.iter().any(|line| line.contains("emergency: false"))
        );
        for spelling in 0..40 {
            println!("spelling {spelling}");
            let respelt = outcome(topology, Some(spelling));
            plain.iter().zip(&respelt).for_each(|(plain, respelt)| assert_eq!(respelt, plain));
            assert_eq!(respelt.len(), plain.len());
        }
    });
}

/// A controlling function calls Bob, raises an emergency and hangs up.
fn relayed_outcome(spelling: Option<u64>) -> Vec<String> {
    let Relay { sim, focus, bob, .. } = Relay::new();
    let peers = [focus.automatic(), bob.automatic()];
    respell(&peers, spelling);
    let focus = &peers[0];
    let call = focus.call(focus.focus_invite("bob", "fire", Info::new()).with("Session-Expires", 90));
    let raise =
        focus.reinvite().with("Resource-Priority", "mcpttp.15").with_info(Info::new().emergency(true));
    assert_eq!(focus.ask_in(&call, raise).status, 200);
    focus.hang_up(&call);
    sim.assert_no_leaks();
    // This body is relayed as it was spelt, which the peers' simple reader cannot follow.
    let plainly = |mut message: Message| {
        if let Some(xml) = message.part(INFO) {
            let emergency = McpttInfo::parse(&xml).unwrap().emergency;
            message = message
                .without_part(INFO)
                .with_info(emergency.into_iter().fold(Info::new(), Info::emergency));
        }
        meaning(&message)
    };
    peers.iter().flat_map(|peer| peer.heard(|_: &Message| true)).map(plainly).collect()
}

#[test]
fn a_terminating_call_is_relayed_alike_in_every_spelling() {
    let plain = relayed_outcome(None);
    assert_eq!(plain.len(), 8, "three responses, and five requests");
    (0..24).for_each(|spelling| assert_eq!(relayed_outcome(Some(spelling)), plain, "spelling {spelling}"));
}
