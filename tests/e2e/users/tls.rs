//! A client on TLS, with OpenSSL at its end of the connection.

use std::fs;
use std::net::SocketAddr;
use std::process::Child;

use mcpttd::wire::sip::{Frame, frame};

use super::*;

struct Connection<'a> {
    site: &'a Site,
    openssl: Child,
    taken: usize,
}

impl Connection<'_> {
    fn open(site: &Site, server: SocketAddr) -> Connection<'_> {
        let arguments = format!(
            "s_client -connect {server} -bind {}:0 -CAfile server.pem -verify_return_error -verify_hostname {DOMAIN} -quiet",
            site.ip(10)
        );
        let mut command = program("openssl");
        command
            .current_dir(site.directory())
            .args(arguments.split(' '))
            .stdin(Stdio::piped())
            .stderr(Stdio::null());
        let openssl =
            command.stdout(fs::File::create(site.directory().join("heard")).unwrap()).spawn().unwrap();
        Connection { site, openssl, taken: 0 }
    }

    fn send(&mut self, message: &Sip) {
        self.openssl.stdin.as_mut().unwrap().write_all(&message.to_bytes()).unwrap();
    }

    fn receive(&mut self) -> Sip {
        wait_for("a message over TLS", || {
            let heard = fs::read(self.site.directory().join("heard")).unwrap().split_off(self.taken);
            let Ok(Frame::Message { length }) = frame(&heard) else { return None };
            self.taken += length;
            Some(Sip::parse(&heard[..length]).unwrap())
        })
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        _ = self.openssl.kill().and_then(|()| self.openssl.wait());
    }
}

#[test]
fn a_client_registers_over_tls_and_is_called_on_that_connection() -> Result {
    let site = Site::new();
    let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout server.key";
    openssl(
        &site,
        &format!("req -x509 {key} -out server.pem -subj /CN=server -addext subjectAltName=DNS:{DOMAIN}"),
        "",
    );
    let (mut alice, mut dispatcher) = (site.client("alice"), dispatcher(&site));
    let (plain, secure) = (site.address(1), site.address(2));
    let server = site.start(&format!(
        "{}server.listen = ['udp:{plain}', 'tls:{secure}']\n[tls]\ncertificate = 'server.pem'\nkey = 'server.key'\n{}{}{}",
        trusted(&site),
        registering("alice"),
        user(&dispatcher),
        group(FIRE, &[&alice, &dispatcher])
    ));
    let (mut connection, contact) =
        (Connection::open(&site, secure), format!("<sip:alice@{};transport=tls>", site.address(99)));
    let register = registration(&mut alice).set("Contact", &contact);
    let register = register.clone().set("Via", register.header("Via").replace("UDP", "TLS"));
    connection.send(&register);
    let challenge = connection.receive();
    connection.send(&answered(&site, &register, &challenge, "alice", "SHA-256"));
    assert_eq!(connection.receive().status(), Some(200));

    raise_emergency(&mut dispatcher)?;
    let invite = connection.receive();
    assert_eq!(invite.info("emergency-ind"), Some("true"));
    assert!(
        invite.header("Via").starts_with("SIP/2.0/TLS") && invite.header("Contact").contains("transport=tls")
    );
    connection
        .send(&alice.response(&invite, "200 OK").with("Contact", &contact).bodies(&[(SDP, &alice.sdp())]));
    assert_eq!(connection.receive().method(), "ACK");
    wait_for_members(&server, "participants", 2);
    Ok(())
}
