//! What must hold in every run.

use std::collections::{BTreeMap, BTreeSet};

use mcpttd::internals::function::{GroupRecord, Record};

use super::stage::*;
use crate::group::scene::*;

impl Stage<'_> {
    /// Every client talks in every call, with the floor or without. The network is perfect for that
    /// instant, so the floor cannot change hands between two packets. Then nobody may hear two
    /// talkers in one call, nor hear one in a call in which it is heard itself.
    pub fn assert_one_talker(&mut self) {
        self.sim.settle();
        self.sim.set_conditions(Conditions::default());
        let clients = &self.actors[..RADIO];
        clients.iter().for_each(|client| drop(client.peer.take_speech()));
        for client in clients {
            for dialog in client.dialogs() {
                let Some(port) = dialog.speech else { continue };
                client.peer.speak(&dialog.opening, format!("{} at {port}", client.name).as_bytes());
            }
        }
        let mut heard: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for client in clients {
            for packet in client.peer.take_speech() {
                let talker = String::from_utf8_lossy(packet.payload()).into();
                heard.entry(format!("{} at {}", client.name, packet.from)).or_default().insert(talker);
            }
        }
        self.sim.set_conditions(self.conditions);
        for talkers in heard.values() {
            let alone = talkers.len() == 1 && talkers.iter().all(|talker| !heard.contains_key(talker));
            assert!(alone, "two floor holders; each listener with its talkers: {heard:?}");
            self.count("speech heard");
        }
    }

    /// No server's load turns an emergency away. One that is granted is in the journal, and each
    /// that is in the journal reaches every member who stays affiliated. If a fault has struck the
    /// member, it is enough that the operator is shown a member who was not reached.
    pub fn assert_no_emergency_lost(&mut self) {
        let journal = self.system.controlling.journal();
        for Declaration { by, at, audience } in std::mem::take(&mut self.declarations) {
            let name = CAST[by];
            let recorded = journal.iter().position(|record| {
                matches!(record, Record::Group(_, GroupRecord::Alert { user, outstanding: true })
                    if user.as_str() == id(name))
            });
            let declarer = &self.actors[by];
            let is_registration =
                |(label, ok): &(&str, Message)| *label == "register" && ok.is_success() && ok.at <= at;
            let authorised =
                by != DAVE || (!declarer.withdrew && declarer.outcomes.iter().any(is_registration));
            for (label, response) in &declarer.outcomes {
                let opening = matches!(*label, "alert" | "declare by joining");
                assert!(
                    !opening || !authorised || response.status < 500,
                    "{name}'s emergency was turned away: {response:?}"
                );
                let granted =
                    (opening || *label == "declare by re-INVITE") && response.outcome() == (200, None);
                assert!(!granted || recorded.is_some(), "{name}'s emergency was granted and forgotten");
            }
            let Some(recorded) = recorded else { continue };
            for who in audience {
                let member = &self.actors[who];
                let tells = |request: &Message| {
                    request.at >= at && member.took(request) && tells_of(request, name, who)
                };
                if !member.peer.heard(tells).is_empty() {
                    self.count("emergency heard");
                    continue;
                }
                // Older news is pointless to a member who has since changed the state itself.
                let knows_better = journal[recorded..].iter().any(|record| {
                    matches!(record, Record::Group(_, GroupRecord::Priority { by: Some(user), .. })
                        if user.as_str() == id(member.name))
                });
                let reported = member.struck
                    && [&self.system.controlling, &self.system.participating]
                        .iter()
                        .any(|server| server.count(|core| core.members_unreached.get()) > 0);
                assert!(
                    member.withdrew || knows_better || reported,
                    "{} never heard of {name}'s emergency",
                    member.name
                );
            }
        }
    }

    /// What a struck actor could not end, only the session timer or the expiry of its registration can.
    pub fn assert_tables_empty(&self) {
        let struck = self.actors.iter().any(|actor| actor.struck);
        self.sim.assert_empty_within(secs(if struck { 4000 } else { 300 }));
    }

    /// Each request to a server, from a client or the other server, draws one final response, which
    /// may be repeated. A struck actor's request may never have arrived.
    pub fn assert_one_final_response(&self) {
        let servers = [self.system.participating.address(), self.system.controlling.address()];
        let struck: Vec<_> = self.actors.iter().filter(|it| it.struck).map(|it| it.peer.address()).collect();
        let traffic = self.sim.traffic(|message: &Message| match message.status {
            0 => servers.contains(&message.destination) && message.method != "ACK",
            status => servers.contains(&message.source) && status >= 200,
        });
        let mut transactions: BTreeMap<_, Vec<&Message>> = BTreeMap::new();
        for message in &traffic {
            transactions.entry((message.branch(), &message.method)).or_default().push(message);
        }
        for messages in transactions.values() {
            let (request, mut finals) =
                (messages[0], messages.iter().filter(|message| !message.is_request()));
            assert!(request.is_request(), "a response without a request: {request:?}");
            let Some(first) = finals.next() else {
                // A server stops repeating its CANCEL once the INVITE has ended.
                let abandoned = request.is("CANCEL") && servers.contains(&request.source);
                assert!(abandoned || struck.contains(&request.source), "no final response to {request:?}");
                continue;
            };
            // A CANCEL that is repeated after its INVITE has ended finds no tag to copy.
            let second = finals.find(|other| {
                other.status != first.status
                    || (!request.is("CANCEL") && other.header("To") != first.header("To"))
            });
            assert!(second.is_none(), "two final responses: {first:?} and {second:?}");
        }
    }
}

fn tells_of(request: &Message, declarer: &str, listener: usize) -> bool {
    // A gateway is told that there is an emergency, and only in a MESSAGE whose it is.
    if listener == RADIO {
        return request.header("Priority") == Some("emergency");
    }
    !request.body.is_empty()
        && request.element("mcptt-calling-user-id") == Some(id(declarer))
        && request.element("mcptt-calling-group-id").is_some()
        && request.flag("alert-ind") == Some(true)
}
