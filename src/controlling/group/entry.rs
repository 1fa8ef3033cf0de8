//! Gets a request about a group to the core that owns the group, and to its procedure there.

use std::sync::Arc;

use super::session::SessionIdentity;
use super::{Focus, GroupKey, Groups, join};
use crate::controlling::indicators::Rejection;
use crate::directory::{Directory, Group, Right};
use crate::function::{CallKind, CallRecord, Context, Incoming, Refusal, Role, Urgency};
use crate::stack::{Arrival, Hop, Origin, Target};
use crate::wire::sip::Method;

impl Groups {
    pub fn on_request(
        &mut self,
        cx: &mut Context,
        arrival: Arrival,
        request: &Incoming<'_>,
    ) -> Result<(), Refusal> {
        let (directory, from_peer) = (cx.directory.clone(), matches!(request.origin, Origin::Peer(_)));
        let procedure: fn(&mut Focus<'_>, Arrival, &Incoming<'_>) -> Result<(), Rejection> =
            match arrival.method {
                Method::Invite => |focus, arrival, request| focus.join(arrival, request),
                Method::Message => |focus, arrival, request| focus.on_alert_message(arrival, request),
                Method::Subscribe if request.is_event("conference") => {
                    |focus, arrival, request| focus.subscribe(arrival, request)
                }
                Method::Subscribe if request.is_event("presence") => {
                    |focus, arrival, request| focus.watch_affiliation(arrival, request)
                }
                Method::Publish if request.is_event("presence") => {
                    |focus, arrival, request| focus.publish_affiliation(arrival, request)
                }
                Method::Subscribe | Method::Publish => return Err(Refusal::BadEvent),
                _ => return Err(Refusal::MethodNotAllowed),
            };
        let urgency = urgency_of(&directory, request);
        match arrival.method {
            Method::Invite => join::screen(cx, request, from_peer, urgency)?,
            Method::Message if !request.accepts_icsi() => return Err(Refusal::MissingFeatureTag),
            _ => cx.admit_request(urgency)?,
        }
        let session = request
            .addressed_user()
            .and_then(SessionIdentity::parse)
            .filter(|session| session.core.index() < cx.placement.cores);
        let home = match session {
            Some(session) => session.core,
            None if directory.service(request.line).is_none() => return Err(Refusal::NoSuchGroupCall),
            None => cx.placement.of_group(&document(&directory, request)?.id),
        };
        // A participant's leg is always a link, even on this core, so that a fan-out has one kind to deal with.
        if home != cx.placement.here || (from_peer && arrival.method == Method::Invite) {
            let call =
                arrival.leg.filter(|_| from_peer && arrival.method == Method::Invite).map(|leg| CallRecord {
                    user: request
                        .field(|info| &info.calling_user_id)
                        .and_then(|user| Some(directory.user(user)?.id.clone())),
                    with: request.field(|info| &info.request_uri).map(Arc::from),
                    emergency: urgency == Urgency::Emergency,
                    ..CallRecord::new(Role::Controlling, CallKind::Group, leg, cx.clock.now)
                });
            cx.bridge(arrival, request, Target::new(request.line, Hop::Link(home)), urgency, call);
            return Ok(());
        }
        let key = self.addressed_group(&directory, request, session)?;
        if let Some(Err(rejection)) = self.focus(cx, key, |focus| procedure(focus, arrival, request)) {
            rejection.send(cx, arrival.transaction);
        }
        Ok(())
    }

    fn addressed_group(
        &mut self,
        directory: &Directory,
        request: &Incoming<'_>,
        session: Option<SessionIdentity>,
    ) -> Result<GroupKey, Refusal> {
        match session {
            Some(session) => {
                self.tables.sessions.get(&session.secret).copied().ok_or(Refusal::NoSuchGroupCall)
            }
            None => Ok(self.key_of(document(directory, request)?)),
        }
    }
}

/// The first part of 6.3.5.2: the group document. A peer's group has none here.
fn document<'d>(directory: &'d Directory, request: &Incoming<'_>) -> Result<&'d Arc<Group>, Refusal> {
    match request.field(|info| &info.request_uri) {
        None if request.info.as_ref().is_some_and(|info| info.encrypted) => Err(Refusal::CannotDecrypt),
        group => group
            .and_then(|group| directory.group(group))
            .filter(|group| group.peer.is_none())
            .ok_or(Refusal::NoGroupDocument),
    }
}

/// The participating function cannot know the rights that we keep, so its word is not enough.
fn urgency_of(directory: &Directory, request: &Incoming<'_>) -> Urgency {
    let may = |right| {
        request
            .field(|info| &info.calling_user_id)
            .and_then(|user| directory.user(user))
            .is_some_and(|user| user.may(right))
    };
    Urgency::emergency_if(
        (request.emergency() == Some(true) && may(Right::EmergencyGroupCall))
            || (request.alert() == Some(true) && may(Right::EmergencyAlert)),
    )
}
