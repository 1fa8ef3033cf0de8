//! Every way in which a procedure says no: status, warning (TS 24.379 4.4) and metric label.

use super::{Bodies, Context};
use crate::media::MediaError;
use crate::stack::{Draft, ServerId};
use crate::wire::sip::HeaderName;
use crate::wire::xml::McpttInfo;

macro_rules! refusals {
    ($($name:ident = $status:literal, $label:literal, $text:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Refusal {
            $($name,)*
        }

        impl Refusal {
            pub const ALL: &[Refusal] = &[$(Refusal::$name,)*];

            const fn row(self) -> (u16, &'static str, &'static str) {
                match self {
                    $(Refusal::$name => ($status, $label, $text),)*
                }
            }
        }
    };
}

// A text that starts with a number is a warning of the standard. Any other says why for the benefit
// of whoever reads a trace.
refusals! {
    Congested = 500, "congested", "";
    CallLimit = 500, "call_limit", "";
    NoMediaPort = 500, "no_media_port", "";
    Draining = 503, "draining", "";
    Untrusted = 403, "untrusted", "source is neither trusted nor authenticated";
    UnknownService = 404, "unknown_service", "";
    MethodNotAllowed = 405, "method_not_allowed", "";
    BadEvent = 489, "bad_event", "";
    MalformedBody = 400, "malformed_body", "";
    NotAcceptable = 488, "media_not_acceptable", "";
    MissingFeatureTag = 403, "feature_tags", "";
    UnknownCallee = 404, "unknown_callee", "";
    UnknownCaller = 403, "unknown_caller", "100 function not allowed due to user authorisation";
    NoBinding = 404, "no_binding", "";
    UnsupportedSessionType = 403, "session_type", "100 function not allowed due to local policy";
    WrongPriority = 403, "resource_priority", "";
    EmergencyNotAuthorised = 403, "emergency_not_authorised", "";
    PerilNotAuthorised = 403, "peril_not_authorised", "";
    AlertNotAuthorised = 403, "alert_not_authorised", "";
    CancelNotAuthorised = 403, "cancel_not_authorised", "";
    TooManySubscriptions = 500, "subscription_limit", "";
    TooManyRequests = 503, "source_rate", "";
    NoSuchSession = 481, "unknown_preestablished_session", "";
    MayNotPreestablish = 403, "may_not_preestablish", "100 function not allowed due to user authorisation";
    TooManySessions = 403, "preestablished_session_limit", "100 function not allowed due to local policy";
    SessionInUse = 486, "preestablished_session_in_use", "";
    LeaverUnknown = 403, "unknown_user_leaving", "141 user unknown to the participating function";
    NotOwnUser = 403, "not_own_user", "";
    AuthenticationFailed = 401, "authentication_failed", "";
    TooManyGuesses = 403, "password_guessing", "too many wrong passwords; try again later";
    WrongDigestUri = 400, "digest_uri", "the digest URI is not the Request-URI";
    MalformedContact = 400, "malformed_contact", "a Contact is no SIP URI, or is * without Expires 0";
    OutOfOrder = 500, "out_of_order", "a later REGISTER has been processed";
    UnknownEntityTag = 412, "unknown_entity_tag", "";
    IntervalTooBrief = 423, "interval_too_brief", "";
    ServiceAuthorisationFailed = 403, "service_authorisation", "101 service authorisation failed";
    TooManyAffiliations = 486, "affiliation_limit", "102 too many simultaneous affiliations";
    TooManyGroupCalls = 486, "group_call_limit", "103 maximum simultaneous MCPTT group calls reached";
    IsfocusNotAssigned = 403, "isfocus_not_assigned", "104 isfocus not assigned";
    MayNotJoinChat = 403, "may_not_join", "106 user not authorised to join chat group";
    MayNotMakePrivateCalls = 403, "may_not_make_private_calls", "107 user not authorised to make private calls";
    MayNotMakeChatCalls = 403, "may_not_make_chat_calls", "108 user not authorised to make chat group calls";
    NoGroupDocument = 404, "unknown_group", "113 group document does not exist";
    GroupDisabled = 403, "group_disabled", "115 group is disabled";
    NotAMember = 403, "not_a_member", "116 user is not part of the MCPTT group";
    GroupIsPrearranged = 404, "group_is_prearranged", "117 the group identity indicated in the request is a prearranged group";
    GroupIsChat = 404, "group_is_chat", "118 the group identity indicated in the request is a chat group";
    NotAffiliated = 403, "not_affiliated", "120 user is not affiliated to this group";
    TooManyParticipants = 486, "participant_limit", "122 too many participants";
    MayNotCallAutomatic = 403, "may_not_call_automatic", "125 user not authorised to make private call with automatic commencement";
    MayNotCallManual = 403, "may_not_call_manual", "126 user not authorised to make private call with manual commencement";
    MayNotBeCalled = 403, "may_not_be_called", "127 user not authorised to be called in private call";
    NoSuchGroupCall = 404, "unknown_session", "137 the indicated group call does not exist";
    MayNotSubscribe = 403, "may_not_subscribe", "138 subscription of conference events not allowed";
    CannotDecrypt = 403, "encrypted_xml", "140 unable to decrypt XML content";
    UserUnknown = 404, "unknown_user", "141 user unknown to the participating function";
    NoControllingFunction = 404, "no_controlling_function", "142 unable to determine the controlling function";
    MayNotForceAutoAnswer = 403, "may_not_force_auto_answer", "143 not authorised to force auto answer";
    MayNotCallUser = 403, "may_not_call_user", "144 user not authorised to call this particular user";
    NoCalledParty = 403, "no_called_party", "145 unable to determine called party";
    InvalidIndicators = 403, "invalid_indicators", "150 invalid combinations of data received in MIME body";
    MayNotRequestCallBack = 403, "may_not_request_call_back", "151 user not authorised to make a private call call-back request";
    MayNotCancelCallBack = 403, "may_not_cancel_call_back", "152 user not authorised to make a private call call-back cancel request";
    MayNotBeCalledByUser = 403, "may_not_be_called_by_user", "159 user not authorised to be called by this originating user";
    TooManyAuthorisations = 486, "authorisation_limit", "164 maximum number of service authorizations reached";
    CallOnPreconfigured = 403, "call_on_preconfigured", "167 call is not allowed on the preconfigured group";
    AlertOnPreconfigured = 403, "alert_on_preconfigured", "168 alert is not allowed on the preconfigured group";
}

impl Refusal {
    pub const fn status(self) -> u16 {
        self.row().0
    }

    /// The value of the `cause` label.
    pub const fn label(self) -> &'static str {
        self.row().1
    }

    pub const fn warning(self) -> &'static str {
        self.row().2
    }
}

