//! Starting and stopping.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use super::*;

/// No test waits this long, so one that passes has not waited for the drain.
const LONG_DRAIN: &str = "server.drain = '1h'";

#[test]
fn the_ready_line_names_the_ports_that_were_picked() -> Result {
    let mut station = Station::new();
    let ip = station.site.ip(1);
    let server =
        station.start(&format!("log.format = 'json'\nserver.io = 'epoll'\nserver.listen = ['udp:{ip}:0']"));
    let ready: Value = serde_json::from_str(&server.wait_for_log("ready")).unwrap();
    assert_eq!([&ready["io"], &ready["admin"]], ["epoll", &server.node.admin.to_string()]);
    assert_eq!(ready["workers"], server.get("/v1/workers").json().as_array().unwrap().len());

    let address = ready["listen"].as_str().unwrap().strip_prefix("udp:").unwrap();
    station.alice.server = Flow::Udp(address.parse().unwrap());
    assert!(join(&mut station.alice, &[])?.opening.header("Contact").contains(address));
    Ok(())
}

#[test]
fn an_idle_server_does_not_wait_for_the_drain() {
    for signal in ["TERM", "INT"] {
        let station = Station::new();
        let server = station.start(LONG_DRAIN);
        server.signal(signal);
        assert!(server.wait().success());
        assert!(server.log().ends_with("stopped\n"));
    }
}

#[test]
fn a_draining_server_refuses_new_calls_and_ends_with_its_last() -> Result {
    let mut station = Station::new();
    let server = station.start(LONG_DRAIN);
    let call = join(&mut station.alice, &[])?;
    server.signal("TERM");
    server.wait_for_log("draining calls=1");

    let invite = station.bob.join(FIRE, &[]);
    assert_ne!(station.bob.expect(&invite, 503)?.header("Retry-After"), "");
    assert_eq!(server.get("/v1/status").json()["state"], "draining");
    station.alice.hang_up(call)?;
    assert!(server.wait().success());
    Ok(())
}

#[test]
fn what_is_left_after_the_drain_gets_bye() -> Result {
    let mut station = Station::new();
    let server = station.start("server.drain = '100ms'");
    station.emergency(EMERGENCY)?;
    server.signal("TERM");
    station.alice.accept("BYE")?;
    // Bob never answers his, and holds nothing up.
    station.bob.receive("BYE")?;
    assert!(server.wait().success());
    Ok(())
}

#[test]
fn a_second_signal_cuts_the_drain_short() -> Result {
    let mut station = Station::new();
    let server = station.start(LONG_DRAIN);
    join(&mut station.alice, &[])?;
    server.signal("TERM");
    server.wait_for_log("draining");
    server.signal("INT");
    station.alice.accept("BYE")?;
    assert!(server.wait().success());
    Ok(())
}

#[test]
fn a_second_instance_refuses_to_start() -> Result {
    let mut station = Station::new();
    let server = station.start("server.state_dir = 'state'");
    let (second, Node { sip, admin, .. }) = (station.site.node(2), &server.node);
    for (shared, complaint) in [
        (format!("server.listen = ['udp:{sip}']"), "is another server running?"),
        (format!("admin.listen = '{admin}'"), "for admin.listen"),
        ("server.state_dir = 'state'".into(), "state.redb is in use"),
    ] {
        second.configure(&shared);
        let log = second.config.with_extension("log");
        let process = Process::spawn(mcpttd().arg("run").arg("--config").arg(&second.config), &log);
        assert_eq!(process.wait().code(), Some(1));
        assert!(process.log().contains(complaint), "{}", process.log());
    }
    join(&mut station.alice, &[]).map(drop)
}

#[test]
fn the_service_manager_is_told_of_readiness_and_of_the_stop() -> Result {
    let site = Site::new();
    let (node, path) = (site.node(1), site.directory().join("notify"));
    let manager = UnixDatagram::bind(&path)?;
    manager.set_read_timeout(Some(Duration::from_secs(90)))?;
    node.configure("");
    let mut command = mcpttd();
    command.env("NOTIFY_SOCKET", path).arg("run").arg("--config").arg(&node.config);
    let process = Process::spawn(&mut command, &site.directory().join("log"));
    let mut buffer = [0; 64];
    let mut notice = || manager.recv(&mut buffer).map(|length| buffer[..length].to_vec());
    assert_eq!(notice()?, b"READY=1");
    process.signal("TERM");
    assert_eq!(notice()?, b"STOPPING=1");
    Ok(())
}

/// As a container runtime does: `io_uring_setup` gives EPERM to this thread and to its children.
#[allow(unsafe_code, reason = "the standard library cannot install a filter")]
fn forbid_io_uring() {
    use libc::*;
    let step = |code: u32, jf, k| sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ | BPF_K, 1, SYS_io_uring_setup as u32),
        step(BPF_RET | BPF_K, 0, SECCOMP_RET_ERRNO | EPERM as u32),
        step(BPF_RET | BPF_K, 0, SECCOMP_RET_ALLOW),
    ];
    let filter = sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    let (on, unused): (c_ulong, c_ulong) = (1, 0);
    // SAFETY: `filter` and its steps outlive the call, which copies them.
    unsafe {
        assert_eq!(prctl(PR_SET_NO_NEW_PRIVS, on, unused, unused, unused), 0);
        assert_eq!(prctl(PR_SET_SECCOMP, c_ulong::from(SECCOMP_MODE_FILTER), &filter), 0);
    }
}

#[test]
fn where_io_uring_is_forbidden_one_line_says_so_and_calls_go_on() -> Result {
    let mut station = Station::new();
    let (node, config) = (station.site.node(1), station.config(""));
    let confined = std::thread::spawn(move || {
        forbid_io_uring();
        node.start(&config)
    });
    let server = confined.join().unwrap();
    assert!(server.wait_for_log("ready").contains(r#"io="epoll""#));
    assert_eq!(
        server.log().lines().filter(|line| line.contains("using epoll") && line.contains("seccomp")).count(),
        1
    );
    station.emergency(EMERGENCY).map(drop)
}
