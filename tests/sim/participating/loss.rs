//! Many calls at once over a network that loses, repeats and reorders.

use super::*;

/// Starts calls both ways and then, at random, re-invites, updates, informs, cancels and hangs up
/// from either end. Returns how many of the calls were set up.
fn churn(sim: &Sim, callers: &[(&Peer, Message)], everyone: &[&Peer]) -> usize {
    let mut sent = Vec::new();
    for _ in 0..12 {
        let (peer, invite) = &callers[sim.below(callers.len())];
        sent.push((*peer, peer.send(invite.clone())));
        sim.advance(ms(sim.below(100) as u64));
        if sim.below(6) == 0 {
            peer.cancel(&sent.last().unwrap().1);
        }
    }
    for _ in 0..60 {
        sim.advance(ms(sim.below(300) as u64));
        let peer = everyone[sim.below(everyone.len())];
        let dialogs = dialogs_of(peer);
        let Some(known) = dialogs.get(sim.below(dialogs.len())) else { continue };
        let request = match sim.below(8) {
            0 => Message::new("BYE"),
            1 => Message::new("INFO"),
            2 => Message::new("UPDATE").with_sdp(peer.sdp()),
            _ => peer.reinvite(),
        };
        peer.send_in(known, request);
    }
    sim.advance(secs(70));
    sim.set_conditions(Conditions::default());
    for peer in everyone {
        dialogs_of(peer).iter().for_each(|known| _ = peer.send_in(known, Message::new("BYE")));
    }
    sent.iter()
        .filter(|(peer, invite)| !peer.heard(|m: &Message| m.is(200) && m.answers(invite)).is_empty())
        .count()
}

/// A message of each dialog that the peer has had confirmed.
fn dialogs_of(peer: &Peer) -> Vec<Message> {
    let opens = |m: &Message| m.is("INVITE") && m.tag("To").is_none();
    let mut known = peer.heard(|m: &Message| opens(m) || m.is((200, "INVITE")));
    let mut seen = std::collections::HashSet::new();
    known.retain(|message| seen.insert(message.call_id().to_owned()));
    known
}

#[test]
fn the_relay_completes_its_calls_and_leaks_nothing() {
    let mut completed = 0;
    for seed in 0..12 {
        let Relay { sim, focus, bob, .. } = Relay::seeded(seed, Relay::site().queue_capacity(2));
        let (focus, bob) = (focus.automatic(), bob.automatic());
        sim.set_conditions(Conditions::lossy([10, 20, 30][seed as usize % 3]));
        let callers = [
            (&focus, focus.focus_invite("bob", "fire", Info::new())),
            (&bob, bob.chat_invite("fire", Info::new())),
        ];
        completed += churn(&sim, &callers, &[&focus, &bob]);
        sim.assert_no_leaks();
    }
    // One in six is cancelled, mostly too late.
    assert!(completed >= 12 * 12 * 5 / 6, "only {completed} calls were set up");
}

#[test]
fn both_roles_together_leak_nothing() {
    Topology::each(|topology| {
        for seed in 0..6 {
            let (sim, names) = (Sim::with_seed(seed), ["alice", "bob", "carol"]);
            let system =
                Site::new().queue_capacity(2).users(&names).group("fire", &names).deploy(&sim, topology);
            let clients = names.map(|name| system.client(name));
            sim.set_conditions(Conditions::lossy([10, 20, 30][seed as usize % 3]));
            let callers = clients.each_ref().map(|client| (client, client.chat_invite("fire", Info::new())));
            assert!(churn(&sim, &callers, &clients.each_ref()) > 0);
            sim.assert_no_leaks();
        }
    });
}
