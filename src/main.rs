use std::process::ExitCode;

use mcpttd::internals::runtime::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    mcpttd::internals::cli::main()
}
