//! libxml2 as the judge of what we write.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use mcpttd::internals::xml::McpttInfo;

use super::{document, edited, every_field, written};

/// What xmllint prints for `text`, or its complaint.
pub fn run(arguments: &[&str], text: &str) -> Result<String, String> {
    let mut child = Command::new("xmllint")
        .arg("--nonet")
        .args(arguments)
        .arg("-")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("xmllint (Debian package libxml2-utils) must be installed");
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr).into_owned();
    // A namespace error leaves the exit status at zero.
    if output.status.success() && !complaint.contains("error") {
        Ok(String::from_utf8(output.stdout).unwrap())
    } else {
        Err(complaint)
    }
}

/// The string value of an XPath expression over `text`.
pub fn select(text: &str, path: &str) -> String {
    let mut value = run(&["--xpath", &format!("string({path})")], text).unwrap();
    value.truncate(value.trim_end_matches('\n').len());
    value
}

#[test]
fn what_we_write_is_valid_against_annex_f1() {
    let schema = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/xsd/mcpttinfo-check.xsd");
    if !schema.exists() {
        return eprintln!("skipped: {} is absent", schema.display());
    }
    let validate = |text: &str| run(&["--noout", "--schema", schema.to_str().unwrap()], text);
    let irregular = document(
        "<mcptt-request-uri>sip:g@b</mcptt-request-uri><alert-ind>0</alert-ind><alert-ind>False</alert-ind>\
         <floor-state>idle</floor-state><x:a xmlns:x='urn:other'/><anyExt><binding-ind>1</binding-ind></anyExt>",
    );
    assert!(validate(&irregular).is_err());
    for text in [
        written(|out| McpttInfo::default().write(out)),
        written(|out| every_field().write(out)),
        written(|out| every_field().template().write_for("sip:bob@b?a=1&b=2", out)),
        edited(&irregular, |_| {}),
        edited(&irregular, |info| *info = McpttInfo { source: info.source.clone(), ..every_field() }),
    ] {
        validate(&text).unwrap_or_else(|complaint| panic!("{complaint}\n{text}"));
    }
}
