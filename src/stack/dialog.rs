//! Dialog state (RFC 3261 clause 12), and where the requests of a dialog go.

use std::borrow::Cow;

use super::compose::{Heading, RequestText};
use super::mint::{Mint, Stamp};
use super::screen::Essentials;
use super::session_timer::Session;
use super::transport::{Way, destination_of};
use super::{Draft, Received, Settings};
use crate::base::{Flow, Instant, Transport};
use crate::wire::sip::{HeaderName, Method, NameAddr, Uri, split_list};

pub(super) struct Dialog {
    /// With the leg's position, our tag.
    pub secret: u64,
    pub call_id: Box<str>,
    local: Box<str>,
    remote: Box<str>,
    /// Absent until a response brings it. Empty for a peer that sends none (RFC 2543).
    pub remote_tag: Option<Box<str>>,
    target: Box<str>,
    /// The route set as the value of a Route header field.
    routes: Box<str>,
    /// Our Contact, which every target refresh repeats.
    pub contact: Box<str>,
    pub local_cseq: u32,
    pub remote_cseq: Option<u32>,
    /// Of our latest INVITE, for its ACK and PRACKs.
    pub invite_cseq: u32,
    /// Of the latest reliable provisional response to it.
    pub rseq: Option<u32>,
    pub flow: Flow,
    pub pinned: bool,
    pub session: Session,
    /// The number of the current period of 64 T1, and the peer's requests in it.
    requests: (u16, u16),
}

/// A request may hold a transaction on each leg for 64 T1, so this bounds what one dialog can hold.
const REQUESTS_PER_PERIOD: u16 = 512;

impl Dialog {
    fn new(secret: u64, call_id: &str, local: &str, remote: &str, flow: Flow) -> Dialog {
        Dialog {
            secret,
            call_id: call_id.into(),
            local: local.into(),
            remote: remote.into(),
            remote_tag: None,
            target: Box::default(),
            routes: Box::default(),
            contact: Box::default(),
            local_cseq: 0,
            remote_cseq: None,
            invite_cseq: 0,
            rseq: None,
            flow,
            pinned: false,
            session: Session::default(),
            requests: (0, 0),
        }
    }

    /// RFC 3261 12.1.1.
    pub fn as_uas(
        secret: u64,
        essentials: &Essentials<'_>,
        contact: &NameAddr<'_>,
        request: &Received<'_>,
        flow: Flow,
    ) -> Dialog {
        let Essentials { via, from, to, call_id, cseq } = essentials;
        let (routes, contact) = (join(request.headers.list(HeaderName::RecordRoute)), contact.uri());
        // A peer whose Via and Contact agree with each other but not with the packet is behind a NAT.
        let seen_elsewhere = || {
            via.host().parse().is_ok_and(|ip: std::net::IpAddr| ip != flow.peer.ip())
                || (flow.transport == Transport::Udp
                    && via.has_rport()
                    && via.port().unwrap_or(5060) != flow.peer.port())
        };
        Dialog {
            pinned: routes.is_empty()
                && (contact.host(), contact.port()) == (via.host(), via.port())
                && seen_elsewhere(),
            remote_tag: Some(from.tag().unwrap_or_default().into()),
            target: contact.without_headers().into(),
            routes,
            remote_cseq: Some(cseq.number),
            ..Dialog::new(secret, call_id, to.address(), from.address(), flow)
        }
    }

    /// What a request that is outside any dialog needs, and a dialog may grow from (RFC 3261 8.1.1).
    pub fn as_uac(uri: &str, routes: &str, draft: &Draft, flow: Flow, mint: &mut Mint) -> Dialog {
        let address = |name| draft.get(name).and_then(|value| Some(NameAddr::parse(value).ok()?.address()));
        let to = address(HeaderName::To).map_or_else(|| Cow::Owned(["<", uri, ">"].concat()), Cow::Borrowed);
        let from = address(HeaderName::From).unwrap_or("<sip:anonymous@anonymous.invalid>");
        let call_id = mint.call_id();
        let dialog =
            Dialog::new(mint.random.u64(), str::from_utf8(&call_id).unwrap_or_default(), from, &to, flow);
        Dialog { target: uri.into(), routes: routes.into(), ..dialog }
    }

    /// The dialog of a 2xx that no leg wants, enough to send it ACK and BYE.
    pub fn of_stray(
        our_tag: Stamp,
        essentials: &Essentials<'_>,
        response: &Received<'_>,
        flow: Flow,
    ) -> Dialog {
        let Essentials { from, to, call_id, cseq, .. } = essentials;
        let mut dialog = Dialog::new(our_tag.secret, call_id, from.address(), to.address(), flow);
        (dialog.target, dialog.local_cseq) = (to.uri().without_headers().into(), cseq.number);
        dialog.establish(to.tag().unwrap_or_default(), response, true);
        dialog
    }

