//! Whole servers in a deterministic simulation. Start at [`harness`].

mod call_back;
mod group;
mod harness;
mod iwf;
mod limits;
mod manual;
mod mixed;
mod participating;
mod preestablished;
mod private;
mod stack;
mod users;
