//! What the participating and the controlling function share of affiliation (TS 24.379 9.2).

use std::time::Duration;

use super::{Context, Incoming, Refusal, media_type};
use crate::base::{ClientId, GroupId, MAX_IDENTITY_BYTES, UserId};
use crate::stack::{Draft, ServerId};
use crate::wire::sip::{HeaderName, canonical_identity};
use crate::wire::xml::{Affiliation, AffiliationStatus, Presence, PresenceForm, PresenceTuple};

/// The only lifetime that an affiliation may be published with, in seconds.
pub const FOR_EVER: u32 = u32::MAX;
/// Of one user in one group. Past this, the oldest makes way.
pub const MAX_AFFILIATED_CLIENTS: usize = 16;

/// A document must name each client, so the MCPTT ID stands for one without an ID, or for any.
pub fn client_name<'a>(client: &'a Option<ClientId>, user: &'a UserId) -> &'a str {
    client.as_ref().map_or(user.as_str(), ClientId::as_str)
}

pub fn named_client(name: &str, user: &UserId) -> Option<ClientId> {
    (name != user.as_str()).then(|| ClientId::new(name))
}

pub fn names(uri: &str, canonical: &str) -> bool {
    canonical_identity(uri).is_some_and(|uri| uri == canonical)
}

impl Incoming<'_> {
    pub fn presence(&self, form: PresenceForm) -> Result<Option<Presence<'static>>, Refusal> {
        let document = self.part(media_type::PIDF).map(|document| Presence::parse(document, form));
        let document = document.transpose().map_err(|_| Refusal::MalformedBody)?;
        let is_too_long = |tuple: &PresenceTuple<'_>| {
            let mut names =
                tuple.affiliations.iter().map(|affiliation| &affiliation.target).chain([&tuple.id]);
            names.any(|name| name.len() > MAX_IDENTITY_BYTES)
        };
        if document.iter().flat_map(|document| &document.tuples).any(is_too_long) {
            return Err(Refusal::MalformedBody);
        }
        Ok(document)
    }

    /// The clients of `user` that a document between two servers lists. `None` when there is no
    /// document about `group`.
    pub fn affiliated_clients(
        &self,
        group: &GroupId,
        user: &UserId,
    ) -> Result<Option<Vec<Option<ClientId>>>, Refusal> {
        let document = self.presence(PresenceForm::PerGroup)?;
        Ok(document.filter(|document| names(&document.entity, group.as_str())).map(|document| {
            let own = document.tuples.iter().filter(|tuple| names(&tuple.id, user.as_str()));
            own.flat_map(|tuple| &tuple.affiliations)
                .take(MAX_AFFILIATED_CLIENTS)
                .map(|affiliation| named_client(&affiliation.target, user))
                .collect()
        }))
    }
}

impl Context {
    /// The Expires of a PUBLISH of affiliations. Without a fit one the request has been refused.
    pub fn affiliation_lifetime(&mut self, transaction: ServerId, publish: &Incoming<'_>) -> Option<u32> {
        let expires = publish.expires().filter(|seconds| matches!(*seconds, 0 | FOR_EVER));
        if expires.is_none() {
            self.refuse_as_too_brief(transaction, FOR_EVER.into());
        }
        expires
    }

    pub fn refuse_as_too_brief(&mut self, transaction: ServerId, minimum_seconds: u64) {
        let mut draft = self.refusal(Refusal::IntervalTooBrief);
        draft.number(HeaderName::MinExpires, minimum_seconds);
        self.stack.respond(transaction, Refusal::IntervalTooBrief.status(), draft);
    }

    /// An `<affiliation>` element as a NOTIFY has it.
    pub fn notified<'a>(&self, target: &'a str, status: Option<AffiliationStatus>) -> Affiliation<'a> {
        let expires = self.clock.wall + Duration::from_secs(FOR_EVER.into());
        let lasts = status != Some(AffiliationStatus::Deaffiliating);
        Affiliation { target: target.into(), status, expires: lasts.then_some(expires) }
    }
}

/// Adds the document that two servers exchange about one user in one group (9.3.1.2).
pub fn describe_member(draft: &mut Draft, group: &GroupId, user: &UserId, clients: Vec<Affiliation<'_>>) {
    let tuples = vec![PresenceTuple { id: user.as_str().into(), affiliations: clients }];
    let document =
        Presence { form: PresenceForm::PerGroup, entity: group.as_str().into(), tuples, p_id: None };
    draft.part_with(media_type::PIDF, "", |out| document.write(out));
}
