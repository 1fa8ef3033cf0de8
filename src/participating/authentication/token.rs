//! Access tokens (TS 24.379 7.3, TS 33.180 annex B): JSON web tokens that name an MCPTT ID.

use std::sync::Arc;
use std::time::SystemTime;

use jsonwebtoken::Algorithm::{self, *};
use jsonwebtoken::{DecodingKey, Validation};
use serde_json::Value;

use crate::directory::{Auth, KeyKind, User};
use crate::function::{Context, Incoming, Refusal, Sender};

/// How far the issuer's clock may be ahead of ours.
const SKEW_SECONDS: f64 = 30.0;

/// The user whom the token in a request's mcptt-info authorises. `None` when it has no token, or
/// when there is no key to check one with, and then only the sender's identity counts.
pub fn authorised_user(cx: &Context, request: &Incoming<'_>) -> Result<Option<Arc<User>>, Refusal> {
    let auth = &cx.directory.settings.auth;
    let token = match request.field(|info| &info.access_token) {
        None if request.info.as_ref().is_some_and(|info| info.encrypted) => {
            return Err(Refusal::CannotDecrypt);
        }
        Some(token) if auth.issuer.is_some() => token,
        _ => return Ok(None),
    };
    let claims = verified_claims(auth, token).filter(|claims| is_current(claims, cx.clock.wall));
    let user = claims.and_then(|claims| cx.directory.user(claims.get(&*auth.claim)?.as_str()?));
    let is_sender =
        |user: &&Arc<User>| !matches!(&request.sender, Sender::Authenticated(own) if own.id != user.id);
    user.filter(is_sender).cloned().map(Some).ok_or(Refusal::ServiceAuthorisationFailed)
}

/// The kind of key decides the algorithms, so that no token can have a public key used as a secret.
fn keys(auth: &Auth) -> impl Iterator<Item = (DecodingKey, &'static [Algorithm])> {
    let public = auth.keys.iter().filter_map(|key| {
        let (key, algorithms): (_, &[_]) = match key.kind {
            KeyKind::Rsa => {
                (DecodingKey::from_rsa_pem(&key.pem), &[RS256, RS384, RS512, PS256, PS384, PS512])
            }
            KeyKind::Ec => (DecodingKey::from_ec_pem(&key.pem), &[ES256, ES384]),
            KeyKind::Ed25519 => (DecodingKey::from_ed_pem(&key.pem), &[EdDSA]),
        };
        Some((key.ok()?, algorithms))
    });
    let shared = auth.secret.iter().map(|secret| DecodingKey::from_secret(secret.expose().as_bytes()));
    public.chain(shared.map(|key| (key, &[HS256, HS384, HS512][..])))
}

/// Checks signature, issuer and audience. The crate would check times against the system's clock.
fn verified_claims(auth: &Auth, token: &str) -> Option<Value> {
    let mut validation = Validation::default();
    validation.validate_exp = false;
    validation.set_required_spec_claims(&["iss", "aud"]);
    validation.set_issuer(auth.issuer.as_slice());
    validation.set_audience(auth.audience.as_slice());
    keys(auth).find_map(|(key, algorithms)| {
        validation.algorithms = algorithms.to_vec();
        Some(jsonwebtoken::decode(token, &key, &validation).ok()?.claims)
    })
}

/// RFC 7519 4.1.4 and 4.1.5. A token must expire.
fn is_current(claims: &Value, wall: SystemTime) -> bool {
    let now = wall.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64();
    claims.get("exp").and_then(Value::as_f64).is_some_and(|expiry| now < expiry)
        && claims
            .get("nbf")
            .is_none_or(|start| start.as_f64().is_some_and(|start| start <= now + SKEW_SECONDS))
}
