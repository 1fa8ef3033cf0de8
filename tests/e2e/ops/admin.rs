//! The admin endpoint.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use super::*;

pub const TOKEN: &str = "the-admin-token-0123456789abcdef";

/// The whole response to a request line and header fields.
fn raw(server: &Server, request: &str, fields: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(server.node.admin).unwrap(), String::new());
    // The server may refuse before it has read everything, which resets the connection.
    let _ = stream.write_all(format!("{request} HTTP/1.1\r\n{fields}\r\n\r\n").as_bytes());
    let _ = stream.read_to_string(&mut response);
    response
}

fn status(server: &Server, request: &str, fields: &str) -> u16 {
    raw(server, request, fields).split(' ').nth(1).map_or(0, |status| status.parse().unwrap())
}

#[test]
fn groups_are_listed_in_file_order_with_the_promised_keys() -> Result {
    let mut station = Station::new();
    let ids = Vec::from_iter((0..700).rev().map(|n| format!("sip:g{n}@{DOMAIN}")));
    let others: String = ids.iter().map(|id| group(id, &[&station.bob])).collect();
    let route = station.site.address(2);
    let remote = format!(
        "[[peers]]\nname = 'east'\nroute = 'udp:{route}'\ndomain = 'east.example'\n\
         [[groups]]\nid = 'sip:far@east.example'\npeer = 'east'\n"
    );
    let server = station.site.start(&[station.config(""), remote, others].concat());
    station.emergency(&[("emergency-ind", "true"), ("alert-ind", "true")])?;

    let both = [&station.alice.id, &station.bob.id];
    let expected = json!({
        "id": FIRE, "emergency": true, "imminent_peril": false,
        "participants": both, "affiliated": both, "alerts": [station.alice.id],
    });
    wait_until("the group's state", || fire(&server) == expected);
    let groups = server.get("/v1/groups").json();
    assert!(groups.as_array().unwrap()[1..].iter().map(|group| group["id"].as_str().unwrap()).eq(&ids));
    assert_eq!(server.get("/v1/groups/sip%3Afire%40MCPTT.example").json()["id"], FIRE);
    assert_eq!(server.get("/v1/groups/sip:far@east.example").status, 404);
    Ok(())
}

#[test]
fn pages_of_calls_lead_to_each_other_and_hold_each_call_once() -> Result {
    let site = Site::new();
    let mut clients = Vec::from_iter((0..7).map(|n| site.client(&format!("user{n}"))));
    let users: String = clients.iter().map(user).collect();
    let server = site.start(&format!("{users}{}", group(FIRE, &Vec::from_iter(&clients))));
    for client in &mut clients {
        join(client, &[])?;
    }
    let (mut next, mut pages) = (Some("/v1/calls?limit=3".to_string()), Vec::new());
    while let Some(path) = next {
        let response = raw(&server, &format!("GET {path}"), "Host: localhost");
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        next = head.lines().find_map(|line| Some(line.strip_prefix("Link: <")?.split_once('>')?.0.into()));
        pages.push(serde_json::from_str::<Vec<Value>>(body).unwrap());
    }
    assert_eq!(Vec::from_iter(pages.iter().map(Vec::len)), [3, 3, 1]);
    let listed = BTreeSet::from_iter(pages.iter().flatten().map(|call| call["user"].as_str().unwrap()));
    assert!(listed.into_iter().eq(clients.iter().map(|client| &client.id)));
    assert_eq!(server.get("/v1/calls").json().as_array().unwrap().len(), 7);
    Ok(())
}

