//! What a client has told the server outlives `kill -9`.

use super::*;

#[test]
fn a_binding_and_an_affiliation_survive_kill_9() -> Result {
    let site = Site::new();
    let (mut alice, mut dispatcher) = (site.client("alice"), dispatcher(&site));
    let fire = format!("[[groups]]\nid = '{FIRE}'\nmembers = {:?}\n", [&alice.id, &dispatcher.id]);
    let users = registering("alice") + &user(&dispatcher);
    let server = site.start(&format!("{}server.state_dir = 'state'\n{users}{fire}", trusted(&site)));
    register(&site, &mut alice, "MD5")?;
    let publish = affiliation(&mut alice, FIRE);
    let publish = proven(&site, &mut alice, publish, "MD5")?;
    alice.expect(&publish, 200)?;
    wait_for_members(&server, "affiliated", 1);
    wait_until("the affiliation", || {
        server.get("/v1/users").json()[0]["affiliations"][0]["status"] == "affiliated"
    });
    // Another user's changes cause two more commits. The second begins after all the above was queued.
    for _ in 0..2 {
        let written = || server.metric("mcpttd_store_written_total", &[]);
        let (before, own) = (written(), format!("<{}>", dispatcher.id));
        let register = dispatcher.request("REGISTER", &format!("sip:{DOMAIN}")).set("To", own);
        dispatcher.expect(&register, 200)?;
        wait_until("a commit", || written() > before);
    }

    let server = server.restart();
    wait_for_members(&server, "affiliated", 1);
    assert!(server.get("/v1/users").body.contains(&alice.client_id()));
    raise_emergency(&mut dispatcher)?;
    assert_eq!(alice.answer()?.opening.info("emergency-ind"), Some("true"));
    wait_for_members(&server, "participants", 2);
    Ok(())
}
