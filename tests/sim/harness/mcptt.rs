//! The requests that MCPTT clients and functions send, and reading their bodies.

use std::fmt::Display;

use super::{Message, Peer};

pub const DOMAIN: &str = "mcptt.example";
pub const ORIGINATING: &str = "sip:originating@mcptt.example";
pub const TERMINATING: &str = "sip:terminating@mcptt.example";
pub const CONTROLLING: &str = "sip:controlling@mcptt.example";

pub const SDP: &str = "application/sdp";
pub const INFO: &str = "application/vnd.3gpp.mcptt-info+xml";
pub const RESOURCE_LISTS: &str = "application/resource-lists+xml";

pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
pub const MCPTT_TAG: &str = "+g.3gpp.mcptt";
pub const ICSI_TAG: &str = "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";

/// The MCPTT ID of a user or group. A URI stays as it is.
pub fn id(name: &str) -> String {
    if name.contains(':') { name.into() } else { format!("sip:{name}@{DOMAIN}") }
}

/// An mcptt-info body. Elements are written in the order of annex F.1, whatever order they are set in.
#[derive(Clone, Debug, Default)]
pub struct Info {
    elements: Vec<(String, String)>,
    extensions: String,
}

const SCHEMA_ORDER: [&str; 17] = [
    "mcptt-access-token",
    "session-type",
    "mcptt-request-uri",
    "mcptt-calling-user-id",
    "mcptt-called-party-id",
    "mcptt-calling-group-id",
    "required",
    "emergency-ind",
    "alert-ind",
    "imminentperil-ind",
    "broadcast-ind",
    "mc-org",
    "floor-state",
    "associated-group-id",
    "originated-by",
    "MKFC-GKTPs",
    "mcptt-client-id",
];

impl Info {
    pub fn new() -> Info {
        Info::default()
    }

    /// Sets an element to this XML content.
    pub fn plain(mut self, element: &str, content: impl Display) -> Info {
        self.elements.retain(|(other, _)| other != element);
        self.elements.push((element.into(), format!("<{element}>{content}</{element}>")));
        self
    }

    fn wrapped(mut self, element: &str, wrapper: &str, value: impl Display) -> Info {
        self.elements.retain(|(other, _)| other != element);
        let xml = format!("<{element} type=\"Normal\"><{wrapper}>{value}</{wrapper}></{element}>");
        self.elements.push((element.into(), xml));
        self
    }

    /// `name` goes through [`id`].
    pub fn uri(self, element: &str, name: &str) -> Info {
        self.wrapped(element, "mcpttURI", id(name))
    }

    pub fn string(self, element: &str, value: &str) -> Info {
        self.wrapped(element, "mcpttString", value)
    }

    pub fn flag(self, element: &str, value: bool) -> Info {
        self.wrapped(element, "mcpttBoolean", value)
    }

    /// Adds an element to `<anyExt>`.
    pub fn extension(mut self, element: &str, content: impl Display) -> Info {
        self.extensions += &format!("<{element}>{content}</{element}>");
        self
    }

    pub fn session_type(self, session_type: &str) -> Info {
        self.plain("session-type", session_type)
    }

    pub fn request_uri(self, name: &str) -> Info {
        self.uri("mcptt-request-uri", name)
    }

    pub fn calling_user(self, name: &str) -> Info {
        self.uri("mcptt-calling-user-id", name)
    }

    pub fn calling_group(self, name: &str) -> Info {
        self.uri("mcptt-calling-group-id", name)
    }

    pub fn client_id(self, client: &str) -> Info {
        self.string("mcptt-client-id", client)
    }

    pub fn emergency(self, value: bool) -> Info {
        self.flag("emergency-ind", value)
    }

    pub fn alert(self, value: bool) -> Info {
        self.flag("alert-ind", value)
    }

    pub fn imminent_peril(self, value: bool) -> Info {
        self.flag("imminentperil-ind", value)
    }

    /// Takes from `defaults` what is not set here.
    fn or(mut self, mut defaults: Info) -> Info {
        defaults.elements.retain(|(name, _)| self.elements.iter().all(|(set, _)| set != name));
        self.elements.extend(defaults.elements);
        self
    }

    pub fn xml(&self) -> String {
        let mut elements: Vec<_> = self.elements.iter().collect();
        elements.sort_by_key(|(name, _)| SCHEMA_ORDER.iter().position(|n| n == name).unwrap_or(usize::MAX));
        let mut parameters: String = elements.iter().map(|(_, xml)| format!("{xml}\r\n")).collect();
        if !self.extensions.is_empty() {
            parameters += &format!("<anyExt>{}</anyExt>\r\n", self.extensions);
        }
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\">\r\n\
             <mcptt-Params>\r\n{parameters}</mcptt-Params>\r\n</mcpttinfo>"
        )
    }
}

