//! What `state_dir` keeps, and what happens when it cannot.

use std::fs;
use std::path::PathBuf;

use serde_json::json;

use super::*;

const STORED: &str = "server.state_dir = 'state'\nserver.drain = '0s'";

fn store_file(site: &Site) -> PathBuf {
    site.directory().join("state/state.redb")
}

fn wait_for_commits(server: &Server, records: f64) {
    wait_until("the commits", || server.metric("mcpttd_store_written_total", &[]) >= records);
}

/// Each member gets a new dialog that says what the group is in.
fn called_back_in(clients: [&mut Client; 2], indicator: &str) -> Result {
    for client in clients {
        let is_new = |sip: &Sip| {
            sip.status().is_none() && sip.method() == "INVITE" && !sip.header("To").contains("tag=")
        };
        let invite = client.wait_for("an INVITE", is_new)?;
        assert_eq!(
            (invite.info(indicator), invite.info("mcptt-calling-group-id")),
            (Some("true"), Some(FIRE))
        );
        let answer = client.response(&invite, "200 OK").with("Contact", client.contact());
        client.send(&answer.bodies(&[(SDP, &client.sdp())]))?;
    }
    Ok(())
}

#[test]
fn an_emergency_and_its_alert_survive_kill_and_the_members_are_called_back_in() -> Result {
    let mut station = Station::new();
    let server = station.start(STORED);
    station.emergency(&[("emergency-ind", "true"), ("alert-ind", "true")])?;
    wait_for_commits(&server, 2.0);

    let server = server.restart();
    let (group, members) = (fire(&server), json!([station.alice.id, station.bob.id]));
    assert_eq!((&group["emergency"], &group["alerts"]), (&json!(true), &json!([station.alice.id])));
    called_back_in([&mut station.alice, &mut station.bob], "emergency-ind")?;
    wait_until("both to be in the call", || fire(&server)["participants"] == members);
    Ok(())
}

#[test]
fn imminent_peril_survives_an_orderly_stop_and_another_number_of_workers() -> Result {
    let mut station = Station::new();
    let server = station.start(STORED);
    join(&mut station.alice, &[("imminentperil-ind", "true")])?;
    station.bob.answer()?;
    let cpu = server.get("/v1/workers").json()[0]["cpu"].take();
    assert!(server.stop().success());

    let server = station.start(&format!("{STORED}\nworkers.cpus = [{cpu}]"));
    assert_eq!(fire(&server)["imminent_peril"], true);
    called_back_in([&mut station.alice, &mut station.bob], "imminentperil-ind")
}

#[test]
fn what_was_cancelled_stays_cancelled() -> Result {
    let mut station = Station::new();
    let server = station.start(STORED);
    station.emergency(&[("emergency-ind", "true"), ("alert-ind", "true")])?;
    wait_for_commits(&server, 2.0);
    assert_eq!(server.request("DELETE", &format!("/v1/groups/{FIRE}/emergency"), "").status, 200);
    assert!(server.stop().success());

    let group = fire(&server.restart());
    assert_eq!((&group["emergency"], &group["alerts"]), (&json!(false), &json!([])));
    Ok(())
}

#[test]
fn a_start_without_the_group_deletes_its_records() -> Result {
    let mut station = Station::new();
    let server = station.start(STORED);
    station.emergency(&[("emergency-ind", "true"), ("alert-ind", "true")])?;
    assert!(server.stop().success());
    let server = station.site.start(STORED);
    wait_for_commits(&server, 2.0);
    assert!(server.stop().success());

    let group = fire(&station.start(STORED));
    assert_eq!((&group["emergency"], &group["alerts"]), (&json!(false), &json!([])));
    Ok(())
}

