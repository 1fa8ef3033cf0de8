//! libxml2 and the schema of annex F.1 as the judges of our bodies.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use super::{INFO, Message, Sim};

impl Sim {
    /// Every mcptt-info body that anyone has sent so far is valid.
    #[track_caller]
    pub fn assert_valid_bodies(&self) {
        let schema = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/xsd/mcpttinfo-check.xsd");
        if !schema.exists() {
            return eprintln!("schema validation skipped: {} is absent", schema.display());
        }
        let traffic = self.traffic(|_: &Message| true);
        let bodies: BTreeSet<_> = traffic.iter().filter_map(|message| message.part_text(INFO)).collect();
        assert!(!bodies.is_empty(), "there is no body to validate");
        for body in bodies {
            let mut xmllint = Command::new("xmllint");
            xmllint.args(["--nonet", "--noout", "--schema"]).arg(&schema).arg("-");
            let started = xmllint.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn();
            let mut xmllint = started.expect("xmllint (Debian package libxml2-utils) must be installed");
            xmllint.stdin.take().unwrap().write_all(body.as_bytes()).unwrap();
            let verdict = xmllint.wait_with_output().unwrap();
            assert!(verdict.status.success(), "{}\n{body}", String::from_utf8_lossy(&verdict.stderr));
        }
    }
}
