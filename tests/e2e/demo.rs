//! `mcpttd demo` goes right, and notices when something does not.

use std::process::{Command, Output};

use mcpttd::internals::cli::demo::Cast;

use crate::harness::*;

/// Runs the demo in an empty directory, with an empty environment, under `wrapper`.
fn demo(wrapper: &mut Command) -> Output {
    let site = Site::new();
    let command = wrapper.arg(mcpttd().get_program()).arg("demo").env_clear().current_dir(site.directory());
    let output = command.output().unwrap();
    assert_eq!(site.directory().read_dir().unwrap().count(), 0, "the demo left files behind");
    output
}

fn ladder_of(output: Output) -> String {
    let ladder = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{ladder}{}", String::from_utf8_lossy(&output.stderr));
    ladder
}

#[test]
fn it_draws_every_scene_within_100_columns() {
    let ladder = ladder_of(demo(&mut program("env")));
    let mut rest = ladder.as_str();
    let story = ["INVITE", "BYE", "Floor Granted", "RTP x 50", "re-INVITE emergency", "─ INVITE emergency"];
    for label in story.into_iter().chain(["Floor Revoke", "re-INVITE all clear", "BYE", "went right"]) {
        rest = rest.split_once(label).unwrap_or_else(|| panic!("no {label} in its place:\n{ladder}")).1;
    }
    assert!(ladder.lines().all(|line| line.chars().count() <= 100), "{ladder}");
}

#[test]
fn one_cpu_is_enough() {
    let ladder = ladder_of(demo(program("taskset").args(["-c", &two_cpus()[0].to_string()])));
    assert!(ladder.contains("with one worker"), "{ladder}");
}

#[test]
fn it_exits_with_1_when_it_cannot_open_its_sockets() {
    let output = demo(program("prlimit").arg("--nofile=10"));
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("Too many open files"));
}

/// Plays the script against a server that is set up to behave otherwise.
fn fault_with(edit: impl Fn(String) -> String) -> String {
    let (site, cast) = (Site::new(), Cast::gather().unwrap());
    let server = site.start(&edit(cast.configuration()));
    cast.play(server.node.sip, |_| Ok(())).expect_err("the demo noticed nothing").to_string()
}

#[test]
fn it_notices_a_refusal() {
    let fault = fault_with(|config| config.replace(", 'cancel-emergency'", ""));
    assert!(fault.starts_with("scene 6 went wrong: alice expected 200 to INVITE"), "{fault}");
    assert!(fault.contains("SIP/2.0 403"), "{fault}");
}

#[test]
fn it_notices_a_wrong_header_field() {
    let fault = fault_with(|config| format!("priority.normal = 'mcpttp.1'\n{config}"));
    assert_eq!(fault, r#"scene 6 went wrong: Resource-Priority is "mcpttp.1", not "mcpttp.0""#);
}
