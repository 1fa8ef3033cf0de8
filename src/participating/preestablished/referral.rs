//! What a REFER asks for (TS 24.379 10.1.2.2.2, 11.1.1.2.2, 6.2.4.2), and the INVITE that the client
//! would have sent for it on demand (6.3.2.1.4). With that, both ways share every check.

use std::borrow::Cow;

use super::name::Name;
use crate::directory::User;
use crate::function::{Bodies, Context, Incoming, Refusal, Tagging, media_type};
use crate::participating::{identity, private};
use crate::stack::{Body, Draft, Part, SDP};
use crate::wire::sip::{Header, HeaderName, Headers, NameAddr, Uri, unescape};
use crate::wire::xml::ResourceList;

/// What a client may say about its call, in the referred URI or else in the REFER itself.
const WISHES: [HeaderName; 7] = [
    HeaderName::AcceptContact,
    HeaderName::RejectContact,
    HeaderName::AnswerMode,
    HeaderName::PrivAnswerMode,
    HeaderName::ResourcePriority,
    HeaderName::Privacy,
    HeaderName::Supported,
];

/// The URI in Refer-To, or the one entry of the list that it points to (RFC 5368).
pub(super) fn referred_uri<'a>(refer: &Incoming<'a>) -> Result<Cow<'a, str>, Refusal> {
    let value = refer.header(HeaderName::ReferTo).ok_or(Refusal::NoCalledParty)?;
    let is_cid =
        value.trim_start_matches('<').get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("cid:"));
    if !is_cid {
        return NameAddr::parse(value).map(|to| to.uri().as_str().into()).map_err(|_| Refusal::NoCalledParty);
    }
    let list = refer.part(media_type::RESOURCE_LISTS).ok_or(Refusal::NoCalledParty)?;
    let list = ResourceList::parse(list).map_err(|_| Refusal::MalformedBody)?;
    list.single().map(|uri| uri.to_owned().into()).ok_or(Refusal::NoCalledParty)
}

pub(super) struct Referral<'a> {
    pub refer: &'a Incoming<'a>,
    pub uri: Uri<'a>,
    pub user: &'a User,
    /// The INVITE carries it as its Contact.
    pub session: Name,
    /// The offer, unless the client gives one.
    pub sdp: &'a [u8],
}

impl Referral<'_> {
    pub fn as_invite(&self, cx: &Context) -> Result<Draft, Refusal> {
        let mut invite = Draft::following(self.refer);
        invite.contact(&self.session.to_string(), "");
        self.refer.assert_identity(&mut invite);
        // Within the session's dialog nobody need assert anything.
        if invite.get(HeaderName::PAssertedIdentity).is_none() {
            invite.address(HeaderName::PAssertedIdentity, &self.user.public_identity);
        }
        for name in WISHES {
            self.uri_headers(name.as_str()).for_each(|value| _ = invite.header(name, &text(&value)));
            if invite.get(name).is_none() {
                invite.copy(self.refer, name);
            }
        }
        if invite.get(HeaderName::AcceptContact).is_none() {
            invite.require_mcptt();
        }
        self.bodies()?.view(|bodies| {
            let mut bodies = Incoming::new(&bodies, &cx.directory);
            bodies.read_info().map_err(|_| Refusal::MalformedBody)?;
            let (target, mut info) = (self.uri.base(), bodies.info.clone().unwrap_or_default());
            let is_private = match info.session_type {
                Some(_) => bodies.has_session_type("private"),
                None => cx.directory.user(target).is_some(),
            };
            invite.line(&cx.directory.settings.identities.originating);
            if is_private {
                info.session_type = Some("private".into());
                private::list_callee(&mut invite, target);
            } else if self.uri.user().is_some_and(|user| identity::unmap(cx, user).is_some()) {
                invite.line(target);
            } else {
                info.request_uri = Some(target.into());
                info.session_type.get_or_insert("chat".into());
            }
            invite.sdp(bodies.body.sdp().unwrap_or(self.sdp)).bodies_of(&bodies, Some(&info));
            Ok::<_, Refusal>(())
        })?;
        Ok(invite)
    }

    /// The parts in the URI's `body` header, then those of the REFER. The called party is the URI
    /// and nothing else, so every list is left out.
    fn bodies(&self) -> Result<Draft, Refusal> {
        let mut bodies = Draft::new();
        let mut add = |part: Part<'_>| {
            if !part.content_type.to_ascii_lowercase().contains("resource-lists") {
                bodies.part(part);
            }
        };
        if let Some(body) = self.uri_headers("body").next() {
            let declared = self.uri_headers(HeaderName::ContentType.as_str()).next();
            let content_type = declared.map_or_else(|| guess_type(&body), |declared| text(&declared));
            let headers = [Header::new(HeaderName::ContentType, &content_type)];
            let body = Body::parse(Headers::new(&headers), &body).map_err(|_| Refusal::MalformedBody)?;
            body.parts().iter().copied().for_each(&mut add);
        }
        self.refer.body.parts().iter().copied().for_each(add);
        Ok(bodies)
    }

    fn uri_headers(&self, wanted: &'static str) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let named =
            self.uri.headers().filter(|(name, _)| unescape(name).eq_ignore_ascii_case(wanted.as_bytes()));
        named.map(|(_, value)| unescape(value))
    }
}

/// An escape can spell a line break, which must not end up in a header field.
fn text(unescaped: &[u8]) -> String {
    String::from_utf8_lossy(unescaped).replace(char::is_control, " ")
}

/// The standard does not ask for a Content-Type beside `body`, so the first line has to tell.
fn guess_type(body: &[u8]) -> String {
    let first_line = body.trim_ascii_start().split(|byte| *byte == b'\n').next().unwrap_or_default();
    match first_line.trim_ascii_end() {
        [b'-', b'-', boundary @ ..] => format!("multipart/mixed;boundary=\"{}\"", text(boundary)),
        [b'v', b'=', ..] => SDP.into(),
        _ => media_type::INFO.into(),
    }
}
