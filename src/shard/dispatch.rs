//! Takes each request and event to the function that it is for (TS 24.379 6.3.1).

use super::Shard;
use crate::base::Flow;
use crate::controlling::{self, Delivery};
use crate::directory::{Location, Service};
use crate::function::{CallKind, CallRecord, Incoming, Owner, Refusal, Role, Sender, Urgency, Usage};
use crate::iwf;
use crate::media::MediaEvent;
use crate::participating;
use crate::stack::{Arrival, Draft, Envelope, Event, Hop, Received, ServerId};
use crate::wire::sip::{HeaderSlots, Method};
use crate::wire::xml::XmlError;

impl Shard {
    pub(super) fn on_sip(&mut self, flow: Flow, bytes: &[u8]) {
        let mut slots = HeaderSlots::new();
        if let Some((message, arrival)) = &self.cx.stack.receive(flow, bytes, &mut slots) {
            self.on_message(&mut Incoming::new(message, &self.cx.directory), *arrival);
        }
    }

    pub(super) fn on_signal(&mut self, envelope: Envelope, message: &Received<'_>) {
        let arrival = self.cx.stack.deliver(envelope, message);
        self.on_message(&mut Incoming::new(message, &self.cx.directory), arrival);
    }

    /// One member's request of a fan-out. It takes the same way as if it had come over SIP.
    pub(super) fn on_fanout_request(&mut self, Delivery { envelope, message, info, user }: Delivery<'_>) {
        let (arrival, directory) = (self.cx.stack.deliver(envelope, message), self.cx.directory.clone());
        let elsewhere = self
            .cx
            .terminating_function(&directory, user)
            .filter(|target| !matches!(target.hop, Hop::Link(_)));
        let mut invite = Incoming { message, info: Some(info), sender: Sender::Trusted };
        let (Some(arrival), Some(target)) = (arrival, elsewhere) else {
            return self.on_message(&mut invite, arrival);
        };
        let call = arrival.leg.map(|leg| CallRecord {
            user: Some(user.id.clone()),
            with: invite.field(|info| &info.calling_group_id).map(Into::into),
            emergency: invite.emergency() == Some(true),
            ..CallRecord::new(Role::Controlling, CallKind::Group, leg, self.cx.clock.now)
        });
        self.cx.bridge(arrival, &invite, target, Urgency::Emergency, call);
    }

    fn on_message(&mut self, incoming: &mut Incoming<'_>, arrival: Option<Arrival>) {
        if let Some(arrival) = arrival {
            if let Err(refusal) = self.on_arrival(arrival, incoming) {
                self.cx.refuse(arrival.transaction, refusal);
            }
            return;
        }
        while let Some((owner, event)) = self.cx.stack.next_event() {
            if event.has_message() {
                return self.on_event(owner, event, incoming);
            }
            self.on_bare_event(owner, event);
            self.collect_posts();
        }
    }

    fn on_arrival(&mut self, arrival: Arrival, incoming: &mut Incoming<'_>) -> Result<(), Refusal> {
        if let Some(user) = iwf::calling_radio_user(&self.cx.directory, arrival.method, incoming) {
            return self.iwf.originate(&mut self.cx, arrival, incoming, user);
        }
        if !self.participating.identify(&mut self.cx, arrival, incoming) {
            return Ok(());
        }
        if arrival.method == Method::Options {
            let status = if self.cx.admission.draining { Refusal::Draining.status() } else { 200 };
            self.cx.stack.respond(arrival.transaction, status, Draft::capabilities());
            return Ok(());
        }
        if let Err(error) = incoming.read_info() {
            self.refuse_body(arrival.transaction, error);
            return Ok(());
        }
        if arrival.method == Method::Register && self.cx.directory.settings.server.roles.participating {
            return self.participating.on_register(&mut self.cx, arrival, incoming);
        }
        let (service, cx) = (self.service(incoming).ok_or(Refusal::UnknownService)?, &mut self.cx);
        match service {
            Service::Originating => self.participating.on_originating(cx, arrival, incoming),
            Service::Preestablished => self.participating.on_preestablished(cx, arrival, incoming),
            // A client is no server, however well it has proved who it is.
            _ if !matches!(incoming.sender, Sender::Trusted) => Err(Refusal::Untrusted),
            Service::Terminating => {
                let roles = cx.directory.settings.server.roles;
                match cx.addressee(incoming).map(|user| &user.location) {
                    Some(Location::Gateway { .. }) if roles.iwf => {
                        self.iwf.on_terminating(cx, arrival, incoming)
                    }
                    _ if roles.participating => self.participating.on_terminating(cx, arrival, incoming),
                    _ => Err(Refusal::UnknownCallee),
                }
            }
            Service::Controlling => self.controlling.on_request(cx, arrival, incoming),
        }
    }

    /// A public service identity, a session identity, or the MCPTT ID of one of our users.
    fn service(&self, request: &Incoming<'_>) -> Option<Service> {
        let directory = &self.cx.directory;
        let roles = directory.settings.server.roles;
        directory.service(request.line).or_else(|| match request.addressed_user() {
            _ if directory.user(request.line).is_some() => {
                (roles.participating || roles.iwf).then_some(Service::Terminating)
            }
            Some(user) if roles.participating && participating::is_session_identity(user) => {
                Some(Service::Originating)
            }
            Some(user) if roles.participating && participating::is_preestablished_uri(user) => {
                Some(Service::Preestablished)
            }
            Some(user) if roles.controlling && controlling::is_session_identity(user) => {
                Some(Service::Controlling)
            }
            _ => None,
        })
    }

    fn refuse_body(&mut self, request: ServerId, error: XmlError) {
        let mut draft = self.cx.refusal(Refusal::MalformedBody);
        draft.line(error.cause());
        self.cx.stack.respond(request, Refusal::MalformedBody.status(), draft);
    }

    /// An event that no message goes with.
    pub(super) fn on_bare_event(&mut self, owner: Owner, event: Event) {
        self.on_event(owner, event, &mut Incoming::new(&Received::nothing(), &self.cx.directory));
    }

    fn on_event(&mut self, owner: Owner, event: Event, incoming: &mut Incoming<'_>) {
        // A response or a BYE takes effect whatever its body is.
        if let (Err(error), Event::Request(request)) = (incoming.read_info(), event)
            && request.method != Method::Bye
        {
            return self.refuse_body(request.transaction, error);
        }
        let cx = &mut self.cx;
        match owner.usage {
            Usage::Bridge => cx.on_bridge_event(owner, event, incoming),
            Usage::Interworking => self.iwf.on_event(cx, owner, event, incoming),
            Usage::Admission
            | Usage::Relay
            | Usage::Conduit
            | Usage::Preestablished
            | Usage::SessionSearch
            | Usage::UserEvents
            | Usage::Affiliating => self.participating.on_event(cx, owner, event, incoming),
            Usage::Participant
            | Usage::Mailbox
            | Usage::Conference
            | Usage::GroupEvents
            | Usage::PrivateCall
            | Usage::CallBack => self.controlling.on_event(cx, owner, event, incoming),
            Usage::Nobody => {}
        }
    }

    pub(super) fn on_media_event(&mut self, event: MediaEvent) {
        match event {
            MediaEvent::Inactive { session, tag } => self.controlling.on_inactive(&mut self.cx, session, tag),
            _ => self.participating.on_media_event(&mut self.cx, event),
        }
    }
}