impl From<MediaError> for Refusal {
    fn from(error: MediaError) -> Refusal {
        match error {
            MediaError::NoPort => Refusal::NoMediaPort,
            _ => Refusal::NotAcceptable,
        }
    }
}

impl Context {
    pub fn refuse(&mut self, request: ServerId, refusal: Refusal) {
        let draft = self.refusal(refusal);
        self.stack.respond(request, refusal.status(), draft);
    }

    /// A refusal whose body tells the client the state that it failed to change.
    pub fn refuse_with(&mut self, request: ServerId, refusal: Refusal, info: &McpttInfo<'_>) {
        let mut draft = self.refusal(refusal);
        draft.info(info);
        self.stack.respond(request, refusal.status(), draft);
    }

    /// Counts a refusal and drafts its response.
    pub fn refusal(&mut self, refusal: Refusal) -> Draft {
        self.counters.refusals[refusal as usize].increment();
        let mut draft =
            if refusal == Refusal::MethodNotAllowed { Draft::capabilities() } else { Draft::new() };
        if !refusal.warning().is_empty() {
            self.warn(&mut draft, refusal.warning());
        }
        if refusal.status() >= 500 {
            // Spread out, so that those turned away together do not come back together.
            draft.number(HeaderName::RetryAfter, 1 + self.random.below(5));
        }
        draft
    }

    /// TS 24.379 4.4.
    pub fn warn(&self, draft: &mut Draft, text: &'static str) {
        draft.joined(
            HeaderName::Warning,
            &["399 ", &self.directory.settings.server.domain, " \"", text, "\""],
        );
    }
}
