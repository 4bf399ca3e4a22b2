//! The command line. It alone prints, gives hints, and picks the exit code.

mod apply;
mod check;
mod console;
mod copy;
mod diff;
mod exchange_flags;
mod exit;
mod export;
mod flags;
mod hints;
mod import;
mod indent;
mod inspect;
mod log;
mod manual;
mod pack;
mod progress;
mod prune;
mod receive;
mod scan;
mod send;
mod status;
mod trust;

use self::console::GeneralFlags;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::Console;
use self::exit::{EXIT_CODES, Exit};
use crate::base::error::{Error, Result};

/// Send only what changed between two releases of an MSR, ODX or ASAM container catalog
#[derive(Debug, Parser)]
#[command(name = "catsync", version, after_help = EXIT_CODES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    general: GeneralFlags,

    /// Work on this many threads [default: one for each core]
    #[arg(short, long, global = true, value_name = "N", help_heading = "General")]
    jobs: Option<NonZeroUsize>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Diff(diff::Args),
    Pack(pack::Args),
    Apply(apply::Args),
    Inspect(inspect::Args),
    Scan(scan::Args),
    Check(check::Args),
    Indent(indent::Args),
    Copy(copy::Args),
    Send(send::Args),
    Receive(receive::Args),
    Status(status::Args),
    Log(log::Args),
    Import(import::Args),
    Prune(prune::Args),
    Export(export::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

impl Command {
    fn run(self, console: &Console) -> Result<Exit> {
        match self {
            Self::Diff(args) => args.run(console),
            Self::Pack(args) => args.run(console),
            Self::Apply(args) => args.run(console),
            Self::Inspect(args) => args.run(console),
            Self::Scan(args) => args.run(console),
            Self::Check(args) => args.run(console),
            Self::Indent(args) => args.run(console),
            Self::Copy(args) => args.run(console),
            Self::Completions(args) => args.run(Cli::command(), console),
            Self::Man(args) => args.run(Cli::command(), console),
            Self::Send(args) => args.run(console),
            Self::Receive(args) => args.run(console),
            Self::Status(args) => args.run(console),
            Self::Log(args) => args.run(console),
            Self::Import(args) => args.run(console),
            Self::Prune(args) => args.run(console),
            Self::Export(args) => args.run(console),
        }
    }
}

/// Runs the command with the arguments of the process.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let console = Console::new(cli.general);
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(cli.jobs.map_or(0, NonZeroUsize::get));
    let started = threads
        .build_global()
        .map_err(|cause| Error::io("start", "the worker threads", std::io::Error::other(cause)));
    let exit = started
        .and_then(|()| cli.command.run(&console))
        .unwrap_or_else(|error| {
            console.error(&error);
            Exit::from(&error)
        });
    ExitCode::from(exit as u8)
}
