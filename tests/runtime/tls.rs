//! SIP over TLS, with certificates and a client from OpenSSL.

use std::io::{Read, Write};
use std::process::{Command, Stdio};
use std::time::Duration;

use mcpttd::internals::base::Transport::Tls;
use mcpttd::internals::runtime::{IoPath, Settings, TlsFiles};
use tempfile::TempDir;

use crate::probe::Seen;
use crate::rig::*;

on_both_paths!(
    openssl_gets_its_answer,
    a_peer_is_reached_only_under_a_name_that_its_certificate_bears,
    a_peer_of_another_authority_is_not_reached,
    a_bad_or_slow_handshake_ends_the_connection,
);

/// An authority, and its certificate for `server.example` and 127.0.0.1.
struct Authority(TempDir);

impl Authority {
    fn new() -> Authority {
        let authority = Authority(TempDir::new().unwrap());
        let server = "-subj /CN=server -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE \
                      -addext subjectAltName=DNS:server.example,IP:127.0.0.1";
        for (name, details) in [("ca", "-subj /CN=authority"), ("server", server)] {
            let key = format!("-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key");
            let made =
                authority.openssl(&format!("req -x509 {key} -out {name}.pem {details}")).output().unwrap();
            assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        }
        authority
    }

    fn openssl(&self, arguments: &str) -> Command {
        let mut command = Command::new("openssl");
        command.current_dir(&self.0).args(arguments.split_whitespace());
        command
    }

    fn settings(&self, io: IoPath) -> Settings {
        let file = |name| self.0.path().join(name);
        let identity = Some((file("server.pem"), file("server.key")));
        let tls = TlsFiles { identity, authorities: Some(file("ca.pem")) };
        Settings { listeners: vec![listener(Tls, "127.0.0.1:0")], tls, ..settings(io, 1) }
    }

    fn client(&self, io: IoPath) -> Rig {
        let client = Rig::start(self.settings(io));
        client.on(FIRST, |probe| probe.echoes = false);
        client
    }
}

fn openssl_gets_its_answer(io: IoPath) {
    let (authority, request) = (Authority::new(), message(&"long ".repeat(8000)));
    let rig = Rig::start(authority.settings(io));
    for version in ["-tls1_2", "-tls1_3"] {
        let checks = "-CAfile ca.pem -verify_return_error -verify_hostname server.example";
        let mut client = authority.openssl(&format!("s_client -connect {} {version} {checks}", rig.address));
        client.args(["-quiet", "-no_ign_eof", "-nocommands"]).stderr(Stdio::null());
        let mut client = client.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        client.stdin.as_mut().unwrap().write_all(&request).unwrap();
        let (flow, received) = rig.next_sip();
        assert!(flow.transport == Tls && received == request);
        expect_bytes(client.stdout.as_mut().unwrap(), &request);
        assert!(client.wait().unwrap().success());
        assert_eq!(rig.next(), Seen::Closed(flow.connection.unwrap()));
    }
    assert_eq!(rig.total(|c| c.connections_failed.get()), 0);
}

fn a_peer_is_reached_only_under_a_name_that_its_certificate_bears(io: IoPath) {
    let authority = Authority::new();
    let (server, client) = (Rig::start(authority.settings(io)), authority.client(io));
    let (to, request) = (flow(Tls, server.address), |n: u64| message(&format!("{n:2000}")));
    for name in [None, Some("server.example")] {
        client.on(FIRST, move |probe| (0..200).for_each(|n| probe.send_to_name(to, name, &request(n), n)));
        (0..200).for_each(|n| assert_eq!(client.next_sip().1, request(n)));
    }
    client.on(FIRST, move |probe| probe.send_to_name(to, Some("other.example"), &request(0), 7));
    let seen = [client.next(), client.next()];
    assert!(seen.contains(&Seen::SendFailed(7)), "{seen:?}");
    assert_eq!(server.total(|c| c.stream_messages_in.get()), 400);
}

fn a_peer_of_another_authority_is_not_reached(io: IoPath) {
    let (server, client) = (Rig::start(Authority::new().settings(io)), Authority::new().client(io));
    let to = flow(Tls, server.address);
    client.on(FIRST, move |probe| probe.send(to, &message("secret"), 7));
    let seen = [client.next(), client.next()];
    assert!(seen.contains(&Seen::SendFailed(7)), "{seen:?}");
    assert!(matches!(server.next(), Seen::Closed(_)));
}

fn a_bad_or_slow_handshake_ends_the_connection(io: IoPath) {
    let authority = Authority::new();
    let mut settings = authority.settings(io);
    settings.limits.message_timeout = Duration::from_millis(100);
    let rig = Rig::start(settings);
    for sent in [message("in the clear"), Vec::new()] {
        let mut stream = rig.connect();
        stream.write_all(&sent).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
        assert!(matches!(rig.next(), Seen::Closed(_)));
    }
    assert_eq!(rig.total(|c| c.connections_failed.get()), 2);
}

#[test]
fn a_key_that_does_not_fit_is_named_and_not_quoted() {
    let authority = Authority::new();
    for (key, cause) in
        [("ca.key", "does not suit"), ("ca.pem", "no unencrypted"), ("absent", "No such file")]
    {
        let mut settings = authority.settings(IoPath::Epoll);
        settings.tls.identity.as_mut().unwrap().1 = authority.0.path().join(key);
        let error = Rig::try_start(settings).err().unwrap().to_string();
        assert!(error.contains(key) && error.contains(cause), "{error}");
    }
}
