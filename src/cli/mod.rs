//! The `mcpttd` command.

mod check;
mod ctl;
pub mod demo;
mod host;
mod run;
mod tune;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// How a command ends. An error is printed as one line and makes the exit status 1.
type Outcome = Result<(), Box<dyn Error>>;

/// A 3GPP Mission Critical Push-To-Talk server
#[derive(Parser)]
#[command(name = "mcpttd", version, after_long_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "The exit status is 0 on success, 1 on a fault and 2 for a wrong command line.";

#[derive(Subcommand)]
enum Command {
    /// Serve in the foreground; SIGHUP reloads, SIGTERM drains and exits
    Run {
        /// The configuration; without one, a built-in example on loopback
        #[arg(short, long, value_name = "FILE")]
        config: Option<PathBuf>,
    },
    /// Validate a configuration for this host and print a summary
    Check {
        /// The configuration
        #[arg(short, long, value_name = "FILE")]
        config: PathBuf,
    },
    /// Start a server and scripted clients on free loopback ports, and show their exchange
    Demo,
    /// Ask a running server, through its admin endpoint
    Ctl(ctl::Arguments),
    /// Print a [workers] section for this host and what would hold it back; change nothing
    Tune {
        /// Read proc/ and sys/ below this directory, such as a copy from another host
        #[arg(long, value_name = "DIR")]
        root: Option<PathBuf>,
    },
    /// Print the manual page
    #[command(hide = true)]
    Man,
    /// Print completions for a shell
    #[command(hide = true)]
    Completions { shell: clap_complete::Shell },
}

pub fn main() -> ExitCode {
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<run::Logged>() => ExitCode::FAILURE,
        Err(error) => {
            // With standard error gone too, the exit status is all that is left.
            let _ = writeln!(io::stderr(), "mcpttd: {error}");
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::Check { config } => check::check(&config),
        Command::Tune { root } => tune::tune(root.as_deref()),
        Command::Ctl(arguments) => ctl::ctl(arguments),
        Command::Man => man(),
        Command::Completions { shell } => completions(shell),
        Command::Run { config } => run::run(config.as_deref()),
        Command::Demo => demo::demo(),
    }
}

/// One page: the overview, then the options of each command.
fn man() -> Outcome {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let mut page = Vec::new();
    let overview = clap_mangen::Man::new(cli.clone());
    overview.render_title(&mut page)?;
    overview.render_name_section(&mut page)?;
    overview.render_synopsis_section(&mut page)?;
    overview.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    describe_commands(&cli, &mut page)?;
    writeln!(page, ".SH EXIT STATUS\n{EXIT_STATUS}")?;
    print(page)
}

fn describe_commands(parent: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    use clap_mangen::roff::{Roff, roman};
    for command in
        parent.get_subcommands().filter(|command| !command.is_hide_set() && command.get_name() != "help")
    {
        let mut section = Roff::new();
        section.control("SS", [command.get_bin_name().unwrap_or(command.get_name())]).control("nf", []);
        for line in command.clone().render_long_help().to_string().lines() {
            section.text([roman(line)]);
        }
        section.control("fi", []).to_writer(page)?;
        describe_commands(command, page)?;
    }
    Ok(())
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "mcpttd", &mut script);
    print(script)
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no fault.
fn print(output: impl AsRef<[u8]>) -> Outcome {
    match io::stdout().write_all(output.as_ref()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
