//! Holds what a member has heard against what the group's owner recorded.

use std::time::Duration;

use mcpttd::internals::function::{GroupRecord, Record};
use mcpttd::internals::media::Rank;
use mcpttd::internals::shard::GroupSummary;

use super::client::Client;
use crate::group::scene::*;

/// A change of state, or a further emergency, which has no time.
struct Event {
    state: &'static str,
    by: String,
    at: Option<Duration>,
}

pub struct History(Vec<Event>);

impl History {
    pub fn of(journal: &[Record], epoch: std::time::SystemTime) -> History {
        let mut events: Vec<Event> = Vec::new();
        for record in journal {
            let (state, by, at) = match record {
                Record::Group(_, GroupRecord::Priority { state, by: Some(by), since }) => {
                    (*state, by, since.duration_since(epoch).ok())
                }
                Record::Group(_, GroupRecord::Alert { user, outstanding: true }) => {
                    (Rank::Emergency, user, None)
                }
                _ => continue,
            };
            let state = match state {
                Rank::Emergency => "emergency",
                Rank::ImminentPeril => "peril",
                Rank::Normal => "normal",
            };
            let by = name_in(by.as_str()).to_owned();
            if events.last().is_none_or(|last| (last.state, &last.by) != (state, &by)) {
                events.push(Event { state, by, at });
            }
        }
        History(events)
    }

    pub fn emergencies(&self) -> usize {
        self.0.iter().filter(|event| event.state == "emergency" && event.at.is_some()).count()
    }

    /// The position of the event that a request tells of.
    fn told_by(&self, request: &Message) -> Option<usize> {
        let (state, by) = (state_in(request)?, request.element("mcptt-calling-user-id")?);
        self.0.iter().position(|event| event.state == state && event.by == name_in(&by))
    }

    pub fn judge(&self, client: &Client, group: &GroupSummary) {
        let heard = client.peer.heard(|message: &Message| client.took(message));
        self.judge_news(client, &heard, group);
        self.judge_dialogs(client, &heard);
        let in_call = names(&group.participants).contains(&&*client.name);
        assert_eq!(client.dialogs(), usize::from(in_call), "the dialogs of {} in the end", client.name);
    }

    fn judge_news(&self, client: &Client, heard: &[Message], group: &GroupSummary) {
        let (name, mut belief, mut told, mut last_granted) = (&client.name, "normal", Vec::new(), None);
        for message in heard.iter().filter(|message| !message.is("INFO")) {
            let own = client
                .sent
                .iter()
                .find(|request| message.outcome() == (200, None) && message.answers(request));
            if let Some(granted) = own.and_then(state_in) {
                (belief, last_granted) = (granted, Some(message.at));
            } else if let Some(state) = state_in(message).filter(|_| message.is_request()) {
                belief = state;
                let Some(position) = self.told_by(message) else { continue };
                let cancelled = told
                    .iter()
                    .any(|earlier: &usize| *earlier > position && self.0[*earlier].state == "normal");
                assert!(
                    state == "normal" || !cancelled,
                    "{name} heard this after its cancellation: {message:?}"
                );
                told.push(position);
            }
        }
        for (position, event) in self.0.iter().enumerate().filter(|(_, event)| event.state == "emergency") {
            // A member's own declaration or cancellation makes older news pointless.
            let excused = event.by == *name || (event.at.is_some() && last_granted >= event.at);
            assert!(
                excused || told.contains(&position),
                "{name} never heard of the emergency of {}",
                event.by
            );
        }
        let truth = match group {
            GroupSummary { emergency: true, .. } => "emergency",
            GroupSummary { imminent_peril: true, .. } => "peril",
            _ => "normal",
        };
        assert_eq!(belief, truth, "the state at which {name} ends");
    }

    /// No invitation may come while the member has a dialog, unless it has crossed the member's own INVITE.
    fn judge_dialogs(&self, client: &Client, heard: &[Message]) {
        let left_by = |dialog: &Message, time| {
            client.sent.iter().any(|bye| bye.is("BYE") && bye.call_id() == dialog.call_id() && bye.at <= time)
        };
        let mut open: Vec<&Message> = Vec::new();
        for message in heard {
            open.retain(|dialog| !left_by(dialog, message.at));
            if message.is("BYE") || message.is("CANCEL") {
                open.retain(|dialog| dialog.call_id() != message.call_id());
            } else if is_invitation(message) {
                let began = self.told_by(message).and_then(|position| self.0[position].at);
                let crossed = |dialog: &&Message| dialog.is_success() && began <= Some(dialog.at);
                assert!(open.iter().all(crossed), "{} got a second dialog: {message:?}", client.name);
                open.push(message);
            } else if message.is_success()
                && client.sent.iter().any(|own| is_invitation(own) && message.answers(own))
            {
                open.push(message);
            }
        }
    }
}
