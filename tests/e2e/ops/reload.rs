//! SIGHUP.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use serde_json::json;
use socket2::{Domain, Socket, Type};

use super::*;

#[test]
fn a_reload_adds_a_member_and_drops_no_call() -> Result {
    let mut station = Station::new();
    let mut carol = station.site.client("carol");
    let server = station.start(SHORT_TIMERS);
    let call = join(&mut station.alice, &[])?;
    let invite = carol.join(FIRE, &[]);
    carol.expect(&invite, 404)?;

    let members = [&station.alice, &station.bob, &carol];
    server.reload(&[SHORT_TIMERS, &members.map(user).concat(), &group(FIRE, &members)].concat());
    server.wait_for_log("reloaded users=3 groups=1");
    let carols = join(&mut carol, &[])?;
    assert_eq!(fire(&server)["participants"], json!([station.alice.id, carol.id]));

    station.alice.hang_up(call)?;
    carol.hang_up(carols)?;
    server.wait_until_empty();
    Ok(())
}

#[test]
fn a_bad_file_leaves_the_old_configuration_serving_and_says_why() -> Result {
    let mut station = Station::new();
    let server = station.start("");
    server.reload("server.trustd = []");
    let line = server.wait_for_log("reload failed");
    assert!(line.contains("mcpttd-1.toml:") && line.contains("trustd") && line.contains("trusted"), "{line}");

    std::fs::remove_file(&server.node.config)?;
    assert_eq!(server.request("POST", "/v1/reload", "").status, 422);
    assert_eq!(server.metric("mcpttd_reloads_total", &[("outcome", "failed")]), 2.0);
    join(&mut station.alice, &[]).map(drop)
}

#[test]
fn keys_that_need_a_restart_are_named_and_keep_their_values() -> Result {
    let mut station = Station::new();
    let server = station.start("");
    let elsewhere = station.site.address(3);
    server.reload(&station.config(&format!("server.listen = ['udp:{elsewhere}']\nserver.io = 'epoll'")));
    let line = server.wait_for_log("until a restart");
    assert!(line.contains(" WARN ") && line.contains("server.listen,server.io"), "{line}");
    server.wait_for_log("reloaded");

    let call = join(&mut station.alice, &[])?;
    assert!(call.opening.header("Contact").contains(&server.node.sip.to_string()), "{:?}", call.opening);
    assert_eq!(call.opening.part(SDP).map(|sdp| sdp.contains(&elsewhere.ip().to_string())), Some(false));
    Ok(())
}

#[test]
fn an_unchanged_file_with_port_zero_needs_no_restart() {
    let site = Site::new();
    let server = site.start(&format!("server.listen = ['udp:{}:0']", site.ip(1)));
    assert_eq!(server.request("POST", "/v1/reload", "").json()["needs_restart"], json!([]));
}

#[test]
fn trust_changes_for_requests_and_for_connections() -> Result {
    let mut station = Station::new();
    let limit = "limits.max_connections_per_source = 1";
    let server = station.start(&format!("{limit}\nserver.trusted = []"));
    let source = SocketAddr::new(station.site.ip(10), 0);
    let connect = || -> std::io::Result<TcpStream> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        socket.bind(&source.into())?;
        socket.connect(&server.node.sip.into())?;
        // RFC 5626 3.5.1: only a connection that was admitted gives the pong.
        let mut stream = TcpStream::from(socket);
        stream.write_all(b"\r\n\r\n")?;
        stream.read_exact(&mut [0; 2]).map(|()| stream)
    };
    let invite = station.alice.join(FIRE, &[]);
    station.alice.expect(&invite, 403)?;
    let _first = connect()?;
    assert!(connect().is_err());

    server.reload(&station.config(limit));
    server.wait_for_log("reloaded");
    connect()?;
    join(&mut station.alice, &[]).map(drop)
}

#[test]
fn a_renewed_certificate_is_served_and_a_broken_one_is_not() {
    let site = Site::new();
    let openssl = |arguments: &str| {
        let output = program("openssl").current_dir(site.directory()).args(arguments.split(' ')).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let issue = |name| {
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem";
        openssl(&format!("req -x509 {key} -out cert.pem -subj /CN={name}"))
    };
    let address = site.address(1);
    let serves = |name| openssl(&format!("s_client -connect {address}")).contains(name);
    issue("before.example");
    let server = site.start(&format!(
        "server.listen = ['tls:{address}']\n[tls]\ncertificate = 'cert.pem'\nkey = 'key.pem'"
    ));
    assert!(serves("before.example"));

    issue("after.example");
    assert_eq!(server.request("POST", "/v1/reload", "").status, 200);
    site.write("key.pem", "half written");
    assert_eq!(server.request("POST", "/v1/reload", "").status, 422);
    assert!(serves("after.example"));

    // A sound key, but of another certificate.
    openssl("genpkey -algorithm ec -pkeyopt ec_paramgen_curve:P-256 -out key.pem");
    let config = site
        .write("tls.toml", "server.domain = 'a.example'\nserver.listen = ['tls:127.0.0.1:5061']\n[tls]\ncertificate = 'cert.pem'\nkey = 'key.pem'");
    let checked = mcpttd().args(["check", "--config"]).arg(config).output().unwrap();
    let complaint = String::from_utf8(checked.stderr).unwrap();
    assert!(!checked.status.success() && complaint.contains("does not suit the certificate"), "{complaint}");
}

#[test]
fn an_endpoint_that_stays_beyond_loopback_keeps_its_token() {
    let site = Site::new();
    let node = site.node(1);
    // The wildcard is confined to a network namespace that has nothing but loopback.
    let script = r#"ip link set lo up
        "$0" run --config "$1" 2>log & trap 'kill $!' EXIT
        until grep -q ready log; do kill -0 $! || exit; sleep 0.1; done
        sed -i '/token/d; s/0\.0\.0\.0/127.0.0.1/' "$1"
        MCPTTD_TOKEN=0123456789abcdef0123456789abcdef "$0" ctl reload --admin 127.0.0.1:19060
        "$0" ctl status --admin 127.0.0.1:19060"#;
    node.configure("[admin]\nlisten = '0.0.0.0:19060'\ntoken = '0123456789abcdef0123456789abcdef'");
    if !program("unshare").args(["-Urn", "true"]).status().unwrap().success() {
        return println!("skipped: network namespaces are not allowed here");
    }
    let mut command = program("unshare");
    command.args(["-Urn", "sh", "-c", script]).arg(mcpttd().get_program()).arg(&node.config);
    let shell = Process::spawn(command.current_dir(site.directory()), &site.directory().join("shell.log"));
    shell.wait();
    let output = shell.log();
    assert!(output.contains("admin.token keeps its value") && output.contains("wants its token"), "{output}");
}
