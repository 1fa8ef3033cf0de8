//! Service authorisation (TS 24.379 7.3.3) with keys and signatures from OpenSSL.

use std::time::SystemTime;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::*;

/// `signer` is the arguments by which OpenSSL signs the file `message`.
fn token(site: &Site, algorithm: &str, seconds_left: i64, signer: &str) -> String {
    let expiry = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64 + seconds_left;
    let claims = format!(r#"{{"iss":"idms","aud":"mcptt","exp":{expiry},"mcptt_id":"sip:alice@{DOMAIN}"}}"#);
    let message =
        [format!(r#"{{"alg":"{algorithm}"}}"#), claims].map(|part| URL_SAFE_NO_PAD.encode(part)).join(".");
    site.write("message", &message);
    let signature = openssl(site, signer, "");
    let signature = if algorithm == "ES256" { r_and_s(&signature) } else { signature };
    format!("{message}.{}", URL_SAFE_NO_PAD.encode(signature))
}

/// From the DER sequence of two integers to the 64 octets of RFC 7518 3.4.
fn r_and_s(der: &[u8]) -> Vec<u8> {
    let (r, s) = der[4..].split_at(der[3].into());
    [r, &s[2..]].map(|integer| [&[0; 32][..], integer].concat().split_off(integer.len())).concat()
}

#[test]
fn only_a_current_token_from_a_configured_key_binds_its_user() -> Result {
    let site = Site::new();
    let ec = "EC -pkeyopt ec_paramgen_curve:P-256";
    for (name, algorithm) in
        [("rsa", "RSA"), ("other", "RSA"), ("ed", "ED25519"), ("ec", ec), ("other-ec", ec)]
    {
        openssl(&site, &format!("genpkey -algorithm {algorithm} -out {name}.key"), "");
        openssl(&site, &format!("pkey -in {name}.key -pubout -out {name}.pem"), "");
    }
    let auth = "[auth]\nkeys = ['rsa.pem', 'ed.pem', 'ec.pem']\nissuer = 'idms'\naudience = 'mcptt'\n";
    let users = format!("[[users]]\nid = 'sip:alice@{DOMAIN}'\nimplicit_affiliations = ['{FIRE}']\n");
    let server =
        site.start(&format!("{auth}{users}[[groups]]\nid = '{FIRE}'\nmembers = ['sip:alice@{DOMAIN}']"));

    let public_key: String =
        std::fs::read(site.directory().join("rsa.pem"))?.iter().map(|byte| format!("{byte:02x}")).collect();
    let confused = format!("dgst -sha256 -binary -mac HMAC -macopt hexkey:{public_key} message");
    let mut device = site.client("device");
    for (algorithm, seconds_left, signer, status) in [
        ("RS256", 600, "dgst -sha256 -sign other.key message", 403),
        ("RS256", -600, "dgst -sha256 -sign rsa.key message", 403),
        ("HS256", 600, &confused, 403),
        ("RS256", 600, "dgst -sha256 -sign rsa.key message", 200),
        ("ES256", 600, "dgst -sha256 -sign other-ec.key message", 403),
        ("ES256", 600, "dgst -sha256 -sign ec.key message", 200),
        ("EdDSA", 600, "pkeyutl -sign -rawin -inkey ed.key -in message", 200),
    ] {
        let token = token(&site, algorithm, seconds_left, signer);
        let info = mcptt_info(&[("mcptt-access-token", &token), ("mcptt-client-id", &device.client_id())]);
        let publish = device.service_request("PUBLISH", "originating").with("Event", "poc-settings");
        let response = device.expect(&publish.bodies(&[(MCPTT_INFO, &info)]), status)?;
        assert_eq!(response.warning(), (status == 403).then_some(101));
        assert!(!server.log().contains(&token));
    }
    wait_for_members(&server, "affiliated", 1);
    let invite = device.join(FIRE, &[]);
    let call = device.call(&invite)?;
    assert_eq!(server.get("/v1/groups").json()[0]["participants"][0], format!("sip:alice@{DOMAIN}"));
    device.hang_up(call)
}
