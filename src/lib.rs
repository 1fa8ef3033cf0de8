//! A 3GPP Mission Critical Push-To-Talk server.

pub mod wire;
