//! The log and the audit trail.

use std::fs::File;
use std::io::{BufRead, BufReader};

use super::admin::TOKEN;
use super::*;

/// Lines are written in order, so whatever was logged before this call is in what it returns.
fn whole_log(server: &Server) -> String {
    let reloads = |log: &str| log.matches("reloaded").count() as f64;
    assert_eq!(server.request("POST", "/v1/reload", "").status, 200);
    let expected = server.metric("mcpttd_reloads_total", &[("outcome", "ok")]);
    wait_for("the reload's line", || Some(server.log()).filter(|log| reloads(log) == expected))
}

#[test]
fn an_emergency_is_audited_at_any_level() -> Result {
    let mut station = Station::new();
    let server = station.start("log.level = 'error'\nlog.format = 'json'");
    station.emergency(&[("emergency-ind", "true"), ("alert-ind", "true")])?;
    server.wait_for_log("fan-out complete");

    let lines = Vec::from_iter(server.log().lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert!(lines.iter().all(|line| line["target"] == "audit"), "{lines:?}");
    let audit = lines.iter().find(|line| line["message"] == "fan-out complete").unwrap();
    assert_eq!([&audit["event"], &audit["group"], &audit["user"]], ["emergency", FIRE, &station.alice.id]);
    assert_eq!([&audit["reached"], &audit["unreached"]], [1, 0]);
    assert!(audit["alert"] == true && humantime::parse_rfc3339(audit["at"].as_str().unwrap()).is_ok());
    Ok(())
}

#[test]
fn a_reload_changes_the_level_and_the_format() {
    let site = Site::new();
    let server = site.start("log.level = 'error'");
    server.reload("log.format = 'json'");
    server.wait_for_log(r#""message":"reloaded""#);
    assert!(!server.log().contains("ready"));
}

#[test]
fn text_from_outside_forges_no_line() {
    let site = Site::new();
    // The path is logged as it is, since no directory can be made below a file.
    let forgery = r"\n2030-01-01T00:00:00Z  INFO audit: forged \u001b[2J\u009b";
    let server = site.start(&format!(r#"server.state_dir = "mcpttd-1.toml/x{forgery}y""#));
    assert!(server.wait_for_log("cannot write the store").contains(forgery));
    let log = whole_log(&server);
    assert!(!log.contains("\n2030") && !log.contains(['\u{1b}', '\u{9b}']), "{log:?}");
}

#[test]
fn secrets_reach_neither_the_log_nor_the_endpoint() -> Result {
    const PASSWORD: &str = "the-password-of-alice";
    const KEY: &str = "the-key-that-signs-access-tokens-0123";
    let Station { mut alice, site, .. } = Station::new();
    let config = format!(
        "log.level = 'trace'\nserver.trusted = []\nadmin.token = '{TOKEN}'\n\
         [auth]\nissuer = 'i'\naudience = 'a'\nsecret = '{KEY}'\n[[users]]\nid = '{}'\npassword = '{PASSWORD}'\n",
        alice.id
    );
    let server = site.start(&config);
    let register = alice.request("REGISTER", &format!("sip:{DOMAIN}")).set("To", format!("<{}>", alice.id));
    alice.transact(&register.with("Authorization", format!("Basic {PASSWORD}")))?;
    let mut seen = ["/metrics", "/v1/status", "/v1/users"].map(|path| server.get(path).body).concat();

    // A slip of the editor on each secret's own line.
    let good = std::fs::read_to_string(&server.node.config)?;
    for secret in [TOKEN, PASSWORD, KEY] {
        std::fs::write(&server.node.config, good.replace(&format!("{secret}\""), secret))?;
        let reply = server.request("POST", "/v1/reload", "");
        assert_eq!(reply.status, 422);
        seen += &reply.body;
    }
    server.node.configure(&config);
    seen += &whole_log(&server);
    assert!([TOKEN, PASSWORD, KEY].iter().all(|secret| !seen.contains(secret)), "{seen}");
    Ok(())
}

/// Standard error is a pipe that nobody reads. Each member without a binding is worth a warning, and
/// there are more of those than the pipe and the queue hold together.
fn flood_a_blocked_log(station: &mut Station) -> Result<(Server, File)> {
    let wrapper = vec!["sh", "-c", r#"exec "$0" "$@" 2>"$3.pipe""#];
    let node = Node { wrapper, ..station.site.node(1) };
    let path = node.config.with_added_extension("pipe");
    assert!(program("mkfifo").arg(&path).status()?.success());
    let reader = std::thread::spawn(|| File::open(path));
    let absent = Vec::from_iter((0..10_000).map(|n| format!("sip:u{n}@{DOMAIN}")));
    let users: String = absent.iter().map(|id| format!("[[users]]\nid = '{id}'\n")).collect();
    let members = [&absent[..], &[station.alice.id.clone(), station.bob.id.clone()]].concat();
    let server = node.start(&format!(
        "server.drain = '0s'\n{users}{}{}[[groups]]\nid = '{FIRE}'\nmembers = {members:?}\naffiliated = {members:?}",
        user(&station.alice),
        user(&station.bob)
    ));
    let [call, _] = station.emergency(EMERGENCY)?;
    server.wait_for_metric("mcpttd_members_unreached_total", &[], 10_000.0);
    assert!(server.metric("mcpttd_log_dropped_total", &[("kind", "ordinary")]) > 0.0);
    station.alice.hang_up(call)?;
    assert_eq!(server.get("/healthz").status, 200);
    Ok((server, reader.join().unwrap()?))
}

#[test]
fn a_blocked_log_stops_no_call_and_loses_no_audit_line() -> Result {
    let mut station = Station::new();
    let (server, pipe) = flood_a_blocked_log(&mut station)?;
    server.wait_for_metric("mcpttd_members_reached_total", &[], 1.0);
    assert_eq!(server.metric("mcpttd_log_dropped_total", &[("kind", "audit")]), 0.0);

    let lines = BufReader::new(pipe).lines().map(std::io::Result::unwrap);
    let mut backlog = lines.take_while(|line| !line.contains("log lines were dropped"));
    assert!(backlog.any(|line| line.contains("audit: fan-out complete") && line.contains("unreached=10000")));
    Ok(())
}

#[test]
fn a_blocked_log_does_not_keep_the_process_from_ending() -> Result {
    let (server, _pipe) = flood_a_blocked_log(&mut Station::new())?;
    assert!(server.stop().success());
    Ok(())
}