#[test]
fn a_binding_and_an_affiliation_survive_kill() -> Result {
    let Station { mut alice, mut bob, site } = Station::new();
    let members = [&alice.id, &bob.id];
    let server = site.start(&format!(
        "{STORED}\n{}[[users]]\nid = '{}'\n[[groups]]\nid = '{FIRE}'\nmembers = {members:?}\n",
        user(&alice),
        bob.id
    ));
    let register = bob.request("REGISTER", &format!("sip:{DOMAIN}"));
    let register = register.set("To", format!("<{}>", bob.id)).with("Expires", 3600);
    bob.expect(&register, 200)?;
    wait_for_commits(&server, 1.0);
    // TS 24.379 10.1.2.4.1.1 step 5: joining affiliates, and leaving does not undo it.
    let call = join(&mut bob, &[])?;
    bob.hang_up(call)?;
    wait_for_commits(&server, 3.0);

    let server = server.restart();
    assert_eq!(fire(&server)["affiliated"], json!([bob.id]));
    assert_eq!(server.get("/v1/users").json()[1]["bound"], true);
    let mut station = Station { alice, bob, site };
    let written = server.metric("mcpttd_store_written_total", &[]);
    station.emergency(EMERGENCY)?;
    wait_for_commits(&server, written + 3.0);

    // Bob's binding must be back before the group calls him, whichever worker has it.
    let _server = server.restart();
    (alice, bob) = (station.alice, station.bob);
    called_back_in([&mut alice, &mut bob], "emergency-ind")
}

#[test]
fn a_damaged_store_is_set_aside_and_calls_go_on() -> Result {
    let damages: [fn(&mut Vec<u8>); 3] = [
        |bytes| *bytes = b"not a store".repeat(1000),
        |bytes| bytes.truncate(5000),
        |bytes| bytes[4096..].fill(0x5a),
    ];
    for damage in damages {
        let mut station = Station::new();
        let server = station.start(STORED);
        assert!(server.stop().success());
        let mut bytes = fs::read(store_file(&station.site))?;
        damage(&mut bytes);
        fs::write(store_file(&station.site), &bytes)?;

        let server = server.restart();
        let line = server.wait_for_log("set aside");
        let aside = line.split('"').nth(1).unwrap();
        assert!(aside.contains("state.redb.damaged-"), "{line}");
        assert_eq!(fs::read(aside)?.get(4096..), bytes.get(4096..));
        assert_eq!(server.metric("mcpttd_store_set_aside_total", &[]), 1.0);
        station.emergency(EMERGENCY)?;
        wait_for_commits(&server, 1.0);
        assert_eq!(fire(&server.restart())["emergency"], true);
    }
    Ok(())
}

/// A write beyond this offset fails, as on a full disk. The log stays below it.
fn limit_file_size(server: &Server, bytes: &str) {
    let limit = format!("--fsize={bytes}:");
    assert!(program("prlimit").args(["--pid", &server.id().to_string(), &limit]).status().unwrap().success());
}

fn survives_a_full_disk(mut station: Station, server: Server) -> Result {
    station.emergency(EMERGENCY)?;
    server.wait_for_log("cannot write the store");
    server.wait_for_metric("mcpttd_store_up", &[], 0.0);
    wait_until("a pending record", || server.metric("mcpttd_store_pending", &[]) >= 1.0);
    assert_eq!(server.get("/v1/status").json()["store"], "failing");
    assert_eq!(server.get("/healthz").status, 200);

    limit_file_size(&server, "unlimited");
    server.wait_for_log("being written again");
    server.wait_for_metric("mcpttd_store_pending", &[], 0.0);
    assert_eq!(server.metric("mcpttd_store_set_aside_total", &[]), 0.0);
    server.kill();
    assert_eq!(fire(&station.start(STORED))["emergency"], true);
    Ok(())
}

#[test]
fn a_disk_that_fills_stops_no_call_and_loses_nothing_once_there_is_room() -> Result {
    let station = Station::new();
    let server = station.start(STORED);
    limit_file_size(&server, "4096");
    survives_a_full_disk(station, server)
}

#[test]
fn a_server_starts_on_a_full_disk() -> Result {
    let station = Station::new();
    let node = Node { wrapper: vec!["prlimit", "--fsize=4096:"], ..station.site.node(1) };
    let server = node.start(&station.config(STORED));
    survives_a_full_disk(station, server)
}
