//! The controlling function of chat groups, behind a participating function in the same process and
//! on another server.

mod admission;
mod alerts;
pub mod conference;
mod correction;
mod fanout;
mod floor;
mod operation;
mod priority;
mod races;
pub mod scene;
mod seeded;
mod session;
mod upgrade;
