//! The requests of an MCPTT client (TS 24.379 10.1.2.2.1).

use super::{Client, Dialog, MCPTT_INFO, SDP, Sip};

const ICSI_TAG: &str = "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";

/// Elements of `<mcptt-Params>` with their values, in the order of annex F.1.
pub type Info<'a> = [(&'a str, &'a str)];

/// An mcptt-info document. Each value is wrapped as its kind demands.
pub fn mcptt_info(elements: &Info) -> String {
    let element = |&(name, value): &(&str, &str)| {
        let wrapper = match (name, value) {
            ("session-type" | "anyExt", _) => return format!("<{name}>{value}</{name}>"),
            (_, "true" | "false") => "mcpttBoolean",
            _ if value.starts_with("sip:") => "mcpttURI",
            _ => "mcpttString",
        };
        format!("<{name} type=\"Normal\"><{wrapper}>{value}</{wrapper}></{name}>")
    };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n\
         <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>{}</mcptt-Params></mcpttinfo>",
        elements.iter().map(element).collect::<String>()
    )
}

impl Client {
    pub fn contact(&self) -> String {
        let (name, address, transport) = (self.name(), self.address(), self.transport());
        format!("<sip:{name}@{address};transport={transport}>;+g.3gpp.mcptt;{ICSI_TAG}")
    }

    pub fn client_id(&self) -> String {
        format!("urn:uuid:00000000-0000-4000-8000-{:012x}", self.address().port())
    }

    /// Drafts a request with the MCPTT feature tags for a service of the client's own domain, such as
    /// `"originating"`.
    pub fn service_request(&mut self, method: &str, service: &str) -> Sip {
        let domain = self.id.rsplit('@').next().unwrap_or_default();
        self.request(method, &format!("sip:{service}@{domain}"))
            .with("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit")
            .with("Accept-Contact", format!("*;{ICSI_TAG};require;explicit"))
            .with("P-Asserted-Service", "urn:urn-7:3gpp-service.ims.icsi.mcptt")
    }

    /// Drafts the INVITE that joins a chat group, with indicators such as `("emergency-ind", "true")`.
    pub fn join(&mut self, group: &str, indicators: &Info) -> Sip {
        let invite = self.service_request("INVITE", "originating");
        self.chat_invite(invite, group, indicators)
    }

    /// Drafts the re-INVITE that raises or cancels indicators. [`Client::call`] sends it.
    pub fn indicate(&mut self, dialog: &mut Dialog, group: &str, indicators: &Info) -> Sip {
        let reinvite = self.within(dialog, "INVITE");
        self.chat_invite(reinvite, group, indicators)
    }

    fn chat_invite(&self, invite: Sip, group: &str, indicators: &Info) -> Sip {
        let client_id = self.client_id();
        let call = [("session-type", "chat"), ("mcptt-request-uri", group)];
        let info = mcptt_info(&[&call, indicators, &[("mcptt-client-id", &client_id)]].concat());
        let invite = invite.with("Supported", "timer").bodies(&[(SDP, &self.sdp()), (MCPTT_INFO, &info)]);
        // 6.2.8.1.2, 6.2.8.1.12, with the server's default values.
        match indicators {
            [] => invite,
            _ if indicators.contains(&("emergency-ind", "true")) => {
                invite.with("Resource-Priority", "mcpttp.15")
            }
            _ if indicators.contains(&("imminentperil-ind", "true")) => {
                invite.with("Resource-Priority", "mcpttp.8")
            }
            _ => invite.with("Resource-Priority", "mcpttp.0"),
        }
    }
}