#[test]
fn metrics_count_what_happened() -> Result {
    let mut station = Station::new();
    let server = station.start("");
    station.emergency(EMERGENCY)?;
    let invite = station.alice.join("sip:nowhere@mcptt.example", &[]);
    let status = station.alice.transact(&invite)?.status().unwrap().to_string();
    std::net::UdpSocket::bind((station.site.ip(11), 0))?
        .send_to(b"not SIP at all\r\n\r\n", server.node.sip)?;

    for (name, expected) in [
        ("calls", 2.0),
        ("emergencies_total", 1.0),
        ("members_reached_total", 1.0),
        ("members_unreached_total", 0.0),
        ("refusals_total", 1.0),
        ("malformed_total", 1.0),
    ] {
        assert!(!server.samples(&format!("mcpttd_{name}")).is_empty(), "{name}");
        server.wait_for_metric(&format!("mcpttd_{name}"), &[], expected);
    }
    assert!(server.metric("mcpttd_failure_responses_total", &[("status", &status)]) >= 1.0);
    assert!(server.metric("mcpttd_calls_started_total", &[]) >= 2.0);
    assert_eq!(server.samples("mcpttd_calls")[0].0, r#"{worker="0"}"#);
    assert_eq!(server.metric("mcpttd_table_entries", &[("table", "calls")]), 2.0);
    for histogram in ["mcpttd_call_setup_seconds", "mcpttd_fanout_seconds"] {
        let count = server.metric(&format!("{histogram}_count"), &[]);
        assert!(count >= 1.0, "{histogram}");
        assert_eq!(server.metric(&format!("{histogram}_bucket"), &[("le", "+Inf")]), count);
    }
    Ok(())
}

#[test]
fn the_manual_names_every_metric() {
    let (site, manual) = (Site::new(), include_str!("../../../docs/operation.md"));
    let metrics = site.start("server.state_dir = 'state'").get("/metrics").body;
    let names = Vec::from_iter(
        metrics.lines().filter_map(|line| line.strip_prefix("# TYPE mcpttd_")?.split(' ').next()),
    );
    assert_eq!(BTreeSet::from_iter(&names).len(), names.len(), "a family is declared twice");
    assert!(names.contains(&"kernel_drops_total"));
    let missing = Vec::from_iter(names.iter().filter(|name| !manual.contains(&format!("`{name}`"))));
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn with_a_token_only_the_health_check_is_open() {
    let site = Site::new();
    let server = site.start(&format!("admin.token = '{TOKEN}'"));
    for request in ["GET /metrics", "GET /v1/groups", "GET /v1/status", "POST /v1/reload"] {
        let with = |credentials: &str| {
            status(&server, request, &format!("Host: a.example\r\nAuthorization: {credentials}"))
        };
        assert!(raw(&server, request, "Host: localhost").contains("Authenticate: Bearer"));
        assert_eq!(with(&format!("Bearer {}", &TOKEN[1..])), 401);
        assert_eq!(with(&format!("Basic {TOKEN}")), 401);
        assert_eq!(with(&format!("bearer {TOKEN}")), 200);
    }
    assert_eq!(status(&server, "GET /healthz", "Host: a.example"), 200);
    assert_eq!(server.metric("mcpttd_reloads_total", &[]), 1.0);

    server.reload("admin.token = 'another-token-0123456789abcdef-0123'");
    wait_until("the old token to be refused", || server.get("/v1/status").status == 401);
}

#[test]
fn a_web_page_can_change_nothing_and_read_nothing() {
    let site = Site::new();
    let server = site.start("");
    for field in ["Origin: https://a.example", "Origin: null", "Sec-Fetch-Site: cross-site"] {
        assert_eq!(status(&server, "POST /v1/reload", &format!("Host: localhost\r\n{field}")), 403);
    }
    assert_eq!(status(&server, "GET /v1/reload", "Host: localhost"), 405);
    assert_eq!(status(&server, "GET /v1/users", "Host: rebound.example:19060"), 403);
    assert_eq!(status(&server, "GET /v1/users", "Host: [::1]:19060"), 200);
    assert_eq!(server.metric("mcpttd_reloads_total", &[]), 0.0);
}

#[test]
fn bad_requests_are_refused() {
    let site = Site::new();
    let server = site.start("");
    for (request, expected) in [
        ("GET /v1/calls?limit=0", 400),
        ("GET /v1/calls?limit=10001", 400),
        ("GET /v1/calls?from=x", 400),
        ("GET /v1/calls?from=65535-18446744073709551615", 200),
        ("GET /v1/calls?from=0-18446744073709551615", 200),
        ("GET /v1/users?from=18446744073709551615", 200),
        ("GET /v1/users?page=2", 400),
        ("DELETE /v1/calls/9999-1", 404),
        ("DELETE /v1/calls/0-18446744073709551615", 404),
        ("DELETE /v1/groups/%ff%00/emergency", 404),
        ("GET /", 404),
        ("nonsense", 400),
    ] {
        assert_eq!(status(&server, request, "Host: localhost"), expected, "{request}");
    }
    assert!(matches!(status(&server, "GET /healthz", &format!("Host: {}", "x".repeat(100_000))), 0 | 431));
    assert_eq!(server.get("/healthz").status, 200);
}

#[test]
fn clients_that_never_finish_shut_nobody_out() -> Result {
    let site = Site::new();
    let server = site.start("");
    let mut idle = Vec::new();
    for _ in 0..100 {
        let mut stream = TcpStream::connect(server.node.admin)?;
        stream.write_all(b"GET /healthz HT")?;
        idle.push(stream);
    }
    assert_eq!(server.get("/healthz").status, 200);
    // Each is closed in the end: the oldest to make room, the others by the timeout.
    for mut stream in idle {
        stream.set_nonblocking(true)?;
        wait_until("the connection to be closed", || match stream.read(&mut [0; 256]) {
            Ok(length) => length == 0,
            Err(error) => error.kind() != std::io::ErrorKind::WouldBlock,
        });
    }
    Ok(())
}
