//! The floor participant that acts for a radio user (TS 24.380 6.2.4). Voice is its button.

use std::time::Duration;

use super::{Bridge, BridgeSide, BridgeTimer};
use crate::media::context::{Context, Timer};
use crate::wire::floor::{FloorField, Kind, Name, Packet, PacketWriter, Source};
use crate::wire::rtp::Rtp;

/// T100 and T101: between sends of Floor Release and of Floor Request.
const RESEND_TIME: Duration = Duration::from_millis(500);
/// C100 and C101.
const MAX_SENDS: u8 = 3;
/// After a refusal we wait this long before asking again, so that others get their turn.
const HOLD_OFF_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Permission {
    None,
    PendingRequest {
        sends: u8,
    },
    Has,
    PendingRelease {
        sends: u8,
        revoked: bool,
    },
    /// No permission, and no asking for it. After a denial, Floor Idle ends this early.
    HoldOff {
        revoked: bool,
    },
}

impl Bridge {
    /// The radio user is talking.
    pub(super) fn want_floor(&mut self, cx: &mut Context) {
        if self.permission == Permission::None {
            self.enter(cx, Permission::PendingRequest { sends: 1 });
        }
    }

    /// Entering a pending state sends its message.
    fn enter(&mut self, cx: &mut Context, permission: Permission) {
        self.permission = permission;
        let (message, wait) = match permission {
            Permission::None | Permission::Has => (None, None),
            Permission::PendingRequest { .. } => (Some(Kind::Request), Some(RESEND_TIME)),
            Permission::PendingRelease { .. } => (Some(Kind::Release), Some(RESEND_TIME)),
            Permission::HoldOff { .. } => (None, Some(HOLD_OFF_TIME)),
        };
        if message != Some(Kind::Request) {
            self.held.clear();
        }
        match wait {
            Some(wait) => cx.start(&mut self.floor_timer, wait, Timer::Bridge(self.id, BridgeTimer::Floor)),
            None => cx.wheel.stop(&mut self.floor_timer),
        }
        if let Some(kind) = message {
            let priority = self.terms(cx, BridgeSide::Mcptt).and_then(|terms| terms.floor?.priority);
            self.send(cx, kind, |packet| {
                if let Some(priority) = priority.filter(|_| kind == Kind::Request) {
                    packet.field(FloorField::Priority, &[priority, 0]);
                }
            });
        }
    }

    fn send(&self, cx: &mut Context, kind: Kind, fields: impl FnOnce(&mut PacketWriter<'_>)) {
        let ssrc =
            self.terms(cx, BridgeSide::Mcptt).and_then(|terms| terms.theirs.floor_ssrc).unwrap_or(self.ssrc);
        let leg = self.legs[BridgeSide::Mcptt as usize];
        cx.transport.send_floor(leg, |out| fields(&mut PacketWriter::new(out, kind, ssrc)));
    }

    pub(in crate::media) fn receive_floor(&mut self, cx: &mut Context, packet: Packet<'_>) {
        if packet.ack_required && packet.kind.name() == Name::Mcpt {
            self.send(cx, Kind::Ack, |ack| {
                ack.number(FloorField::Source, Source::Participant as u16);
                ack.field(FloorField::MessageType, &[packet.kind.subtype(), 0]);
            });
        }
        let next = match (packet.kind, self.permission) {
            (Kind::Granted, Permission::Has | Permission::PendingRelease { .. }) => return,
            // A grant may come long after we gave up, when the talker that we pre-empted is slow.
            (Kind::Granted, _) => return self.granted(cx),
            (Kind::Deny, Permission::PendingRequest { .. }) => Permission::HoldOff { revoked: false },
            (Kind::Revoke, Permission::PendingRelease { .. }) => return,
            (Kind::Revoke, _) => Permission::PendingRelease { sends: 1, revoked: true },
            (Kind::Idle | Kind::Taken, Permission::PendingRelease { revoked, .. }) => {
                Permission::after_release(revoked)
            }
            (Kind::Idle | Kind::Taken, Permission::Has)
            | (Kind::Idle, Permission::HoldOff { revoked: false }) => Permission::None,
            _ => return,
        };
        self.enter(cx, next);
    }

    fn granted(&mut self, cx: &mut Context) {
        for held in std::mem::take(&mut self.held) {
            if let Some(rtp) = Rtp::parse(&held) {
                self.carry(cx, BridgeSide::Radio, rtp);
            }
        }
        self.enter(cx, Permission::Has);
        // The radio user may have finished already.
        self.restart_hang_timer(cx);
    }

    pub(in crate::media) fn expire(&mut self, cx: &mut Context, timer: BridgeTimer) {
        let next = match (timer, self.permission) {
            (BridgeTimer::Hang, Permission::Has) => Permission::PendingRelease { sends: 1, revoked: false },
            (BridgeTimer::Hang, _) => return,
            (_, Permission::PendingRequest { sends: MAX_SENDS }) => Permission::HoldOff { revoked: false },
            (_, Permission::PendingRequest { sends }) => Permission::PendingRequest { sends: sends + 1 },
            (_, Permission::PendingRelease { sends: MAX_SENDS, revoked }) => {
                Permission::after_release(revoked)
            }
            (_, Permission::PendingRelease { sends, revoked }) => {
                Permission::PendingRelease { sends: sends + 1, revoked }
            }
            _ => Permission::None,
        };
        self.enter(cx, next);
    }
}

impl Permission {
    fn after_release(revoked: bool) -> Permission {
        if revoked { Permission::HoldOff { revoked } } else { Permission::None }
    }
}
