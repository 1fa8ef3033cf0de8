//! Other MCPTT servers.

use std::sync::Arc;

use crate::base::Destination;

/// A server that serves some of our groups' members, or controls some of our users' groups.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Peer {
    pub name: Arc<str>,
    pub route: Destination,
    /// The public service identity of its terminating participating function.
    pub terminating: Arc<str>,
    /// The public service identity of its controlling function.
    pub controlling: Arc<str>,
}
