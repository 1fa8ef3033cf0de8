//! A faulty configuration is refused with line, key and cause.

use mcpttd::internals::directory::Directory;

use crate::site::{SERVER, assert_has};

/// Each case is the text, with `|` between lines, and how its error starts.
#[track_caller]
fn refused(before: &str, cases: &[(&str, &str)]) {
    for (text, wanted) in cases {
        let error = Directory::from_toml(&format!("{before}{}", text.replace('|', "\n")))
            .expect_err(text)
            .to_string();
        assert!(error.starts_with(wanted), "{text}\n  gave {error}\n   not {wanted}");
    }
}

#[test]
fn an_unknown_key_is_reported_before_what_follows_from_it() {
    refused(
        "",
        &[
            ("[sever]|domain = 'x'", "line 1: sever: unknown key; did you mean `server`?"),
            ("[server]|domian = 'x'", "line 2: server.domian: unknown key; did you mean `domain`?"),
            ("[server]|Domain = 'x'", "line 2: server.Domain: unknown key; did you mean `domain`?"),
        ],
    );
    refused(
        SERVER,
        &[
            (
                "[admin]|listen = '0.0.0.0:9060'|tokn = 'x'",
                "line 6: admin.tokn: unknown key; did you mean `token`?",
            ),
            (
                "[[users]]|id = 'sip:a@x'|pass = 'x'",
                "line 6: users.pass: unknown key; did you mean `password`?",
            ),
            ("[log]|zzz = 1", "line 5: log.zzz: unknown key; expected one of: level, format"),
        ],
    );
}

#[test]
fn faults_in_addresses() {
    refused("", &[("", "line 1: server.domain: this key is required")]);
    refused(
        "[server]\ndomain = 'x'\n",
        &[
            ("", "line 1: server.listen: this key is required"),
            ("listen = ['127.0.0.1:5060']", "line 3: server.listen: expected udp:, tcp: or tls:"),
            ("listen = ['udp:::1:5060']", "line 3: server.listen: expected udp:"),
            ("listen = ['udp:127.0.0.1:65536']", "line 3: server.listen: expected udp:"),
            ("listen = ['udp:127.0.0.256:5060']", "line 3: server.listen: expected udp:"),
            ("listen = ['udp:localhost:5060']", "line 3: server.listen: expected an IP address"),
            (
                "listen = ['tcp:0.0.0.0:5060',|'tls:127.0.0.1:5060']",
                "line 4: server.listen: tcp:0.0.0.0:5060 already",
            ),
            ("listen = ['tls:127.0.0.1:5061']", "line 1: tls.certificate: this key is required"),
        ],
    );
    refused(
        SERVER,
        &[
            ("advertise = '::1'", "line 4: server.advertise: ::1 would go unused"),
            ("outbound_proxy = 'udp:127.0.0.1:0'", "line 4: server.outbound_proxy: expected a host and port"),
            ("trusted = ['10.0.0.0/33']", "line 4: server.trusted: expected an address or a network"),
            ("[media]|ports = '30000-20000'", "line 5: media.ports: expected a rising range"),
            ("[admin]|listen = '0.0.0.0:9060'", "line 5: admin.listen: 0.0.0.0:9060 is beyond loopback"),
        ],
    );
}

#[test]
fn faults_in_settings() {
    refused(
        SERVER,
        &[
            ("domain = 'y'", "line 4: domain: not valid TOML: duplicate key"),
            ("io = 'uring", "line 4: io: not valid TOML"),
            ("io = 'io_uring'", "line 4: server.io: unknown value \"io_uring\"; did you mean `uring`?"),
            ("roles = []", "line 4: server.roles: names no role"),
            ("realm = 'a\"b'", "line 4: server.realm: expected a realm without quotes"),
            ("strict_indicators = 'yes'", "line 4: server.strict_indicators: expected true or false"),
            ("[workers]|cpus = [0,|0]", "line 6: workers.cpus: 0 is a duplicate; see line 5"),
            ("[limits]|max_calls = -1", "line 5: limits.max_calls: expected a whole number from 1"),
            ("[timers]|tng2 = 600", "line 5: timers.tng2: expected a duration"),
            ("[timers]|tng2 = '10M'", "line 5: timers.tng2: \"10M\" could mean minutes or months"),
            ("[timers]|t1 = '0s'", "line 5: timers.t1: expected a duration of at least 1ms"),
            (
                "[timers]|session_expires = '60s'",
                "line 5: timers.session_expires: `min_session_expires` (1m 30s) must not",
            ),
            ("[priority]|emergency = 'MCPTTP.0'", "line 5: priority.emergency: must differ from `normal`"),
            ("[priority]|normal = \"a.b\\r\\nX: y\"", "line 5: priority.normal: expected a namespace"),
            (
                "[auth]|secret = '0123456789abcdef0123456789abcdef'",
                "line 4: auth.issuer: this key is required",
            ),
            ("[provisioning]|users = 'no such directory'", "line 5: provisioning.users: cannot list"),
        ],
    );
}

