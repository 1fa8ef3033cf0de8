//! What the users do. Nobody waits for an answer, so the procedures overlap.

use mcpttd::internals::floor::Kind;

use super::actor::Usage;
use super::stage::*;
use crate::call_back;
use crate::group::conference::subscription;
use crate::group::scene::*;
use crate::iwf::dial;
use crate::iwf::whole_calls::VOICE;
use crate::preestablished::client::session_invite;
use crate::preestablished::system::emergency_join;

impl Stage<'_> {
    pub fn act(&mut self) {
        let who = self.sim.below(CAST.len());
        if self.sim.below(2) == 0 && self.actors.iter().any(|actor| actor.cancel()) {
            return;
        }
        match (who, self.sim.below(16)) {
            (_, 0 | 1) => self.hang_up(who),
            (_, 2) => self.actors.iter().for_each(|actor| actor.pick_up()),
            (RADIO, _) => self.use_radio(),
            (_, 3 | 4) => self.declare(who),
            (_, 5..9) => self.press_button(),
            (CAROL, 9..14) => self.use_session(),
            (DAVE, 9..14) => self.manage_account(),
            (_, 9..12 | 14) => self.use_group(who),
            _ => self.use_private_call(who),
        }
    }

    fn other_than(&self, who: usize) -> &'static str {
        CAST[(who + 1 + self.sim.below(CAST.len() - 1)) % CAST.len()]
    }

    fn hang_up(&self, who: usize) {
        let (actor, dialogs) = (&self.actors[who], self.actors[who].dialogs());
        if !dialogs.is_empty() {
            actor.leave(&dialogs[self.sim.below(dialogs.len())]);
        }
    }

    fn declare(&mut self, who: usize) {
        if self.declarations.iter().any(|declaration| declaration.by == who) {
            return self.use_group(who);
        }
        let affiliated = self.system.group("fire").affiliated;
        let listens = |other: &usize| *other != who && names(&affiliated).contains(&CAST[*other]);
        let audience = (0..CAST.len()).filter(listens).collect();
        self.declarations.push(Declaration { by: who, at: self.sim.now(), audience });

        // The alert puts even a further emergency into the journal.
        let (actor, info) = (&self.actors[who], emergency().alert(true));
        if self.sim.below(4) == 0 {
            actor.send("alert", actor.peer.group_message("fire", Info::new().alert(true)), None);
        } else if let Some(dialog) = actor.idle_dialog(Usage::Group) {
            actor.send_in("declare by re-INVITE", &dialog, actor.peer.changing(info));
        } else if let Some(session) = actor.session() {
            actor.send("declare by REFER", emergency_join(&session, EMERGENCY), None);
        } else {
            actor.send("declare by joining", actor.peer.joining(info), Some(Usage::Group));
        }
    }

    fn use_group(&self, who: usize) {
        let (actor, peer) = (&self.actors[who], &self.actors[who].peer);
        let Some(dialog) = actor.idle_dialog(Usage::Group) else {
            let info = if self.sim.below(6) == 0 { peril() } else { Info::new() };
            return actor.send("join", peer.joining(info), Some(Usage::Group));
        };
        match self.sim.below(6) {
            0 => actor.send_in("imminent peril", &dialog, peer.changing(peril())),
            1 | 2 => {
                actor.send_in("cancel state", &dialog, peer.changing(no_emergency().imminent_peril(false)))
            }
            3 => actor.send("cancel alert", peer.group_message("fire", Info::new().alert(false)), None),
            _ => actor.send("conference subscription", subscription(peer, &dialog.opening, 60), None),
        }
    }

    fn use_private_call(&self, who: usize) {
        let (actor, peer) = (&self.actors[who], &self.actors[who].peer);
        let info = Info::new().emergency(self.sim.below(2) == 0);
        match (self.sim.below(4), actor.idle_dialog(Usage::Private)) {
            (0, _) => actor.send("call-back", call_back::request(peer, self.other_than(who)), None),
            (_, Some(dialog)) => actor.send_in("private upgrade", &dialog, peer.reinvite().with_info(info)),
            (choice, None) => {
                let info = if choice == 1 { info } else { Info::new() };
                actor.send(
                    "private call",
                    peer.private_invite(self.other_than(who), info),
                    Some(Usage::Private),
                );
            }
        }
    }

    /// Several ask for the floor or let go of it at once.
    fn press_button(&self) {
        for actor in &self.actors[..RADIO] {
            for dialog in actor.dialogs().iter().filter(|_| self.sim.below(2) == 0) {
                if dialog.opening.floor_address().is_some() {
                    let kind = pick(self.sim, &[Kind::Request, Kind::Request, Kind::Release]);
                    actor.peer.send_floor(&dialog.opening, kind);
                }
            }
        }
    }

    fn use_session(&self) {
        let carol = &self.actors[CAROL];
        let Some(session) = carol.session() else {
            return carol.send("set up session", session_invite(&carol.peer), Some(Usage::Preestablished));
        };
        match (self.sim.below(3), &carol.connected_to) {
            (0, _) => carol.send("call by REFER", session.call(self.other_than(CAROL), "Auto"), None),
            (1, Some(identity)) => carol.send("leave by REFER", session.leave(identity), None),
            _ => carol.send("join by REFER", session.join("fire"), None),
        }
    }

    fn use_radio(&self) {
        let (radio, priority) = (&self.actors[RADIO], pick(self.sim, &["normal", "emergency"]));
        match (self.sim.below(3), radio.idle_dialog(Usage::Private)) {
            (0, Some(dialog)) => {
                let reinvite = Message::new("INVITE").with("Priority", priority);
                radio.send_in("radio priority", &dialog, reinvite.with_sdp(radio.peer.speech_only_sdp()));
            }
            (_, Some(dialog)) => (0..3).for_each(|_| radio.peer.speak(&dialog.opening, VOICE)),
            (_, None) => {
                let invite = dial(&radio.peer, &id(self.other_than(RADIO))).with("Priority", priority);
                radio.send("radio call", invite, Some(Usage::Private));
            }
        }
    }

    fn manage_account(&mut self) {
        match self.sim.below(8) {
            0 => self.unregister(),
            1 => self.affiliate(&[]),
            2 | 3 => self.affiliate(&["fire"]),
            4 => {
                let dave = &self.actors[DAVE];
                dave.send("watch", dave.peer.about_self("SUBSCRIBE", "presence"), Some(Usage::Watch));
            }
            _ => self.register(),
        }
    }

    pub fn register(&self) {
        let dave = &self.actors[DAVE];
        dave.send("challenge", dave.peer.registration(), None);
    }

    pub fn unregister(&mut self) {
        let dave = &mut self.actors[DAVE];
        dave.withdrew = true;
        let asserted = dave.peer.registration().with("P-Asserted-Identity", format!("<{}>", id(dave.name)));
        dave.send("unregister", asserted.with("Expires", 0), None);
    }

    pub fn affiliate(&mut self, groups: &[&str]) {
        let dave = &mut self.actors[DAVE];
        dave.withdrew |= groups.is_empty();
        dave.send("affiliate", dave.peer.affiliation(groups), None);
    }
}
