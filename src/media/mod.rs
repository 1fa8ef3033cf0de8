//! The media plane of one core (TS 24.380): offer and answer, floor control and speech. It does no
//! I/O and knows nothing of SIP.
//!
//! A *leg* is the speech and floor streams to one remote party. There are four uses for legs:
//!
//! | Use | Made by | Legs |
//! |---|---|---|
//! | Session of the controlling function | [`MediaPlane::open_session`], [`MediaPlane::add_participant`] | One per participant |
//! | Pre-established session | [`MediaPlane::open_preestablished`], [`MediaPlane::attach`] | The client's, and one upstream per call |
//! | Bridge of the IWF | [`MediaPlane::open_bridge`] | A radio leg and an MCPTT leg |
//! | Anchor of the participating function | [`MediaPlane::open_anchor`] | Two, not named outside |
//!
//! On the first three we write our own SDP, and the same calls serve them all:
//! [`MediaPlane::answer_offer`], [`MediaPlane::make_offer`], [`MediaPlane::take_answer`],
//! [`MediaPlane::connect`] and [`MediaPlane::remove`]. An anchor rewrites other parties' SDP.
//!
//! A call that fails changes nothing. A stale id does nothing, or gives [`MediaError::Gone`].

mod amr;
mod anchor;
mod bridge;
mod context;
mod counters;
mod negotiation;
mod plane;
mod preestablished;
mod session;
mod terms;
mod transport;
mod types;

pub use anchor::{AnchorId, Side};
pub use bridge::{BridgeLegs, BridgeSide};
pub use counters::{MediaCounters, MediaTables};
pub use negotiation::{acceptable, has_floor_control, same_media};
pub use plane::{MediaPlane, MediaSetup};
pub use preestablished::Connect;
pub use session::{Participant, Rank, SessionId, SessionKind};
pub use transport::{LegId, LocalDatagram, PortMap};
pub use types::{MediaError, MediaEvent, Remote};
