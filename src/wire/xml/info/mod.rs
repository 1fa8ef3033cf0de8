//! `application/vnd.3gpp.mcptt-info+xml` (TS 24.379 annex F.1).

mod field;
mod layout;
mod read;
mod write;

use std::borrow::Cow;
use std::fmt;

use field::Field;
pub use layout::InfoSource;
pub use write::InfoTemplate;

/// The parameters of an mcptt-info body. Text is trimmed, and an empty element is absent.
///
/// Change the fields of a parsed body and [`write`](Self::write) it to relay it; start from
/// `default()` for a new one. Two bodies are equal when their fields are.
#[derive(Clone, Default)]
pub struct McpttInfo<'a> {
    pub access_token: Option<Cow<'a, str>>,
    pub session_type: Option<Cow<'a, str>>,
    pub request_uri: Option<Cow<'a, str>>,
    pub calling_user_id: Option<Cow<'a, str>>,
    pub called_party_id: Option<Cow<'a, str>>,
    pub calling_group_id: Option<Cow<'a, str>>,
    pub emergency: Option<bool>,
    pub alert: Option<bool>,
    pub imminent_peril: Option<bool>,
    pub broadcast: Option<bool>,
    pub mc_org: Option<Cow<'a, str>>,
    pub associated_group_id: Option<Cow<'a, str>>,
    pub originated_by: Option<Cow<'a, str>>,
    pub client_id: Option<Cow<'a, str>>,
    /// `<alert-ind-rcvd>`.
    pub alert_received: Option<bool>,
    pub request_type: Option<Cow<'a, str>>,
    pub response_type: Option<Cow<'a, str>>,
    pub urgency: Option<Cow<'a, str>>,
    pub time_of_request: Option<Cow<'a, str>>,
    pub release_reason: Option<Cow<'a, str>>,
    /// `<emergency-ind-rcvd>`.
    pub emergency_received: Option<bool>,
    pub multiple_devices: Option<bool>,
    /// Some field above came with `type="Encrypted"` and reads as absent. Clearing this removes
    /// those elements.
    pub encrypted: bool,
    /// `<MKFC-GKTPs>` is present. Clearing this removes it.
    pub group_keys: bool,
    /// Opaque; public so that `..McpttInfo::default()` works.
    pub source: InfoSource<'a>,
}

/// One table ties each element to its member of [`McpttInfo`].
macro_rules! members {
    (text { $($text_field:ident: $text:ident,)* } boolean { $($flag_field:ident: $flag:ident,)* }) => {
        impl<'a> McpttInfo<'a> {
            /// Copies what is borrowed, the received document included.
            pub fn into_owned(self) -> McpttInfo<'static> {
                let owned = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
                McpttInfo {
                    $($text: self.$text.map(owned),)*
                    $($flag: self.$flag,)*
                    encrypted: self.encrypted,
                    group_keys: self.group_keys,
                    source: InfoSource { text: owned(self.source.text), layout: self.source.layout },
                }
            }

            /// The value as we write it.
            fn value(&self, field: Field) -> Option<&str> {
                match field {
                    $(Field::$text_field => self.$text.as_deref(),)*
                    $(Field::$flag_field => self.$flag.map(|flag| if flag { "true" } else { "false" }),)*
                    Field::Required | Field::FloorState | Field::GroupKeys => None,
                }
            }

            /// Where the value is kept. `None` for an element that we only relay.
            fn member(&mut self, field: Field) -> Option<Member<'_, 'a>> {
                match field {
                    $(Field::$text_field => Some(Member::Text(&mut self.$text)),)*
                    $(Field::$flag_field => Some(Member::Boolean(&mut self.$flag)),)*
                    Field::Required | Field::FloorState | Field::GroupKeys => None,
                }
            }
        }
    };
}

enum Member<'m, 'a> {
    Text(&'m mut Option<Cow<'a, str>>),
    Boolean(&'m mut Option<bool>),
}

members! {
    text {
        AccessToken: access_token,
        SessionType: session_type,
        RequestUri: request_uri,
        CallingUserId: calling_user_id,
        CalledPartyId: called_party_id,
        CallingGroupId: calling_group_id,
        McOrg: mc_org,
        AssociatedGroupId: associated_group_id,
        OriginatedBy: originated_by,
        ClientId: client_id,
        RequestType: request_type,
        ResponseType: response_type,
        Urgency: urgency,
        TimeOfRequest: time_of_request,
        ReleaseReason: release_reason,
    }
    boolean {
        Emergency: emergency,
        Alert: alert,
        ImminentPeril: imminent_peril,
        Broadcast: broadcast,
        AlertReceived: alert_received,
        EmergencyReceived: emergency_received,
        MultipleDevices: multiple_devices,
    }
}

impl PartialEq for McpttInfo<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.encrypted, self.group_keys) == (other.encrypted, other.group_keys)
            && Field::ALL.iter().all(|&field| self.value(field) == other.value(field))
    }
}

impl Eq for McpttInfo<'_> {}

/// Leaves out the access token and the received document, so that no secret reaches a log.
impl fmt::Debug for McpttInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("McpttInfo");
        for &field in Field::ALL {
            if let Some(value) = self.value(field) {
                shown.field(field.name(), if field == Field::AccessToken { &"(hidden)" } else { &value });
            }
        }
        shown.field("encrypted", &self.encrypted).field("group_keys", &self.group_keys).finish()
    }
}
