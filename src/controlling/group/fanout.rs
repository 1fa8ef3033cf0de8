//! One handoff for each core, however many members. The group's owner builds what their requests
//! share; each core then writes the requests of its own members, a few at a time.

use std::sync::Arc;

use super::Focus;
use super::notice::Notice;
use super::state::SeatId;
use crate::base::{Instant, Lane, Posted, prefetch};
use crate::controlling::indicators::resource_priority;
use crate::directory::User;
use crate::function::{FOCUS_TAGS, Tagging, media_type};
use crate::media::Rank;
use crate::stack::{Draft, Envelope, Part, Received, SDP};
use crate::wire::sip::HeaderName;
use crate::wire::xml::{InfoTemplate, McpttInfo};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Invite,
    Reinvite,
    Message,
}

struct Addressee {
    /// The position of what its request has in common with others.
    common: usize,
    envelope: Envelope,
    user: Arc<User>,
    /// Empty for a MESSAGE.
    sdp: Vec<u8>,
}

/// The requests that one procedure has produced so far.
#[derive(Default)]
pub(super) struct Fanout {
    kinds: Vec<(Form, Arc<Notice>)>,
    by_core: Vec<Vec<Addressee>>,
}

struct Common {
    form: Form,
    notice: Arc<Notice>,
    headers: Draft,
    info: InfoTemplate,
}

/// One core's share of a fan-out. It is never empty.
pub struct Job {
    commons: Arc<[Common]>,
    addressees: std::vec::IntoIter<Addressee>,
    started: Instant,
    info_text: Vec<u8>,
}

/// One member's request, as the terminating side receives it.
pub struct Delivery<'a> {
    pub envelope: Envelope,
    pub message: &'a Received<'a>,
    /// The same as the body's, to save reading that.
    pub info: McpttInfo<'a>,
    pub user: &'a User,
}

impl Job {
    pub fn started(&self) -> Instant {
        self.started
    }

    /// Hands `deliver` the next request. False when that was the last.
    pub fn next_request(&mut self, deliver: impl FnOnce(Delivery<'_>)) -> bool {
        let Some(Addressee { common, envelope, user, sdp }) = self.addressees.next() else { return false };
        if let [next, after_next, ..] = self.addressees.as_slice() {
            User::prefetch(&next.user, &after_next.user);
            prefetch(&*next.sdp);
        }
        let common = &self.commons[common];
        self.info_text.clear();
        common.info.write_for(user.id.as_str(), &mut self.info_text);
        common.headers.view(|headers| {
            let mut message: Received<'_> = headers;
            if !sdp.is_empty() {
                message.body.push(Part::new(SDP, &sdp));
            }
            message.body.push(Part::new(media_type::INFO, &self.info_text));
            common
                .notice
                .location
                .iter()
                .for_each(|location| message.body.push(Part::new(media_type::LOCATION, location)));
            let info = McpttInfo {
                request_uri: Some(user.id.as_str().into()),
                ..common.notice.info(common.form != Form::Message)
            };
            deliver(Delivery { envelope, message: &message, info, user: &user });
        });
        self.addressees.len() > 0
    }
}

impl Focus<'_> {
    pub(super) fn fan_out(
        &mut self,
        form: Form,
        notice: &Arc<Notice>,
        seat: SeatId,
        envelope: Envelope,
        sdp: Vec<u8>,
    ) {
        let Fanout { kinds, by_core } = &mut self.fanout;
        // Only the last few are searched: a procedure that tells many members tells them the same.
        let mut recent = (0..kinds.len()).rev().take(8);
        let common =
            recent.find(|n| kinds[*n].0 == form && Arc::ptr_eq(&kinds[*n].1, notice)).unwrap_or_else(|| {
                kinds.push((form, notice.clone()));
                kinds.len() - 1
            });
        let core = envelope.destination().index();
        if by_core.len() <= core {
            by_core.resize_with(core + 1, Vec::new);
        }
        by_core[core].push(Addressee { common, envelope, user: self.group[seat].member.user.clone(), sdp });
    }

    pub(super) fn post_jobs(&mut self) {
        let Fanout { kinds, by_core } = std::mem::take(&mut self.fanout);
        if kinds.is_empty() {
            return;
        }
        let commons = kinds.into_iter().map(|(form, notice)| Common {
            form,
            headers: self.common_headers(form, &notice),
            info: notice.info(form != Form::Message).template(),
            notice,
        });
        let commons: Arc<[Common]> = commons.collect();
        for addressees in by_core {
            let Some(to) = addressees.first().map(|first| first.envelope.destination()) else { continue };
            let job = Job {
                commons: commons.clone(),
                addressees: addressees.into_iter(),
                started: self.cx.clock.now,
                info_text: Vec::new(),
            };
            self.tables.jobs.push(Posted { to, lane: Lane::Emergency, handoff: Box::new(job) });
        }
    }

    /// 6.3.3.1.2 and 6.3.3.1.7 for an INVITE, 6.3.3.1.6 and 6.3.3.1.15 for a re-INVITE, and
    /// 6.3.3.1.11 for a MESSAGE. The stack adds Session-Expires.
    fn common_headers(&self, form: Form, notice: &Notice) -> Draft {
        let (directory, mut draft) = (&self.cx.directory, Draft::new());
        let identities = &directory.settings.identities;
        draft.address(HeaderName::PAssertedIdentity, &identities.controlling);
        if form != Form::Reinvite {
            draft
                .line(&identities.terminating)
                .address(HeaderName::From, &identities.controlling)
                .require_mcptt();
        }
        if form != Form::Message {
            draft.header(HeaderName::Supported, "timer");
            self.group.session.iter().for_each(|session| _ = draft.contact(&session.identity, FOCUS_TAGS));
        }
        if form != Form::Message || notice.state != Rank::Normal {
            draft.header(HeaderName::ResourcePriority, resource_priority(directory, notice.state));
        }
        draft
    }
}
