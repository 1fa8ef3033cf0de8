//! `[tls]`, `[auth]` and `[admin]`. Key files are opened here, so that `mcpttd check` finds a bad one.

use std::path::PathBuf;

use jsonwebtoken::DecodingKey;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::settings::in_order;
use super::table::{Field, Keys};
use crate::base::{Listener, Transport};
use crate::directory::load::syntax::{self, COUNT};
use crate::directory::load::{Result, source};
use crate::directory::{Admin, Auth, KeyKind, PublicKey, Tls};

pub fn tls(field: Field<'_>, listeners: &[Listener]) -> Result<Tls> {
    let table = field.table(&[&["certificate", "key", "ca"]])?;
    let pair = [table.get("certificate"), table.get("key")];
    let listening = listeners.iter().any(|listener| listener.transport == Transport::Tls);
    if let Some(missing) = pair.iter().find(|field| !field.is_given())
        && (listening || pair.iter().any(|field| field.is_given()))
    {
        return Err(missing.error("this key is required: a tls: listener needs both `certificate` and `key`"));
    }
    let certificates =
        |key| pem_file(table.get(key), "certificate", |pem| CertificateDer::from_pem_slice(pem).ok());
    let key =
        pem_file(table.get("key"), "unencrypted private key", |pem| PrivateKeyDer::from_pem_slice(pem).ok())?;
    Ok(Tls {
        certificate: certificates("certificate")?.map(|(path, _)| path),
        key: key.map(|(path, _)| path),
        ca: certificates("ca")?.map(|(path, _)| path),
    })
}

fn pem_file<T>(
    field: Field<'_>,
    wanted: &str,
    read: impl Fn(&[u8]) -> Option<T>,
) -> Result<Option<(PathBuf, T)>> {
    let Some(path) = field.path()? else { return Ok(None) };
    if path.to_string_lossy().contains("-----BEGIN") {
        return Err(field.error("expected the path of a PEM file, not its content"));
    }
    let shown = path.display();
    let pem =
        source::read_bytes(&path).map_err(|error| field.error(format!("cannot read {shown}: {error}")))?;
    let content = read(&pem).ok_or_else(|| field.error(format!("{shown} holds no {wanted} in PEM form")))?;
    Ok(Some((path, content)))
}

const AUTH: Keys =
    &["issuer", "audience", "keys", "secret", "claim", "max_authorizations", "min_expires", "max_expires"];
/// RFC 7518 3.2.
const MIN_HMAC_SECRET_BYTES: usize = 32;

pub fn auth(field: Field<'_>) -> Result<Auth> {
    let table = field.table(&[AUTH])?;
    let mut keys = Vec::new();
    for item in table.get("keys").items() {
        keys.extend(pem_file(item, "RSA, EC or Ed25519 public key", public_key)?.map(|(_, key)| key));
    }
    let auth = Auth {
        issuer: table.get("issuer").parse(syntax::label)?,
        audience: table.get("audience").parse(syntax::label)?,
        keys,
        secret: table.get("secret").secret()?,
        claim: table.get("claim").parse_or("mcptt_id", syntax::label)?,
        max_authorizations: table.get("max_authorizations").number(COUNT)?.unwrap_or(8),
        min_expires: table.get("min_expires").parse_or("60s", syntax::seconds)?,
        max_expires: table.get("max_expires").parse_or("1h", syntax::seconds)?,
    };
    in_order(table, ("min_expires", auth.min_expires), ("max_expires", auth.max_expires))?;
    if auth.secret.as_ref().is_some_and(|secret| secret.expose().len() < MIN_HMAC_SECRET_BYTES) {
        return Err(table.get("secret").error(format!("must have at least {MIN_HMAC_SECRET_BYTES} bytes")));
    }
    let verifies = auth.secret.is_some() || !auth.keys.is_empty();
    match ["issuer", "audience"]
        .map(|key| table.get(key))
        .into_iter()
        .find(|field| field.is_given() != verifies)
    {
        Some(field) if verifies => Err(field.error("this key is required for verifying access tokens")),
        Some(field) => Err(field.error("has no effect without `keys` or `secret`")),
        None => Ok(auth),
    }
}

fn public_key(pem: &[u8]) -> Option<PublicKey> {
    // The decoders below take private keys too, and then verify nothing.
    memchr::memmem::find(pem, b"PUBLIC KEY-----")?;
    let kinds = [
        (KeyKind::Rsa, DecodingKey::from_rsa_pem(pem)),
        (KeyKind::Ec, DecodingKey::from_ec_pem(pem)),
        (KeyKind::Ed25519, DecodingKey::from_ed_pem(pem)),
    ];
    kinds.into_iter().find(|(_, key)| key.is_ok()).map(|(kind, _)| PublicKey { kind, pem: pem.to_vec() })
}

pub fn admin(field: Field<'_>) -> Result<Admin> {
    let table = field.table(&[&["listen", "token"]])?;
    let admin = Admin {
        listen: table.get("listen").parse(syntax::socket_address)?,
        token: table.get("token").secret()?,
    };
    match (&admin.token, admin.listen) {
        (Some(token), _) if !token.expose().bytes().all(|byte| byte.is_ascii_graphic()) => {
            Err(table.get("token").error("must be ASCII without spaces, since it travels in an HTTP header"))
        }
        (None, Some(address)) if !address.ip().to_canonical().is_loopback() => Err(table
            .get("listen")
            .error(format!("{address} is beyond loopback, so `admin.token` is required"))),
        _ => Ok(admin),
    }
}