#[test]
fn faults_in_users() {
    refused(
        &format!("{SERVER}[[users]]\nid = 'sip:alice@x'\n"),
        &[
            ("[[users]]|id = 'bob'", "line 7: users.id: expected a URI"),
            ("[[users]]|id = 'spi:bob@x'", "line 7: users.id: expected a URI"),
            ("[[users]]|id = 'SIP:%61lice@X'", "line 7: users.id: sip:alice@x is a duplicate; see line 5"),
            (
                "[[users]]|id = 'sip:b@x'|public_identity = 'sip:alice@x'",
                "line 8: users.public_identity: sip:alice@x is a",
            ),
            ("peer = 'east'", "line 6: users.peer: unknown peer \"east\""),
            (
                "route = 'udp:127.0.0.1:1'|gateway = 'sip:1@127.0.0.1'",
                "line 7: users.gateway: conflicts with `route`",
            ),
            ("password = 'x'|ha1_md5 = 'y'", "line 7: users.ha1_md5: conflicts with `password`"),
            (
                "rights = ['emergency_call']",
                "line 6: users.rights: unknown value \"emergency_call\"; did you mean `emergency-call`",
            ),
            ("private_call_list = []", "line 6: users.private_call_list: an empty list could mean"),
            ("emergency_group = 'sip:g@x'", "line 6: users.emergency_group: unknown group sip:g@x"),
            (
                "implicit_affiliations = ['sip:g@x']|[[groups]]|id = 'sip:g@x'",
                "line 6: users.implicit_affiliations: sip:alice@x is not a member",
            ),
        ],
    );
}

#[test]
fn faults_in_groups() {
    let before = "[[peers]]\nname = 'east'\nroute = 'udp:127.0.0.1:1'\ndomain = 'e'\n\
                  [[users]]\nid = 'sip:alice@x'\nmax_affiliations = 1\n[[groups]]\nid = 'sip:g@x'\n";
    refused(
        &format!("{SERVER}{before}"),
        &[
            (
                "members = [|'sip:alice@x',|'sip:alcie@x']",
                "line 15: groups.members: unknown user sip:alcie@x; did you mean `sip:alice@x`?",
            ),
            (
                "members = ['sip:zoe@x']",
                "line 13: groups.members: unknown user sip:zoe@x; add a [[users]] entry",
            ),
            (
                "members = ['sip:alice@x', 'sip:alice@X']",
                "line 13: groups.members: sip:alice@x is a duplicate",
            ),
            (
                "affiliated = ['sip:alice@x']",
                "line 13: groups.affiliated: sip:alice@x is not a member of sip:g@x",
            ),
            (
                "user_priority = { 'sip:alice@x' = 1 }",
                "line 13: groups.user_priority: sip:alice@x is not in `members`",
            ),
            (
                "members = ['sip:alice@x']|user_priority = { 'sip:alice@x' = 256 }",
                "line 14: groups.user_priority: expected a whole number from 0 to 255",
            ),
            ("peer = 'est'", "line 13: groups.peer: unknown peer \"est\"; did you mean `east`?"),
            ("peer = 'east'|members = ['sip:alice@x']", "line 14: groups.members: conflicts with `peer`"),
            ("preconfigured = 'sip:g@x'", "line 13: groups.preconfigured: sip:g@x has no document here"),
            (
                "preconfigured = 'sip:t@x'|max_participants = 2",
                "line 14: groups.max_participants: conflicts with `preconfigured`",
            ),
            ("[[groups]]|id = 'sip:g@X'", "line 14: groups.id: sip:g@x is a duplicate; see line 12"),
            (
                "peer = 'east'|affiliated = 'sip:alice@x'|[[groups]]|id = 'sip:h@x'|peer = 'east'|affiliated = 'sip:alice@x'",
                "line 18: groups.affiliated: sip:alice@x may be affiliated to at most 1",
            ),
        ],
    );
}

#[test]
fn no_error_quotes_a_secret() {
    for (text, key) in [
        ("[[users]]\nid = 'sip:a@x'\npassword = 73310", "password"),
        ("[[users]]\nid = 'sip:a@x'\npassword = x73310", "password"),
        ("[[users]]\nid = 'sip:a@x'\npassword = \"73310\\q\"", "password"),
        ("[[users]]\nid = 'sip:a@x'\npasword = '73310'", "password"),
        ("[[users]]\nid = 'sip:a@x'\nha1_sha256 = '73310'", "ha1_sha256"),
        ("[[users]]\nid = 'sip:a@x'\ngateway = 'sip:4711:73310@127.0.0.1'", "gateway"),
        ("[admin]\ntoken = '73310 '", "token"),
        ("[auth]\nsecret = '73310'", "secret"),
        ("[tls]\ncertificate = 'c'\nkey = '-----BEGIN PRIVATE KEY-----73310'", "key"),
    ] {
        let error = Directory::from_toml(&format!("{SERVER}{text}")).expect_err(text).to_string();
        assert_has(&error, key);
        assert!(!error.contains("73310"), "{error}");
    }
}
