//! A received message as MCPTT procedures read it: with its mcptt-info, and with a verdict on its sender.

use std::net::Ipv4Addr;
use std::ops::Deref;
use std::sync::Arc;

use super::bodies::{media_type, published_type};
use super::{Bodies, Context, Refusal};
use crate::base::{ClientId, MAX_IDENTITY_BYTES};
use crate::directory::{Directory, User};
use crate::media::{self, MediaError, Remote};
use crate::stack::{Draft, Origin, Received};
use crate::wire::sdp::Sdp;
use crate::wire::sip::{HeaderName, NameAddr, Params, Uri, split_params};
use crate::wire::xml::{McpttInfo, XmlError};

#[derive(Clone, Debug)]
pub enum Sender {
    /// A source in `server.trusted`, or this process. Its P-Asserted-Identity counts.
    Trusted,
    /// A client that has proved who it is.
    Authenticated(Arc<User>),
    Unknown,
}

#[derive(Debug)]
pub struct Incoming<'a> {
    pub message: &'a Received<'a>,
    pub info: Option<McpttInfo<'a>>,
    pub sender: Sender,
}

impl<'a> Deref for Incoming<'a> {
    type Target = Received<'a>;

    fn deref(&self) -> &Received<'a> {
        self.message
    }
}

impl<'a> Incoming<'a> {
    /// Leaves the mcptt-info to [`Incoming::read_info`].
    pub fn new(message: &'a Received<'a>, directory: &Directory) -> Self {
        let sender = match message.origin {
            Origin::Peer(flow) if !directory.is_trusted(flow.peer.ip()) => Sender::Unknown,
            _ => Sender::Trusted,
        };
        Incoming { message, info: None, sender }
    }

    pub fn read_info(&mut self) -> Result<(), XmlError> {
        if self.info.is_some() {
            return Ok(());
        }
        let Some(bytes) = self.part(media_type::INFO) else { return Ok(()) };
        read_info(self.info.get_or_insert_default(), bytes).inspect_err(|_| self.info = None)
    }

