//! Clients press, talk and release at random over a network that loses, repeats and reorders.
//!
//! - Between two grants, only the speech of the one who was granted is forwarded.
//! - Nobody holds the floor longer than T1 + T2 + T3, or longer than T1 without speech.
//! - Once the network is sound and everyone has let go, anyone can have the floor.

use std::collections::BTreeMap;

use crate::rig::*;

const CLIENTS: usize = 5;
const TICK_MS: u64 = 100;
const TIMERS: &str = "[floor]\nt1 = \"2s\"\nt2 = \"5s\"\nt3 = \"1s\"\n";

#[derive(Clone, Copy, PartialEq)]
enum Button {
    Up,
    Waiting,
    Talking,
}

enum Flight {
    ToServer(Party, Vec<u8>),
    ToClient(usize, Kind),
}

struct World {
    seed: u64,
    rig: Rig,
    random: Random,
    session: SessionId,
    clients: [Client; CLIENTS],
    buttons: [Button; CLIENTS],
    flights: BTreeMap<(Instant, u64), Vec<Flight>>,
    /// From the server's messages alone: whom it last granted, since when, and when last heard.
    holder: Option<(usize, Instant, Instant)>,
    forwarded: usize,
}

impl World {
    fn new(seed: u64) -> World {
        let mut rig = Rig::configured(TIMERS);
        let session = rig.plane.open_session(SessionKind::Group, 0);
        let clients = std::array::from_fn(|n| {
            rig.join(session, user(&n.to_string()), if n < 3 { QUEUEING } else { "" })
        });
        let (random, buttons, flights) = (Random::from_number(seed), [Button::Up; CLIENTS], BTreeMap::new());
        World { seed, rig, random, session, clients, buttons, flights, holder: None, forwarded: 0 }
    }

    fn launch(&mut self, flight: impl Fn() -> Flight) {
        for _ in 0..[0, 0, 1, 1, 1, 1, 1, 2][self.random.below(8) as usize] {
            let arrival = self.rig.now + self.random.between(ms(0), ms(700));
            self.flights.entry((arrival, self.random.u64())).or_default().push(flight());
        }
    }

    fn say(&mut self, n: usize, kind: Kind) {
        let from = self.clients[n].party.floor();
        self.launch(|| Flight::ToServer(from, message(kind, |_| {})));
    }

    fn act(&mut self, n: usize) {
        let Client { leg, party } = self.clients[n];
        match (self.buttons[n], self.random.below(200)) {
            (_, 0) => self.rig.plane.set_rank(leg, Rank::Emergency),
            (_, 1..5) => self.rig.plane.set_rank(leg, Rank::Normal),
            // A client that dies with its button down.
            (_, 5) => self.buttons[n] = Button::Up,
            (Button::Up, 6..12) | (Button::Waiting, 20..40) => {
                self.buttons[n] = Button::Waiting;
                self.say(n, Kind::Request);
            }
            (Button::Waiting | Button::Talking, 6..10) => {
                self.buttons[n] = Button::Up;
                self.say(n, Kind::Release);
            }
            (Button::Talking, _) => self.launch(|| Flight::ToServer(party, rtp(97, 0, &[n as u8]))),
            _ => {}
        }
    }

    fn hear(&mut self, n: usize, kind: Kind) {
        match (kind, self.buttons[n]) {
            (Kind::Granted, Button::Waiting) => self.buttons[n] = Button::Talking,
            (Kind::Deny, Button::Waiting) => self.buttons[n] = Button::Up,
            // The last client ignores Floor Revoke.
            (Kind::Revoke, _) if n < CLIENTS - 1 => {
                self.buttons[n] = Button::Up;
                self.say(n, Kind::Release);
            }
            _ => {}
        }
    }

    /// Checks what the server has just sent, in order, and puts it on the network.
    fn observe(&mut self) {
        let (now, seed) = (self.rig.now, self.seed);
        self.rig.plane.poll(now);
        let outbox = std::mem::take(self.rig.plane.outbox());
        for transmit in &outbox.transmits {
            let bytes = &outbox.bytes[transmit.range.clone()];
            let Some(to) = self.clients.iter().position(|client| client.party.floor().at == transmit.to)
            else {
                let (holder, _, heard) =
                    self.holder.as_mut().unwrap_or_else(|| panic!("seed {seed}: idle speech"));
                assert_eq!(usize::from(bytes[12]), *holder, "seed {seed}: a second talker");
                (*heard, self.forwarded) = (now, self.forwarded + 1);
                continue;
            };
            let (kind, holder) = (packet(bytes).kind, self.holder.map(|(holder, ..)| holder));
            match kind {
                Kind::Granted if holder != Some(to) => self.holder = Some((to, now, now)),
                Kind::Idle => self.holder = None,
                Kind::Taken => {
                    assert_eq!(summary(bytes), format!("Taken {}", holder.unwrap()), "seed {seed}")
                }
                _ => {}
            }
            self.launch(|| Flight::ToClient(to, kind));
        }
        // Floor Idle is not sent to those who are being revoked, and they may be all.
        self.holder = self.holder.filter(|_| self.rig.talker(self.session).is_some());
        if let Some((holder, since, heard)) = self.holder {
            assert_eq!(self.rig.talker(self.session), Some(self.clients[holder].leg), "seed {seed}");
            // A revoke stops T1 and starts T3.
            assert!(now - since <= ms(8000) && now - heard <= ms(3000), "seed {seed}: the floor sticks");
        }
    }

    fn tick(&mut self) {
        self.rig.now += ms(TICK_MS);
        self.observe();
        while let Some(due) = self.flights.first_entry().filter(|due| due.key().0 <= self.rig.now) {
            for flight in due.remove() {
                match flight {
                    Flight::ToServer(from, bytes) => {
                        self.rig.send(from, &bytes);
                        self.observe();
                    }
                    Flight::ToClient(n, kind) => self.hear(n, kind),
                }
            }
        }
        (0..CLIENTS).for_each(|n| self.act(n));
    }
}

#[test]
fn one_talker_at_a_time_and_the_floor_never_sticks() {
    for seed in 0..100 {
        let mut world = World::new(seed);
        (0..120_000 / TICK_MS).for_each(|_| world.tick());
        let World { mut rig, session, clients, forwarded, .. } = world;
        assert!(forwarded > 100 && rig.counters.revocations.get() > 0, "seed {seed} exercised too little");
        rig.wait(20_000);
        for client in clients {
            assert_eq!(rig.talker(session), None, "seed {seed}");
            rig.say(client, Kind::Request);
            assert_eq!(rig.talker(session), Some(client.leg), "seed {seed}");
            rig.say(client, Kind::Release);
        }
        rig.plane.close_session(session);
        rig.assert_nothing_left();
    }
}
