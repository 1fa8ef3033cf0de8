//! What no peer can bring about: a worker that is stuck, and a look at who frees a directory.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::time::Duration;

use super::*;

const CONFIG: &str =
    "server = { domain = 'a.example', listen = ['udp:127.0.0.1:0'] }\nadmin.listen = '127.0.0.1:0'";

fn request(server: &Server, line: &str) -> (u16, String) {
    let (mut stream, mut response) =
        (TcpStream::connect(server.admin_address().unwrap()).unwrap(), String::new());
    stream.write_all(format!("{line} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response)
}

#[test]
fn a_stuck_worker_fails_the_health_check_and_the_endpoint_still_answers() {
    let server = Server::from_toml(CONFIG).unwrap();
    let wait_for_health = |status| {
        let mut attempts = (0..1000).inspect(|_| std::thread::sleep(Duration::from_millis(50)));
        assert!(attempts.any(|_| request(&server, "GET /healthz").0 == status));
    };
    let (release, held) = mpsc::channel::<()>();
    server.control.workers.ask(CoreId(0), move |_| held.recv()).unwrap();
    // Once before the stall has been noticed, and once after.
    assert!(!request(&server, "GET /metrics").1.contains(r#"mcpttd_table_entries{worker="0""#));
    wait_for_health(503);
    assert!(request(&server, "GET /metrics").1.contains(r#"mcpttd_worker_up{worker="0"} 0"#));
    assert!(request(&server, "GET /v1/status").1.contains(r#""state":"stalled""#));
    assert_eq!(request(&server, "GET /v1/calls").0, 503);

    drop(release);
    wait_for_health(200);
    assert_eq!(request(&server, "POST /v1/reload").0, 409);
    server.stop().unwrap();
}

#[test]
fn a_reload_itself_frees_the_old_directory() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, CONFIG).unwrap();
    let server = Server::start(&file).unwrap();
    for _ in 0..2 {
        let old = Arc::downgrade(&server.control.directory());
        server.control.reload().unwrap();
        assert!(old.upgrade().is_none());
    }
}
