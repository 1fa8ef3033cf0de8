//! The media feature tags that mark a request as MCPTT (TS 24.379 annex D, RFC 3840, RFC 3841).

use super::Incoming;
use crate::stack::Draft;
use crate::wire::sip::{HeaderName, Params, split_params, unescape};

/// The IMS communication service identifier.
pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
/// For a Contact.
pub const TAGS: &str = ";+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";
pub const FOCUS_TAGS: &str =
    ";+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";isfocus";

pub trait Tagging {
    /// One Accept-Contact for each of the two tags, and P-Asserted-Service.
    fn require_mcptt(&mut self) -> &mut Self;
}

impl Tagging for Draft {
    fn require_mcptt(&mut self) -> &mut Self {
        self.header(HeaderName::AcceptContact, "*;+g.3gpp.mcptt;require;explicit")
            .header(
                HeaderName::AcceptContact,
                "*;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit",
            )
            .header(HeaderName::PAssertedService, ICSI)
    }
}

impl<'a> Incoming<'a> {
    pub fn accepts_mcptt_tag(&self) -> bool {
        self.accept_contacts().any(|tags| is_set(tags, "+g.3gpp.mcptt"))
    }

    pub fn accepts_icsi(&self) -> bool {
        let lists = self
            .accept_contacts()
            .flat_map(|tags| tags.iter())
            .filter(|(name, _)| name.eq_ignore_ascii_case("+g.3gpp.icsi-ref"));
        lists
            .flat_map(|(_, list)| list.split(','))
            .any(|service| unescape(service.trim()).eq_ignore_ascii_case(ICSI.as_bytes()))
    }

    /// RFC 4579 puts the tag after the URI; TS 24.379 10.1.2.3.1.3 looks for it "in the URI".
    pub fn is_from_focus(&self) -> bool {
        self.contact.is_some_and(|contact| {
            is_set(contact.params(), "isfocus") || is_set(contact.uri().params(), "isfocus")
        })
    }

    fn accept_contacts(&self) -> impl Iterator<Item = Params<'a>> {
        self.headers.list(HeaderName::AcceptContact).map(|value| split_params(value).1)
    }
}

/// A boolean tag is true unless it says otherwise (RFC 3840 clause 9).
fn is_set(tags: Params<'_>, name: &str) -> bool {
    tags.get(name).is_some_and(|value| !value.eq_ignore_ascii_case("false"))
}
