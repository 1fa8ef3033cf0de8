//! The MESSAGEs to one member. They go one at a time, since nothing else would keep a
//! retransmitted one from arriving after its successor.

use std::rc::Rc;

use smallvec::SmallVec;

use super::fanout::Form;
use super::notice::{Announcement, Notice};
use super::state::SeatId;
use super::{Focus, GroupKey};
use crate::base::Key;
use crate::function::Usage;
use crate::stack::Event;
use crate::wire::sip::Method;

/// Past this, the oldest that is still waiting counts as not delivered.
pub(super) const CAPACITY: usize = 64;

/// It exists only while a MESSAGE is in progress.
pub(super) struct Mailbox {
    pub group: GroupKey,
    seat: SeatId,
    /// The first is the one in progress.
    queue: SmallVec<[Rc<Announcement>; 2]>,
}

impl Mailbox {
    pub fn tells_state(&self) -> bool {
        self.queue.iter().any(|announcement| announcement.notice.tells_state())
    }
}

impl Focus<'_> {
    pub(super) fn send_message(&mut self, seat: SeatId, announcement: Rc<Announcement>) {
        if let Some(mailbox) = self.group[seat].mailbox.and_then(|key| self.tables.mailboxes.get_mut(key)) {
            let skipped = (mailbox.queue.len() == CAPACITY).then(|| mailbox.queue.remove(1));
            mailbox.queue.push(announcement);
            skipped.inspect(|skipped| self.count_unreached(skipped, seat, 408));
            return;
        }
        let key = self.tables.mailboxes.insert(Mailbox {
            group: self.key,
            seat,
            queue: smallvec::smallvec![announcement],
        });
        self.group[seat].mailbox = Some(key);
        self.send_first(key);
    }

    /// A raised state never waits for a MESSAGE. So if one that says otherwise may still arrive
    /// after it, the state is said again behind that.
    pub(super) fn supersede_messages(&mut self, seat: SeatId, notice: &Notice) {
        let mailbox = self.group[seat].mailbox.and_then(|key| self.tables.mailboxes.get(key));
        let latest =
            mailbox.and_then(|mailbox| mailbox.queue.iter().rfind(|earlier| earlier.notice.tells_state()));
        if latest.is_some_and(|earlier| earlier.notice.state != notice.state) {
            self.send_message(seat, self.unaudited(notice.clone()));
        }
    }

    fn send_first(&mut self, key: Key<Mailbox>) {
        let Some(Mailbox { seat, queue, .. }) = self.tables.mailboxes.get(key) else { return };
        let (seat, Some(first)) = (*seat, queue.first().map(|announcement| announcement.notice.clone()))
        else {
            self.group[*seat].mailbox = None;
            self.tables.mailboxes.remove(key);
            return;
        };
        let core = self.cx.placement.of_user(&self.group[seat].member.id);
        let (_, envelope) = self.cx.stack.reserve(Method::Message, core, Usage::Mailbox.of(key));
        self.fan_out(Form::Message, &first, seat, envelope, Vec::new());
    }

    pub(super) fn on_mailbox_event(&mut self, key: Key<Mailbox>, event: Event) {
        let (Event::Response(response), Some(mailbox)) = (event, self.tables.mailboxes.get_mut(key)) else {
            return;
        };
        if !response.is_final() {
            return;
        }
        let (seat, announcement) = (mailbox.seat, mailbox.queue.remove(0));
        if response.is_success() {
            self.count_reached(&announcement);
        } else {
            self.count_unreached(&announcement, seat, response.onward_status());
        }
        self.send_first(key);
        self.catch_up_member(seat);
    }
}
