//! Setting up, changing and ending calls (RFC 3261 12 to 15).

use super::{Client, Result, SDP, Sip};

#[derive(Clone, Debug)]
pub struct Dialog {
    /// The message from the far end that set the dialog up: its request or its 200.
    pub opening: Sip,
    local: String,
    remote: String,
    routes: Vec<String>,
    sequence: u32,
}

impl Dialog {
    /// The caller's side of the dialog that a response sets up.
    pub fn of_caller(response: &Sip) -> Dialog {
        Dialog {
            opening: response.clone(),
            local: response.header("From").into(),
            remote: response.header("To").into(),
            routes: response.list("Record-Route").into_iter().rev().collect(),
            sequence: response.sequence(),
        }
    }

    fn of_callee(request: &Sip, response: &Sip) -> Dialog {
        Dialog {
            opening: request.clone(),
            local: response.header("To").into(),
            remote: request.header("From").into(),
            routes: request.list("Record-Route"),
            sequence: 0,
        }
    }
}

impl Client {
    /// Drafts a request inside a dialog.
    pub fn within(&mut self, dialog: &mut Dialog, method: &str) -> Sip {
        dialog.sequence += u32::from(method != "ACK");
        let request = self.start_request(method, dialog.opening.uri("Contact").unwrap_or_default());
        (dialog.routes.iter().fold(request, |request, route| request.with("Route", route)))
            .with("From", &dialog.local)
            .with("To", &dialog.remote)
            .copy(&dialog.opening, &["Call-ID"])
            .with("CSeq", format!("{} {method}", dialog.sequence))
            .with("Contact", self.contact())
    }

    /// Sends an INVITE, which must succeed, and acknowledges its 200.
    pub fn call(&mut self, invite: &Sip) -> Result<Dialog> {
        self.send(invite)?;
        self.connected(invite)
    }

    /// The second half of [`Client::call`], for when someone else must answer in between.
    pub fn connected(&mut self, invite: &Sip) -> Result<Dialog> {
        let ok = self.final_response(invite).and_then(|response| self.insist(response, 200))?;
        self.media.aim_at(&ok);
        let mut dialog = Dialog::of_caller(&ok);
        let ack = self.within(&mut dialog, "ACK");
        // The 200 to a re-INVITE need not repeat the route set.
        let in_dialog = invite.header("To").contains(";tag=");
        self.send(&if in_dialog { ack.without("Route").copy(invite, &["Route"]) } else { ack })?;
        Ok(dialog)
    }

    /// Waits for an INVITE or re-INVITE and accepts it. Its ACK is left for [`Client::receive`].
    pub fn answer(&mut self) -> Result<Dialog> {
        let invite = self.receive("INVITE")?;
        self.answer_to(&invite)
    }

    /// The second half of [`Client::answer`].
    pub fn answer_to(&mut self, invite: &Sip) -> Result<Dialog> {
        self.media.aim_at(invite);
        let ok = self
            .response(invite, "200 OK")
            .with("Contact", self.contact())
            .with("P-Asserted-Identity", format!("<{}>", self.id))
            .bodies(&[(SDP, &self.sdp())]);
        self.send(&ok)?;
        Ok(Dialog::of_callee(invite, &ok))
    }

    pub fn hang_up(&mut self, mut dialog: Dialog) -> Result {
        let bye = self.within(&mut dialog, "BYE");
        self.expect(&bye, 200).map(drop)
    }
}
