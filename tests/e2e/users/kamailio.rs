//! Two nodes behind Kamailio, from the files that the manual's deployment page shows.

use std::fs;
use std::path::Path;

use super::*;

const CORE: u8 = 2;

fn from_manual(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)).unwrap()
}

/// The file with the site's own addresses and ports.
fn at_site(site: &Site, name: &str) -> String {
    let (node, network) = (site.node(1), site.ip(0).to_string());
    from_manual(&format!("deployment/{name}"))
        .replace("5060", &node.sip.port().to_string())
        .replace("9060", &node.admin.port().to_string())
        .replace("127.0.0.", network.trim_end_matches('0'))
}

/// SIGKILL would leave its children running.
struct Kamailio(Process);

impl Kamailio {
    fn start(site: &Site) -> Kamailio {
        let mut command = program("kamailio");
        command.arg("-DD").arg("-f").arg(site.write("kamailio.cfg", at_site(site, "kamailio.cfg")));
        command.arg("-Y").arg(site.directory());
        let kamailio = Kamailio(Process::spawn(&mut command, &site.directory().join("kamailio.log")));
        wait_for_listener(Transport::Tcp, site.address(CORE));
        kamailio
    }
}

impl Drop for Kamailio {
    fn drop(&mut self) {
        if self.0.exit_status().is_none() {
            self.0.signal("TERM");
            self.0.wait();
        }
    }
}

#[test]
fn the_manual_shows_the_files_as_they_are() {
    for name in ["participating", "controlling"] {
        assert!(
            from_manual("deployment.md").contains(&from_manual(&format!("deployment/{name}.toml"))),
            "{name}"
        );
    }
}

#[test]
fn two_nodes_carry_registration_a_join_an_emergency_and_release() -> Result {
    let site = Site::new();
    let _core = Kamailio::start(&site);
    let start = |host, name| site.node(host).start(&(at_site(&site, name) + SHORT_TIMERS));
    let (participating, controlling) = (start(3, "participating.toml"), start(4, "controlling.toml"));
    let mut clients = ["alice", "bob", "carol"].map(|name| site.client(name));
    for client in &mut clients {
        client.server = Flow::Udp(site.address(CORE));
        register(&site, client, "MD5")?;
        // The third-party REGISTER follows the 200.
        wait_until("the user to be bound", || {
            let publish = affiliation(client, FIRE).without("P-Asserted-Identity");
            client.transact(&publish).unwrap().status() == Some(200)
        });
    }
    wait_for_members(&controlling, "affiliated", 3);
    let [alice, bob, carol] = &mut clients;
    let as_a_server = bob.service_request("MESSAGE", "controlling");
    bob.expect(&as_a_server, 403)?;

    let subscribe = carol.service_request("SUBSCRIBE", "originating").with("Event", "presence");
    carol.expect(&subscribe.with("Expires", u32::MAX), 200)?;
    while !carol.accept("NOTIFY")?.part("application/pidf+xml").unwrap().contains("status=\"affiliated\"") {}

    let join = bob.join(FIRE, &[]);
    let bobs_call = bob.call(&join)?;
    let mut alices_call = raise_emergency(alice)?;
    let (reinvite, invitation) = (bob.answer()?, carol.answer()?);
    assert_eq!(reinvite.opening.header("Call-ID"), join.header("Call-ID"));
    for (member, told) in [(&mut *bob, &reinvite), (&mut *carol, &invitation)] {
        assert_eq!(told.opening.info("emergency-ind"), Some("true"));
        assert!(member.receive("ACK")?.header("Via").contains(&site.ip(CORE).to_string()));
    }
    wait_for_members(&controlling, "participants", 3);

    let cancel = alice.indicate(&mut alices_call, FIRE, &[("emergency-ind", "false")]);
    alice.call(&cancel)?;
    for member in [&mut *bob, &mut *carol] {
        assert_eq!(member.answer()?.opening.info("emergency-ind"), Some("false"));
        member.receive("ACK")?;
    }
    for (client, call) in clients.iter_mut().zip([alices_call, bobs_call, invitation]) {
        client.hang_up(call)?;
    }
    wait_for_members(&controlling, "participants", 0);

    for client in &mut clients {
        let request = registration(client).with("Expires", 0);
        let request = proven(&site, client, request, "MD5")?;
        client.expect(&request, 200)?;
    }
    wait_for_members(&controlling, "affiliated", 0);
    participating.wait_until_empty();
    controlling.wait_until_empty();
    Ok(())
}
