//! The emergency states of a private call, as a client keeps them (TS 24.379 annex G, 6.2.8.3).

/// The MCPTT emergency private priority state: whether the call is an emergency call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Mepp {
    #[default]
    NoEmergency = 1,
    InProgress = 2,
    CancelPending = 3,
    ConfirmPending = 4,
}

/// The MCPTT emergency private call state: whether the radio user made it one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Mepc {
    #[default]
    Capable = 1,
    Requested = 2,
    Granted = 3,
}

/// The MCPTT private emergency alert state of the radio user.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Mpea {
    #[default]
    NoAlert = 1,
    ConfirmPending = 2,
    Initiated = 3,
    CancelPending = 4,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct States {
    pub mepp: Mepp,
    pub mepc: Mepc,
    pub mpea: Mpea,
}

/// A request of ours that has no final response yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Upgrade { alerts: bool },
    Cancel { cancels_alert: bool },
}

/// What became of a [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Accepted,
    /// With warning 149: an INFO will say what became of the alert.
    AcceptedButForAlert,
    Refused,
}

impl States {
    pub fn numbers(self) -> [u8; 3] {
        [self.mepp as u8, self.mepc as u8, self.mpea as u8]
    }

    /// 6.2.8.3.2. An alert goes with it, unless the user's last one still stands.
    pub fn request_upgrade(&mut self) -> Change {
        if self.mepp != Mepp::InProgress {
            self.mepp = Mepp::ConfirmPending;
        }
        self.mepc = Mepc::Requested;
        let alerts = self.mpea != Mpea::Initiated;
        if alerts {
            self.mpea = Mpea::ConfirmPending;
        }
        Change::Upgrade { alerts }
    }

    /// 6.2.8.3.6. The user's alert is cancelled with it.
    pub fn request_cancel(&mut self) -> Change {
        self.mepp = Mepp::CancelPending;
        let cancels_alert = self.mpea == Mpea::Initiated;
        if cancels_alert {
            self.mpea = Mpea::CancelPending;
        }
        Change::Cancel { cancels_alert }
    }

    /// 6.2.8.3.4 and 6.2.8.3.5 for an upgrade, 11.1.1.2.1.4 for a cancellation.
    pub fn settle(&mut self, change: Change, verdict: Verdict) {
        match (change, verdict) {
            (Change::Upgrade { alerts }, Verdict::Refused) => {
                if self.mepp == Mepp::ConfirmPending {
                    self.mepp = Mepp::NoEmergency;
                }
                self.mepc = Mepc::Capable;
                if alerts {
                    self.mpea = Mpea::NoAlert;
                }
            }
            (Change::Upgrade { .. }, _) => {
                (self.mepp, self.mepc) = (Mepp::InProgress, Mepc::Granted);
                if self.mpea == Mpea::ConfirmPending && verdict == Verdict::Accepted {
                    self.mpea = Mpea::Initiated;
                }
            }
            (Change::Cancel { cancels_alert }, Verdict::Refused) => {
                self.mepp = Mepp::InProgress;
                if cancels_alert {
                    self.mpea = Mpea::Initiated;
                }
            }
            (Change::Cancel { .. }, _) => {
                (self.mepp, self.mepc) = (Mepp::NoEmergency, Mepc::Capable);
                if self.mpea == Mpea::CancelPending && verdict == Verdict::Accepted {
                    self.mpea = Mpea::NoAlert;
                }
            }
        }
    }

    /// 6.2.8.3.7: the `<alert-ind>` of the INFO that warning 149 promised.
    pub fn settle_alert(&mut self, stands: bool) {
        if matches!(self.mpea, Mpea::ConfirmPending | Mpea::CancelPending) {
            self.mpea = if stands { Mpea::Initiated } else { Mpea::NoAlert };
        }
    }
}
