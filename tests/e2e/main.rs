//! The real binary on real sockets. Start at `harness`.

mod harness;

mod demo;
mod faults;
mod idle;
mod iwf;
mod ops;
mod preestablished;
mod private;
mod sipp_group;
mod sipp_relay;
mod talk;
mod users;
