//! Malformed messages get 400 with the cause where they can be answered, and are counted.

use std::fs;
use std::path::Path;

use crate::harness::*;

fn malformed(server: &Server) -> u64 {
    server.count(|core| core.stack.malformed.get())
}

fn text(message: &Message) -> String {
    String::from_utf8(message.to_bytes()).unwrap()
}

#[test]
fn a_malformed_request_gets_400_with_the_cause() {
    let relay = Relay::new();
    let invite = || relay.focus.complete(relay.invitation());
    let cases = [
        (invite().without("From"), "from"),
        (invite().with("To", "<sip:twice@mcptt.example>"), "to"),
        (invite().set("To", "<sip:unclosed@mcptt.example"), "to"),
        (invite().without("Call-ID"), "call-id"),
        (invite().set("CSeq", "one INVITE"), "cseq"),
        (invite().set("CSeq", "1 BYE"), "cseq"),
        (invite().set("CSeq", "99999999999 INVITE"), "cseq"),
        (invite().set("Max-Forwards", "many"), "max-forwards"),
        (invite().without("Contact"), "contact"),
        (invite().with_uri("sip:a@[::1"), "request-uri"),
        (invite().with("Content-Length", 99999), "cut short"),
        (invite().with("Content-Length", -1), "content-length"),
        (invite().without("Content-Type"), "content-type"),
        (invite().set("Content-Type", "multipart/mixed"), "boundary"),
        (invite().with("No colon\r\nX", "y"), "header"),
    ];
    for (number, (request, cause)) in (1..).zip(cases) {
        relay.focus.send_bytes(request.to_bytes());
        let refusal = relay.focus.expect(400);
        assert!(refusal.line.to_lowercase().contains(cause), "{cause}: {refusal:?}");
        assert_eq!((refusal.branch(), malformed(&relay.server)), (request.branch(), number), "{cause}");
        assert_eq!(relay.server.held("transactions"), 0);
    }
    relay.bob.expect_nothing();
}

#[test]
fn another_version_gets_505_and_too_much_513() {
    let relay = Relay::of(Relay::site().set("limits.max_message_bytes", 4096));
    let invite = relay.focus.complete(relay.invitation());
    relay.focus.send_bytes(text(&invite).replacen("SIP/2.0", "SIP/7.0", 1));
    relay.focus.expect(505);
    assert_eq!(relay.focus.ask(invite.with_part("text/plain", vec![b'x'; 4096])).status, 513);
}

#[test]
fn a_stream_needs_content_length() {
    let relay = Relay::new();
    let options = text(&relay.focus.complete(Message::request("OPTIONS", TERMINATING)));
    let options = options.replace("Content-Length: 0\r\n", "");
    relay.focus.send_bytes(&options);
    relay.focus.expect(200);
    relay.focus.clone().over_tcp().send_bytes(options.replace("z9hG4bK", "z9hG4bKtcp"));
    relay.focus.expect(400);
}

#[test]
fn what_cannot_be_answered_is_counted_and_dropped() {
    let relay = Relay::new();
    let request = |method| relay.focus.complete(Message::request(method, TERMINATING));
    let unanswerable = [
        b"\x00\x01\xff binary".to_vec(),
        b"INVITE".to_vec(),
        b"SIP/2.0 200 OK\r\n\r\n".to_vec(),
        request("OPTIONS").without("Via").to_bytes(),
        request("ACK").without("From").to_bytes(),
    ];
    unanswerable.iter().for_each(|bytes| relay.focus.send_bytes(bytes));
    relay.focus.send_bytes("\r\n\r\n");
    assert_eq!(malformed(&relay.server), 5, "a keep-alive is not malformed");

    relay.focus.respond(&Message { source: relay.server.address(), ..request("INVITE") }, 200);
    relay.focus.send(request("ACK"));
    assert_eq!(relay.server.count(|core| core.stack.strays.get()), 2);
    relay.focus.expect_nothing();
    relay.sim.assert_empty_within(ms(0));
}

