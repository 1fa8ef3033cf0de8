//! The media plane on a virtual clock and an imaginary network.

mod anchor;
mod bridge;
mod floor_general;
mod floor_participant;
mod negotiation;
mod ports;
mod preestablished;
mod rig;
mod simulation;
mod sources;
mod speech;
mod tshark;
