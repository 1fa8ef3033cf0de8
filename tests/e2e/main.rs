//! The real binary on real sockets. Start at `harness`.

mod harness;

mod demo;
mod idle;
mod iwf;
mod preestablished;
mod sipp_group;
mod sipp_relay;
mod ops;
mod talk;
mod private;
mod users;