#[test]
fn a_broken_mcptt_info_refuses_an_invite_but_not_a_bye() {
    let relay = Relay::new();
    let broken = |request: Message| request.with_part(INFO, "<mcpttinfo><mcptt-Params>");
    assert_eq!(relay.focus.ask(broken(relay.invitation())).status, 400);
    let call = relay.terminating_call();
    assert_eq!(relay.bob.ask_in(&call.at_bob, broken(relay.bob.reinvite())).status, 400);
    relay.bob.send_in(&call.at_bob, broken(Message::new("BYE")));
    relay.focus.respond(&relay.focus.expect("BYE"), 200);
    relay.bob.expect((200, "BYE"));
    relay.sim.assert_no_leaks();
}

/// Each message of a whole call is damaged now and then. The peers' parser checks all that we send.
#[test]
fn damaged_calls_cause_no_panic_and_no_leak() {
    for seed in 0..12 {
        let Relay { sim, focus, bob, .. } = Relay::seeded(seed, Relay::site());
        let (focus, bob) = (focus.automatic(), bob.automatic());
        let mut random = mcpttd::internals::base::Random::from_number(seed);
        for peer in [&focus, &bob] {
            let mut random = random.fork();
            peer.spell_with(move |message| {
                // The header fields that a response copies stay whole, or the peer could not read it.
                let mut bytes = message.to_bytes();
                let start = text(message).find("\r\nContact").unwrap_or(bytes.len() - 4) + 2;
                for _ in 0..random.below(3) {
                    let at = start + random.below((bytes.len() - start) as u64) as usize;
                    bytes[at] = b"\0\r\n <>\";,:=@%&/\xff9"[random.below(17) as usize];
                }
                bytes
            });
        }
        for _ in 0..8 {
            for (peer, invite) in [
                (&focus, focus.focus_invite("bob", "fire", Info::new())),
                (&bob, bob.chat_invite("fire", Info::new())),
            ] {
                let mut invite = peer.complete(invite);
                invite
                    .headers
                    .sort_by_key(|(name, _)| !["Via", "From", "To", "Call-ID", "CSeq"].contains(&&**name));
                let sent = peer.send(invite);
                if let Some(ok) = peer.wait_for(secs(1), |m: &Message| m.is_success() && m.answers(&sent)) {
                    peer.send_in(&ok, peer.reinvite());
                    peer.send_in(&ok, Message::new("BYE"));
                }
            }
        }
        sim.advance(secs(100));
        [focus, bob].iter().for_each(Peer::close);
        sim.assert_empty_within(secs(2000));
    }
}

/// RFC 4475 3.1.1: none is malformed, so each gets the answer that its content calls for.
#[test]
fn the_valid_torture_messages_get_a_proper_answer() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/outside/rfc4475-valid");
    if !folder.is_dir() {
        return eprintln!("skipped: {} is absent", folder.display());
    }
    // None is for an identity of ours, and `wsinv` names a dialog.
    let answers: [(&str, &[u16]); 13] = [
        ("wsinv", &[481]),
        ("intmeth", &[501]),
        ("esc01", &[404]),
        ("escnull", &[403, 404]),
        ("esc02", &[501]),
        ("lwsdisp", &[200]),
        ("longreq", &[404]),
        ("dblreq", &[403, 404]),
        ("semiuri", &[200]),
        ("transports", &[200]),
        ("mpart01", &[404]),
        ("unreason", &[]),
        ("noreason", &[]),
    ];
    for (name, statuses) in answers {
        let Relay { sim, server, focus, .. } = Relay::new();
        focus.send_bytes(fs::read(folder.join(format!("{name}.dat"))).unwrap());
        let traffic = sim.traffic(|_: &Message| true);
        let (request, sent) = traffic.split_first().expect(name);
        assert_eq!((sent.len(), malformed(&server)), (statuses.len().min(1), 0), "{name}: {sent:?}");
        for response in sent {
            assert!(statuses.contains(&response.status) && response.answers(request), "{name}: {response:?}");
            assert_eq!(response.list("Via").len(), request.list("Via").len(), "{name}");
            assert_eq!(
                (response.call_id(), response.destination.ip()),
                (request.call_id(), focus.address().ip())
            );
        }
        sim.assert_no_leaks();
    }
}
