use std::process::ExitCode;

use mcpttd::internals::runtime::{Allocator, keep_freed_memory};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    keep_freed_memory();
    mcpttd::internals::cli::main()
}
