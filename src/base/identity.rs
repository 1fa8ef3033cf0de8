//! MCPTT IDs, group IDs and client IDs. Each holds canonical text, so equality is a comparison of
//! bytes, and a table keyed by one can be searched with a `&str`.

use std::borrow::Borrow;
use std::fmt;
use std::hash::Hasher;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use super::CoreId;

/// Of an identity in a peer's document, since those are stored and repeated to others. It is twice the
/// longest that a configuration may have, which leaves room for URI parameters.
pub const MAX_IDENTITY_BYTES: usize = 512;

macro_rules! identity {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(Arc<str>);

        impl $name {
            /// Wraps text that is already canonical.
            pub fn new(canonical: &str) -> Self {
                Self(canonical.into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }

            /// The core that holds the mutable state under this identity, the same in every run.
            pub fn owner(&self, cores: usize) -> CoreId {
                owner(&self.0, cores)
            }
        }

        impl Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}

identity! {
    /// An MCPTT ID.
    UserId
}
identity! {
    /// An MCPTT group ID.
    GroupId
}
identity! {
    /// An MCPTT client ID: one device of a user.
    ClientId
}

/// Unkeyed, because only the operator chooses these identities.
fn owner(identity: &str, cores: usize) -> CoreId {
    if cores == 1 {
        return CoreId(0);
    }
    let mut hasher = SipHasher13::new();
    hasher.write(identity.as_bytes());
    CoreId::owning(hasher.finish(), cores)
}
