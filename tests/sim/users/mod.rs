//! Who a user is, where its clients are, and what they are affiliated to.

mod affiliation;
mod authentication;
mod authorisation;
mod between_servers;
mod lifecycle;
mod registrar;
mod throttling;

use mcpttd::internals::base::UserId;
use mcpttd::internals::shard::UserSummary;
use md5::{Digest, Md5};
use sha2::Sha256;

use crate::harness::*;

pub const PASSWORD: &str =
    "password = 'secret'\nrights = ['emergency-call', 'emergency-alert', 'cancel-emergency']";
const PIDF: &str = "application/pidf+xml";
const FOR_EVER: u32 = 4_294_967_295;
/// Only the servers, a SIP core and the users with a route. Anything else on loopback is a stranger.
const TRUSTED: &str = "['127.0.0.0/29']";

/// Users who register with a password, and `dispatcher`, who has a route.
fn site(names: &[&str]) -> Site {
    let site = Site::new().set("server.trusted", TRUSTED).users(&["dispatcher"]);
    names.iter().fold(site, |site, name| site.user_with(name, PASSWORD))
}

fn alone(sim: &Sim, site: Site) -> Server {
    site.deploy(sim, Topology::OneProcess).participating
}

/// An automatic client on a host that is not trusted.
fn stranger(server: &Server, name: &str, host: u8) -> Peer {
    server.peer(name, &format!("127.0.1.{host}:5070")).automatic()
}

fn summary(server: &Server, name: &str) -> UserSummary {
    let user = UserId::new(&id(name));
    server.on_shard(user.owner(server.cores()).index(), |shard| shard.user(&user)).expect("a user")
}

fn contacts(server: &Server, name: &str) -> Vec<String> {
    summary(server, name).bindings.iter().map(|binding| binding.uri.to_string()).collect()
}

fn affiliated(system: &System, group: &str) -> Vec<String> {
    system.group(group).affiliated.iter().map(|user| short(user.as_str())).collect()
}

fn short(uri: &str) -> String {
    uri.split([':', '@']).nth(1).unwrap_or(uri).into()
}

/// The value of the first `name="value"` in a challenge or an XML tag.
fn quoted(text: &str, name: &str) -> Option<String> {
    Some(text.split_once(&format!(" {name}=\""))?.1.split('"').next()?.into())
}

/// An answer to a challenge (RFC 7616 3.4), for a test to spoil.
#[derive(Clone)]
pub struct Proof {
    name: String,
    password: &'static str,
    nonce: String,
    algorithm: &'static str,
    count: u32,
    uri: Option<&'static str>,
}

impl Proof {
    #[track_caller]
    pub fn of(name: &str, challenge: &Message) -> Proof {
        assert_eq!(challenge.status, 401);
        let nonce = quoted(challenge.header("WWW-Authenticate").unwrap(), "nonce").unwrap();
        Proof { name: name.into(), password: "secret", nonce, algorithm: "MD5", count: 1, uri: None }
    }

    fn hash(&self, text: String) -> String {
        let bytes =
            if self.algorithm == "MD5" { Md5::digest(text).to_vec() } else { Sha256::digest(text).to_vec() };
        bytes.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn sign(&self, request: Message) -> Message {
        let Proof { name, password, nonce, algorithm, count, uri } = self;
        let uri = uri.map_or(request.line.clone(), String::from);
        let ha1 = self.hash(format!("{name}:{DOMAIN}:{password}"));
        let ha2 = self.hash(format!("{}:{uri}", request.method));
        let response = self.hash(format!("{ha1}:{nonce}:{count:08x}:abc:auth:{ha2}"));
        let value = format!(
            "Digest username=\"{name}\", realm=\"{DOMAIN}\", nonce=\"{nonce}\", uri=\"{uri}\", qop=auth, \
             nc={count:08x}, cnonce=\"abc\", algorithm={algorithm}, response=\"{response}\""
        );
        request.set("Authorization", value)
    }
}

impl Peer {
    fn own_contact(&self) -> String {
        self.contact_uri(&short(&self.identity()))
    }

