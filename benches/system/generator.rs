//! The relay workload (TS 24.379 10.1.2.3.1.3). It plays the controlling function and the client;
//! one call is INVITE, 200, ACK, BYE and 200 on both sides of the server.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use mcpttd::wire::sip::Method;

use crate::Result;
use crate::messages::{NO_BODY, Relayed, hear};
use crate::net::{CLIENT, FOCUS, Port};
use crate::report::micros;

const T1: Duration = Duration::from_millis(500);
/// A call that has taken this long has failed.
const PATIENCE: Duration = Duration::from_secs(16);

#[derive(Clone, Copy)]
pub enum Pace {
    /// A new call whenever fewer than this many are in progress.
    Window(usize),
    PerSecond(f64),
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub pace: Pace,
    /// No call is started after this time, nor beyond this number.
    pub duration: Duration,
    pub calls: u64,
    /// Calls stay up, and count as completed once they are answered.
    pub hold: bool,
    /// One call in this many is an emergency.
    pub emergency_every: u64,
}

impl Plan {
    pub fn seconds(pace: Pace, seconds: u64) -> Plan {
        Plan {
            pace,
            duration: Duration::from_secs(seconds),
            calls: 20_000_000,
            hold: false,
            emergency_every: u64::MAX,
        }
    }
}

#[derive(Default)]
pub struct Outcome {
    pub completed: u64,
    /// With a failure response to the INVITE.
    pub refused: u64,
    /// Unanswered, or answered and then not released.
    pub failed: u64,
    pub emergencies: u64,
    pub emergencies_completed: u64,
    pub setup_micros: Vec<f64>,
    pub elapsed: Duration,
}

impl Outcome {
    pub fn per_second(&self) -> f64 {
        self.completed as f64 / self.elapsed.as_secs_f64()
    }

    pub fn lost(&self) -> u64 {
        self.refused + self.failed
    }
}

struct Call {
    began: Instant,
    resend_at: Instant,
    emergency: bool,
    /// Once it has been answered.
    bye: Option<String>,
}

pub struct Generator {
    focus: Port,
    client: Port,
    messages: Relayed,
    next_call: u64,
}

impl Generator {
    pub fn new() -> Result<Generator> {
        Ok(Generator {
            focus: Port::bind(FOCUS)?,
            client: Port::bind(CLIENT)?,
            messages: Relayed::default(),
            next_call: 1,
        })
    }

    pub fn run(&mut self, plan: Plan) -> Result<Outcome> {
        let (start, first_call) = (Instant::now(), self.next_call);
        let (mut open, mut outcome, mut checked) = (HashMap::<u64, Call>::new(), Outcome::default(), start);
        // By kind, so that messages of one size stand together. Within a call this is their order.
        let [mut invites, mut acks, mut byes, mut answers, mut releases] = [const { Vec::new() }; 5];
        let mut byes_relayed = 0;
        loop {
            let (now, started) = (Instant::now(), self.next_call - first_call);
            let due = match plan.pace {
                _ if now - start >= plan.duration => 0,
                Pace::Window(window) => window.saturating_sub(open.len()) as u64,
                Pace::PerSecond(rate) => {
                    (((now - start).as_secs_f64() * rate) as u64).saturating_sub(started)
                }
            };
            if open.is_empty() && (now - start >= plan.duration || started == plan.calls) {
                break;
            }
            for call in self.next_call..self.next_call + due.min(plan.calls - started).min(64) {
                let emergency = call % plan.emergency_every == 0;
                invites.push(self.messages.invite(call, emergency));
                open.insert(call, Call { began: now, resend_at: now + T1, emergency, bye: None });
                (self.next_call, outcome.emergencies) =
                    (call + 1, outcome.emergencies + u64::from(emergency));
            }
            self.focus.flush(&mut invites)?;

            self.client.drain(|datagram| {
                hear(datagram.bytes, |request| match request.method {
                    Method::Invite => answers.push(request.response("200 OK", &self.messages.answer)),
                    Method::Bye => releases.push(request.response("200 OK", NO_BODY)),
                    _ => {}
                });
            })?;
            byes_relayed += releases.len() as u64;
            self.client.flush(&mut answers)?;
            self.client.flush(&mut releases)?;

            self.focus.drain(|datagram| {
                hear(datagram.bytes, |response| {
                    if response.method == Method::Invite && response.status >= 200 {
                        acks.push(response.follow_up(FOCUS, Method::Ack));
                    }
                    let Some(call) = open.get_mut(&response.call()).filter(|_| response.status >= 200) else {
                        return;
                    };
                    match (response.method, response.status) {
                        (Method::Invite, _) if call.bye.is_some() => return,
                        (Method::Invite, 300..) => outcome.refused += 1,
                        (Method::Invite, _) if !plan.hold => {
                            outcome.setup_micros.push(micros(call.began.elapsed()));
                            call.resend_at = now + T1;
                            return byes
                                .push(call.bye.insert(response.follow_up(FOCUS, Method::Bye)).clone());
                        }
                        (_, 300..) => outcome.failed += 1,
                        _ => {
                            outcome.completed += 1;
                            outcome.emergencies_completed += u64::from(call.emergency);
                        }
                    }
                    open.remove(&response.call());
                });
            })?;

            if now - checked > T1 / 5 {
                checked = now;
                outcome.failed += open.extract_if(|_, call| now - call.began > PATIENCE).count() as u64;
                for (number, call) in open.iter_mut().filter(|(_, call)| call.resend_at <= now) {
                    call.resend_at = now + (now - call.began).max(T1);
                    byes.push(
                        call.bye.clone().unwrap_or_else(|| self.messages.invite(*number, call.emergency)),
                    );
                }
            }
            self.focus.flush(&mut acks)?;
            self.focus.flush(&mut byes)?;
        }
        outcome.elapsed = start.elapsed().min(plan.duration);
        if !plan.hold {
            outcome.failed += outcome.completed.saturating_sub(byes_relayed);
        }
        Ok(outcome)
    }
}
