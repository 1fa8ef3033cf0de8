//! The URI of a pre-established session (TS 24.379 8.2.2). It says where the session is, so a
//! REFER finds it from any core without a shared table.

use std::fmt;

use super::SessionKey;
use crate::base::{CoreId, Key};

const PREFIX: &str = "p-";

/// Whether the user part of a Request-URI looks like that of a pre-established session.
pub fn is_preestablished_uri(user: &str) -> bool {
    user.starts_with(PREFIX)
}

/// The user part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub core: CoreId,
    pub key: SessionKey,
    /// Keeps a URI from before a restart from naming whatever has that key now.
    pub nonce: u64,
}

impl Name {
    pub fn parse(user: &str) -> Option<Name> {
        let mut numbers = user.strip_prefix(PREFIX)?.split('-').map(|hex| u64::from_str_radix(hex, 16).ok());
        Some(Name {
            core: CoreId(numbers.next()??.try_into().ok()?),
            key: Key::from_bits(numbers.next()??)?,
            nonce: numbers.next()??,
        })
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{:x}-{:x}-{:x}", self.core.0, self.key.to_bits(), self.nonce)
    }
}
