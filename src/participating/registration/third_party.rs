//! TS 24.379 7.3.2: the SIP core tells us of a registration (TS 24.229 5.4.1.7).

use std::sync::Arc;

use super::{identity_in, route, served, user_at};
use crate::base::ClientId;
use crate::directory::{Directory, User};
use crate::function::{Context, Incoming, Refusal, Sender};
use crate::participating::Participating;
use crate::participating::authentication::{token, user_in};
use crate::participating::users::{Logon, UserRequest};
use crate::stack::{Arrival, Body, Draft, Received};
use crate::wire::sip::{HeaderName, HeaderSlots, Message, StartLine, delta_seconds};

const MESSAGE_SIP: &str = "message/sip";

/// The core speaks in its own name. It need not enclose the client's REGISTER, and when the
/// network ends a registration there is none.
pub(in crate::participating) fn is_third_party(directory: &Directory, register: &Incoming<'_>) -> bool {
    register.body.find(MESSAGE_SIP).is_some()
        || (identity_in(register, HeaderName::From) != identity_in(register, HeaderName::To)
            && user_in(directory, register, HeaderName::From).is_none())
}

impl Participating {
    pub(super) fn on_third_party_register(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        register: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let identity = identity_in(register, HeaderName::To).ok_or(Refusal::UserUnknown)?;
        let contact = register.contact;
        // The core has granted the time already, so our own limits do not apply.
        let asked = contact.and_then(|contact| delta_seconds(contact.params().get("expires")?));
        let seconds =
            asked.or(register.expires()).map_or(cx.directory.settings.auth.max_expires.as_secs(), u64::from);
        let (authorised, client) = read_enclosed(cx, register)?;
        // A token that has run out since is no reason to stay registered.
        let authorised = if seconds == 0 { None } else { authorised? };
        let Some(user) = authorised.or_else(|| user_at(cx, &identity)) else {
            // Service authorisation may follow by PUBLISH, and a failure could undo the registration.
            let mut ok = Draft::new();
            ok.number(HeaderName::Expires, seconds);
            cx.stack.respond(arrival.transaction, 200, ok);
            return Ok(());
        };
        let user = served(user)?;
        self.displace(cx, &identity, &user);
        let hop = route::to_core(register, contact.map(|contact| contact.uri())).ok_or(Refusal::Untrusted)?;
        self.ask_owner(
            cx,
            arrival,
            user,
            UserRequest::ThirdParty { logon: Logon { identity, hop }, client, seconds },
        );
        Ok(())
    }
}

type Authorisation = Result<Option<Arc<User>>, Refusal>;

/// The verdict on the token in the client's own REGISTER, and its client ID. The core may enclose
/// its response too.
fn read_enclosed(
    cx: &Context,
    register: &Incoming<'_>,
) -> Result<(Authorisation, Option<ClientId>), Refusal> {
    for part in register.body.parts().iter().filter(|part| part.is(MESSAGE_SIP)) {
        // Some writers of a multipart let the boundary have the message's last line ends.
        let (text, mut slots) = ([part.content, b"\r\n\r\n"].concat(), HeaderSlots::new());
        let message = Message::parse(&text, &mut slots).map_err(|_| Refusal::MalformedBody)?;
        let StartLine::Request { uri, .. } = message.start() else { continue };
        let content = if message.body().trim_ascii().is_empty() { &[] } else { message.body() };
        let body = Body::parse(message.headers(), content).map_err(|_| Refusal::MalformedBody)?;
        let received = Received::new(uri, message.headers(), body, register.origin);
        let mut own = Incoming { message: &received, info: None, sender: Sender::Trusted };
        own.read_info().map_err(|_| Refusal::MalformedBody)?;
        return Ok((token::authorised_user(cx, &own), own.client_id()));
    }
    Ok((token::authorised_user(cx, register), register.client_id()))
}
