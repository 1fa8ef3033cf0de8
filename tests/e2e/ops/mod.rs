//! Running, watching and installing the server.

mod admin;
mod ctl;
mod logs;
mod package;
mod process;
mod reload;
mod restart;

use serde_json::Value;

use crate::harness::*;

const EMERGENCY: &Info = &[("emergency-ind", "true")];

/// Alice and Bob, affiliated to one group.
struct Station {
    alice: Client,
    bob: Client,
    site: Site,
}

impl Station {
    fn new() -> Station {
        let site = Site::new();
        Station { alice: site.client("alice"), bob: site.client("bob"), site }
    }

    /// `settings` come first, so they may be dotted keys.
    fn config(&self, settings: &str) -> String {
        let members = [&self.alice, &self.bob];
        format!("{settings}\n{}{}", members.map(user).concat(), group(FIRE, &members))
    }

    fn start(&self, settings: &str) -> Server {
        self.site.start(&self.config(settings))
    }

    /// Alice joins with an emergency, and Bob is called in.
    fn emergency(&mut self, indicators: &Info) -> Result<[Dialog; 2]> {
        let alice = join(&mut self.alice, indicators)?;
        let bob = self.bob.answer()?;
        self.bob.receive("ACK")?;
        assert_eq!(bob.opening.info("emergency-ind"), Some("true"));
        Ok([alice, bob])
    }
}

fn join(client: &mut Client, indicators: &Info) -> Result<Dialog> {
    let invite = client.join(FIRE, indicators);
    client.call(&invite)
}

fn fire(server: &Server) -> Value {
    server.get("/v1/groups").json()[0].take()
}
