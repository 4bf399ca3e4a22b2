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
mod forget;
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
mod rollback;
mod run;
mod scan;
mod send;
mod signals;
mod status;
mod trust;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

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
    let cli = Cli::parse();
    let console = Console::new(cli.general);
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(cli.jobs.map_or(0, NonZeroUsize::get));
    let started = threads
        .build_global()
        .map_err(|cause| Error::io("start", "the worker threads", std::io::Error::other(cause)));
    let caught = console.watcher().catch_signals().cannot("catch", "signals");
    let outcome = started.and(caught).and_then(|()| cli.command.run(&console));
    let exit = outcome
        .as_ref()
        .map_or_else(|error| console.fail(error), |exit| *exit);
    if let Some(signal) = console.watcher().signal() {
        match outcome {
            Err(Error::Cancelled) => signals::end_by(signal),
            _ if exit == Exit::Done => console.label(
                "note",
                anstyle::AnsiColor::Cyan,
                "a signal came when the work had gone too far to stop, so it was finished",
            ),
            _ => {}
        }
    }
    ExitCode::from(exit as u8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::run::{RECEIVE_KEYS, SEND_KEYS};

    #[test]
    fn each_flag_of_send_and_receive_is_a_key_of_their_jobs() {
        let mut cli = Cli::command();
        cli.build();
        for (command, keys, arguments) in [
            ("send", SEND_KEYS, &["source"][..]),
            ("receive", RECEIVE_KEYS, &["box", "target"]),
        ] {
            let flags = cli
                .find_subcommand(command)
                .unwrap()
                .get_arguments()
                .filter_map(|flag| flag.get_long());
            let of_the_run = ["format", "help", "jobs", "quiet", "terse"];
            let mut names: Vec<_> = flags
                .filter(|flag| !of_the_run.contains(flag))
                .chain(arguments.iter().copied())
                .collect();
            let mut keys = keys.to_vec();
            names.sort_unstable();
            keys.sort_unstable();
            assert_eq!(names, keys);
        }
    }
}
