//! TS 24.379 7.3: service authorisation and service settings, behind a SIP core.

use std::time::SystemTime;

use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};

use super::*;

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const SETTINGS: &str = "application/poc-settings+xml";
/// A public identity that the configuration does not know.
const DEVICE: &str = "sip:+15550100@ims.example";

struct Network {
    sim: Sim,
    system: System,
    core: Peer,
}

impl Network {
    fn start(change: impl FnOnce(Site) -> Site) -> Network {
        let site = site(&["bob"])
            .user_with("alice", "password = 'secret'\nimplicit_affiliations = ['sip:fire@mcptt.example']")
            .group_with("fire", &["alice", "dispatcher"], &[], "")
            .set("auth.secret", format!("'{SECRET}'"))
            .set("auth.issuer", "'idms'")
            .set("auth.audience", "'mcptt'");
        let sim = Sim::with_seed(1);
        // Far from the system's clock, by which every token here has expired.
        sim.set_wall_clock(SystemTime::UNIX_EPOCH + secs(1_000_000));
        let system = change(site).deploy(&sim, Topology::OneProcess);
        let core = system.participating.peer("sip:scscf.ims.example", "127.0.0.3:5060").automatic();
        Network { sim, system, core }
    }

    fn is_bound(&self, name: &str) -> bool {
        summary(&self.system.participating, name).bound
    }

    fn third_party(&self, identity: &str, expires: u32) -> Message {
        Message::request("REGISTER", &format!("sip:{DOMAIN}"))
            .with("To", format!("<{identity}>"))
            .with("Contact", "<sip:scscf.ims.example>")
            .with("Expires", expires)
    }

    fn register(&self, token: &str, client: &str) -> Message {
        self.core.ask(self.third_party(DEVICE, 600_000).with_body("message/sip", enclosed(token, client)))
    }

    fn on_device(&self, request: Message) -> Message {
        self.core.ask(request.set("P-Asserted-Identity", format!("<{DEVICE}>")))
    }

    fn publish(&self) -> Message {
        self.core
            .mcptt_request("PUBLISH", ORIGINATING)
            .with("Event", "poc-settings")
            .with("Expires", FOR_EVER)
    }

    fn settings(&self, info: Info, client: &str, mode: &str) -> Message {
        let document = format!(
            "<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\"><entity id=\"{client}\">\
             <am-settings><answer-mode>{mode}</answer-mode></am-settings></entity></poc-settings>"
        );
        self.publish().with_info(info).with_part(SETTINGS, document)
    }

    fn log_on(&self, token: &str, client: &str) -> Message {
        self.on_device(self.settings(credentials(token, client), client, "manual"))
    }

    /// The INVITE that a private call to Alice brings to `peer`.
    fn invitation_at(&self, peer: &Peer) -> Message {
        let dispatcher = self.system.client("dispatcher");
        dispatcher.hang_up(&dispatcher.call(dispatcher.private_invite("alice", Info::new())));
        dispatcher.close();
        peer.expect("INVITE")
    }
}

fn claims(user: &str) -> Value {
    json!({ "iss": "idms", "aud": ["other", "mcptt"], "exp": 1_000_600, "mcptt_id": id(user) })
}

fn sign(claims: &Value, secret: &str) -> String {
    jsonwebtoken::encode(&Header::default(), claims, &EncodingKey::from_secret(secret.as_bytes())).unwrap()
}

fn token(user: &str) -> String {
    sign(&claims(user), SECRET)
}

fn credentials(token: &str, client: &str) -> Info {
    Info::new().string("mcptt-access-token", token).client_id(client)
}

/// The client's own REGISTER, with its Content-Length padded as some cores do.
fn enclosed(token: &str, client: &str) -> Vec<u8> {
    let register = Message::request("REGISTER", "sip:ims.example")
        .with("Path", "<sip:pcscf.ims.example;lr>")
        .with_info(credentials(token, client));
    let length = format!("{:>6}  ", register.body.len());
    register.with("Content-Length", length).to_bytes()
}

