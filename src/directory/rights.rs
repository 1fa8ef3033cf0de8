//! What a user is authorised to do: the `<actions>` of a user profile (TS 24.484 8.3.2).

use std::fmt;

/// Each names the profile element that grants it, and the warning or subclause of TS 24.379 that
/// tests it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    /// `<allow-private-call>`, 107.
    MakePrivateCall,
    /// `<allow-automatic-commencement>`, 125.
    AutomaticCommencement,
    /// `<allow-manual-commencement>`, 126.
    ManualCommencement,
    /// `<allow-private-call-participation>`, 127.
    ReceivePrivateCall,
    /// `<allow-force-auto-answer>`, 143.
    ForceAutoAnswer,
    /// `<allow-private-call-to-any-user>`, 144. See [`User::may_call`](super::User::may_call).
    PrivateCallToAnyUser,
    /// `<allow-to-receive-private-call-from-any-user>`, 159. See
    /// [`User::may_be_called_by`](super::User::may_be_called_by).
    PrivateCallFromAnyUser,
    /// `<allow-request-private-call-call-back>`, 151.
    RequestCallBack,
    /// `<allow-cancel-private-call-call-back>`, 152.
    CancelCallBack,
    /// `<allow-activate-emergency-alert>`, 6.3.3.1.13.1.
    EmergencyAlert,
    /// `<allow-emergency-group-call>`, 6.3.3.1.13.2.
    EmergencyGroupCall,
    /// `<allow-emergency-private-call>`, 6.3.3.1.13.2.
    EmergencyPrivateCall,
    /// `<allow-cancel-emergency-alert>`, 6.3.3.1.13.3.
    CancelAlert,
    /// `<allow-cancel-group-emergency>`, 6.3.3.1.13.4.
    CancelGroupEmergency,
    /// `<allow-cancel-private-emergency-call>`, 6.3.3.1.13.4.
    CancelPrivateEmergency,
    /// `<allow-imminent-peril-call>`, 6.3.3.1.13.5.
    ImminentPeril,
    /// `<allow-cancel-imminent-peril>`, 6.3.3.1.13.6.
    CancelImminentPeril,
    /// Local policy, 108.
    ChatGroupCall,
    /// Local policy, 8.2.2.
    PreestablishedSession,
}

/// The names that the `rights` key takes. The first eight are the everyday bundles.
pub(super) const NAMES: &[(&str, Rights)] = {
    use Right::*;
    &[
        ("private-call", Rights::of(&[MakePrivateCall, AutomaticCommencement, ManualCommencement])),
        ("call-back", Rights::of(&[RequestCallBack, CancelCallBack])),
        ("emergency-call", Rights::of(&[EmergencyGroupCall, EmergencyPrivateCall])),
        ("emergency-alert", Rights::of(&[EmergencyAlert])),
        ("imminent-peril", Rights::of(&[ImminentPeril])),
        ("cancel-emergency", Rights::of(&[CancelGroupEmergency, CancelPrivateEmergency])),
        ("cancel-alert", Rights::of(&[CancelAlert])),
        ("cancel-imminent-peril", Rights::of(&[CancelImminentPeril])),
        ("private-call-automatic", Rights::of(&[MakePrivateCall, AutomaticCommencement])),
        ("private-call-manual", Rights::of(&[MakePrivateCall, ManualCommencement])),
        ("force-auto-answer", Rights::of(&[ForceAutoAnswer])),
        ("private-call-to-any-user", Rights::of(&[PrivateCallToAnyUser])),
        ("private-call-from-any-user", Rights::of(&[PrivateCallFromAnyUser])),
        ("request-call-back", Rights::of(&[RequestCallBack])),
        ("cancel-call-back", Rights::of(&[CancelCallBack])),
        ("emergency-group-call", Rights::of(&[EmergencyGroupCall])),
        ("emergency-private-call", Rights::of(&[EmergencyPrivateCall])),
        ("cancel-group-emergency", Rights::of(&[CancelGroupEmergency])),
        ("cancel-private-emergency", Rights::of(&[CancelPrivateEmergency])),
    ]
};

/// A set of [`Right`]s.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Rights(u32);

impl Rights {
    pub const fn of(mut rights: &[Right]) -> Rights {
        let mut bits = 0;
        while let [first, rest @ ..] = rights {
            bits |= 1 << *first as u32;
            rights = rest;
        }
        Rights(bits)
    }

    pub const fn may(self, right: Right) -> bool {
        self.0 & (1 << right as u32) != 0
    }

    pub const fn union(self, other: Rights) -> Rights {
        Rights(self.0 | other.0)
    }

    pub fn set(&mut self, right: Right, granted: bool) {
        self.0 = self.0 & !(1 << right as u32) | u32::from(granted) << right as u32;
    }

    /// The set as the `rights` key would spell it.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let mut named = Rights::default();
        let mut adds_something = move |rights: Rights| {
            let before = named;
            named = named.union(rights);
            named != before
        };
        let held = NAMES.iter().filter(move |(_, rights)| self.union(*rights) == self);
        held.filter(move |(_, rights)| adds_something(*rights)).map(|(name, _)| *name)
    }
}

impl fmt::Debug for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}
