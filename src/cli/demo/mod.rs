//! `mcpttd demo`: a server and scripted clients on loopback, and their exchange drawn as a ladder.

pub mod client;
mod ladder;
mod scenes;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::{Outcome, print};
use crate::Server;
use crate::runtime::allowed_cpus;
use client::{Client, Fault, Flow, Trace};
use ladder::Ladder;
use scenes::{FIRE, SCENES};

pub(super) fn demo() -> Outcome {
    let cast = Cast::gather()?;
    // Two workers show all that more would.
    let cpus = Vec::from_iter(allowed_cpus()?.into_iter().take(2));
    let listen = "server.listen = 'udp:127.0.0.1:0'";
    let server = Server::from_toml(&format!("{listen}\nworkers.cpus = {cpus:?}\n{}", cast.configuration()))?;
    let &(_, address) = server.listeners().first().ok_or("the server has no listener")?;
    let workers = if cpus.len() == 1 { "one worker" } else { "two workers" };
    print(format!("mcpttd listens on udp:{address}, with {workers}.\n{}\n", ladder::LEGEND))?;
    let steps = cast.play(address, print)?;
    server.stop()?;
    print(format!("\nAll {steps} steps went right.\n"))
}

/// The parties around the server.
pub struct Cast {
    /// The controlling function of another MCPTT system.
    east: Client,
    alice: Client,
    bob: Client,
    carol: Client,
    trace: Trace,
}

impl Cast {
    pub fn gather() -> Result<Cast, Fault> {
        let (trace, unknown) = (Trace::default(), Flow::Udp((Ipv4Addr::LOCALHOST, 0).into()));
        let party = |id| {
            let mut client = Client::bind(id, Ipv4Addr::LOCALHOST.into(), unknown)?;
            (client.trace, client.patience) = (trace.clone(), Duration::from_secs(15));
            Ok::<_, Fault>(client)
        };
        Ok(Cast {
            east: party("sip:east@east.example")?,
            alice: party("sip:alice@mcptt.example")?,
            bob: party("sip:bob@mcptt.example")?,
            carol: party("sip:carol@mcptt.example")?,
            trace,
        })
    }

    /// The server's configuration, except for where it listens. Its timers suit a slow machine.
    pub fn configuration(&self) -> String {
        let Cast { alice, bob, carol, .. } = self;
        let user = |user: &Client| format!("[[users]]\nid = '{}'\nroute = '{}'\n", user.id, user.route());
        let members = [&alice.id, &bob.id, &carol.id];
        format!(
            "server.domain = 'mcptt.example'\nlimits.max_delay = '1m'\nfloor = {{ t1 = '30s', t3 = '30s' }}\n\
             {}rights = ['emergency-call', 'cancel-emergency']\n{}{}\
             [[groups]]\nid = '{FIRE}'\nmembers = {members:?}\naffiliated = {members:?}\n",
            user(alice),
            user(bob),
            user(carol),
        )
    }

    /// Plays the scenes and shows each, one that fails as far as it got. Returns the number of steps.
    pub fn play(
        mut self,
        server: SocketAddr,
        mut show: impl FnMut(String) -> Outcome,
    ) -> Result<usize, Box<dyn std::error::Error>> {
        for party in self.parties() {
            party.server = Flow::Udp(server);
        }
        let ladder = Ladder::new(self.parties().map(|party| party.name().to_owned()));
        let (mut calls, mut total) = (scenes::Calls::default(), 0);
        for (number, (title, scene)) in (1..).zip(SCENES) {
            let outcome = scene(&mut self, &mut calls).and_then(|()| self.nothing_else_came());
            let steps = std::mem::take(&mut *self.trace.steps());
            total += steps.len();
            show(format!("\n{number}. {title}\n\n{}", ladder.draw(&steps)))?;
            outcome.map_err(|fault| format!("scene {number} went wrong: {fault}"))?;
        }
        Ok(total)
    }

    /// From left to right.
    fn parties(&mut self) -> [&mut Client; 4] {
        [&mut self.east, &mut self.alice, &mut self.bob, &mut self.carol]
    }

    fn nothing_else_came(&mut self) -> client::Result {
        for party in self.parties() {
            // A 100 (Trying) depends on timing, and may be overtaken.
            if let Some(stray) = party.unread()?.iter().find(|message| message.status() != Some(100)).cloned()
            {
                return Err(Fault(format!("{} did not expect\n{stray:?}", party.name())));
            }
        }
        Ok(())
    }
}
