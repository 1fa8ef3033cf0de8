//! A client publishes its service settings (TS 24.379 7.3.3 to 7.3.5) or its affiliations (9.2.2.2.3).

use std::sync::Arc;

use super::{identity_in, route, served, user_at};
use crate::base::{ClientId, GroupId, MAX_IDENTITY_BYTES};
use crate::directory::{AnswerMode, User};
use crate::function::presence::{named_client, names};
use crate::function::{Context, Incoming, Refusal, Sender, Urgency, media_type};
use crate::participating::Participating;
use crate::participating::authentication::token;
use crate::participating::users::{AffiliationChange, Logon, SettingsChange, UserRequest, Wanted};
use crate::stack::{Arrival, Hop};
use crate::wire::sip::{HeaderName, NameAddr, canonical_identity};
use crate::wire::xml::{self, PocSettings, Presence, PresenceForm};

/// In seconds, when the PUBLISH does not say.
const DEFAULT_SETTINGS_EXPIRES: u32 = 3600;

impl Participating {
    /// A PUBLISH or SUBSCRIBE about a user.
    pub(in crate::participating) fn on_user_request(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let about_settings = request.is_event("poc-settings");
        if !about_settings && !request.is_event("presence") {
            return Err(Refusal::BadEvent);
        }
        cx.admit_request(Urgency::Ordinary)?;
        match arrival.leg {
            Some(leg) => self.subscribe_to_user(cx, arrival, leg, request, &subject(cx, request)?),
            None if about_settings => self.publish_settings(cx, arrival, request),
            None => self.publish_affiliations(cx, arrival, request),
        }
    }

    fn publish_settings(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        publish: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let seconds = publish.expires().unwrap_or(DEFAULT_SETTINGS_EXPIRES);
        let (user, logon) = match seconds {
            0 => (subject(cx, publish)?, None),
            _ => authorise(cx, publish)?,
        };
        let shortest = cx.directory.settings.auth.min_expires.as_secs();
        if (1..shortest).contains(&seconds.into()) {
            cx.refuse_as_too_brief(arrival.transaction, shortest);
            return Ok(());
        }
        let document = publish.part(media_type::POC_SETTINGS).map(PocSettings::parse);
        let entities = document.transpose().map_err(|_| Refusal::MalformedBody)?.unwrap_or_default().entities;
        if entities.iter().any(|entity| entity.id.len() > MAX_IDENTITY_BYTES) {
            return Err(Refusal::MalformedBody);
        }
        let client = publish.client_id().or_else(|| Some(ClientId::new(&entities.first()?.id)));
        let own =
            entities.iter().find(|entity| client.as_ref().is_some_and(|client| client.as_str() == entity.id));
        let if_match = entity_tag(publish)?;
        if publish.body.is_empty() && if_match.is_none() && seconds > 0 {
            return Err(Refusal::MalformedBody);
        }
        let answer_mode =
            own.or(entities.first()).and_then(|entity| entity.answer_mode).map(|mode| match mode {
                xml::AnswerMode::Automatic => AnswerMode::Automatic,
                xml::AnswerMode::Manual => AnswerMode::Manual,
            });
        logon.iter().for_each(|logon| self.displace(cx, &logon.identity, &user));
        let identities = asserted_identities(publish);
        let change = SettingsChange { identities, logon, client, answer_mode, if_match, seconds };
        self.ask_owner(cx, arrival, user, UserRequest::Settings(change));
        Ok(())
    }

    fn publish_affiliations(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        publish: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let user = subject(cx, publish)?;
        let Some(seconds) = cx.affiliation_lifetime(arrival.transaction, publish) else { return Ok(()) };
        let (document, if_match) = (publish.presence(PresenceForm::PerUser)?, entity_tag(publish)?);
        let wanted = match &document {
            Some(document) if names(&document.entity, user.id.as_str()) => {
                wanted_in(document, publish, &user)
            }
            Some(_) => Wanted::OfAnotherUser,
            None if if_match.is_some() => Wanted::AsTagged,
            None if seconds == 0 => Wanted::Groups(publish.client_id(), Vec::new()),
            None => return Err(Refusal::MalformedBody),
        };
        let p_id = document.and_then(|document| document.p_id).map(Arc::from);
        let change = AffiliationChange { wanted, p_id, if_match, seconds };
        self.ask_owner(cx, arrival, user, UserRequest::Affiliations(change));
        Ok(())
    }
}

/// The user whom a request is about. Nobody has a right over any user but itself.
fn subject(cx: &Context, request: &Incoming<'_>) -> Result<Arc<User>, Refusal> {
    let user = cx.served_user(request)?;
    match request.field(|info| &info.request_uri) {
        Some(named) if !names(named, user.id.as_str()) => Err(Refusal::NotOwnUser),
        None if request.info.as_ref().is_some_and(|info| info.encrypted) => Err(Refusal::CannotDecrypt),
        _ => Ok(user),
    }
}

/// With a token it is a service authorisation (7.3.3); without, the user must be bound (7.3.4).
fn authorise(cx: &Context, publish: &Incoming<'_>) -> Result<(Arc<User>, Option<Logon>), Refusal> {
    let authorised = token::authorised_user(cx, publish)?;
    if publish.field(|info| &info.access_token).is_none() {
        return Ok((subject(cx, publish)?, None));
    }
    let (identity, hop, known) = match &publish.sender {
        Sender::Authenticated(own) => {
            (Some(own.public_identity.clone()), publish.origin.flow().map(Hop::Flow), Some(own.clone()))
        }
        _ => {
            let identity = identity_in(publish, HeaderName::PAssertedIdentity);
            let known = identity.as_ref().and_then(|identity| user_at(cx, identity));
            (identity, route::to_core(publish, None), known)
        }
    };
    let logon = identity.zip(hop).map(|(identity, hop)| Logon { identity, hop });
    let (user, logon) = authorised.or(known).zip(logon).ok_or(Refusal::ServiceAuthorisationFailed)?;
    Ok((served(user)?, Some(logon)))
}

fn asserted_identities(request: &Incoming<'_>) -> Vec<Arc<str>> {
    if let Sender::Authenticated(own) = &request.sender {
        return vec![own.public_identity.clone()];
    }
    let asserted = request.headers.list(HeaderName::PAssertedIdentity);
    asserted
        .filter_map(|value| NameAddr::parse(value).ok())
        .filter_map(|address| Some(canonical_identity(address.uri().as_str())?.into()))
        .collect()
}

/// RFC 3903 clause 6 step 3. What is not in our form matches nothing.
fn entity_tag(publish: &Incoming<'_>) -> Result<Option<u64>, Refusal> {
    let tag =
        publish.header(HeaderName::SipIfMatch).map(|tag| u64::from_str_radix(tag.trim_matches('"'), 16));
    tag.transpose().map_err(|_| Refusal::UnknownEntityTag)
}

fn wanted_in(document: &Presence<'_>, publish: &Incoming<'_>, user: &User) -> Wanted {
    let stated = publish.field(|info| &info.client_id);
    let own = document.tuples.iter().find(|tuple| Some(&*tuple.id) == stated).or(document.tuples.first());
    let Some(tuple) = own else { return Wanted::Groups(publish.client_id(), Vec::new()) };
    let groups = tuple.affiliations.iter().filter_map(|affiliation| canonical_identity(&affiliation.target));
    Wanted::Groups(named_client(&tuple.id, &user.id), groups.map(|group| GroupId::new(&group)).collect())
}
