//! The real binary on real sockets. Start at `harness`.

mod harness;

mod talk;
