//! The elements of annex F.1 that we know: their names, forms and order.

pub(super) const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";
pub(super) const ROOT: &str = "mcpttinfo";
pub(super) const PARAMS: &str = "mcptt-Params";
pub(super) const ANY_EXT: &str = "anyExt";

pub(super) const URI: &str = "mcpttURI";
pub(super) const STRING: &str = "mcpttString";
pub(super) const BOOLEAN: &str = "mcpttBoolean";

/// One table gives each element its variant, its name and the child that wraps its value.
macro_rules! fields {
    ($($variant:ident $name:literal $wrapper:expr,)*) => {
        /// The children of `<mcptt-Params>` in schema order, then those of its `<anyExt>`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(super) enum Field {
            $($variant,)*
        }

        impl Field {
            pub(super) const ALL: &[Field] = &[$(Field::$variant,)*];

            pub(super) fn named(name: &str) -> Option<Field> {
                match name {
                    $($name => Some(Field::$variant),)*
                    _ => None,
                }
            }

            pub(super) fn name(self) -> &'static str {
                match self {
                    $(Field::$variant => $name,)*
                }
            }

            pub(super) fn wrapper(self) -> Option<&'static str> {
                match self {
                    $(Field::$variant => $wrapper,)*
                }
            }
        }
    };
}

fields! {
    AccessToken       "mcptt-access-token"     Some(STRING),
    SessionType       "session-type"           None,
    RequestUri        "mcptt-request-uri"      Some(URI),
    CallingUserId     "mcptt-calling-user-id"  Some(URI),
    CalledPartyId     "mcptt-called-party-id"  Some(URI),
    CallingGroupId    "mcptt-calling-group-id" Some(URI),
    Required          "required"               Some(BOOLEAN),
    Emergency         "emergency-ind"          Some(BOOLEAN),
    Alert             "alert-ind"              Some(BOOLEAN),
    ImminentPeril     "imminentperil-ind"      Some(BOOLEAN),
    Broadcast         "broadcast-ind"          None,
    McOrg             "mc-org"                 None,
    FloorState        "floor-state"            None,
    AssociatedGroupId "associated-group-id"    None,
    OriginatedBy      "originated-by"          Some(URI),
    GroupKeys         "MKFC-GKTPs"             None,
    ClientId          "mcptt-client-id"        Some(STRING),
    AlertReceived     "alert-ind-rcvd"         Some(BOOLEAN),
    RequestType       "request-type"           None,
    ResponseType      "response-type"          None,
    Urgency           "urgency-ind"            None,
    TimeOfRequest     "time-of-request"        None,
    ReleaseReason     "release-reason"         None,
    EmergencyReceived "emergency-ind-rcvd"     Some(BOOLEAN),
    MultipleDevices   "multiple-devices-ind"   Some(BOOLEAN),
}

impl Field {
    /// How many fields come before those of `<anyExt>`.
    pub(super) const DIRECT: usize = Field::RequestType as usize;

    pub(super) fn is_extension(self) -> bool {
        self as usize >= Self::DIRECT
    }

    /// Whether a value that came in `wrapper` may be relayed in that form.
    pub(super) fn allows(self, wrapper: Option<&str>) -> bool {
        // Release 19 wraps what earlier releases leave plain.
        wrapper == self.wrapper() || (self == Field::AssociatedGroupId && wrapper == Some(URI))
    }
}

/// A set of fields, which iterates in schema order.
#[derive(Clone, Copy, Default)]
pub(super) struct Fields(u32);

const _: () = assert!(Field::ALL.len() <= u32::BITS as usize);

impl Fields {
    pub(super) fn only(field: Field) -> Fields {
        Fields(1 << field as u32)
    }

    /// Adds `field`, and says whether it is new.
    pub(super) fn insert(&mut self, field: Field) -> bool {
        let new = !self.contains(field);
        self.0 |= 1 << field as u32;
        new
    }

    pub(super) fn contains(self, field: Field) -> bool {
        self.0 & (1 << field as u32) != 0
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The children of `<mcptt-Params>`, and those of `<anyExt>`.
    pub(super) fn split(self) -> (Fields, Fields) {
        let direct = (1 << Field::DIRECT) - 1;
        (Fields(self.0 & direct), Fields(self.0 & !direct))
    }
}

impl Iterator for Fields {
    type Item = Field;

    fn next(&mut self) -> Option<Field> {
        let field = *Field::ALL.get(self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(field)
    }
}
