//! Finding the function that a request should go to next, in this process or in another.

use super::{Context, Refusal};
use crate::base::{CoreId, GroupId, UserId};
use crate::directory::{Directory, Group, Location, User};
use crate::stack::{Hop, Target};

/// Which core owns what. Procedures ask this and otherwise know nothing of cores.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub here: CoreId,
    pub cores: usize,
}

impl Placement {
    pub fn of_user(&self, user: &UserId) -> CoreId {
        user.owner(self.cores)
    }

    pub fn of_group(&self, group: &GroupId) -> CoreId {
        group.owner(self.cores)
    }
}

impl Context {
    /// The controlling function of a group. One that we know nothing of goes to our own, which
    /// has the say on whether it exists.
    pub fn controlling_function<'d>(
        &self,
        directory: &'d Directory,
        group: Option<&'d Group>,
    ) -> Result<Target<'d>, Refusal> {
        let settings = &directory.settings;
        match group.and_then(|group| group.peer.as_ref()) {
            Some(peer) => Ok(Target::new(&peer.controlling, Hop::Destination(peer.route.clone()))),
            None if settings.server.roles.controlling => {
                let home = group.map_or(self.placement.here, |group| self.placement.of_group(&group.id));
                Ok(Target::new(&settings.identities.controlling, Hop::Link(home)))
            }
            None => Err(Refusal::NoControllingFunction),
        }
    }

    /// The terminating participating function, or the IWF, that serves a user.
    pub fn terminating_function<'d>(&self, directory: &'d Directory, user: &'d User) -> Option<Target<'d>> {
        let (server, identity) = (&directory.settings.server, &*directory.settings.identities.terminating);
        let here = Some(Target::new(identity, Hop::Link(self.placement.here)));
        match &user.location {
            Location::Peer(peer) => {
                Some(Target::new(&peer.terminating, Hop::Destination(peer.route.clone())))
            }
            Location::Gateway { .. } => here.filter(|_| server.roles.iwf),
            _ if server.roles.participating => here,
            // We only control, so whatever lies that way must do the participating.
            Location::Fixed(route) => Some(Target::new(identity, Hop::Destination(route.clone()))),
            Location::Registers => {
                Some(Target::new(identity, Hop::Destination(server.outbound_proxy.clone()?)))
            }
        }
    }

    /// Calls `send` with the way to a served user's client.
    pub fn towards_client<R>(
        &mut self,
        user: &User,
        send: impl FnOnce(&mut Context, Target<'_>) -> R,
    ) -> Result<R, Refusal> {
        let reach = self.registry.reach(&user.id);
        let target = match (reach.as_ref().and_then(|reach| reach.bindings.last()), &user.location) {
            (Some(binding), _) => {
                Target { uri: &binding.uri, hop: binding.hop.clone(), routes: &binding.routes }
            }
            (None, Location::Fixed(route)) => {
                Target::new(&user.public_identity, Hop::Destination(route.clone()))
            }
            (None, _) => return Err(Refusal::NoBinding),
        };
        Ok(send(self, target))
    }

    /// Whether a user has a binding with this participating function.
    pub fn is_bound(&self, user: &User) -> bool {
        match user.location {
            Location::Fixed(_) => true,
            Location::Registers => {
                self.registry.reach(&user.id).is_some_and(|reach| !reach.bindings.is_empty())
            }
            Location::Peer(_) | Location::Gateway { .. } => false,
        }
    }
}
