//! `application/conference-info+xml` (RFC 4575) as TS 24.379 §6.3.3.4 fills it.

use super::encoding::DECLARATION;
use super::escape::{attribute, markup};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:conference-info";

/// The head of one conference event notification.
#[derive(Clone, Copy, Debug)]
pub struct ConferenceInfo<'a> {
    /// The MCPTT group ID.
    pub entity: &'a str,
    /// One more than in the previous notification of the same subscription.
    pub version: u32,
    pub state: ConferenceState,
}

/// Whether a notification lists every participant or only the changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConferenceState {
    Full,
    Partial,
}

/// A participant, with its one endpoint.
#[derive(Clone, Copy, Debug)]
pub struct ConferenceUser<'a> {
    /// The MCPTT ID.
    pub entity: &'a str,
    pub endpoint: &'a str,
    pub status: EndpointStatus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndpointStatus {
    Connected,
    Disconnected,
}

impl ConferenceInfo<'_> {
    /// Appends the document, on one line.
    pub fn write<'u>(&self, users: impl IntoIterator<Item = ConferenceUser<'u>>, out: &mut Vec<u8>) {
        let state = match self.state {
            ConferenceState::Full => "full",
            ConferenceState::Partial => "partial",
        };
        markup(out, [DECLARATION, "<conference-info xmlns=\"", NAMESPACE, "\""]);
        attribute(out, "entity", self.entity);
        attribute(out, "state", state);
        attribute(out, "version", itoa::Buffer::new().format(self.version));
        // <users> has a state of its own. Its default, full, would drop everyone who is not listed.
        markup(out, ["><users state=\"", state, "\">"]);
        for user in users {
            let status = match user.status {
                EndpointStatus::Connected => "connected",
                EndpointStatus::Disconnected => "disconnected",
            };
            markup(out, ["<user"]);
            attribute(out, "entity", user.entity);
            markup(out, ["><endpoint"]);
            attribute(out, "entity", user.endpoint);
            markup(out, ["><status>", status, "</status></endpoint></user>"]);
        }
        markup(out, ["</users></conference-info>"]);
    }
}
