//! What MCPTT software in the field sends and needs, each as a whole call.

use super::*;

const MEMBERS: [&str; 2] = ["alice", "bob"];

/// Alice joins `fire` with a changed INVITE while Bob is outside. Returns the group's emergency and
/// imminent peril states, and the INVITE that Bob got.
fn join_with(topology: Topology, change: impl FnOnce(Message) -> Message) -> ([bool; 2], Option<Message>) {
    let sim = Sim::with_seed(1);
    let system = Site::new().users(&MEMBERS).group("fire", &MEMBERS).deploy(&sim, topology);
    let [alice, bob] = MEMBERS.map(|name| system.client(name));
    let ok = alice.call(change(alice.chat_invite("fire", Info::new())));
    assert!(ok.speech_address().is_some() && ok.floor_address().is_some(), "{ok:?}");
    let group = system.group("fire");
    assert!(group.participants.iter().any(|user| user.as_str() == id("alice")));
    ([group.emergency, group.imminent_peril], bob.heard("INVITE").pop())
}

fn info_with(parameters: &str) -> String {
    format!(
        "<mcpttinfo xmlns='urn:3gpp:ns:mcpttInfo:1.0'><mcptt-Params>{parameters}<session-type>chat</session-type>\
         <mcptt-request-uri type='Normal'><mcpttURI>{}</mcpttURI></mcptt-request-uri></mcptt-Params></mcpttinfo>",
        id("fire")
    )
}

#[test]
fn indicators_count_however_they_are_written() {
    let no_alert = "<alert-ind><mcpttBoolean>false</mcpttBoolean></alert-ind>";
    let peril = "<imminentperil-ind><mcpttBoolean>true</mcpttBoolean></imminentperil-ind>";
    let cases = [
        (no_alert.to_owned(), [false, false]),
        (format!("{no_alert}{peril}{no_alert}"), [false, true]),
        ("<emergency-ind>true</emergency-ind>".into(), [true, false]),
        ("<emergency-ind><mcpttBoolean>1</mcpttBoolean></emergency-ind>".into(), [true, false]),
        ("<emergency-ind> True </emergency-ind>".into(), [true, false]),
        ("<emergency-ind>0</emergency-ind>".into(), [false, false]),
    ];
    Topology::each(|topology| {
        for (parameters, states) in &cases {
            let (got, invite) = join_with(topology, |invite| invite.with_part(INFO, info_with(parameters)));
            assert_eq!((got, invite.is_some()), (*states, states.contains(&true)), "{parameters}");
        }
    });
}

#[test]
fn namespaces_uris_and_client_ids_come_in_many_forms() {
    let usual = info_with("<emergency-ind>true</emergency-ind><mcptt-client-id>radio 7</mcptt-client-id>");
    let forms = [
        usual.replace(" xmlns='urn:3gpp:ns:mcpttInfo:1.0'", ""),
        usual.replace("<", "<m:").replace("<m:/", "</m:").replace("xmlns=", "xmlns:m="),
        usual.replace("<mcpttURI>", "").replace("</mcpttURI>", ""),
        usual.replace("<mcpttURI>", "<mcpttURI>\r\n   ").replace("</mcpttURI>", "\n</mcpttURI>"),
    ];
    Topology::each(|topology| {
        for xml in &forms {
            assert_eq!(
                join_with(topology, |invite| invite.with_part(INFO, &**xml)).0,
                [true, false],
                "{xml}"
            );
        }
    });
}

#[test]
fn a_group_may_have_a_tel_uri() {
    let sim = Sim::with_seed(1);
    let system = Site::new().users(&MEMBERS).group("tel:+112", &MEMBERS).deploy(&sim, Topology::TwoServers);
    let alice = system.client("alice");
    alice.call(alice.chat_invite("tel:+1-12", Info::new()));
    assert_eq!(system.group("tel:+112").participants.len(), 1);
}

#[test]
fn foreign_elements_are_relayed_when_the_body_is_edited() {
    let relay = Relay::new();
    let foreign = "<v:battery xmlns:v='urn:vendor' unit=\"%\">7 &lt; 8</v:battery>";
    relay.bob.send(relay.bob.chat_invite("fire", Info::new()).with_part(INFO, info_with(foreign)));
    let heard = relay.focus.expect("INVITE");
    assert!(heard.part_text(INFO).unwrap().contains(foreign));
    assert_eq!(heard.element("mcptt-calling-user-id"), Some(id("bob")));
}

