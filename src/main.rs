use std::process::ExitCode;

/// Keeps a heap per thread, so workers that allocate take no lock.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    mcpttd::internals::cli::main()
}
