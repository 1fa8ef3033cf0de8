//! Where a user's clients are: contacts (RFC 3261 10.3) and service authorisations (TS 24.379 7.3).

use std::sync::Arc;
use std::time::Duration;

use super::Client;
use super::account::{Expiry, Served};
use crate::base::{Host, Lane, Transport};
use crate::directory::{Directory, Location};
use crate::function::{Binding, BindingSource, Bodies, Refusal, Usage};
use crate::stack::{Draft, Hop, Outgoing, Target};
use crate::wire::sip::{HeaderName, Method, Uri};
use crate::wire::xml::McpttInfo;

/// Some NATs forget a silent UDP mapping after 30 seconds.
const KEEP_ALIVE: Duration = Duration::from_secs(25);

/// A client's own REGISTER.
#[derive(Debug)]
pub struct Registration {
    pub identity: Arc<str>,
    pub client: Client,
    pub call_id: Arc<str>,
    pub cseq: u32,
    pub path: Arc<str>,
    pub contacts: Vec<Contact>,
    /// `Contact: *`.
    pub removes_all: bool,
}

#[derive(Debug)]
pub struct Contact {
    pub uri: Arc<str>,
    pub instance: Option<Arc<str>>,
    pub hop: Hop,
    pub seconds: u64,
}

/// A public identity at which a user has been authorised, and the way to it.
#[derive(Debug)]
pub struct Logon {
    pub identity: Arc<str>,
    pub hop: Hop,
}

pub struct Bound {
    pub source: BindingSource,
    pub client: Client,
    pub public_identity: Arc<str>,
    pub uri: Arc<str>,
    pub routes: Arc<str>,
    pub hop: Hop,
    pub expiry: Expiry,
}

impl Bound {
    fn at(logon: Logon, source: BindingSource, client: Client, expiry: Expiry) -> Bound {
        let Logon { identity, hop } = logon;
        Bound {
            source,
            client,
            uri: identity.clone(),
            public_identity: identity,
            routes: "".into(),
            hop,
            expiry,
        }
    }

    fn is_contact(&self) -> bool {
        matches!(self.source, BindingSource::Contact { .. })
    }

    /// A client that has come back at another address is known by its instance or its client ID.
    fn is_replaced_by(&self, contact: &Contact, registration: &Registration) -> bool {
        let same_uri = || Some(Uri::parse(&self.uri).ok()?.equivalent(&Uri::parse(&contact.uri).ok()?));
        match &self.source {
            BindingSource::Contact { instance, call_id, .. } => {
                (instance.is_some() && *instance == contact.instance)
                    || same_uri() == Some(true)
                    || (self.client.is_some()
                        && self.client == registration.client
                        && *call_id != registration.call_id)
            }
            _ => self.client.is_some() && self.client == registration.client,
        }
    }

    /// Whether it may be that client's, for all that is known.
    pub fn may_be_of(&self, client: &Client) -> bool {
        self.client.is_none() || client.is_none() || self.client == *client
    }

    /// `server.outbound_proxy` carries everything but what goes to a client that came to us itself.
    pub fn next_hop(&self, directory: &Directory) -> Hop {
        let direct =
            self.is_contact() || matches!(self.hop, Hop::Flow(flow) if !directory.is_trusted(flow.peer.ip()));
        let proxy = directory.settings.server.outbound_proxy.as_ref().filter(|_| !direct);
        proxy.map_or_else(|| self.hop.clone(), |proxy| Hop::Destination(proxy.clone()))
    }

    fn is_behind_nat(&self) -> bool {
        let Hop::Flow(flow) = self.hop else { return false };
        let stated = Uri::parse(&self.uri).ok().and_then(|uri| Hop::to_uri(&uri));
        flow.transport == Transport::Udp
            && !matches!(stated, Some(Hop::Destination(own)) if own.host == Host::Ip(flow.peer.ip()) && own.port == flow.peer.port())
    }
}

