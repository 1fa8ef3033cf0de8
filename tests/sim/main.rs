//! Whole servers in a deterministic simulation. Start at [`harness`].

mod group;
mod harness;
mod iwf;
mod participating;
mod preestablished;
