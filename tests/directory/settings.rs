//! Defaults, addresses and key files.

use std::fs;
use std::process::Command;
use std::time::Duration;

use mcpttd::internals::directory::{Directory, KeyKind, Service};

use crate::site::{CONFIG, SERVER, Site, assert_has, load, project};

#[test]
fn timers_default_to_the_values_of_the_standards() {
    let settings = load("").settings;
    let (sip, floor) = (settings.timers, settings.floor);
    assert_eq!([sip.t1, sip.t2], [500, 4000].map(Duration::from_millis), "RFC 3261 annex A");
    assert_eq!(
        [sip.session_expires, sip.min_session_expires],
        [1800, 90].map(Duration::from_secs),
        "RFC 4028"
    );
    let timers = [floor.t1, floor.t2, floor.t3, floor.t8, floor.t20, floor.t55, floor.t56];
    assert_eq!(timers, [4, 30, 3, 1, 1, 2, 2].map(Duration::from_secs), "TS 24.380");
}

#[test]
fn loopback_alone_is_trusted_by_default_in_either_family() {
    let directory = load("");
    let trusted = |ip: &str| directory.is_trusted(ip.parse().unwrap());
    assert!(trusted("127.0.0.9") && trusted("::1") && trusted("::ffff:127.0.0.1"));
    assert!(!trusted("192.0.2.1") && !trusted("::ffff:192.0.2.1") && !trusted("::2"));
}

#[test]
fn a_trusted_list_replaces_the_default() {
    let directory = load("trusted = ['192.0.2.7', '::ffff:198.51.100.0/120']");
    let trusted = |ip: &str| directory.is_trusted(ip.parse().unwrap());
    assert!(trusted("192.0.2.7") && trusted("198.51.100.200"));
    assert!(!trusted("192.0.2.8") && !trusted("198.51.101.1") && !trusted("127.0.0.1"));
    assert!(!load("trusted = []").is_trusted([127, 0, 0, 1].into()));
}

#[test]
fn a_request_uri_names_a_service_only_while_its_role_is_on() {
    let directory = load("roles = ['iwf']\n[identities]\nterminating = 'sip:radio@LMR.example'");
    assert_eq!(directory.service("SIP:radio@lmr.EXAMPLE;transport=tcp"), Some(Service::Terminating));
    assert_eq!(directory.service("sip:terminating@mcptt.example"), None);
    assert_eq!(directory.service("sip:controlling@mcptt.example"), None);
    assert_eq!(load("").service("sip:controlling@mcptt.example"), Some(Service::Controlling));
}

#[test]
fn a_wildcard_is_never_advertised() {
    let server = "[server]\ndomain = 'mcptt.example'\nlisten = ['udp:0.0.0.0:5060', 'tcp:[::]:0']\n";
    let settings = Directory::from_toml(&format!("{server}advertise = '192.0.2.1'")).unwrap().settings;
    let [v4, v6] = settings.server.listen[..] else { panic!("two listeners") };
    assert_eq!(v4.advertised, "192.0.2.1:5060".parse().unwrap());
    assert!(v6.advertised.is_ipv6() && !v6.advertised.ip().is_unspecified());
    assert_eq!((settings.media.bind, settings.media.advertise), (v4.address.ip(), v4.advertised.ip()));
    assert!(!Directory::from_toml(server).unwrap().settings.media.advertise.is_unspecified());
}

#[test]
fn cpus_are_checked_against_the_host_apart_from_loading() {
    let directory = load("[workers]\ncpus = [5, 2]");
    assert_eq!(directory.worker_cpus(&[2, 3, 5]), Ok(vec![5, 2]));
    assert_has(
        &directory.worker_cpus(&[2]).unwrap_err().to_string(),
        "line 5: workers.cpus: this process may not use CPU 5",
    );
    assert_eq!(load("").worker_cpus(&[2, 3]), Ok(vec![2, 3]));
}

