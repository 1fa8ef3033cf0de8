//! libxml2 and the schema of annex F.1 as the judges of our bodies.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Mutex;

use super::{INFO, Message, Sim};

impl Sim {
    /// Every mcptt-info body that anyone has sent so far is valid.
    #[track_caller]
    pub fn assert_valid_bodies(&self) {
        assert_ne!(self.validate_bodies(|_| true), Some(0), "there is no body to validate");
    }

    /// Validates the bodies of some messages, and says how many there were. Nothing if it was skipped.
    #[track_caller]
    pub fn validate_bodies(&self, of: impl Fn(&Message) -> bool + 'static) -> Option<usize> {
        // Many tests send the same bodies, and each run of xmllint takes milliseconds.
        static VALID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
        let schema = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/xsd/mcpttinfo-check.xsd");
        if !schema.exists() {
            eprintln!("schema validation skipped: {} is absent", schema.display());
            return None;
        }
        let traffic = self.traffic(of);
        let bodies: BTreeSet<_> = traffic.iter().filter_map(|message| message.part_text(INFO)).collect();
        for body in bodies.iter().filter(|body| !VALID.lock().unwrap().contains(*body)) {
            let mut xmllint = Command::new("xmllint");
            xmllint.args(["--nonet", "--noout", "--schema"]).arg(&schema).arg("-");
            let started = xmllint.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn();
            let mut xmllint = started.expect("xmllint (Debian package libxml2-utils) must be installed");
            xmllint.stdin.take().unwrap().write_all(body.as_bytes()).unwrap();
            let verdict = xmllint.wait_with_output().unwrap();
            assert!(verdict.status.success(), "{}\n{body}", String::from_utf8_lossy(&verdict.stderr));
            VALID.lock().unwrap().insert(body.clone());
        }
        Some(bodies.len())
    }
}
