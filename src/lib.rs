//! A 3GPP Mission Critical Push-To-Talk server.

mod admin;
mod base;
mod cli;
mod control;
mod controlling;
mod directory;
mod function;
mod iwf;
mod log;
mod media;
mod participating;
mod runtime;
mod server;
mod shard;
mod stack;
mod store;
pub mod wire;

pub use server::{Error, Server};

/// What the project's own binary, tests and benchmarks need. Nothing here is a stable interface.
#[doc(hidden)]
pub mod internals {
    pub mod base {
        pub use crate::base::*;
    }
    pub mod cli {
        pub use crate::cli::*;
    }
    pub mod directory {
        pub use crate::directory::*;
    }
    pub mod floor {
        pub use crate::wire::floor::*;
    }
    pub mod function {
        pub use crate::function::*;
    }
    pub mod media {
        pub use crate::media::*;
    }
    pub mod rtp {
        pub use crate::wire::rtp::*;
    }
    pub mod runtime {
        pub use crate::runtime::*;
    }
    pub mod shard {
        pub use crate::shard::*;
    }
    pub mod xml {
        pub use crate::wire::xml::*;
    }
}