#[test]
fn a_third_party_register_binds_the_user_of_its_token_until_expires_0() {
    let network = Network::start(|site| site);
    let ok = network.register(&token("alice"), "urn:one");
    assert_eq!(
        (ok.status, ok.header("Expires"), ok.flag("multiple-devices-ind")),
        (200, Some("600000"), None)
    );
    assert_eq!(network.invitation_at(&network.core).line, DEVICE);
    assert_eq!(affiliated(&network.system, "fire"), ["alice"], "the implicit affiliation");
    let call = network.on_device(network.core.chat_invite("fire", Info::new()));
    assert_eq!(network.system.group("fire").participants, [UserId::new(&id("alice"))]);
    network.core.hang_up(&call);

    assert_eq!(network.core.ask(network.third_party(DEVICE, 0)).status, 200);
    assert_eq!(network.on_device(network.core.chat_invite("fire", Info::new())).outcome(), (404, Some(141)));
    assert_eq!(affiliated(&network.system, "fire"), [""; 0]);
    network.sim.assert_no_leaks();
}

#[test]
fn the_enclosed_register_may_be_one_part_of_several() {
    let network = Network::start(|site| site);
    let parts = [
        ("application/3gpp-ims+xml", b"<ims-3gpp/>".to_vec()),
        ("message/sip", b"SIP/2.0 200 OK\r\nContent-Length: 0\r\n".to_vec()),
        ("message/sip", enclosed(&token("alice"), "urn:one")),
    ];
    let register =
        network.third_party(DEVICE, 600).with_parts(parts.map(|(kind, body)| (kind.into(), body)).into());
    assert_eq!(network.core.ask(register).status, 200);
    assert!(network.is_bound("alice"));
    assert_eq!(
        network.core.ask(network.third_party(DEVICE, 600).with_body("message/sip", "no message")).status,
        400
    );
}

#[test]
fn without_a_token_only_a_configured_public_identity_is_bound() {
    let network = Network::start(|site| site);
    assert_eq!(network.core.ask(network.third_party(DEVICE, 600)).status, 200);
    assert!(!network.is_bound("alice"));
    assert_eq!(network.core.ask(network.third_party(&id("alice"), 600)).status, 200);
    assert_eq!(network.invitation_at(&network.core).line, id("alice"));
    network.sim.advance(secs(601));
    assert!(!network.is_bound("alice"));
}

#[test]
fn the_outbound_proxy_carries_requests_to_users_behind_the_core() {
    for by_publish in [false, true] {
        let network = Network::start(|site| site.set("server.outbound_proxy", "'udp:127.0.0.4:5060'"));
        let proxy = network.system.participating.peer("proxy", "127.0.0.4:5060").automatic();
        let authorise = if by_publish { Network::log_on } else { Network::register };
        assert_eq!(authorise(&network, &token("alice"), "urn:one").status, 200);
        assert_eq!(network.invitation_at(&proxy).line, DEVICE);
    }
}

#[test]
fn a_token_that_fails_any_check_gets_101() {
    let network = Network::start(|site| site);
    let spoilt = |claim: &str, value: Value| {
        let mut claims = claims("alice");
        claims[claim] = value;
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        sign(&claims, SECRET)
    };
    let unsigned = format!("eyJhbGciOiJub25lIn0.{}.", token("alice").split('.').nth(1).unwrap());
    let tokens = [
        sign(&claims("alice"), "another secret of thirty-two bytes"),
        spoilt("iss", json!("other")),
        spoilt("iss", Value::Null),
        spoilt("aud", json!("other")),
        spoilt("aud", Value::Null),
        spoilt("exp", json!(999_999)),
        spoilt("exp", Value::Null),
        spoilt("nbf", json!(1_000_300)),
        spoilt("mcptt_id", Value::Null),
        token("nobody"),
        unsigned,
        "nonsense".into(),
    ];
    for token in &tokens {
        assert_eq!(network.log_on(token, "urn:one").outcome(), (403, Some(101)), "{token}");
        assert_eq!(network.register(token, "urn:one").outcome(), (403, Some(101)), "{token}");
    }
    assert!(!network.is_bound("alice"));
    assert_eq!(network.log_on(&spoilt("nbf", json!(999_999)), "urn:one").status, 200);
}

