//! Certificates, and the start of a TLS session on either side.

use std::fmt::Display;
use std::io;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;

use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{
    ClientConfig, ClientConnection, ConfigBuilder, ConfigSide, Connection, RootCertStore, ServerConfig,
    ServerConnection, WantsVerifier, WantsVersions,
};

use crate::runtime::{StartError, TlsFiles};

pub struct Tls {
    server: Option<Arc<ServerConfig>>,
    client: Option<Arc<ClientConfig>>,
}

impl TlsFiles {
    /// Whether a server could start with them.
    pub fn check(&self) -> Result<(), StartError> {
        Tls::load(self).map(drop)
    }
}

impl Tls {
    pub fn load(files: &TlsFiles) -> Result<Tls, StartError> {
        let server = files.identity.as_ref().map(|(chain, key)| server_config(chain, key)).transpose()?;
        let client = files.authorities.as_deref().map(client_config).transpose()?;
        Ok(Tls { server: server.map(Arc::new), client: client.map(Arc::new) })
    }

    pub(super) fn accept(&self) -> io::Result<Connection> {
        let config = self.server.clone().ok_or_else(|| io::Error::other("no certificate is configured"))?;
        Ok(ServerConnection::new(config).map_err(io::Error::other)?.into())
    }

    /// The peer's certificate must bear `name` or, without one, its `address`.
    pub(super) fn connect(&self, name: Option<&str>, address: IpAddr) -> io::Result<Connection> {
        let config = self.client.clone().ok_or_else(|| io::Error::other("no authority is configured"))?;
        let name = match name {
            Some(name) => ServerName::try_from(name.to_owned()).map_err(io::Error::other)?,
            None => address.into(),
        };
        Ok(ClientConnection::new(config, name).map_err(io::Error::other)?.into())
    }
}

fn server_config(chain_file: &Path, key_file: &Path) -> Result<ServerConfig, StartError> {
    let chain = certificates(chain_file)?;
    let key = PrivateKeyDer::from_pem_file(key_file).map_err(|error| match error {
        pem::Error::Io(error) => unusable(key_file, error),
        // The other errors quote the file, which is secret.
        _ => unusable(key_file, "it holds no unencrypted PEM private key"),
    })?;
    let config =
        with_ring(ServerConfig::builder_with_provider).with_no_client_auth().with_single_cert(chain, key);
    config.map_err(|error| unusable(key_file, format_args!("it does not suit the certificate: {error}")))
}

fn client_config(authorities_file: &Path) -> Result<ClientConfig, StartError> {
    let mut roots = RootCertStore::empty();
    for authority in certificates(authorities_file)? {
        roots.add(authority).map_err(|error| unusable(authorities_file, error))?;
    }
    Ok(with_ring(ClientConfig::builder_with_provider).with_root_certificates(roots).with_no_client_auth())
}

/// TLS 1.2 and 1.3, with the cryptography of `ring`.
#[allow(deprecated, reason = "ring has no post-quantum key exchange")]
fn with_ring<Side: ConfigSide>(
    builder: fn(Arc<CryptoProvider>) -> ConfigBuilder<Side, WantsVersions>,
) -> ConfigBuilder<Side, WantsVerifier> {
    let versions = builder(Arc::new(ring::default_provider())).with_safe_default_protocol_versions();
    versions.expect("ring has cipher suites for the default versions")
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, StartError> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        Err(pem::Error::Io(error)) => Err(unusable(file, error)),
        _ => Err(unusable(file, "it holds no PEM certificate, or a damaged one")),
    }
}

fn unusable(file: &Path, cause: impl Display) -> StartError {
    StartError::Tls { file: file.to_owned(), cause: cause.to_string() }
}