impl Message {
    pub fn with_sdp(self, sdp: impl Into<String>) -> Message {
        self.with_part(SDP, sdp.into())
    }

    pub fn with_info(self, info: Info) -> Message {
        self.with_part(INFO, info.xml())
    }

    /// A resource list of these users.
    pub fn with_recipients(self, names: &[&str]) -> Message {
        let entries: String = names.iter().map(|name| format!("<entry uri=\"{}\"/>", id(name))).collect();
        let namespace = "urn:ietf:params:xml:ns:resource-lists";
        let xml = format!("<resource-lists xmlns=\"{namespace}\"><list>{entries}</list></resource-lists>");
        self.with_part(RESOURCE_LISTS, xml)
    }

    /// An Accept-Contact for each of the two feature tags.
    pub fn with_feature_tags(self) -> Message {
        self.with("Accept-Contact", format!("*;{MCPTT_TAG};require;explicit"))
            .with("Accept-Contact", format!("*;{ICSI_TAG};require;explicit"))
    }

    pub fn sdp(&self) -> Option<String> {
        self.part_text(SDP)
    }

    /// The text within an element of the mcptt-info, found without the server's XML reader.
    pub fn element(&self, name: &str) -> Option<String> {
        let xml = self.part_text(INFO)?;
        let is_named =
            |tag: &str| tag.split_whitespace().next().and_then(|n| n.rsplit(':').next()) == Some(name);
        let mut pieces = xml.split('<').filter_map(|piece| piece.split_once('>'));
        let (_, first) = pieces.find(|(tag, _)| is_named(tag))?;
        let within = pieces.take_while(|(tag, _)| !tag.strip_prefix('/').is_some_and(is_named));
        Some(within.fold(first.to_owned(), |text, (_, more)| text + more).trim().to_owned())
    }

    /// An indicator such as `emergency-ind`.
    pub fn flag(&self, name: &str) -> Option<bool> {
        self.element(name).map(|value| value == "1" || value.eq_ignore_ascii_case("true"))
    }
}

/// Each of these only builds its request. Elements set in `info` win over the usual ones.
impl Peer {
    /// A request with the feature tags, the service and this peer's asserted identity.
    pub fn mcptt_request(&self, method: &str, uri: &str) -> Message {
        Message::request(method, uri)
            .with_feature_tags()
            .with("P-Asserted-Service", ICSI)
            .with("P-Asserted-Identity", format!("<{}>", self.identity()))
    }

    pub fn client_id(&self) -> String {
        format!("urn:uuid:00000000-0000-4000-8000-{:012}", self.index)
    }

    /// An INVITE with an offer and exactly this mcptt-info.
    pub fn invite(&self, uri: &str, info: Info) -> Message {
        self.mcptt_request("INVITE", uri).with("Supported", "timer").with_sdp(self.sdp()).with_info(info)
    }

    /// As a client: joins a chat group (10.1.2.2.1.1).
    pub fn chat_invite(&self, group: &str, info: Info) -> Message {
        let usual = Info::new().session_type("chat").request_uri(group).client_id(&self.client_id());
        self.invite(ORIGINATING, info.or(usual))
    }

    /// As a client: calls a user (11.1.1.2.1.1).
    pub fn private_invite(&self, callee: &str, info: Info) -> Message {
        self.invite(ORIGINATING, info.or(Info::new().session_type("private"))).with_recipients(&[callee])
    }

    /// As a client: a MESSAGE about a group, such as an alert (12.1.1.1).
    pub fn group_message(&self, group: &str, info: Info) -> Message {
        let usual = Info::new().request_uri(group).client_id(&self.client_id());
        self.mcptt_request("MESSAGE", ORIGINATING).with_info(info.or(usual))
    }

    /// As a participating function: `user` joins a chat group (6.3.2.1.3).
    pub fn controlling_invite(&self, user: &str, group: &str, info: Info) -> Message {
        self.chat_invite(group, info.or(Info::new().calling_user(user))).with_uri(CONTROLLING)
    }

    /// As a controlling function: invites `user` to a chat session (6.3.3.1.2).
    pub fn focus_invite(&self, user: &str, group: &str, info: Info) -> Message {
        let usual =
            Info::new().session_type("chat").request_uri(user).calling_user("caller").calling_group(group);
        self.invite(TERMINATING, info.or(usual)).with("Contact", self.focus_contact())
    }

    /// A Contact with a session identity and `isfocus`.
    pub fn focus_contact(&self) -> String {
        format!("<{}>;{MCPTT_TAG};{ICSI_TAG};isfocus", self.contact_uri("session"))
    }

    /// A re-INVITE with an offer, for [`Peer::send_in`].
    pub fn reinvite(&self) -> Message {
        Message::new("INVITE")
            .with("P-Asserted-Identity", format!("<{}>", self.identity()))
            .with("Supported", "timer")
            .with_sdp(self.sdp())
    }
}