#[test]
fn an_encrypted_token_gets_140() {
    let network = Network::start(|site| site);
    let info = credentials("x", "urn:one").xml().replacen("Normal", "Encrypted", 1);
    assert_eq!(network.on_device(network.publish().with_part(INFO, info)).outcome(), (403, Some(140)));
}

#[test]
fn further_clients_are_told_of_each_other_up_to_164() {
    for authorise in [Network::log_on, Network::register] {
        let network = Network::start(|site| site.set("auth.max_authorizations", 2));
        let client = |name| authorise(&network, &token("alice"), name);
        assert_eq!(client("urn:one").flag("multiple-devices-ind"), None);
        assert_eq!(client("urn:two").flag("multiple-devices-ind"), Some(true));
        assert_eq!(client("urn:three").outcome(), (486, Some(164)));
        assert_eq!(client("urn:one").status, 200);
    }
}

#[test]
fn settings_are_published_refreshed_changed_and_removed_by_entity_tag() {
    let network = Network::start(|site| site);
    let tagged = |request: Message, response: &Message| {
        request.with("SIP-If-Match", response.header("SIP-ETag").unwrap())
    };
    let anonymous = network.settings(Info::new(), "urn:one", "manual");
    assert_eq!(network.on_device(anonymous).outcome(), (404, Some(141)));
    let first = network.log_on(&token("alice"), "urn:one");
    assert!(first.header("SIP-ETag").unwrap().chars().all(|char| char.is_ascii_alphanumeric()));
    assert_eq!(affiliated(&network.system, "fire"), ["alice"]);
    let subscribe = network.core.mcptt_request("SUBSCRIBE", ORIGINATING).with("Event", "poc-settings");
    assert_eq!(network.on_device(subscribe).status, 200);
    let notified = || network.core.heard("NOTIFY").pop().unwrap();

    let refreshed = network.on_device(tagged(network.publish(), &first));
    assert_eq!(network.on_device(tagged(network.publish(), &first)).status, 412);
    assert_eq!(network.on_device(network.publish()).status, 400);
    assert!(notified().part_text(SETTINGS).unwrap().contains(">manual<"));
    assert_eq!(network.invitation_at(&network.core).header("Answer-Mode"), Some("Manual"));
    let changed =
        network.on_device(tagged(network.settings(Info::new(), "urn:one", "automatic"), &refreshed));
    assert!(notified().part_text(SETTINGS).unwrap().contains(">automatic<"));

    assert_eq!(network.on_device(tagged(network.publish().set("Expires", 0), &changed)).status, 200);
    assert!(!network.is_bound("alice"));
    assert_eq!(affiliated(&network.system, "fire"), [""; 0]);
    assert!(notified().header("Subscription-State").unwrap().starts_with("terminated"));
    network.sim.assert_no_leaks();
}

#[test]
fn the_next_user_of_a_device_logs_the_last_one_off() {
    let network = Network::start(|site| site);
    network.register(&token("alice"), "urn:one");
    assert_eq!(network.log_on(&token("bob"), "urn:one").status, 200);
    assert_eq!((network.is_bound("alice"), network.is_bound("bob")), (false, true));
    assert_eq!(network.on_device(network.core.chat_invite("fire", Info::new())).outcome(), (403, Some(116)));
}

#[test]
fn a_direct_client_may_present_only_its_own_token() {
    let network = Network::start(|site| site);
    let alice = stranger(&network.system.participating, "alice", 1);
    let register = |token: &str| alice.prove(alice.registration().with_info(credentials(token, "urn:one")));
    assert_eq!(register(&token("bob")).outcome(), (403, Some(101)));
    assert_eq!(register("nonsense").outcome(), (403, Some(101)));
    let bobs = network.settings(credentials(&token("bob"), "urn:one"), "urn:one", "manual");
    assert_eq!(alice.prove(bobs).outcome(), (403, Some(101)));
    assert_eq!(register(&token("alice")).status, 200);
    assert_eq!((network.is_bound("alice"), network.is_bound("bob")), (true, false));
}
