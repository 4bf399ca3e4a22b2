//! The command line. It alone prints, gives hints, and picks the exit code.

mod apply;
mod check;
mod console;
mod copy;
mod diff;
mod exit;
mod export;
mod flags;
mod forget;
mod git;
mod hints;
mod import;
mod indent;
mod inspect;
mod job_file;
mod log;
mod manual;
mod merge;
mod pack;
mod progress;
mod prune;
mod receive;
mod rollback;
mod run;
mod scan;
mod send;
mod signals;
mod status;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::{Console, GeneralFlags};
use self::exit::{EXIT_CODES, Exit};
use crate::base::error::{Error, IoContext, Result};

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
    Diff(diff::DiffArgs),
    Pack(pack::PackArgs),
    Apply(apply::ApplyArgs),
    Merge(merge::MergeArgs),
    Inspect(inspect::InspectArgs),
    Scan(scan::ScanArgs),
    Check(check::CheckArgs),
    Indent(indent::IndentArgs),
    Copy(copy::CopyArgs),
    Run(run::RunArgs),
    Send(send::SendArgs),
    Receive(receive::ReceiveArgs),
    Rollback(rollback::RollbackArgs),
    Status(status::StatusArgs),
    Log(log::LogArgs),
    Import(import::ImportArgs),
    Prune(prune::PruneArgs),
    Forget(forget::ForgetArgs),
    Export(export::ExportArgs),
    GitSetup(git::GitSetupArgs),
    #[command(hide = true)]
    GitDiff(git::GitDiffArgs),
    #[command(hide = true)]
    GitMerge(git::GitMergeArgs),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

impl Command {
    fn run(self, console: &Console) -> Result<Exit> {
        match self {
            Self::Diff(args) => args.run(console),
            Self::Pack(args) => args.run(console),
            Self::Apply(args) => args.run(console),
            Self::Merge(args) => args.run(console),
            Self::GitMerge(args) => args.run(console),
            Self::Inspect(args) => args.run(console),
            Self::Scan(args) => args.run(console),
            Self::Check(args) => args.run(console),
            Self::Indent(args) => args.run(console),
            Self::Copy(args) => args.run(console),
            Self::GitSetup(args) => args.run(console),
            Self::GitDiff(args) => args.run(console),
            Self::Completions(args) => args.run(Cli::command(), console),
            Self::Man(args) => args.run(Cli::command(), console),
            Self::Run(args) => args.run(console),
            Self::Rollback(args) => args.run(console),
            Self::Forget(args) => args.run(console),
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
    let mut matches = flags::check_paths(Cli::command()).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (name, matches) = matches.remove_subcommand().unwrap_or_default();
    let mut console = Console::new(cli.general, name.clone(), matches);
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(cli.jobs.map_or(0, NonZeroUsize::get));
    let started = threads
        .build_global()
        .map_err(|cause| Error::io("start", "the worker threads", std::io::Error::other(cause)));
    let caught = console.watcher().catch_signals().cannot("catch", "signals");
    let outcome = started
        .and(caught)
        .and_then(|()| console.choose_store(&name))
        .and_then(|()| cli.command.run(&console));
    let exit = outcome
        .as_ref()
        .map_or_else(|error| console.fail(error), |exit| *exit);
    if let Some(signal) = console.watcher().signal() {
        if exit != Exit::Done {
            signals::end_by(signal);
        }
        console.label(
            "note",
            anstyle::AnsiColor::Cyan,
            "a signal came when the work had gone too far to stop, so it was finished",
        );
    }
    ExitCode::from(exit as u8)
}
