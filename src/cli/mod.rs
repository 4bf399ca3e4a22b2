//! The command line. It alone prints, gives hints, and picks the exit code.

mod apply;
mod check;
mod console;
mod copy;
mod diff;
mod exchange;
mod export;
mod flags;
mod indent;
mod inspect;
mod manual;
mod pack;
mod scan;
mod trust;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::console::Console;
use crate::error::{Error, Result};

const EXIT_CODES: &str = "\
Exit codes:
  0  done
  1  diff --exit-code found a difference, check found an error, or a receipt is overdue
  2  bad usage, unreadable or invalid input, or an I/O failure
  3  the target is not the container's base
  4  a container is damaged, or its signature is missing or not trusted
  5  another run holds the lock";

/// Send only what changed between two releases of an MSR, ODX or ASAM container catalog
#[derive(Debug, Parser)]
#[command(name = "catsync", version, after_help = EXIT_CODES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print nothing on success
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,

    /// Work on this many threads [default: one for each core]
    #[arg(short, long, global = true, value_name = "N", help_heading = "General")]
    jobs: Option<NonZeroUsize>,

    /// Hash every file afresh, and remember nothing
    #[arg(long, global = true, help_heading = "General")]
    no_cache: bool,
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
    Send(exchange::send::Args),
    Receive(exchange::receive::Args),
    Status(exchange::status::Args),
    Log(exchange::log::Args),
    Import(exchange::import::Args),
    Prune(exchange::prune::Args),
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
            Self::Completions(args) => args.run(console),
            Self::Man(args) => args.run(console),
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    /// A difference, or an error in what was checked.
    Found = 1,
    Failed = 2,
    WrongBase = 3,
    Damaged = 4,
    Locked = 5,
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error {
            Error::WrongBase { .. } => Self::WrongBase,
            Error::Damaged { .. } | Error::Untrusted { .. } => Self::Damaged,
            Error::Locked { .. } => Self::Locked,
            _ => Self::Failed,
        }
    }
}

/// Runs the command with the arguments of the process.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let console = Console::new(cli.quiet, cli.no_cache);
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
