//! Registration, authorisation and affiliation on the real binary, with programs that we did not write.

mod clients;
mod kamailio;
mod restart;
mod tls;
mod tokens;

use std::io::Write;
use std::process::Stdio;

use crate::harness::*;

/// Hosts 1 to 7 of the site. Clients, on host 10, are strangers.
fn trusted(site: &Site) -> String {
    format!("server.trusted = ['{}/29']\n", site.ip(0))
}

fn password(name: &str) -> String {
    format!("{name}'s password")
}

/// A `[[users]]` entry for a user who registers.
fn registering(name: &str) -> String {
    format!("[[users]]\nid = 'sip:{name}@{DOMAIN}'\npassword = \"{}\"\n{ALL_RIGHTS}", password(name))
}

/// Runs OpenSSL in the site's directory, and gives what it writes.
#[track_caller]
fn openssl(site: &Site, arguments: &str, input: &str) -> Vec<u8> {
    let mut command = program("openssl");
    command.current_dir(site.directory()).args(arguments.split_whitespace());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The request again, with the answer to the challenge for that algorithm. OpenSSL does the hashing.
#[track_caller]
fn answered(site: &Site, request: &Sip, challenge: &Sip, name: &str, algorithm: &str) -> Sip {
    let hash = |text: String| {
        let arguments = format!("dgst -r -{}", algorithm.replace('-', ""));
        String::from_utf8(openssl(site, &arguments, &text)).unwrap().split(' ').next().unwrap().to_owned()
    };
    let offered =
        challenge.all("WWW-Authenticate").find(|value| algorithm == "MD5" || value.contains(algorithm));
    let nonce = offered.unwrap().split("nonce=\"").nth(1).unwrap().split('"').next().unwrap();
    let (method, uri) = (request.method(), request.request_uri());
    let (ha1, ha2) = (hash(format!("{name}:{DOMAIN}:{}", password(name))), hash(format!("{method}:{uri}")));
    let response = hash(format!("{ha1}:{nonce}:00000001:abc:auth:{ha2}"));
    let credentials = format!(
        "Digest username=\"{name}\", realm=\"{DOMAIN}\", nonce=\"{nonce}\", uri=\"{uri}\", qop=auth, \
         nc=00000001, cnonce=\"abc\", algorithm={algorithm}, response=\"{response}\""
    );
    let via = request.header("Via").replace("z9hG4bK", "z9hG4bKagain");
    request.clone().set("Via", via).set("CSeq", format!("2 {method}")).with("Authorization", credentials)
}

/// Sends a request, which must be challenged, and gives it again with the answer.
fn proven(site: &Site, client: &mut Client, request: Sip, algorithm: &str) -> Result<Sip> {
    let request = request.without("P-Asserted-Identity");
    let challenge = client.expect(&request, 401)?;
    Ok(answered(site, &request, &challenge, client.name(), algorithm))
}

fn registration(client: &mut Client) -> Sip {
    let request = client.request("REGISTER", &format!("sip:{DOMAIN}"));
    request.set("To", format!("<{}>", client.id)).without("P-Asserted-Identity")
}

fn register(site: &Site, client: &mut Client, algorithm: &str) -> Result {
    let request = registration(client);
    let request = proven(site, client, request, algorithm)?;
    client.expect(&request, 200).map(drop)
}

/// TS 24.379 9.2.1.2.
fn affiliation(client: &mut Client, group: &str) -> Sip {
    let document = format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" xmlns:m=\"urn:3gpp:ns:mcpttPresInfo:1.0\" entity=\"{}\">\
         <tuple id=\"{}\"><status><m:affiliation group=\"{group}\"/></status></tuple></presence>",
        client.id,
        client.client_id()
    );
    let info = mcptt_info(&[("mcptt-request-uri", &client.id)]);
    let publish = client.service_request("PUBLISH", "originating").with("Event", "presence");
    publish.with("Expires", u32::MAX).bodies(&[(MCPTT_INFO, &info), ("application/pidf+xml", &document)])
}

/// Waits until the first group of `/v1/groups` lists that many users under `list`.
#[track_caller]
fn wait_for_members(server: &Server, list: &str, count: usize) {
    let listed = || server.get("/v1/groups").json()[0][list].as_array().unwrap().len();
    wait_until(&format!("{count} {list}"), || listed() == count);
}

/// A trusted client with a route, who may raise emergencies.
fn dispatcher(site: &Site) -> Client {
    Client::bind(&format!("sip:dispatcher@{DOMAIN}"), site.ip(5), Flow::Udp(site.address(1))).unwrap()
}

fn raise_emergency(client: &mut Client) -> Result<Dialog> {
    let invite = client.join(FIRE, &[("emergency-ind", "true")]);
    client.call(&invite)
}
