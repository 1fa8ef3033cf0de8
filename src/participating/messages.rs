//! The messages that several procedures generate alike (TS 24.379 6.3.2.1 and 6.3.2.2).
//!
//! The stack adds Session-Expires, and Call-ID and tags within a dialog. It also repeats our
//! Contact, with its feature tags, in every later target refresh of that dialog.

use std::borrow::Cow;

use super::identity;
use crate::directory::User;
use crate::function::{Bodies, Context, FOCUS_TAGS, ICSI, Incoming, TAGS};
use crate::stack::{Draft, Refresher, Response};
use crate::wire::sip::HeaderName::{self, *};
use crate::wire::xml::McpttInfo;

fn copy_all(draft: &mut Draft, incoming: &Incoming<'_>, names: &[HeaderName]) {
    names.iter().for_each(|name| _ = draft.copy(incoming, *name));
}

/// Reliable provisional responses run end to end, so we offer them only if the requester did.
fn supported(draft: &mut Draft, incoming: &Incoming<'_>, options: &str) {
    draft.joined(Supported, &[options, if incoming.supports("100rel") { ", 100rel" } else { "" }]);
}

/// What every request that we originate for `user` has, `<mcptt-calling-user-id>` above all.
pub(super) fn request_to_controlling(incoming: &Incoming<'_>, user: &User) -> Draft {
    let mut draft = Draft::following(incoming);
    draft.address(From, &user.public_identity).header(PAssertedService, ICSI);
    incoming.assert_identity(&mut draft);
    copy_all(&mut draft, incoming, &[AcceptContact, RejectContact, ResourcePriority, Privacy]);
    let mut info = incoming.info.clone().unwrap_or_default();
    info.calling_user_id = Some(user.id.as_str().into());
    draft.bodies_of(incoming, Some(&info));
    draft
}

/// 6.3.2.1.3.
pub(super) fn invite_to_controlling(incoming: &Incoming<'_>, user: &User) -> Draft {
    let mut draft = request_to_controlling(incoming, user);
    supported(&mut draft, incoming, "timer");
    copy_all(&mut draft, incoming, &[AnswerMode, PrivAnswerMode, RecvInfo]);
    draft.contact("participating", TAGS);
    draft
}

/// 6.3.2.1.9.
pub(super) fn reinvite_to_controlling(incoming: &Incoming<'_>, user: &User) -> Draft {
    let mut draft = Draft::following(incoming);
    // Step 2. Steps 1, 3 and 7 are the stack's.
    supported(&mut draft, incoming, "timer");
    incoming.assert_identity(&mut draft);
    // Steps 4, 5 and 6.
    draft.bodies_of(incoming, vouched_for(incoming, user).as_deref());
    draft
}

/// A client's mcptt-info as it is, unless it names someone else as the caller.
pub(super) fn vouched_for<'a>(incoming: &'a Incoming<'a>, user: &'a User) -> Option<Cow<'a, McpttInfo<'a>>> {
    let mut info = Cow::Borrowed(incoming.info.as_ref()?);
    if info.calling_user_id.as_deref().is_some_and(|named| named != user.id.as_str()) {
        info.to_mut().calling_user_id = Some(user.id.as_str().into());
    }
    Some(info)
}

/// What every request that we deliver to `user` has.
pub(super) fn request_to_client(incoming: &Incoming<'_>, user: &User) -> Draft {
    let mut draft = Draft::following(incoming);
    draft.address(To, &user.public_identity);
    copy_all(&mut draft, incoming, &[From, AcceptContact, RejectContact, PAssertedService, Privacy]);
    draft
}

/// 6.3.2.2.3, but for the Contact, which comes with the call that keeps its session identity.
pub(super) fn invite_to_client(incoming: &Incoming<'_>, user: &User) -> Draft {
    let mut draft = request_to_client(incoming, user);
    supported(&mut draft, incoming, "timer, tdialog, norefersub");
    copy_all(&mut draft, incoming, &[AnswerMode, PrivAnswerMode, ReferredBy, RecvInfo]);
    draft
}

/// 6.3.2.2.9.
pub(super) fn bodies_to_client(draft: &mut Draft, incoming: &Incoming<'_>) {
    let mut info = incoming.info.as_ref().map(Cow::Borrowed);
    if let Some(info) = info.as_mut().filter(|info| info.group_keys) {
        info.to_mut().group_keys = false;
    }
    draft.bodies_of(incoming, info.as_deref());
}

/// 6.3.2.2.10.
pub(super) fn reinvite_to_client(incoming: &Incoming<'_>) -> Draft {
    let mut draft = Draft::following(incoming);
    supported(&mut draft, incoming, "timer, tdialog");
    incoming.assert_identity(&mut draft);
    draft.copy(incoming, ResourcePriority);
    bodies_to_client(&mut draft, incoming);
    draft
}

/// 6.3.2.1.5: a provisional response or 200 to the client's INVITE or UPDATE.
pub(super) fn progress_to_client(cx: &Context, response: Response, incoming: &Incoming<'_>) -> Draft {
    let mut draft = Draft::following_response(incoming);
    if response.is_final() {
        draft.header(Require, "timer").refresher(Refresher::Uac);
    }
    draft.header(Supported, "tdialog, norefersub");
    if let Some(session) = response.opening.then(|| identity::map(cx, incoming)).flatten() {
        draft.contact(&session, FOCUS_TAGS);
    }
    incoming.assert_identity(&mut draft);
    copy_all(&mut draft, incoming, &[Warning, PAnswerState, ResourcePriority, RecvInfo]);
    draft.bodies_of(incoming, incoming.info.as_ref());
    draft
}

/// 6.3.2.2.4: a provisional response or 200 to the controlling function's INVITE or UPDATE.
/// `session` is the user part of our identity for the session, which an opening response needs.
pub(super) fn progress_to_controlling(
    response: Response,
    incoming: &Incoming<'_>,
    user: &User,
    session: Option<&str>,
) -> Draft {
    let mut draft = Draft::following_response(incoming);
    if response.is_final() {
        draft.header(Require, "timer").refresher(Refresher::Uas);
    }
    answer_for(&mut draft, user, session);
    copy_all(&mut draft, incoming, &[Warning, PAnswerState, RecvInfo]);
    draft.bodies_of(incoming, vouched_for(incoming, user).as_deref());
    draft
}

/// 6.3.2.2.5.2: the 183 that says that the client will answer by itself (RFC 4964).
pub(super) fn unconfirmed(user: &User, session: Option<&str>) -> Draft {
    let mut draft = Draft::new();
    answer_for(&mut draft, user, session);
    draft.header(PAnswerState, "Unconfirmed");
    draft
}

fn answer_for(draft: &mut Draft, user: &User, session: Option<&str>) {
    draft.header(Supported, "tdialog").address(PAssertedIdentity, &user.public_identity);
    session.inspect(|session| _ = draft.contact(session, TAGS));
}

/// Any other request within a call, such as INFO or BYE.
pub(super) fn other_request(incoming: &Incoming<'_>, info: Option<&McpttInfo<'_>>) -> Draft {
    let mut draft = Draft::following(incoming);
    incoming.assert_identity(&mut draft);
    copy_all(
        &mut draft,
        incoming,
        &[Reason, Warning, InfoPackage, ContentDisposition, Event, SubscriptionState, Expires, Accept],
    );
    draft.bodies_of(incoming, info);
    draft
}
