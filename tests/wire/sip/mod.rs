//! The SIP parser.

mod framing;
mod malformed;
mod properties;
mod torture;
mod uris;
mod values;

use mcpttd::wire::sip::{HeaderSlots, Message};
use proptest::test_runner::{Config, RngSeed};

/// Parses a message that the test expects to be valid.
#[track_caller]
pub fn parsed(bytes: &[u8]) -> Message<'_> {
    Message::parse(bytes, Box::leak(Box::new(HeaderSlots::new()))).unwrap()
}

/// The same cases in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(3261), failure_persistence: None, ..Config::default() }
}

/// The bytes of an RFC 4475 message, if the folder of third-party data is there.
pub fn rfc4475(name: &str) -> Option<Vec<u8>> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/rfc4475-valid");
    if !folder.is_dir() {
        eprintln!("skipped: {} is absent", folder.display());
        return None;
    }
    Some(std::fs::read(folder.join(name).with_extension("dat")).unwrap())
}