fn openssl(site: &Site, arguments: &str) {
    let output = Command::new("openssl").args(arguments.split(' ')).current_dir(site.path("")).output();
    assert!(output.expect("openssl is installed").status.success(), "openssl {arguments}");
}

#[test]
fn token_keys_are_told_apart_and_a_private_key_is_refused() {
    let auth = |keys| format!("{SERVER}[auth]\nissuer = 'idms'\naudience = 'mcptt'\nkeys = {keys}");
    let site = Site::empty().with(CONFIG, auth("['rsa.pub', 'ec.pub', 'ed.pub']"));
    for (name, algorithm) in
        [("rsa", "RSA"), ("ec", "EC -pkeyopt ec_paramgen_curve:P-256"), ("ed", "ED25519")]
    {
        openssl(&site, &format!("genpkey -out {name}.key -algorithm {algorithm}"));
        openssl(&site, &format!("pkey -in {name}.key -pubout -out {name}.pub"));
    }
    let kinds: Vec<_> = site.load().unwrap().settings.auth.keys.iter().map(|key| key.kind).collect();
    assert_eq!(kinds, [KeyKind::Rsa, KeyKind::Ec, KeyKind::Ed25519]);
    assert_has(
        &site.with(CONFIG, auth("['rsa.key']")).fault(),
        ":7: auth.keys: rsa.key holds no RSA, EC or Ed25519 public",
    );
}

#[test]
fn tls_files_are_found_beside_the_configuration() {
    let tls = |certificate, key| format!("{SERVER}[tls]\ncertificate = '{certificate}'\nkey = '{key}'");
    let site = Site::empty().with(CONFIG, tls("cert.pem", "key.pem"));
    assert_has(&site.fault(), ":6: tls.key: cannot read key.pem");
    openssl(&site, "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem");
    assert_eq!(site.load().unwrap().settings.tls.key, Some(site.path("key.pem").into()));
    assert_has(
        &site.with(CONFIG, tls("key.pem", "cert.pem")).fault(),
        "cert.pem holds no unencrypted private key",
    );
}

#[test]
fn the_shipped_configurations_load() {
    assert_eq!(Directory::example().group("sip:fire@mcptt.example").unwrap().members.len(), 3);
    for (file, workers) in [("small", 3), ("16-cores", 14), ("two-numa-nodes", 28)] {
        let directory = Directory::load(&project(&format!("tuning/{file}.toml"))).unwrap();
        assert_eq!(directory.settings.workers.cpus.unwrap().len(), workers);
    }
}

/// In the packaged file `#key` marks a default, and `# key` an example.
#[test]
fn the_packaged_example_shows_the_true_defaults() {
    let text = fs::read_to_string(project("packaging/mcpttd.toml")).unwrap();
    let uncommented: Vec<_> = text
        .lines()
        .map(|line| {
            line.strip_prefix('#').filter(|rest| rest.starts_with(char::is_alphabetic)).unwrap_or(line)
        })
        .collect();
    assert_ne!(uncommented, text.lines().collect::<Vec<_>>());
    let settings = |text: &str| Directory::from_toml(text).unwrap().settings;
    assert_eq!(settings(&uncommented.join("\n")), settings(&text));
}

#[test]
fn the_manual_lists_every_key() {
    let manual = fs::read_to_string(project("docs/configuration.md")).unwrap();
    let known_keys = |text: &str| {
        let cause = Directory::from_toml(text).unwrap_err().cause;
        cause.split_once("one of: ").expect(&cause).1.split(", ").map(String::from).collect::<Vec<_>>()
    };
    for table in known_keys("'?' = 0") {
        let text = if table == "server" {
            format!("{SERVER}'?' = 0")
        } else {
            format!("{SERVER}[{table}]\n'?' = 0")
        };
        let is_about = |section: &&str| section.lines().next().unwrap().contains(&format!("[{table}]"));
        let section = manual.split("\n## ").find(is_about).unwrap_or_else(|| panic!("no section on {table}"));
        for key in known_keys(&text) {
            assert_has(section, &format!("`{key}`"));
        }
    }
}