    /// The first part of one of the types in [`media_type`], however it is spelt.
    pub fn part(&self, published: &str) -> Option<&'a [u8]> {
        self.message
            .body
            .parts()
            .iter()
            .find(|part| published_type(part) == Some(published))
            .map(|part| part.content)
    }

    /// One element of the mcptt-info, such as `|info| &info.request_uri`.
    pub fn field<'s>(
        &'s self,
        pick: impl FnOnce(&'s McpttInfo<'a>) -> &'s Option<std::borrow::Cow<'a, str>>,
    ) -> Option<&'s str> {
        pick(self.info.as_ref()?).as_deref()
    }

    pub fn emergency(&self) -> Option<bool> {
        self.info.as_ref()?.emergency
    }

    pub fn alert(&self) -> Option<bool> {
        self.info.as_ref()?.alert
    }

    pub fn imminent_peril(&self) -> Option<bool> {
        self.info.as_ref()?.imminent_peril
    }

    pub fn client_id(&self) -> Option<ClientId> {
        self.field(|info| &info.client_id).map(ClientId::new)
    }

    pub fn has_session_type(&self, session_type: &str) -> bool {
        self.field(|info| &info.session_type).is_some_and(|given| given.eq_ignore_ascii_case(session_type))
    }

    /// Whether an INVITE is for a private call. One that leaves the session type out shows it by
    /// listing its callee and naming no group.
    pub fn is_private_call(&self) -> bool {
        match self.field(|info| &info.session_type) {
            Some(_) => self.has_session_type("private"),
            None => {
                self.part(media_type::RESOURCE_LISTS).is_some()
                    && self.field(|info| &info.request_uri).is_none()
            }
        }
    }

    /// Whether a MESSAGE is a private call call-back request, its cancellation, or a response to either.
    pub fn is_call_back(&self) -> bool {
        let types = [self.field(|info| &info.request_type), self.field(|info| &info.response_type)];
        types.into_iter().flatten().any(|name| name.starts_with("private-call-call-back-"))
    }

    /// Whether the Event header field names this package.
    pub fn is_event(&self, package: &str) -> bool {
        self.header(HeaderName::Event)
            .is_some_and(|event| split_params(event).0.eq_ignore_ascii_case(package))
    }

    /// Whether the Resource-Priority header field lists `value` (RFC 4412 3.1).
    pub fn has_priority(&self, value: &str) -> bool {
        self.headers.has_token(HeaderName::ResourcePriority, value)
    }

    /// Whether a response has warning 149 (TS 24.379 4.4).
    pub fn promises_info(&self) -> bool {
        let mut texts = self.headers.list(HeaderName::Warning).filter_map(|warning| warning.split_once('"'));
        texts.any(|(_, text)| text.split([' ', '"']).next() == Some("149"))
    }

    /// The user part of the Request-URI.
    pub fn addressed_user(&self) -> Option<&'a str> {
        Uri::parse(self.message.line).ok()?.user()
    }

    pub fn request_uri_parameters(&self) -> Option<Params<'a>> {
        Some(Uri::parse(self.message.line).ok()?.params())
    }

    /// Hands the message's SDP to the media plane. Having none is as bad as having a useless one.
    pub fn with_sdp<R>(&self, act: impl FnOnce(Remote<'_>) -> Result<R, MediaError>) -> Result<R, Refusal> {
        let sdp = Sdp::parse(self.body.sdp().ok_or(Refusal::NotAcceptable)?).map_err(MediaError::from)?;
        let source = self.origin.flow().map_or(Ipv4Addr::UNSPECIFIED.into(), |flow| flow.peer.ip());
        Ok(act(Remote { sdp: &sdp, source })?)
    }

    /// Whether the media parameters are acceptable and the MCPTT speech codec is offered.
    pub fn check_offer(&self) -> Result<(), Refusal> {
        self.with_sdp(|offer| media::acceptable(offer.sdp).then_some(()).ok_or(MediaError::NotAcceptable))
    }

    /// The whole message, to cross a link or to be read again with [`Incoming::revive`]. Either
    /// way it will be believed, so an identity that is not must stay behind.
    pub fn keep(&self) -> Draft {
        let mut draft = Draft::copy_of(self, &[HeaderName::PAssertedIdentity]);
        self.assert_identity(&mut draft);
        draft
    }

    pub fn revive<R>(kept: &Draft, read: impl FnOnce(&Incoming<'_>) -> R) -> R {
        kept.view(|message| {
            let mut incoming = Incoming { message: &message, info: None, sender: Sender::Trusted };
            // It was read once before it was kept.
            _ = incoming.read_info();
            read(&incoming)
        })
    }

    /// What to pass back of a failure, or of a response that sets up no call.
    pub fn as_response(&self) -> Draft {
        use HeaderName::*;
        let mut draft = Draft::new();
        for name in [
            Warning,
            Reason,
            RetryAfter,
            Expires,
            MinExpires,
            Accept,
            Unsupported,
            WwwAuthenticate,
            ProxyAuthenticate,
        ] {
            draft.copy(self, name);
        }
        // The standard phrase needs no copy, and a response that says nothing is cheap to remember.
        if self.line != "OK" {
            draft.line(self.line);
        }
        draft.bodies_of(self, self.info.as_ref());
        draft
    }

    /// Copies the sender's identity, as far as it can be believed (RFC 3325 clause 5).
    pub fn assert_identity(&self, draft: &mut Draft) {
        match &self.sender {
            Sender::Trusted => _ = draft.copy(self, HeaderName::PAssertedIdentity),
            Sender::Authenticated(user) => {
                _ = draft.address(HeaderName::PAssertedIdentity, &user.public_identity)
            }
            Sender::Unknown => {}
        }
    }
}

fn read_info<'a>(info: &mut McpttInfo<'a>, bytes: &'a [u8]) -> Result<(), XmlError> {
    info.read(bytes)?;
    let McpttInfo { request_uri, calling_user_id, calling_group_id, originated_by, client_id, .. } = &*info;
    let identities = [request_uri, calling_user_id, calling_group_id, originated_by, client_id];
    if identities.into_iter().flatten().any(|identity| identity.len() > MAX_IDENTITY_BYTES) {
        return Err(XmlError::LongIdentity);
    }
    Ok(())
}

impl Context {
    /// The user whom a request for the terminating function is for: `<mcptt-request-uri>`, or a
    /// Request-URI that is itself an MCPTT ID.
    pub fn addressee(&self, request: &Incoming<'_>) -> Option<&Arc<User>> {
        let named = request.field(|info| &info.request_uri).and_then(|id| self.directory.user(id));
        named.or_else(|| self.directory.user(request.line))
    }

    /// The served user who sent a request, by the binding of the asserted identity (TS 24.379 7.3).
    pub fn served_user(&self, incoming: &Incoming<'_>) -> Result<Arc<User>, Refusal> {
        let user = match &incoming.sender {
            Sender::Authenticated(user) => Some(user),
            Sender::Trusted => incoming.headers.list(HeaderName::PAssertedIdentity).find_map(|identity| {
                let identity = NameAddr::parse(identity).ok()?.uri().as_str();
                match self.registry.user_of(identity) {
                    Some(id) => self.directory.user(id.as_str()),
                    None => self.directory.user_by_public_identity(identity),
                }
            }),
            Sender::Unknown => None,
        };
        user.filter(|user| self.is_bound(user)).cloned().ok_or(Refusal::UserUnknown)
    }
}
