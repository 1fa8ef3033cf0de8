//! `mcpttd ctl`.

use std::process::Command;

use super::admin::TOKEN;
use super::*;

type Printed = std::result::Result<String, String>;

fn output(command: &mut Command) -> Printed {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn command(server: &Server, arguments: &str) -> Command {
    let mut command = mcpttd();
    command.env_remove("MCPTTD_TOKEN").arg("ctl").args(arguments.split(' '));
    command.arg("--admin").arg(server.node.admin.to_string());
    command
}

fn ctl(server: &Server, arguments: &str) -> Printed {
    output(&mut command(server, arguments))
}

#[track_caller]
fn assert_row(table: Printed, start: &[&str]) {
    let table = table.unwrap();
    assert!(table.lines().any(|line| Vec::from_iter(line.split_whitespace()).starts_with(start)), "{table}");
}

#[test]
fn an_operator_sees_an_emergency_clears_it_and_ends_a_call() -> Result {
    let mut station = Station::new();
    let server = station.start("");
    station.emergency(EMERGENCY)?;
    wait_until("Bob to be in the call", || fire(&server)["participants"][1].is_string());
    assert_row(ctl(&server, "status"), &["calls", "2"]);
    assert_row(ctl(&server, "workers"), &["0"]);
    assert_row(ctl(&server, "users"), &[&station.bob.id, "yes"]);
    assert_row(ctl(&server, "groups"), &[FIRE, "yes", "no", "2", "2", "0"]);

    let clear = format!("clear-emergency {FIRE}");
    assert_row(ctl(&server, &clear), &["cleared", FIRE]);
    for client in [&mut station.alice, &mut station.bob] {
        assert_eq!(client.answer()?.opening.info("emergency-ind"), Some("false"));
    }
    assert_row(ctl(&server, &clear), &[FIRE, "had", "no"]);
    assert!(ctl(&server, "clear-emergency sip:none@mcptt.example").unwrap_err().contains("no such group"));

    let calls: Vec<Value> = serde_json::from_str(&ctl(&server, "calls --json").unwrap()).unwrap();
    let id = calls.iter().find(|call| call["user"] == station.bob.id).unwrap()["id"].as_str().unwrap();
    assert_row(ctl(&server, "calls"), &[id, "participating", "group", &station.bob.id, FIRE]);
    assert_row(ctl(&server, &format!("end-call {id}")), &["ended"]);
    station.bob.accept("BYE")?;
    wait_until("Bob to have left", || fire(&server)["participants"] == serde_json::json!([station.alice.id]));
    assert!(ctl(&server, &format!("end-call {id}")).unwrap_err().contains("no such call"));
    assert!(server.wait_for_log("audit: an operator ended a call").contains(id));
    Ok(())
}

#[test]
fn reload_gives_its_outcome_and_every_page_of_users_is_listed() {
    let site = Site::new();
    let server = site.start("");
    let users: String = (0..10_050).map(|n| format!("[[users]]\nid = 'sip:u{n}@{DOMAIN}'\n")).collect();
    server.node.configure(&format!("server.io = 'epoll'\n{users}"));
    let expected = "reloaded: 10050 users, 0 groups\nwarning: server.io keeps its value until a restart\n";
    assert_eq!(ctl(&server, "reload").unwrap(), expected);

    server.node.configure("[[groups]]\nid = 'sip:g@mcptt.example'\nmembers = ['sip:nobody@mcptt.example']");
    assert!(ctl(&server, "reload").unwrap_err().contains("sip:nobody@mcptt.example"));
    let listed = ctl(&server, "users").unwrap();
    let ids = listed.lines().skip(1).map(|line| line.split(' ').next().unwrap());
    assert!(ids.eq((0..10_050).map(|n| format!("sip:u{n}@{DOMAIN}"))));
}

#[test]
fn the_token_comes_from_the_configuration_or_the_environment() {
    let site = Site::new();
    let server = site.start(&format!("admin.token = '{TOKEN}'"));
    assert!(ctl(&server, "status").unwrap_err().contains("MCPTTD_TOKEN"));
    assert_row(output(command(&server, "status").env("MCPTTD_TOKEN", TOKEN)), &["state", "serving"]);
    let mut by_file = mcpttd();
    by_file.env_remove("MCPTTD_TOKEN").args(["ctl", "--config"]).arg(&server.node.config).arg("status");
    assert_row(output(&mut by_file), &["pid", &server.id().to_string()]);

    server.kill();
    assert!(ctl(&server, "status").unwrap_err().contains("is the server running"));
}