    /// RFC 3261 12.1.2. The route set comes reversed in a response, and as it is in a NOTIFY.
    pub fn establish(&mut self, remote_tag: &str, message: &Received<'_>, reversed: bool) {
        if self.remote_tag.as_deref() != Some(remote_tag) {
            (self.remote_tag, self.remote_cseq, self.rseq) = (Some(remote_tag.into()), None, None);
        }
        let mut routes: Vec<_> = message.headers.list(HeaderName::RecordRoute).collect();
        if reversed {
            routes.reverse();
        }
        self.routes = join(routes.into_iter());
        self.refresh_target(message);
    }

    /// RFC 3261 12.2.1.2 and 12.2.2. The route set never changes.
    pub fn refresh_target(&mut self, message: &Received<'_>) {
        if let Some(contact) = message.contact {
            self.target = contact.uri().without_headers().into();
        }
        // A request that went by TCP only for its size says nothing about the next one.
        if let Some(flow) = message.origin.flow().filter(|flow| flow.transport == self.flow.transport) {
            self.flow = flow;
        }
    }

    /// Remembers the draft's Contact, or gives it the remembered one.
    pub fn share_contact(&mut self, draft: &mut Draft) {
        match draft.get(HeaderName::Contact) {
            Some(contact) => self.contact = contact.into(),
            None if self.contact.is_empty() => _ = draft.contact("mcpttd", ""),
            None => _ = draft.header(HeaderName::Contact, &self.contact),
        }
    }

    /// Counts a request of the peer's. False when it has sent too many of late.
    pub fn admit_request(&mut self, now: Instant, settings: &Settings) -> bool {
        let period = (now.as_nanos() / (settings.timeout().as_nanos() as u64).max(1)) as u16;
        let earlier = if self.requests.0 == period { self.requests.1 } else { 0 };
        self.requests = (period, earlier.saturating_add(1));
        earlier < REQUESTS_PER_PERIOD
    }

    pub fn next_cseq(&mut self) -> u32 {
        self.local_cseq = self.local_cseq.wrapping_add(1);
        self.local_cseq
    }

    /// RFC 3261 12.2.1.1. `index` is the position of the dialog's leg.
    pub fn request(
        &self,
        index: u32,
        method: Method,
        cseq: u32,
        draft: &Draft,
        settings: &Settings,
        mint: &mut Mint,
    ) -> RequestText {
        let carried = self.parameters_to_carry(draft);
        let (mut uri, mut routes) = ([&*self.target, &*carried], Cow::Borrowed(&*self.routes));
        if let Some((first, rest)) = self.first_route().filter(|(first, _)| !first.params().has("lr")) {
            // A strict router takes the Request-URI, and the target goes last in the route.
            routes = Cow::Owned(
                [rest, if rest.is_empty() { "<" } else { ", <" }, &self.target, &carried, ">"].concat(),
            );
            uri = [first.without_headers(), ""];
        }
        let heading = Heading {
            method,
            uri,
            routes: &routes,
            call_id: &self.call_id,
            from: &self.local,
            from_tag: Stamp { secret: self.secret, index },
            to: &self.remote,
            to_tag: self.remote_tag.as_deref().unwrap_or_default(),
            cseq,
        };
        RequestText::new(&heading, draft, &self.flow, settings, mint)
    }

    /// The URI parameters in the draft's line that the target does not have already.
    fn parameters_to_carry(&self, draft: &Draft) -> String {
        let Some(offered) = draft.line_text().strip_prefix(';') else { return String::new() };
        let Ok(target) = Uri::parse(&self.target) else { return String::new() };
        let is_new = |parameter: &&str| !target.params().has(parameter.split('=').next().unwrap_or_default());
        offered.split(';').filter(is_new).flat_map(|parameter| [";", parameter]).collect()
    }

    /// The first URI of the route set, and the rest of the set.
    fn first_route(&self) -> Option<(Uri<'_>, &str)> {
        let first = split_list(&self.routes).next()?;
        let rest = self.routes.strip_prefix(first)?.trim_start_matches([',', ' ']);
        Some((NameAddr::parse(first).ok()?.uri(), rest))
    }

    pub fn way(&self, settings: &Settings) -> Way {
        let next = || self.first_route().map(|(uri, _)| uri).or_else(|| Uri::parse(&self.target).ok());
        let next = (!self.pinned).then(next).flatten();
        let Some((uri, mut destination)) = next.and_then(|uri| Some((uri, destination_of(&uri)?))) else {
            return Way::fixed(self.flow);
        };
        let open_choice = destination.transport == Transport::Udp && !uri.params().has("transport");
        if open_choice && self.flow.transport == Transport::Tls {
            destination.transport = Transport::Tls;
        }
        let mut way = settings.way_to(&destination, Some(self.flow.listener));
        if way.name.is_some() {
            way.flow.peer = self.flow.peer;
        }
        let same_host = way.flow.peer.ip() == self.flow.peer.ip();
        if self.flow.connection.is_some()
            && same_host
            && (open_choice || destination.transport == self.flow.transport)
        {
            way.flow = Flow { peer: way.flow.peer, ..self.flow };
        }
        way
    }
}

fn join<'a>(routes: impl Iterator<Item = &'a str>) -> Box<str> {
    let mut joined = String::new();
    for route in routes {
        joined.extend([if joined.is_empty() { "" } else { ", " }, route]);
    }
    joined.into()
}
