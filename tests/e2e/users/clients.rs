//! The registrar, against the digest authentication of SIPp, baresip and OpenSSL's hashes.

use super::*;

/// Alice registers; the dispatcher and she are affiliated to one group.
fn start(site: &Site, alice: &Client, dispatcher: &Client) -> Server {
    let users = registering("alice") + &user(dispatcher);
    site.start(&format!("{}{SHORT_TIMERS}{users}{}", trusted(site), group(FIRE, &[alice, dispatcher])))
}

#[test]
fn sipp_registers_a_contact_which_is_then_called() -> Result {
    for (transport, name) in
        [(Transport::Udp, "alice"), (Transport::Udp, "alice@mcptt.example"), (Transport::Tcp, "alice")]
    {
        let site = Site::new();
        let (mut alice, mut dispatcher) = (site.client("alice"), dispatcher(&site));
        let server = start(&site, &alice, &dispatcher);
        site.sipp("register", transport, site.address(10), 1)
            .key("contact", &alice.address().to_string())
            .args(["-s", "alice", "-au", name, "-ap", &password("alice")])
            .call(server.node.sip)
            .passes();
        let call = raise_emergency(&mut dispatcher)?;
        let invitation = alice.answer()?;
        assert_eq!(invitation.opening.request_uri(), format!("sip:alice@{}", alice.address()));
        alice.receive("ACK")?;
        alice.hang_up(invitation)?;
        dispatcher.hang_up(call)?;
        assert!(!server.log().contains(&password("alice")));
    }
    Ok(())
}

#[test]
fn baresip_registers() {
    let site = Site::new();
    let server = start(&site, &site.client("alice"), &dispatcher(&site));
    let (local, registrar) = (site.address(10), server.node.sip);
    site.write(
        "config",
        format!("sip_listen {local}\nnet_interface {}\nmodule_path /usr/lib/baresip/modules\nmodule g711.so\nmodule_tmp account.so\n", local.ip()),
    );
    let account =
        format!("<sip:alice@{DOMAIN}>;auth_pass=\"{}\";outbound=\"sip:{registrar}\"\n", password("alice"));
    site.write("accounts", account);
    let mut command = program("baresip");
    let _baresip =
        Process::spawn(command.arg("-f").arg(site.directory()), &site.directory().join("baresip.log"));
    wait_until("Alice to be bound", || server.get("/v1/users").body.contains(&format!("udp:{local}")));
}

#[test]
fn a_client_registers_and_joins_with_sha_256_over_udp_and_tcp() -> Result {
    for flow in [Flow::Udp, Flow::Tcp] {
        let site = Site::new();
        let mut alice = site.client("alice");
        alice.server = flow(site.address(1));
        let server = start(&site, &alice, &dispatcher(&site));
        register(&site, &mut alice, "SHA-256")?;
        let invite = alice.join(FIRE, &[]);
        let invite = proven(&site, &mut alice, invite, "SHA-256")?;
        let call = alice.call(&invite)?;
        wait_for_members(&server, "participants", 1);
        alice.hang_up(call)?;
        wait_for_members(&server, "participants", 0);
    }
    Ok(())
}
