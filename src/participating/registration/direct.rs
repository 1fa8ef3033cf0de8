//! RFC 3261 10.3, as far as it needs no bindings: a client registers with us, its registrar.

use std::sync::Arc;

use super::{identity_in, route, served};
use crate::directory::User;
use crate::function::{Context, Incoming, Refusal, Sender};
use crate::participating::Participating;
use crate::participating::authentication::{token, user_in};
use crate::participating::users::{Contact, Registration, UserRequest};
use crate::stack::Arrival;
use crate::wire::sip::{CSeq, HeaderName, NameAddr, Scheme, delta_seconds};

impl Participating {
    pub(super) fn on_direct_register(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        register: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        // Steps 4 and 5. Step 3 has been done for every request.
        let (user, identity) = address_of_record(cx, register)?;
        // Step 6.
        let listed: Vec<_> = register.headers.list(HeaderName::Contact).collect();
        let removes_all = listed.contains(&"*");
        if removes_all && (listed.len() > 1 || register.expires() != Some(0)) {
            return Err(Refusal::MalformedContact);
        }
        // Step 7.
        let auth = &cx.directory.settings.auth;
        let (shortest, longest) = (auth.min_expires.as_secs(), auth.max_expires.as_secs());
        if listed.len() > 2 * auth.max_authorizations {
            return Err(Refusal::TooManyAuthorisations);
        }
        let path: Arc<str> = register.headers.list(HeaderName::Path).collect::<Vec<_>>().join(", ").into();
        let read = |value| contact(cx, register, value, longest).ok_or(Refusal::MalformedContact);
        let contacts: Vec<_> =
            listed.into_iter().filter(|_| !removes_all).map(read).collect::<Result<_, _>>()?;
        if contacts.iter().any(|contact| (1..shortest).contains(&contact.seconds)) {
            cx.refuse_as_too_brief(arrival.transaction, shortest);
            return Ok(());
        }
        if contacts.iter().any(|contact| contact.seconds > 0) {
            self.displace(cx, &identity, &user);
        }
        let registration = Registration {
            identity,
            client: register.client_id(),
            call_id: register.header(HeaderName::CallId).unwrap_or_default().into(),
            cseq: register
                .header(HeaderName::CSeq)
                .and_then(|cseq| CSeq::parse(cseq).ok())
                .map_or(0, |cseq| cseq.number),
            path,
            contacts,
            removes_all,
        };
        self.ask_owner(cx, arrival, user, UserRequest::Register(registration));
        Ok(())
    }
}

fn address_of_record(cx: &Context, register: &Incoming<'_>) -> Result<(Arc<User>, Arc<str>), Refusal> {
    let named = user_in(&cx.directory, register, HeaderName::To);
    if matches!(&register.sender, Sender::Authenticated(own) if named.is_none_or(|named| named.id != own.id))
    {
        return Err(Refusal::NotOwnUser);
    }
    let identity =
        named.map(|user| user.public_identity.clone()).or_else(|| identity_in(register, HeaderName::To));
    let identity = identity.ok_or(Refusal::UserUnknown)?;
    // A token that has run out since is no reason to stay registered.
    let authorised = if register.expires() == Some(0) { None } else { token::authorised_user(cx, register)? };
    let user = match (authorised, &register.sender) {
        (Some(user), _) => user,
        (None, Sender::Authenticated(own)) => own.clone(),
        (None, _) => super::user_at(cx, &identity).ok_or(Refusal::UserUnknown)?,
    };
    Ok((served(user)?, identity))
}

fn contact(cx: &Context, register: &Incoming<'_>, value: &str, longest_seconds: u64) -> Option<Contact> {
    let address = NameAddr::parse(value).ok()?;
    let uri = Some(address.uri()).filter(|uri| matches!(uri.scheme(), Scheme::Sip | Scheme::Sips))?;
    let asked = address.params().get("expires").and_then(delta_seconds).or(register.expires());
    Some(Contact {
        uri: uri.without_headers().into(),
        instance: address.params().get("+sip.instance").map(Arc::from),
        hop: route::to_client(&cx.directory, register, &uri)?,
        seconds: asked.map_or(longest_seconds, |asked| longest_seconds.min(asked.into())),
    })
}
