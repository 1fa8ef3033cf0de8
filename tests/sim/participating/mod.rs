//! The participating function, between scripted clients and a scripted controlling function.

mod whole_calls;
