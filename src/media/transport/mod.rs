//! Legs and the ports under them.

mod inbound;
mod leg;
mod local;
mod outbound;
mod pool;
mod port_map;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

pub(super) use inbound::Arrival;
pub use leg::LegId;
use leg::{Leg, Peer};
pub(super) use leg::{Location, Role};
use local::Local;
pub use local::LocalDatagram;
pub(super) use pool::Need;
use pool::Pool;
pub(super) use port_map::Channel;
pub use port_map::PortMap;

use super::terms::Terms;
use super::{MediaCounters, MediaError};
use crate::base::{CoreId, Instant, MediaOutbox, MediaPorts, Random, Slab};
use crate::wire::sdp::{Media, Streams};

pub(super) struct Transport {
    pub outbox: MediaOutbox,
    pub local: Local,
    legs: Slab<Leg>,
    pool: Pool,
    map: Arc<PortMap>,
    connection: String,
    counters: Arc<MediaCounters>,
}

impl Transport {
    pub fn new(
        core: CoreId,
        map: Arc<PortMap>,
        file_budget: usize,
        driver: Box<dyn MediaPorts>,
        random: &mut Random,
        counters: Arc<MediaCounters>,
    ) -> Transport {
        Transport {
            outbox: MediaOutbox::default(),
            local: Local::new(core, counters.clone()),
            legs: Slab::default(),
            pool: Pool::new(core, map.clone(), file_budget, driver, random),
            connection: format!("IN IP{} {}", if map.advertise.is_ipv4() { 4 } else { 6 }, map.advertise),
            map,
            counters,
        }
    }

    /// Our address as `o=` and `c=` lines give it.
    pub fn connection(&self) -> &str {
        &self.connection
    }

    pub fn leg_count(&self) -> usize {
        self.legs.len()
    }

    pub fn bound_ports(&self) -> usize {
        self.pool.bound_ports()
    }

    pub fn release_idle_ports(&mut self, now: Instant) -> Option<Instant> {
        self.pool.release_idle(now)
    }

    /// A host name, or an address of the other family, leaves the party to be found by latching.
    pub fn location(&self, streams: &Streams<'_, '_>, signalling: IpAddr) -> Location {
        let declared = |media: &Media<'_>| {
            let ip = media.address().map(|ip| ip.to_canonical());
            let usable = ip.filter(|ip| ip.is_ipv4() == self.map.advertise.is_ipv4());
            SocketAddr::new(usable.unwrap_or(Ipv4Addr::UNSPECIFIED.into()), media.port())
        };
        let declared = [Some(declared(streams.speech)), streams.floor.map(declared)];
        Location { declared, signalling: signalling.to_canonical() }
    }

    /// Opens a leg towards a party that has made an offer, or else towards one that we will make ours to.
    pub fn open(
        &mut self,
        now: Instant,
        role: Role,
        offerer: Option<Location>,
        need: Need,
    ) -> Result<LegId, MediaError> {
        let peer = offerer.map(Peer::new);
        let make = |port| self.legs.insert(Leg { role, port, peer, terms: None });
        let leg = self.pool.place(now, peer.as_ref().map(Peer::marks), need, make);
        self.counters.no_port.add(leg.is_none().into());
        self.update_gauges();
        leg.ok_or(MediaError::NoPort)
    }

    pub fn close(&mut self, now: Instant, id: LegId) {
        let Some(leg) = self.legs.remove(id) else { return };
        self.pool.vacate(now, leg.port, id);
        self.sort_early(leg.port, None);
        self.update_gauges();
    }

    fn update_gauges(&self) {
        self.counters.legs.set(self.legs.len() as u64);
        self.counters.ports_in_use.set(self.pool.ports_in_use() as u64);
    }

    /// Moves a leg to where its latest SDP says. If it says nothing new, what was latched stays.
    pub fn locate(&mut self, id: LegId, location: Location) {
        let moved = |leg: &&mut Leg| leg.peer.is_none_or(|peer| peer.location != location);
        let Some(leg) = self.legs.get_mut(id).filter(moved) else { return };
        let (peer, port) = (*leg.peer.insert(Peer::new(location)), leg.port);
        if let Some(tenant) =
            self.pool.pair(port).and_then(|pair| pair.tenants.iter_mut().find(|t| t.leg == id))
        {
            tenant.marks = peer.marks();
        }
        self.sort_early(port, Some(peer));
    }

    pub fn role(&self, leg: LegId) -> Option<Role> {
        self.legs.get(leg).map(|leg| leg.role)
    }

    pub fn set_role(&mut self, leg: LegId, role: Role) {
        if let Some(leg) = self.legs.get_mut(leg) {
            leg.role = role;
        }
    }

    /// Our speech port; zero for a leg that is gone.
    pub fn port(&self, leg: LegId) -> u16 {
        self.legs.get(leg).map_or(0, |leg| leg.port)
    }

    pub fn terms(&self, leg: LegId) -> Option<&Terms> {
        self.legs.get(leg)?.terms.as_deref()
    }

    pub fn terms_mut(&mut self, leg: LegId) -> Option<&mut Terms> {
        self.legs.get_mut(leg)?.terms.as_deref_mut()
    }

    /// Gives a leg new terms and returns our SDP for them.
    pub fn describe(&mut self, leg: LegId, terms: Terms) -> Result<Vec<u8>, MediaError> {
        let leg = self.legs.get_mut(leg).ok_or(MediaError::Gone)?;
        Ok(leg.terms.insert(Box::new(terms)).write(&self.connection, leg.port))
    }

    pub fn describe_again(&mut self, leg: LegId) -> Option<Vec<u8>> {
        let leg = self.legs.get_mut(leg)?;
        Some(leg.terms.as_mut()?.write(&self.connection, leg.port))
    }
}