    pub fn registration(&self) -> Message {
        Message::request("REGISTER", &format!("sip:{DOMAIN}"))
            .with("To", format!("<{}>", self.identity()))
            .with("Contact", format!("<{}>", self.own_contact()))
    }

    #[track_caller]
    fn proof(&self) -> Proof {
        Proof::of(&short(&self.identity()), &self.ask(self.registration()))
    }

    /// Sends a request, and again with the right password.
    #[track_caller]
    fn prove(&self, request: Message) -> Message {
        let request = request.without("P-Asserted-Identity");
        let challenge = self.ask(request.clone());
        self.ask(Proof::of(&short(&self.identity()), &challenge).sign(request))
    }

    #[track_caller]
    fn register(&self) {
        assert_eq!(self.prove(self.registration()).status, 200);
    }

    pub fn about_self(&self, method: &str, event: &str) -> Message {
        let info = Info::new().request_uri(&self.identity()).client_id(&self.client_id());
        self.mcptt_request(method, ORIGINATING).with("Event", event).with("Expires", FOR_EVER).with_info(info)
    }

    /// TS 24.379 9.2.1.2.
    pub fn affiliation(&self, groups: &[&str]) -> Message {
        let groups: Vec<_> = groups.iter().map(|group| id(group)).collect();
        self.about_self("PUBLISH", "presence")
            .with_part(PIDF, pidf(&self.identity(), &self.client_id(), "group", &groups))
    }

    #[track_caller]
    fn affiliate(&self, groups: &[&str]) {
        assert_eq!(self.ask(self.affiliation(groups)).status, 200);
    }

    /// TS 24.379 9.2.1.3.
    #[track_caller]
    fn watch(&self) -> Message {
        self.call(self.about_self("SUBSCRIBE", "presence").with("Accept", PIDF))
    }

    #[track_caller]
    fn unwatch(&self, subscription: &Message) {
        let unsubscribe = Message::new("SUBSCRIBE").with("Event", "presence").with("Expires", 0);
        assert_eq!(self.ask_in(subscription, unsubscribe).status, 200);
    }

    /// What the latest NOTIFY says of this client.
    #[track_caller]
    fn statuses(&self) -> Vec<String> {
        statuses(self.heard("NOTIFY").last().expect("a NOTIFY"), &self.client_id())
    }
}

fn pidf(entity: &str, tuple: &str, attribute: &str, targets: &[String]) -> String {
    let elements: String =
        targets.iter().map(|target| format!("<m:affiliation {attribute}=\"{target}\"/>")).collect();
    format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" xmlns:m=\"urn:3gpp:ns:mcpttPresInfo:1.0\" entity=\"{entity}\">\
         <tuple id=\"{tuple}\"><status>{elements}</status></tuple><m:p-id>p&amp;{}</m:p-id></presence>",
        targets.len()
    )
}

/// The `<affiliation>` tags of one tuple.
fn elements(message: &Message, tuple: &str) -> Vec<String> {
    let xml = message.part_text(PIDF).expect("a presence document");
    let own =
        xml.split("<tuple").find(|text| quoted(text, "id").as_deref() == Some(tuple)).unwrap_or_default();
    own.split(":affiliation").skip(1).map(|rest| rest.split('>').next().unwrap().to_owned()).collect()
}

/// Each as `"fire affiliated"`, sorted.
fn statuses(notify: &Message, client: &str) -> Vec<String> {
    let status = |tag: &String| {
        format!("{} {}", short(&quoted(tag, "group").unwrap()), quoted(tag, "status").unwrap())
    };
    let mut statuses: Vec<_> = elements(notify, client).iter().map(status).collect();
    statuses.sort();
    statuses
}