impl Served<'_> {
    /// RFC 3261 10.3, steps 6 to 8.
    pub fn register(&mut self, registration: Registration) -> Result<Draft, Refusal> {
        let affected = |binding: &Bound| {
            (registration.removes_all && binding.public_identity == registration.identity)
                || registration.contacts.iter().any(|contact| binding.is_replaced_by(contact, &registration))
        };
        let is_newer = |binding: &Bound| matches!(&binding.source, BindingSource::Contact { call_id, cseq, .. } if *call_id == registration.call_id && *cseq >= registration.cseq);
        if self.account.bindings.iter().any(|binding| affected(binding) && is_newer(binding)) {
            return Err(Refusal::OutOfOrder);
        }
        let added = registration.contacts.iter().filter(|contact| contact.seconds > 0).count();
        let kept = self.account.bindings.iter().filter(|binding| !affected(binding)).count();
        // A client that only registers may have lost its earlier contacts in a crash, so the oldest make way.
        let surplus = (kept + added).saturating_sub(self.most_clients()).min(added);
        if added > self.most_clients() || (surplus > 0 && registration.client.is_some()) {
            return Err(Refusal::TooManyAuthorisations);
        }
        let mut gone: Vec<_> = self.account.bindings.extract_if(.., |binding| affected(binding)).collect();
        let mut arrivals = Vec::new();
        for contact in registration.contacts.iter().filter(|contact| contact.seconds > 0) {
            let earlier = gone.iter().find(|binding| binding.is_replaced_by(contact, &registration));
            let client = registration.client.clone().or_else(|| earlier?.client.clone());
            let refreshes = earlier.is_some_and(|earlier| {
                matches!(&earlier.source, BindingSource::Contact { call_id, .. } if *call_id == registration.call_id)
            });
            arrivals.extend((!refreshes).then(|| client.clone()));
            let Registration { identity, call_id, cseq, path, .. } = &registration;
            self.account.bindings.retain(|twin| !twin.is_replaced_by(contact, &registration));
            self.account.bindings.push(Bound {
                source: BindingSource::Contact {
                    call_id: call_id.clone(),
                    cseq: *cseq,
                    instance: contact.instance.clone(),
                },
                client,
                public_identity: identity.clone(),
                uri: contact.uri.clone(),
                routes: path.clone(),
                hop: contact.hop.clone(),
                expiry: Expiry::after(self.cx.clock, contact.seconds),
            });
        }
        gone.extend(self.account.bindings.drain(..surplus));
        self.changed.bindings |= added > 0;
        self.part_from(gone);
        arrivals.iter().for_each(|client| self.welcome(client));
        Ok(self.list_contacts(&registration))
    }

    /// Step 8, and RFC 3327 5.3.
    fn list_contacts(&self, registration: &Registration) -> Draft {
        let mut ok = self.authorised(&registration.client);
        for binding in self.account.bindings.iter().filter(|binding| binding.is_contact()) {
            let seconds = binding.expiry.seconds_left(self.cx.clock.now);
            ok.joined(
                HeaderName::Contact,
                &["<", &binding.uri, ">;expires=", itoa::Buffer::new().format(seconds)],
            );
        }
        if !registration.path.is_empty() {
            ok.header(HeaderName::Path, &registration.path);
        }
        ok
    }

    /// TS 24.379 7.3.2. Without a client ID it speaks for every client at the public identity.
    pub fn register_by_core(&mut self, logon: Logon, client: Client, seconds: u64) -> Result<Draft, Refusal> {
        let (identity, expiry) = (logon.identity.clone(), Expiry::after(self.cx.clock, seconds));
        let affected = |binding: &Bound| {
            let same_client = client.is_some() && binding.client == client;
            !binding.is_contact()
                && ((binding.public_identity == identity && binding.may_be_of(&client))
                    || (same_client && seconds > 0))
        };
        if seconds == 0 {
            self.unbind(affected);
        } else {
            let earlier: Vec<_> = self.account.bindings.extract_if(.., |binding| affected(binding)).collect();
            if earlier.is_empty() && self.account.bindings.len() >= self.most_clients() {
                return Err(Refusal::TooManyAuthorisations);
            }
            let known: Vec<_> = earlier.into_iter().map(|binding| binding.client).collect();
            let is_new = known.is_empty() || (client.is_some() && !known.contains(&client));
            for client in if is_new || client.is_some() { vec![client.clone()] } else { known } {
                let logon = Logon { identity: identity.clone(), hop: logon.hop.clone() };
                self.account.bindings.push(Bound::at(logon, BindingSource::Core, client, expiry));
            }
            self.changed.bindings = true;
            if is_new {
                self.welcome(&client);
            }
        }
        let mut ok = self.authorised(&client);
        ok.number(HeaderName::Expires, seconds);
        Ok(ok)
    }

    /// TS 24.379 7.3.3. A registration that is known already gets its client ID; otherwise the
    /// binding lasts as long as the settings.
    pub fn log_on(&mut self, logon: Logon, client: &Client, expiry: Expiry) -> Result<(), Refusal> {
        let (user, most) = (&self.account.user, self.most_clients());
        let has_route = matches!(user.location, Location::Fixed(_)) && user.public_identity == logon.identity;
        let bindings = &mut self.account.bindings;
        let position = |wanted: &Client| {
            bindings
                .iter()
                .rposition(|binding| binding.public_identity == logon.identity && binding.client == *wanted)
        };
        match position(client).or_else(|| position(&None)) {
            Some(found) if bindings[found].source != BindingSource::Settings => {
                bindings[found].client = client.clone()
            }
            None if has_route => {}
            None if bindings.len() >= most => return Err(Refusal::TooManyAuthorisations),
            earlier => {
                earlier.map(|found| bindings.remove(found));
                bindings.push(Bound::at(logon, BindingSource::Settings, client.clone(), expiry));
            }
        }
        self.changed.bindings = true;
        Ok(())
    }

    pub fn most_clients(&self) -> usize {
        self.cx.directory.settings.auth.max_authorizations
    }

    /// A 200 that tells a client when its user is logged on at other devices too.
    pub fn authorised(&self, client: &Client) -> Draft {
        let mut ok = Draft::new();
        if client.is_some() && self.account.clients().iter().any(|other| other != client) {
            ok.info(&McpttInfo { multiple_devices: Some(true), ..McpttInfo::default() });
        }
        ok
    }

    pub fn unbind(&mut self, which: impl Fn(&Bound) -> bool) {
        let gone = self.account.bindings.extract_if(.., |binding| which(binding)).collect();
        self.part_from(gone);
    }

    /// A client's settings and affiliations go with its last binding, and all with the user's last.
    fn part_from(&mut self, gone: Vec<Bound>) {
        if gone.is_empty() {
            return;
        }
        self.changed.bindings = true;
        if self.account.bindings.is_empty() && !matches!(self.account.user.location, Location::Fixed(_)) {
            return self.forget(|_| true);
        }
        let remaining: Vec<_> = self.account.bindings.iter().map(|binding| binding.client.clone()).collect();
        self.forget(|client| {
            client.is_some()
                && !remaining.contains(client)
                && gone.iter().any(|binding| binding.client == *client)
        });
    }

    pub fn forget(&mut self, which: impl Fn(&Client) -> bool) {
        self.drop_settings(|settings| which(&settings.client));
        self.deaffiliate_clients(which);
    }

    pub fn update_registry(&self) {
        let account = &*self.account;
        let published = account.bindings.iter().map(|binding| Binding {
            client: binding.client.clone(),
            public_identity: binding.public_identity.clone(),
            uri: binding.uri.clone(),
            hop: binding.next_hop(&self.cx.directory),
            routes: binding.routes.clone(),
        });
        self.cx.registry.update(&account.user.id, |reach| {
            reach.bindings = published.collect();
            reach.answer_mode = account.settings.iter().rev().find_map(|settings| settings.answer_mode);
        });
    }

    pub fn schedule_keep_alive(&mut self) {
        let next = self.account.keep_alive_at.unwrap_or(self.cx.clock.now + KEEP_ALIVE);
        self.account.keep_alive_at = self.account.bindings.iter().any(Bound::is_behind_nat).then_some(next);
    }

    /// A request rather than a bare datagram, since most NATs count only what comes from inside.
    pub fn keep_alive(&mut self) {
        for binding in self.account.bindings.iter().filter(|binding| binding.is_behind_nat()) {
            let mut draft = Draft::new();
            draft.address(HeaderName::From, &self.cx.directory.settings.identities.originating);
            draft.address(HeaderName::To, &binding.public_identity);
            let target = Target { uri: &binding.uri, hop: binding.hop.clone(), routes: &binding.routes };
            let owner = Usage::Nobody.stateless();
            let options =
                Outgoing { method: Method::Options, target, owner, relayed: None, lane: Lane::Ordinary };
            self.cx.stack.send(options, draft);
        }
    }
}
