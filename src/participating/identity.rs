//! The MCPTT session identity that a client sees, and its mapping to the controlling function's
//! (TS 24.379 6.3.2.1.5.2, 6.3.2.2.3).
//!
//! Ours holds theirs under a signature, so the mapping needs no table and outlives the call, as a
//! rejoin requires. Without the signature a client could have us send requests anywhere.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::function::{Context, Incoming};

const PREFIX: &str = "s-";

/// Whether the user part of a Request-URI looks like one of ours.
pub fn is_session_identity(user: &str) -> bool {
    user.starts_with(PREFIX)
}

fn signature(cx: &Context, uri: &[u8]) -> [u8; 8] {
    cx.secrets.digest(&[b"session", uri]).to_le_bytes()
}

/// The user part of our identity for the session that a message's Contact names.
pub(super) fn map(cx: &Context, from_focus: &Incoming<'_>) -> Option<String> {
    let uri = from_focus.contact?.uri().without_headers().as_bytes();
    let mut user = String::with_capacity(PREFIX.len() + 12 + uri.len() * 4 / 3);
    user.push_str(PREFIX);
    URL_SAFE_NO_PAD.encode_string([&signature(cx, uri), uri].concat(), &mut user);
    Some(user)
}

/// The controlling function's session identity.
pub(super) fn unmap(cx: &Context, user: &str) -> Option<String> {
    let bytes = URL_SAFE_NO_PAD.decode(&*crate::wire::sip::unescape(user.strip_prefix(PREFIX)?)).ok()?;
    let (signed, uri) = bytes.split_first_chunk()?;
    (*signed == signature(cx, uri)).then(|| String::from_utf8_lossy(uri).into_owned())
}