#[test]
fn header_fields_come_in_many_forms() {
    let raw_icsi = format!("+g.3gpp.icsi-ref=\"{ICSI}\"");
    let forms = [
        ("Accept-Contact", format!("*;{MCPTT_TAG};{ICSI_TAG};require;explicit")),
        ("Accept-Contact", format!("*;{MCPTT_TAG};require;explicit,*;{raw_icsi};require;explicit")),
        ("Accept-Contact", format!("*;{MCPTT_TAG};require;explicit;{raw_icsi};require;explicit")),
        ("P-Preferred-Service", ICSI.into()),
        ("Contact", format!("sip:alice@127.0.0.1:6000;{MCPTT_TAG};{ICSI_TAG}   ")),
        ("Expires", "4294967295".into()),
        ("Session-Expires", "90".into()),
    ];
    Topology::each(|topology| {
        for (name, value) in &forms {
            join_with(topology, |invite| invite.without("P-Asserted-Service").set(name, value));
        }
    });
}

#[test]
fn the_tags_of_a_contact_without_brackets_are_no_part_of_the_target() {
    let relay = Relay::new();
    let contact = format!("sip:s@{};{MCPTT_TAG};isfocus ", Site::CONTROLLING);
    let call = relay.establish(relay.invitation().set("Contact", contact), |ok| ok);
    relay.bob.send_in(&call.at_bob, Message::new("BYE"));
    assert_eq!(relay.focus.expect("BYE").line, format!("sip:s@{}", Site::CONTROLLING));
}

#[test]
fn session_descriptions_come_in_many_forms() {
    let changes = [
        ("udp MCPTT", "UDP MCPTT"),
        ("AMR-WB/16000", "AMR-WB/16000/1"),
        ("mc_queueing", "mc_queuing;vendor=1"),
        ("i=speech\r\na=rtpmap:97 AMR-WB/16000", "a=rtpmap:97 AMR-WB/16000\r\ni=speech"),
        ("mc_priority=5", "mc_priority=0"),
    ];
    Topology::each(|topology| {
        for (usual, odd) in changes {
            join_with(topology, |invite| {
                let sdp = invite.sdp().unwrap();
                assert!(sdp.contains(usual));
                invite.with_sdp(sdp.replace(usual, odd))
            });
        }
    });
}

#[test]
fn unknown_and_binary_parts_survive_the_rewriting_of_the_sdp() {
    let mikey: Vec<u8> = (0..=255).chain(*b"\r\n--b\r\n\r\n").collect();
    for content_type in ["multipart/mixed;boundary=b1", "multipart/mixed; boundary=\"b1\""] {
        let relay = Relay::new();
        let (info, sdp) = (relay.invitation().part_text(INFO).unwrap(), relay.focus.sdp());
        let head = format!(
            "--b1\r\nContent-Type: application/mikey\r\nContent-ID: <k>\r\nContent-Length: {}\r\n\r\n",
            mikey.len()
        );
        let tail = format!(
            "\r\n--b1\r\ncontent-type:{INFO}\r\n\r\n{info}\r\n--b1\r\nContent-Type: {SDP}\r\nContent-Length: {}\r\n\r\n{sdp}\r\n--b1--",
            sdp.len()
        );
        let body = [head.as_bytes(), &mikey, tail.as_bytes()].concat();
        let call = relay.establish(relay.invitation().with_body(content_type, body), |ok| ok);
        assert_eq!(
            (call.at_bob.part("application/mikey"), call.at_bob.part_text(INFO)),
            (Some(mikey.clone()), Some(info))
        );
        assert!(String::from_utf8_lossy(&call.at_bob.body).contains("Content-ID: <k>\r\n"));
        assert_ne!(call.at_bob.sdp(), Some(sdp));
        assert_media_flows(&relay, &call);
    }
}

#[test]
fn what_we_send_is_spelt_as_the_mcop_sdk_needs_it() {
    Topology::each(|topology| {
        let sloppy = info_with("\r\n\r\n<emergency-ind>1</emergency-ind>\r\n\r\n");
        let odd_type = "Application/VND.3gpp.MCPTT-Info+XML; charset=utf-8";
        let invite =
            join_with(topology, |invite| invite.without_part(INFO).with_part(odd_type, sloppy)).1.unwrap();
        let boundary =
            invite.header("Content-Type").unwrap().strip_prefix("multipart/mixed;boundary=").unwrap();
        assert!(!boundary.contains('"'));
        let body = String::from_utf8(invite.body.clone()).unwrap();
        for (content_type, content) in invite.parts() {
            assert!(
                [SDP, INFO].contains(&&*content_type)
                    && body.contains(&format!("\r\nContent-Type: {content_type}\r\n"))
            );
            assert!(!String::from_utf8(content).unwrap().replace('\r', "").contains("\n\n"));
        }
        assert!(body.contains("<mcpttBoolean>true</mcpttBoolean></emergency-ind>"), "{body}");
        let named = ["mcptt-request-uri", "mcptt-calling-user-id", "mcptt-calling-group-id"]
            .map(|name| invite.element(name));
        assert_eq!(named, ["bob", "alice", "fire"].map(|name| Some(id(name))));
    });
}
