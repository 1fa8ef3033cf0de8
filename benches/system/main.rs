//! The release binary on real sockets, beside Kamailio and beside bare I/O loops.
//!
//! `cargo bench --bench system` runs every measure; names after `--` choose some. The server gets
//! the first CPU and the load the second. All traffic is on loopback, and every figure is meant to
//! be read against the others of the same run.

mod fanout;
mod generator;
mod media;
mod messages;
mod net;
mod overload;
mod relay;
mod report;
mod servers;
mod sipp;

use std::process::ExitCode;

use report::Table;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Measure = fn() -> Result<Table>;

const MEASURES: [(&str, Measure); 10] = [
    ("relay", relay::cost),
    ("sipp", sipp::cost),
    ("choices", relay::choices),
    ("delay", relay::delay),
    ("memory", relay::memory),
    ("workers", relay::workers),
    ("fanout", fanout::measure),
    ("media", media::measure),
    ("overload", overload::measure),
    ("soak", overload::soak),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let names: Vec<_> = arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    let chosen =
        MEASURES.iter().filter(|(name, _)| names.is_empty() || names.iter().any(|chosen| chosen == name));
    let mut failed = false;
    for (name, measure) in chosen {
        eprintln!("measuring {name}");
        match servers::pin(servers::Cpu::Load).and_then(|()| measure()) {
            Ok(table) => println!("{table}"),
            Err(error) => {
                eprintln!("{name} failed: {error}");
                failed = true;
            }
        }
    }
    if failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
