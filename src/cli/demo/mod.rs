//! `mcpttd demo`: a server and scripted clients on loopback, and their exchange drawn as a ladder.

pub mod client;
