//! Who sent a request: a trusted source says so, and anyone else has to prove it.

mod digest;
mod nonce;
mod throttle;
pub(super) mod token;

use std::sync::Arc;

use super::originating::urgency_of;
use super::{Participating, registration};
use crate::base::Flow;
use crate::directory::{Directory, User};
use crate::function::{Context, Incoming, Refusal, Sender, Urgency};
use crate::stack::{Arrival, Draft, Origin};
use crate::wire::sip::{HeaderName, Method};
use digest::Answer;
use nonce::Nonce;
use throttle::Guesses;

/// Why a sender is not let in.
enum Denial {
    Refused(Refusal),
    Challenged { user: Arc<User>, cause: Challenge },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Challenge {
    NoCredentials,
    /// The nonce is not ours, too old, or used up.
    Stale,
    WrongPassword,
}

impl From<Refusal> for Denial {
    fn from(refusal: Refusal) -> Denial {
        Denial::Refused(refusal)
    }
}

impl Participating {
    /// Settles who sent a request that starts a dialog or stands alone. False when it has been
    /// challenged or refused instead.
    #[inline]
    pub fn identify(&mut self, cx: &mut Context, arrival: Arrival, request: &mut Incoming<'_>) -> bool {
        match (request.origin, &request.sender) {
            (Origin::Link(_), _) => true,
            (_, Sender::Trusted) if request.headers.contains(HeaderName::PAssertedIdentity) => true,
            (Origin::Peer(flow), _) => examine(cx, arrival, request, flow),
        }
    }
}

fn examine(cx: &mut Context, arrival: Arrival, request: &mut Incoming<'_>, flow: Flow) -> bool {
    let verdict = match request.sender {
        Sender::Trusted => from_trusted_source(cx, arrival.method, request, flow),
        _ => from_stranger(cx, arrival.method, request, flow),
    };
    let (status, draft) = match verdict {
        Ok(sender) => {
            if let (Sender::Authenticated(_), Some(leg)) = (&sender, arrival.leg) {
                cx.stack.pin(leg);
            }
            request.sender = sender;
            return true;
        }
        Err(Denial::Refused(refusal)) => (refusal.status(), cx.refusal(refusal)),
        Err(Denial::Challenged { user, cause }) => {
            let mut draft = match cause {
                Challenge::WrongPassword => cx.refusal(Refusal::AuthenticationFailed),
                _ => Draft::new(),
            };
            let (nonce, stale) = (Nonce::issue(cx, flow.peer.ip()), cause == Challenge::Stale);
            digest::challenge(&mut draft, request, &user, &cx.directory.settings.server.realm, &nonce, stale);
            (401, draft)
        }
    };
    cx.stack.refuse_once(arrival.transaction, status, draft);
    false
}

/// Loopback is trusted by default, and a password must not count for nothing there.
fn from_trusted_source(
    cx: &Context,
    method: Method,
    request: &Incoming<'_>,
    flow: Flow,
) -> Result<Sender, Denial> {
    if method == Method::Register && registration::is_third_party(&cx.directory, request) {
        return Ok(Sender::Trusted);
    }
    let has_password = |user: &&Arc<User>| user.credentials.is_some();
    let registered = (method == Method::Register).then(|| user_in(&cx.directory, request, HeaderName::To));
    match claimed_user(&cx.directory, request)
        .filter(has_password)
        .or(registered.flatten().filter(has_password))
    {
        Some(user) => {
            authenticate(cx, method, request, flow, user).map(|()| Sender::Authenticated(user.clone()))
        }
        None => Ok(Sender::Trusted),
    }
}

/// Anyone can use up an address's allowance by forging it, or by sharing its NAT. So a request that
/// claims an emergency may still prove its sender, and then that the claim is that user's to make.
fn from_stranger(
    cx: &Context,
    method: Method,
    request: &mut Incoming<'_>,
    flow: Flow,
) -> Result<Sender, Denial> {
    let within_rate = throttle::admit_request(cx, flow.peer.ip());
    let user = claimed_user(&cx.directory, request).filter(|user| user.credentials.is_some());
    let is_emergency =
        |user: &Arc<User>| request.read_info().is_ok() && urgency_of(request, user) == Urgency::Emergency;
    if !within_rate && !user.is_some_and(is_emergency) {
        return Err(Refusal::TooManyRequests.into());
    }
    let user = user.ok_or(Refusal::Untrusted)?;
    authenticate(cx, method, request, flow, user).map(|()| Sender::Authenticated(user.clone()))
}

/// RFC 3261 22.4.
fn authenticate(
    cx: &Context,
    method: Method,
    request: &Incoming<'_>,
    flow: Flow,
    user: &Arc<User>,
) -> Result<(), Denial> {
    let (server, challenge) =
        (&cx.directory.settings.server, |cause| Denial::Challenged { user: user.clone(), cause });
    let answer = Answer::find(request, &server.realm).ok_or_else(|| challenge(Challenge::NoCredentials))?;
    if cx.directory.user_by_digest_name(&answer.username).is_none_or(|named| named.id != user.id) {
        return Err(Refusal::NotOwnUser.into());
    }
    if !answer.is_for(request.line, &server.domain) {
        return Err(Refusal::WrongDigestUri.into());
    }
    // The password is not looked at before the nonce has shown that the source address is real.
    let nonce =
        Nonce::verify(cx, &answer.nonce, flow.peer.ip()).ok_or_else(|| challenge(Challenge::Stale))?;
    let guesses = Guesses::of(cx, user, flow);
    if guesses.are_used_up() {
        return Err(Refusal::TooManyGuesses.into());
    }
    if !answer.proves(user, &server.realm, method) {
        guesses.count_wrong();
        tracing::warn!(user = user.id.as_str(), source = %flow.peer, "wrong password");
        return Err(challenge(Challenge::WrongPassword));
    }
    if nonce.spend(cx, answer.count()) { Ok(()) } else { Err(challenge(Challenge::Stale)) }
}

/// The user in From, or in P-Preferred-Identity when From hides it (RFC 3323 4.1.1.3).
fn claimed_user<'d>(directory: &'d Directory, request: &Incoming<'_>) -> Option<&'d Arc<User>> {
    let hidden = request.address(HeaderName::From)?.uri().host().eq_ignore_ascii_case("anonymous.invalid");
    user_in(directory, request, if hidden { HeaderName::PPreferredIdentity } else { HeaderName::From })
}

/// The user whose public identity, or else MCPTT ID, a header field holds.
pub(super) fn user_in<'d>(
    directory: &'d Directory,
    request: &Incoming<'_>,
    name: HeaderName,
) -> Option<&'d Arc<User>> {
    let uri = request.address(name)?.uri().as_str();
    directory.user_by_public_identity(uri).or_else(|| directory.user(uri))
}
