//! The SIP stack, seen from both sides of a participating function.

mod bad_input;
mod cancel;
mod cores;
mod dialogs;
mod forks;
mod glare;
mod reliable;
mod screening;
mod session_timers;
mod transactions;
mod transport;
