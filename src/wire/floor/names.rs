//! The numbers of TS 24.380 clause 8, by name.

/// The name in the APP header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    Mcpt,
    Mcpc,
}

impl Name {
    pub(super) const fn octets(self) -> &'static [u8; 4] {
        match self {
            Name::Mcpt => b"MCPT",
            Name::Mcpc => b"MCPC",
        }
    }
}

/// The messages of 8.2.2 and 8.3.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Request,
    Granted,
    Taken,
    Deny,
    Release,
    Idle,
    Revoke,
    QueuePositionRequest,
    QueuePositionInfo,
    Ack,
    Connect,
    Disconnect,
    Acknowledge,
}

impl Kind {
    /// Name, subtype and whether it may ask for an acknowledgement, in the order of the variants.
    const TABLE: [(Kind, Name, u8, bool); 13] = [
        (Kind::Request, Name::Mcpt, 0, false),
        (Kind::Granted, Name::Mcpt, 1, true),
        (Kind::Taken, Name::Mcpt, 2, true),
        (Kind::Deny, Name::Mcpt, 3, true),
        (Kind::Release, Name::Mcpt, 4, true),
        (Kind::Idle, Name::Mcpt, 5, true),
        (Kind::Revoke, Name::Mcpt, 6, false),
        (Kind::QueuePositionRequest, Name::Mcpt, 8, false),
        (Kind::QueuePositionInfo, Name::Mcpt, 9, true),
        (Kind::Ack, Name::Mcpt, 10, false),
        (Kind::Connect, Name::Mcpc, 0, true),
        (Kind::Disconnect, Name::Mcpc, 1, true),
        (Kind::Acknowledge, Name::Mcpc, 2, false),
    ];

    pub(super) fn find(name: &[u8], subtype: u8, ack_required: bool) -> Option<Kind> {
        let row = Kind::TABLE.iter().find(|row| row.1.octets() == name && row.2 == subtype)?;
        (row.3 || !ack_required).then_some(row.0)
    }

    pub const fn name(self) -> Name {
        Kind::TABLE[self as usize].1
    }

    pub const fn subtype(self) -> u8 {
        Kind::TABLE[self as usize].2
    }
}

/// A field ID. The two protocols number their fields apart.
pub trait Field: Copy {
    fn id(self) -> u8;
}

/// 8.2.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloorField {
    Priority = 0,
    Duration = 1,
    RejectCause = 2,
    QueueInfo = 3,
    GrantedParty = 4,
    PermissionToRequest = 5,
    SequenceNumber = 8,
    Source = 10,
    TrackInfo = 11,
    MessageType = 12,
    Indicator = 13,
    Ssrc = 14,
}

impl Field for FloorField {
    fn id(self) -> u8 {
        self as u8
    }
}

/// 8.3.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallField {
    MediaStreams = 0,
    SessionIdentity = 1,
    WarningText = 2,
    GroupIdentity = 3,
    AnswerState = 4,
    InvitingUser = 5,
    ReasonCode = 6,
    ReasonCause = 7,
    PckMessage = 192,
}

impl Field for CallField {
    fn id(self) -> u8 {
        self as u8
    }
}

/// The bits of the Floor Indicator field.
pub struct Indicator;

impl Indicator {
    pub const NORMAL: u16 = 0x8000;
    pub const EMERGENCY: u16 = 0x1000;
    pub const IMMINENT_PERIL: u16 = 0x0800;
    pub const QUEUEING: u16 = 0x0400;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DenyCause {
    AnotherHasPermission = 1,
    OnlyOneParticipant = 3,
    ReceiveOnly = 5,
    QueueFull = 7,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RevokeCause {
    BurstTooLong = 2,
    NoPermission = 3,
    PreEmpted = 4,
}

/// Who sent a Floor Ack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Participant = 0,
    Controlling = 2,
}

/// The first octet of the MCPTT Session Identity field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SessionType {
    #[default]
    None = 0,
    Private = 1,
    Prearranged = 3,
    Chat = 4,
}

/// The Reason Cause field of Disconnect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisconnectCause {
    Busy = 0,
    Inactivity = 4,
}
