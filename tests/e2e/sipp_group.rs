//! SIPp plays the caller and the members of a large group.

use std::collections::BTreeSet;
use std::path::Path;

use crate::harness::Transport::{Tcp, Udp};
use crate::harness::*;

const MEMBERS: usize = 1000;

/// The members share one SIPp. Over UDP, a burst to all of them would overflow its one socket.
#[test]
fn an_emergency_and_its_cancellation_reach_a_thousand_members() -> Result {
    let site = Site::new();
    let (caller_address, members_address) = (site.address(20), site.address(21));
    let mut dispatcher = site.client("dispatcher");
    let members: Vec<_> = (0..MEMBERS).map(|number| format!("sip:member{number}@{DOMAIN}")).collect();
    let alice = format!("sip:alice@{DOMAIN}");
    let everybody = [&members[..], &[alice.clone(), dispatcher.id.clone()]].concat();
    let entry = |id: &String| format!("[[users]]\nid = '{id}'\nroute = 'tcp:{members_address}'\n");
    let server = site.start(&format!(
        "timers = {{ t1 = '250ms' }}\n{}{}\
         [[users]]\nid = '{alice}'\nroute = 'udp:{caller_address}'\n{ALL_RIGHTS}\
         [[groups]]\nid = '{FIRE}'\nmembers = {everybody:?}\naffiliated = {everybody:?}\n",
        members.iter().map(entry).collect::<String>(),
        user(&dispatcher),
    ));
    let fire = || server.get("/v1/groups").json()[0].clone();

    let called = site.sipp("member-is-called", Tcp, members_address, MEMBERS).listen();
    let caller = site.sipp("caller-declares", Udp, caller_address, 1).call(server.node.sip);
    let mut call = dispatcher.answer()?;
    dispatcher.receive("ACK")?;
    eventually(|| match fire()["participants"].as_array().unwrap().len() {
        joined if joined == everybody.len() => Ok(()),
        joined => Err(format!("everybody to join; {joined} have")),
    });
    assert_eq!(fire()["emergency"], true);

    let all_clear = dispatcher.indicate(&mut call, FIRE, &[("emergency-ind", "false")]);
    dispatcher.call(&all_clear)?;
    caller.passes();
    called.passes();
    assert_eq!(fire()["emergency"], false);
    dispatcher.hang_up(call)?;

    let notes = called.notes() + &caller.notes();
    let bodies: Vec<_> = notes.split_inclusive("</mcpttinfo>\n").collect();
    assert_eq!(bodies.len(), 2 * MEMBERS + 1);
    let emergencies =
        bodies.iter().filter(|body| body.contains("<emergency-ind type=\"Normal\"><mcpttBoolean>true"));
    let addressees =
        emergencies.filter_map(|body| body.split(['<', '>']).find(|text| text.starts_with("sip:member")));
    assert_eq!(BTreeSet::from_iter(addressees), members.iter().map(String::as_str).collect());
    validate(&site, &bodies);
    server.wait_until_empty();
    Ok(())
}

/// Against the schema of TS 24.379 annex F.1, which is 3GPP's and so not in this repository.
fn validate(site: &Site, bodies: &[&str]) {
    let schema = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/xsd/mcpttinfo-check.xsd");
    if !schema.exists() {
        return eprintln!("skipped the schema check: there is no {}", schema.display());
    }
    let files = bodies.iter().enumerate().map(|(number, body)| site.write(&format!("{number}.xml"), body));
    let output =
        program("xmllint").args(["--nonet", "--noout", "--schema"]).arg(schema).args(files).output().unwrap();
    let report = String::from_utf8_lossy(&output.stderr);
    let (valid, faults): (Vec<_>, Vec<_>) = report.lines().partition(|line| line.ends_with(" validates"));
    assert!(output.status.success() && valid.len() == bodies.len(), "{:#?}", &faults[..faults.len().min(10)]);
}
