//! TS 24.379 7.3.3 to 7.3.5: service settings, as event state of RFC 3903.

use std::sync::Arc;

use super::Client;
use super::account::{Account, Expiry, Served};
use super::bindings::Logon;
use crate::directory::AnswerMode;
use crate::function::{BindingSource, Refusal};
use crate::stack::Draft;
use crate::wire::sip::HeaderName;

#[derive(Debug)]
pub struct SettingsChange {
    /// The sender's public identities.
    pub identities: Vec<Arc<str>>,
    /// Present when it is a service authorisation too.
    pub logon: Option<Logon>,
    pub client: Client,
    pub answer_mode: Option<AnswerMode>,
    pub if_match: Option<u64>,
    pub seconds: u32,
}

pub struct Settings {
    pub client: Client,
    pub entity_tag: u64,
    pub answer_mode: Option<AnswerMode>,
    pub expiry: Expiry,
}

impl Account {
    /// The clients that have logged on with an ID.
    pub fn clients(&self) -> Vec<Client> {
        let bound = self.bindings.iter().map(|binding| &binding.client);
        let mut clients: Vec<_> = bound
            .chain(self.settings.iter().map(|own| &own.client))
            .filter(|client| client.is_some())
            .cloned()
            .collect();
        clients.sort_unstable();
        clients.dedup();
        clients
    }
}

/// RFC 3903 clause 6 step 6. Some clients cannot read a quoted tag.
pub fn published(mut ok: Draft, entity_tag: u64, seconds: u32) -> Draft {
    ok.header(HeaderName::SipETag, &format!("{entity_tag:016x}")).number(HeaderName::Expires, seconds.into());
    ok
}

impl Served<'_> {
    pub fn publish_settings(&mut self, change: SettingsChange) -> Result<Draft, Refusal> {
        let SettingsChange { identities, logon, client, answer_mode, if_match, seconds } = change;
        let earlier = match if_match {
            Some(tag) => {
                let tagged = self.account.settings.iter().find(|settings| settings.entity_tag == tag);
                Some(tagged.ok_or(Refusal::UnknownEntityTag)?)
            }
            None => self.account.settings.iter().find(|settings| settings.client == client),
        };
        let client = earlier.and_then(|earlier| earlier.client.clone()).or(client);
        let answer_mode =
            answer_mode.or(earlier.filter(|_| if_match.is_some()).and_then(|earlier| earlier.answer_mode));
        let (is_new, entity_tag) = (earlier.is_none(), self.cx.random.u64());
        let is_replaced =
            |settings: &Settings| settings.client == client || Some(settings.entity_tag) == if_match;
        if seconds == 0 {
            self.drop_settings(is_replaced);
            self.log_off(&identities, &client);
            return Ok(published(Draft::new(), entity_tag, 0));
        }
        if is_new && self.account.settings.len() >= self.most_clients() {
            return Err(Refusal::TooManyAuthorisations);
        }
        let expiry = Expiry::after(self.cx.clock, seconds.into());
        if let Some(logon) = logon {
            self.log_on(logon, &client, expiry)?;
            if if_match.is_none() {
                self.welcome(&client);
            }
        }
        let own = self.account.bindings.iter_mut().filter(|binding| binding.client == client);
        own.filter(|binding| binding.source == BindingSource::Settings)
            .for_each(|binding| binding.expiry = expiry);
        self.drop_settings(is_replaced);
        self.account.settings.push(Settings { client: client.clone(), entity_tag, answer_mode, expiry });
        self.changed.settings = true;
        Ok(published(self.authorised(&client), entity_tag, seconds))
    }

    /// 7.3.5. A binding without a client ID is taken for this client's only if it has none with one.
    fn log_off(&mut self, identities: &[Arc<str>], client: &Client) {
        let is_named =
            client.is_some() && self.account.bindings.iter().any(|binding| binding.client == *client);
        self.unbind(|binding| match is_named {
            true => binding.client == *client,
            false => binding.may_be_of(client) && identities.contains(&binding.public_identity),
        });
        self.forget(|other| other == client);
    }

    pub fn drop_settings(&mut self, which: impl Fn(&Settings) -> bool) {
        self.changed.settings |= self.account.settings.extract_if(.., |settings| which(settings)).count() > 0;
    }
}
